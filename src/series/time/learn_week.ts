/** Learns on which weekdays, and at which hours, there are rows. Times are on the wall clock. */
import type { Pattern, Run } from "./patterns.ts";
import { distinct } from "./spacing.ts";
import { DAY, modulo, weekdayOf } from "./units.ts";

export const EVERY_DAY = [0, 1, 2, 3, 4, 5, 6];
export const WORKING_DAYS = [0, 1, 2, 3, 4];
/** A weekday or an hour that has rows this rarely, beside the fullest one, is closed. */
const RARE = 0.25;
const MINUTE = 60_000;
/** More runs than this describe noise, not opening hours. */
const MOST_RUNS = 200;

/**
 * The weekdays that rising `days` fall on. One absence is a gap and two are a habit, except that
 * with `weekend` the absence of just those days is enough.
 */
export function openWeekdays(days: Float64Array, weekend: (absent: number[]) => boolean): number[] {
  const seen = EVERY_DAY.map(() => 0);
  for (const day of days) seen[weekdayOf(day)]++;
  const passed = EVERY_DAY.map((weekday) =>
    Math.floor((days.at(-1)! + 3 - weekday) / 7) - Math.floor((days[0] + 2 - weekday) / 7)
  );
  const rates = seen.map((count, weekday) => count / Math.max(1, passed[weekday]));
  const absent = EVERY_DAY.filter((day) => passed[day] && rates[day] < RARE * Math.max(...rates));
  const habit = absent.some((day) => passed[day] > 1) || weekend(absent);
  return EVERY_DAY.filter((day) => !habit || !absent.includes(day));
}

/** The times of day at which several days have rows. */
function usualClocks(times: Iterable<number>, share: number): number[] {
  const counts = new Map<number, number>();
  let most = 0;
  for (const time of times) {
    const count = (counts.get(modulo(time, DAY)) ?? 0) + 1;
    counts.set(modulo(time, DAY), count);
    most = Math.max(most, count);
  }
  return [...counts].flatMap(([clock, count]) => most > 1 && count >= share * most ? clock : [])
    .sort((a, b) => a - b);
}

function runsOf(times: number[]): Run[] {
  const runs: Run[] = [];
  for (const time of times) {
    const run = runs.at(-1);
    if (run?.[2] === 1) run[1] = time - run[0];
    if (run && time === run[0] + run[1] * run[2]) run[2]++;
    else runs.push([time, DAY, 1]);
  }
  return runs;
}

/** Opening hours that rows `step` apart may follow: the same on each open day, then by weekday. */
export function openingHours(walls: Float64Array, step: number): Pattern[] {
  // A logger's stamps are a few seconds late.
  const grain = step >= 4 * MINUTE ? MINUTE : step >= 4000 ? 1000 : 1;
  const times = walls.map((time) => Math.round(time / grain) * grain);
  const days = times.map((time) => Math.floor(time / DAY));
  const open = openWeekdays(distinct(days), (absent) => absent.every((day) => day > 4));
  const common = usualClocks(times, RARE);
  const byWeekday = (weekday: number): number[] => {
    const own = usualClocks(times.filter((_, row) => weekdayOf(days[row]) === weekday), 0.5);
    return own.length ? own : common;
  };
  return [() => common, byWeekday]
    .map((clocksOn) => runsOf(open.flatMap((day) => clocksOn(day).map((at) => day * DAY + at))))
    .filter(({ length }) => length > 0 && length <= MOST_RUNS)
    .map((runs) => ({ kind: "hours", runs }));
}
