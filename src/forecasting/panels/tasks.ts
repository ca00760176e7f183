/** The work on each series, in batches that Workers share. No result depends on the batches. */
import { Arena } from "../../backends/mod.ts";
import { runInLanes } from "../../models/mod.ts";
import { concatenate, type OnProgress, type Pacer } from "../../support/mod.ts";
import { WorkerPool } from "../../threads/mod.ts";
import { type Examples, examplesOf } from "./examples.ts";
import { type Track, undriven } from "./exogenous.ts";
import { type Design, FeatureReader } from "./features.ts";
import { combine, Members } from "./members.ts";
import type { Readout } from "./readout.ts";
import { cutsOf, type Trial, type TrialPlan, trialsOf } from "./trials.ts";
import { intervalEnds, type PanelCalibration } from "./uncertainty.ts";

/** A trained shared model as plain data. */
export interface SharedParts {
  design: Design;
  /** The readout with the reservoir, and the linear one. */
  readouts: Readout[];
  /** A weight for each of `MEMBERS`. */
  weights: Float64Array;
  calibration: PanelCalibration;
  /** The exogenous columns, by name or position. */
  exogenous: (string | number)[];
}

/** One of the functions below, which a Worker finds by its name. */
type Job<Settings, Result> = (tracks: Track[], settings: Settings) => Result[];

export function makeExamples(
  tracks: Track[],
  settings: { design: Design; horizon: number; count: number; plan: TrialPlan },
): Examples[] {
  const { design } = settings;
  const planned = tracks.map((track) => {
    const rows = track.values.length;
    const { values } = undriven(
      track,
      design.seasons,
      cutsOf(rows, settings.plan).at(-1),
      rows,
    );
    return examplesOf(values, settings);
  });
  using arena = new Arena();
  const tasks = planned.flatMap(({ tasks }) => tasks);
  runInLanes(arena, design.program, (reservoir) => new FeatureReader(reservoir, design), tasks);
  return planned.map(({ examples }) => examples);
}

export function runTrials(
  tracks: Track[],
  { design, readouts, plan }: { design: Design; readouts: Readout[]; plan: TrialPlan },
): Trial[][] {
  using arena = new Arena();
  const members = new Members(arena, design, readouts);
  return tracks.map((track) => trialsOf(track, plan, members));
}

/** For each track: its forecast, and then the two ends of each interval, `steps` values each. */
export function forecastTracks(
  tracks: Track[],
  { parts, steps, levels }: { parts: SharedParts; steps: number; levels: readonly number[] },
): Float64Array[] {
  using arena = new Arena();
  const members = new Members(arena, parts.design, parts.readouts);
  return tracks.map((track) => {
    const { values, restore } = undriven(track, parts.design.seasons);
    const { forecasts, profile } = members.forecast(values, steps);
    const forecast = combine(forecasts, parts.weights);
    const ends = intervalEnds(forecast, profile, parts.calibration, levels);
    return concatenate([forecast, ...ends].map(restore));
  });
}

/** How a long call runs. */
export interface Running {
  workers: number;
  pacer: Pacer;
  signal?: AbortSignal;
  onProgress: OnProgress;
}

/** A batch has about so many values, which take some tens of milliseconds. */
const BATCH_VALUES = 5_000;
/** Fewer batches are done before a Worker has loaded. */
const LEAST_BATCHES_FOR_WORKERS = 6;

/** Gives `take` the result for every track, in any order. Only the batches under way are copied. */
export async function runJob<Settings, Result>(
  label: string,
  handler: Job<Settings, Result>,
  shared: Settings,
  tracks: Track[],
  { workers, pacer, signal, onProgress }: Running,
  take: (result: Result, at: number) => void,
): Promise<void> {
  const starts = [0];
  for (let at = 0, size = 0; at < tracks.length; at++) {
    size += tracks[at].values.length + 20;
    if (size < BATCH_VALUES && at + 1 < tracks.length) continue;
    starts.push(at + 1);
    size = 0;
  }
  const lanes = starts.length > LEAST_BATCHES_FOR_WORKERS
    ? Math.min(workers, starts.length - 1)
    : 1;
  using pool = new WorkerPool({
    moduleUrl: import.meta.url,
    handler,
    shared,
    workers: lanes,
    signal,
  });
  let next = 0, done = 0;
  await Promise.all(Array.from({ length: lanes }, async () => {
    while (next + 1 < starts.length) {
      const [first, end] = [starts[next], starts[++next]];
      // A view would take its whole buffer along.
      const batch = tracks.slice(first, end).map(({ values, drivers }) => ({
        values: values.slice(),
        drivers,
      }));
      (await pool.run(batch)).forEach((result, at) => take(result, first + at));
      onProgress({ label, done: done += end - first, total: tracks.length });
      await pacer.breathe();
    }
  }));
}
