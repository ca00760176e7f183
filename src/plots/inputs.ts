import { columnPosition, defaultColumns, isFrame, Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";

/** A forecast with what really happened, as `predict` and `trainAndPredict` return it. */
export interface ForecastPair {
  /** The forecast rows. */
  prediction: SeriesLike;
  /** The true rows from the same moment on; there may be fewer, or none. */
  truth?: SeriesLike | null;
}

/** What follows a forecast in a call: its truth and then options, or options alone. */
export type TruthAndOptions<Options> =
  | [options?: Options]
  | [truth: SeriesLike | null | undefined, options?: Options];

export function isData(value: unknown): value is SeriesLike {
  if (typeof value !== "object" || value === null) return false;
  return value instanceof Series || Array.isArray(value) || ArrayBuffer.isView(value) ||
    "to2DArray" in value || isFrame(value);
}

/** Data with something to draw. It may hold NaN. */
export function drawable(source: SeriesLike, name: string): Series {
  const series = Series.from(source, name);
  if (series.steps > 0) return series;
  throw new CisternError(`${name} needs at least 1 row to draw, got 0`);
}

/** Data that is drawn beside `main`; null when there is none. */
export function companion(
  source: SeriesLike | null | undefined,
  name: string,
  main: Series,
): Series | null {
  const series = source === null || source === undefined ? null : Series.from(source, name);
  if (!series?.steps) return null;
  if (series.dims === main.dims) return series;
  throw new CisternError(
    `${name} must have the forecast's ${main.dims} columns, got ${series.dims}`,
  );
}

/** Reads the arguments of a figure that compares a forecast with its truth. */
export function readForecast<Options extends object>(
  first: SeriesLike | ForecastPair,
  [second, third]: TruthAndOptions<Options>,
): { prediction: Series; truth: Series | null; options: Partial<Options> } {
  const paired = typeof first === "object" && first !== null && !isFrame(first) &&
    "prediction" in first;
  const prediction = drawable(paired ? first.prediction : first, "prediction");
  const hasTruth = isData(second) || third !== undefined;
  const truth = (hasTruth ? second as SeriesLike : null) ?? (paired ? first.truth : null);
  const options = (hasTruth ? third : second as Options) ?? {};
  const actual = companion(truth, "truth", prediction);
  return { prediction: namedLike(prediction, actual), truth: actual, options };
}

/** `series` with the column names of `other`, if it has none of its own. */
export function namedLike(series: Series, other: Series | null): Series {
  const unnamed = series.columns.join() === defaultColumns(series.dims).join();
  return other && unnamed ? new Series(series.data, other.columns, series.time) : series;
}

/** The entries of a record of several models; null for data, or a result with one of `keys`. */
export function namedEntries<Entry>(source: unknown, ...keys: string[]): [string, Entry][] | null {
  if (typeof source !== "object" || source === null || isData(source)) return null;
  const entries = Object.entries(source);
  return entries.length === 0 || keys.some((key) => key in source) ? null : entries;
}

/** The positions of the columns that were asked for. */
export function chosenColumns(series: Series, keys: readonly (string | number)[]): number[] {
  if (Array.isArray(keys) && keys.length > 0) {
    return keys.map((key) => columnPosition(series.columns, key));
  }
  throw new CisternError(`columns must be a list of names or positions, got ${show(keys)}`);
}
