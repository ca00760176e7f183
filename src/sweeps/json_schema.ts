/** The JSON Schema of a spec file, built from the schemas that models check their options with. */
import { z } from "../deps/zod.ts";
import { CLASSIFIER_SCHEMA, OPTION_SCHEMAS, presets } from "../models/mod.ts";
import { DATASET_NAMES } from "../io/mod.ts";
import { READ_OPTION_NAMES } from "../series/mod.ts";
import { SYSTEM_NAMES } from "../systems/mod.ts";
import { distributionSchema } from "../search/mod.ts";
import { CLASSIFIER_GOALS } from "./classifying/plan.ts";
import { randomSchema, searchSchema, selectionSchema, specSchema } from "./spec_schema.ts";

const mapValues = (shape: z.ZodRawShape, change: (schema: z.ZodType) => z.ZodType): z.ZodRawShape =>
  Object.fromEntries(
    Object.entries(shape).map(([name, schema]) => [name, change(schema as z.ZodType)]),
  );

function dataSchema(): z.ZodType {
  const source = (name: z.ZodRawShape, options: z.ZodRawShape = {}): z.ZodType =>
    z.strictObject({ ...name, ...z.object(options).partial().shape, ...selectionSchema.shape });
  const count = z.int().min(0);
  return z.union([
    source({ system: z.enum(SYSTEM_NAMES) }, {
      steps: count,
      start: z.union([z.number(), z.array(z.number())]),
      parameters: z.record(z.string(), z.number()),
      discardSteps: count,
      substeps: count,
      seed: count,
      noise: z.number().min(0),
    }),
    source(
      { file: z.string().describe("A path, relative to this file.") },
      Object.fromEntries([...READ_OPTION_NAMES, "test"].map((name) => [name, z.unknown()])),
    ),
    source({ dataset: z.enum(DATASET_NAMES) }),
  ]);
}

function optionShape(): z.ZodRawShape {
  const recipe = {
    method: z.string(),
    bins: z.int(),
    cores: z.int(),
    neighbors: z.int(),
    clustering: z.string(),
  };
  const { seed: _, driver: __, ...ofModels } = Object.assign(
    {},
    CLASSIFIER_SCHEMA.shape,
    ...Object.values(OPTION_SCHEMAS).reverse().map(({ shape }) => shape),
  );
  return {
    kind: z.enum([...Object.keys(OPTION_SCHEMAS), "SequenceClassifier"]),
    preset: z.enum(Object.keys(presets)),
    ...ofModels,
    neighborhoods: z.union([z.array(z.array(z.int())), z.strictObject(recipe).partial()])
      .describe("A 0/1/2 matrix, or how to find one from the training rows."),
    ...Object.fromEntries(
      Object.entries(recipe).map(([name, type]) => [`neighborhoods.${name}`, type]),
    ),
  };
}

/** What editors complete and check. A spec is still checked in full before it runs. */
export function specJsonSchema(): object {
  const options = optionShape();
  const grid = z.strictObject(mapValues(options, (option) => z.array(option).min(1))).partial();
  const space = z.strictObject(mapValues(options, () => distributionSchema)).partial();
  const schema = specSchema.extend({
    data: dataSchema(),
    metric: specSchema.shape.metric.or(z.enum(Object.keys(CLASSIFIER_GOALS))).optional(),
    model: z.strictObject({ ...options, seed: z.int() }).partial().optional()
      .describe("The options that all trials share."),
    grid: z.union([grid, z.array(grid).min(1)]).optional()
      .describe("The values of each option, all combined; or a list of such grids."),
    random: randomSchema.extend({ space }).optional().describe("Options to draw at random."),
    search: searchSchema.extend({ space }).optional().describe("Options to search adaptively."),
  }).meta({ title: "Cistern sweep", allowComments: true, allowTrailingCommas: true });
  return z.toJSONSchema(schema, {
    target: "draft-7",
    reused: "ref",
    unrepresentable: "any",
    override({ jsonSchema, zodSchema }): void {
      // A function, which JSON cannot hold, must not read as "anything".
      if (zodSchema._zod.def.type === "custom") jsonSchema.not = {};
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
    },
  });
}
