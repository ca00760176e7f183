/** The CF conventions of NetCDF files: packed values, fill values, and time since an epoch. */
import { show } from "../../support/mod.ts";
import {
  DAY,
  HOUR,
  midnight,
  modulo,
  type Pattern,
  plainSpelling,
  zoneOffset,
} from "../../series/mod.ts";
import type { ArrayColumn } from "./columns.ts";

/** The attributes of a variable. */
export type Attributes = Record<string, string | number[] | undefined>;

/** What NetCDF leaves where no float was written. */
const UNWRITTEN = 9.969209968386869e36;

/** Turns a stored number into its value, or into NaN. */
export function unpacker(attributes: Attributes, bits: number): (stored: number) => number {
  const numbers = (name: string): number[] => [attributes[name] ?? []].flat().map(Number);
  const [[scale = 1], [offset = 0]] = [numbers("scale_factor"), numbers("add_offset")];
  const fills = [UNWRITTEN, ...numbers("_FillValue"), ...numbers("missing_value")]
    .flatMap((fill) =>
      Number.isInteger(fill) && Math.abs(fill) < 2 ** 53 ? fill : [fill, Math.fround(fill)]
    );
  const wrap = attributes._Unsigned === "true" ? 2 ** bits : 0;
  const packed = scale !== 1 || offset !== 0;
  return (stored) => {
    if (fills.includes(stored)) return NaN;
    const value = stored < 0 ? stored + wrap : stored;
    return packed ? value * scale + offset : value;
  };
}

const SINCE =
  /^\s*([a-z]+?)s? +since +(-?\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?:[T ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)? *(?:Z|UTC|GMT)? *(?:([-+]?)(\d\d?):?(\d\d)?)?\s*$/i;
// deno-fmt-ignore
const UNITS: Record<string, number> = {
  week: 7 * DAY, day: DAY, d: DAY, hour: HOUR, hr: HOUR, h: HOUR, minute: 60_000, min: 60_000,
  second: 1000, sec: 1000, s: 1000, millisecond: 1, msec: 1, m: 1, microsecond: 1e-3, nanosecond: 1e-6,
};

/** Whether a variable counts time from an epoch. */
export const isCfTime = ({ units }: Attributes): boolean => / since /i.test(`${units}`);

const monthLengths = (
  february: number,
): number[] => [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/** The calendars of climate models, whose years are all alike. */
const MODEL_YEARS: Record<string, number[]> = {
  "noleap": monthLengths(28),
  "365_day": monthLengths(28),
  "all_leap": monthLengths(29),
  "366_day": monthLengths(29),
  "360_day": Array(12).fill(30),
};

/** The date that lies `elapsed` after a day in a calendar; NaN where the real one lacks it. */
function datesAfter(
  year: number,
  month: number,
  day: number,
  calendar: string,
): (elapsed: number) => number {
  const lengths = MODEL_YEARS[calendar];
  if (!Array.isArray(lengths)) {
    const start = midnight(year, month, day);
    // The standard calendar is Julian before October 1582, and reanalyses count from the year 1.
    const julian = calendar !== "proleptic_gregorian" && start < midnight(1582, 10, 15);
    const century = Math.floor((month > 2 ? year : year - 1) / 100);
    return (elapsed) =>
      start + elapsed + (julian ? century - Math.floor(century / 4) - 2 : 0) * DAY;
  }
  const before = (at: number): number => lengths.slice(0, at).reduce((sum, each) => sum + each, 0);
  const starts = lengths.map((_, at) => before(at));
  const yearLength = before(12) * DAY;
  return (elapsed) => {
    const total = (starts[month - 1] + day - 1) * DAY + elapsed;
    const days = Math.floor(modulo(total, yearLength) / DAY);
    const at = starts.findLastIndex((start) => start <= days);
    return midnight(year + Math.floor(total / yearLength), at + 1, days - starts[at] + 1) +
      modulo(total, DAY);
  };
}

function datesOf(values: Float64Array, units: string, calendar: string): Float64Array | undefined {
  const [, name, ...parts] = SINCE.exec(units) ?? [];
  if (!name) return undefined;
  const [year, month = 1, day = 1, hour = 0, minute = 0, second = 0] = parts.slice(0, 6).map((
    part,
  ) => part === undefined ? part : Number(part));
  const [sign, hours = "0", minutes = "00"] = parts.slice(6);
  const clock = ((hour * 60 + minute) * 60 + second) * 1000 -
    zoneOffset(`${sign || "+"}${hours.padStart(2, "0")}${minutes}`);
  const months = { month: 1, year: 12 }[name.toLowerCase()];
  if (months) {
    return values.map((value) => {
      const count = month - 1 + Math.floor(value * months + 1e-3);
      return midnight(year! + Math.floor(count / 12), modulo(count, 12) + 1, Math.min(day, 28)) +
        clock;
    });
  }
  const unit = UNITS[name.toLowerCase()];
  const after = datesAfter(year!, month, day, calendar);
  // A fraction of a day holds no whole number of milliseconds.
  const perMs = unit > 1000 ? 1 : 1000;
  return values.map((value) => after(Math.round((value * unit + clock) * perMs) / perMs));
}

/** The time axis of a coordinate: dates if its units and calendar allow, and else its numbers. */
export function timeColumn(
  name: string,
  values: Float64Array,
  attributes: Attributes,
  warnings: string[],
): ArrayColumn {
  const calendar = `${attributes.calendar ?? "standard"}`.toLowerCase();
  const dates = isCfTime(attributes) ? datesOf(values, `${attributes.units}`, calendar) : undefined;
  if (!dates?.every((time, row) => Math.abs(time) < 8e15 || Number.isNaN(values[row]))) {
    if (isCfTime(attributes)) {
      warnings.push(
        `time is kept as numbers, since ${show(attributes.units)} in the calendar ${
          show(calendar)
        } ` +
          "makes no real dates.",
      );
    }
    return { name, at: (row) => values[row], declared: { axis: true } };
  }
  const daily = MODEL_YEARS[calendar]?.[1] === 28 && Math.abs(dates[1] - dates[0]) < 28 * DAY;
  const pattern: Pattern | undefined = daily ? { kind: "365 days", skipped: 59 } : undefined;
  const spelling = dates.every((time) => time % 1000 === 0) && dates.some((time) => time % DAY)
    ? { kind: "like", date: { example: "2000-01-01T00:00:00Z" } } as const
    : plainSpelling(dates, true);
  return {
    name,
    at: (row) => dates[row],
    declared: { axis: true, kind: "date", spelling, pattern },
  };
}
