import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import {
  checkCount,
  checkKeys,
  CisternError,
  interruptible,
  loadPolars,
  type OnProgress,
  OutputFolder,
  ProgressBar,
  show,
  warn,
} from "../support/mod.ts";
import { coreCount } from "../threads/mod.ts";
import {
  type BaselineScore,
  createFolder,
  type DataFrame,
  gitStamp,
  keepData,
  readRecords,
  RecordWriter,
  RUN_FOLDER_FILES,
  type RunRecord,
  type Runs,
  runsFrame,
  withOverview,
  writeOutputs,
} from "../tracking/mod.ts";
import { baselinesOf } from "./baselines.ts";
import { whyAnew } from "./changes.ts";
import { type ClassifierSweepSpec, isClassifierSpec } from "./classifying/plan.ts";
import { sweepClassifier } from "./classifying/sweep.ts";
import { planSweep, shardFilter, type SweepPlan } from "./plan.ts";
import { loadDispatcher } from "./queue/load.ts";
import { localRunner, type Runner } from "./runner.ts";
import { Search } from "./search.ts";
import { isDone, Session } from "./session.ts";
import type { CheckedSpec, SweepSpec } from "./spec.ts";
import { readSpec } from "./spec_file.ts";
import { checkSpec } from "./spec_schema.ts";
import type { Trial } from "./trials.ts";

/** Options of {@link sweep}. */
export interface SweepOptions {
  /**
   * The run folder. Runs that it holds are not repeated, and it receives `runs.parquet`,
   * `best.safetensors` and `report.html`. Without one, nothing is written.
   */
  out?: string;
  /** Trials that run at once on this machine. Default: one for each core. */
  workers?: number;
  /** "I/N" runs only the I-th of N parts. Count from 0 or from 1: "0/N" and "N/N" are the same. */
  shard?: string;
  /** The URL of a Redis server, whose workers then run the trials. */
  queue?: string;
  /** Runs again the trials that the folder records as `failed`. */
  retryFailed?: boolean;
  /** Replaces an input, or a file that no sweep wrote, if it has the name of an output. */
  force?: boolean;
  /** Receives progress in place of the bar. */
  onProgress?: OnProgress;
  /** Receives warnings in place of the console. */
  onWarning?: (message: string) => void;
  /** Stops the sweep. What has been recorded stays, and gets its table and report. */
  signal?: AbortSignal;
}

const KEYS = [
  "out",
  "workers",
  "shard",
  "queue",
  "retryFailed",
  "force",
  "onProgress",
  "onWarning",
  "signal",
];

/** A sweep that has been checked and compared with its folder, and has not started. */
export interface Prepared {
  plan: SweepPlan;
  folder?: OutputFolder;
  /** What the folder holds. The sweep's records gather here too. */
  runs: Runs;
  /** The number of trials in this shard. */
  total: number;
  /** Those of them still to run, grouped by reservoir pass. A search does not know its own yet. */
  pending: Trial[][];
}

function checkOptions(options: SweepOptions): void {
  checkKeys("sweep", options, KEYS);
  if (options.workers !== undefined) checkCount("workers", options.workers, 1);
  if (options.out !== undefined && (typeof options.out !== "string" || options.out === "")) {
    throw new CisternError(`out must be the path of a folder, got ${show(options.out)}`);
  }
  if (options.queue !== undefined && options.workers !== undefined) {
    throw new CisternError(
      "With a queue, give the number of workers to the worker command instead",
    );
  }
}

/** Checks everything, and works out what is left to do. Nothing is written. */
export async function prepareSweep(
  spec: CheckedSpec,
  options: SweepOptions,
  specPath?: string,
): Promise<Prepared> {
  checkOptions(options);
  const inShard = shardFilter(options.shard);
  if (spec.search && options.shard !== undefined) {
    throw new CisternError(
      "A search chooses each point from the results before it, so it cannot be cut into shards. " +
        "Use a queue, or random in place of search.",
    );
  }
  const { out, retryFailed, force, onWarning = warn } = options;
  const inputs = [...specPath ? [specPath] : [], ..."file" in spec.data ? [spec.data.file] : []];
  const folder = out
    ? await OutputFolder.open(out, RUN_FOLDER_FILES, { inputs, force: force === true })
    : undefined;
  const runs: Runs = out ? await readRecords(out, onWarning) : new Map();
  const plan = await planSweep(spec, onWarning, runs);
  const reason = whyAnew(plan, runs);
  if (reason) onWarning(reason);
  const groups = plan.groups.filter(inShard);
  const pending = groups.map((group) =>
    group.filter((trial) => !isDone(trial, plan, runs, retryFailed))
  )
    .filter(({ length }) => length > 0);
  const total = plan.search ? plan.search.count * plan.search.width : groups.flat().length;
  return { plan, folder, runs, total, pending };
}

/** The plan's runs among `runs`. One that an earlier spec made takes this spec's labels. */
export function runsOf({ groups, label }: SweepPlan, runs: Runs): RunRecord[] {
  const settings = new Map(groups.flat().map(({ runId, setting }) => [runId, setting]));
  return [...settings].filter(([runId]) => runs.has(runId))
    .map(([runId, setting]) => ({ ...runs.get(runId)!, ...label, setting }));
}

async function openRunner({ plan, pending }: Prepared, options: SweepOptions): Promise<Runner> {
  const { queue, signal, workers = coreCount(), onWarning = warn } = options;
  if (queue !== undefined) {
    return await (await loadDispatcher()).queueRunner(queue, {
      data: plan.data,
      warn: onWarning,
      signal,
    });
  }
  // Workers that would have nothing to do leave their cores to the others.
  const most = plan.search ? plan.search.parallel * plan.search.width : pending.length;
  return localRunner(Math.min(workers, most), plan.data, signal);
}

async function runPending(
  prepared: Prepared,
  runner: Runner,
  options: SweepOptions,
  specFolder?: string,
): Promise<void> {
  const { plan, runs, pending } = prepared;
  const { out, signal, retryFailed, onWarning = warn } = options;
  using bar = new ProgressBar();
  await using writer = out ? new RecordWriter(out) : null;
  const session = new Session({ plan, runs, runner, writer, stamp: gitStamp(specFolder) });
  const { onProgress = bar.update } = options;
  if (plan.search) {
    return await new Search(plan, runs, session, retryFailed).run(onProgress, onWarning, signal);
  }
  const left = new Set(pending.flat().map(({ runId }) => runId));
  for (const record of runsOf(plan, runs)) if (!left.has(record.runId)) session.leaders.add(record);
  let done = 0;
  await session.run(pending, async (trials, outcomes) => {
    await session.record(trials, outcomes);
    onProgress({
      label: "sweep",
      done: done += trials.length,
      total: left.size,
      note: session.leaders.note,
    });
  });
}

/** What the report says first, unless every trial of the spec has a record. */
function noticeOf({ plan, runs, total }: Prepared, isStopped: boolean): string | undefined {
  const [kept, all] = [runsOf(plan, runs).length, plan.search ? total : plan.groups.flat().length];
  if (kept >= all || (plan.search && !isStopped)) return undefined;
  return `This report is partial: ${kept} of the sweep's ${all} trials have run. ` +
    (isStopped
      ? "It was interrupted, and goes on when it is run again."
      : "The others belong to other shards.");
}

/** Runs what is left of a sweep and writes its outputs. Runs get the commit of `specFolder`. */
export async function runSweep(
  prepared: Prepared,
  options: SweepOptions,
  specFolder?: string,
): Promise<DataFrame> {
  const { plan, folder, runs, pending } = prepared;
  const { out, signal, onWarning = warn } = options;
  signal?.throwIfAborted();
  // Only the results need Polars, but its absence should not wait for the last trial to show.
  await loadPolars();
  if (out) {
    await createFolder(out);
    await keepData(out, plan.problem.data, plan.data);
  }
  let baselines: BaselineScore[] | undefined;
  try {
    // Workers load while the baselines are scored.
    const isDue = plan.search || pending.length > 0;
    await using runner = isDue ? await openRunner(prepared, options) : null;
    // A folder gets its baselines first, for the dashboard. Otherwise only a display needs them.
    if (out) baselines = await baselinesOf(plan, out, signal);
    if (runner) await runPending(prepared, runner, options, specFolder);
  } catch (error) {
    // A sweep that was stopped still gets its outputs, after which `writeOutputs` throws.
    if (!folder || !signal?.aborted) throw error;
  }
  const notice = noticeOf(prepared, signal?.aborted === true);
  const records = folder
    ? await writeOutputs(folder, {
      choose: (all) => runsOf(plan, all),
      notice,
      warn: onWarning,
      signal,
    })
    : runsOf(plan, runs);
  return withOverview(await runsFrame(records), async () => baselines ??= await baselinesOf(plan));
}

/**
 * Runs every point of a spec with every seed, and gives a Polars DataFrame with one row for each.
 *
 * The rows after training are cut into a validation block and a test block. `validSteps` and
 * `nrmse` are medians over the forecasts in the first, and choose the best setting;
 * `testValidSteps` and `testNrmse` come from the second, and choose nothing. A trial that diverges
 * or throws is a row with its `status` and `error`. Trials that differ only in ridge share one pass
 * over the data, and the rows do not depend on the number of workers.
 *
 * `spec` is an object or the path of a spec file.
 *
 * ```ts ignore
 * const runs = await sweep({
 *   data: { system: "lorenz", dt: 0.02, steps: 9000 },
 *   model: { nodes: 300 },
 *   grid: { spectralRadius: [0.1, 0.5, 0.9], ridge: [1e-8, 1e-6] },
 *   seeds: [1, 2, 3],
 * }, { out: "out/radius" });
 * ```
 */
export async function sweep(
  spec: SweepSpec | ClassifierSweepSpec | string | URL,
  options: SweepOptions = {},
): Promise<DataFrame> {
  checkOptions(options);
  using stop = interruptible(options.signal);
  const path = spec instanceof URL
    ? fileURLToPath(spec)
    : typeof spec === "string"
    ? spec
    : undefined;
  const checked = path ? await readSpec(path, options.onWarning) : checkSpec(spec);
  if (isClassifierSpec(checked)) {
    const records = await sweepClassifier(checked, { ...options, signal: stop.signal }, path);
    return withOverview(await runsFrame(records), () => Promise.resolve(undefined));
  }
  const prepared = await prepareSweep(checked, options, path);
  return await runSweep(prepared, { ...options, signal: stop.signal }, path && dirname(path));
}
