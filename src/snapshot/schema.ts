/**
 * The JSON records of the current format version, as docs/snapshots.md gives them. They are spelled
 * out apart from the models' own types, so that changing those cannot change the files.
 */
import { z } from "../deps/zod.ts";
import { FEATURE_NAMES } from "../models/mod.ts";

export const FORMAT_VERSION = 1;

/** Any number, the infinities included. */
const real = z.custom<number>((value) => typeof value === "number");
const positions = z.array(z.int().nonnegative());

export const kindSchema = z.enum(["ESN", "LocalESN", "EnsembleESN", "ContinuousESN"]);

export const optionsSchema = z.record(z.string(), z.unknown());

/** What stands in the options for a value that is stored as tensors. */
export const referenceSchema = z.union([
  z.strictObject({ $vector: z.string() }),
  z.strictObject({ $csr: z.string(), columns: z.int().nonnegative() }),
]);

export const structureSchema = z.strictObject({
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
  })),
});
export type StructureRecord = z.infer<typeof structureSchema>;

export const trainingSchema = z.strictObject({
  ridge: real.nullable(),
  reason: z.string(),
  candidates: z.array(z.strictObject({ ridge: real, score: real.nullable() })),
  solver: z.string(),
  backend: z.string(),
  rows: real,
  sync_steps: real,
});
export type TrainingRecord = z.infer<typeof trainingSchema>;
