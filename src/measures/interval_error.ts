import { z } from "../deps/zod.ts";
import { mean } from "../numerics/mod.ts";
import type { SeriesLike } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { checkOptions, rule } from "../support/options.ts";
import { compare, meanByRow } from "./comparison.ts";

/** Options of {@link pinballLoss} and {@link pinballLossOverTime}. */
export interface PinballOptions {
  /** The quantile that the prediction stands for, between 0 and 1. Default 0.5. */
  quantile?: number;
}

const openShare = z.number(rule("a number between 0 and 1")).gt(0).lt(1);

/** The two ends of a prediction interval, each with the rows and columns of the forecast. */
export interface IntervalLike {
  /** The lower end. */
  lower: SeriesLike;
  /** The upper end. */
  upper: SeriesLike;
}

/** For each row, the mean over columns of the loss that {@link pinballLoss} averages. */
export function pinballLossOverTime(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: PinballOptions = {},
): Float64Array {
  const aliases = { q: "quantile", alpha: "quantile" };
  checkOptions("pinballLoss", options, { quantile: openShare }, aliases);
  const { quantile = 0.5 } = options;
  return meanByRow(
    compare(prediction, truth),
    (value, actual) => Math.max(quantile * (actual - value), (1 - quantile) * (value - actual)),
  );
}

/**
 * The mean loss of a forecast of the quantile q: q·(truth − prediction) where the truth is higher,
 * and (1 − q)·(prediction − truth) elsewhere. The true quantile has the least expected loss.
 */
export function pinballLoss(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: PinballOptions = {},
): number {
  return mean(pinballLossOverTime(prediction, truth, options));
}

/** For each row, the share of columns whose truth lies in the interval. */
export function coverageOverTime(interval: IntervalLike, truth: SeriesLike | null): Float64Array {
  if (!interval?.lower || !interval.upper) {
    throw new CisternError(
      `coverage takes one interval as { lower, upper }, such as intervals[80], ` +
        `got ${show(interval)}`,
    );
  }
  const [lower, upper] = [compare(interval.lower, truth), compare(interval.upper, truth)];
  if (lower.prediction.steps !== upper.prediction.steps) {
    throw new CisternError(
      `lower and upper must have the same rows, got ${lower.prediction.steps} and ` +
        `${upper.prediction.steps}`,
    );
  }
  const highs = upper.prediction.data;
  return meanByRow(lower, (low, actual, _, at) => Number(low <= actual && actual <= highs[at]));
}

/** The share of true values, from 0 to 1, in the interval or on its ends. NaN covers nothing. */
export function coverage(interval: IntervalLike, truth: SeriesLike | null): number {
  return mean(coverageOverTime(interval, truth));
}
