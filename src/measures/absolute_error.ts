import { mean, meanChange } from "../numerics/mod.ts";
import { gappedSeries, type SeriesLike } from "../series/mod.ts";
import { checkCount, CisternError, show } from "../support/mod.ts";
import { checkedOnUse, checkOptions } from "../support/options.ts";
import { type ColumnScale, columnScales, compare, meanByRow } from "./comparison.ts";

/** Options of {@link mae} and {@link maeOverTime}. */
export interface MaeOptions {
  /** What each column's error is divided by. Default 1, which keeps the data's units. */
  scale?: ColumnScale;
}

/** Options of {@link mase} and {@link maseOverTime}. */
export interface MaseOptions {
  /** The rows before the forecast, which are usually the training rows. */
  history: SeriesLike;
  /** The lag of the naive forecast, in rows; a fraction is rounded. Default 1. */
  season?: number;
}

/** For each row, the mean over columns of |prediction − truth|. */
export function maeOverTime(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: MaeOptions = {},
): Float64Array {
  checkOptions("maeOverTime", options, { scale: checkedOnUse });
  const pair = compare(prediction, truth);
  const scale = columnScales(pair.truth, options.scale ?? 1);
  return meanByRow(pair, (value, actual, column) => Math.abs(value - actual) / scale[column]);
}

/** The mean absolute error: the mean over rows and columns of |prediction − truth|. */
export function mae(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: MaeOptions = {},
): number {
  checkOptions("mae", options, { scale: checkedOnUse });
  return mean(maeOverTime(prediction, truth, options));
}

/**
 * For each column, the mean absolute change over `season` rows: what {@link mase} divides by.
 * A change from or to a missing value is left out.
 */
function naiveErrors(history: SeriesLike, season = 1): Float64Array {
  const rows = gappedSeries(history, "history"), { steps } = rows;
  const lag = checkCount("season", season >= 1 ? Math.round(season) : season, 1);
  if (steps <= lag) {
    throw new CisternError(`history needs more rows than the season of ${lag}, got ${steps}`);
  }
  return Float64Array.from(rows.columns, (column, at) => {
    const error = meanChange(rows.column(at), lag);
    if (!Number.isNaN(error)) return error;
    throw new CisternError(
      `Column ${show(column)} of history has no two values a season of ${lag} apart`,
    );
  });
}

/** For each row, the mean over columns of the error scaled as in {@link mase}. */
export function maseOverTime(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: MaseOptions,
): Float64Array {
  const rules = { history: checkedOnUse, season: checkedOnUse };
  checkOptions("mase", options ?? {}, rules, { seasonality: "season", m: "season" });
  if (!options?.history) {
    throw new CisternError("mase needs the rows before the forecast: pass { history }");
  }
  const pair = compare(prediction, truth);
  const scale = naiveErrors(options.history, options.season);
  if (scale.length === pair.truth.dims) return maeOverTime(pair.prediction, pair.truth, { scale });
  throw new CisternError(
    `history must have the truth's ${pair.truth.dims} columns, got ${scale.length}`,
  );
}

/**
 * The mean absolute scaled error of Hyndman and Koehler. Each column's error is divided by the mean
 * absolute error that repeating the row `season` rows earlier makes within `history`. Where that is
 * 0, the error stays in the column's own units.
 */
export function mase(
  prediction: SeriesLike,
  truth: SeriesLike | null,
  options: MaseOptions,
): number {
  return mean(maseOverTime(prediction, truth, options));
}

/** For each row, the mean over columns of the percentage that {@link smape} averages. */
export function smapeOverTime(prediction: SeriesLike, truth: SeriesLike | null): Float64Array {
  return meanByRow(
    compare(prediction, truth),
    (value, actual) =>
      value === actual ? 0 : 200 * Math.abs(value - actual) / (Math.abs(value) + Math.abs(actual)),
  );
}

/**
 * The symmetric mean absolute percentage error of the M3 and M4 competitions, from 0 to 200: the
 * mean of 200·|prediction − truth|/(|prediction| + |truth|), where 0/0 counts as 0.
 */
export function smape(prediction: SeriesLike, truth: SeriesLike | null): number {
  return mean(smapeOverTime(prediction, truth));
}
