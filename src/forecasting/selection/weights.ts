/** Turns the variants' errors into a λ and a weight for each. */
import { errorWeights, mean } from "../../numerics/mod.ts";
import type { Task } from "./task.ts";

/** Of the values of λ whose errors are within this factor of the least, the largest is the safest. */
const RIDGE_TOLERANCE = 1.005;
/**
 * A weight goes as the error to the power of −CONFIDENCE·√n, for a backtest that holds n forecasts
 * end to end. So a short backtest gives a nearly even mean, which luck cannot mislead.
 */
const CONFIDENCE = 2;
const MAX_POWER = 30;
/** On so many rows, `revertingPrior` is a half. */
const ROWS_TO_TRUST = 100;
/** The share by which two errors may differ by chance, in a backtest of one forecast. */
const CHANCE = 0.5;
/** A model that never has this share of the greatest weight is not worth its place. */
const MIN_SHARE = 0.03;
/** The same for one that burdens every snapshot and export of the result. */
const MIN_COSTLY_SHARE = 0.5;
const MAX_MEMBERS = 12;
/** What a forecast costs once it has diverged, in standard deviations. */
const MAX_ERROR = 1e3;
/** Errors below this are rounding. */
const MIN_ERROR = 1e-15;

/** The sum of the absolute or the squared errors at each step, and how many were summed. */
export interface StepErrors {
  sums: Float64Array;
  counts: Float64Array;
  areSquared: boolean;
  /** The mean or RMS error of each forecast. */
  byStart: number[];
}

const average = (sum: number, count: number, areSquared: boolean): number =>
  MIN_ERROR + (areSquared ? Math.sqrt(sum / (count || 1)) : sum / (count || 1));

/**
 * The errors of forecasts over their columns' scales, each counted as `weights` says. Squares reward
 * the mean, and not the median.
 */
export function stepErrors(
  forecasts: Float64Array,
  truth: Float64Array,
  { plan: { steps }, point }: Pick<Task, "plan" | "point">,
  scales: ArrayLike<number>,
  weights?: number[],
): StepErrors {
  const areSquared = point === "mean", byStart: number[] = [];
  const [sums, counts] = [new Float64Array(steps), new Float64Array(steps)];
  for (let at = 0; at < truth.length;) {
    const weight = weights?.[byStart.length] ?? 1;
    let sum = 0, count = 0;
    for (let step = 0; step < steps; step++) {
      for (let column = 0; column < scales.length; column++, at++) {
        if (Number.isNaN(truth[at])) continue;
        const error = Math.abs(forecasts[at] - truth[at]) / scales[column];
        const limited = error < MAX_ERROR ? error : MAX_ERROR;
        const loss = areSquared ? limited * limited : limited;
        sums[step] += weight * loss;
        counts[step] += weight;
        sum += loss;
        count++;
      }
    }
    byStart.push(average(sum, count, areSquared));
  }
  return { sums, counts, areSquared, byStart };
}

/** For each step, the mean or RMS error up to it over all of `blocks`. */
export function meanErrorsUpTo(blocks: StepErrors[]): Float64Array {
  const upTo = new Float64Array(blocks[0].sums.length);
  for (let step = 0, sum = 0, count = 0; step < upTo.length; step++) {
    for (let block = 0; block < blocks.length; block++) {
      sum += blocks[block].sums[step];
      count += blocks[block].counts[step];
    }
    upTo[step] = average(sum, count, blocks[0].areSquared);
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
 * The factor by which chance can set two errors apart, in a backtest of `rows` rows. Its forecasts
 * overlap, so only those that fit in it end to end count.
 */
export const chanceRatio = (rows: number, steps: number): number =>
  1 + CHANCE / Math.sqrt(rows / steps);

/**
 * The prior of a model that does not follow the level, but returns to the values that it was fitted
 * to. Few rows cannot show that a series will, though one of many such models does well by luck.
 */
export const revertingPrior = (rows: number): number => rows / (rows + ROWS_TO_TRUST);

/** Each model's share of each step, from its mean errors and its prior. `rows` were backtested. */
export function stepWeights(
  errors: Float64Array[],
  priors: number[],
  rows: number,
): Float64Array[] {
  const steps = errors[0].length;
  const weights = errors.map(() => new Float64Array(steps));
  for (let step = 0; step < steps; step++) {
    // A step is judged with those before it and a few after, as one alone is mostly noise.
    const span = Math.min(steps, Math.ceil(1.25 * step) + 3);
    const power = Math.min(MAX_POWER, CONFIDENCE * Math.sqrt(rows / span));
    errorWeights(errors.map((upTo) => upTo[span - 1]), power)
      .forEach((weight, at) => weights[at][step] = priors[at] * weight);
  }
  return normalized(weights);
}

/** The weights, scaled so that those of each step add up to 1. None is 0, as members can drop out. */
function normalized(weights: Float64Array[]): Float64Array[] {
  const totals = weights[0].map((_, step) => weights.reduce((sum, own) => sum + own[step], 0));
  return weights.map((own) => own.map((weight, step) => weight / totals[step] || Number.MIN_VALUE));
}

/** The models that are worth a place, the weightiest first, with the others' shares among them. */
export function worthwhile<Member extends { weights: Float64Array }>(
  members: Member[],
  isCostly: (member: Member) => unknown,
): Member[] {
  const greatest = members[0].weights.map((_, step) =>
    members.reduce((most, { weights }) => Math.max(most, weights[step]), 0)
  );
  const kept = members.filter((member) => {
    const share = isCostly(member) ? MIN_COSTLY_SHARE : MIN_SHARE;
    return member.weights.some((weight, step) => weight >= share * greatest[step]);
  }).sort((a, b) => mean(b.weights) - mean(a.weights)).slice(0, MAX_MEMBERS);
  return normalized(kept.map(({ weights }) => weights))
    .map((weights, at) => ({ ...kept[at], weights }));
}
