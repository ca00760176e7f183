/** A sweep from its spec to its outputs. */
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import {
  CisternError,
  counted,
  interruptible,
  loadPolars,
  type OnProgress,
  ProgressBar,
  warn,
} from "../support/mod.ts";
import {
  checkedOnUse,
  flag,
  givenOptions,
  PROGRESS_RULES,
  type Rules,
  userFunction,
  whole,
} from "../support/options.ts";
import {
  createFolder,
  type DataFrame,
  Recorder,
  type RunRecord,
  type Runs,
  runsFrame,
  withOverview,
} from "../tracking/mod.ts";
import { classifierObjective } from "./classifier.ts";
import { forecastObjective } from "./forecast/objective.ts";
import { ownObjective } from "./own_trial.ts";
import { type Objective, type PlannedRun, planSweep, shardFilter, type SweepPlan } from "./plan.ts";
import { replay } from "./replay.ts";
import { recordedSteps, Session } from "./session.ts";
import {
  type CheckedSpec,
  checkSpec,
  type ClassifierSweepSpec,
  isClassifierSpec,
  isTrialSpec,
  type SweepSpec,
  type TrialSweepSpec,
} from "./spec.ts";
import { readSpec } from "./spec_file.ts";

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

const RULES: Rules<SweepOptions> = {
  ...PROGRESS_RULES,
  ...{ out: checkedOnUse, shard: checkedOnUse, queue: checkedOnUse, workers: whole(1) },
  ...{ retryFailed: flag, force: flag, onWarning: userFunction },
};

/** A full disk, say, is not to be passed off as the interruption. */
export function isInterruption(error: unknown, signal?: AbortSignal): boolean {
  return signal?.aborted === true && (error === signal.reason || !(error instanceof CisternError));
}

/** Refuses a place to run that does not suit the spec. */
function checkPlace(spec: CheckedSpec, { workers, queue, shard }: SweepOptions): void {
  if (queue !== undefined && workers !== undefined) {
    throw new CisternError(
      "With a queue, give the number of workers to the worker command instead",
    );
  }
  if (queue !== undefined && isClassifierSpec(spec)) {
    throw new CisternError(
      "A classifier's sweep does not run on a queue. Shards can share a grid or a random search.",
    );
  }
  if (queue !== undefined && isTrialSpec(spec) && typeof spec.trial === "function") {
    throw new CisternError(
      "A function cannot go through a queue, which carries no code. Make it the default export " +
        "of a module, give trial as its path, and start each worker with --trial FILE.",
    );
  }
  if (shard !== undefined && spec.search) {
    throw new CisternError(
      "A search chooses each point from the results before it, so it cannot be cut into shards. " +
        "Use a queue, or random in place of search.",
    );
  }
}

/** A sweep that has been checked and compared with its folder. {@link openSweep} gives one. */
export class Sweep {
  readonly #session: Session;
  /** The groups of this shard. A search does not know its own yet. */
  readonly #groups: PlannedRun[][];

  constructor(
    readonly plan: SweepPlan,
    readonly recorder: Recorder,
    readonly options: SweepOptions,
  ) {
    this.#session = new Session(plan, recorder, options.retryFailed);
    this.#groups = plan.groups.filter(shardFilter(options.shard));
  }

  /** The most runs that it has, in all shards. */
  get #total(): number {
    const { search, groups } = this.plan;
    return search ? search.count * search.width : groups.flat().length;
  }

  /** Its runs among `runs`. One that an earlier spec made takes this spec's labels. */
  #own(runs: Runs = this.recorder.runs): RunRecord[] {
    const { groups, label, objective: { goals } } = this.plan;
    const settings = new Map(groups.flat().map(({ runId, setting }) => [runId, setting]));
    return [...settings].filter(([runId]) => runs.has(runId)).map(([runId, setting]) => {
      const record = runs.get(runId)!;
      return { ...record, ...label, setting, ...goals && { goals: { ...record.goals, ...goals } } };
    });
  }

  /** What there is to do, in a line. */
  describePlan(): string {
    const { search, label: { sweep }, seeds: { length: seeds } } = this.plan;
    if (search) {
      const recorded = recordedSteps(search, this.recorder.runs).size;
      return `${sweep}: a search of ${counted(search.count, "point")} with ` +
        `${counted(search.width, "trial")} each; ${recorded} recorded`;
    }
    const pending = this.#session.pending(this.#groups);
    const [all, own, left] = [this.#total, this.#groups.flat().length, pending.flat().length];
    const passes = left > pending.length ? ` in ${counted(pending.length, "reservoir pass")}` : "";
    return `${sweep}: ${counted(all, "trial")} (${counted(all / seeds, "setting")} × ` +
      `${counted(seeds, "seed")})${own < all ? `, ${own} in this shard` : ""}; ` +
      `${own - left} recorded, ${left} to run${passes}`;
  }

  /** What remains after an interruption. */
  describeKept(): string {
    const [kept, { out }] = [this.#own().length, this.options];
    const share = `${kept} of ${counted(this.#total, "trial")}`;
    if (!out) {
      return `${share} had ended, and nothing is kept. Give out, a folder, to keep them and resume.`;
    }
    return `${share} kept in ${out}${kept > 0 ? ", with runs.parquet and report.html" : ""}. ` +
      "The same sweep again runs the rest; best.safetensors is written when it ends.";
  }

  /** Runs what is left, writes the outputs, and gives the records of all its runs. */
  async run(signal?: AbortSignal): Promise<RunRecord[]> {
    signal?.throwIfAborted();
    // Only the results need Polars, but its absence should not wait for the last trial to show.
    await loadPolars();
    try {
      await this.#runPending(signal);
    } catch (error) {
      // A sweep that was stopped still gets its outputs, after which `finish` throws.
      if (!signal?.aborted) throw error;
    } finally {
      await this.recorder.flush();
    }
    const notice = this.#notice(signal?.aborted === true);
    const choose = (all: Runs): RunRecord[] => this.#own(all);
    const records = await this.recorder.finish({ choose, notice, replay, signal });
    const failed = records.find(({ status }) => status === "failed");
    if (failed) {
      this.recorder.warn(`Run ${failed.runId} is the first that failed: ${failed.error}`);
    }
    return records;
  }

  async #runPending(signal?: AbortSignal): Promise<void> {
    const { objective, search } = this.plan;
    const { out, workers, queue, onWarning = warn } = this.options;
    if (out) await createFolder(out);
    const maxJobs = search
      ? search.parallel * search.width
      : this.#session.pending(this.#groups).length;
    const where = { workers, queue, maxJobs, warn: onWarning, signal };
    // Workers load while the folder is prepared.
    await using runner = maxJobs > 0 ? await objective.openRunner(where) : null;
    if (out) await objective.prepareFolder?.(out, this.#groups, signal);
    if (!runner) return;
    using bar = new ProgressBar();
    const { onProgress = bar.update } = this.options;
    await this.#session.run(this.#groups, { runner, onProgress, signal });
  }

  /** What the report says first, unless every trial of the spec has a record. */
  #notice(isStopped: boolean): string | undefined {
    const [kept, all] = [this.#own().length, this.#total];
    if (kept >= all || (this.plan.search && !isStopped)) return undefined;
    return `This report is partial: ${kept} of the sweep's ${all} trials have run. ` +
      (isStopped
        ? "It was interrupted, and goes on when it is run again."
        : "The others belong to other shards.");
  }
}

/** Checks everything, and writes nothing. Runs get the commit of the spec's repository. */
export async function openSweep(
  spec: CheckedSpec,
  options: SweepOptions,
  specPath?: string,
  specFolder: string | undefined = specPath && dirname(specPath),
): Promise<Sweep> {
  checkPlace(spec, options);
  const { out, force, onWarning = warn } = options;
  const { file, test } = { ...spec.data } as { file?: unknown; test?: unknown };
  const inputs = [specPath, file, test].filter((path) => typeof path === "string");
  const recorder = await new Recorder(out, onWarning, specFolder).open({ inputs, force });
  const makeObjective = (): Promise<Objective> => {
    if (isTrialSpec(spec)) return ownObjective(spec, recorder.runs, onWarning);
    if (isClassifierSpec(spec)) return classifierObjective(spec);
    return forecastObjective(spec, recorder.runs, onWarning, specPath && dirname(specPath));
  };
  const plan = await planSweep(spec, makeObjective, onWarning);
  return new Sweep(plan, recorder, options);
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
 * With `trial`, each run is a call of your own function instead, and its metrics are the columns.
 *
 * `spec` is an object or the path of a spec file.
 *
 * ```ts
 * import { sweep } from "../../mod.ts";
 *
 * const runs = await sweep({
 *   data: { system: "lorenz", dt: 0.02, steps: 9000 },
 *   model: { nodes: 50 },
 *   grid: { spectralRadius: [0.1, 0.5, 0.9], ridge: [1e-8, 1e-6] },
 *   seeds: [1, 2, 3],
 * }, { out: "out/radius" });
 * ```
 */
export async function sweep(
  spec: SweepSpec | ClassifierSweepSpec | TrialSweepSpec | string | URL,
  options: SweepOptions = {},
): Promise<DataFrame> {
  options = givenOptions("sweep", options, RULES);
  using stop = interruptible(options.signal);
  const given = spec instanceof URL ? fileURLToPath(spec) : spec;
  const path = typeof given === "string" ? given : undefined;
  const checked = path ? await readSpec(path, options.onWarning) : checkSpec(spec);
  const opened = await openSweep(checked, options, path);
  const records = await opened.run(stop.signal).catch((error) => {
    if (isInterruption(error, stop.signal)) {
      (options.onWarning ?? warn)(`Interrupted. ${opened.describeKept()}`);
    }
    throw error;
  });
  return withOverview(await runsFrame(records), opened.plan.objective.baselines);
}
