import { finiteRange, mean } from "../numerics/mod.ts";
import { columnMoments, type Series, type SeriesLike } from "../series/mod.ts";
import { checkChoice, checkPositive, CisternError } from "../support/mod.ts";
import { checkedOnUse, checkOptions, positive } from "../support/options.ts";
import { type ColumnScale, columnScales, compare, perColumn, squaredErrors } from "./comparison.ts";

/** The error above which a forecast no longer counts as valid, unless another is given. */
export const DEFAULT_THRESHOLD = 0.4;

/** Options of the measures that divide each column's error by its spread. */
export interface ScaleOptions {
  /** σ of each column. Default: the truth's standard deviation. A σ of 0 is taken as 1. */
  scale?: ColumnScale;
}

/** Options of {@link validTime}. */
export interface ValidTimeOptions extends ScaleOptions {
  /** The largest error that still counts as valid. Default 0.4. */
  threshold?: number;
}

/** Options of {@link rmse} and {@link rmseOverTime}. */
export interface RmseOptions {
  /**
   * What the error is divided by: nothing (the default), a number, or a property of the truth:
   * the `mean` of all values, the mean of the columns' standard deviations (`std_over_time`),
   * the Frobenius norm (`2norm`), or the greatest value minus the least (`maxmin`).
   */
  normalization?: "none" | "mean" | "std_over_time" | "2norm" | "maxmin" | number;
}

/** For each row, the RMS over columns of (prediction − truth)/σ: what {@link validTime} watches. */
export function nrmseOverTime(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: ScaleOptions = {},
): Float64Array {
  checkOptions("nrmseOverTime", options, { scale: checkedOnUse });
  const pair = compare(prediction, truth);
  const errors = squaredErrors(pair, columnScales(pair.truth, options.scale));
  const { dims } = pair.truth;
  for (let step = 0; step < errors.length; step++) errors[step] = Math.sqrt(errors[step] / dims);
  return errors;
}

/**
 * The number of rows before the RMS over columns of (prediction − truth)/σ first exceeds the
 * threshold. NaN exceeds any threshold. Only rows that both series have are compared, so a result
 * equal to the shorter length is a lower bound. Multiply by dt and the largest Lyapunov exponent
 * for Lyapunov times.
 */
export function validTime(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: ValidTimeOptions = {},
): number {
  checkOptions("validTime", options, { threshold: positive, scale: checkedOnUse });
  return rowsWithin(nrmseOverTime(prediction, truth, { scale: options.scale }), options.threshold);
}

/** How many leading errors are at most `threshold`. */
export function rowsWithin(errors: Float64Array, threshold: number = DEFAULT_THRESHOLD): number {
  checkPositive("threshold", threshold);
  let rows = 0;
  while (rows < errors.length && errors[rows] <= threshold) rows++;
  return rows;
}

/** The mean over rows and columns of ((prediction − truth)/σ)². Predicting the mean scores 1. */
export function nmse(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: ScaleOptions = {},
): number {
  checkOptions("nmse", options, { scale: checkedOnUse });
  return mean(nrmseOverTime(prediction, truth, options).map((error) => error ** 2));
}

/** The RMS over rows and columns of (prediction − truth)/σ: the square root of {@link nmse}. */
export function nrmse(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: ScaleOptions = {},
): number {
  checkOptions("nrmse", options, { scale: checkedOnUse });
  return Math.sqrt(nmse(prediction, truth, options));
}

const NORMALIZATIONS: Record<string, (truth: Series) => number> = {
  "none": () => 1,
  "mean": ({ data }) => mean(data),
  "std_over_time": (truth) => mean(columnMoments([truth]).deviation),
  "2norm": ({ data }) => Math.sqrt(data.reduce((sum, value) => sum + value ** 2, 0)),
  "maxmin": ({ data }) => finiteRange(data).reduce((least, greatest) => greatest - least),
};

function divisor(truth: Series, { normalization = "none" }: RmseOptions): number {
  if (typeof normalization === "number") return checkPositive("normalization", normalization);
  const name = checkChoice("normalization", normalization, Object.keys(NORMALIZATIONS));
  const value = Math.abs(NORMALIZATIONS[name](truth));
  if (value > 0) return value;
  throw new CisternError(`normalization "${name}" is 0 for this truth: choose another`);
}

/** For each row, the Euclidean distance between prediction and truth, divided as in {@link rmse}. */
export function rmseOverTime(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: RmseOptions = {},
): Float64Array {
  checkOptions("rmseOverTime", options, { normalization: checkedOnUse });
  const pair = compare(prediction, truth);
  const by = divisor(pair.truth.slice(0, pair.steps), options);
  return squaredErrors(pair).map((sum) => Math.sqrt(sum) / by);
}

/** ‖prediction − truth‖/√rows, as in rescomp: squared errors are summed over columns, not averaged. */
export function rmse(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: RmseOptions = {},
): number {
  checkOptions("rmse", options, { normalization: checkedOnUse });
  return Math.sqrt(mean(rmseOverTime(prediction, truth, options).map((error) => error ** 2)));
}

/**
 * The number of rows before any column's absolute error first exceeds `epsilon`, which is in the
 * data's own units: one number, or one for each column. NaN exceeds any bound.
 */
export function divergenceTime(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: number | {
    /** The largest error allowed, in the data's own units. */
    epsilon: ColumnScale;
  },
): number {
  const given = typeof options === "number" ? { epsilon: options } : options;
  checkOptions("divergenceTime", given, { epsilon: checkedOnUse });
  const pair = compare(prediction, truth);
  const { dims, data } = pair.truth;
  const epsilon = perColumn("epsilon", given.epsilon, dims);
  for (let at = 0; at < pair.steps * dims; at++) {
    const error = Math.abs(pair.prediction.data[at] - data[at]);
    if (!(error <= epsilon[at % dims])) return Math.floor(at / dims);
  }
  return pair.steps;
}

/** A free run left the range in which its output means anything. */
export class DivergenceError extends CisternError {
  /** The class's name. */
  override name = "DivergenceError";
  /** The 0-based row of the forecast that first left the range. */
  readonly step: number;
  /** The rows before it. */
  readonly prediction?: Series;

  /** Describes a run that failed at row `step`. */
  constructor(message: string, step: number, prediction?: Series) {
    super(message);
    this.step = step;
    // Not enumerable, so that an uncaught error does not print the whole forecast.
    Object.defineProperty(this, "prediction", { value: prediction, enumerable: false });
  }
}
