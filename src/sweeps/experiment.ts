/** A run folder in a user's hands: to log models to, and to load any run's model from. */
import { basename, join, resolve } from "node:path";
import type { Model } from "../models/mod.ts";
import { fromBytes, type LoadOptions } from "../snapshot/mod.ts";
import {
  CisternError,
  type DisplayBundle,
  interruptible,
  JUPYTER_DISPLAY,
  tableBundle,
  warn,
} from "../support/mod.ts";
import {
  checkValue,
  flag,
  givenOptions,
  type Rules,
  satisfying,
  someText,
  text,
} from "../support/options.ts";
import {
  type AnnotateOptions,
  annotateRun,
  byProblem,
  checkMetric,
  createFolder,
  type DataFrame,
  type Directions,
  findRun,
  type LogOptions,
  metricColumn,
  overview,
  prepareRecord,
  rankableIn,
  rankSettings,
  readFolders,
  readRecords,
  readRuns,
  recordColumns,
  Recorder,
  snapshotOf,
  SUMMARY_RULES,
  type SummaryOptions,
} from "../tracking/mod.ts";
import { replay } from "./replay.ts";

/** Options of {@link openExperiment}. */
export interface ExperimentOptions extends Directions {
  /** What it is called in tables, in its report and in MLflow. Default: the folder's name. */
  name?: string;
  /** What to rank by. Default: the first of a run's `metrics`, or else the backtest's `nrmse`. */
  metric?: string;
}

const names = satisfying(
  "a list of metrics' names",
  (value) => Array.isArray(value) && value.every((name) => typeof name === "string"),
);
const RULES: Rules<ExperimentOptions> = {
  name: someText,
  metric: someText,
  maximize: names,
  minimize: names,
};

/** A run folder to log models to. {@link openExperiment} gives one. */
export class Experiment {
  /** The run folder. */
  readonly folder: string;
  /** What it is called. */
  readonly name: string;
  readonly #options: ExperimentOptions;
  readonly #recorder: Recorder;

  /** `openExperiment` is the way to get one. */
  constructor(folder: string, options: ExperimentOptions) {
    this.folder = resolve(folder);
    this.name = options.name ?? basename(this.folder);
    this.#options = options;
    this.#recorder = new Recorder(this.folder, warn);
  }

  /**
   * Records a run, and gives its id once all of it is on disk. `model` is anything with `toBytes`,
   * whose snapshot is kept; a result of `tune` or `autoForecast`; any forecaster; or null.
   */
  async log(model: object | null, options: LogOptions = {}): Promise<string> {
    const record = await prepareRecord(model, options, { ...this.#options, name: this.name });
    this.#recorder.restamp();
    await this.#recorder.add([record]);
    return record.runId;
  }

  /**
   * Changes the note or the tags of any run in the folder, logged or swept, even while others write
   * to it. The start of an id is enough.
   */
  async annotate(runId: string, options: AnnotateOptions): Promise<void> {
    await annotateRun(this.folder, checkValue("A run's id", runId, someText), options);
  }

  /** The model of a run. The start of an id is enough. A sweep's run is trained again. */
  async load<Loaded = Model>(runId: string, options: LoadOptions = {}): Promise<Loaded> {
    checkValue("A run's id", runId, text);
    using stop = interruptible();
    const record = findRun(await readFolders([this.folder], warn), runId);
    const model = record.logged
      ? await fromBytes(await snapshotOf(record, [this.folder]), options)
      : (await replay(record, [this.folder], stop.signal)).model;
    return model as Loaded;
  }

  /** The same as `readRuns` of its folder. */
  runs(): Promise<DataFrame> {
    return readRuns(this.folder);
  }

  /** The id of the best run, among the latest one that has the metric and those comparable to it. */
  async best(options: SummaryOptions = {}): Promise<string> {
    options = givenOptions("best", options, SUMMARY_RULES);
    const records = [...(await readFolders([this.folder], warn)).values()];
    const { metric: name = this.#options.metric, higherIsBetter } = options;
    const metric = name && metricColumn(name);
    checkMetric("metric", metric, recordColumns(records));
    const runs = byProblem(records).map(recordColumns).find((each) => {
      const goals = rankableIn(each);
      return metric ? metric in goals : Object.keys(goals).length > 0;
    });
    if (!runs) throw new CisternError(`No run in ${this.folder} has a metric to rank by`);
    return runs.values<string>("runId")[rankSettings(runs, { metric, higherIsBetter })[0].rows[0]]!;
  }

  /** Writes `runs.parquet`, `best.safetensors` and `report.html`, and gives the report's path. */
  async report(options: {
    /** Replaces files of those names that Cistern did not write. */
    force?: boolean;
  } = {}): Promise<string> {
    options = givenOptions("report", options, { force: flag });
    using stop = interruptible();
    await readFolders([this.folder], () => {});
    await (await this.#recorder.open(options)).finish({ replay, signal: stop.signal });
    return join(this.folder, "report.html");
  }

  /** The ranking that ends a notebook cell. */
  async [JUPYTER_DISPLAY](): Promise<DisplayBundle> {
    const records = [...(await readRecords(this.folder, warn)).values()];
    if (records.length === 0) return tableBundle({ title: `${this.name}: no runs yet`, rows: [] });
    return tableBundle(overview(recordColumns(records), { metric: this.#options.metric }));
  }
}

/**
 * Opens a run folder, which is made if need be, to log models that were trained by hand. Logged
 * runs are listed, ranked, compared, merged and sent to MLflow like those of a sweep.
 *
 * ```ts
 * import { ESN, openExperiment, simulate } from "../mod.ts";
 *
 * const x = simulate("lorenz", { dt: 0.02, steps: 2_000 });
 * const experiment = await openExperiment("out/sizes");
 * for (const nodes of [30, 100]) {
 *   const model = new ESN({ nodes, seed: 1 });
 *   await model.train(x.slice(0, 1_200));
 *   await experiment.log(model, { data: x.slice(1_200), steps: 50 });
 * }
 * console.log(await experiment.load(await experiment.best()));
 * ```
 */
export async function openExperiment(
  folder: string,
  options: ExperimentOptions = {},
): Promise<Experiment> {
  options = givenOptions("openExperiment", options, RULES);
  await createFolder(checkValue("The experiment's folder", folder, someText));
  return new Experiment(folder, options);
}
