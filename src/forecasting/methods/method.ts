/** What the built-in methods share: their type, their way into a snapshot, and checks. */
import { z } from "../../deps/zod.ts";
import type { HeldForecaster } from "../../models/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, counted, show } from "../../support/mod.ts";

/** A simple forecaster to hold a model against. */
export interface Baseline {
  /** What tables and figures call it. */
  readonly name: string;
  /** The `steps` rows that follow `history`. */
  forecastFrom(history: SeriesLike, steps: number): Series;
}

/**
 * A built-in method. What it fits is plain data, its parts, which a snapshot stores as they are.
 * They are therefore part of the stored formats.
 */
export interface Method<Parts extends { method: string }> {
  /** Checks parts that come from a file. */
  schema(): z.ZodType<Parts>;
  /** The forecaster that they describe. */
  forecaster(parts: Parts): HeldForecaster;
}

/** The schema of a list of finite values. */
export function vector(): z.ZodType<Float64Array> {
  return z.custom<Float64Array>((value) =>
    value instanceof Float64Array && value.every(Number.isFinite)
  );
}

/** Finite data of at least `least` rows. */
export function enoughRows(source: SeriesLike, name: string, least: number): Series {
  const series = finiteSeries(source, name);
  if (series.steps >= least) return series;
  throw new CisternError(`${name} needs at least ${counted(least, "row")}, got ${series.steps}`);
}

/** The last `count` rows of `history`. Earlier ones may hold NaN. */
export function lastRows(history: SeriesLike, count: number): Series {
  const series = Series.from(history, "history");
  if (series.steps >= count) return finiteSeries(series.slice(-count), "The end of history");
  throw new CisternError(`history needs at least ${count} rows, got ${series.steps}`);
}

/** Returns `history` if it has as many columns as the training rows. */
export function checkWidth(history: Series, dims: number): Series {
  if (history.dims === dims) return history;
  throw new CisternError(`history must have ${dims} columns, got ${history.dims}`);
}

/** Returns `season` if it is 1, for none, or a number of rows that can hold a cycle. */
export function checkSeason(season: unknown): number {
  if (season === 1 || (typeof season === "number" && season >= 2 && season < Infinity)) {
    return season;
  }
  throw new CisternError(
    `season must be a number of rows of at least 2, or 1 for none, got ${show(season)}`,
  );
}
