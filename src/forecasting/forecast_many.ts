/** From many series to their forecasts in one call. */
import { panelOrigins, planPanel, USUAL_LEVELS } from "../evaluation/mod.ts";
import { checkLevels, type Intervals, resolveOptions } from "../models/mod.ts";
import { quantile } from "../numerics/mod.ts";
import { isFrame, Series, type SeriesLike, sourceColumns, type TimeIndex } from "../series/mod.ts";
import {
  CisternError,
  drawSeed,
  interruptible,
  Pacer,
  ProgressBar,
  show,
  warn,
} from "../support/mod.ts";
import { checkOptions, oneOf, type Rules, satisfying, whole } from "../support/options.ts";
import { coreCount } from "../threads/mod.ts";
import {
  type AddedCandidate,
  addForecasts,
  type CandidateFaults,
  candidateName,
  NEIGHBOR,
} from "./methods/shared/added.ts";
import { forecastTracks, MEMBERS, runJob, type Running } from "./methods/shared/members.ts";
import { assemble, SharedModel, sharedModel } from "./methods/shared/model.ts";
import { type Scores, type SharedSettings, trainShared } from "./methods/shared/training.ts";
import {
  CALL_RULES,
  checkCandidateList,
  checkSeasons,
  defaultSteps,
  type ForecastCallOptions,
  PEER_NAMES,
} from "./options.ts";
import { type Entry, type PanelLike, readEntry, seriesById, timesAhead } from "./panel.ts";
import { type PanelFailure, PanelForecast, type SeriesSkill } from "./panel_forecast.ts";
import { panelSeasons } from "./seasons.ts";
import { CANDIDATE_NAMES } from "./selection/candidates.ts";
import { type Outlier, withoutOutliers } from "./selection/outliers.ts";
import { describeOutlier } from "./selection/summary.ts";

/** Options of {@link forecastMany}. */
export interface ForecastManyOptions extends ForecastCallOptions {
  /** How many rows to forecast. The call may leave it out, for a tenth of the median length. */
  steps: number;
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
  /** `"replace"` sets a lone far value aside, as `autoForecast` does. By default it is kept. */
  outliers?: "replace" | "keep";
  /** What the forecast aims at. Default `"median"`. Means add up to totals, as of sparse sales. */
  point?: "median" | "mean";
  /** A trained model to forecast with. Nothing is then learnt or backtested. */
  model?: SharedModel;
}

/** The options, checked and with their defaults. The seasons may still have to be found. */
interface PanelSettings extends Omit<SharedSettings, "seasons"> {
  replacesOutliers: boolean;
  seasons?: number[];
  future: Map<string, SeriesLike>;
  workers: number;
}

/** The options that a trained model has settled. */
const LEARNING = [
  "seasons",
  "exogenous",
  "nodes",
  "seed",
  "candidates",
  "bounds",
  "point",
] as const;
/** The members that stand for `autoForecast`'s candidates of another name. */
const SHARED_FORMS: Record<string, string> = {
  reservoir: "shared reservoir",
  autoregression: "shared linear",
};
const [USUAL_NODES, MAX_NODES] = [200, 5_000];
const MAX_STEPS = 100_000;

const RULES: Rules<ForecastManyOptions> = {
  ...CALL_RULES,
  steps: whole(1, MAX_STEPS),
  nodes: whole(0, MAX_NODES),
  seed: whole(0),
  point: oneOf(["median", "mean"]),
  model: satisfying("one that forecastMany gave", (model) => model instanceof SharedModel),
};

async function knownInputs(
  { exogenous = [], future, model }: Partial<ForecastManyOptions>,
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

/** Splits `candidates` into the usual members and the others. Those for one series are passed over. */
function chosenCandidates(given: unknown = MEMBERS): Pick<PanelSettings, "members" | "added"> {
  const all = checkCandidateList(given, [...new Set([...MEMBERS, NEIGHBOR, ...CANDIDATE_NAMES])])
    .map((each) => typeof each === "string" ? SHARED_FORMS[each] ?? each : each);
  const members = MEMBERS.filter((name) => all.includes(name));
  const added = [...new Set(all)]
    .filter((each): each is AddedCandidate => typeof each !== "string" || each === NEIGHBOR);
  if (members.length + added.length === 0) {
    throw new CisternError(
      `forecastMany has none of the candidates ${show(given)}. Its own are ${
        show([...MEMBERS, NEIGHBOR])
      }.`,
    );
  }
  const names = [...MEMBERS, ...added.map(candidateName)];
  const twice = names.find((name, at) => names.indexOf(name) < at);
  if (twice === undefined) return { members, added };
  throw new CisternError(`Two candidates are called ${show(twice)}. Give each a name of its own.`);
}

function medianLength(panel: Map<string, SeriesLike>): number {
  const lengths = [...panel.values()].map((each) => {
    const { steps, height, rows, length } = (each ?? {}) as unknown as Record<string, number>;
    return steps ?? height ?? rows ?? length ?? 0;
  });
  return quantile(lengths, 0.5);
}

async function checkSettings(
  panel: PanelLike,
  options: Partial<ForecastManyOptions>,
): Promise<{ all: Map<string, SeriesLike>; settings: PanelSettings }> {
  checkOptions("forecastMany", options, RULES, {
    ...PEER_NAMES,
    trials: "It is for autoForecast: the shared reservoir needs no search.",
  });
  const { nodes = USUAL_NODES, seed = drawSeed(), workers = coreCount(), seasons, model } = options;
  const fixed = model && LEARNING.find((name) => options[name] !== undefined);
  if (fixed) {
    throw new CisternError(`${fixed} cannot go with model, which has been trained already`);
  }
  const levels = checkLevels(options.levels ?? model?.parts.calibration.levels ?? USUAL_LEVELS);
  const inputs = await knownInputs(options), candidates = chosenCandidates(options.candidates);
  const all = await seriesById(panel, "The panel", inputs.exogenous);
  if (all.size === 0) throw new CisternError("The panel has no series");
  const { steps = defaultSteps(medianLength(all)), outliers, bounds } = options;
  const settings = {
    steps,
    nodes: candidates.members.includes("shared reservoir") ? nodes : 0,
    seed,
    workers,
    seasons: seasons === undefined ? undefined : checkSeasons(seasons),
    levels: [...new Set(levels)].sort((a, b) => a - b),
    bounds: model ? model.parts.bounds : bounds && resolveOptions("NVAR", { bounds }).bounds,
    point: options.point === "mean" ? options.point : undefined,
    replacesOutliers: outliers === "replace",
    ...inputs,
    ...candidates,
  };
  return { all, settings };
}

/** A series with its outliers replaced. Its `history` stays as it was given. */
function withOutliersReplaced(entry: PlacedEntry): PlacedEntry {
  const { id, past, history, tracks } = entry;
  const columns = history.columns.map((name) => past.columns.indexOf(name));
  const { series, outliers } = withoutOutliers(past, columns);
  for (const each of outliers) warn(describeOutlier(each, `row ${each.row} of ${show(id)}`));
  const mended = tracks.map((track, at) => ({ ...track, values: series.column(columns[at]) }));
  return { ...entry, past: series, tracks: mended, outliers };
}

/** A series that can be forecast, and the place of its first track among all. */
type PlacedEntry = Entry & { id: string; first: number; outliers?: Outlier[] };

/** The series that can be forecast, in the order of their ids so that the panel's own cannot matter. */
async function readEntries(
  panel: Map<string, SeriesLike>,
  settings: PanelSettings,
  pacer: Pacer,
): Promise<{ entries: PlacedEntry[]; failures: PanelFailure[] }> {
  const [entries, failures] = [[] as PlacedEntry[], [] as PanelFailure[]];
  let first = 0;
  for (const [at, id] of [...panel.keys()].sort().entries()) {
    try {
      const entry = {
        ...readEntry(panel.get(id)!, settings, settings.future.get(id), settings.steps),
        id,
        first,
      };
      entries.push(settings.replacesOutliers ? withOutliersReplaced(entry) : entry);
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
): Promise<Pick<PanelForecast, "predictions" | "intervals" | "history" | "outliers">> {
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
  return {
    predictions: Object.fromEntries(predictions),
    intervals: Object.fromEntries(intervals),
    history: Object.fromEntries(predictions.map(([id]) => [id, byId.get(id)!.history])),
    outliers: Object.fromEntries(entries.map(({ id, outliers = [] }) => [id, outliers])),
  };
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
 * Backtests the added candidates, and trains the model on all that can take part. `remarks` gets a
 * sentence for each candidate that failed anywhere.
 */
async function trainPanel(
  entries: PlacedEntry[],
  settings: PanelSettings,
  running: Running,
  remarks: string[],
): Promise<{ model: SharedModel; scores: Scores }> {
  const { steps, seed, members } = settings;
  const tracks = entries.flatMap((entry) => entry.tracks);
  const seasons = panelSeasons(entries.map(({ history }) => history), settings.seasons);
  const plan = planPanel(tracks.length, steps, seasons);
  const faults = await addForecasts(
    settings.added,
    entries,
    (rows) => panelOrigins(rows, plan),
    { steps, seasons, seed },
    reporter("backtesting the candidates", entries, running),
  );
  remarks.push(...faults.flatMap((each) => describeFaults(each, "backtests")));
  const works = (_: unknown, at: number): boolean =>
    faults[at].count < faults[at].total || !faults[at].count;
  const added = settings.added.filter(works);
  if (members.length + added.length === 0) throw new CisternError(remarks.join(" "));
  for (const { added: own = {} } of tracks) {
    for (const rows in own) own[rows] = own[rows].filter(works);
  }
  const { parts, scores } = await trainShared(tracks, { ...settings, seasons, added }, running);
  return { model: sharedModel(parts), scores };
}

function reporter(
  label: string,
  { length: total }: PlacedEntry[],
  { onProgress, pacer }: Running,
): (done: number) => Promise<void> {
  return async (done: number): Promise<void> => {
    onProgress({ label, done, total });
    await pacer.breathe();
  };
}

function describeFaults({ name, count, total, first }: CandidateFaults, what: string): string[] {
  if (count === 0) return [];
  const outcome = count === total && what === "backtests"
    ? "so it is left out"
    : "where Theta stands in";
  return [
    `The candidate ${show(name)} failed in ${count} of ${total} ${what}, ${outcome}. On ${first}`,
  ];
}

/**
 * Forecasts many series at once. One reservoir and its readouts are learnt across all of them, and
 * combined with exponential smoothing, Theta and naive forecasts of each, at weights that a backtest
 * on the series' last rows chooses. By default it aims at the median, as MAE and MASE reward.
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
  options: Partial<ForecastManyOptions> = {},
): Promise<PanelForecast> {
  const { all, settings } = await checkSettings(panel, options);
  using stop = interruptible(options.signal);
  using bar = new ProgressBar();
  const { steps, levels, workers } = settings, { signal } = stop, pacer = new Pacer(signal);
  const running: Running = { workers, pacer, signal, onProgress: options.onProgress ?? bar.update };

  const { entries, failures } = await readEntries(all, settings, pacer);
  if (failures.length > 0) {
    const [{ id, reason }] = failures;
    warn(
      `${failures.length} of the ${all.size} series cannot be forecast, such as ${
        show(id)
      }: ${reason}`,
    );
  }
  const remarks: string[] = [];
  const { model, scores } = options.model
    ? { model: options.model, scores: undefined }
    : await trainPanel(entries, settings, running, remarks);
  const { added: { candidates, seed } = { candidates: [], seed: 0 }, ...parts } = model.parts;
  const faults = await addForecasts(
    candidates,
    entries,
    (rows) => [rows],
    { steps, seasons: model.seasons, seed },
    reporter("fitting the candidates", entries, running),
  );
  remarks.push(...faults.flatMap((each) => describeFaults(each, "forecasts")));
  for (const remark of remarks) warn(remark);
  const tracks = entries.flatMap((entry) => entry.tracks);
  const [job, results] = [{ parts, steps, levels }, new Array(tracks.length)];
  await runJob("forecasting", forecastTracks, job, tracks, running, (own, at) => results[at] = own);
  return new PanelForecast({
    ...await gather(all.keys(), entries, results, settings, pacer),
    failures,
    skill: scores?.skill() ?? [],
    seriesSkill: scores ? seriesSkill(entries, scores) : [],
    model,
  }, remarks);
}
