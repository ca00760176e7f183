/** How far apart rows are. */
import { differences } from "../../numerics/mod.ts";

/** How far a step may be from a whole number of usual steps, as rounded times and jitter are. */
export const TOLERANCE = 0.15;

/** The lower median, of at most some ten thousand values from all over. */
export function median(values: Float64Array): number {
  const stride = Math.ceil(values.length / 10_007) || 1;
  const sample = new Float64Array(Math.ceil(values.length / stride))
    .map((_, at) => values[at * stride]).sort();
  return sample[(sample.length - 1) >> 1];
}

/** The share of `values` for which `holds`. */
export function shareOf(values: Float64Array, holds: (value: number) => boolean): number {
  return values.reduce((count, value) => count + Number(holds(value)), 0) / values.length;
}

/** Whether each value is above the one before. */
export const rises = (values: Float64Array): boolean =>
  values.every((value, at) => at === 0 || value > values[at - 1]);

/** Whether nearly every step goes the same way. */
export function isOrdered(values: Float64Array): boolean {
  const steps = differences(values);
  return Math.max(shareOf(steps, (step) => step > 0), shareOf(steps, (step) => step < 0)) >= 0.8;
}

/** How many steps between `ticks` differ from the usual one by more than `tolerance` of it. */
export function countOdd(ticks: Float64Array, tolerance = 1e-6): number {
  const steps = differences(ticks);
  const usual = median(steps);
  return steps.reduce(
    (count, step) => count + Number(!(Math.abs(step / usual - 1) <= tolerance)),
    0,
  );
}

/** The different finite values, rising. */
export function distinct(values: Float64Array): Float64Array {
  if (rises(values) && values.every(Number.isFinite)) return values;
  return values.toSorted()
    .filter((value, at, all) => Number.isFinite(value) && value !== all[at - 1]);
}
