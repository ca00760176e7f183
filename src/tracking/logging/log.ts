/** What `experiment.log` and `experiment.annotate` record. */
import { backtest, type BacktestOptions, type Forecaster } from "../../evaluation/mod.ts";
import { type Figure, plotProgress } from "../../plots/mod.ts";
import { TuneResult } from "../../search/mod.ts";
import { gappedSeries, type SeriesLike } from "../../series/mod.ts";
import { CisternError, warn } from "../../support/mod.ts";
import {
  checkedOnUse,
  checkOptions,
  eachCheckedOnUse,
  PROGRESS_RULES,
  type Rules,
  text,
} from "../../support/options.ts";
import { describeData, encodeDataset, encodeForecast } from "../files.ts";
import { type Annotations, hashBytes } from "../record.ts";
import type { NewRecord } from "../recorder.ts";
import { findRun, readFolders, RecordWriter } from "../store.ts";
import {
  checkTags,
  type Directions,
  metricColumn,
  metricFields,
  namedFigures,
  plainValues,
} from "./entry.ts";
import { blankRecord, bytesOf, type Subject, subjectOf } from "./subject.ts";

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

const BACKTEST_KEYS = [
  "steps",
  "starts",
  "syncSteps",
  "threshold",
  "scale",
  "columns",
  "exogenous",
];
const RULES = {
  ...eachCheckedOnUse("metrics", "params", "tags", "figures", "data", ...BACKTEST_KEYS),
  ...PROGRESS_RULES,
  note: text,
};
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
  // The backtest refuses gaps if the model cannot take them.
  const rows = gappedSeries(data, "data");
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

/** The record of a call of `log`, with its files. */
export async function prepareRecord(
  model: object | null,
  options: LogOptions,
  experiment: Directions & { name: string; metric?: string },
): Promise<NewRecord> {
  checkOptions("log", options, RULES, ALIASES);
  const { metrics = {}, params = {}, tags, note, figures = [], data, ...testing } = options;
  const idle = BACKTEST_KEYS.find((name) => name in testing);
  if (data === undefined && idle) {
    throw new CisternError(`${idle} is for the backtest, which needs data`);
  }
  const given = Object.keys(metricFields(metrics, experiment).goals);
  const [described, words, own] = [plainValues("params", params), checkTags(tags), { ...metrics }];
  const subject = await subjectOf(model);
  const drawn = await namedFigures(figures);
  if (model instanceof TuneResult) {
    drawn.push({ name: "tuning", svg: (await plotProgress(model)).svg });
  }
  const scored = data === undefined ? undefined : await score(subject, data, testing);
  const bytes = await bytesOf(subject);

  const fields = metricFields({ ...scored?.scores, ...own }, experiment);
  const wanted = [metricColumn(experiment.metric ?? ""), ...given, "nrmse"];
  const runId = hashBytes(crypto.randomUUID());
  const source = scored?.source ?? "logged metrics";
  return {
    ...blankRecord(subject, described, scored?.problem),
    ...{ runId, settingId: runId, sweep: experiment.name, source },
    ...fields,
    ...scored?.trouble,
    metric: wanted.find((name) => Object.hasOwn(fields.goals, name)) ?? null,
    logged: { tags: words, note: note ?? null, model: null, forecast: null, figures: [] },
    attachments: { model: bytes, forecast: scored?.forecast, figures: drawn },
  };
}

/** What {@link Experiment.annotate} changes. What is left out stays as it is. */
export interface AnnotateOptions {
  /** The new note. Null or "" removes it. */
  note?: string | null;
  /** The new tags, in place of all that the run had. Null or [] removes them. */
  tags?: LogOptions["tags"] | null;
}

const ANNOTATE_RULES: Rules<AnnotateOptions> = { note: text.nullable(), tags: checkedOnUse };

/** Appends the run's record again with new words. Its time and provenance stay those of the run. */
export async function annotateRun(
  folder: string,
  id: string,
  options: AnnotateOptions,
): Promise<void> {
  const { note, tags } = checkOptions("annotate", options, ANNOTATE_RULES, {
    notes: "note",
    tag: "tags",
  });
  const words = checkTags(tags ?? undefined);
  const record = findRun(await readFolders([folder], warn), id);
  const held = record.annotations ?? {};
  // A change must follow those before it, even if their machine's clock was ahead.
  const at = Math.max(Date.now(), ...Object.values(held).map((change) => change.at + 1));
  const changes: Annotations = {
    ...note !== undefined && { note: { value: note || null, at } },
    ...tags !== undefined &&
      { tags: { value: Object.keys(words ?? {}).length > 0 ? words : null, at } },
  };
  if (Object.keys(changes).length === 0) return;
  await new RecordWriter(folder).append([{ ...record, annotations: { ...held, ...changes } }]);
}
