/** A forecaster that is no reservoir, as a model holds it, and the one way in which it is called. */
import { columnPositions, defaultColumns, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, counted, show } from "../../support/mod.ts";

/**
 * A baseline, the shared model, or a user's own object. It is never altered, so copies share it.
 * @internal
 */
export interface HeldForecaster {
  name: string;
  forecastFrom(history: Series, steps: number, options: { exogenous?: SeriesLike }): SeriesLike;
  /** Its intervals by level, if it knows its errors without a calibration. */
  intervalsFrom?(
    history: Series,
    steps: number,
    exogenous: Series | undefined,
    levels: number[],
  ): Record<number, { lower: Series; upper: Series }>;
  /** Whether a history may have NaN for a missing value. */
  takesGaps?: boolean;
  /** The columns that it was fitted to. Without them it takes any. */
  columns?: readonly string[];
  /** The same method, fitted to other rows. */
  refit?(x: Series): HeldForecaster | Promise<HeldForecaster>;
  /** A built-in method as plain data, for snapshots. A user's own has none. */
  parts?: { method: string };
  /** Whether it needs only a fixed memory, and the exporter has code for it. */
  isExportable?: boolean;
  /** The name of a user's function within a built-in method, which then has no parts either. */
  ownMember?: string;
  /** The fields that its model shows, such as the fitted parameters. */
  fields?: object;
  /** The class of its model, if it has its own. */
  modelClass?: new (options: never) => object;
}

export function isHeldForecaster(value: unknown): value is HeldForecaster {
  return typeof (value as HeldForecaster | null)?.forecastFrom === "function";
}

/** The columns that are forecast, in their order. */
export function withoutExogenous(
  columns: readonly string[],
  exogenous: readonly (string | number)[] = [],
): string[] {
  const known = columnPositions(columns, exogenous);
  const outputs = columns.filter((_, at) => !known.includes(at));
  if (outputs.length > 0) return outputs;
  throw new CisternError(`All of ${show(columns)} are exogenous, which leaves nothing to forecast`);
}

/**
 * A forecaster's rows, checked and named. It may give the `exogenous` columns too, which are
 * dropped, or by name only some of the others.
 */
export function callForecaster(
  { forecaster, exogenous }: {
    forecaster?: HeldForecaster;
    exogenous?: readonly (string | number)[];
  },
  history: Series,
  steps: number,
  options: { exogenous?: SeriesLike },
): Series {
  const { name, parts } = forecaster!;
  const subject = `The forecast of ${show(name)}`;
  const rows = Series.from(forecaster!.forecastFrom(history, steps, options), subject);
  if (rows.steps !== steps) {
    throw new CisternError(`${subject}, of ${steps} steps, came back with ${rows.steps} rows`);
  }
  if (parts && !exogenous?.length) return rows;
  const outputs = withoutExogenous(history.columns, exogenous);
  const isNamed = String(rows.columns) !== String(defaultColumns(rows.dims));
  if (isNamed && rows.columns.every((column) => history.columns.includes(column))) {
    const given = outputs.filter((column) => rows.columns.includes(column));
    if (given.length > 0) return rows.select(given);
  }
  if (rows.dims === outputs.length) return new Series(rows.data, outputs, rows.time);
  if (rows.dims === history.dims) return new Series(rows.data, history.columns).select(outputs);
  // Unnamed data has the same names as an unnamed forecast of its first columns.
  if (rows.columns.every((column) => outputs.includes(column))) return rows;
  throw new CisternError(
    `${subject} must have the columns ${show(outputs)}, got ${counted(rows.dims, "column")}`,
  );
}
