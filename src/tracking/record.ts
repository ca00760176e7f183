/** What is stored about a run, and what passes between a sweep and its workers. */
import { z } from "../deps/zod.ts";
import type { ModelKind } from "../models/mod.ts";
import type { Series } from "../series/mod.ts";
import type { Split } from "./split.ts";

/** The version of records, of `runs.parquet` and of queue messages. */
export const FORMAT_VERSION = 1;

/** The validation figure that settings are ranked by. */
export type Metric = "validSteps" | "nrmse";
export const METRICS: Metric[] = ["validSteps", "nrmse"];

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

/** What a worker reports. A figure is null where it does not apply or is not finite. */
export interface TrialOutcome {
  status: "ok" | "diverged" | "failed";
  error: string | null;
  validSteps: number | null;
  nrmse: number | null;
  testValidSteps: number | null;
  testNrmse: number | null;
  fittedRidge: number | null;
  seconds: number | null;
  trainSeconds: number | null;
  backend: string;
  version: string;
  denoVersion: string;
}

/** A model's work on the test rows. */
export interface TestOutput {
  /** The first forecast on the test rows, or the outputs for all of them. */
  prediction: Series;
  /** The rows that `prediction` should match. */
  truth: Series;
  /** Each output's standard deviation over the training rows, by which errors are divided. */
  scale: Float64Array;
}

/** One line of a run folder. */
export interface RunRecord extends TrialOutcome {
  formatVersion: number;
  runId: string;
  /** The hash of the configuration without its seed. */
  settingId: string;
  problemId: string;
  /** The sweep's name. */
  sweep: string;
  /** Where the data came from, for people to read. */
  source: string;
  metric: Metric;
  /** The options as the spec wrote them. */
  setting: Record<string, unknown>;
  /** The names in `setting` that the sweep varied. */
  swept: string[];
  config: RunConfig;
  /** Milliseconds since 1970. */
  finishedAt: number;
  gitCommit: string | null;
  gitDirty: boolean | null;
}

const figure = z.number().nullable();
const hash = z.string().regex(/^[0-9a-f]{20}$/);
const count = z.int().min(0);

export const outcomeSchema: z.ZodObject = z.object({
  status: z.enum(["ok", "diverged", "failed"]),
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
});

const recordSchema = outcomeSchema.extend({
  formatVersion: z.literal(FORMAT_VERSION),
  runId: hash,
  settingId: hash,
  problemId: hash,
  sweep: z.string(),
  source: z.string(),
  metric: z.enum(METRICS),
  setting: z.object({}),
  swept: z.array(z.string()),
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
  finishedAt: count,
  gitCommit: z.string().nullable(),
  gitDirty: z.boolean().nullable(),
});

/** Whether parsed JSON is a whole record. */
export function isRecord(value: unknown): value is RunRecord {
  return recordSchema.safeParse(value).success;
}
