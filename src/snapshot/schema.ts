/**
 * The JSON records of the current format version, as docs/snapshots.md gives them. They are spelled
 * out apart from the models' own types, so that changing those cannot change the files.
 */
import { z } from "../deps/zod.ts";
import { FEATURE_NAMES } from "../models/mod.ts";
import { FIRST_KINDS } from "./versions.ts";

/** Any number, the infinities included. */
const real = z.custom<number>((value) => typeof value === "number");
const positions = z.array(z.int().nonnegative());

export const kindSchema = z.enum([...FIRST_KINDS, "NVAR", "CombinedModel", "ForecasterModel"]);

export const optionsSchema = z.record(z.string(), z.unknown());

/** What stands in the options for a value that is stored as tensors, or not at all. */
export const referenceSchema = z.union([
  z.strictObject({ $vector: z.string() }),
  z.strictObject({ $bytes: z.string() }),
  z.strictObject({ $method: z.string(), parts: z.record(z.string(), z.unknown()) }),
  z.strictObject({ $function: z.literal("knowledge") }),
  z.strictObject({ $csr: z.string(), columns: z.int().nonnegative() }),
]);

export const trainingSchema = z.strictObject({
  ridge: real.nullable(),
  ridges: z.array(real).optional(),
  reason: z.string(),
  candidates: z.array(z.strictObject({ ridge: real, score: real.nullable() })),
  solver: z.string(),
  backend: z.string(),
  rows: real,
  sync_steps: real,
});
export type TrainingRecord = z.infer<typeof trainingSchema>;

const singleSchema = z.strictObject({
  input_columns: z.array(z.string()),
  output_columns: z.array(z.string()),
  feedback: positions.nullable(),
  limit: real,
  dt: real.nullable(),
  time_constant: real.nullable(),
  last_time: real.nullable(),
  reservoirs: z.array(z.strictObject({
    inputs: positions,
    outputs: positions,
    leak_rate: real,
    features: z.array(z.enum(FEATURE_NAMES)),
    upper_leak_rates: z.array(real).optional(),
  })),
  origin: z.strictObject({
    row: z.int(),
    time: z.strictObject({ first: z.number(), spacing: z.number().positive() }).nullable(),
  }).optional(),
  position: z.int().nullable().optional(),
  transformed_columns: positions.optional(),
  block_taken: z.int().optional(),
  ahead: z.int().nonnegative().optional(),
  past: z.strictObject({
    first_row: z.int(),
    time: z.strictObject({ name: z.string(), dated: z.boolean() }).optional(),
  }).optional(),
  levels: z.array(z.number()).optional(),
  adaptation: z.strictObject({
    warm_up: z.int(),
    period: z.number().optional(),
    skip: z.int().nonnegative().optional(),
  }).optional(),
  learning: z.strictObject({
    floors: z.array(z.number()),
    recent: z.int().nonnegative().max(1e6),
    skip: z.int().nonnegative(),
  }).optional(),
});

/** One model of a combination. Its structure is checked when it is read. */
const memberSchema = z.strictObject({
  inputs: positions,
  outputs: positions,
  structure: z.unknown(),
  training: trainingSchema,
});

export const structureSchema = singleSchema.extend({ members: z.array(memberSchema).optional() });
export type StructureRecord = z.infer<typeof structureSchema>;

/** The tensors of a model's measured errors, each under `errors.`. */
export const CALIBRATION_TENSORS = ["spread", "floor", "exponent", "growth", "quantiles"] as const;

/** The tensors of its latest errors, each under `errors.recent.`. */
export const RECENT_TENSORS = ["scale", "expected", "missing"] as const;
