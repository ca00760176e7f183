/** Takes out of a track what its members are not to forecast, and puts it back afterwards. */
import { finiteRange, mean } from "../../../numerics/mod.ts";
import { knownValues } from "../../../series/mod.ts";
import { inputEffect, interpolated } from "../../../transforms/mod.ts";
import { heldDriver, type Track } from "../../panel.ts";
import { withDate, withoutDate } from "./calendar.ts";
import { type Effect, type KnownTrack, trackEffect } from "./effects.ts";
import type { Design } from "./features.ts";

/** Beside an offset of so many times a series' range, its changes would pass for rounding. */
const MAX_OFFSET = 1e4;
/** Such a series is moved to this many times its range. */
const USUAL_OFFSET = 20;

/** What to take from every value of a series that barely moves for its size, and else 0. */
function excessOffset(values: Float64Array): number {
  const [least, most] = finiteRange(values), range = most - least;
  return range > 0 && Math.abs(least) > MAX_OFFSET * range ? least - USUAL_OFFSET * range : 0;
}

/** The first rows of a track as they would have been with every driver at its mean. */
export interface WithoutInputs {
  values: Float64Array;
  /** Turns a forecast of those rows into one of the track, held to its range. */
  restore(forecast: Float64Array): Float64Array;
  /** The inverse of `restore`, for the values that followed. */
  remove(later: Float64Array): Float64Array;
}

/** The effects in a model without shared ones: they add or multiply, whichever is likelier. */
function regressionEffect({ track, known }: KnownTrack, seasons: readonly number[]): Effect {
  const past = track.values.subarray(0, known), drivers = track.drivers.map(heldDriver);
  if (drivers.length === 0 || knownValues(past).length <= drivers.length + 4) {
    return (value) => value;
  }
  const bridged = interpolated(past, seasons), logs = bridged.map(Math.log);
  const added = inputEffect(bridged, drivers, seasons);
  const multiplied = logs.every(Number.isFinite) && inputEffect(logs, drivers, seasons);
  return multiplied && multiplied.error * Math.exp(mean(logs)) < added.error
    ? (value, row, sign) => value * Math.exp(sign * multiplied.effect[row])
    : (value, row, sign) => value + sign * added.effect[row];
}

/** Fits the drivers' effects to the first `known` rows, and removes them from the first `rows`. */
export function withoutInputs(
  track: Track,
  design: Design,
  known: number,
  rows: number = known,
): WithoutInputs {
  if (track.calendar) return withoutDates(track, design, known, rows);
  const { seasons, adaptive } = design;
  const { values, drivers, range } = track, past = values.subarray(0, known);
  // Without a range, a track that was never negative stays so.
  const [least, most] = range ?? [past.some((value) => value < 0) ? -Infinity : 0, Infinity];
  // A series may lack some of the words of an input, and so have fewer columns than the others.
  const apply = adaptive?.effects?.centres.length === drivers.length
    ? trackEffect({ track, known }, adaptive.effects, seasons)
    : regressionEffect({ track, known }, seasons);
  const first = values.subarray(0, rows), offset = adaptive ? excessOffset(past) : 0;
  const forward = (value: number, row: number): number => apply(value, row, -1) - offset;
  return {
    values: drivers.length > 0 || offset ? first.map(forward) : first,
    restore: (forecast) =>
      forecast.map((value, step) =>
        Math.min(most, Math.max(least, apply(value + offset, rows + step, 1)))
      ),
    remove: (later) => later.map((value, step) => forward(value, rows + step)),
  };
}

/** The same for a track with effects of dates, which come off first. */
function withoutDates(track: Track, design: Design, known: number, rows: number): WithoutInputs {
  const { calendar: _, range, ...rest } = track, [least, most] = range ?? [-Infinity, Infinity];
  const values = track.values.map((value, row) => withoutDate(track, value, row));
  const plain = withoutInputs({ ...rest, values }, design, known, rows);
  const floor = range || track.values.subarray(0, known).some((value) => value < 0) ? least : 0;
  return {
    values: plain.values,
    restore: (forecast) =>
      plain.restore(forecast).map((value, step) =>
        Math.min(most, Math.max(floor, withDate(track, value, rows + step)))
      ),
    remove: (later) =>
      plain.remove(later.map((value, step) => withoutDate(track, value, rows + step))),
  };
}
