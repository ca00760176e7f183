/** Whatever is logged: a model, a classifier, a baseline, or a result that holds a model. */
import { getBackend } from "../../backends/mod.ts";
import { afterPendingCalls, ForecasterModel, Model, OPTIONS } from "../../models/mod.ts";
import { CisternError, show, warn } from "../../support/mod.ts";
import { canonicalJson, failure, FORMAT_VERSION, hashValue, type LoggedRun } from "../record.ts";
import { plainValues } from "./entry.ts";

/** The parts of a subject that are looked at. It needs `toBytes` or `forecastFrom`. */
export interface Subject {
  kind?: unknown;
  name?: unknown;
  options?: object;
  training?: { ridge?: unknown; backend?: unknown } | null;
  toBytes?(): Promise<Uint8Array> | Uint8Array;
  forecastFrom?: unknown;
}

/** The subject as it is once its pending calls have ended, safe from those that come later. */
export function subjectOf(given: unknown): Promise<Subject> {
  if (given instanceof Model) return afterPendingCalls(given, () => Promise.resolve(given.clone()));
  if (typeof given === "function") {
    return Promise.resolve({ name: given.name, forecastFrom: given });
  }
  const subject = (given ?? {}) as Subject & { model?: unknown };
  if (given === null || subject.toBytes || subject.forecastFrom) return Promise.resolve(subject);
  if (subject.model) return subjectOf(subject.model);
  const advice = given instanceof Promise
    ? "Is an await missing?"
    : "For a run without one, give null.";
  throw new CisternError(`log takes a model first, got ${show(given)}. ${advice}`);
}

/** Its snapshot. A model that cannot be saved is still worth its record. */
export async function bytesOf(subject: Subject): Promise<Uint8Array | undefined> {
  try {
    return await subject.toBytes?.();
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    warn(`The run is logged without a snapshot. ${error.message}`);
  }
}

const NO_DATA = { data: null, targets: null, split: null, threshold: null };

/** The options that are not at their defaults. Those that differ between runs become columns. */
function changedOptions({ seed: _, ...options }: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(options).filter(([name, value]) =>
      canonicalJson(value) !== canonicalJson(OPTIONS[name]?.default)
    ),
  );
}

/** A record of `subject` with no metrics and no files yet. */
export function blankRecord(
  subject: Subject,
  params: Record<string, unknown>,
  problem: LoggedRun["config"]["problem"] = NO_DATA,
): Omit<LoggedRun, "runId" | "settingId" | "sweep" | "source" | "gitCommit" | "gitDirty"> {
  // A baseline is known by its name, and its options are its fitted parts.
  const isFitted = subject instanceof ForecasterModel;
  const named = [
    subject.kind !== "ForecasterModel" && subject.kind,
    subject.name,
    subject.toBytes && subject.constructor?.name,
  ];
  const kind = named.find((name) => typeof name === "string") ?? null;
  const options = plainValues("options", isFitted ? {} : subject.options ?? {});
  const { ridge, backend } = !isFitted && subject.training || {};
  return {
    formatVersion: FORMAT_VERSION,
    ...failure("", typeof backend === "string" ? backend : getBackend().name),
    status: "ok",
    error: null,
    fittedRidge: Number.isFinite(ridge) ? ridge as number : null,
    problemId: hashValue(problem),
    metric: null,
    setting: { ...kind && { kind }, ...changedOptions(options), ...params },
    swept: Object.keys(params),
    config: { problem, kind, dt: null, options },
    logged: { tags: null, note: null, model: null, forecast: null, figures: [] },
    finishedAt: Date.now(),
  };
}
