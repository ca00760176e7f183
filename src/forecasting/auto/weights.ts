/** Turns the candidates' errors into a λ and a weight for each. */
import { mean } from "../../numerics/mod.ts";
import type { Trial } from "./trials.ts";

/** Of the values of λ whose errors are within this factor of the least, the largest is the safest. */
const TIE = 1.02;
/**
 * A weight goes as the error to the power of −CONFIDENCE·√n, for a backtest that holds n forecasts
 * end to end. So a short backtest gives a nearly even mean, which luck cannot mislead.
 */
const CONFIDENCE = 2;
const MOST_POWER = 30;
/** A model that never has this share of the greatest weight is not worth its place. */
const LEAST_SHARE = 0.03;
const MOST_MEMBERS = 16;
/** What a forecast costs once it has diverged, in standard deviations. */
const DIVERGED = 1e3;
/** Errors below this are rounding. */
const FLOOR = 1e-15;

/** The sum of the absolute errors at each step, and how many were summed. */
export interface StepErrors {
  sums: Float64Array;
  counts: Float64Array;
}

/** The errors of forecasts of `steps` steps, each divided by its column's scale. */
export function stepErrors(
  forecasts: Float64Array,
  truth: Float64Array,
  steps: number,
  scales: ArrayLike<number>,
): StepErrors {
  const [sums, counts] = [new Float64Array(steps), new Float64Array(steps)];
  for (let at = 0; at < truth.length;) {
    for (let step = 0; step < steps; step++) {
      for (let column = 0; column < scales.length; column++, at++) {
        if (Number.isNaN(truth[at])) continue;
        const error = Math.abs(forecasts[at] - truth[at]) / scales[column];
        sums[step] += error < DIVERGED ? error : DIVERGED;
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
    upTo[step] = FLOOR + sum / count;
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

/** A candidate with its λ, by position, and its mean errors up to each step. */
export interface Entry {
  trial: Trial;
  ridge: number;
  upTo: Float64Array;
}

/** A candidate's entry, from the errors of each of its λ. */
export function entryOf(trial: Trial, errors: Float64Array[]): Entry {
  const whole = errors.map((upTo) => upTo.at(-1)!);
  const ridge = whole.findLastIndex((error) => error <= TIE * Math.min(...whole));
  return { trial, ridge, upTo: errors[ridge] };
}

/** An entry with its share of each step's forecast. */
export interface Weighted extends Entry {
  weights: Float64Array;
}

/** The entries that are worth a place, the weightiest first. `rows` were backtested. */
export function weigh(entries: Entry[], rows: number): Weighted[] {
  const steps = entries[0].upTo.length;
  // A step is judged with those before it and a few after, as one alone is mostly noise.
  const spans = Array.from(
    { length: steps },
    (_, step) => Math.min(steps, Math.ceil(1.25 * step) + 3),
  );
  const least = spans.map((span) => Math.min(...entries.map(({ upTo }) => upTo[span - 1])));
  const weighted = entries.map((entry) => {
    const weights = Float64Array.from(spans, (span, step) => {
      const power = Math.min(MOST_POWER, CONFIDENCE * Math.sqrt(rows / span));
      return (least[step] / entry.upTo[span - 1]) ** power;
    });
    return { ...entry, weights };
  }).filter(({ weights }) => weights.some((weight) => weight >= LEAST_SHARE))
    .sort((a, b) => mean(b.weights) - mean(a.weights)).slice(0, MOST_MEMBERS);
  const totals = spans.map((_, step) =>
    weighted.reduce((sum, { weights }) => sum + weights[step], 0)
  );
  return weighted.map((entry) => (
    {
      ...entry,
      weights: entry.weights.map((weight, step) => weight / totals[step] || Number.MIN_VALUE),
    }
  ));
}
