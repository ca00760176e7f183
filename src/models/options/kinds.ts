/** Which options each model class takes. All are plain JSON, apart from weights and functions. */
import type { z } from "../../deps/zod.ts";
import {
  CHUNKS,
  COMBINED,
  CONTINUOUS,
  DEEP,
  eachReservoir,
  ENSEMBLE,
  FEEDBACK,
  FORECASTER,
  INTERCEPT,
  LEAK,
  LOCAL,
  MODEL,
  NO_RESERVOIR,
  RESERVOIR,
  type ReservoirOptions,
} from "./declarations.ts";
import { ROW } from "./row_options.ts";
import { type Given, type Option, schemaOf } from "./rules.ts";

/** The model classes. */
export type ModelKind =
  | "ESN"
  | "LocalESN"
  | "EnsembleESN"
  | "ContinuousESN"
  | "NVAR"
  | "CombinedModel"
  | "ForecasterModel"
  | "SharedModel";

/**
 * The options that each group of declarations describes.
 * @internal
 */
interface Declared {
  eachReservoir: Given<ReturnType<typeof eachReservoir>>;
  discrete: Given<typeof MODEL & typeof ROW & typeof DEEP & typeof FEEDBACK>;
  chunked: Given<typeof CHUNKS>;
  local: Given<typeof LOCAL>;
  ensemble: Given<typeof ENSEMBLE>;
  continuous: Given<typeof RESERVOIR & typeof MODEL & typeof CONTINUOUS>;
  noReservoir: Given<typeof ROW & typeof INTERCEPT & typeof CHUNKS>;
  combined: Given<typeof COMBINED>;
  fitted: Given<typeof FORECASTER>;
}

/** The options of `ESN`. */
export type ModelOptions = ReservoirOptions & Declared["discrete"];

/** Splits the columns into equal chunks, with a reservoir for each. */
export type ChunkOptions = Declared["chunked"] & Declared["eachReservoir"];

/** The options of `LocalESN`, which needs either `neighborhoods` or `chunks`. */
export type LocalOptions = ModelOptions & ChunkOptions & Declared["local"];

/** The options of `EnsembleESN`. */
export type EnsembleOptions = ModelOptions & Declared["eachReservoir"] & Declared["ensemble"];

/** The options of `ContinuousESN`. Its nodes have a `timeConstant` in place of a leak. */
export type ContinuousOptions =
  & Declared["continuous"]
  & ChunkOptions;

/** The options of `NVAR`. */
export type NVAROptions =
  & Declared["noReservoir"]
  & Pick<
    LocalOptions,
    | "nodes"
    | "ridge"
    | "ridgePerOutput"
    | "standardize"
    | "noise"
    | "seed"
    | "exogenous"
    | "missing"
    | "neighborhoods"
  >;

/** The options of `CombinedModel`. */
export type CombinedOptions =
  & Declared["combined"]
  & Pick<ModelOptions, "nodes" | "seed" | "bounds">;

/** The options of any model class. */
export type AnyOptions =
  & LocalOptions
  & EnsembleOptions
  & ContinuousOptions
  & NVAROptions
  & CombinedOptions
  & Declared["fitted"];

/** Declarations by name. */
export type Declarations = Record<string, Option<unknown>>;

/** What one entry of `reservoirs` may hold. */
export function ownOptions(kind: ModelKind): Declarations {
  return kind === "ContinuousESN" ? RESERVOIR : { ...RESERVOIR, ...LEAK };
}

const discrete = { ...ownOptions("ESN"), ...MODEL, ...ROW, ...DEEP, ...FEEDBACK };
const { ridgePerOutput, standardize, noise, seed, exogenous, missing } = MODEL;
const several = eachReservoir(ownOptions("ESN"));

const fitted = { ...NO_RESERVOIR, ...FORECASTER, exogenous, seed: { ...seed, default: 0 } };

/** The options that each class takes. */
export const KIND_OPTIONS: Record<ModelKind, Declarations> = {
  ESN: discrete,
  LocalESN: { ...discrete, ...LOCAL, ...CHUNKS, ...several },
  EnsembleESN: { ...discrete, ...ENSEMBLE, ...several },
  ContinuousESN: { ...RESERVOIR, ...MODEL, ...CONTINUOUS, ...CHUNKS, ...eachReservoir(RESERVOIR) },
  NVAR: {
    ...NO_RESERVOIR,
    ...ROW,
    delays: { ...ROW.delays, default: 2 },
    ...INTERCEPT,
    ridge: RESERVOIR.ridge,
    ridgePerOutput,
    ...{ standardize, noise, seed, exogenous, missing, neighborhoods: LOCAL.neighborhoods },
    ...CHUNKS,
  },
  CombinedModel: { ...NO_RESERVOIR, ...COMBINED, bounds: ROW.bounds, seed },
  ForecasterModel: fitted,
  SharedModel: fitted,
};

/** The names of the model classes that plain options describe. */
export const MODEL_KINDS: readonly ModelKind[] = (Object.keys(KIND_OPTIONS) as ModelKind[])
  .filter((kind) => KIND_OPTIONS[kind] !== fitted);

/** Every option of every class. */
export const OPTIONS: Declarations = Object.assign({}, ...Object.values(KIND_OPTIONS).reverse());

/** The check of a class's options. */
export function optionSchema(kind: ModelKind): z.ZodObject {
  return schemaOf(KIND_OPTIONS[kind]);
}
