/** A spec, and the check of its shape. Models, systems and readers check the values that are theirs. */
import { z } from "../deps/zod.ts";
import type { SequenceOptions } from "../io/mod.ts";
import type { Labels } from "../models/mod.ts";
import { checkSpace, type Distribution, distributionSchema } from "../search/mod.ts";
import { isFrame, type ReadOptions, type SeriesLike } from "../series/mod.ts";
import { checkChoice, CisternError, show } from "../support/mod.ts";
import {
  checkedOnUse,
  checkOptions,
  checkValue,
  eachCheckedOnUse,
  flag,
  positive,
  type Rule,
  rule,
  satisfying,
  someText,
  text,
  whole,
} from "../support/options.ts";
import type { SimulateOptions } from "../systems/mod.ts";
import type { Goals, Split } from "../tracking/mod.ts";
import { METRIC_NAMES, type SweepMetric } from "./forecast/metric.ts";
import { sweptNames } from "./plan.ts";
import type { Trial } from "./trial.ts";

/** What any source of a sweep's data may add. */
export interface DataSelection {
  /** The columns to use, by name or 0-based position in the source. */
  columns?: (string | number)[];
  /** Columns to compute from the others, row by row, instead of forecasting. Named like `columns`. */
  targets?: (string | number)[];
  /** The time between rows: a system's step, and the interval that a `ContinuousESN` assumes. */
  dt?: number;
}

/** Where a sweep's rows come from: `simulate`, `readSeries`, `loadDataset`, or memory. */
export type SweepData =
  & DataSelection
  & (
    | { /** A built-in system. */ system: string } & SimulateOptions
    | { /** A path. In a spec file, it is relative to that file. */ file: string } & ReadOptions
    | { /** A bundled data set. */ dataset: string }
    | { /** The rows themselves. */ series: SeriesLike }
  );

/** A seeded random search. */
export interface RandomSearch {
  /** The number of points. Raising it keeps the earlier ones. */
  count: number;
  /** Chooses the points. Default 0. */
  seed?: number;
  /** The distribution of each option. */
  space: Record<string, Distribution>;
}

/** A search that chooses each point in the light of the earlier ones. */
export interface AdaptiveSearch extends RandomSearch {
  /** Gives up on a point whose first look is worse than most earlier ones. Default false. */
  prune?: boolean;
  /** Points that are tried at once, and so without knowing of each other's results. Default 2. */
  parallel?: number;
}

/** An experiment as data. Every point of the grid is crossed with every drawn point and seed. */
export interface SweepSpec {
  /** The JSON Schema, for editors. */
  $schema?: string;
  /** What the sweep is called in tables, in its report and in MLflow. */
  name?: string;
  /** The rows, or where they come from. */
  data: SweepData | SeriesLike;
  /** The options that all trials share, with `kind` (default "ESN") and perhaps a `preset`. */
  model?: Record<string, unknown>;
  /** Which rows train, validate and test. */
  split?: Partial<Split>;
  /**
   * The values of each option, all combined. A list of grids gives the points of each. A name such
   * as "data.noise" or "split.trainSteps" varies that part of the spec, in `random` and `search` too.
   */
  grid?: Record<string, unknown[]> | Record<string, unknown[]>[];
  /** Options to draw at random. */
  random?: RandomSearch;
  /** Options to search adaptively, in place of `random`. */
  search?: AdaptiveSearch;
  /** The model seeds that each point runs with. Default: `model.seed`, or else 1. */
  seeds?: number[];
  /** The validation figure that chooses. Default "validSteps", or "nrmse" with targets. */
  metric?: SweepMetric;
  /** The error at which a forecast stops being valid. Default 0.4. */
  threshold?: number;
}

/** Sequences with the label of each. */
export interface Labelled {
  /** Each has a row for each step. */
  sequences: readonly SeriesLike[];
  /** One for each sequence. */
  labels: Labels;
}

/** The training sequences, and perhaps others that are only reported on. */
export type ClassifierData =
  | { file: string; test?: string } & SequenceOptions
  | Labelled & { test?: Labelled };

/** A sweep whose `model.kind` is `"SequenceClassifier"`. Runs are scored by leave-one-out. */
export interface ClassifierSweepSpec
  extends Omit<SweepSpec, "data" | "split" | "threshold" | "metric"> {
  /** The sequences, or the files that hold them. */
  data: ClassifierData;
  /** Leave-one-out accuracy (the default), the mean recall over classes, or the mean squared error. */
  metric?: "accuracy" | "balancedAccuracy" | "meanSquare";
}

/** A sweep of a trial of your own. The names in `grid`, `random` and `search` are its `params`. */
export interface TrialSweepSpec
  extends Omit<SweepSpec, "data" | "model" | "split" | "threshold" | "metric"> {
  /**
   * A function, which runs on this thread; or a module whose default export is one, which runs on
   * Workers or through the queue. In a spec file, its path is relative to that file.
   */
  trial: Trial | string | URL;
  /** What to rank by. Default: the first metric that the trial gives. Its name suggests its direction. */
  metric?: string | { name: string; higherIsBetter?: boolean };
}

/** A spec that has been checked, with its data in one form. */
export interface CheckedSpec extends SweepSpec {
  data: SweepData;
}

const count = (min: number, meaning: string): Rule => whole(min).describe(meaning);
const list = (item: Rule, what: string): Rule =>
  z.array(item, rule(`a list of one or more ${what}`)).min(1);
const integer = z.int(rule("a whole number"));

const column = z.union([z.string(), z.int().min(0)], rule("a name or a position"));
const columns = list(column, "columns");

export const selectionSchema: z.ZodObject = z.object({
  columns: columns.describe("The columns to use, by name or 0-based position."),
  targets: columns.describe("Columns to compute from the others, instead of forecasting."),
  dt: positive.describe("The time between rows."),
}).partial();

export const splitSchema: z.ZodObject = z.strictObject({
  discardSteps: count(0, "Rows skipped at the start."),
  trainSyncSteps: count(0, "Rows that synchronise the reservoir before any is fitted."),
  trainSteps: count(2, "Rows that are fitted."),
  predSyncSteps: count(0, "Rows fed after training and before any is scored."),
  validationSteps: count(1, "Rows that choose the best setting. Default: half of those left."),
  testSteps: count(1, "Rows that report on it. Default: all that are left."),
  predSteps: count(1, "The length of each forecast."),
  starts: count(1, "Forecasts in the validation rows, and again in the test rows. Default 5."),
}).partial();

export const randomSchema: z.ZodObject = z.strictObject({
  count: count(1, "The number of points. Raising it keeps the earlier ones."),
  seed: integer.optional().describe("Chooses the points."),
  space: z.record(z.string(), distributionSchema),
});

export const searchSchema: z.ZodObject = randomSchema.extend({
  prune: flag.optional().describe("Gives up on points whose first look is worse than most."),
  parallel: count(1, "Points that are tried at once. Default 2.").optional(),
});

const values = list(checkedOnUse, "values");
const gridSchema = z.record(z.string(), values, rule("lists of values by name"));

export const specSchema: z.ZodObject = z.strictObject({
  $schema: text.optional(),
  name: someText.optional().describe("What the sweep is called."),
  data: z.unknown().optional(),
  trial: z.unknown().optional(),
  model: z.record(z.string(), z.unknown(), rule("options by name")).optional(),
  split: splitSchema.optional().describe("Which rows train, validate and test."),
  grid: z.unknown().optional(),
  random: randomSchema.optional(),
  search: searchSchema.optional(),
  seeds: list(integer, "seeds").optional().describe("The model seeds of each point."),
  metric: z.enum(METRIC_NAMES).optional().describe("The validation figure that chooses."),
  threshold: positive.optional().describe("The error that ends the valid time."),
});

const ALIASES = {
  seed: "seeds",
  samples: "count",
  trials: "count",
  syncSteps: "trainSyncSteps",
  n_trials: "count",
  pruner: "prune",
  n_jobs: "parallel",
  loguniform: "logUniform",
};
const SOURCES = ["system", "file", "dataset", "series"];

function isPlain(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null &&
    [null, Object.prototype].includes(Object.getPrototypeOf(value));
}

const MAX_LEVELS = 32;
export const TOO_DEEP =
  `The spec is nested more than ${MAX_LEVELS} levels deep, which no option needs`;

/** Every later check recurses, and would run out of stack. */
function checkDepth(value: unknown, level = 0): void {
  if (!Array.isArray(value) && !isPlain(value)) return;
  if (level === MAX_LEVELS) throw new CisternError(TOO_DEEP);
  for (const inner of Array.isArray(value) ? value : Object.values(value)) {
    checkDepth(inner, level + 1);
  }
}

/** Runs are recorded and sent as JSON, which would silently drop a function or turn NaN to null. */
function checkJson(path: string, value: unknown): void {
  if (Array.isArray(value) || isPlain(value)) {
    for (const [key, inner] of Object.entries(value)) {
      if (inner !== undefined || Array.isArray(value)) checkJson(`${path}.${key}`, inner);
    }
  } else if (value !== null && !Number.isFinite(value) && !/string|boolean/.test(typeof value)) {
    const need = "must be plain JSON, so that its runs can be recorded and replayed";
    throw new CisternError(`${path} ${need}, got ${show(value)}`);
  }
}

function checkData(data: unknown): CheckedSpec["data"] {
  if (typeof data === "object" && data !== null && (!isPlain(data) || isFrame(data))) {
    return { series: data } as CheckedSpec["data"];
  }
  const sources = isPlain(data) ? SOURCES.filter((name) => name in data) : [];
  if (sources.length !== 1) {
    const shape = 'exactly one of system, file and dataset, as in { "file": "x.csv" }';
    throw new CisternError(`data must have ${shape}, got ${show(data)}`);
  }
  // The source checks its own options.
  const name = sources[0] === "series" ? {} : { [sources[0]]: someText };
  checkValue("data", data, selectionSchema.extend(name));
  return data as CheckedSpec["data"];
}

export const CLASSIFIER_GOALS: Goals = {
  accuracy: "max",
  balancedAccuracy: "max",
  meanSquare: "min",
};

export function isClassifierSpec(spec: unknown): spec is ClassifierSweepSpec {
  return (spec as SweepSpec | null)?.model?.kind === "SequenceClassifier";
}

/** What `checkSpec` checks differently for a classifier. It gives the data. */
function checkClassifierSpec(spec: ClassifierSweepSpec): ClassifierData {
  const { data, metric = "accuracy" } = spec;
  const idle = ["split", "threshold", "prune"].find((name) =>
    name in spec || name in (spec.search ?? {})
  );
  if (idle) {
    throw new CisternError(`${idle} is for forecasts: a classifier is scored by leave-one-out`);
  }
  checkChoice("A classifier's metric", metric, Object.keys(CLASSIFIER_GOALS));
  const { file, test = "", sequences } = { ...data } as Record<string, unknown>;
  if (typeof file === "string" && typeof test === "string") return data;
  if (!sequences) {
    const shapes = "{ file, test } or { sequences, labels, test }";
    throw new CisternError(`A classifier's data must be ${shapes}, got ${show(data)}`);
  }
  return checkOptions("data", data, eachCheckedOnUse("sequences", "labels", "test"));
}

export function isTrialSpec(spec: unknown): spec is TrialSweepSpec {
  return (spec as TrialSweepSpec).trial !== undefined;
}

export const TRIAL_RULE: Rule = satisfying(
  "a function or the path of a module",
  (trial) =>
    typeof trial === "function" || trial instanceof URL || (typeof trial === "string" && trial),
);

export const trialMetricSchema: z.ZodType = z.union([
  z.string().min(1),
  z.strictObject({ name: z.string().min(1), higherIsBetter: z.boolean().optional() }),
], rule("the name of a metric that the trial gives, or { name, higherIsBetter }"));

function checkTrialSpec(spec: TrialSweepSpec): void {
  checkValue("trial", spec.trial, TRIAL_RULE);
  const idle = ["data", "model", "split", "threshold"].find((name) =>
    Reflect.get(spec, name) !== undefined
  );
  if (idle) {
    throw new CisternError(
      `${idle} is for the built-in trial, and cannot go with trial. Give yours a constant as one value in grid.`,
    );
  }
  checkValue("metric", spec.metric, trialMetricSchema.optional());
  if (spec.search?.prune && new Set(spec.seeds).size < 2) {
    throw new CisternError(
      "search.prune judges a trial of your own by its first seed, so it needs two or more seeds",
    );
  }
}

/** Checks the data and the split, which a point may have changed. It gives the data in one form. */
export function checkProblem({ data, split }: SweepSpec): SweepData {
  checkOptions("split", split ?? {}, splitSchema.shape, ALIASES, "split.");
  return checkData(data);
}

/** Refuses a spec of the wrong shape, naming the place. */
export function checkSpec(given: unknown): CheckedSpec {
  checkDepth(given);
  // The parts are checked below, and the metric, which may be a function, where it is resolved.
  const rules = { ...specSchema.shape, ...eachCheckedOnUse("split", "random", "search", "metric") };
  checkOptions("A sweep spec", given, rules, ALIASES);
  const spec = given as CheckedSpec;
  if (spec.split !== undefined) {
    checkOptions("split", spec.split, splitSchema.shape, ALIASES, "split.");
  }
  for (const [name, { shape }] of [["random", randomSchema], ["search", searchSchema]] as const) {
    if (spec[name] === undefined) continue;
    checkOptions(name, spec[name], { ...shape, space: checkedOnUse }, ALIASES, `${name}.`);
    checkValue(`${name}.count`, spec[name].count, shape.count);
    checkSpace(`${name}.space`, spec[name].space);
  }
  if (spec.search && Object.keys(spec.search.space).length === 0) {
    throw new CisternError("search.space must have at least one option, got none");
  }
  const grids = Array.isArray(spec.grid) ? list(gridSchema, "grids") : gridSchema.optional();
  checkValue("grid", spec.grid, grids);
  for (const key of ["model", "grid", "random", "search"] as const) {
    checkJson(key, spec[key] ?? null);
  }
  if (isTrialSpec(given)) {
    checkTrialSpec(given);
    return spec;
  }
  if (isClassifierSpec(given)) return { ...spec, data: checkClassifierSpec(given) as never };
  // Where the points name the source, the data is whole only with one of them.
  const isPartial = sweptNames(spec).some((name) =>
    SOURCES.some((source) => name === `data.${source}`)
  );
  return { ...spec, data: isPartial ? spec.data ?? {} : checkData(spec.data) };
}
