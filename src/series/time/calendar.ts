/** The times of a series, how they go on, and the seasons that they suggest. */
import { checkCount, CisternError } from "../../support/mod.ts";
import { plainSpelling, type Spelling, writerOf } from "./dates.ts";
import { learnRule, type Rule } from "./learn.ts";
import { scaleOf } from "./patterns.ts";
import { DAY, WEEK, YEAR_DAYS } from "./units.ts";

/** When each row of a series was taken. */
export interface TimeIndex {
  /** What the file calls it. */
  readonly name: string;
  /** One value for each row. */
  readonly values: Float64Array;
  /** Whether the values are milliseconds since 1970 (UTC), not numbers in the file's own unit. */
  readonly dated: boolean;
}

/** The time of a series' rows, and how it goes on. */
export interface FileTime extends TimeIndex {
  /** The next `steps` times, as `values` would hold them and as the file would spell them. */
  next(steps: number): { values: Float64Array; labels: string[] };
}

/** How a file's times follow each other and are written. */
export interface Habit extends Rule {
  spelling: Spelling;
}

/**
 * Where a series' time stands and how it goes on, as plain JSON.
 * @internal
 */
export interface Calendar extends Habit {
  name: string;
  dated: boolean;
  /** The time of the latest row. */
  last: number;
}

/** The habit of an index, learnt on first use. Without rows, `last` tells where it stands. */
type HabitSource = () => Habit & { last?: number };

const HABIT = Symbol("habit");

/** What is added is hidden, so that an index still compares, clones and prints as three fields. */
export function withHabit(
  { name, values, dated }: TimeIndex,
  given: Habit | HabitSource,
): FileTime {
  const habit = typeof given === "function" ? given : () => given;
  const time = { name, values, dated };
  const next: FileTime["next"] = (steps) => {
    const after = timesAfter(time, steps);
    return { values: after.values, labels: timeLabels(after) };
  };
  return Object.defineProperties(time, {
    next: { value: next, configurable: true },
    [HABIT]: { value: habit },
  }) as FileTime;
}

const knownHabit = (time: TimeIndex): HabitSource | undefined =>
  (time as { [HABIT]?: HabitSource })[HABIT];

function habitOf(time: TimeIndex): HabitSource {
  let habit: Habit;
  return knownHabit(time) ?? (() => {
    const values = Float64Array.from(time.values);
    return habit ??= { ...learnRule(values, time), spelling: plainSpelling(values, time.dated) };
  });
}

/** An index that can continue itself. One that a user built learns its pattern from its values. */
export function continuable(time: TimeIndex): FileTime {
  return knownHabit(time) ? time as FileTime : withHabit(time, habitOf(time));
}

/** The same index with `next` among its fields, so that a copy made by spreading has it too. */
export function withOwnNext(time: TimeIndex): FileTime {
  return Object.defineProperty(withHabit(time, habitOf(time)), "next", { enumerable: true });
}

/** Some rows of an index, which go on by the pattern of the whole. */
export function sliceTimes(time: TimeIndex, from: number, to: number): FileTime {
  return withHabit({ ...time, values: time.values.slice(from, to) }, habitOf(time));
}

/** Where an index stands after its last row. */
export function calendarOf(time: TimeIndex): Calendar {
  const habit = habitOf(time)();
  const last = time.values.at(-1) ?? habit.last;
  if (last === undefined || !Number.isFinite(last)) {
    throw new CisternError(`time cannot go on from ${last ?? "no rows"}`);
  }
  return { ...habit, name: time.name, dated: time.dated, last };
}

/** Gives the time of the row that comes a number of rows after a calendar's last. */
function rowTimes(calendar: Calendar): (rows: number) => number {
  const { last, step } = calendar;
  const scale = scaleOf(calendar);
  const tick = scale.tickOf(last);
  return (rows) => scale.timeAt(tick + rows * step, last);
}

/** Where a calendar stands after `steps` more rows. */
export function calendarAfter(calendar: Calendar, steps: number): Calendar {
  return checkCount("steps", steps) ? { ...calendar, last: rowTimes(calendar)(steps) } : calendar;
}

/** The index of `steps` rows, from the one that comes `first` rows after a calendar's last. */
export function timesFrom(calendar: Calendar, steps: number, first = 1): FileTime {
  const timeOf = rowTimes(calendar);
  const values = new Float64Array(checkCount("steps", steps)).map((_, row) => timeOf(first + row));
  return withHabit({ ...calendar, values }, calendar);
}

/** The index of the `steps` rows that follow the last of `time`. */
export function timesAfter(time: TimeIndex, steps: number): FileTime {
  return timesFrom(calendarOf(time), steps);
}

/** Writes times as the file of an index spells them, or else in ISO 8601. */
export function timeWriter(time: TimeIndex): (value: number) => string {
  return writerOf(knownHabit(time)?.().spelling ?? plainSpelling(time.values, time.dated));
}

/** The time of each row as text. */
export function timeLabels(time: TimeIndex): string[] {
  const write = timeWriter(time);
  return Array.from(time.values, (value) => write(value));
}

/** Whether a value, such as one from a saved file, is a calendar that can go on. */
export function isCalendar(value: unknown): value is Calendar {
  try {
    const { name, dated, last, step } = value as Calendar;
    const { values, labels } = timesFrom(value as Calendar, 0).next(1);
    return typeof name === "string" && typeof dated === "boolean" && labels[0] !== "" &&
      [last, step, values[0]].every(Number.isFinite);
  } catch {
    return false;
  }
}

const WEEKS_IN_A_YEAR = YEAR_DAYS / 7;
/** Rows in a year, where time is a year with a fraction. */
const YEAR_FRACTIONS = [2, 4, 6, 12, 24, 36, 52, WEEKS_IN_A_YEAR, 365, YEAR_DAYS];

function ofYearFractions({ name, last, step }: Calendar): number[] {
  if (last < 1000 || last > 2300) return [];
  const miss = (rows: number): number => Math.abs(rows * step - 1);
  const nearest = YEAR_FRACTIONS.reduce((a, b) => miss(b) < miss(a) ? b : a);
  if (miss(nearest) < 0.02) return nearest > 360 ? [7, nearest] : [nearest];
  return /year|^yr|decimal/i.test(name) ? [1 / step] : [];
}

function periodsOf(calendar: Calendar): number[] {
  const { pattern, step } = calendar;
  const inRows = (...ticks: number[]): number[] => ticks.map((count) => count / step);
  switch (pattern.kind) {
    case "numbers":
      return ofYearFractions(calendar);
    case "elapsed":
      return inRows(...[DAY, WEEK, YEAR_DAYS * DAY].map((length) => length * 1000));
    case "hours": {
      const counts = new Map<number, number>();
      for (const [start, apart, count] of pattern.runs) {
        for (let at = 0; at < count; at++) {
          const day = Math.floor((start + at * apart) / DAY);
          counts.set(day, (counts.get(day) ?? 0) + 1);
        }
      }
      const daily = [...new Set(counts.values())];
      const week = [...counts.values()].reduce((sum, count) => sum + count, 0);
      return inRows(...daily.length === 1 ? daily : [], week, week * WEEKS_IN_A_YEAR);
    }
    case "days":
      return inRows(pattern.weekdays.length, pattern.weekdays.length * WEEKS_IN_A_YEAR);
    case "months":
      return inRows(pattern.days.length, 12 * pattern.days.length);
    case "365 days":
      return inRows(DAY, 365 * DAY);
    case "52 weeks":
      return inRows(52);
  }
}

/**
 * The lengths in rows of the day, the week, the month and the year, as far as the rows' pattern has
 * them, shortest first: 24, 168 and 8766 for hourly rows. The series may be shorter than these.
 */
export function calendarSeasons(time: TimeIndex | Calendar): number[] {
  if ("values" in time && time.values.length < 2) return [];
  const periods = periodsOf("values" in time ? calendarOf(time) : time);
  return [...new Set(periods.map((rows) => Number(rows.toFixed(2))))].filter((rows) => rows >= 2);
}
