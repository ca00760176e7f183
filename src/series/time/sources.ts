/** The times that a column holds, or several together. */
import { type RawColumn, type RawTable, valuesOf } from "../table/raw.ts";
import { clockOf, namedParts, plainName, WEEK_NAME } from "./date_columns.ts";
import { dateParts, timeOfDigits } from "./dates.ts";
import type { Pattern } from "./patterns.ts";
import { distinct } from "./spacing.ts";
import type { Spelling } from "./spelling.ts";
import { DAY } from "./units.ts";
import { weekTimes } from "./weeks.ts";

/** The time of each row, in the file's order. */
export interface TimeSource {
  name: string;
  columns: RawColumn[];
  values: Float64Array;
  dated: boolean;
  /** Where the columns settle how time is counted. */
  pattern?: Pattern;
  spelling: Spelling;
  /** The zone on whose wall clock the rows were taken. */
  zone?: string;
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
  if (column.axis) return { ...source, values, dated: false, spelling: { kind: "number" } };
  const like = (example: string): Spelling => ({ kind: "like", date: { example } });
  const weekly = WEEK_NAME.test(plainName(column));
  if (!weekly && known.length && known.every((value) => !Number.isNaN(timeOfDigits(value)))) {
    const dates = { ...source, values: values.map(timeOfDigits), spelling: like(String(known[0])) };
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
    return { ...source, values: months, spelling: like("2000.01") };
  }
  const unit = known[0] > 0 && /time|date|epoch|unix|^ts$|^index$/.test(plainName(column)) &&
    EPOCH_UNITS.find((each) => known.every((value) => value * each > 3e11 && value * each < 4e12));
  if (!unit) return { ...source, values, dated: false, spelling: { kind: "number" } };
  return {
    ...source,
    values: values.map((value) => value * unit),
    spelling: { kind: "number", unit },
  };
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
    (clock ? valuesOf(table, clock) : clockOf(table, { hour, minute, second }));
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
