/** When the rows of a continuous-time call happen. */
import {
  type Calendar,
  calendarAfter,
  calendarOf,
  finiteSeries,
  type Series,
  type SeriesLike,
  timeLabels,
  timesFrom,
} from "../../series/mod.ts";
import { checkPositive, CisternError } from "../../support/mod.ts";
import type { Rows, Timeline } from "../engine/runner.ts";
import { allocateTable } from "../options/limits.ts";
import type { BoundModel } from "../structure/core.ts";
import type { ModelState } from "../structure/state.ts";

/** What the calls of a `ContinuousESN` also take. */
export interface TimeOptions {
  /** The time of each row given, then of each row to forecast, strictly increasing. */
  times?: SeriesLike;
  /** The interval between rows that have no time. Default: the median one in training. */
  dt?: number;
}

/** `times` as a checked, strictly increasing list. */
export function increasingTimes(times: SeriesLike): Float64Array {
  const { data, dims } = finiteSeries(times, "times");
  if (dims !== 1) throw new CisternError(`times must be a single column, got ${dims} columns`);
  const at = data.findIndex((time, row) => row > 0 && time <= data[row - 1]);
  if (at < 0) return data;
  throw new CisternError(
    `times must increase, but times[${at}] = ${data[at]} follows times[${at - 1}] = ${
      data[at - 1]
    }`,
  );
}

/** How many rows a timeline covers. `times` must reach `least`, and go no further than `most`. */
export interface Extent {
  count: number;
  least?: number;
  most?: number;
}

/** The timeline of rows that follow time `last`, or of the very first rows when that is null. */
export function makeTimeline(
  options: TimeOptions,
  { count, least = count, most = count }: Extent,
  last: number | null,
  usualDt: number,
): Timeline {
  const dt = options.dt === undefined ? usualDt : checkPositive("dt", options.dt);
  const given = options.times === undefined ? new Float64Array() : increasingTimes(options.times);
  if (options.times !== undefined && (given.length < least || given.length > most)) {
    const wanted = least === most ? least : `from ${least} to ${most}`;
    throw new CisternError(
      `times must have ${wanted} values, one for each row, got ${given.length}`,
    );
  }
  if (last !== null && given[0] <= last) {
    throw new CisternError(
      `times must increase, but times[0] = ${given[0]} follows the last row seen, at ${last}. ` +
        "Call reset() to start again.",
    );
  }
  const times = allocateTable("A list of times", count, 1);
  const gaps = new Float64Array(count);
  for (let row = 0, previous = last; row < count; previous = times[row++]) {
    const timed = row < given.length;
    times[row] = timed ? given[row] : previous === null ? 0 : previous + dt;
    gaps[row] = timed && previous !== null ? given[row] - previous : dt;
  }
  return { times, gaps };
}

/** The median interval between the rows of some timelines. */
export function medianGap(timelines: Timeline[]): number {
  const gaps = Float64Array.from(timelines.flatMap(({ gaps }) => [...gaps.subarray(1)])).sort();
  return gaps[gaps.length >> 1] ?? timelines[0].gaps[0];
}

/** The part of a timeline from row `from` up to `to`, without copying. */
export function sliceTimeline(
  timeline: Timeline | null,
  from: number,
  to: number,
): Timeline | null {
  return timeline &&
    { times: timeline.times.subarray(from, to), gaps: timeline.gaps.subarray(from, to) };
}

/** The timeline of the rows that follow a model's state; null in discrete time. */
export function timelineAfter(
  { structure: { dt }, state }: Omit<BoundModel, "settings">,
  options: TimeOptions,
  extent: Extent,
): Timeline | null {
  return dt === null ? null : makeTimeline(options, extent, state.clock?.time ?? null, dt);
}

/** The times of `lead` alone, from those of a call that goes on to run free. */
export function leadTimes({ times, dt }: TimeOptions, lead: Series): TimeOptions {
  return { dt, times: times && increasingTimes(times).subarray(0, lead.steps) };
}

/** `series` ready to be fed to a model where it stands. */
export function rowsAfter(model: BoundModel, series: Series, options: TimeOptions): Rows {
  const count = series.steps;
  return { values: series.data, count, timeline: timelineAfter(model, options, { count }) };
}

/** Where time stands after `rows`. Rows without times of their own go on from where it stood. */
export function calendarThrough(
  before: Calendar | undefined,
  rows: Series | null,
): Calendar | undefined {
  if (!rows?.steps) return before;
  if (rows.time) return rows.time.values.every(Number.isFinite) ? calendarOf(rows.time) : undefined;
  return before && calendarAfter(before, rows.steps);
}

/** If `rows` begin a step or more from the calendar's next row, a clause that says so. */
export function notNextRow(calendar: Calendar | undefined, rows: Series): string | null {
  if (!calendar || !rows.time || rows.steps === 0) return null;
  const coming = timesFrom(calendar, 2), [next, after] = coming.values;
  if (!(Math.abs(rows.time.values[0] - next) >= after - next)) return null;
  return `begins at ${timeLabels(rows.slice(0, 1).time!)[0]}, but the model's next row is at ` +
    timeLabels(coming)[0];
}

/** `state` with a calendar, if there is one. */
export function dated(state: ModelState, calendar: Calendar | undefined): ModelState {
  return calendar ? { ...state, calendar } : state;
}
