/** The arithmetic mean. */
export function mean(values: Float64Array | number[]): number {
  let sum = 0;
  // An iterator that meets both kinds of array is several times slower.
  for (let at = 0; at < values.length; at++) sum += values[at];
  return sum / values.length;
}

/** The value below which `share` of the values lie, interpolated linearly. NaN for no values. */
export function quantile(values: ArrayLike<number>, share: number): number {
  return sortedQuantile(Float64Array.from(values).sort(), share);
}

/** The same for values that already ascend. */
export function sortedQuantile(sorted: Float64Array, share: number): number {
  const position = (sorted.length - 1) * share;
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  if (below === above || above === Infinity) return above ?? NaN;
  return below + (above - below) * (position % 1);
}

/** The middle value, or the mean of the two middle ones. NaN for no values. */
export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

/** The change from each value to the next. */
export function differences(values: Float64Array): Float64Array {
  const changes = new Float64Array(Math.max(0, values.length - 1));
  for (let at = 0; at < changes.length; at++) changes[at] = values[at + 1] - values[at];
  return changes;
}

/** The least and greatest finite value; [Infinity, −Infinity] when there is none. */
export function finiteRange(values: Iterable<number>): [number, number] {
  let [least, greatest] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    if (value < least) least = value;
    if (value > greatest) greatest = value;
  }
  return [least, greatest];
}

/** The least-squares line through `values`, whose positions count from 0. */
export function fitLine(values: Float64Array): { intercept: number; slope: number } {
  const [count, level] = [values.length, mean(values)];
  const middle = (count - 1) / 2;
  let sum = 0;
  for (let at = 0; at < count; at++) sum += (at - middle) * (values[at] - level);
  const slope = count > 1 ? 12 * sum / (count * (count ** 2 - 1)) : 0;
  return { intercept: level - slope * middle, slope };
}

/** Each value over the sum of all. */
export function proportions<Values extends Float64Array | number[]>(values: Values): Values {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at];
  return values.map((value) => value / total) as Values;
}

/**
 * Shares that sum to 1 and go as error^−power. With absolute errors over n independent rows, a power
 * of n gives the likelihoods under Laplace's distribution.
 */
export function errorWeights(errors: readonly number[], power: number): number[] {
  const least = Math.min(...errors);
  return proportions(errors.map((error) => error > least ? (least / error) ** power : 1));
}

/** The share of a standard normal law within ±`z`, to 2.5e-5 (Abramowitz and Stegun, 7.1.25). */
export function normalCoverage(z: number): number {
  const t = 1 / (1 + 0.47047 * Math.abs(z) / Math.SQRT2);
  return 1 - t * (0.3480242 + t * (-0.0958798 + t * 0.7478556)) * Math.exp(-z * z / 2);
}

/** The root mean square. */
export function rms(values: Float64Array): number {
  return Math.sqrt(mean(values.map((value) => value * value)));
}

/** The mean absolute change over `lag` rows. NaN is passed over, and is the result if no change is known. */
export function meanChange(values: Float64Array, lag: number): number {
  let sum = 0, count = 0;
  for (let row = lag; row < values.length; row++) {
    const change = Math.abs(values[row] - values[row - lag]);
    if (Number.isNaN(change)) continue;
    sum += change;
    count++;
  }
  return sum / count;
}
