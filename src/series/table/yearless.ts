/** Times without a year, as typical years of weather and the logs of small devices have them. */
import type { DateOrder } from "../read_options.ts";
import {
  type DateFormat,
  type DateParts,
  dateWriter,
  spellingLike,
  timeOf,
  yearlessParts,
} from "../time/dates.ts";
import { isRegular } from "../time/learn.ts";
import { distinct } from "../time/spacing.ts";
import { DAY, midnight } from "../time/units.ts";
import { type RawColumn, type RawTable, valuesOf } from "./raw.ts";
import {
  type Parts,
  pastMidnights,
  timesOfDay,
  type TimeSource,
  withTimeOfDay,
} from "./time_columns.ts";

/** Days are first placed in this year, which has them all. The three before it are common years. */
const LEAP_YEAR = 2004;

/** A source whose days, all in `LEAP_YEAR`, go on into a new year after December. */
function inYears(
  columns: RawColumn[],
  days: Float64Array,
  clocks: Float64Array,
  date: DateFormat,
): TimeSource {
  let [year, previous, first] = [0, NaN, 0];
  const years = days.map((day) => {
    if (Math.abs(day - previous) > 183 * DAY) year -= Math.sign(day - previous);
    if (!Number.isNaN(day)) previous = day;
    first = Math.min(first, year);
    return year;
  });
  const leap = days.indexOf(midnight(LEAP_YEAR, 2, 29));
  const shift = leap < 0 ? -3 - first : -years[leap];
  const values = days.map((day, row) =>
    new Date(day).setUTCFullYear(LEAP_YEAR + shift + years[row]) + clocks[row]
  );
  const skipsLeapDay = leap < 0 && values.some((time) => time > midnight(LEAP_YEAR, 2, 29));
  const monthly = days.every((day) => new Date(day).getUTCDate() === 1);
  return {
    name: columns.length === 1 && columns[0].named ? columns[0].name : "date",
    columns,
    values,
    dated: true,
    pattern: skipsLeapDay && !monthly ? { kind: "365 days", skipped: 59 } : undefined,
    spelling: { kind: "like", date: { ...date, yearless: true } },
  };
}

/** The time in columns of the month, the day and the hour, or of some of these in a row. */
export function fromYearlessParts(table: RawTable, parts: Parts): TimeSource | undefined {
  const { year, month, day, hour, minute, second } = parts;
  const columns = [month, day, hour, minute, second].flatMap((part) => part ?? []);
  if (year || columns.length === 0 || month && hour && !day) return undefined;
  // One column that only rises is a time of plain numbers.
  const lone = columns.length === 1 && valuesOf(table, columns[0]);
  const cyclic = lone && !day && columns[0].kind === "number" &&
    distinct(lone).length < lone.length;
  if (lone && !cyclic) return undefined;
  const clocks = timesOfDay(table, parts);
  const clock = second ? "00:00:00" : hour ? "00:00" : "";
  if (!month && !day) {
    const spelling = spellingLike(clock);
    return { name: "time", columns, values: pastMidnights(clocks), dated: true, spelling };
  }
  const [months, dates] = [month, day].map((column) => column && valuesOf(table, column));
  if (!months) {
    const values = dates!.map((date, row) => midnight(2001, 1, 1) + (date - 1) * DAY + clocks[row]);
    const spelling = spellingLike(`day 001 ${clock}`, { yearless: true });
    return { name: "time", columns, values, dated: true, spelling };
  }
  const days = months.map((each, row) => midnight(LEAP_YEAR, each, dates?.[row] ?? 1));
  if (days.some(Number.isNaN)) return undefined;
  const example = `${day ? "01-01" : "month 01"} ${clock}`.trim();
  const source = inYears(columns, days, clocks, { example, order: "mdy" });
  return hour ? source : withTimeOfDay(table, source);
}

/** The cells of a column, if they may be dates without a year. Mar 01 was read as March 2001. */
function yearlessCells(table: RawTable, column: RawColumn): string[] | undefined {
  const { words, spelling, kind } = column;
  const date = spelling?.kind === "like" ? spelling.date : undefined;
  const misread = date && /^\p{L}+\.?[- ]\d\d$/u.test(date.example);
  if (!(kind === "text" || misread) || words && !words.list.every(yearlessParts)) return undefined;
  const values = valuesOf(table, column);
  const write = misread ? dateWriter(date) : () => "";
  return Array.from(
    values,
    (time, row) => words?.list[words.codes[row] - 1] ?? (Number.isNaN(time) ? "" : write(time)),
  );
}

/**
 * The time in a column of cells such as 03-01 12:00 or Mar 1. Where day and month could be either
 * way round, the order is taken that keeps the rows closest together.
 */
export function fromYearlessText(
  table: RawTable,
  column: RawColumn,
  dateOrder?: DateOrder,
): TimeSource | undefined {
  const cells = yearlessCells(table, column);
  const parts = cells?.map(yearlessParts);
  if (!cells || !parts || parts.some((each, row) => !each && cells[row])) return undefined;
  const example = cells.reduce((a, b) => b.length >= a.length ? b : a);
  const unpadded = parts.some((each) => (each?.day ?? each?.first)?.length === 1)
    ? ["first", "middle", "day", "month"]
    : [];
  const orders: DateOrder[] = dateOrder ? [dateOrder === "dmy" ? "dmy" : "mdy"] : ["mdy", "dmy"];
  const readings = orders.flatMap((order) => {
    const read = (change: DateParts): Float64Array =>
      Float64Array.from(parts, (each) => {
        const year = `${LEAP_YEAR}`;
        return each ? timeOf({ ...each, year, last: each.first && year, ...change }, order) : NaN;
      });
    const [times, days] = [read({}), read({ hour: undefined })];
    if (times.some((time, row) => Number.isNaN(time) && parts[row])) return [];
    const clocks = times.map((time, row) => time - days[row]);
    return inYears([column], days, clocks, { example, order, unpadded });
  });
  const span = ({ values }: TimeSource): number => {
    const times = distinct(values);
    return times.at(-1)! - times[0];
  };
  const [best] = readings.sort((a, b) => span(a) - span(b));
  // Mar-01, Apr-01 are months after all, unless the days follow each other better.
  const months = column.kind === "date" && !column.words && valuesOf(table, column);
  if (!best || months && (isRegular(distinct(months)) || !isRegular(distinct(best.values)))) {
    return undefined;
  }
  return withTimeOfDay(table, best);
}
