/** The times that a column holds, or several together, as year, month, day and hour do. */
import { dateParts, type Spelling, spellingLike, timeOfDigits } from "../time/dates.ts";
import type { TimeHints } from "../time/learn.ts";
import { countOdd, distinct, isOrdered } from "../time/spacing.ts";
import { DAY, midnight, startOfWeek, weekOf, type WeekStart } from "../time/units.ts";
import { isWhole, plainName, type RawColumn, type RawTable, valuesOf } from "./raw.ts";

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

function holds(table: RawTable, column: RawColumn | undefined, min: number, max: number): boolean {
  if (!column || column.fault || !["number", "month"].includes(column.kind)) return false;
  return isWhole(table, column, min, max);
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
export function timesOfDay(table: RawTable, { hour, minute, second }: Parts): Float64Array {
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
  const values = (clock ? valuesOf(table, clock) : timesOfDay(table, parts)).map((time, row) => {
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
      ? spellingLike("2000-01-01T00:00:00")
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

/** The time of each row, in the file's order. */
export interface TimeSource extends TimeHints {
  name: string;
  values: Float64Array;
  columns: RawColumn[];
  spelling: Spelling;
  /** Set where the values are not instants yet, but what the clocks of this zone showed. */
  wall?: string;
}

/** These name other things too: t is often a temperature. */
export const COUNTER_NAME = /^(?:t|t \w{1,3}|n|i|k|no|nr|id|obs)$/;
/** Milliseconds in each unit of Unix time. */
const EPOCH_UNITS = [1000, 1, 1e-3, 1e-6];

/** A column of numbers as time. They may spell dates, as 20240131 and Unix times do. */
export function fromNumbers(table: RawTable, column: RawColumn): TimeSource {
  const values = valuesOf(table, column);
  const source = { name: column.named ? column.name : "time", columns: [column], dated: true };
  const known = values.filter((value) => !Number.isNaN(value));
  const plain: TimeSource = { ...source, values, dated: false, spelling: { kind: "number" } };
  if (column.axis) return plain;
  const weekly = WEEK_NAME.test(plainName(column));
  if (!weekly && known.length && known.every((value) => !Number.isNaN(timeOfDigits(value)))) {
    const spelling = spellingLike(String(known[0]));
    const dates = { ...source, values: values.map(timeOfDigits), spelling };
    return repeats(dates.values) ? withTimeOfDay(table, dates) : dates;
  }
  // 202152, then 202201. A count of steps would pass through 202154.
  const isWeek = (value: number): boolean =>
    Number.isInteger(value) && value > 190_000 && value < 220_000 && (value + 99) % 100 < 53;
  const counts = COUNTER_NAME.test(plainName(column)) ||
    /step|sample|frame|index/.test(plainName(column));
  if (known.length && known.every(isWeek) && !counts) {
    const years = values.map((value) => Math.floor(value / 100));
    return { ...source, ...weekTimes(years, values.map((value) => value % 100), "200001") };
  }
  // 1950.01 to 1950.12, then 1951.01.
  const isMonth = (value: number): boolean => /^\d{4}\.(?:0[1-9]|1[12]?)$/.test(String(value));
  if (known.every(isMonth) && Math.abs(known.at(-1)! - known[0]) > 0.5) {
    const months = values.map((value) => timeOfDigits(Math.round(value * 100)));
    return { ...source, values: months, spelling: spellingLike("2000.01") };
  }
  const unit = known[0] > 0 && /time|date|epoch|unix|^ts$|^index$/.test(plainName(column)) &&
    EPOCH_UNITS.find((each) => known.every((value) => value * each > 3e11 && value * each < 4e12));
  if (!unit) return plain;
  const times = values.map((value) => value * unit);
  return { ...source, values: times, spelling: { kind: "number", unit } };
}

/** Whether numbers under the name of a date are the days since 1900 of the years 1954 to 2064. */
export const areSerialDays = ({ dated, name, values }: TimeSource): boolean =>
  !dated && /^(?:ds|day|date|date ?time|timestamp|datum|fecha)$/i.test(name) &&
  values.every((value) => value > 20_000 && value < 60_000);

/** A column of dates, with the time of day from its neighbours if it has none itself. */
export function fromDates(table: RawTable, column: RawColumn): TimeSource {
  const values = valuesOf(table, column);
  const source = {
    name: column.named ? column.name : "date",
    columns: [column],
    values,
    dated: true,
    spelling: column.spelling!,
    pattern: column.pattern,
  };
  return column.kind === "clock"
    ? { ...source, values: pastMidnights(values) }
    : withTimeOfDay(table, source);
}

/** Times of day as they go on: a clock starts again at midnight. */
export function pastMidnights(clocks: Float64Array): Float64Array {
  // One that passes 24 counts elapsed hours.
  if (clocks.some((time) => time > DAY)) return clocks;
  let days = 0;
  return clocks.map((time, row) => {
    const step = time - clocks[row - 1];
    if (Math.abs(step) > DAY / 2 && time < DAY) days -= Math.sign(step);
    return time + days * DAY;
  });
}

const repeats = (days: Float64Array): boolean => distinct(days).length <= days.length / 2;

/** The times of day in a column of numbers such as 930 or 93000, if the table has one. */
function digitClock(table: RawTable): { column: RawColumn; times: Float64Array } | undefined {
  const column = table.columns.find((each) =>
    each.kind === "number" &&
    /^(?:time|hhmm|hhmmss|hrmn|hour|zeit|uhrzeit|heure|hora)$/.test(plainName(each))
  );
  if (!column) return undefined;
  const values = valuesOf(table, column);
  const largest = values.reduce((most, value) => Math.max(most, value), 0);
  const times = values.map((value) => {
    const digits = value * (largest > 2400 ? 1 : 100);
    const [hour, minute, second] = [1e4, 100, 1].map((unit) => Math.floor(digits / unit) % 100);
    const valid = Number.isInteger(value) && digits >= 0 && digits <= 240_000 &&
      minute < 60 && second < 60;
    return valid ? ((hour * 60 + minute) * 60 + second) * 1000 : NaN;
  });
  return largest >= 100 && !times.some(Number.isNaN) ? { column, times } : undefined;
}

/** Dates with the time of day that other columns give, if they have none themselves. */
export function withTimeOfDay(table: RawTable, source: TimeSource): TimeSource {
  const { spelling, values, columns } = source;
  if (spelling.kind !== "like" || values.some((time) => time % DAY)) return source;
  const clock = table.columns.find(({ kind }) => kind === "clock");
  const { hour, minute, second } = namedParts(table);
  const digits = !clock && !hour && repeats(values) ? digitClock(table) : undefined;
  const added = [clock ?? digits?.column ?? [hour, minute, second]].flat()
    .flatMap((part) => part ?? []);
  if (added.length === 0) return source;
  const offsets = digits?.times ??
    (clock ? valuesOf(table, clock) : timesOfDay(table, { hour, minute, second }));
  const own = clock?.spelling?.kind === "like" ? clock.spelling : undefined;
  return {
    ...source,
    columns: [...columns, ...added],
    values: values.map((time, row) => time + offsets[row]),
    spelling: {
      ...own,
      ...spelling,
      // A spreadsheet's dates have a midnight of their own.
      date: { ...spelling.date, example: spelling.date.example.replace(/[T ]00:00.*/, "") },
      clock: own?.date ?? { example: "00:00:00" },
    },
  };
}

/** Puts a source on the clock of its own zone or of `timeZone`. Dates alone have no clock. */
export function inZone(source: TimeSource, timeZone?: string): TimeSource {
  const { spelling, dated, columns } = source;
  if (!dated || columns[0].kind === "clock" || spelling.kind === "iso" && spelling.length) {
    return source;
  }
  if (spelling.kind !== "like") return { ...source, zone: timeZone };
  // Without the year, the days on which the clocks change are unknown.
  if (spelling.date.yearless) return source;
  const zone = timeZone ?? spelling.zone;
  const { example } = spelling.clock ?? spelling.date;
  const parts = dateParts(example) ?? { hour: /^\d{10,}$/.test(example) ? "0" : undefined };
  if (!zone || !parts.hour) return source;
  // A cell that names its region is written on that clock, wherever the rows are counted.
  const written = parts.region ? spelling.zone ?? zone : zone;
  return {
    ...source,
    zone,
    wall: parts.zone ? undefined : written,
    spelling: { ...spelling, zone: written },
  };
}

/**
 * The first day of each week. Files differ in which years have a 53rd: those of ISO 8601, those of
 * epidemiology, whose weeks start on Sunday, or none. The count that fits best is taken.
 */
function weekTimes(
  years: Float64Array,
  weeks: Float64Array,
  example: string,
): Omit<TimeSource, "name" | "columns"> {
  const reading = (start: WeekStart) => {
    const values = years.map((year, row) => startOfWeek(year, weeks[row], start));
    const impossible = weeks.some((week, row) =>
      week === 53 && weekOf(values[row], start).week < 53
    );
    return { start, values, odd: impossible ? Infinity : countOdd(distinct(values)) };
  };
  const [monday, sunday] = [reading("monday"), reading("sunday")];
  const short = weeks.includes(53)
    ? Infinity
    : countOdd(distinct(years.map((year, row) => year * 52 + weeks[row])));
  const best = sunday.odd < monday.odd ? sunday : monday;
  const { start, values } = short < best.odd ? monday : best;
  return {
    values,
    dated: true,
    pattern: short < best.odd ? { kind: "52 weeks" } : undefined,
    spelling: spellingLike(example, { weeks: start }),
  };
}
