/** A trial as a function of parameters and a seed, and how one is called, on any thread. */
import { getBackend } from "../backends/mod.ts";
import type { Figure } from "../plots/mod.ts";
import { CisternError, messageOf, show } from "../support/mod.ts";
import { checkedOnUse, checkOptions } from "../support/options.ts";
import {
  bytesOf,
  failure,
  FORMAT_VERSION,
  hashBytes,
  metricFields,
  namedFigures,
  type NewRecord,
  subjectOf,
} from "../tracking/mod.ts";
import { useBackend } from "./forecast/trial.ts";
import type { PlannedRun } from "./plan.ts";
import type { JobOutcome, JobTask, TrialCode, TrialJob } from "./runner.ts";

/** What a {@link Trial} is given. */
export interface TrialContext {
  /** The values of one point of `grid`, `random` or `search`, by name. */
  // deno-lint-ignore no-explicit-any
  params: Record<string, any>;
  /** One of the spec's `seeds`. Let it decide all that is random, so that the run can be replayed. */
  seed: number;
  /** Aborts when the sweep is stopped. Pass it on to long calls. */
  signal: AbortSignal;
}

/** A trial's metrics, with what a run folder should keep of it. */
export interface TrialOutput {
  /** Numbers by name. Each becomes a column. */
  metrics: object;
  /** Anything that `experiment.log` takes. Its snapshot is kept. */
  model?: object | null;
  /** What the plot functions give, in a list or by name. */
  figures?: Figure | readonly Figure[] | Record<string, Figure>;
}

/** What a {@link Trial} gives: numbers by name, those with more, or one number, called "score". */
export type TrialResult = Record<string, number | null | undefined> | TrialOutput | number;

/** One run of a sweep of your own. If it throws, the run is recorded as failed. */
export type Trial = (context: TrialContext) => TrialResult | Promise<TrialResult>;

const OUTPUT_RULES = { metrics: checkedOnUse, model: checkedOnUse, figures: checkedOnUse };

function checkResult(result: TrialResult): TrialOutput {
  if (typeof result === "number") return { metrics: { score: result } };
  if (typeof result !== "object" || result === null || Object.keys(result).length === 0) {
    throw new CisternError(`A trial must return numbers by name, got ${show(result)}`);
  }
  const hasParts = Object.keys(OUTPUT_RULES).some((part) =>
    typeof Reflect.get(result, part) === "object"
  );
  return hasParts
    ? checkOptions("A trial's result", result as TrialOutput, OUTPUT_RULES)
    : { metrics: result };
}

/** The job of a run. `withFiles` asks for the model and figures, which only a folder can keep. */
export function trialJob(
  { setting, config }: PlannedRun,
  withFiles: boolean,
  backend: string = getBackend().name,
): TrialJob {
  return { params: setting, seed: config.options.seed as number, backend, withFiles };
}

/** Calls a trial, and turns whatever it throws into a failure. Only an abort throws. */
export async function callTrial(
  trial: Trial,
  { params, seed, withFiles }: TrialJob,
  signal: AbortSignal = new AbortController().signal,
): Promise<JobOutcome> {
  const began = performance.now();
  const ended = (error: string): JobOutcome => (
    { ...failure(error, getBackend().name), seconds: (performance.now() - began) / 1000 }
  );
  try {
    const result = await trial({ params: structuredClone(params), seed, signal });
    // A trial that saw the abort may have returned half a result.
    signal.throwIfAborted();
    const { metrics, model = null, figures = [] } = checkResult(result);
    const fields = metricFields(metrics, {});
    const outcome: JobOutcome = { ...ended(""), ...fields, status: "ok", error: null };
    const [subject, drawn] = [await subjectOf(model), await namedFigures(figures)];
    if (!withFiles) return outcome;
    return { ...outcome, attachments: { model: await bytesOf(subject), figures: drawn } };
  } catch (error) {
    signal.throwIfAborted();
    return ended(messageOf(error) || String(error));
  }
}

/** The fields that the record of such a run has beside its outcome: it is kept as a logged one. */
export const LOGGED_FIELDS: Pick<NewRecord, "formatVersion" | "logged"> = {
  formatVersion: FORMAT_VERSION,
  logged: { tags: null, note: null, model: null, forecast: null, figures: [] },
};

/** The hash of a trial's text, which is the same whichever line ends a checkout has. */
export const hashCode = (text: string): string => hashBytes(text.replaceAll("\r\n", "\n"));

/** A file whose default export is a trial. */
export interface TrialModule {
  url: string;
  hash: string;
}

const imported = new Map<string, Trial>();

/** A Worker may start long after its module was hashed, and must not run another text as that one. */
async function importTrial({ url, hash }: TrialModule): Promise<Trial> {
  const versioned = `${url}?${hash}`;
  if (imported.has(versioned)) return imported.get(versioned)!;
  if (hashCode(await Deno.readTextFile(new URL(url))) !== hash) {
    throw new CisternError("The trial's file has been edited since the start");
  }
  const { default: trial } = await import(versioned);
  if (typeof trial !== "function") {
    throw new CisternError(`Its default export must be a function, got ${show(trial)}`);
  }
  imported.set(versioned, trial);
  return trial;
}

/** The Workers' task. Without a job, it only loads the module. */
export async function runModuleJob(
  { job }: Partial<JobTask>,
  module: unknown,
): Promise<JobOutcome[]> {
  const trial = await importTrial(module as TrialModule);
  if (!job) return [];
  useBackend(job.backend);
  return [await callTrial(trial, job as TrialJob)];
}

/** Where Workers find a module. They are told so when they start, and never by a job. */
export function moduleCode(module: TrialModule): TrialCode {
  return { moduleUrl: import.meta.url, handler: runModuleJob, shared: module, hash: module.hash };
}
