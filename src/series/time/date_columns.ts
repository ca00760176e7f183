/** Dates that are spread over several columns of numbers: year, month, day, hour. */
import { type RawColumn, type RawTable, valuesOf } from "../table/raw.ts";
import type { TimeSource } from "./sources.ts";
import { isOrdered } from "./spacing.ts";
import { DAY, midnight } from "./units.ts";
import { weekTimes } from "./weeks.ts";

/** What a column of weeks is called. */
export const WEEK_NAME =
  /^(?:(?:iso|epi|mmwr|calendar|year) ?)?(?:weeks?|wk|ww)(?: ?(?:no|nr|num|number|of ?year))?$|^(?:kw|woche|kalenderwoche|semaine|semana|settimana)$/;

/** Each part's names, and its least and greatest value. */
const PARTS = {
  year: [/^(?:(?:iso |epi |mmwr )?years?|yr|yy|yyyy|jahr|année|annee|año|ano|anno|jaar)$/, 1, 9999],
  quarter: [/^(?:quarter|qtr)$/, 1, 4],
  month: [/^(?:month|mon?|mm|mth|monat|mois|mes|mese|maand)$/, 1, 12],
  week: [WEEK_NAME, 1, 53],
  day: [/^(?:day|dd?|dy|da|doy|yday|jday|day ?of ?year|tag|jour|día|dia|giorno|dag)$/, 1, 366],
  hour: [/^(?:hour|hr|hh|stunde|heure|hora)$/, 0, 24],
  minute: [/^(?:minute|min|mn|mi|mm)$/, 0, 59],
  second: [/^(?:second|sec|ss)$/, 0, 60],
} as const;

type Part = keyof typeof PARTS;
/** The columns that each hold a part of a date. */
export type Parts = Partial<Record<Part, RawColumn>>;

/** A name in lower case, without punctuation or a unit in brackets. */
export function plainName({ name, named }: RawColumn): string {
  if (!named) return "";
  return name.replace(/(?<=[a-z])(?=[A-Z])/g, " ").toLowerCase().replace(/[[(].*/, "")
    .replace(/[^\p{L}\d]+/gu, " ").trim();
}

function holds(
  table: RawTable,
  column: RawColumn | undefined,
  least: number,
  most: number,
): boolean {
  if (!column || column.fault || !["number", "month"].includes(column.kind)) return false;
  for (let at = column.position; at < table.data.length; at += table.columns.length) {
    const value = table.data[at];
    if (!(Number.isInteger(value) && value >= least && value <= most)) return false;
  }
  return true;
}

/** The columns whose names and values are those of a part of a date. */
export function namedParts(table: RawTable): Parts {
  const parts: Parts = {};
  for (const column of table.columns) {
    const name = column.kind === "month" ? "month" : plainName(column);
    const part = (Object.keys(PARTS) as Part[]).find((each) => {
      const [names, least, most] = PARTS[each];
      // On their own, "min" and "mm" are more often a minimum and millimetres.
      const follows = { minute: parts.hour, second: parts.minute }[each as string] ??
        !["minute", "second"].includes(each);
      return follows && !parts[each] && names.test(name) && holds(table, column, least, most);
    });
    if (part) parts[part] = column;
  }
  // Mar 1 12:00:00, which spaces have cut into columns.
  const [month, day, clock] = table.columns;
  if (month?.kind === "month" && clock?.kind === "clock" && holds(table, day, 1, 31)) {
    parts.day ??= day;
  }
  // Without a year, "kW" is more often a power.
  if (!parts.year) delete parts.week;
  if (!parts.year && parts.month && plainName(parts.month) === "mm") delete parts.month;
  return parts;
}

/** What the first columns may be when they have no names, shortest first. */
function unnamedParts(table: RawTable): Parts[] {
  const [year, ...rest] = table.columns.filter((column) =>
    !Number.isNaN(table.data[column.position])
  );
  if (!holds(table, year, 1500, 2200)) {
    // 5 Jan 2020, Jan 5 2020 or Jan 2020, which spaces have cut into columns.
    const month = [year, rest[0]].find((column) => column?.kind === "month");
    const day = [year, rest[0]].find((column) => column !== month && holds(table, column, 1, 31));
    const last = rest[day ? 1 : 0];
    return month && holds(table, last, 1500, 2200)
      ? [{ year: last, month, ...day && { day } }]
      : [];
  }
  const orders: Part[][] = [
    ["month"],
    ["week"],
    ["day"],
    ["month", "day"],
    ["day", "hour"],
    ["month", "day", "hour"],
    ["month", "day", "hour", "minute"],
  ];
  // Weeks stop at 52 or 53, where the days of a year go on.
  const weekly = rest.length > 0 && new Set(valuesOf(table, year)).size > 1 &&
    valuesOf(table, rest[0]).includes(52);
  return orders
    .filter((order) =>
      (order[0] !== "week" || weekly) &&
      order.length < rest.length &&
      order.every((part, at) => holds(table, rest[at], PARTS[part][1], PARTS[part][2]))
    )
    .map((order) => ({ year, ...Object.fromEntries(order.map((part, at) => [part, rest[at]])) }));
}

/** The time of day in each row, in milliseconds. */
export function clockOf(table: RawTable, { hour, minute, second }: Parts): Float64Array {
  const times = new Float64Array(table.rows);
  [hour, minute, second].forEach((column, at) => {
    if (column) {
      valuesOf(table, column).forEach((value, row) => times[row] += value * 1000 * 60 ** (2 - at));
    }
  });
  return times;
}

function assemble(table: RawTable, parts: Parts): TimeSource {
  if (parts.week && !parts.day) {
    const [years, weeks] = [valuesOf(table, parts.year!), valuesOf(table, parts.week)];
    return { name: "date", columns: Object.values(parts), ...weekTimes(years, weeks, "2000-W01") };
  }
  const [years, quarters, months, days] = [parts.year, parts.quarter, parts.month, parts.day]
    .map((column) => column && valuesOf(table, column));
  const clock = parts.day && !parts.hour && table.columns.find(({ kind }) => kind === "clock");
  const values = (clock ? valuesOf(table, clock) : clockOf(table, parts)).map((time, row) => {
    const year = years![row];
    if (days && !months) return midnight(year, 1, 1) + (days[row] - 1) * DAY + time;
    return midnight(year, months?.[row] ?? quarters![row] * 3 - 2, days?.[row] ?? 1) + time;
  });
  const skipsLeapDays = days && !months && !days.includes(366) &&
    years!.some((year, row) => year % 4 === 0 && days[row] === 365);
  return {
    name: "date",
    columns: [...Object.values(parts), ...clock ? [clock] : []],
    values,
    dated: true,
    pattern: skipsLeapDays ? { kind: "365 days", skipped: 365 } : undefined,
    spelling: parts.hour || clock
      ? { kind: "like", date: { example: "2000-01-01T00:00:00" } }
      : { kind: "iso", length: days ? 10 : 7 },
  };
}

/** The dates that a year and the columns after it spell, if the table has such. */
export function findCalendar(
  table: RawTable,
  named: Parts,
  inOrder: (values: Float64Array) => boolean,
): TimeSource | undefined {
  const { week, ...others } = named;
  // A week says more than a month, and less than a day.
  for (const parts of week && !named.day ? [named, others] : [others]) {
    if (!parts.year || !(parts === named || parts.month || parts.day || parts.quarter)) continue;
    const source = assemble(table, parts);
    if (!source.values.some(Number.isNaN) && inOrder(source.values)) return source;
  }
  for (const parts of table.rows > 5 ? unnamedParts(table) : []) {
    // Where the year alone tells the rows apart, the next column is data.
    if (isOrdered(valuesOf(table, parts.year!))) return undefined;
    const source = assemble(table, parts);
    if (!source.values.some(Number.isNaN) && isOrdered(source.values)) return source;
  }
}
