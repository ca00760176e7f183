/** What a Worker runs. Every Worker loads this module, so it imports only what a trial needs. */
import { type BackendName, getBackend, setBackend } from "../backends/mod.ts";
import { type Model, trainRidges } from "../models/mod.ts";
import type { Series } from "../series/mod.ts";
import { messageOf } from "../support/mod.ts";
import type { TaskContext } from "../threads/mod.ts";
import {
  decodeDataset,
  type Problem,
  type RunConfig,
  type TestOutput,
  trainingRange,
  type TrialOutcome,
} from "../tracking/mod.ts";
import { VERSION } from "../version.ts";
import { scoreModels } from "./score.ts";

export const TRIAL_MODULE = import.meta.url;

export type Ridge = number | "auto";

/** Trials that share a pass over the data: `config` with each of `ridges`. */
export interface Batch {
  config: RunConfig;
  ridges: Ridge[];
  /** The back ends differ in their last bits, so all of a sweep's trials ask for the same one. */
  backend: string;
}

/** A batch with its encoded data. */
export interface BatchTask {
  batch: Batch;
  data: Uint8Array;
}

/** A trial's outcome and, unless it failed, what it made. */
export interface TrialResult {
  outcome: TrialOutcome;
  trained?: TestOutput & { model: Model };
}

/** The outcome of a trial that gave no figures. */
export function failure(error: string, backend: string): TrialOutcome {
  const scores = { validSteps: null, nrmse: null, testValidSteps: null, testNrmse: null };
  const training = { fittedRidge: null, seconds: null, trainSeconds: null };
  const software = { backend, version: VERSION, denoVersion: Deno.version.deno };
  return { status: "failed", error, ...scores, ...training, ...software };
}

/** The columns that a model reads. */
export function inputsOf(series: Series, { targets }: Problem): Series {
  return targets ? series.select(series.columns.filter((name) => !targets.includes(name))) : series;
}

/** Switches this thread to the named back end or, where that cannot run, to WebAssembly. */
export function useBackend(name: string): void {
  try {
    setBackend(name as BackendName);
  } catch {
    setBackend("wasm");
  }
}

async function trainAndScore(
  batch: Batch,
  series: Series,
  workers: number,
  signal?: AbortSignal,
): Promise<TrialResult[]> {
  const { config: { problem, kind, dt, options }, ridges } = batch;
  const began = performance.now();
  const rows = trainingRange(problem.split);
  const training = series.slice(...rows);
  const fits = await trainRidges(kind, options, inputsOf(training, problem), {
    syncSteps: problem.split.trainSyncSteps,
    targets: problem.targets ? training.select(problem.targets) : undefined,
    workers,
    signal,
    ...dt === null ? {} : { dt },
  }, ridges);
  signal?.throwIfAborted();
  const trainSeconds = (performance.now() - began) / 1000 / ridges.length;

  const models = fits.flatMap((fit) => fit.status === "fulfilled" ? [fit.value] : []);
  const heldOut = series.slice(rows[1]);
  const scores = scoreModels(
    models,
    { training, heldOut, inputs: inputsOf(heldOut, problem) },
    problem,
  );
  const seconds = (performance.now() - began) / 1000 / ridges.length;
  const backend = getBackend().name;
  return fits.map((fit) => {
    const timings = { seconds, trainSeconds };
    if (fit.status === "rejected") {
      return { outcome: { ...failure(messageOf(fit.reason), backend), ...timings } };
    }
    const model = fit.value;
    const { example, ...figures } = scores[models.indexOf(model)];
    const fittedRidge = model.training!.ridge;
    const outcome = { ...failure("", backend), ...figures, fittedRidge, ...timings };
    return { outcome, trained: { model, ...example } };
  });
}

/** One result for each ridge, the same as that ridge would give alone. Only an abort throws. */
export async function runTrials(
  batch: Batch,
  series: Series,
  threads: number,
  signal?: AbortSignal,
): Promise<TrialResult[]> {
  try {
    return await trainAndScore(batch, series, threads, signal);
  } catch (error) {
    signal?.throwIfAborted();
    if (batch.ridges.length === 1) {
      return [{ outcome: failure(messageOf(error), getBackend().name) }];
    }
    // One ridge's failure must not become that of the others in its batch.
    const results = [];
    for (const ridge of batch.ridges) {
      results.push(...await runTrials({ ...batch, ridges: [ridge] }, series, threads, signal));
    }
    return results;
  }
}

/** The Workers' task. */
export async function runBatch(
  { batch, data }: BatchTask,
  _: null,
  { threads }: TaskContext,
): Promise<TrialOutcome[]> {
  useBackend(batch.backend);
  return (await runTrials(batch, decodeDataset(data), threads)).map(({ outcome }) => outcome);
}
