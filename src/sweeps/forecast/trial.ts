/** The built-in trial, as a Worker runs it: train a model, and score it on the rows that follow. */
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
import {
  decodeDataset,
  failure,
  furtherMeasures,
  type RunConfig,
  type TestOutput,
} from "../../tracking/mod.ts";
import type { ForecastJob, JobOutcome, JobTask, Ridge, TrialCode } from "../runner.ts";
import { cutRows, modelInputs, Scorer } from "./score.ts";

export const FORECAST_TRIAL: TrialCode = {
  moduleUrl: import.meta.url,
  handler: runForecastJob,
  shared: null,
};

export const ridgeOf = ({ config }: { config: Pick<RunConfig, "options"> }): Ridge =>
  config.options.ridge as Ridge ?? null;

/** A trial's outcome and, unless it failed, what it made. */
interface Trained {
  outcome: JobOutcome;
  trained?: TestOutput & { model: Model };
}

/** The rows before a model's delays are full and its transforms have settled. */
function longestWarmUp(settings: Settings): number {
  return Math.max(
    ...settings.models?.map(({ options }) => longestWarmUp(options)) ?? [warmUpRows(settings)],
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

/** One result for each ridge, the same as that ridge would give alone. */
export async function trainAndScore(
  job: ForecastJob,
  series: Series,
  workers: number,
  signal?: AbortSignal,
): Promise<Trained[]> {
  const { config: { problem, kind, dt, options }, ridges } = job;
  const began = performance.now();
  const rows = cutRows(series, problem);
  const fits = await trainRidges(
    untrainedCore(kind, options),
    modelInputs(rows.training, problem),
    {
      syncSteps: Math.max(problem.split.trainSyncSteps, longestWarmUp(options as Settings)),
      targets: problem.targets ? rows.training.select(problem.targets) : undefined,
      workers,
      signal,
      ...dt === null ? {} : { dt },
    },
    ridges.map((ridge) => ridge ?? undefined!),
  );
  signal?.throwIfAborted();
  const trainSeconds = (performance.now() - began) / 1000 / ridges.length;

  const models = fits.flatMap((fit) => fit.status === "fulfilled" ? [fit.value] : []);
  const columns = problem.targets ?? models[0]?.outputColumns ?? series.columns;
  const scorer = new Scorer(rows, problem, columns);
  const measures = job.allMeasures && furtherMeasures(problem);
  const scores = scorer.forecast(models).map((runs) => ({
    ...scorer.score(runs, measures),
    ...job.withForecasts &&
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

/** The Workers' task. */
export async function runForecastJob(
  task: JobTask,
  _: unknown,
  { threads }: TaskContext,
): Promise<JobOutcome[]> {
  useBackend(task.job.backend);
  const results = await trainAndScore(task.job as ForecastJob, decodeDataset(task.data!), threads);
  return results.map(({ outcome }) => outcome);
}
