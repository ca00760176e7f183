/** Which days a row stands for, from its position alone, so that a device can count them too. */
import { quantile } from "../../numerics/mod.ts";
import { calendarOf, type TimeIndex } from "./calendar.ts";
import { dayNear, endsOfMonth, monthOf } from "./patterns.ts";
import { DAY, modulo } from "./units.ts";
import { wallTime } from "./zones.ts";

/**
 * Rows come in a cycle of slots. A slot is a day, where rows are daily or finer, and the cycle is
 * then a week. Otherwise it is one row's month, or the days from its date up to the next row's.
 */
export interface RowDays {
  /** The days in a slot; 0 for a month. */
  span: number;
  /** The rows in each slot of the cycle: 1, 1, 1, 1, 1, 0, 0 for working days, say. */
  counts: number[];
  /** The day since 1970, or the month since the year 0, that starts slot 0. */
  start: number;
  /** The position of the first row from there on. */
  position: number;
}

/** The share of rows that may fall in another slot, as hourly ones do when the clocks change. */
const MAX_STRAY = 0.1;

/** Rows that are further apart than so many days hold every date alike. */
export const MAX_SPAN = 366;

export const rowsPerCycle = ({ counts }: RowDays): number => counts.reduce((sum, n) => sum + n);

/** The slot of the row at `position`. A caller that asks for every row passes `rows` in. */
export function slotAt(clock: RowDays, position: number, rows = rowsPerCycle(clock)): number {
  const { counts } = clock;
  const cycles = Math.floor((position - clock.position) / rows);
  let [slot, left] = [0, position - clock.position - cycles * rows];
  while (left >= counts[slot]) left -= counts[slot++];
  return cycles * counts.length + slot;
}

/** The position of the first row in a slot, or after it. */
function firstPosition(clock: RowDays, slot: number): number {
  const { counts, position } = clock;
  const earlier = counts.slice(0, modulo(slot, counts.length)).reduce((sum, n) => sum + n, 0);
  return position + Math.floor(slot / counts.length) * rowsPerCycle(clock) + earlier;
}

/** The first and the last day since 1970 of a slot. */
export function daysInSlot({ span, start }: RowDays, slot: number): [number, number] {
  return span ? [start + slot * span, start + (slot + 1) * span - 1] : endsOfMonth(start + slot);
}

/** The date of each row on its own wall clock, in days since 1970 with a fraction for the hour. */
function wallDays(time: TimeIndex): Float64Array {
  const { zone, pattern } = calendarOf(time);
  return time.values.map((value) => {
    const wall = wallTime(zone, value);
    return "clock" in pattern ? dayNear(wall, pattern.clock) : wall / DAY;
  });
}

function slotOfDay({ span, start }: RowDays, day: number): number {
  return span ? Math.floor((day - start) / span) : monthOf(day * DAY) - start;
}

/** The usual rows on each of the seven days from the last of `days` on. */
function weekCounts(days: Float64Array): number[] {
  const last = days.at(-1)!, rows = new Float64Array(last - days[0] + 1);
  for (const day of days) rows[last - day]++;
  // The first and the last day may be cut short.
  return Array.from({ length: 7 }, (_, ahead) => {
    const same = rows.filter((_, back) =>
      (back + ahead) % 7 === 0 && back > 0 && back < rows.length - 1
    );
    return Math.round(quantile(same, 0.5));
  });
}

/**
 * The clock of dated rows whose first is at `position`. Null unless they are monthly, a whole number
 * of days apart, or the same in every week, without gaps.
 */
export function rowDays(time: TimeIndex | undefined, position = 0): RowDays | null {
  if (!time?.dated || time.values.length < 3 || !time.values.every(Number.isFinite)) return null;
  const days = wallDays(time).map(Math.floor), last = days.at(-1)!, { length } = days;
  const apart = (last - days[0]) / (length - 1);
  if (!(apart > 0 && apart <= MAX_SPAN)) return null;
  const rule = calendarOf(time).pattern.kind === "months"
    ? { span: 0, counts: [1], start: monthOf(last * DAY) }
    : apart > 1.5 && last - days[length - 2] === apart
    ? { span: apart, counts: [1], start: last }
    : { span: 1, counts: weekCounts(days), start: last };
  const clock = { ...rule, position: position + days.indexOf(last) };
  if (!(rowsPerCycle(clock) > 0)) return null;
  const stray = days.filter((day, row) => slotOfDay(clock, day) !== slotAt(clock, position + row));
  return stray.length <= MAX_STRAY * length ? clock : null;
}

/** The position of the first of some dated rows: `counted`, if that puts their last on its date. */
export function positionByDate(clock: RowDays, time: TimeIndex, counted: number): number {
  if (!time.dated || !Number.isFinite(time.values.at(-1))) return counted;
  const days = wallDays(time), last = days.length - 1, slot = slotOfDay(clock, days[last]);
  const [first, next] = [slot, slot + 1].map((each) => firstPosition(clock, each));
  const slack = Math.floor(MAX_STRAY * (next - first));
  if (counted + last >= first - slack && counted + last < next + slack) return counted;
  const before = days.findLastIndex((day) => slotOfDay(clock, day) < slot);
  const within = before < 0
    ? Math.floor(modulo(days[last], 1) * (next - first) + 1e-6)
    : last - before - 1;
  return first + within - last;
}
