/** Measures how large a model's errors are, so that it can give intervals. */
import {
  CALIBRATED_SHARES,
  type Calibration,
  checkLevels,
  type Model,
  quantileAt,
  SIGNED_LEVELS,
  withCalibration,
} from "../models/mod.ts";
import { mean, sortedQuantile } from "../numerics/mod.ts";
import type { SeriesLike } from "../series/mod.ts";
import { allFinite, CisternError, concatenate, joinColumns, show } from "../support/mod.ts";
import { checkedOnUse, givenOptions } from "../support/options.ts";
import { backtest, BACKTEST_RULES, type BacktestOptions } from "./backtest.ts";
import { asModel, checkForecaster, type ForecasterLike } from "./forecaster.ts";

export const USUAL_LEVELS: readonly number[] = [80, 95];
/** A step's spread is pooled over the steps from this factor before it to this factor after. */
const POOLING = 1.3;
/** Errors may grow with the forecast by one of these powers. The middle one is the cautious guess. */
const EXPONENTS = [0, 0.5, 1];
const PULL_TO_MIDDLE = 1;
/** The tails of the measured errors count as much as those of the prior once there are so many. */
const PRIOR_ERRORS = 20;
/** Few errors understate the spread as often as not, so it is widened by 1 + this over their count. */
const WIDENING = 1;

/** Forecasts and their truths, each as start, step, column. NaN in either is passed over. */
export interface ForecastTable {
  forecasts: Float64Array;
  truth: Float64Array;
  steps: number;
  columns: number;
  /** The rows from the first start to the end of the last forecast. */
  rows: number;
}

interface Miss {
  step: number;
  size: number;
  error: number;
}

/** The mean error of each step and its neighbours, once errors are divided by `size^exponent`. */
function spreadOf(misses: Miss[], steps: number, exponent: number): Float64Array {
  const [sums, counts] = [new Float64Array(steps + 1), new Float64Array(steps + 1)];
  for (const { step, size, error } of misses) {
    sums[step + 1] += error / size ** exponent;
    counts[step + 1]++;
  }
  for (let step = 0; step < steps; step++) {
    sums[step + 1] += sums[step];
    counts[step + 1] += counts[step];
  }
  let widest = 0;
  return new Float64Array(steps).map((_, step) => {
    const [from, to] = [
      Math.ceil((step + 1) / POOLING) - 1,
      Math.min(steps, Math.floor((step + 1) * POOLING)),
    ];
    // A forecast grows no surer with time, whatever a few errors say.
    return widest = Math.max(widest, (sums[to] - sums[from]) / (counts[to] - counts[from]) || 0);
  });
}

/** The power of the forecast under which the errors are likeliest, given `count` independent ones. */
function likeliestExponent(misses: Miss[], steps: number, count: number): number {
  const costs = EXPONENTS.map((exponent) => {
    const spread = spreadOf(misses, steps, exponent);
    const scales = misses.map(({ step, size }) =>
      spread[step] * size ** exponent || Number.MIN_VALUE
    );
    const each = misses.map(({ error }, at) => Math.log(scales[at]) + error / scales[at]);
    return count * mean(each) + (exponent === 0.5 ? 0 : PULL_TO_MIDDLE);
  });
  return EXPONENTS[costs.indexOf(Math.min(...costs))];
}

/** The quantile of the magnitude of a logistic error whose mean magnitude is 1. */
const priorQuantile = (share: number): number => Math.log((1 + share) / (1 - share)) / Math.log(4);

/**
 * The quantiles of Z at `CALIBRATED_SHARES`, from errors that have been divided by their expected
 * size. The fewer of them are `independent`, the more a logistic law of mean `size` counts.
 */
export function errorQuantiles(
  ratios: ArrayLike<number>,
  independent: number,
  size = 1,
): Float64Array {
  const trust = ratios.length ? independent / (independent + PRIOR_ERRORS) : 0;
  const sorted = Float64Array.from(ratios).sort();
  return Float64Array.from(
    CALIBRATED_SHARES,
    (share) =>
      share &&
      trust * (sortedQuantile(sorted, share) || 0) + (1 - trust) * size * priorQuantile(share),
  );
}

/** The two tails are told apart, as much as they are taken to be alike, once there are so many. */
const SYMMETRIC_ERRORS = 20;

/**
 * The quantiles of Z at `SIGNED_LEVELS`, from errors (truth − forecast) over their expected size.
 * The fewer of them are `independent`, the nearer Z is to a symmetric law, and then to a logistic
 * one of mean magnitude `size`. No quantile crosses 0, so that every interval holds the forecast.
 */
export function signedQuantiles(
  ratios: ArrayLike<number>,
  independent: number,
  size = 1,
): Float64Array {
  const sorted = Float64Array.from(ratios).sort();
  const symmetric = { quantiles: errorQuantiles(sorted.map(Math.abs), independent, size) };
  const trust = sorted.length ? independent / (independent + SYMMETRIC_ERRORS) : 0;
  return Float64Array.from(SIGNED_LEVELS, (level) => {
    const own = sortedQuantile(sorted, (1 + level / 100) / 2) || 0;
    const quantile = trust * own + (1 - trust) * quantileAt(symmetric, level);
    return quantile * level > 0 ? quantile : 0;
  });
}

/** The calibration that the errors of `table` give. */
export function calibrationOf(table: ForecastTable, levels: number[]): Calibration {
  const { forecasts, truth, steps, columns, rows } = table;
  // Errors a few steps apart are alike, so fewer count than there are.
  const independent = rows / Math.sqrt(steps) / 2;
  const ratios: number[] = [];
  const parts = Array.from({ length: columns }, (_, column) => {
    const places = [...truth.keys()].filter((at) =>
      at % columns === column && Number.isFinite(forecasts[at] - truth[at])
    );
    const signed = places.some((at) => truth[at] < 0);
    const floor = mean(places.map((at) => Math.abs(truth[at]))) / 10 || 1;
    const misses = places.map((at) => ({
      step: Math.floor(at / columns) % steps,
      size: Math.max(floor, Math.abs(forecasts[at])),
      error: Math.abs(forecasts[at] - truth[at]),
    }));
    const exponent = signed ? 0 : likeliestExponent(misses, steps, independent);
    const spread = spreadOf(misses, steps, exponent);
    for (const { step, size, error } of misses) {
      if (spread[step] > 0) ratios.push(error / (spread[step] * size ** exponent));
    }
    const half = Math.ceil(steps / 2);
    const growth = Math.log(spread[steps - 1] / spread[half - 1]) / Math.log(steps / half);
    return { floor, exponent, spread, growth: steps < 8 ? 0.75 : Math.min(1, growth || 0) };
  });
  const widening = 1 + WIDENING / Math.max(1, rows / steps);
  const field = (name: "floor" | "exponent" | "growth"): Float64Array =>
    Float64Array.from(parts, (part) => part[name]);
  return {
    spread: joinColumns(parts.map(({ spread }) => spread), steps),
    floor: field("floor"),
    exponent: field("exponent"),
    growth: field("growth"),
    quantiles: errorQuantiles(ratios, independent).map((quantile) => widening * quantile),
    levels,
  };
}

/** Options of {@link calibrate}. */
export interface CalibrateOptions extends Omit<BacktestOptions, "columns"> {
  /** The levels that `intervals` gives unless it is asked for others. Default 80 and 95. */
  levels?: readonly number[];
}

/**
 * A copy of a trained model that has `intervals`, from its errors in a backtest on `x`. Those rows
 * should have neither fitted nor chosen it. The copy is in the same state as the model, unless
 * that has read nothing, as `persistence()` has not: then it has read `x`.
 *
 * ```ts
 * import { calibrate, loadDataset, NVAR } from "../mod.ts";
 *
 * const x = await loadDataset("elnino");
 * const model = new NVAR({ delays: 24, seasons: [12], horizon: 12 });
 * await model.train(x.slice(0, 500));
 * model.synchronize(x.slice(500));
 * const calibrated = await calibrate(model, x.slice(450), { steps: 12, starts: 100 });
 * console.log(calibrated.intervals(12)[80].upper);
 * ```
 */
export function calibrate<Kind extends Model>(
  model: Kind,
  x: SeriesLike,
  options?: CalibrateOptions,
): Promise<Kind>;
/** The same for a forecaster of your own, as a model that has read `x`. */
export function calibrate(
  model: ForecasterLike,
  x: SeriesLike,
  options?: CalibrateOptions,
): Promise<Model>;
export async function calibrate(
  given: ForecasterLike,
  x: SeriesLike,
  options: CalibrateOptions = {},
): Promise<Model> {
  options = givenOptions("calibrate", options, { ...BACKTEST_RULES, levels: checkedOnUse });
  const { levels = USUAL_LEVELS, ...rest } = options;
  const checked = checkLevels(levels);
  checkForecaster("calibrate", given, "a trained model first");
  const { predictions, truths, steps, starts } = await backtest(given, x, {
    starts: 100,
    ...rest,
  });
  const lost = predictions.filter(({ data }) => !allFinite(data)).length;
  if (lost) {
    throw new CisternError(
      `${lost} of ${starts.length} forecasts diverged, so their errors have no size. Give the ` +
        "model bounds or a larger ridge.",
    );
  }
  const [forecasts, truth] = [predictions, truths].map((each) =>
    concatenate(each.map(({ data }) => data))
  );
  const rows = Math.min(Math.max(...starts) - Math.min(...starts) + steps, starts.length * steps);
  const table = { forecasts, truth, steps, columns: truths[0].dims, rows };
  const model = asModel(given, { exogenous: rest.exogenous });
  const ready = model.inputColumns.length > 0 ? model : asModel(model, { history: x });
  if (ready.outputColumns.length !== table.columns) {
    throw new CisternError(
      `The forecasts have the columns ${show(truths[0].columns)}, of ${
        show(ready.inputColumns)
      }. ` +
        "List the others as exogenous, or leave them out of x.",
    );
  }
  return withCalibration(ready, calibrationOf(table, checked));
}
