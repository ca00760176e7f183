import { z } from "../../deps/zod.ts";
import { TOPOLOGY_NAMES } from "../../networks/mod.ts";
import { show, suggestion } from "../../support/mod.ts";
import type { ModelKind } from "../structure/parts.ts";
import { FEATURE_NAMES } from "./features.ts";

/** Every message reads "<option> must be <rule>, got <value>". */
function rule(
  text: string,
  names: readonly string[] = [],
): { error(issue: { input?: unknown }): string } {
  return {
    error: ({ input }) =>
      `must be ${text}, got ${show(input)}` +
      (typeof input === "string" && names.length ? `.${suggestion(input, names)}` : ""),
  };
}

const oneOf = (names: readonly string[]): z.ZodType =>
  z.enum(names, rule(`one of ${names.join(", ")}`, names));
const whole = (least: number): z.ZodType =>
  z.int(rule(`a whole number of at least ${least}`)).min(least);
const positive = z.number(rule("a finite number above 0")).positive();
const nonNegative = z.number(rule("a finite number of at least 0")).min(0);
const share = z.number(rule("a number from 0 to 1")).min(0).max(1);
const flag = z.boolean(rule("true or false"));
const userFunction = z.custom((value) => typeof value === "function", rule("a function"));

function orAuto(text: string, bound: (schema: z.ZodNumber) => z.ZodNumber): z.ZodType {
  const message = rule(`${text}, or "auto"`);
  return z.union([bound(z.number(message)), z.literal("auto")], message);
}

const FEATURES = [...FEATURE_NAMES, "simple", "bias"];
const featureRule = rule(`one of ${FEATURES.join(", ")}, a function, or a list of them`, FEATURES);
const feature = z.union([z.enum(FEATURES), userFunction], featureRule);
const LAYOUTS = ["dense", "sparse", "ordered"];
const layoutRule = rule("dense, sparse, ordered or a count of at least 1", LAYOUTS);

const reservoir = {
  nodes: whole(1),
  degree: positive,
  density: positive,
  spectralRadius: nonNegative,
  topology: oneOf(TOPOLOGY_NAMES),
  rewiring: share,
  networkAttempts: whole(1),
  inputScale: orAuto("a finite number of at least 0", (number) => number.min(0)),
  inputLayout: z.union([z.enum(LAYOUTS), z.int(layoutRule).min(1)], layoutRule),
  activation: oneOf(["tanh_simple", "simple", "tanh_bias", "tanh_squared", "mixed"]),
  biasScale: nonNegative,
  bias: z.number(rule("a finite number")),
  mixRatio: share,
  features: z.union([feature, z.array(feature, featureRule).min(1)], featureRule),
  ridge: orAuto("a finite number of at least 0", (number) => number.min(0)),
};
const leak = { leakRate: z.number(rule("a number above 0 and at most 1")).positive().max(1) };

const model = {
  ...reservoir,
  seed: z.int(rule("a whole number")),
  standardize: flag,
  noise: nonNegative,
  weights: z.unknown(),
  exogenous: z.array(
    z.union([z.string(), z.int().min(0)], rule("a column's name or position")),
    rule("a list of column names or positions"),
  ),
  precision: oneOf(["f64", "f32"]),
  driver: userFunction,
  quadratic: flag,
};
const chunks = { chunks: whole(1), locality: whole(0), periodic: flag, sharedReadout: flag };

function optional(shape: Record<string, z.ZodType>): z.ZodObject {
  return z.strictObject(shape, rule("an object")).partial();
}

/** The settings of one reservoir, in discrete and in continuous time. */
export const RESERVOIR_SCHEMAS: Record<"discrete" | "continuous", z.ZodObject> = {
  discrete: optional({ ...reservoir, ...leak }),
  continuous: optional(reservoir),
};
const listOf = (schema: z.ZodType): z.ZodType => z.array(schema, rule("a list of settings")).min(1);

/** The options that each model class takes. */
export const OPTION_SCHEMAS: Record<ModelKind, z.ZodObject> = {
  ESN: optional({ ...model, ...leak }),
  LocalESN: optional({
    ...model,
    ...leak,
    ...chunks,
    neighborhoods: z.unknown(),
    trainCoreOnly: flag,
    reservoirs: listOf(RESERVOIR_SCHEMAS.discrete),
  }),
  EnsembleESN: optional({
    ...model,
    ...leak,
    members: whole(1),
    reservoirs: listOf(RESERVOIR_SCHEMAS.discrete),
  }),
  ContinuousESN: optional({
    ...model,
    ...chunks,
    timeConstant: orAuto("a finite number above 0", (number) => number.positive()),
    solver: oneOf(["tsit5", "rk4"]),
    rtol: positive,
    atol: positive,
    substeps: whole(1),
    reservoirs: listOf(RESERVOIR_SCHEMAS.continuous),
  }),
};
