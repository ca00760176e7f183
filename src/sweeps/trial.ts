/** A trial as a function of parameters and a seed. Its runs are kept as logged ones are. */
import { getBackend } from "../backends/mod.ts";
import { messageOf } from "../support/mod.ts";
import {
  bytesOf,
  failure,
  FORMAT_VERSION,
  metricFields,
  type NewRecord,
  subjectOf,
} from "../tracking/mod.ts";
import type { PlannedRun } from "./plan.ts";
import type { JobOutcome, TrialJob } from "./runner.ts";

/** What a trial is given. */
export interface TrialContext {
  params: Record<string, unknown>;
  seed: number;
  signal: AbortSignal;
}

/** What a trial gives. */
export interface TrialResult {
  metrics: object;
  model?: object;
}

export type Trial = (context: TrialContext) => TrialResult | Promise<TrialResult>;

/** The job of a run. `withFiles` asks for the model, which only a folder can keep. */
export function trialJob({ setting, config }: PlannedRun, withFiles: boolean): TrialJob {
  const seed = config.options.seed as number;
  return { params: setting, seed, backend: getBackend().name, withFiles };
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
    const { metrics, model = null } = await trial({ params, seed, signal });
    const outcome = {
      ...ended(""),
      ...metricFields(metrics, {}),
      status: "ok" as const,
      error: null,
    };
    if (!withFiles) return outcome;
    return { ...outcome, attachments: { model: await bytesOf(await subjectOf(model)) } };
  } catch (error) {
    signal.throwIfAborted();
    return ended(messageOf(error));
  }
}

/** The fields that the record of such a run has beside its outcome. */
export const LOGGED_FIELDS: Pick<NewRecord, "formatVersion" | "logged"> = {
  formatVersion: FORMAT_VERSION,
  logged: { tags: null, note: null, model: null, forecast: null, figures: [] },
};
