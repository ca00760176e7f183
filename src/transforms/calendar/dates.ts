/** Dates that come round every month or year, and what they do to a row. */
import { DAY, endsOfMonth, modulo, monthOf, weekdayOf } from "../../series/mod.ts";
import { formatNumber } from "../../support/mod.ts";

export const WEEKDAYS = [
  "Monday",
  "Tuesday",
  "Wednesday",
  "Thursday",
  "Friday",
  "Saturday",
  "Sunday",
] as const;

/** @internal */
type WeekdayName = typeof WEEKDAYS[number];

/** How the weekday of a date decides which day it affects. */
export type WeekdayRule =
  /** The date itself, if it falls on one of these. */
  | "weekdays"
  | "weekends"
  | `${WeekdayName}s`
  /** The first such day from the date on: "next Thursday" from 22 November is its fourth. */
  | `next ${WeekdayName}`
  /** The day to which the date moves if it falls on a weekend. */
  | "Monday after"
  | "Friday before"
  | "nearest weekday";

/** A date that comes round. */
export interface RecurringDate {
  /** From 1 for January. Default: every month. */
  month?: number;
  /** The day of the month. −1 is its last. */
  day: number;
  /** Default: the date itself, whatever its weekday. */
  on?: WeekdayRule;
}

/** What a date does to each row that holds it: (usual value + `add`) × `factor`. */
export interface DateEffect extends RecurringDate {
  /** Default 0. */
  add?: number;
  /** Default 1. It is 0 for a closed day. */
  factor?: number;
}

/** Effects for every column, or for some by their names. */
export type GivenEffects = readonly DateEffect[] | Readonly<Record<string, readonly DateEffect[]>>;

const byWeekday = (shift: (weekday: number) => number | null): (number | null)[] =>
  WEEKDAYS.map((_, weekday) => shift(weekday));
const fromWeekend = (...shifts: number[]): (number | null)[] =>
  byWeekday((at) => shifts[at - 5] ?? null);

/**
 * For each weekday of a date, the days from it to the one that it affects, or null for none.
 * Snapshots rely on the order of the rules.
 */
export const SHIFTS = new Map<WeekdayRule | undefined, (number | null)[]>([
  [undefined, byWeekday(() => 0)],
  ["weekdays", byWeekday((at) => at < 5 ? 0 : null)],
  ["weekends", fromWeekend(0, 0)],
  ["Monday after", fromWeekend(2, 1)],
  ["Friday before", fromWeekend(-1, -2)],
  ["nearest weekday", fromWeekend(-1, 1)],
  ...WEEKDAYS.flatMap((name, own): [WeekdayRule, (number | null)[]][] => [
    [`${name}s`, byWeekday((at) => at === own ? 0 : null)],
    [`next ${name}`, byWeekday((at) => (own - at + 7) % 7)],
  ]),
]);

/** The least and the greatest shift. */
export const SHIFT_RANGE = [-2, 6] as const;

let latestMonth = { month: 1, ends: endsOfMonth(0) };

/** A day since 1970 in the calendar. `fromEnd` is −1 on the last of a month. */
export function civilDate(days: number): { month: number; day: number; fromEnd: number } {
  // The rows come in order, and a `Date` is slow.
  if (!(days >= latestMonth.ends[0] && days <= latestMonth.ends[1])) {
    const month = monthOf(days * DAY);
    latestMonth = { month: modulo(month, 12) + 1, ends: endsOfMonth(month) };
  }
  const { month, ends: [first, last] } = latestMonth;
  return { month, day: days - first + 1, fromEnd: days - last - 1 };
}

/** What some dates do to one row. */
export interface RowEffect {
  add: number;
  factor: number;
}

/** What the dates that a row holds do together. */
export function jointEffect(effects: readonly Partial<RowEffect>[]): RowEffect {
  let [add, factor] = [0, 1];
  for (const effect of effects) {
    add += effect.add ?? 0;
    factor *= effect.factor ?? 1;
  }
  return { add, factor };
}

/** Below this factor a row says too little of its usual value, and is taken as closed. */
export const MIN_OPEN_FACTOR = 0.25;

/** What a row would hold on an ordinary date. It is missing where the row was closed. */
export function withoutEffect(value: number, { add, factor }: RowEffect): number {
  return factor < MIN_OPEN_FACTOR ? NaN : value / factor - add;
}

/** Gives those of the `effects` that fall on the days from `first` to `last`, once for each time. */
export function effectFinder(
  effects: readonly DateEffect[],
): (first: number, last: number) => DateEffect[] {
  const byDay = Map.groupBy(effects, ({ day }) => day);
  const dates = new Map<number, [effect: DateEffect, affected: number][]>();
  const startingOn = (date: number): [DateEffect, number][] => {
    const { month, day, fromEnd } = civilDate(date);
    return [...byDay.get(day) ?? [], ...byDay.get(fromEnd) ?? []]
      .filter((effect) => (effect.month ?? month) === month)
      .map((effect) => [effect, date + (SHIFTS.get(effect.on)![weekdayOf(date)] ?? NaN)]);
  };
  return (first, last) => {
    const found: DateEffect[] = [];
    for (let date = first - SHIFT_RANGE[1]; date <= last - SHIFT_RANGE[0]; date++) {
      if (!dates.has(date)) dates.set(date, startingOn(date));
      for (const [effect, affected] of dates.get(date)!) {
        if (affected >= first && affected <= last) found.push(effect);
      }
    }
    return found;
  };
}

const MONTHS = ("January February March April May June July August September October November " +
  "December").split(" ");
/** The days from which the next Monday, say, is the first to the fourth or the last of a month. */
export const WEEK_STARTS = new Map([[1, "first"], [8, "second"], [15, "third"], [22, "fourth"], [
  -7,
  "last",
]]);

/** A date in words, such as "25 December" or "the last Monday of May". */
export function describeDate({ month, day, on }: RecurringDate): string {
  const name = month ? MONTHS[month - 1] : "the month";
  const date = day > 0
    ? month ? `${day} ${name}` : `day ${day} of the month`
    : day === -1
    ? `the last day of ${name}`
    : `day ${-day} from the end of ${name}`;
  if (!on) return date;
  if (on.endsWith("s")) return `${date} on ${on}`;
  if (!on.startsWith("next ")) {
    return `the ${
      on === "nearest weekday" ? "weekday nearest" : on
    } ${date} when that is on a weekend`;
  }
  const [weekday, week] = [on.slice("next ".length), WEEK_STARTS.get(day)];
  return week ? `the ${week} ${weekday} of ${name}` : `the first ${weekday} from ${date} on`;
}

const MAX_NAMED = 6;

function describeEffect({ add, factor = 1 }: DateEffect): string {
  if (add) return `${add > 0 ? "+" : "−"}${formatNumber(Math.abs(add), 2)}`;
  return `${factor > 1 ? "+" : "−"}${formatNumber(100 * Math.abs(factor - 1), 2)}%`;
}

/** The first few effects in words, as in "the effects of 25 December (−100%)". */
export function describeDates(effects: readonly DateEffect[], span: number): string {
  // In months, the days from the 29th on stand together for one more of their weekday.
  const named = effects.filter(({ day }) => span > 0 || day === 29).map((effect) => {
    const extra = span === 0 && effect.on &&
      `each of a month's ${effect.on === "weekends" ? "weekend days" : effect.on}`;
    return `${extra || describeDate(effect)} (${describeEffect(effect)})`;
  });
  const more = named.length > MAX_NAMED ? [`${named.length - MAX_NAMED} more`] : [];
  const list = new Intl.ListFormat("en-GB").format([...named.slice(0, MAX_NAMED), ...more]);
  const where = span > 1 ? `, on the row whose ${span} days hold the date` : "";
  return `the effect${named.length > 1 ? "s" : ""} of ${list}${where}`;
}

/** `effectFinder` for any list that differs from `effects` in size alone. Each span is searched once. */
export function sharedFinder(effects: readonly DateEffect[]): typeof effectFinder {
  const find = effectFinder(effects), places = new Map<string, number[]>();
  const search = (first: number, last: number): number[] =>
    find(first, last).map((effect) => effects.indexOf(effect));
  return (resized) => (first, last) =>
    places.getOrInsertComputed(`${first} ${last}`, () => search(first, last)).map((at) =>
      resized[at]
    );
}
