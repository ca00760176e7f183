import { checkLevels, type Intervals } from "../../models/mod.ts";
import type { Series, SeriesLike, TimeIndex } from "../../series/mod.ts";
import {
  checkCount,
  checkKeys,
  CisternError,
  drawSeed,
  interruptible,
  type OnProgress,
  Pacer,
  ProgressBar,
  show,
  warn,
} from "../../support/mod.ts";
import { coreCount } from "../../threads/mod.ts";
import { type Entry, entryOf, type PanelLike, seriesById } from "./entries.ts";
import { type PanelFailure, PanelForecast, type SeriesSkill } from "./panel_forecast.ts";
import { checkSeasons, panelSeasons } from "./panel_seasons.ts";
import { assemble, SharedModel, timesAhead } from "./shared_model.ts";
import type { Scores } from "./skill.ts";
import { forecastTracks, runJob, type Running } from "./tasks.ts";
import { trainShared } from "./train.ts";

/** Options of {@link forecastMany}. */
export interface ForecastManyOptions {
  /** How many rows to forecast. */
  steps: number;
  /** Periods in rows; `[]` for none. Default: found from the times, or else from the values. */
  seasons?: readonly number[];
  /** The columns that are known in advance, by name or position. They are not forecast. */
  exogenous?: readonly (string | number)[];
  /** Their values over the forecast, by series. Default: each series' last rows that hold only them. */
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

/** A series that can be forecast, and the place of its first track among all. */
type PlacedEntry = Entry & { id: string; first: number };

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
const ALIASES = {
  h: "steps",
  horizon: "steps",
  season: "seasons",
  season_length: "seasons",
  level: "levels",
  n_jobs: "workers",
  X_df: "future",
};
const [USUAL_NODES, MOST_NODES] = [200, 5_000];
const MOST_STEPS = 100_000;

function checkOptions(options: ForecastManyOptions): void {
  checkKeys("forecastMany", options ?? {}, OPTION_NAMES, ALIASES);
  const { steps, nodes = 0, seed = 0, workers = 1, exogenous = [], model, future } = options ?? {};
  for (
    const [name, value, least, most] of [["steps", steps, 1, MOST_STEPS], [
      "nodes",
      nodes,
      0,
      MOST_NODES,
    ]] as const
  ) {
    if (checkCount(name, value, least) > most) {
      throw new CisternError(`${name} must be at most ${most}, got ${value}`);
    }
  }
  checkCount("seed", seed);
  checkCount("workers", workers, 1);
  if (
    !Array.isArray(exogenous) ||
    !exogenous.every((key) => typeof key === "string" || Number.isInteger(key))
  ) {
    throw new CisternError(
      `exogenous must be a list of column names or positions, got ${
        show(exogenous)
      }. Their values over the forecast go in future.`,
    );
  }
  if (model !== undefined && !(model instanceof SharedModel)) {
    throw new CisternError(`model must be one that forecastMany gave, got ${show(model)}`);
  }
  const fixed = model && LEARNING.find((name) => options[name] !== undefined);
  if (fixed) {
    throw new CisternError(`${fixed} cannot go with model, which has been trained already`);
  }
  if (future !== undefined && (model?.parts.exogenous ?? exogenous).length === 0) {
    throw new CisternError("future needs exogenous, the columns that it holds values of");
  }
}

/** The series that can be forecast, in the order of their ids so that the panel's own cannot matter. */
async function sortOut(
  panel: Map<string, SeriesLike>,
  prepare: (id: string, series: SeriesLike) => Entry,
  pacer: Pacer,
): Promise<{ entries: PlacedEntry[]; failures: PanelFailure[] }> {
  const [entries, failures] = [[] as PlacedEntry[], [] as PanelFailure[]];
  let first = 0;
  for (const [at, id] of [...panel.keys()].sort().entries()) {
    try {
      const entry = prepare(id, panel.get(id)!);
      entries.push({ ...entry, id, first });
      first += entry.tracks.length;
    } catch (error) {
      if (!(error instanceof CisternError)) throw error;
      failures.push({ id, reason: error.message });
    }
    if (at % 256 === 0) await pacer.breathe();
  }
  if (entries.length > 0) return { entries, failures };
  const [{ id, reason } = { id: undefined, reason: "" }] = failures;
  throw new CisternError(
    id === undefined
      ? "The panel has no series"
      : `None of the ${panel.size} series can be forecast. Of ${show(id)}: ${reason}`,
  );
}

function seriesSkill(entries: PlacedEntry[], scores: Scores): SeriesSkill[] {
  const rank = ({ mase }: SeriesSkill): number => Number.isNaN(mase) ? -1 : mase;
  return entries.map(({ id, first, tracks }) => {
    const skill = scores.skill(first, tracks.length), [{ mase, smape }] = skill;
    return {
      id,
      mase,
      smape,
      naiveMase: skill.find(({ method }) => method === "seasonal naive")!.mase,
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
 * import { forecastMany } from "../../../mod.ts";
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
  checkOptions(options);
  const { steps, nodes = USUAL_NODES, seed = drawSeed(), workers = coreCount() } = options;
  const given = options.model?.parts;
  const levels = [...new Set(checkLevels(options.levels ?? given?.calibration.levels ?? [80, 95]))]
    .sort((a, b) => a - b);
  const asked = options.seasons === undefined ? undefined : checkSeasons(options.seasons);
  const exogenous = given?.exogenous ?? [...options.exogenous ?? []];
  using stop = interruptible(options.signal);
  using bar = new ProgressBar();
  const { signal } = stop, pacer = new Pacer(signal);
  const running: Running = { workers, pacer, signal, onProgress: options.onProgress ?? bar.update };

  const all = await seriesById(panel, "The panel");
  const future = await seriesById(options.future ?? {}, "future");
  const { entries, failures } = await sortOut(
    all,
    (id, series) => entryOf(series, exogenous, future.get(id), steps),
    pacer,
  );
  const tracks = entries.flatMap((entry) => entry.tracks);
  const { parts, scores } = given ? { parts: given, scores: null } : await trainShared(
    tracks,
    {
      steps,
      nodes,
      seed,
      levels,
      exogenous,
      seasons: panelSeasons(entries.map(({ history }) => history), asked),
    },
    running,
  );
  const results = new Array<Float64Array>(tracks.length);
  await runJob(
    "forecasting",
    forecastTracks,
    { parts, steps, levels },
    tracks,
    running,
    (each, at) => results[at] = each,
  );

  const [predictions, intervals] = [[] as [string, Series][], [] as [string, Intervals][]];
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  // The series of a file share their times where those are the same.
  const times = new Map<TimeIndex | undefined, TimeIndex | undefined>();
  for (const id of all.keys()) {
    if (!byId.has(id)) continue;
    const { history, first } = byId.get(id)!;
    if (!times.has(history.time)) times.set(history.time, timesAhead(history, steps));
    const own = assemble(
      results.slice(first, first + history.dims),
      history.columns,
      times.get(history.time),
      levels,
    );
    predictions.push([id, own.prediction]);
    if (intervals.push([id, own.intervals]) % 256 === 0) await pacer.breathe();
  }
  if (failures.length > 0) {
    const [{ id, reason }] = failures;
    warn(
      `${failures.length} of the ${all.size} series cannot be forecast, such as ${
        show(id)
      }: ${reason}`,
    );
  }
  return new PanelForecast({
    predictions: Object.fromEntries(predictions),
    intervals: Object.fromEntries(intervals),
    failures,
    skill: scores?.skill() ?? [],
    seriesSkill: scores ? seriesSkill(entries, scores) : [],
    model: options.model ?? new SharedModel(parts),
  });
}
