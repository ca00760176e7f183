/** The options of `forecastMany`, and their checks. */
import { USUAL_LEVELS } from "../../evaluation/mod.ts";
import { checkLevels } from "../../models/mod.ts";
import { isFrame, Series, type SeriesLike, sourceColumns } from "../../series/mod.ts";
import {
  checkCount,
  checkKeys,
  CisternError,
  drawSeed,
  type OnProgress,
  show,
} from "../../support/mod.ts";
import { coreCount } from "../../threads/mod.ts";
import { PEER_NAMES } from "../options.ts";
import { type PanelLike, seriesById } from "./entries.ts";
import { checkSeasons } from "./panel_seasons.ts";
import { SharedModel } from "./shared_model.ts";
import type { SharedSettings } from "./train.ts";

/** Options of {@link forecastMany}. */
export interface ForecastManyOptions {
  /** How many rows to forecast. */
  steps: number;
  /** Periods in rows; `[]` for none. Default: found from the times, or else from the values. */
  seasons?: readonly number[];
  /**
   * The columns that are known in advance, and so not forecast: their names or positions; or else
   * their future rows by series, under their names.
   */
  exogenous?: readonly (string | number)[] | PanelLike;
  /**
   * Their values over the forecast, by series. Rows with times are matched by time. Default: each
   * series' last rows that hold only them.
   */
  future?: PanelLike;
  /** The levels of the intervals in percent. Default: 80 and 95. */
  levels?: readonly number[];
  /** The size of the shared reservoir; 0 leaves it out. Default 200. */
  nodes?: number;
  /** Fixes the reservoir, and which series of a large panel it learns from. Default: drawn. */
  seed?: number;
  /** A trained model to forecast with. Nothing is then learnt or backtested. */
  model?: SharedModel;
  /** The most threads to use. Results do not depend on it. Default: every core. */
  workers?: number;
  /** Receives progress reports, in place of the bar. */
  onProgress?: OnProgress;
  /** Stops the work. */
  signal?: AbortSignal;
}

/** The options, checked and with their defaults. The seasons may still have to be found. */
export interface PanelSettings extends Omit<SharedSettings, "seasons"> {
  seasons?: number[];
  future: Map<string, SeriesLike>;
  workers: number;
}

const LEARNING = ["seasons", "exogenous", "nodes", "seed"] as const;
const OPTION_NAMES = [
  "steps",
  ...LEARNING,
  "future",
  "levels",
  "model",
  "workers",
  "onProgress",
  "signal",
];
const ALIASES = { ...PEER_NAMES, n_jobs: "workers" };
const [USUAL_NODES, MOST_NODES] = [200, 5_000];
const MOST_STEPS = 100_000;

function checkAtMost(name: string, value: number, most: number): number {
  if (value <= most) return value;
  throw new CisternError(`${name} must be at most ${most}, got ${value}`);
}

async function exogenousOf(
  { exogenous = [], future, model }: ForecastManyOptions,
): Promise<Pick<PanelSettings, "exogenous" | "future">> {
  const isKey = (key: unknown): boolean => typeof key === "string" || Number.isInteger(key);
  if (Array.isArray(exogenous) && exogenous.every(isKey)) {
    const keys = model?.parts.exogenous ?? [...exogenous];
    if (future === undefined || keys.length > 0) {
      return { exogenous: keys, future: await seriesById(future ?? {}, "future", keys) };
    }
    throw new CisternError("future needs exogenous, the columns that it holds values of");
  }
  const rows = typeof exogenous === "object" && !Array.isArray(exogenous) && !future &&
    await seriesById(exogenous as PanelLike, "exogenous");
  const [first] = rows ? rows.values() : [];
  if (rows && (first instanceof Series || isFrame(first))) {
    return { exogenous: sourceColumns(Series.from(first)), future: rows };
  }
  throw new CisternError(
    "exogenous must be a list of column names or positions, with their later rows in future, " +
      `or else those rows alone, as a Series for each id, got ${show(exogenous)}`,
  );
}

export async function settingsOf(options: ForecastManyOptions): Promise<PanelSettings> {
  checkKeys("forecastMany", options ?? {}, OPTION_NAMES, ALIASES);
  const steps = checkAtMost("steps", checkCount("steps", options?.steps, 1), MOST_STEPS);
  const { nodes = USUAL_NODES, seed = drawSeed(), workers = coreCount(), seasons, model } = options;
  if (model !== undefined && !(model instanceof SharedModel)) {
    throw new CisternError(`model must be one that forecastMany gave, got ${show(model)}`);
  }
  const fixed = model && LEARNING.find((name) => options[name] !== undefined);
  if (fixed) {
    throw new CisternError(`${fixed} cannot go with model, which has been trained already`);
  }
  const levels = checkLevels(options.levels ?? model?.parts.calibration.levels ?? USUAL_LEVELS);
  return {
    steps,
    nodes: checkAtMost("nodes", checkCount("nodes", nodes), MOST_NODES),
    seed: checkCount("seed", seed),
    workers: checkCount("workers", workers, 1),
    seasons: seasons === undefined ? undefined : checkSeasons(seasons),
    levels: [...new Set(levels)].sort((a, b) => a - b),
    ...await exogenousOf(options),
  };
}
