import type { Intervals } from "../../models/mod.ts";
import type { Series, SeriesLike, TimeIndex } from "../../series/mod.ts";
import { CisternError, interruptible, Pacer, ProgressBar, show, warn } from "../../support/mod.ts";
import { type Entry, entryOf, type PanelLike, seriesById, timesAhead } from "./entries.ts";
import { type ForecastManyOptions, type PanelSettings, settingsOf } from "./options.ts";
import { type PanelFailure, PanelForecast, type SeriesSkill } from "./panel_forecast.ts";
import { panelSeasons } from "./panel_seasons.ts";
import { assemble, sharedModel } from "./shared_model.ts";
import type { Scores } from "./skill.ts";
import { forecastTracks, runJob, type Running } from "./tasks.ts";
import { trainShared } from "./train.ts";

/** A series that can be forecast, and the place of its first track among all. */
type PlacedEntry = Entry & { id: string; first: number };

/** The series that can be forecast, in the order of their ids so that the panel's own cannot matter. */
async function sortOut(
  panel: Map<string, SeriesLike>,
  { exogenous, future, steps }: PanelSettings,
  pacer: Pacer,
): Promise<{ entries: PlacedEntry[]; failures: PanelFailure[] }> {
  const [entries, failures] = [[] as PlacedEntry[], [] as PanelFailure[]];
  let first = 0;
  for (const [at, id] of [...panel.keys()].sort().entries()) {
    try {
      const entry = entryOf(panel.get(id)!, exogenous, future.get(id), steps);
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
  const settings = await settingsOf(options);
  using stop = interruptible(options.signal);
  using bar = new ProgressBar();
  const { steps, levels, workers } = settings, { signal } = stop, pacer = new Pacer(signal);
  const running: Running = { workers, pacer, signal, onProgress: options.onProgress ?? bar.update };

  const all = await seriesById(panel, "The panel", settings.exogenous);
  if (all.size === 0) throw new CisternError("The panel has no series");
  const { entries, failures } = await sortOut(all, settings, pacer);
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
