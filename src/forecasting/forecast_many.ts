/** From many series to their forecasts in one call. */
import { USUAL_LEVELS } from "../evaluation/mod.ts";
import { checkLevels, type Intervals } from "../models/mod.ts";
import { isFrame, Series, type SeriesLike, sourceColumns, type TimeIndex } from "../series/mod.ts";
import {
  CisternError,
  drawSeed,
  interruptible,
  type OnProgress,
  Pacer,
  ProgressBar,
  show,
  warn,
} from "../support/mod.ts";
import {
  checkedOnUse,
  checkOptions,
  checkValue,
  PROGRESS_RULES,
  type Rules,
  satisfying,
  whole,
} from "../support/options.ts";
import { coreCount } from "../threads/mod.ts";
import { forecastTracks, runJob, type Running } from "./methods/shared/members.ts";
import { assemble, SharedModel, sharedModel } from "./methods/shared/model.ts";
import { type Scores, type SharedSettings, trainShared } from "./methods/shared/training.ts";
import { checkSeasons, PEER_NAMES } from "./options.ts";
import { type Entry, type PanelLike, readEntry, seriesById, timesAhead } from "./panel.ts";
import { type PanelFailure, PanelForecast, type SeriesSkill } from "./panel_forecast.ts";
import { panelSeasons } from "./seasons.ts";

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
const ALIASES = { ...PEER_NAMES, n_jobs: "workers" };
const [USUAL_NODES, MAX_NODES] = [200, 5_000];
const MAX_STEPS = 100_000;

const RULES: Rules<ForecastManyOptions> = {
  ...PROGRESS_RULES,
  steps: whole(1, MAX_STEPS),
  seasons: checkedOnUse,
  exogenous: checkedOnUse,
  future: checkedOnUse,
  levels: checkedOnUse,
  nodes: whole(0, MAX_NODES),
  seed: whole(0),
  model: satisfying("one that forecastMany gave", (model) => model instanceof SharedModel),
  workers: whole(1),
};

async function knownInputs(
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

export async function checkSettings(options: ForecastManyOptions): Promise<PanelSettings> {
  checkOptions("forecastMany", options ?? {}, RULES, ALIASES);
  const steps = checkValue("steps", options?.steps, RULES.steps);
  const { nodes = USUAL_NODES, seed = drawSeed(), workers = coreCount(), seasons, model } = options;
  const fixed = model && LEARNING.find((name) => options[name] !== undefined);
  if (fixed) {
    throw new CisternError(`${fixed} cannot go with model, which has been trained already`);
  }
  const levels = checkLevels(options.levels ?? model?.parts.calibration.levels ?? USUAL_LEVELS);
  return {
    steps,
    nodes,
    seed,
    workers,
    seasons: seasons === undefined ? undefined : checkSeasons(seasons),
    levels: [...new Set(levels)].sort((a, b) => a - b),
    ...await knownInputs(options),
  };
}

/** A series that can be forecast, and the place of its first track among all. */
type PlacedEntry = Entry & { id: string; first: number };

/** The series that can be forecast, in the order of their ids so that the panel's own cannot matter. */
async function readEntries(
  panel: Map<string, SeriesLike>,
  { exogenous, future, steps }: PanelSettings,
  pacer: Pacer,
): Promise<{ entries: PlacedEntry[]; failures: PanelFailure[] }> {
  const [entries, failures] = [[] as PlacedEntry[], [] as PanelFailure[]];
  let first = 0;
  for (const [at, id] of [...panel.keys()].sort().entries()) {
    try {
      const entry = readEntry(panel.get(id)!, exogenous, future.get(id), steps);
      entries.push({ ...entry, id, first });
      first += entry.tracks.length;
    } catch (error) {
      if (!(error instanceof CisternError)) throw error;
      failures.push({ id, reason: error.message });
    }
    if (at % 256 === 0) await pacer.breathe();
  }
  if (entries.length > 0) return { entries, failures };
  const [{ id, reason }] = failures;
  throw new CisternError(
    `No series can be forecast. Of ${show(id)}, the first of ${panel.size}: ${reason}`,
  );
}

/** The forecasts and intervals by id, in the order of `ids`. */
async function gather(
  ids: Iterable<string>,
  entries: PlacedEntry[],
  results: Float64Array[],
  { steps, levels }: PanelSettings,
  pacer: Pacer,
): Promise<Pick<PanelForecast, "predictions" | "intervals">> {
  const [predictions, intervals] = [[] as [string, Series][], [] as [string, Intervals][]];
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  // The series of a file share their times where those are the same.
  const times = new Map<TimeIndex | undefined, TimeIndex | undefined>();
  for (const id of ids) {
    if (!byId.has(id)) continue;
    const { history, history: { time, columns, dims }, first } = byId.get(id)!;
    if (!times.has(time)) times.set(time, timesAhead(history, steps));
    const own = assemble(results.slice(first, first + dims), columns, times.get(time), levels);
    predictions.push([id, own.prediction]);
    if (intervals.push([id, own.intervals]) % 256 === 0) await pacer.breathe();
  }
  return { predictions: Object.fromEntries(predictions), intervals: Object.fromEntries(intervals) };
}

function seriesSkill(entries: PlacedEntry[], scores: Scores): SeriesSkill[] {
  const rank = ({ mase }: SeriesSkill): number => Number.isNaN(mase) ? -1 : mase;
  return entries.map(({ id, first, tracks }) => {
    const skill = scores.skill(first, tracks.length), [{ mase, smape }] = skill;
    return {
      id,
      mase,
      smape,
      naiveMase: skill.find(({ name }) => name === "seasonal naive")!.mase,
    };
  }).sort((a, b) => rank(b) - rank(a));
}

/**
 * Forecasts many series at once. One reservoir and its readouts are learnt across all of them, and
 * combined with exponential smoothing, Theta and naive forecasts of each, at weights that a backtest
 * on the series' last rows chooses. The forecast aims at the median, as MAE and MASE reward.
 *
 * Lengths, scales and start dates may differ, and each column of a series is forecast by itself. A
 * series that cannot be forecast is listed in `failures`, and does not stop the others.
 *
 * ```ts
 * import { forecastMany } from "../../mod.ts";
 *
 * const panel = { north: [5, 9, 7, 4, 6, 10, 8, 5, 7, 11], south: [20, 31, 26, 19, 22] };
 * const many = await forecastMany(panel, { steps: 4, seasons: [4], seed: 1 });
 * console.log(many.predictions["south"].data, many.intervals["south"][80].lower.data);
 * ```
 */
export async function forecastMany(
  panel: PanelLike,
  options: ForecastManyOptions,
): Promise<PanelForecast> {
  const settings = await checkSettings(options);
  using stop = interruptible(options.signal);
  using bar = new ProgressBar();
  const { steps, levels, workers } = settings, { signal } = stop, pacer = new Pacer(signal);
  const running: Running = { workers, pacer, signal, onProgress: options.onProgress ?? bar.update };

  const all = await seriesById(panel, "The panel", settings.exogenous);
  if (all.size === 0) throw new CisternError("The panel has no series");
  const { entries, failures } = await readEntries(all, settings, pacer);
  if (failures.length > 0) {
    const [{ id, reason }] = failures;
    warn(
      `${failures.length} of the ${all.size} series cannot be forecast, such as ${
        show(id)
      }: ${reason}`,
    );
  }
  const tracks = entries.flatMap((entry) => entry.tracks);
  let { model } = options, scores: Scores | undefined;
  if (!model) {
    const seasons = panelSeasons(entries.map(({ history }) => history), settings.seasons);
    const trained = await trainShared(tracks, { ...settings, seasons }, running);
    [model, scores] = [sharedModel(trained.parts), trained.scores];
  }
  const [job, results] = [{ parts: model.parts, steps, levels }, new Array(tracks.length)];
  await runJob("forecasting", forecastTracks, job, tracks, running, (own, at) => results[at] = own);
  return new PanelForecast({
    ...await gather(all.keys(), entries, results, settings, pacer),
    failures,
    skill: scores?.skill() ?? [],
    seriesSkill: scores ? seriesSkill(entries, scores) : [],
    model,
  });
}
