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
  const { training } = cutRows(series, problem);
  const fits = await trainRidges(
    untrainedCore(kind, options),
    modelInputs(training, problem),
    {
      syncSteps: Math.max(problem.split.trainSyncSteps, longestWarmUp(options as Settings)),
      targets: problem.targets ? training.select(problem.targets) : undefined,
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
  const scorer = new Scorer(series, problem, columns);
  const forecasts = scorer.forecast(models);
  const seconds = (performance.now() - began) / 1000 / ridges.length;
  const blank = { ...failure("", getBackend().name), seconds, trainSeconds };
  return fits.map((fit) => {
    if (fit.status === "rejected") return { outcome: { ...blank, error: messageOf(fit.reason) } };
    const [model, runs] = [fit.value, forecasts.shift()!];
    const { figures, example, ...score } = scorer.score(
      runs,
      job.allMeasures && furtherMeasures(problem),
    );
    const outcome: JobOutcome = {
      ...{ ...blank, ...figures, ...score, fittedRidge: model.training!.ridge },
      status: score.error ? "diverged" : "ok",
    };
    if (job.withForecasts) {
      outcome.forecasts = { columns, values: runs.map(({ prediction }) => [...prediction.data]) };
    }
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
