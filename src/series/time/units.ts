/** Days, weeks and months of the Gregorian calendar, in milliseconds since 1970. */

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
export const WEEK = 7 * DAY;
/** The mean length of a year, in days. */
export const YEAR_DAYS = 365.25;

/** The remainder that is never negative. */
export const modulo = (value: number, by: number): number => value - Math.floor(value / by) * by;

/** The weekday of a day since 1970, from 0 for Monday. 1 January 1970 was a Thursday. */
export const weekdayOf = (day: number): number => modulo(day + 3, 7);

/** Midnight of a day; NaN when the calendar has no such day. */
export function midnight(year: number, month: number, day: number): number {
  // Date.UTC takes years below 100 as 19xx, and the calendar repeats every 400 years.
  const start = (at: number): number => Date.UTC(year + 400, at) - 146_097 * DAY;
  const time = start(month - 1) + (day - 1) * DAY;
  return month >= 1 && month <= 12 && day >= 1 && (day <= 28 || time < start(month)) ? time : NaN;
}

/** The day on which weeks start: Monday in ISO 8601, Sunday in epidemiology. */
export type WeekStart = "monday" | "sunday";

/** The start of a week of a year. The first week is the one that holds 4 January. */
export function startOfWeek(year: number, week: number, start: WeekStart = "monday"): number {
  const fourth = midnight(year, 1, 4);
  const into = weekdayOf(fourth / DAY + Number(start === "sunday"));
  return fourth - into * DAY + (week - 1) * WEEK;
}

/** The week that a time is in, and the year to which that week belongs. */
export function weekOf(time: number, start: WeekStart = "monday"): { year: number; week: number } {
  const day = Math.floor(time / DAY);
  const middle = day - weekdayOf(day + Number(start === "sunday")) + 3;
  const year = new Date(middle * DAY).getUTCFullYear();
  return { year, week: Math.floor((time - startOfWeek(year, 1, start)) / WEEK) + 1 };
}

/** A step of time: in months, in milliseconds, or as a count of a file's own unit. */
export interface Interval {
  months?: number;
  length?: number;
  count?: number;
}

// A capital M is a month to some and a minute to others, and so is neither.
const UNITS: [RegExp, Interval][] = [
  [/^$/, { count: 1 }],
  [/^(?:ms|milliseconds?)$/, { length: 1 }],
  [/^(?:s|secs?|seconds?)$/i, { length: 1000 }],
  [/^(?:m|[Mm]ins?|[Mm]inutes?)$/, { length: 60_000 }],
  [/^(?:h|hrs?|hours?|hourly)$/i, { length: HOUR }],
  [/^(?:d|days?|daily)$/i, { length: DAY }],
  [/^(?:w|weeks?|weekly)$/i, { length: WEEK }],
  [/^(?:mo|months?|monthly)$/i, { months: 1 }],
  [/^(?:q|quarters?|quarterly)$/i, { months: 3 }],
  [/^(?:y|years?|yearly)$/i, { months: 12 }],
];

/** The step that "15min", "1d", "month" or a plain number stands for; undefined if none. */
export function parseInterval(text: unknown): Interval | undefined {
  if (typeof text !== "string" && typeof text !== "number") return undefined;
  const [whole, factor, name] = /^(\d*\.?\d+(?:e[-+]?\d+)?)? ?([a-z]*)$/i.exec(`${text}`) ?? [];
  const unit = whole && UNITS.find(([names]) => names.test(name))?.[1];
  if (!unit) return undefined;
  const [[kind, size]] = Object.entries(unit);
  const amount = Number((Number(factor ?? 1) * size).toPrecision(15));
  const fits = kind === "count" ? amount < Infinity : Number.isInteger(amount) && amount < 1e13;
  return amount > 0 && fits ? { [kind]: amount } : undefined;
}
