/** What the built-in methods share: their type, their way into a snapshot, and checks. */
import { z } from "../../deps/zod.ts";
import { forecasterModel, type HeldForecaster, type Model } from "../../models/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, counted, show } from "../../support/mod.ts";
import type { Rules } from "../../support/options.ts";

/** A simple forecaster to hold a model against. */
export interface Baseline {
  /** What tables and figures call it. */
  readonly name: string;
  /** The `steps` rows that follow `history`. */
  forecastFrom(history: SeriesLike, steps: number): Series;
}

/**
 * A baseline is a model too. That part of its type is optional, so that a variable or a list of
 * baselines also takes an object of your own. `asModel(baseline)` has the exact type.
 */
// deno-lint-ignore no-explicit-any
export type ModelMembers = { [Name in keyof Model as Exclude<Name, "forecastFrom">]?: any };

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

/** What a fit finds, from the schemas that a snapshot checks it by. */
export type Fit<Shape extends () => z.ZodRawShape> = z.infer<z.ZodObject<ReturnType<Shape>>>;

/** The parts of a method that is fitted to one series: what was asked for, and what was found. */
export type FittedParts<Options, Shape extends () => z.ZodRawShape> =
  & { method: string; options: Options; columns: string[] }
  & Fit<Shape>;

/** All that sets such a method apart. */
interface Definition<Options, Shape extends () => z.ZodRawShape> {
  /** What snapshots call it, and what tables do. */
  method: string;
  name: string;
  rules: Rules<Options>;
  /** The schema of each thing that `fit` finds, which is made only when a file is read. */
  shape: Shape;
  /** Whether the sizes of parts from a file agree. */
  isConsistent(parts: FittedParts<Options, Shape>): boolean;
  fit(x: Series, options: Options): Fit<Shape>;
  describe(parts: FittedParts<Options, Shape>): Pick<HeldForecaster, "fields" | "isExportable">;
  /** The values of the next rows. */
  forecast(parts: FittedParts<Options, Shape>, history: Series, steps: number): Float64Array;
}

/** A method that is fitted to one series. Its `fit` gives a model that has read those rows. */
export function fittedMethod<Options, Shape extends () => z.ZodRawShape>(
  { method, name, rules, shape, isConsistent, fit, describe, forecast }: Definition<Options, Shape>,
): Method<FittedParts<Options, Shape>> & { fit<Fields>(x: Series, options: Options): Fields } {
  type Parts = FittedParts<Options, Shape>;
  const fitted = (x: Series, options: Options): HeldForecaster =>
    forecaster({ method, options: { ...options }, columns: [...x.columns], ...fit(x, options) });
  const forecaster = (parts: Parts): HeldForecaster => ({
    name,
    parts,
    columns: parts.columns,
    ...describe(parts),
    refit: (x) => fitted(x, parts.options),
    forecastFrom(history, steps) {
      const { columns, columns: { length: dims } } = parts;
      if (history.dims === dims) return new Series(forecast(parts, history, steps), columns);
      throw new CisternError(`history must have ${dims} columns, got ${history.dims}`);
    },
  });
  const schema = (): z.ZodType<Parts> =>
    (z.strictObject({
      method: z.literal(method),
      options: z.strictObject(rules as z.ZodRawShape).partial(),
      columns: z.array(z.string()).min(1),
      ...shape(),
    }) as unknown as z.ZodType<Parts>).refine(isConsistent);
  return {
    schema,
    forecaster,
    fit: (x, options) => forecasterModel(fitted(x, options), { history: x }) as never,
  };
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

/** Returns `season` if it is 1, for none, or a number of rows that can hold a cycle. */
export function checkSeason(season: unknown): number {
  if (season === 1 || (typeof season === "number" && season >= 2 && season < Infinity)) {
    return season;
  }
  throw new CisternError(
    `season must be a number of rows of at least 2, or 1 for none, got ${show(season)}`,
  );
}

/** The fall in 1/rows that is worth a new fit, and the one that is if the rows have grown by a fifth. */
const MIN_REFIT_GAIN = { always: 1e-3, ifGrown: 1e-4 };
const MIN_GROWTH = 1.2;

/**
 * Whether a backtest should fit again to `rows` what it has `fitted` to fewer. The error that a fit
 * owes to its estimates goes as 1/rows, so a long one gains next to nothing. A shorter one also goes
 * out of date as the series drifts, which the delivered fit should not be blamed for.
 */
export function gainsFromRefit(fitted: number, rows: number): boolean {
  const isGrown = rows >= MIN_GROWTH * fitted;
  return 1 / fitted - 1 / rows >= MIN_REFIT_GAIN[isGrown ? "ifGrown" : "always"];
}
