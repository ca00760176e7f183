/** The shape of a spec. Models, systems and readers check the values that are theirs. */
import { z } from "../deps/zod.ts";
import { isFrame } from "../series/mod.ts";
import { checkKeys, CisternError, show } from "../support/mod.ts";
import { distributionSchema } from "../search/mod.ts";
import { checkClassifierSpec, isClassifierSpec } from "./classifying/plan.ts";
import { METRIC_NAMES } from "./metric.ts";
import type { CheckedSpec } from "./spec.ts";

const count = (least: number, meaning: string): z.ZodType => z.int().min(least).describe(meaning);
const columns = z.array(z.union([z.string(), z.int().min(0)], "expected a name or a position")).min(
  1,
);

export const selectionSchema: z.ZodObject = z.object({
  columns: columns.describe("The columns to use, by name or 0-based position."),
  targets: columns.describe("Columns to compute from the others, instead of forecasting."),
  dt: z.number().positive().describe("The time between rows."),
}).partial();

const splitSchema = z.strictObject({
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
  seed: z.int().optional().describe("Chooses the points."),
  space: z.record(z.string(), distributionSchema),
});

export const searchSchema: z.ZodObject = randomSchema.extend({
  prune: z.boolean().optional().describe("Gives up on points whose first look is worse than most."),
  parallel: count(1, "Points that are tried at once. Default 2.").optional(),
});

const gridSchema = z.record(z.string(), z.array(z.unknown()).min(1));

export const specSchema: z.ZodObject = z.strictObject({
  $schema: z.string().optional(),
  name: z.string().min(1).optional().describe("What the sweep is called."),
  data: z.unknown(),
  model: z.record(z.string(), z.unknown()).optional(),
  split: splitSchema.optional().describe("Which rows train, validate and test."),
  grid: z.unknown().optional(),
  random: randomSchema.optional(),
  search: searchSchema.optional(),
  seeds: z.array(z.int()).min(1).optional().describe("The model seeds of each point."),
  metric: z.enum(METRIC_NAMES).optional().describe("The validation figure that chooses."),
  threshold: z.number().positive().optional().describe("The error that ends the valid time."),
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

const MOST_LEVELS = 32;
export const TOO_DEEP =
  `The spec is nested more than ${MOST_LEVELS} levels deep, which no option needs`;

/** Every later check recurses, and would run out of stack. */
function checkDepth(value: unknown, level = 0): void {
  if (!Array.isArray(value) && !isPlain(value)) return;
  if (level === MOST_LEVELS) throw new CisternError(TOO_DEEP);
  for (const inner of Array.isArray(value) ? value : Object.values(value)) {
    checkDepth(inner, level + 1);
  }
}

function parse(path: string[], schema: z.ZodType, value: unknown): void {
  const issue = schema.safeParse(value, { reportInput: true }).error?.issues[0];
  if (!issue) return;
  const rule = issue.message.replace(/^Invalid \w+: |^Too \w+: |, received \w+$/g, "")
    .replace("record", "object");
  throw new CisternError(
    `${[...path, ...issue.path].join(".")}: ${rule}, got ${show(issue.input)}`,
  );
}

/** Runs are recorded and sent as JSON, which would silently drop a function or turn NaN to null. */
function checkJson(path: string, value: unknown): void {
  if (Array.isArray(value) || isPlain(value)) {
    for (const [key, inner] of Object.entries(value)) {
      if (inner !== undefined || Array.isArray(value)) checkJson(`${path}.${key}`, inner);
    }
  } else if (value !== null && !Number.isFinite(value) && !/string|boolean/.test(typeof value)) {
    throw new CisternError(
      `${path} must be plain JSON, so that its runs can be recorded and replayed, got ${
        show(value)
      }`,
    );
  }
}

function checkData(data: unknown): CheckedSpec["data"] {
  if (typeof data === "object" && data !== null && (!isPlain(data) || isFrame(data))) {
    return { series: data } as CheckedSpec["data"];
  }
  const sources = isPlain(data) ? SOURCES.filter((name) => name in data) : [];
  if (sources.length !== 1) {
    throw new CisternError(
      `data must have exactly one of system, file and dataset, as in { "file": "x.csv" }, got ${
        show(data)
      }`,
    );
  }
  const name = sources[0] === "series" ? {} : { [sources[0]]: z.string().min(1) };
  parse(["data"], selectionSchema.extend(name), data);
  return data as CheckedSpec["data"];
}

/** Refuses a spec of the wrong shape, naming the place. */
export function checkSpec(given: unknown): CheckedSpec {
  checkDepth(given);
  checkKeys("A sweep spec", given, Object.keys(specSchema.shape), ALIASES);
  const spec = given as CheckedSpec;
  const data = isClassifierSpec(given) ? checkClassifierSpec(given) as never : checkData(spec.data);
  if (spec.split) checkKeys("split", spec.split, Object.keys(splitSchema.shape), ALIASES);
  if (spec.random) checkKeys("random", spec.random, Object.keys(randomSchema.shape), ALIASES);
  if (spec.search) checkKeys("search", spec.search, Object.keys(searchSchema.shape), ALIASES);
  // `rankingOf` checks the metric, which in code may be a function.
  parse([], specSchema, { ...spec, metric: undefined });
  if (spec.search && Object.keys(spec.search.space).length === 0) {
    throw new CisternError("search.space must have at least one option, got none");
  }
  const grids = Array.isArray(spec.grid) ? z.array(gridSchema).min(1) : gridSchema.optional();
  parse(["grid"], grids, spec.grid);
  for (const key of ["model", "grid", "random", "search"] as const) {
    checkJson(key, spec[key] ?? null);
  }
  return { ...spec, data };
}
