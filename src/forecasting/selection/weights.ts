/** Turns the variants' errors into a λ and a weight for each. */
import { errorWeights, mean } from "../../numerics/mod.ts";

/** Of the values of λ whose errors are within this factor of the least, the largest is the safest. */
const RIDGE_TOLERANCE = 1.02;
/**
 * A weight goes as the error to the power of −CONFIDENCE·√n, for a backtest that holds n forecasts
 * end to end. So a short backtest gives a nearly even mean, which luck cannot mislead.
 */
const CONFIDENCE = 2;
const MAX_POWER = 30;
/** A model that never has this share of the greatest weight is not worth its place. */
const MIN_SHARE = 0.03;
/** The same for one that burdens every snapshot and export of the result. */
const MIN_COSTLY_SHARE = 0.5;
const MAX_MEMBERS = 16;
/** What a forecast costs once it has diverged, in standard deviations. */
const MAX_ERROR = 1e3;
/** Errors below this are rounding. */
const MIN_ERROR = 1e-15;

/** The sum of the absolute errors at each step, and how many were summed. */
export interface StepErrors {
  sums: Float64Array;
  counts: Float64Array;
}

/** The errors of forecasts of `steps` steps, in all columns or `only` one, over their scales. */
export function stepErrors(
  forecasts: Float64Array,
  truth: Float64Array,
  steps: number,
  scales: ArrayLike<number>,
  only?: number,
): StepErrors {
  const [sums, counts] = [new Float64Array(steps), new Float64Array(steps)];
  for (let at = 0; at < truth.length;) {
    for (let step = 0; step < steps; step++) {
      for (let column = 0; column < scales.length; column++, at++) {
        if (Number.isNaN(truth[at]) || column !== (only ?? column)) continue;
        const error = Math.abs(forecasts[at] - truth[at]) / scales[column];
        sums[step] += error < MAX_ERROR ? error : MAX_ERROR;
        counts[step]++;
      }
    }
  }
  return { sums, counts };
}

/** For each step, the mean error up to it over all of `blocks`. */
export function meanErrorsUpTo(blocks: StepErrors[]): Float64Array {
  const upTo = new Float64Array(blocks[0].sums.length);
  for (let step = 0, sum = 0, count = 0; step < upTo.length; step++) {
    for (let block = 0; block < blocks.length; block++) {
      sum += blocks[block].sums[step];
      count += blocks[block].counts[step];
    }
    upTo[step] = MIN_ERROR + sum / (count || 1);
  }
  return upTo;
}

/**
 * The geometric mean of the mean errors over 1, 2, 4, … steps. On chaos, where every forecast is
 * lost in the end, it still tells which lasts longest.
 */
export function overallError(upTo: Float64Array): number {
  const spans = Array.from({ length: Math.ceil(Math.log2(upTo.length)) + 1 }, (_, at) => 2 ** at);
  return Math.exp(mean(spans.map((span) => Math.log(upTo[Math.min(span, upTo.length) - 1]))));
}

/** The position of the λ to use, from the mean errors of each. */
export function bestRidge(errors: Float64Array[]): number {
  const whole = errors.map((upTo) => upTo.at(-1)!);
  return whole.findLastIndex((error) => error <= RIDGE_TOLERANCE * Math.min(...whole));
}

/**
 * The scores that are worth a place, each with its share of each step's forecast, and the
 * weightiest first. `rows` were backtested.
 */
export function weigh<Score extends { upTo: Float64Array }>(
  scores: Score[],
  rows: number,
  isCostly: (score: Score) => unknown,
): (Score & { weights: Float64Array })[] {
  if (scores.length === 0) return [];
  const steps = scores[0].upTo.length;
  // A step is judged with those before it and a few after, as one alone is mostly noise.
  const spans = Array.from(
    { length: steps },
    (_, step) => Math.min(steps, Math.ceil(1.25 * step) + 3),
  );
  const shares = spans.map((span) =>
    errorWeights(
      scores.map(({ upTo }) => upTo[span - 1]),
      Math.min(MAX_POWER, CONFIDENCE * Math.sqrt(rows / span)),
    )
  );
  const greatest = shares.map((each) => Math.max(...each));
  const weighted = scores.map((score, at) => (
    { ...score, weights: Float64Array.from(shares, (each, step) => each[at] / greatest[step]) }
  )).filter((each) => Math.max(...each.weights) >= (isCostly(each) ? MIN_COSTLY_SHARE : MIN_SHARE))
    .sort((a, b) => mean(b.weights) - mean(a.weights)).slice(0, MAX_MEMBERS);
  const totals = spans.map((_, step) =>
    weighted.reduce((sum, { weights }) => sum + weights[step], 0)
  );
  return weighted.map((score) => (
    {
      ...score,
      weights: score.weights.map((weight, step) => weight / totals[step] || Number.MIN_VALUE),
    }
  ));
}
