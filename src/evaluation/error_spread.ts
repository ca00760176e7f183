/** How the size of one column's errors grows with the step. */
import { median } from "../numerics/mod.ts";

/** A step's spread is pooled over the steps from this factor before it to this factor after. */
const POOLING = 1.5;
/** The series' own changes count for so many independent errors. */
const PRIOR_ERRORS = 20;
/** They count half as much once the log of their ratio to the errors is this far from 0. */
const MAX_DISAGREEMENT = 3;
/** The changes that are averaged for one step, at most. */
const MAX_CHANGES = 400;
/** A bound that every precision can hold. */
const MAX_GROWTH = 1e30;

/** Up to `most` places below `count`. Unlike a stride, the golden ratio keeps step with no season. */
export function evenSample(count: number, most: number): Int32Array {
  return new Int32Array(Math.max(0, Math.min(count, most)))
    .map((_, at) => count <= most ? at : at * (Math.sqrt(5) - 1) / 2 % 1 * count);
}

/** The nearest values that never fall, by weighted least squares (isotonic regression). */
function increasing(values: Float64Array, weights?: Float64Array): Float64Array {
  const runs: { first: number; value: number; weight: number }[] = [];
  values.forEach((value, first) => {
    let weight = weights?.[first] ?? 1;
    while (runs.length && runs.at(-1)!.value >= value) {
      const before = runs.pop()!;
      value = before.value + (value - before.value) * (weight / (weight + before.weight) || 0);
      [first, weight] = [before.first, weight + before.weight];
    }
    runs.push({ first, value, weight });
  });
  const result = new Float64Array(values.length);
  runs.forEach(({ first, value }, at) => result.fill(value, first, runs[at + 1]?.first));
  return result;
}

/** The mean magnitude of `errors` near each of `count` steps. A forecast grows no surer with time. */
export function spreadByStep(errors: Float64Array, steps: Int32Array, count: number): Float64Array {
  const [sums, counts] = [new Float64Array(count + 1), new Float64Array(count + 1)];
  for (let at = 0; at < errors.length; at++) {
    sums[steps[at] + 1] += Math.abs(errors[at]);
    counts[steps[at] + 1]++;
  }
  const weights = counts.slice(1);
  for (let step = 0; step < count; step++) {
    sums[step + 1] += sums[step];
    counts[step + 1] += counts[step];
  }
  const means = weights.map((_, step) => {
    const from = Math.ceil((step + 1) / POOLING) - 1;
    const to = Math.min(count, Math.floor((step + 1) * POOLING));
    return (sums[to] - sums[from]) / (counts[to] - counts[from]) || 0;
  });
  return increasing(means, weights);
}

/** A column's values, and what an error near each is divided by. NaN is passed over. */
export interface OwnRows {
  values: Float64Array;
  sizes: Float64Array;
  /** The first row whose changes count. */
  from: number;
  /** The longest season, in whole rows; or 1. */
  season: number;
}

/**
 * The mean change over `lag` rows, less half of the drift; or over whole seasons, if that is less.
 * It is the error of a naive forecast, which many more rows can measure than a backtest has.
 */
function ownChange({ values, sizes, from, season }: OwnRows, lag: number): number {
  const drift = (values.at(-1)! - values[from]) / (values.length - from) || 0;
  const reach = Math.max(1, Math.floor(values.length / 2));
  const over = (rows: number): number => {
    const first = Math.max(rows, from), moves: number[] = [];
    let [sum, count] = [0, 0];
    for (const at of evenSample(values.length - first, MAX_CHANGES)) {
      const [row, before] = [first + at, first + at - rows], change = values[row] - values[before];
      if (Number.isNaN(change)) continue;
      const size = 2 * Math.abs(change - rows * drift / 2) / (sizes[row] + sizes[before]);
      if (change !== 0) moves.push(size);
      sum += size;
      count++;
    }
    // A shock would otherwise pass for the usual change.
    return Math.min(sum / count, 2 * median(moves) || Infinity) || 0;
  };
  // Further than the rows can show, it grows as a random walk does.
  if (lag > reach) return over(reach) * Math.sqrt(lag / reach);
  const whole = Math.ceil(lag / season) * season;
  return whole > lag && whole <= reach ? Math.min(over(lag), over(whole)) : over(lag);
}

/** `spread`, from a backtest of `rows` rows, drawn towards the series' own changes. */
export function withPrior(spread: Float64Array, rows: number, own: OwnRows): Float64Array {
  const changes = increasing(spread.map((_, step) => ownChange(own, step + 1)));
  return increasing(spread.map((size, step) => {
    const independent = Math.max(0, rows - step) / Math.sqrt(step + 1);
    const gap = Math.log(changes[step] / size);
    const pull = PRIOR_ERRORS / (PRIOR_ERRORS + independent) / (1 + (gap / MAX_DISAGREEMENT) ** 2);
    return Number.isFinite(gap) ? size * Math.exp(pull * gap) : size;
  }));
}

/**
 * The power of the step with which `spread` goes on, up to about `steps`, and the most that it grows
 * in all. It grows as the series' own changes do, and faster only while it is below them. It stops
 * where the mean would do as well, whose errors are 1/√2 of the changes over any long time.
 */
export function laterGrowth(
  spread: Float64Array,
  steps: number,
  own: OwnRows,
): { growth: number; maxGrowth: number } {
  const [known, last] = [spread.length, spread.at(-1)!];
  const [half, far] = [Math.ceil(known / 2), Math.max(steps, 4 * known)];
  const power = (ratio: number, stretch: number): number => Math.log(ratio) / Math.log(stretch);
  const lately = known > 1 ? power(last / spread[half - 1], known / half) : 1;
  const [near, distant] = [ownChange(own, known), ownChange(own, far)];
  const catchingUp = Math.min(lately, power(distant / last, far / known));
  let largest = distant;
  for (let lag = far; lag <= own.values.length / 2; lag *= 2) {
    largest = Math.max(largest, ownChange(own, lag));
  }
  const limits = [1, distant / near, largest / Math.SQRT2 / last];
  return {
    growth: Math.min(1, Math.max(0, power(distant / near, far / known) || 0, catchingUp || 0)),
    maxGrowth: Math.min(MAX_GROWTH, Math.max(...limits.filter(Number.isFinite))),
  };
}
