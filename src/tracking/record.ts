/** What is stored about a run, and the hashes that identify it. */
import { createHash } from "node:crypto";
import { z } from "../deps/zod.ts";
import type { Model, ModelKind } from "../models/mod.ts";
import type { Series } from "../series/mod.ts";
import { isFields } from "../support/mod.ts";
import { VERSION } from "../version.ts";

/** The newest version of records. Each is written in the oldest that can hold it. */
export const FORMAT_VERSION = 2;

/** The validation figures that every sweep measures. */
export type Metric = "validSteps" | "nrmse";

/** For each metric, whether its best value is the least or the greatest. */
export type Goals = Record<string, "min" | "max">;

export const BASIC_GOALS: Goals = { validSteps: "max", nrmse: "min" };

/** How a sweep divides its rows. The blocks follow each other in the order of these fields. */
export interface Split {
  /** Rows skipped at the start. Default 0. */
  discardSteps: number;
  /** Rows that synchronise the reservoir before any is fitted. Default 200, less on short data. */
  trainSyncSteps: number;
  /** Rows that are fitted. By default training ends 60% of the way through the data. */
  trainSteps: number;
  /** Rows fed after training and before any is scored. Default 0. */
  predSyncSteps: number;
  /** Rows that choose the best setting. Default: half of those left. */
  validationSteps: number;
  /** Rows that score the chosen setting, and choose nothing. Default: all that are left. */
  testSteps: number;
  /** The length of each forecast. Default 500, or half a block if that is less. */
  predSteps: number;
  /** Forecasts in each of the two blocks, evenly spread. Default 5. */
  starts: number;
}

/** What every run of a sweep is asked to do. Only runs with the same problem are comparable. */
export interface Problem {
  /** The hash of the data's names and values. */
  data: string;
  /** The columns to compute from the others; null for forecasting. */
  targets: string[] | null;
  split: Split;
  threshold: number;
}

/** Everything that decides a run's result. Its hash is the run's id. */
export interface RunConfig {
  problem: Problem;
  kind: ModelKind;
  /** The time between rows, for continuous-time models only. */
  dt: number | null;
  /** The model's options with every default filled in, seed included. */
  options: Record<string, unknown>;
}

const figure = z.number().nullable();
const hash = z.string().regex(/^[0-9a-f]{20}$/);
const count = z.int().min(0);
const file = z.string().regex(/^[0-9a-f]{20}\.[a-z]+$/);

/** What a worker reports. A figure is null where it does not apply or is not finite. */
export const outcomeSchema = z.object({
  status: z.enum(["ok", "diverged", "failed", "pruned"]),
  error: z.string().nullable(),
  validSteps: figure,
  nrmse: figure,
  testValidSteps: figure,
  testNrmse: figure,
  fittedRidge: figure,
  seconds: figure,
  trainSeconds: figure,
  backend: z.string(),
  version: z.string(),
  denoVersion: z.string(),
  /** Any further figures. */
  metrics: z.record(z.string(), figure).optional(),
  /** What it can be ranked by, besides the basic figures of a sweep. */
  goals: z.record(z.string(), z.enum(["min", "max"])).optional(),
});
export type TrialOutcome = z.infer<typeof outcomeSchema>;

/** A model's work on the test rows. */
export interface TestOutput {
  /** The first forecast on the test rows, or the outputs for all of them. */
  prediction: Series;
  /** The rows that `prediction` should match. */
  truth: Series;
  /** Each output's standard deviation over the training rows, by which errors are divided. */
  scale: Float64Array;
}

/** Trains a sweep's run again. Nothing here trains, so whoever wants its model passes this in. */
export type Replayer = (
  record: SweptRun,
  folders: readonly string[],
  signal?: AbortSignal,
) => Promise<TestOutput & { model: Model; identical: boolean }>;

/** A run's place in an adaptive search. */
const stepSchema = z.object({
  /** The hash of all that decides the search's course. */
  id: hash,
  /** The number of its point, from 1. */
  trial: count,
  /** The scale that each numeric option is drawn on. */
  scales: z.record(z.string(), z.enum(["linear", "log"])).optional(),
  /** The loss of the short trial that decided on pruning. */
  probe: figure.optional(),
});
export type SearchStep = z.infer<typeof stepSchema>;

const tags = z.union([z.array(z.string()), z.record(z.string(), z.string())]).nullable();
const note = z.string().nullable();

/** What `annotate` changed, each with its time in milliseconds since 1970. */
const annotationsSchema = z.object({
  tags: z.object({ value: tags, at: count }).optional(),
  note: z.object({ value: note, at: count }).optional(),
});
export type Annotations = z.infer<typeof annotationsSchema>;
export const ANNOTATED = ["tags", "note"] as const;

/** What every line of a run folder has. */
const commonSchema = outcomeSchema.extend({
  formatVersion: z.int().min(1).max(FORMAT_VERSION),
  runId: hash,
  /** Shared by the runs of a sweep that differ only in seed. */
  settingId: hash,
  problemId: hash,
  /** The name of the sweep or experiment. */
  sweep: z.string(),
  /** Where the data came from, for people to read. */
  source: z.string(),
  /** What to rank by. Null for a logged run without metrics. */
  metric: z.string().nullable(),
  /** The options as the spec wrote them; or a logged run's parameters and changed options. */
  setting: z.looseObject({}),
  /** The names in `setting` that always get a column. */
  swept: z.array(z.string()),
  search: stepSchema.optional(),
  annotations: annotationsSchema.optional(),
  /** Milliseconds since 1970. */
  finishedAt: count,
  gitCommit: z.string().nullable(),
  gitDirty: z.boolean().nullable(),
});

const sweptSchema = commonSchema.extend({
  config: z.object({
    problem: z.object({
      data: hash,
      targets: z.array(z.string()).nullable(),
      split: z.object({ trainSteps: count, predSteps: count }),
      threshold: z.number(),
    }),
    kind: z.string(),
    dt: figure,
    options: z.object({ seed: z.int() }),
  }),
  /** The hash of the source of each user's function among `goals`. */
  scorers: z.record(z.string(), hash).optional(),
  /** Where the data was cut from a longer series, which a model's seasons count from. */
  firstRow: count.optional(),
});
/** A run that a sweep made, and that can be made again from `config`. */
export type SweptRun = Omit<z.infer<typeof sweptSchema>, "config"> & {
  config: RunConfig;
  logged?: undefined;
};

const loggedSchema = commonSchema.extend({
  config: z.object({
    problem: z.object({
      data: hash.nullable(),
      targets: z.null(),
      split: z.looseObject({}).nullable(),
      threshold: figure,
      /** The hash of the user's trial that made the run, if one did. */
      code: hash.optional(),
    }),
    kind: z.string().nullable(),
    dt: z.null(),
    options: z.looseObject({}),
  }),
  logged: z.object({
    tags,
    note,
    /** These name files under `files/`. */
    model: file.nullable(),
    forecast: file.nullable(),
    figures: z.array(z.object({ name: z.string(), file })),
  }),
});
/** A run that a user logged. */
export type LoggedRun = z.infer<typeof loggedSchema>;

/** One line of a run folder. */
export type RunRecord = SweptRun | LoggedRun;

/** A run's tags and note: as they were last annotated, or else as they were logged. */
export function runWords(
  { annotations: { tags, note } = {}, logged }: RunRecord,
): Pick<LoggedRun["logged"], "tags" | "note"> {
  return {
    tags: tags ? tags.value : logged?.tags ?? null,
    note: note ? note.value : logged?.note ?? null,
  };
}

export const finiteOrNull = (value: number): number | null => Number.isFinite(value) ? value : null;

/** The outcome of a trial that gave no figures. */
export function failure(error: string, backend: string): TrialOutcome {
  const scores = { validSteps: null, nrmse: null, testValidSteps: null, testNrmse: null };
  const training = { fittedRidge: null, seconds: null, trainSeconds: null };
  const software = { backend, version: VERSION, denoVersion: Deno.version.deno };
  return { status: "failed", error, ...scores, ...training, ...software };
}

/** The one of `records`, which must not be empty, that ended last. */
export function latestOf<Run extends RunRecord>(records: readonly Run[]): Run {
  return records.reduce((one, other) => other.finishedAt > one.finishedAt ? other : one);
}

/** Whether a sweep's axis changes the data or the split, and not the model. */
export const isProblemAxis = (name: string): boolean => /^(data|split)\./.test(name);

/** The part of a point that changes the problem. */
export function problemValues(point: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(point).filter(([name]) => isProblemAxis(name)));
}

/** What a run's baselines are stored under. A sweep that varies its problem has several sets. */
export function baselinesId(record: RunRecord): string {
  const isVaried = !record.logged && record.swept.some(isProblemAxis);
  return isVaried ? hashValue(record.config.problem) : record.problemId;
}

/** The runs that can be compared with each other, with the problem of the latest run first. */
export function byProblem(records: Iterable<RunRecord>): RunRecord[][] {
  return [...Map.groupBy(records, ({ problemId }) => problemId).values()]
    .map((runs) => ({ runs, ended: latestOf(runs).finishedAt }))
    .sort((a, b) => b.ended - a.ended).map(({ runs }) => runs);
}

/** Whether parsed JSON is a whole record. */
export function isRecord(value: unknown): value is RunRecord {
  return ((value as RunRecord | null)?.logged ? loggedSchema : sweptSchema).safeParse(value)
    .success;
}

/** 80 bits of SHA-256 in hexadecimal: among a billion runs, a clash has odds below one in 10⁶. */
export function hashBytes(content: Uint8Array | string): string {
  return createHash("sha256").update(content).digest("hex").slice(0, 20);
}

function sortKeys(_: string, value: unknown): unknown {
  if (!isFields(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => a < b ? -1 : 1));
}

/** JSON with sorted keys, so that equal values give equal text. Numbers are never rounded. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, sortKeys);
}

/** The hash of a JSON value, whatever the order of its keys. */
export function hashValue(value: unknown): string {
  return hashBytes(canonicalJson(value));
}
