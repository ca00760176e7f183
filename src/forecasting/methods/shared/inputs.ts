/** Takes out of a track what its members are not to forecast, and puts it back afterwards. */
import { finiteRange, mean } from "../../../numerics/mod.ts";
import { inputEffect, interpolated } from "../../../transforms/mod.ts";
import { heldDriver, type Track } from "../../panel.ts";
import { type Design, withoutGaps } from "./features.ts";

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

/**
 * Fits the drivers' effects to the first `known` rows, and removes them from the first `rows`. They
 * add to the series or multiply it, whichever is likelier.
 */
export function withoutInputs(
  { values, drivers, range }: Track,
  { seasons, adaptive }: Design,
  known: number,
  rows: number = known,
): WithoutInputs {
  const past = values.subarray(0, known);
  // Without a range, a track that was never negative stays so.
  const [least, most] = range ?? [past.some((value) => value < 0) ? -Infinity : 0, Infinity];
  let apply = (value: number, _row: number, _sign: number): number => value;
  if (drivers.length > 0 && withoutGaps(past).length > drivers.length + 4) {
    const [bridged, held] = [interpolated(past, seasons), drivers.map(heldDriver)];
    const added = inputEffect(bridged, held, seasons);
    const logs = bridged.map(Math.log);
    const multiplied = logs.every(Number.isFinite) && inputEffect(logs, held, seasons);
    apply = multiplied && multiplied.error * Math.exp(mean(logs)) < added.error
      ? (value, row, sign) => value * Math.exp(sign * multiplied.effect[row])
      : (value, row, sign) => value + sign * added.effect[row];
  }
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
