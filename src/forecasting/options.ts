/** The options that `autoForecast` and `forecastMany` share, and their checks. */
import type { ForecasterLike } from "../evaluation/mod.ts";
import {
  type AnyOptions,
  MODEL_KINDS,
  type ModelKind,
  type ModelOptions,
  resolveOptions,
} from "../models/mod.ts";
import type { Series } from "../series/mod.ts";
import { checkChoice, CisternError, type OnProgress, show } from "../support/mod.ts";
import {
  checkedOnUse,
  checkOptions,
  oneOf,
  positive,
  PROGRESS_RULES,
  type Rules,
  whole,
} from "../support/options.ts";

const [MAX_STEPS, MAX_SEASON] = [1e6, 1e6];

/** What a candidate of your own is told when it is fitted. */
export interface FitContext {
  /** The length of the forecasts that will be asked for. */
  steps: number;
  /** The lengths of the seasons in rows, shortest first. */
  seasons: number[];
  /** The names of the columns that are known in advance, and so not forecast. */
  exogenous: string[];
  /** For any random draws. */
  seed: number;
}

/** A method of your own, which is fitted and backtested beside the built-in ones. */
export interface CustomCandidate {
  /** What tables and summaries call it. */
  name: string;
  /** Gives a forecaster that has learnt from the rows `x` alone. */
  fit(x: Series, context: FitContext): ForecasterLike | Promise<ForecasterLike>;
}

/** A model class with your own options, as a candidate. */
export interface ModelCandidate {
  /** What tables and summaries call it. Default: its kind. */
  name?: string;
  /** Its class. */
  kind: ModelKind;
  /** Its options. The seed and the exogenous columns come from the call. */
  options?: AnyOptions;
}

/** An entry of `candidates`: a built-in method's name, a model's options, or your own method. */
export type CandidateLike = string | ModelCandidate | CustomCandidate;

/**
 * What `autoForecast` and `forecastMany` both take. Each also takes `exogenous` and `future`, in
 * its own shape.
 */
export interface ForecastCallOptions {
  /** The rows to forecast. Default: a tenth of a series' length, from 5 to 100. */
  steps?: number;
  /**
   * The lengths of the seasons in rows. `[]` is for none. Default: found from the data. In a panel, a
   * lone season gains its sevenfold if the series show it, and a warning says so.
   */
  seasons?: readonly number[];
  /**
   * The levels of the intervals, in percent. Default 80 and 95. An interval may reach further on one
   * side than on the other.
   */
  levels?: readonly number[];
  /**
   * The range that forecasts are held to: one for all columns, or by name. By default a column that
   * was never negative is held at 0 or above.
   */
  bounds?: ModelOptions["bounds"];
  /** What the forecast aims at. Default `"median"`. Means add up to totals, as of sparse sales. */
  point?: "median" | "mean";
  /** What is tried, in place of the usual built-in methods. */
  candidates?: readonly CandidateLike[];
  /** The size of every reservoir, or 0 for none. */
  nodes?: number;
  /** Fixes every draw. */
  seed?: number;
  /** How many threads may work at once. The result is the same for any. Default: every core. */
  workers?: number;
  /**
   * The seconds that the call may take. It then gives its best forecast so far, which depends on
   * the machine's speed, and `untried` says what was left out. The simplest method is always tried.
   */
  timeLimit?: number;
  /** Receives progress, in place of the bar. */
  onProgress?: OnProgress;
  /** Stops the work. */
  signal?: AbortSignal;
}

/** The rules of those options, and of the others that both calls have under one name. */
export const CALL_RULES: Rules<
  ForecastCallOptions & Record<"exogenous" | "future" | "outliers", unknown>
> = {
  steps: whole(1, MAX_STEPS),
  seasons: checkedOnUse,
  exogenous: checkedOnUse,
  future: checkedOnUse,
  levels: checkedOnUse,
  bounds: checkedOnUse,
  point: oneOf(["median", "mean"]),
  outliers: oneOf(["replace", "keep"]),
  candidates: checkedOnUse,
  nodes: whole(0),
  seed: checkedOnUse,
  workers: whole(1),
  timeLimit: positive,
  ...PROGRESS_RULES,
};

/** What other libraries call them. */
export const PEER_NAMES: Readonly<Record<string, string>> = {
  h: "steps",
  horizon: "steps",
  season: "seasons",
  season_length: "seasons",
  level: "levels",
  X_df: "future",
  time_limit: "timeLimit",
  n_jobs: "workers",
  models: "candidates",
};

/** A tenth of the rows, from 5 to 100. */
export function defaultSteps(rows: number): number {
  return Math.min(100, Math.max(5, Math.round(rows / 10)));
}

/** The seasons in order, without the 1 that stands for none. None may be longer than `rows`. */
export function checkSeasons(seasons: unknown, rows = Infinity): number[] {
  if (!Array.isArray(seasons) || !seasons.every((season) => season >= 1 && season <= MAX_SEASON)) {
    throw new CisternError(
      `seasons must be a list of periods in rows, such as [12], got ${show(seasons)}`,
    );
  }
  const long = seasons.find((season) => season > rows);
  if (long) {
    throw new CisternError(`A season of ${long} rows is longer than the data, which has ${rows}`);
  }
  return [...new Set(seasons.map(Number))].filter((season) => season >= 2).sort((a, b) => a - b);
}

/** Returns the entries of `candidates`, checked. Each is one of `names`, or has a name of its own. */
export function checkCandidateList(
  given: unknown,
  names: readonly string[],
): (string | Required<ModelCandidate> | CustomCandidate)[] {
  if (!Array.isArray(given) || given.length === 0) {
    throw new CisternError(`candidates must be a list of at least one, got ${show(given)}`);
  }
  return given.map((entry, at) => {
    const owner = `candidates.${at}`;
    if (typeof entry === "string") return checkChoice(owner, entry, names);
    if (typeof entry?.fit === "function" && typeof entry.name === "string" && entry.name) {
      return entry;
    }
    if (typeof entry?.kind !== "string" || "forecastFrom" in entry) {
      throw new CisternError(
        `${owner} must be the name of a method, { kind, options }, or { name, fit }, got ` +
          `${
            show(entry)
          }. A candidate is fitted several times, so it cannot be a fitted forecaster.`,
      );
    }
    checkOptions(owner, entry, { kind: checkedOnUse, options: checkedOnUse, name: checkedOnUse });
    const { kind, options = {}, name = kind } = entry;
    resolveOptions(checkChoice(`${owner}.kind`, kind, MODEL_KINDS), options);
    return { name: String(name), kind, options };
  });
}
