/** The patterns that dated rows follow, each with the scale on which they are evenly spaced. */
import { TOLERANCE } from "./spacing.ts";
import { DAY, midnight, modulo, startOfWeek, WEEK, weekdayOf, weekOf } from "./units.ts";
import { instantOf, wallTime } from "./zones.ts";

/** A day in each month: `day` or the month's last, then moved on or back onto one of `weekdays`. */
export interface MonthDay {
  day: number;
  move?: 1 | -1;
  weekdays?: number[];
}

/** Evenly spaced times within a week: the first since Monday's midnight, the step, and how many. */
export type Run = [start: number, step: number, count: number];

/**
 * Which times have rows. Weekdays count from 0 for Monday. `clock` is the usual time of day: a row
 * belongs to the day on which that is nearest, so that a clock change does not move it to another.
 */
export type Pattern =
  | { kind: "numbers" }
  | { kind: "elapsed" }
  | { kind: "hours"; runs: Run[] }
  | { kind: "days"; clock: number; weekdays: number[] }
  | { kind: "months"; clock: number; days: MonthDay[] }
  /** Years of 365 days, as climate models count. A leap year lacks its day `skipped`, from 0. */
  | { kind: "365 days"; skipped: number }
  | { kind: "52 weeks" };

/** A way to count time. Months differ in length, but not as ticks. */
export interface Scale {
  tickOf(time: number): number;
  /** `like` is the time of a row nearby, whose time of day is kept. */
  timeAt(tick: number, like: number): number;
}

/** Time as it is. */
export const PLAIN: Scale = { tickOf: (time) => time, timeAt: (tick) => tick };

/** Microseconds are the finest unit that a date of this age holds exactly. */
const MICROSECONDS: Scale = {
  tickOf: (time) => Math.round(time * 1000),
  timeAt: (tick) => Math.round(tick) / 1000,
};

/** The times of `runs` in each week, one tick apart. A time between two has a tick between theirs. */
function weekly(runs: Run[]): Scale {
  let total = 0;
  const firsts = runs.map(([, , count]) => (total += count) - count);
  const [origin] = runs[0];
  const monday = origin - 3 * DAY;
  return {
    tickOf(time) {
      const week = Math.floor((time - monday) / WEEK);
      const within = time - monday - week * WEEK + origin;
      const at = Math.max(0, runs.findLastIndex(([start]) => start <= within));
      const [start, step, count] = runs[at];
      const [end, next] = [start + (count - 1) * step, runs[at + 1]?.[0] ?? origin + WEEK];
      const ticks = within < end
        ? (within - start) / step
        : count - 1 + (within - end) / (next - end);
      return week * total + firsts[at] + ticks;
    },
    timeAt(tick) {
      const whole = Math.floor(tick + TOLERANCE);
      const within = modulo(whole, total);
      const at = Math.max(0, firsts.findLastIndex((first) => first <= within));
      const [start, step] = runs[at];
      return Math.floor(whole / total) * WEEK - 3 * DAY + start + (within - firsts[at]) * step;
    },
  };
}

/** The day since 1970 to which a time belongs, where rows are usually taken at `clock`. */
export const dayNear = (time: number, clock: number): number => Math.round((time - clock) / DAY);

/** A scale over midnights, for rows at any time of day. */
function atClock(clock: number, midnights: Scale): Scale {
  const dayOf = (time: number): number => dayNear(time, clock) * DAY;
  return {
    tickOf: (time) => midnights.tickOf(dayOf(time)),
    timeAt: (tick, like) => midnights.timeAt(tick, 0) + like - dayOf(like),
  };
}

/** The month since the year 0 that a time is in. */
export function monthOf(time: number): number {
  const date = new Date(time);
  return date.getUTCFullYear() * 12 + date.getUTCMonth();
}

/** The first and the last day since 1970 of a month since the year 0. */
export function endsOfMonth(month: number): [number, number] {
  const start = (at: number): number => midnight(Math.floor(at / 12), modulo(at, 12) + 1, 1) / DAY;
  return [start(month), start(month + 1) - 1];
}

/** The day since 1970 on which a `MonthDay` falls between the ends of a month. */
export function dayInMonth(
  { day, move = 1, weekdays }: MonthDay,
  [first, last]: [number, number],
): number {
  let found = Math.min(first + day - 1, last);
  for (let left = 6; left > 0 && weekdays?.includes(weekdayOf(found)) === false; left--) {
    found += move;
  }
  return found;
}

function monthly(days: MonthDay[]): Scale {
  const { length } = days;
  return {
    tickOf(time) {
      const month = monthOf(time);
      if (length === 1) return month;
      const ends = endsOfMonth(month);
      const distances = days.map((day) => Math.abs(dayInMonth(day, ends) - time / DAY));
      return month * length + distances.indexOf(Math.min(...distances));
    },
    timeAt(tick) {
      const whole = Math.round(tick);
      const day = days[modulo(whole, length)] ?? days[0];
      return dayInMonth(day, endsOfMonth(Math.floor(whole / length))) * DAY;
    },
  };
}

function commonYears(skipped: number): Scale {
  const leapDays = (year: number, day: number): number =>
    Number(day >= skipped && !Number.isNaN(midnight(year, 2, 29)));
  return {
    tickOf(time) {
      const year = new Date(time).getUTCFullYear();
      const day = (time - midnight(year, 1, 1)) / DAY;
      return (year * 365 - leapDays(year, day - 1)) * DAY + time - midnight(year, 1, 1);
    },
    timeAt(tick) {
      const [year, within] = [Math.floor(tick / (365 * DAY)), modulo(tick, 365 * DAY)];
      return midnight(year, 1, 1) + Math.round(within) + leapDays(year, within / DAY) * DAY;
    },
  };
}

const WEEKS_52: Scale = {
  tickOf: (time) => weekOf(time).year * 52 + weekOf(time).week - 1,
  timeAt: (tick) => startOfWeek(Math.floor(tick / 52), Math.round(modulo(tick, 52)) + 1),
};

function wallScale(pattern: Pattern): Scale {
  switch (pattern.kind) {
    case "numbers":
      return PLAIN;
    case "elapsed":
      return MICROSECONDS;
    case "hours":
      return weekly(pattern.runs);
    case "days":
      return atClock(pattern.clock, weekly(pattern.weekdays.map((day) => [day * DAY, DAY, 1])));
    case "months":
      return atClock(pattern.clock, monthly(pattern.days));
    case "365 days":
      return commonYears(pattern.skipped);
    case "52 weeks":
      return WEEKS_52;
  }
}

/** A pattern, and the zone on whose wall clock it holds. */
export interface Counting {
  pattern: Pattern;
  zone?: string;
}

/** The scale of a pattern. */
export function scaleOf({ pattern, zone }: Counting): Scale {
  const scale = wallScale(pattern);
  if (!zone) return scale;
  return {
    tickOf: (time) => scale.tickOf(wallTime(zone, time)),
    timeAt: (tick, like) => instantOf(zone, scale.timeAt(tick, wallTime(zone, like))),
  };
}
