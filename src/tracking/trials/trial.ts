/** What a Worker runs. Every Worker loads this module, so it imports only what a trial needs. */
import { type BackendName, getBackend, setBackend } from "../../backends/mod.ts";
import {
  type Model,
  type Settings,
  trainRidges,
  untrainedCore,
  warmUpRows,
} from "../../models/mod.ts";
import type { Series } from "../../series/mod.ts";
import { messageOf } from "../../support/mod.ts";
import type { TaskContext } from "../../threads/mod.ts";
import { decodeDataset } from "../dataset.ts";
import { failure, type RunConfig, type TestOutput, type TrialOutcome } from "../record.ts";
import { furtherMeasures } from "./measures.ts";
import { cutRows, inputsOf, Scorer } from "./score.ts";

export const TRIAL_MODULE = import.meta.url;

/** Null for a combination, which has none of its own. */
export type Ridge = number | "auto" | null;

export const ridgeOf = ({ options }: RunConfig): Ridge => options.ridge as Ridge ?? null;

/** Trials that share a pass over the data: `config` with each of `ridges`. */
export interface Batch {
  config: RunConfig;
  ridges: Ridge[];
  /** The back ends differ in their last bits, so all of a sweep's trials ask for the same one. */
  backend: string;
  /** Asks for the library's other measures too. */
  allMeasures?: true;
  /** Asks for the forecasts, since a user's function cannot come to them. */
  withForecasts?: true;
}

/** An outcome with the values of its validation and test forecasts. JSON makes null of a NaN. */
export interface BatchOutcome extends TrialOutcome {
  forecasts?: { columns: string[]; values: (number | null)[][] };
}

/** A batch with its encoded data. */
export interface BatchTask {
  batch: Batch;
  data: Uint8Array;
}

/** A trial's outcome and, unless it failed, what it made. */
export interface TrialResult {
  outcome: BatchOutcome;
  trained?: TestOutput & { model: Model };
}

/** The rows before a model's delays are full and its transforms have settled. */
function warmUpOf(settings: Settings): number {
  return Math.max(
    ...settings.models?.map(({ options }) => warmUpOf(options)) ?? [warmUpRows(settings)],
  );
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
  const rows = cutRows(series, problem);
  const fits = await trainRidges(untrainedCore(kind, options), inputsOf(rows.training, problem), {
    syncSteps: Math.max(problem.split.trainSyncSteps, warmUpOf(options as Settings)),
    targets: problem.targets ? rows.training.select(problem.targets) : undefined,
    workers,
    signal,
    ...dt === null ? {} : { dt },
  }, ridges.map((ridge) => ridge ?? undefined!));
  signal?.throwIfAborted();
  const trainSeconds = (performance.now() - began) / 1000 / ridges.length;

  const models = fits.flatMap((fit) => fit.status === "fulfilled" ? [fit.value] : []);
  const columns = problem.targets ?? models[0]?.outputColumns ?? series.columns;
  const scorer = new Scorer(rows, problem, columns);
  const measures = batch.allMeasures && furtherMeasures(problem);
  const scores = scorer.runsOf(models).map((runs) => ({
    ...scorer.score(runs, measures),
    ...batch.withForecasts &&
      { forecasts: { columns, values: runs.map(({ prediction }) => [...prediction.data]) } },
  }));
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
): Promise<BatchOutcome[]> {
  useBackend(batch.backend);
  return (await runTrials(batch, decodeDataset(data), threads)).map(({ outcome }) => outcome);
}
