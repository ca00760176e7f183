/** From errors to the quantiles of intervals, for one series and for a panel. */
import { CALIBRATED_SHARES, quantileAt, SIGNED_LEVELS } from "../models/mod.ts";
import { sortedQuantile } from "../numerics/mod.ts";

/**
 * The independent errors at which each thing that they show is half believed. Their median wanders
 * with every slow change of the series, so it takes the most.
 */
const PRIOR_ERRORS = { skew: 10, tails: 20, median: 30 };

/** The quantile of the magnitude of a logistic error whose mean magnitude is 1. */
const priorQuantile = (share: number): number => Math.log((1 + share) / (1 - share)) / Math.log(4);

/**
 * The quantiles of |Z| at `CALIBRATED_SHARES`, from errors that have been divided by their expected
 * size. The fewer of them are `independent`, the more a logistic law of mean `size` counts.
 */
function magnitudeQuantiles(
  ratios: ArrayLike<number>,
  independent: number,
  size = 1,
): Float64Array {
  const trust = ratios.length ? independent / (independent + PRIOR_ERRORS.tails) : 0;
  const sorted = Float64Array.from(ratios).sort();
  return Float64Array.from(
    CALIBRATED_SHARES,
    (share) =>
      share &&
      trust * (sortedQuantile(sorted, share) || 0) + (1 - trust) * size * priorQuantile(share),
  );
}

/**
 * The quantiles of Z at `SIGNED_LEVELS`, from errors (truth − forecast) over their expected size.
 * The fewer of them are `independent`, the nearer Z is to a symmetric law about 0, and then to a
 * logistic one of mean magnitude `size`. Every interval holds the forecast, unless that is a mean.
 */
export function signedQuantiles(
  ratios: ArrayLike<number>,
  independent: number,
  size = 1,
  point: "median" | "mean" = "median",
): Float64Array {
  const sorted = Float64Array.from(ratios).sort(), median = sortedQuantile(sorted, 0.5) || 0;
  const symmetric = { quantiles: magnitudeQuantiles(sorted.map(Math.abs), independent, size) };
  const trust = (prior: number): number => sorted.length && independent / (independent + prior);
  return Float64Array.from(SIGNED_LEVELS, (level) => {
    const own = (sortedQuantile(sorted, (1 + level / 100) / 2) || 0) - median;
    const even = quantileAt(symmetric, level);
    const quantile = even + trust(PRIOR_ERRORS.skew) * (own - even) +
      trust(PRIOR_ERRORS.median) * median;
    return point === "mean" || quantile * level > 0 ? quantile : 0;
  });
}
