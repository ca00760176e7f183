/** Spec files: reading them, and their JSON Schema, which is built from those of the models. */
import { basename, dirname, extname, resolve } from "node:path";
import {
  getNodeValue,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from "../deps/jsonc.ts";
import { z } from "../deps/zod.ts";
import { DATASET_NAMES, decodeText, detectEncoding, LEGACY_ENCODING } from "../io/mod.ts";
import {
  CLASSIFIER_SCHEMA,
  MODEL_KINDS,
  optionSchema,
  parameterSchema,
  presets,
} from "../models/mod.ts";
import { distributionSchema } from "../search/mod.ts";
import { READ_OPTION_NAMES } from "../series/mod.ts";
import { cannotRead, CisternError, messageOf, show, type Warn, warn } from "../support/mod.ts";
import { SYSTEM_NAMES, systemInfo } from "../systems/mod.ts";
import {
  type CheckedSpec,
  checkSpec,
  CLASSIFIER_GOALS,
  isTrialSpec,
  randomSchema,
  searchSchema,
  selectionSchema,
  specSchema,
  splitSchema,
  TOO_DEEP,
  trialMetricSchema,
} from "./spec.ts";

function repeatedKey(node: Node): Node | undefined {
  const seen = new Set<string>();
  for (const child of node.children ?? []) {
    const key = child.type === "property" ? child.children![0] : undefined;
    if (key && seen.has(key.value)) return key;
    if (key) seen.add(key.value);
    const inner = repeatedKey(child);
    if (inner) return inner;
  }
}

/** JSON with comments and trailing commas. A repeated key would hide a value, so it is an error. */
function parseJson(text: string): unknown {
  const fail = (offset: number, cause: string): never => {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    throw new CisternError(`line ${lines.length}, column ${lines.at(-1)!.length + 1}: ${cause}`);
  };
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  for (const { error, offset, length } of errors) {
    const cause = printParseErrorCode(error).replace(/\B[A-Z]/g, " $&").toLowerCase();
    const found = text.slice(offset, offset + length);
    const advice = /^['“”‘’]/.test(found) ? ' JSON needs straight double quotes (").' : "";
    fail(offset, `${cause} at ${found ? show(found) : "the end of the file"}.${advice}`);
  }
  const repeated = repeatedKey(tree!);
  if (repeated) fail(repeated.offset, `the key ${show(repeated.value)} is given twice`);
  return getNodeValue(tree!);
}

/** Reads and checks a spec. Its name defaults to the file's, and the files that it names lie beside it. */
export async function readSpec(path: string, onWarning: Warn = warn): Promise<CheckedSpec> {
  const bytes = await Deno.readFile(path).catch(cannotRead(`the sweep spec ${path}`));
  try {
    if (detectEncoding(bytes) === LEGACY_ENCODING) {
      onWarning(`${path} is not UTF-8, and was read as ${LEGACY_ENCODING}. Save it as UTF-8.`);
    }
    const spec = checkSpec(parseJson(decodeText(bytes)));
    const { data, name = basename(path, extname(path)) } = spec;
    const beside = (file: string): string => resolve(dirname(path), file);
    if (isTrialSpec(spec)) {
      return { ...spec, name, trial: beside(String(spec.trial)) } as CheckedSpec;
    }
    if (!("file" in data)) return { ...spec, name };
    const test = "test" in data && data.test ? { test: beside(String(data.test)) } : {};
    return { ...spec, name, data: { ...data, file: beside(data.file), ...test } };
  } catch (error) {
    // Nesting deep enough to exhaust the parser's stack is a RangeError.
    if (!(error instanceof CisternError || error instanceof RangeError)) throw error;
    throw new CisternError(`${path}: ${error instanceof RangeError ? TOO_DEEP : messageOf(error)}`);
  }
}

const mapValues = (shape: z.ZodRawShape, change: (schema: z.ZodType) => z.ZodType): z.ZodRawShape =>
  Object.fromEntries(
    Object.entries(shape).map(([name, schema]) => [name, change(schema as z.ZodType)]),
  );

function dataSchema(): z.ZodUnion<z.ZodObject[]> {
  const source = (name: z.ZodRawShape, options: z.ZodRawShape = {}): z.ZodObject =>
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

/** The pattern of names such as "parameters.a". */
const ANY_PARAMETER = "^parameters\\.";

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
    ...MODEL_KINDS.toReversed().map((kind) => optionSchema(kind).shape),
  );
  return {
    kind: z.enum([...MODEL_KINDS, "SequenceClassifier"]),
    preset: z.enum(Object.keys(presets)),
    ...ofModels,
    [ANY_PARAMETER]: parameterSchema.describe("One of the parameters of the node's equations."),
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
  const data = dataSchema();
  const within = (part: string, shape: z.ZodRawShape): z.ZodRawShape =>
    Object.fromEntries(Object.entries(shape).map(([name, rule]) => [`${part}.${name}`, rule]));
  const parameters = SYSTEM_NAMES.flatMap((name) => Object.keys(systemInfo(name).parameters));
  const axes = {
    ...options,
    ...within("data", Object.assign({}, ...data.options.map(({ shape }) => shape))),
    ...within("data.parameters", Object.fromEntries(parameters.map((name) => [name, z.number()]))),
    ...within("split", splitSchema.shape),
  };
  const points = (grid: z.ZodType, space: z.ZodType): z.ZodRawShape => ({
    grid: z.union([grid, z.array(grid).min(1)]).optional()
      .describe("The values of each option, all combined; or a list of such grids."),
    random: randomSchema.extend({ space }).optional().describe("Options to draw at random."),
    search: searchSchema.extend({ space }).optional().describe("Options to search adaptively."),
  });
  const builtIn = specSchema.omit({ trial: true }).extend({
    data,
    metric: specSchema.shape.metric.or(z.enum(Object.keys(CLASSIFIER_GOALS))).optional(),
    model: z.strictObject({ ...options, seed: z.int() }).partial().optional()
      .describe("The options that all trials share."),
    ...points(
      z.strictObject(mapValues(axes, (option) => z.array(option).min(1))).partial(),
      z.strictObject(mapValues(axes, () => distributionSchema)).partial(),
    ),
  });
  const own = specSchema.pick({ $schema: true, name: true, seeds: true }).extend({
    trial: z.string().describe(
      "A module whose default export is the trial, relative to this file.",
    ),
    metric: trialMetricSchema.optional(),
    ...points(z.record(z.string(), z.array(z.unknown()).min(1)), randomSchema.shape.space),
  });
  const schema = z.union([builtIn, own])
    .meta({ title: "Cistern sweep", allowComments: true, allowTrailingCommas: true });
  return z.toJSONSchema(schema, {
    target: "draft-7",
    reused: "ref",
    unrepresentable: "any",
    override({ jsonSchema, zodSchema }): void {
      // A function, which JSON cannot hold, must not read as "anything".
      if (zodSchema._zod.def.type === "custom") jsonSchema.not = {};
      const { [ANY_PARAMETER]: parameter, ...named } = jsonSchema.properties ?? {};
      if (parameter) {
        jsonSchema.properties = named;
        jsonSchema.patternProperties = { [ANY_PARAMETER]: parameter };
      }
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
    },
  });
}
