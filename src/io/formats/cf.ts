/** The conventions of NetCDF and CF: packed values, missing values, and time since an epoch. */
import {
  DAY,
  HOUR,
  midnight,
  modulo,
  plainSpelling,
  spellingLike,
  type TypedColumn,
  zoneOffset,
} from "../../series/mod.ts";
import { show } from "../../support/mod.ts";

/** The attributes of a variable. Integers come as a plain array, and floats as a typed one. */
export type Attributes = Record<string, string | number[] | Float64Array | undefined>;

/** How a variable's numbers are stored. */
export interface Storage {
  /** NumPy's code for the type, such as "i2". */
  type?: string;
  /** Whether NetCDF's default fill values and valid ranges hold, which in plain HDF5 they do not. */
  netcdf?: boolean;
  attributes: Attributes;
}

/** What NetCDF leaves where nothing was written, in a variable without a `_FillValue`. */
const DEFAULT_FILLS: Record<string, number> = {
  i1: -127,
  u1: 255,
  i2: -32767,
  u2: 65535,
  i4: -2147483647,
  u4: 4294967295,
  i8: Number(-9223372036854775806n),
  u8: Number(18446744073709551614n),
};
const FLOAT_FILL = 9.969209968386869e36;

function numbers(attribute: Attributes[string] = []): number[] {
  return typeof attribute === "string" ? [parseFloat(attribute)] : [...attribute];
}

/** Turns one of `all` the stored numbers into its value, or into NaN. */
export function unpacker(
  { attributes, type = "f8", netcdf }: Storage,
  all: ArrayLike<unknown>,
): (stored: number) => number {
  const [[scale = 1], [offset = 0]] = [attributes.scale_factor, attributes.add_offset].map(numbers);
  const packed = scale !== 1 || offset !== 0;
  const wrap = type[0] === "i" && /^true$/i.test(`${attributes._Unsigned}`)
    ? 256 ** Number(type[1])
    : 0;
  const unsigned = (value: number): number => value < 0 ? value + wrap : value;

  // Bytes often use their whole range. Where they reach the value beside the fill, it is data too.
  const fill = netcdf && !wrap ? DEFAULT_FILLS[type] : undefined;
  const isData = !fill ||
    type[1] === "1" && Array.prototype.includes.call(all, fill - Math.sign(fill));
  const byDefault = isData ? [] : [fill];
  const fills = [attributes._FillValue ?? byDefault, attributes.missing_value, [FLOAT_FILL]]
    .flatMap(numbers).map(unsigned);
  // Writers give a float's code for missing values as a double, and the other way round.
  const floatFills = fills.filter((fill) => type[0] === "f" && !Number.isSafeInteger(fill))
    .map(Math.fround).filter((fill) => fill !== 0 && Number.isFinite(fill));

  // Limits are in stored units. Reanalyses give floats for packed integers, meaning other units.
  const limits = (name: string): number[] =>
    !netcdf || packed && type[0] !== "f" && !Array.isArray(attributes[name])
      ? []
      : numbers(attributes[name]).map(type === "f4" ? Math.fround : unsigned);
  const [min = limits("valid_min")[0], max = limits("valid_max")[0]] = limits("valid_range");
  return (stored) => {
    const value = unsigned(stored);
    if (value < min || value > max) return NaN;
    if (fills.includes(value) || floatFills.includes(Math.fround(value))) return NaN;
    return packed ? value * scale + offset : value;
  };
}

const SINCE =
  /^\s*([a-z_]+?)s? +since +(-?\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?:[T ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)? *(?:Z|UTC|GMT)? *(?:([-+]?)(\d\d?):?(\d\d)?)?\s*$/i;
/** Milliseconds in each unit, by its name without a last "s": "m" is what is left of "ms". */
// deno-fmt-ignore
const UNITS: Record<string, number> = {
  common_year: 365 * DAY, week: 7 * DAY, day: DAY, d: DAY, hour: HOUR, hr: HOUR, h: HOUR,
  minute: 60_000, min: 60_000, second: 1000, sec: 1000, s: 1000,
  millisecond: 1, millisec: 1, msec: 1, m: 1, microsecond: 1e-3, microsec: 1e-3, usec: 1e-3, u: 1e-3,
  nanosecond: 1e-6, nsec: 1e-6, n: 1e-6,
};

/** Whether a variable counts time from an epoch. */
export const isCfTime = ({ units }: Attributes): boolean => / since /i.test(`${units}`);

/** A calendar, as the times since its own zero. */
interface CfCalendar {
  midnight(year: number, month: number, day: number): number;
  /** The real date that is written as this time is; NaN if there is none, as for 30 February. */
  realDate(time: number): number;
}

/** A calendar that repeats after the months of these lengths, counted from the year 0. */
function cyclic(lengths: number[]): CfCalendar {
  let days = 0;
  const starts = lengths.map((length) => (days += length) - length);
  const years = lengths.length / 12;
  return {
    midnight: (year, month, day) =>
      (Math.floor(year / years) * days + starts[modulo(year, years) * 12 + month - 1] + day - 1) *
      DAY,
    realDate(time) {
      const day = modulo(Math.floor(time / DAY), days);
      const month = starts.findLastIndex((start) => start <= day);
      const year = Math.floor(time / DAY / days) * years + Math.floor(month / 12);
      return midnight(year, month % 12 + 1, day - starts[month] + 1) + modulo(time, DAY);
    },
  };
}

const COMMON_YEAR = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const LEAP_YEAR = COMMON_YEAR.with(1, 29);
const [NO_LEAP, ALL_LEAP] = [cyclic(COMMON_YEAR), cyclic(LEAP_YEAR)];
const JULIAN = cyclic([...LEAP_YEAR, ...COMMON_YEAR, ...COMMON_YEAR, ...COMMON_YEAR]);
const GREGORIAN: CfCalendar = { midnight, realDate: (time) => time };
/** The first Gregorian day, which would have been 5 October in the Julian calendar. */
const REFORM = midnight(1582, 10, 15);
const JULIAN_ZERO = REFORM - JULIAN.midnight(1582, 10, 5);
const STANDARD: CfCalendar = {
  midnight: (...date) =>
    midnight(...date) >= REFORM ? midnight(...date) : JULIAN.midnight(...date) + JULIAN_ZERO,
  realDate: (time) => time >= REFORM ? time : JULIAN.realDate(time - JULIAN_ZERO),
};
const CALENDARS = new Map(Object.entries({
  "standard": STANDARD,
  "gregorian": STANDARD,
  "proleptic_gregorian": GREGORIAN,
  "tai": GREGORIAN,
  "julian": JULIAN,
  "noleap": NO_LEAP,
  "365_day": NO_LEAP,
  "all_leap": ALL_LEAP,
  "366_day": ALL_LEAP,
  "360_day": cyclic(Array(12).fill(30)),
}));

/** Gives the time in a calendar that a value in `units` stands for; NaN if those are unknown. */
function timeReader(units: string, calendar: CfCalendar): (value: number) => number {
  const [, name = "", ...parts] = SINCE.exec(units) ?? [];
  const [written = NaN, month = 1, day = 1, hour = 0, minute = 0, second = 0] = parts.slice(0, 6)
    .map((part) => part === undefined ? part : Number(part));
  // In these two, the year -1 is the one before the year 1.
  const year = written + Number(written < 0 && (calendar === STANDARD || calendar === JULIAN));
  const [sign, hours = "0", minutes = "00"] = parts.slice(6);
  const clock = ((hour * 60 + minute) * 60 + second) * 1000 -
    zoneOffset(`${sign || "+"}${hours.padStart(2, "0")}${minutes}`);
  const months = { month: 1, year: 12, yr: 12 }[name.toLowerCase()];
  if (months) {
    return (value) => {
      const count = year * 12 + month - 1 + Math.floor(value * months + 1e-3);
      return calendar.midnight(Math.floor(count / 12), modulo(count, 12) + 1, Math.min(day, 28)) +
        clock;
    };
  }
  const [unit, epoch] = [UNITS[name.toLowerCase()], calendar.midnight(year, month, day)];
  // A fraction of a day holds no whole number of milliseconds.
  const perMs = unit > 1000 ? 1 : 1000;
  return (value) => epoch + Math.round((value * unit + clock) * perMs) / perMs;
}

/** About 30,000 years. Much later, the dates of a forecast would pass the last that JavaScript has. */
const MAX_DATE = 1e15;

/** Whether dates are months apart, each on about the same day of its month. */
function isMonthly(dates: Float64Array): boolean {
  const day = (time: number): number => new Date(time).getUTCDate();
  return dates.every((time, row) =>
    row === 0 || Math.abs(time - dates[row - 1]) >= 28 * DAY &&
      Math.abs(day(time) - day(dates[0])) <= 3
  );
}

/** The real dates of a coordinate, unless some do not exist or they would be spaced otherwise. */
function realDates(
  values: Float64Array,
  units: string,
  calendar: CfCalendar,
): { dates: Float64Array; skipsLeapDays?: boolean; converted?: boolean } | undefined {
  const times = values.map(timeReader(units, calendar));
  const dates = times.map(calendar.realDate);
  const exist = (all: Float64Array): boolean =>
    all.every((time, row) => Math.abs(time) < MAX_DATE || Number.isNaN(values[row]));
  if (exist(dates)) {
    if (isMonthly(dates)) return { dates };
    if (calendar === NO_LEAP) return { dates, skipsLeapDays: true };
    const shift = (row: number): number => dates[row] - times[row];
    if (!dates.some((_, row) => Math.abs(shift(row) - shift(0)) > HOUR)) return { dates };
  }
  // The standard calendar counts real days, which all have a Gregorian date.
  return calendar === STANDARD && exist(times) ? { dates: times, converted: true } : undefined;
}

/** The time axis of a coordinate: dates if its units and calendar allow, and else its numbers. */
export function timeColumn(
  name: string,
  values: Float64Array,
  attributes: Attributes,
  warnings: string[],
): TypedColumn {
  const plain = { name, at: (row: number) => values[row], declared: { axis: true } };
  if (!isCfTime(attributes)) return plain;
  const calendarName = `${attributes.calendar || (attributes.month_lengths ? "own" : "standard")}`;
  const calendar = CALENDARS.get(calendarName.trim().toLowerCase());
  const real = calendar && realDates(values, `${attributes.units}`, calendar);
  if (!real) {
    warnings.push(
      `time is kept as numbers, since ${show(attributes.units)} in the calendar ` +
        `${show(calendarName)} cannot be given as real dates.`,
    );
    return plain;
  }
  const { dates, skipsLeapDays, converted } = real;
  if (converted) warnings.push("Julian dates, before October 1582, are given as Gregorian ones.");
  const pattern = skipsLeapDays ? { kind: "365 days", skipped: 59 } as const : undefined;
  const spelling = dates.every((time) => time % 1000 === 0) && dates.some((time) => time % DAY)
    ? spellingLike("2000-01-01T00:00:00Z")
    : plainSpelling(dates, true);
  return {
    name,
    at: (row) => dates[row],
    declared: { axis: true, kind: "date", spelling, pattern },
  };
}
