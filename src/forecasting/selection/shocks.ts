/** How the weights come through a shock: one in the past, and one in the latest rows. */
import { errorWeights, mean, median, proportions } from "../../numerics/mod.ts";
import { ROUNDING } from "./repeats.ts";

/** The errors that count half as much as the latest are this share of the backtest older. */
const HALF_LIFE = 1 / 3;
/** The best error from a start can be this many times the median by the series' ordinary swings. */
const MAX_ORDINARY_RATIO = 3;
/** A forecast has failed if its error is this many times the best one and the usual one together. */
const FAILURE_RATIO = 2;
/** Each failure divides a weight by the factor by which it went beyond that, to this power. */
const FAILURE_POWER = 8;
/** The weight that is lost so is shared out as the latest errors to the power of minus this. */
const LATEST_POWER = 6;
/** Latest errors below this share of the usual one are luck. */
const MIN_LATEST_ERROR = 0.1;
/** Fewer rows than these can stand still by rounding. */
const MIN_CALM_ROWS = 3;

/**
 * How much the errors from each start count. Later starts count for more. One from which even the
 * `best` model erred far more than usual counts for less, since a shock that no model could foresee
 * would otherwise outweigh all else, and make them look alike. `ages` descend.
 */
export function startWeights(ages: number[], best: number[]): number[] {
  const limit = MAX_ORDINARY_RATIO * median(best) + ROUNDING;
  return ages.map((age, at) => 2 ** (-age / ages[0] / HALF_LIFE) * Math.min(1, limit / best[at]));
}

/**
 * How much the last `count` rows moved, as a share of the least that as many ever did before they
 * grew so calm, and at most 1. A series that has stopped no longer excuses the usual error.
 */
export function relativeMovement(values: Float64Array, count: number): number {
  count = Math.max(count, MIN_CALM_ROWS);
  const movement = (end: number): number => {
    let sum = 0;
    for (let row = end - count; row < end; row++) sum += Math.abs(values[row] - values[row - 1]);
    return sum;
  };
  const latest = movement(values.length);
  let [end, least] = [values.length, Infinity];
  while (end > count && movement(end) <= latest) end--;
  for (; end > count; end--) least = Math.min(least, movement(end));
  return latest < least && least < Infinity ? latest / least : 1;
}

/** The forecasts from one of the latest starts, which are scored as far as the rows go. */
export interface LatestErrors {
  /** Each model's mean error. */
  errors: number[];
  /**
   * The leading model's median error over the whole horizon. Less than that is no failure, even in
   * the first steps of a smooth series, which say little of the later ones.
   */
  usual: number;
}

/**
 * The weights, after the models that failed from the latest starts have lost theirs, and the mean
 * share that was `lost`. It goes to those that did best there, whatever they did before: after a
 * fall to zero, persistence is right, though it never was. In ordinary times little or none moves.
 */
export function afterFailures(
  weights: Float64Array[],
  latest: LatestErrors[],
): { weights: Float64Array[]; lost: number } {
  if (latest.length === 0) return { weights, lost: 0 };
  const limits = latest.map(({ errors, usual }) =>
    FAILURE_RATIO * (Math.min(...errors) + usual) + ROUNDING
  );
  // The worst failure is forgiven, so that a holiday or a spike of two rows decides nothing.
  const excess = weights.map((_, model) =>
    latest.map(({ errors }, at) => Math.max(1, errors[model] / limits[at]))
      .sort((a, b) => b - a).slice(1).reduce((product, factor) => product * factor, 1)
  );
  const least = Math.min(...excess), kept = excess.map((own) => (least / own) ** FAILURE_POWER);
  const recent = weights.map((_, model) =>
    Math.exp(
      mean(latest.map(({ errors, usual }) => Math.log(errors[model] + MIN_LATEST_ERROR * usual))),
    )
  );
  const odds = proportions(
    errorWeights(recent, LATEST_POWER).map((share, model) => share * kept[model]),
  );
  const lost = weights[0].map((_, step) =>
    weights.reduce((sum, own, model) => sum + own[step] * (1 - kept[model]), 0)
  );
  return {
    weights: weights.map((own, model) =>
      own.map((weight, step) => weight * kept[model] + lost[step] * odds[model])
    ),
    lost: mean(lost),
  };
}
