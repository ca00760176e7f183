/** A series' own recent errors, which tell how far each member can be trusted on it. */
import { mean, median } from "../../../numerics/mod.ts";
import type { Design } from "./features.ts";

/** Every member's forecast from an earlier row of a series, and the rows that followed. */
export interface OwnBacktest {
  /** The rows before it. */
  rows: number;
  forecasts: Float64Array[];
  truth: Float64Array;
}

/** Own backtests start so many horizons before the end, latest first. */
export const OWN_ORIGINS = [0.25, 0.5, 1.5, 3];
/** A member's weight on a series falls with this power of its error there. */
const SHARPNESS = 3;

/**
 * The factor on the weight of each of `count` members, at most 1. Any that have no forecasts get
 * the median of the others'. One more error, of the size `unit`, keeps a lucky few from deciding.
 * The backtests' errors have a geometric mean, so that one across a shock cannot drown the others.
 */
export function memberOdds(
  backtests: OwnBacktest[],
  count: number,
  unit: number,
  point: Design["point"],
): Float64Array {
  const odds = new Float64Array(count).fill(1);
  if (backtests.length === 0 || !(unit > 0)) return odds;
  const logs = backtests[0].forecasts.map((_, member) =>
    mean(backtests.map(({ forecasts, truth }) => {
      let sum = 1;
      for (let step = 0; step < truth.length; step++) {
        const error = Math.abs(forecasts[member][step] - truth[step]) / unit || 0;
        sum += point ? error * error : error;
      }
      return Math.log(sum) / (point ? 2 : 1);
    }))
  );
  const least = Math.min(...logs), own = logs.map((log) => Math.exp(SHARPNESS * (least - log)));
  odds.fill(median(own)).set(own);
  return odds;
}

/** The weights on one series: the panel's times the series' `odds`, summing to 1. */
export function ownWeights(weights: ArrayLike<number>, odds: Float64Array): Float64Array {
  const own = odds.map((factor, at) => factor * weights[at]);
  const total = own.reduce((sum, each) => sum + each);
  return total > 0 ? own.map((each) => each / total) : Float64Array.from(weights);
}

/** Σ weight × forecast, leaving out those of no weight. */
export function weightedSum(forecasts: Float64Array[], weights: ArrayLike<number>): Float64Array {
  const sum = new Float64Array(forecasts[0].length);
  forecasts.forEach((forecast, at) => {
    if (weights[at] === 0) return;
    for (let step = 0; step < sum.length; step++) sum[step] += weights[at] * forecast[step];
  });
  return sum;
}
