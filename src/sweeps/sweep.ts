import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { getBackend } from "../backends/mod.ts";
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
  createFolder,
  type DataFrame,
  displayAs,
  FORMAT_VERSION,
  gitStamp,
  keepData,
  Leaderboard,
  overview,
  readFolders,
  readRecords,
  RecordWriter,
  RUN_FOLDER_FILES,
  type RunRecord,
  type Runs,
  runsFrame,
  type TrialOutcome,
} from "../tracking/mod.ts";
import { whyAnew } from "./changes.ts";
import { writeOutputs } from "./outputs.ts";
import { planSweep, shardFilter, type SweepPlan, type Trial } from "./plan.ts";
import { loadDispatcher } from "./queue/load.ts";
import { runLocally, type Work } from "./runner.ts";
import type { CheckedSpec, SweepSpec } from "./spec.ts";
import { readSpec } from "./spec_file.ts";
import { checkSpec } from "./spec_schema.ts";
import type { Batch, Ridge } from "./trial.ts";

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
  /** What the folder holds. Without a folder, the sweep's records gather here. */
  runs: Runs;
  /** The number of trials in this shard. */
  total: number;
  /** Those of them still to run, grouped by reservoir pass. */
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
  const { out, retryFailed, force, onWarning = warn } = options;
  const inputs = [...specPath ? [specPath] : [], ..."file" in spec.data ? [spec.data.file] : []];
  const folder = out
    ? await OutputFolder.open(out, RUN_FOLDER_FILES, { inputs, force: force === true })
    : undefined;
  const plan = await planSweep(spec, onWarning);
  const runs: Runs = out ? await readRecords(out, onWarning) : new Map();
  const reason = whyAnew(plan, runs);
  if (reason) onWarning(reason);
  const isPending = ({ runId }: Trial): boolean =>
    !runs.has(runId) || (retryFailed === true && runs.get(runId)!.status === "failed");
  const groups = plan.groups.filter(inShard);
  const pending = groups.map((group) => group.filter(isPending)).filter(({ length }) => length > 0);
  return { plan, folder, runs, total: groups.flat().length, pending };
}

/** The plan's runs among `runs`. One that an earlier spec made takes this spec's labels. */
function runsOf({ groups, label }: SweepPlan, runs: Runs): RunRecord[] {
  return groups.flat().filter(({ runId }) => runs.has(runId))
    .map(({ runId, setting }) => ({ ...runs.get(runId)!, ...label, setting }));
}

async function runPending(
  { plan, runs, pending }: Prepared,
  options: SweepOptions,
  specFolder?: string,
): Promise<void> {
  const { out, queue, signal, workers = coreCount(), onWarning = warn } = options;
  const stamping = gitStamp(specFolder);
  const backend = getBackend().name;
  const trialsOf = new Map(pending.map((trials): [Batch, Trial[]] => {
    const ridges = trials.map(({ config }) => config.options.ridge as Ridge);
    return [{ config: trials[0].config, ridges, backend }, trials];
  }));
  const leaders = new Leaderboard(plan.label.metric, plan.seeds.length);
  for (const { runId } of pending.flat()) runs.delete(runId);
  for (const record of runsOf(plan, runs)) leaders.add(record);

  using bar = new ProgressBar();
  await using writer = out ? new RecordWriter(out) : null;
  const { onProgress = bar.update } = options;
  const progress = { label: "sweep", done: 0, total: pending.flat().length };
  async function record(batch: Batch, outcomes: TrialOutcome[]): Promise<void> {
    const common = { ...plan.label, ...await stamping, finishedAt: Date.now() };
    const records = trialsOf.get(batch)!.map((trial, at) => {
      return { formatVersion: FORMAT_VERSION, ...trial, ...outcomes[at], ...common };
    });
    await writer?.append(records);
    for (const record of records) {
      leaders.add(record);
      if (!writer) runs.set(record.runId, record);
    }
    progress.done += records.length;
    onProgress({ ...progress, note: leaders.note });
  }
  const work: Work = {
    batches: [...trialsOf.keys()],
    data: plan.data,
    record,
    warn: onWarning,
    signal,
  };
  if (queue === undefined) return await runLocally(workers, work);
  const { runOnQueue } = await loadDispatcher();
  await runOnQueue(queue, work);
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
  try {
    if (pending.length > 0) await runPending(prepared, options, specFolder);
  } catch (error) {
    // A sweep that was stopped still gets its outputs, after which `writeOutputs` throws.
    if (!folder || !signal?.aborted) throw error;
  }
  return withOverview(
    folder
      ? await writeOutputs(folder, (all) => runsOf(plan, all), onWarning, signal)
      : await runsFrame(runsOf(plan, runs)),
  );
}

function withOverview(runs: DataFrame): DataFrame {
  return displayAs(runs, () => overview(runs));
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
  spec: SweepSpec | string | URL,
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
  const prepared = await prepareSweep(checked, options, path);
  return await runSweep(prepared, { ...options, signal: stop.signal }, path && dirname(path));
}

/** The runs in one or more run folders, with the columns of {@link sweep}, even while it runs. */
export async function readRuns(...folders: string[]): Promise<DataFrame> {
  return withOverview(await runsFrame([...(await readFolders(folders, warn)).values()]));
}
