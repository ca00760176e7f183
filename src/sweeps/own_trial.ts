/** A sweep of a user's trial: a function on this thread, or a module on Workers or the queue. */
import { basename, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { getBackend } from "../backends/mod.ts";
import {
  cannot,
  cannotRead,
  CisternError,
  counted,
  show,
  suggestion,
  type Warn,
} from "../support/mod.ts";
import { WorkerPool } from "../threads/mod.ts";
import { hashValue, metricColumn, metricFields, plainValues, type Runs } from "../tracking/mod.ts";
import { type Objective, sweepSeeds } from "./plan.ts";
import {
  inlineRunner,
  type JobTask,
  openRunner,
  type Runner,
  type RunnerOptions,
  type TrialCode,
} from "./runner.ts";
import type { TrialSweepSpec } from "./spec.ts";
import { callTrial, hashCode, LOGGED_FIELDS, moduleCode, type Trial, trialJob } from "./trial.ts";

/** A user's trial, found and hashed. None of it has run. */
export interface OwnTrial {
  /** What it is called, for people to read. */
  name: string;
  hash: string;
  openRunner(options: RunnerOptions): Runner | Promise<Runner>;
}

/** Finds and hashes a module. */
export async function readModule(given: string | URL): Promise<{ path: string; code: TrialCode }> {
  if (/^(?!file:)[a-z]{2,}:/i.test(String(given))) {
    throw new CisternError(
      `A trial's module must be a file on this machine, got ${show(String(given))}`,
    );
  }
  const path = /^file:/i.test(String(given)) ? fileURLToPath(given) : resolve(String(given));
  const text = await Deno.readTextFile(path).catch(cannotRead(`the trial ${path}`));
  return { path, code: moduleCode({ url: pathToFileURL(path).href, hash: hashCode(text) }) };
}

/** Loads a module on a Worker, so that one that cannot load is an error and not a folder of failures. */
export async function checkModule(
  path: string,
  code: TrialCode,
  signal?: AbortSignal,
): Promise<void> {
  using pool = new WorkerPool({ ...code, workers: 1, isolate: true, signal });
  await pool.run({} as JobTask).catch((error) => {
    signal?.throwIfAborted();
    cannot(`load the trial ${path}`)(error);
  });
}

function functionTrial(trial: Trial): OwnTrial {
  const text = Function.prototype.toString.call(trial);
  if (/\{\s*\[native code\]\s*\}$/.test(text)) {
    throw new CisternError(
      "trial is a bound or built-in function, which has no text to tell its runs from another's. " +
        "Wrap it, as in (context) => trial(context).",
    );
  }
  return {
    name: ["", "trial"].includes(trial.name) ? "a function" : `the function ${trial.name}`,
    hash: hashCode(text),
    openRunner({ workers = 1, warn, signal }) {
      if (workers > 1) {
        warn(
          "A function runs on this thread, one trial at a time. For workers, give trial as the path of a module.",
        );
      }
      return inlineRunner((job) => callTrial(trial, job, signal), signal);
    },
  };
}

/** The trial that a user gave, as a function or as the path of a module. */
export async function findTrial(given: Trial | string | URL): Promise<OwnTrial> {
  if (typeof given === "function") return functionTrial(given);
  const { path, code } = await readModule(given);
  return {
    name: basename(path),
    hash: code.hash!,
    async openRunner(options) {
      // With a queue this machine need not be able to run it.
      if (options.queue === undefined) await checkModule(path, code, options.signal);
      return await openRunner(code, new Map(), options);
    },
  };
}

function warnOfNewCode(runs: Runs, hash: string, warn: Warn): void {
  const hashes = [...runs.values()].flatMap((run) => run.logged && run.config.problem.code || []);
  if (hashes.length === 0 || hashes.includes(hash)) return;
  warn(
    "Every trial runs anew, because the trial's code has changed since the last sweep in this " +
      `folder. It keeps its ${counted(hashes.length, "earlier run")}, ranked apart.`,
  );
}

/** `held` is what the run folder has. */
export async function ownObjective(
  spec: TrialSweepSpec,
  held: Runs,
  warn: Warn,
): Promise<Objective> {
  const { name, hash, openRunner } = await findTrial(spec.trial);
  const problem = { data: null, targets: null, split: null, threshold: null, code: hash };
  const asked = typeof spec.metric === "string" ? { name: spec.metric } : spec.metric;
  const metric = asked && metricColumn(asked.name);
  const usual = asked && metricFields({ [asked.name]: null }, {}).goals[metric!];
  const higherIsBetter = asked?.higherIsBetter ?? usual === "max";
  const goals = asked && { [metric!]: higherIsBetter ? "max" as const : "min" as const };
  const backend = getBackend().name;
  warnOfNewCode(held, hash, warn);

  let hasWarned = false;
  function checkMetric(given: string[]): void {
    if (hasWarned || !metric || given.includes(metric)) return;
    hasWarned = true;
    const advice = suggestion(metric, given);
    warn(`A trial gave no ${show(metric)} to rank by, only ${given.join(", ")}.${advice}`);
  }

  const source = `${name} (code ${hash.slice(0, 8)})`;
  return {
    label: { source, problemId: hashValue(problem), ...metric && { metric } },
    higherIsBetter,
    goals,
    basis: goals && { goals },
    plan: (points) =>
      points.flatMap((point) => {
        const setting = plainValues("params", point);
        const shared = { problem, kind: null, dt: null };
        const settingId = hashValue({ ...shared, options: setting });
        return sweepSeeds(spec).map((seed) => {
          const config = { ...shared, options: { ...setting, seed } };
          return [{ runId: hashValue(config), settingId, setting, config }];
        });
      }),
    job: ([run], withFiles) => trialJob(run, withFiles, backend),
    openRunner,
    recordFields(_, outcome) {
      const given = Object.keys(outcome.goals ?? {});
      if (outcome.status === "ok") checkMetric(given);
      const ranking = { metric: metric ?? given[0] ?? null, goals: { ...outcome.goals, ...goals } };
      return { ...outcome, ...LOGGED_FIELDS, ...ranking };
    },
  };
}
