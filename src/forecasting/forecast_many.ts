/** From many series to their forecasts in one call. */
import { panelOrigins, USUAL_LEVELS } from "../evaluation/mod.ts";
import { checkLevels, resolveOptions } from "../models/mod.ts";
import { median } from "../numerics/mod.ts";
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
import { givenOptions, type Rules, satisfying, whole } from "../support/options.ts";
import { coreCount } from "../threads/mod.ts";
import { Deadline, describeUntried } from "./deadline.ts";
import {
  type AddedCandidate,
  addForecasts,
  candidateName,
  NEIGHBOR,
} from "./methods/shared/added.ts";
import { learnPanelCalendar, setTrackCalendars } from "./methods/shared/calendar.ts";
import { runJob } from "./methods/shared/jobs.ts";
import { forecastTracks, MEMBERS } from "./methods/shared/members.ts";
import { assemble, SharedModel, sharedModel } from "./methods/shared/model.ts";
import { AUTOREGRESSION } from "./methods/shared/simple.ts";
import { meanSkill, type SharedSettings, trainShared } from "./methods/shared/training.ts";
import {
  CALL_RULES,
  checkCandidateList,
  checkSeasons,
  defaultSteps,
  type ForecastCallOptions,
  PEER_NAMES,
} from "./options.ts";
import {
  type Entry,
  type PanelLike,
  readEntry,
  type Running,
  seriesById,
  timesAhead,
} from "./panel.ts";
import { type PanelFailure, PanelForecast, type SeriesSkill } from "./panel_forecast.ts";
import { describeAddedSeasons, panelSeasons } from "./seasons.ts";
import { CANDIDATE_NAMES } from "./selection/candidate_names.ts";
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
   * The values of the exogenous columns over the forecast, by series. Rows with times are matched
   * by time. Default: each series' last rows that hold only them.
   */
  future?: PanelLike;
  /** `"replace"` sets a lone far value aside, as `autoForecast` does. By default it is kept. */
  outliers?: "replace" | "keep";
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
const SHARED_FORMS: Record<string, string[]> = {
  reservoir: ["shared reservoir"],
  autoregression: ["shared linear", AUTOREGRESSION],
};
const [USUAL_NODES, MAX_NODES] = [200, 5_000];
const MAX_STEPS = 100_000;
/** Of the time that is left under a limit, the shares of training, added candidates and forecasts. */
const SHARES = { training: 0.6, added: 0.4, forecasts: 0.9 };

const RULES: Rules<ForecastManyOptions> = {
  ...CALL_RULES,
  steps: whole(1, MAX_STEPS),
  nodes: whole(0, MAX_NODES),
  seed: whole(0),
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
    .flatMap<string | AddedCandidate>((each) =>
      typeof each === "string" ? SHARED_FORMS[each] ?? each : each
    );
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
  return median(lengths);
}

async function checkSettings(
  panel: PanelLike,
  options: Partial<ForecastManyOptions>,
): Promise<{ all: Map<string, SeriesLike>; settings: PanelSettings }> {
  options = givenOptions("forecastMany", options, RULES, {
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
function withOutliersReplaced(entry: NamedEntry): NamedEntry {
  const { id, past, history, tracks } = entry;
  const columns = history.columns.map((name) => past.columns.indexOf(name));
  const { series, outliers: found } = withoutOutliers(past, columns);
  const outliers = found.map((each) => ({ ...each, row: each.row + history.steps - past.steps }));
  for (const each of outliers) warn(describeOutlier(each, `row ${each.row} of ${show(id)}`));
  const mended = tracks.map((track, at) => ({ ...track, values: series.column(columns[at]) }));
  return { ...entry, past: series, tracks: mended, outliers };
}

/** A series that can be forecast. */
type NamedEntry = Entry & { id: string; outliers?: Outlier[] };

/** The series that can be forecast, in the order of their ids so that the panel's own cannot matter. */
async function readEntries(
  panel: Map<string, SeriesLike>,
  settings: PanelSettings,
  pacer: Pacer,
): Promise<{ entries: NamedEntry[]; failures: PanelFailure[] }> {
  const [entries, failures] = [[] as NamedEntry[], [] as PanelFailure[]];
  const { future, steps } = settings;
  for (const [at, id] of [...panel.keys()].sort().entries()) {
    try {
      const entry = { ...readEntry(panel.get(id)!, settings, future.get(id), steps), id };
      entries.push(settings.replacesOutliers ? withOutliersReplaced(entry) : entry);
    } catch (error) {
      if (!(error instanceof CisternError)) throw error;
      failures.push({ id, reason: error.message });
    }
    if (at % 256 === 0) await pacer.breathe();
  }
  if (failures.length === 0) return { entries, failures };
  const [first, { reason }] = [show(failures[0].id), failures[0]];
  if (entries.length === 0) {
    throw new CisternError(
      `No series can be forecast. Of ${first}, the first of ${panel.size}: ${reason}`,
    );
  }
  warn(
    `${failures.length} of the ${panel.size} series cannot be forecast, such as ${first}: ${reason}`,
  );
  return { entries, failures };
}

/** For each series, those of `results` that belong to its tracks. */
function byEntry<Result>(entries: NamedEntry[], results: Result[]): Result[][] {
  let taken = 0;
  return entries.map(({ tracks }) => results.slice(taken, taken += tracks.length));
}

/** The forecasts and intervals by id, in the order of `ids`. */
async function gather(
  ids: Iterable<string>,
  entries: NamedEntry[],
  results: Float64Array[][],
  { steps, levels }: PanelSettings,
  pacer: Pacer,
): Promise<Pick<PanelForecast, "predictions" | "intervals" | "history" | "outliers">> {
  const made = new Map<string, NamedEntry & ReturnType<typeof assemble>>();
  // The series of a file share their times where those are the same.
  const times = new Map<TimeIndex | undefined, TimeIndex | undefined>();
  for (const [at, entry] of entries.entries()) {
    const { time, columns } = entry.history;
    if (!times.has(time)) times.set(time, timesAhead(entry.history, steps));
    made.set(entry.id, { ...entry, ...assemble(results[at], columns, times.get(time), levels) });
    if (at % 256 === 0) await pacer.breathe();
  }
  const ordered = [...ids].flatMap((id) => made.get(id) ?? []);
  return {
    predictions: Object.fromEntries(ordered.map(({ id, prediction }) => [id, prediction])),
    intervals: Object.fromEntries(ordered.map(({ id, intervals }) => [id, intervals])),
    history: Object.fromEntries(ordered.map(({ id, history }) => [id, history])),
    outliers: Object.fromEntries(ordered.map(({ id, outliers = [] }) => [id, outliers])),
  };
}

const within = (running: Running, part: keyof typeof SHARES): Running => (
  { ...running, deadline: running.deadline.share(SHARES[part]) }
);

/** Backtests the added candidates, and trains the model on all that can take part. */
async function trainPanel(
  entries: NamedEntry[],
  settings: PanelSettings,
  running: Running,
): Promise<Pick<PanelForecast, "model" | "skill" | "seriesSkill"> & { remarks: string[] }> {
  const { steps, seed } = settings;
  const tracks = entries.flatMap((entry) => entry.tracks), plan = { steps, tracks: tracks.length };
  const seasons = panelSeasons(entries.map(({ history }) => history), settings.seasons);
  const context = { steps, seasons, seed };
  const { added, remarks } = await addForecasts(
    settings.added,
    entries,
    context,
    within(running, "added"),
    plan,
  );
  const isLate = settings.added.some((each) =>
    running.deadline.skipped.includes(candidateName(each))
  );
  // Theta stands in for candidates that found no time.
  const members = settings.members.length + added.length === 0 && isLate
    ? ["Theta"]
    : settings.members;
  if (members.length + added.length === 0) throw new CisternError(remarks.join(" "));
  remarks.push(...describeAddedSeasons(seasons, settings.seasons));
  // The backtests may not see what their own rows show of the dates.
  const calendar = learnPanelCalendar(entries);
  const known = (rows: number): number => panelOrigins(rows, plan).at(-1) ?? rows;
  setTrackCalendars(entries, calendar && learnPanelCalendar(entries, known), steps, known);
  const { parts, skills } = await trainShared(
    tracks,
    { ...settings, seasons, members, added },
    running,
  );
  const rank = ({ mase }: SeriesSkill): number => Number.isNaN(mase) ? -1 : mase;
  const seriesSkill = byEntry(entries, skills).map((tables, at) => {
    const skill = meanSkill(tables), [{ mase, smape }] = skill;
    const naive = skill.find(({ name }) => name === "seasonal naive")!;
    return { id: entries[at].id, mase, smape, naiveMase: naive.mase };
  }).sort((a, b) => rank(b) - rank(a));
  const model = sharedModel({ ...parts, ...calendar && { calendar } });
  return { model, skill: meanSkill(skills), seriesSkill, remarks };
}

/**
 * Forecasts many series at once. One reservoir and its readouts are learnt across all of them, and
 * combined with exponential smoothing, Theta, an autoregression and naive forecasts of each. A
 * backtest on the series' last rows chooses the weights, and each series' own errors adjust them.
 * By default it aims at the median, as MAE and MASE reward. NaN or null is a missing value.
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
  const deadline = new Deadline(options?.timeLimit);
  const { all, settings } = await checkSettings(panel, options);
  using stop = interruptible(options.signal);
  using bar = new ProgressBar();
  const { steps, levels, workers } = settings, { signal } = stop, pacer = new Pacer(signal);
  const running: Running = {
    workers,
    pacer,
    deadline,
    signal,
    onProgress: options.onProgress ?? bar.update,
  };

  const { entries, failures } = await readEntries(all, settings, pacer);
  const { remarks, ...trained } = options.model
    ? { model: options.model, skill: [], seriesSkill: [], remarks: [] as string[] }
    : await trainPanel(entries, settings, within(running, "training"));
  const { added, ...parts } = trained.model.parts;
  if (added) {
    const context = { steps, seasons: parts.seasons, seed: added.seed };
    remarks.push(
      ...(await addForecasts(added.candidates, entries, context, within(running, "added"))).remarks,
    );
  }
  for (const remark of remarks) warn(remark);
  setTrackCalendars(entries, parts.calendar, steps);
  const [job, tracks] = [{ ...parts, steps, levels }, entries.flatMap((entry) => entry.tracks)];
  const results = byEntry(
    entries,
    await runJob("forecasting", forecastTracks, job, tracks, within(running, "forecasts"), {
      needsAll: true,
    }),
  );
  const forecasts = await gather(all.keys(), entries, results, settings, pacer);
  const untried = deadline.skipped;
  remarks.push(...describeUntried(options.timeLimit, untried));
  return new PanelForecast({ ...forecasts, failures, untried, ...trained }, remarks);
}
