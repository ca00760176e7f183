import { basename, join, resolve } from "node:path";
import { backtest, type BacktestOptions, type Forecaster } from "../../forecasting/mod.ts";
import type { Model } from "../../models/mod.ts";
import { type Figure, plotProgress } from "../../plots/mod.ts";
import { finiteSeries, type SeriesLike } from "../../series/mod.ts";
import { fromBytes, type LoadOptions } from "../../snapshot/mod.ts";
import {
  checkKeys,
  CisternError,
  type DisplayBundle,
  interruptible,
  JUPYTER_DISPLAY,
  OutputFolder,
  show,
  tableBundle,
  warn,
} from "../../support/mod.ts";
import { TuneResult } from "../../search/mod.ts";
import { recordColumns } from "../columns.ts";
import { describeData, encodeDataset } from "../dataset.ts";
import { encodeForecast, keepFile, snapshotOf } from "../files.ts";
import type { DataFrame } from "../frame.ts";
import { hashBytes } from "../identity.ts";
import { writeOutputs } from "../outputs.ts";
import { gitStamp } from "../provenance.ts";
import { checkMetric, rankableIn, rankSettings, type SummaryOptions } from "../ranking.ts";
import { readRuns } from "../read_runs.ts";
import { RUN_FOLDER_FILES } from "../recognize.ts";
import { byProblem, type LoggedRun } from "../record.ts";
import { createFolder, findRun, readFolders, readRecords, RecordWriter } from "../store.ts";
import { overview } from "../tables.ts";
import { replay } from "../trials/replay.ts";
import {
  checkDirections,
  type Directions,
  figuresOf,
  metricColumn,
  metricFields,
  plainValues,
  tagsOf,
} from "./entry.ts";
import { blankRecord, bytesOf, type Subject, subjectOf } from "./subject.ts";

/** Options of {@link openExperiment}. */
export interface ExperimentOptions extends Directions {
  /** What it is called in tables, in its report and in MLflow. Default: the folder's name. */
  name?: string;
  /** What to rank by. Default: the first of a run's `metrics`, or else the backtest's `nrmse`. */
  metric?: string;
}

/** What {@link Experiment.log} records. The options of `backtest` apply to `data`. */
export interface LogOptions extends BacktestOptions {
  /** Figures by name. Each becomes a column. */
  metrics?: object;
  /** Whatever else describes the run, by name. Each becomes a column. */
  params?: object;
  /** Words, in a list or by name. */
  tags?: string | readonly string[] | Record<string, string | number | boolean>;
  /** Free text. */
  note?: string;
  /** What the plot functions give, in a list or by name. */
  figures?: Figure | readonly Figure[] | Record<string, Figure>;
  /** Rows that the model was not trained on. The scores of a `backtest` on them become metrics. */
  data?: SeriesLike;
}

const OWN_KEYS = ["metrics", "params", "tags", "note", "figures", "data"];
const BACKTEST_KEYS = [
  "steps",
  "starts",
  "syncSteps",
  "threshold",
  "scale",
  "columns",
  "onProgress",
  "signal",
];
const ALIASES = {
  parameters: "params",
  notes: "note",
  artifacts: "figures",
  name: "note",
  x: "data",
};

/** A backtest's scores, and the problem that they are comparable on. */
async function score(subject: Subject, data: SeriesLike, options: BacktestOptions) {
  if (!subject.forecastFrom) {
    throw new CisternError(
      "data is for a model that forecasts. Score any other yourself, and give metrics.",
    );
  }
  const rows = finiteSeries(data, "data");
  const result = await backtest(subject as Forecaster, rows, options);
  const { starts, steps, threshold, scale, predictions: [prediction], truths: [truth] } = result;
  const split = {
    starts,
    steps,
    syncSteps: options.syncSteps,
    columns: truth.columns,
    ...options.scale !== undefined && { scale: [...scale] },
  };
  const lost = result.divergedAt.filter((step) => step !== null).length;
  return {
    scores: result.scores,
    problem: { data: hashBytes(encodeDataset(rows)), targets: null, split, threshold },
    source: describeData(`a backtest of ${steps} steps`, rows),
    forecast: encodeForecast({ prediction, truth, scale }),
    trouble: lost > 0 &&
      { status: "diverged" as const, error: `${lost} of ${starts.length} forecasts diverged` },
  };
}

/** A run folder to log models to. {@link openExperiment} gives one. */
export class Experiment {
  /** The run folder. */
  readonly folder: string;
  /** What it is called. */
  readonly name: string;
  readonly #options: ExperimentOptions;
  #writer: RecordWriter;

  /** `openExperiment` is the way to get one. */
  constructor(folder: string, options: ExperimentOptions) {
    this.folder = resolve(folder);
    this.name = options.name ?? basename(this.folder);
    this.#options = options;
    this.#writer = new RecordWriter(this.folder);
  }

  /**
   * Records a run, and gives its id once all of it is on disk. `model` is anything with `toBytes`,
   * whose snapshot is kept; a result of `tune` or `autoForecast`; a baseline; or null.
   */
  async log(model: object | null, options: LogOptions = {}): Promise<string> {
    checkKeys("log", options, [...OWN_KEYS, ...BACKTEST_KEYS], ALIASES);
    const { metrics = {}, params = {}, tags, note, figures = [], data, ...testing } = options;
    const idle = BACKTEST_KEYS.slice(0, -2).find((name) => name in testing);
    if (data === undefined && idle) {
      throw new CisternError(`${idle} is for the backtest, which needs data`);
    }
    if (note !== undefined && typeof note !== "string") {
      throw new CisternError(`note must be text, got ${show(note)}`);
    }
    const given = Object.keys(metricFields(metrics, this.#options).goals);
    const [described, words, own] = [plainValues("params", params), tagsOf(tags), { ...metrics }];
    const subject = await subjectOf(model);
    const drawn = await figuresOf(figures);
    if (model instanceof TuneResult) drawn.push(["tuning", await plotProgress(model)]);
    const scored = data === undefined ? undefined : await score(subject, data, testing);
    const bytes = await bytesOf(subject);

    const fields = metricFields({ ...scored?.scores, ...own }, this.#options);
    const wanted = [metricColumn(this.#options.metric ?? ""), ...given, "nrmse"];
    const runId = hashBytes(crypto.randomUUID());
    await createFolder(this.folder);
    // The files come first, so that a kill never leaves a record without them.
    const files = await Promise.all(drawn.map(([, { svg }]) => keepFile(this.folder, "svg", svg)));
    const logged = {
      tags: words,
      note: note ?? null,
      model: bytes ? await keepFile(this.folder, "safetensors", bytes) : null,
      forecast: scored ? await keepFile(this.folder, "json", scored.forecast) : null,
      figures: drawn.map(([name], at) => ({ name, file: files[at] })),
    };
    await this.#append({
      ...blankRecord(subject, described, scored?.problem),
      ...{ runId, settingId: runId, sweep: this.name, source: scored?.source ?? "logged metrics" },
      ...fields,
      ...scored?.trouble,
      metric: wanted.find((name) => Object.hasOwn(fields.goals, name)) ?? null,
      logged,
      ...await gitStamp(),
    });
    return runId;
  }

  async #append(record: LoggedRun): Promise<void> {
    try {
      await this.#writer.append([record]);
    } catch (error) {
      // Its file may now end in half a line.
      this.#writer = new RecordWriter(this.folder);
      throw error;
    }
  }

  /** The model of a run. The start of an id is enough. A sweep's run is trained again. */
  async load<Loaded = Model>(runId: string, options: LoadOptions = {}): Promise<Loaded> {
    if (typeof runId !== "string") {
      throw new CisternError(`load takes a run's id, got ${show(runId)}`);
    }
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
    checkKeys("best", options, ["metric", "higherIsBetter"]);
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
  async report(options: { force?: boolean } = {}): Promise<string> {
    checkKeys("report", options, ["force"]);
    using stop = interruptible();
    await readFolders([this.folder], () => {});
    const folder = await OutputFolder.open(this.folder, RUN_FOLDER_FILES, options);
    await writeOutputs(folder, { warn, signal: stop.signal });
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
  checkKeys("openExperiment", options, ["name", "metric", "maximize", "minimize"]);
  checkDirections(options);
  const { name = "a name", metric = "a name" } = options;
  for (const [what, text] of Object.entries({ folder, name, metric })) {
    if (typeof text === "string" && text !== "") continue;
    throw new CisternError(`The experiment's ${what} must be some text, got ${show(text)}`);
  }
  await createFolder(folder);
  return new Experiment(folder, options);
}
