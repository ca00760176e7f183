/**
 * Every option, declared once. Its type, its check, its default, the JSON Schema of a sweep, the
 * warnings and the summary all follow from its entry here.
 */
import { z } from "../../deps/zod.ts";
import type { GivenName, Parameter } from "../../equations/mod.ts";
import type { DenseLike } from "../../linalg/mod.ts";
import {
  canonicalTopology,
  INPUT_MATRIX_RULES,
  type InputLayout,
  type NetworkOptions,
  TOPOLOGY_NAMES,
} from "../../networks/mod.ts";
import { drawSeed } from "../../support/mod.ts";
import {
  finite,
  flag,
  nonNegative,
  oneOf,
  orAuto,
  positive,
  rule,
  share,
  userFunction,
  whole,
} from "../../support/options.ts";
import {
  activationSchema,
  ignores,
  layerEquations,
  parameterSchema,
  plainParameters,
  textSchema,
} from "./equations.ts";
import type { Driver, FeatureMap } from "./extensions.ts";
import { FEATURE_NAMES } from "./features.ts";
import { type HeldForecaster, isHeldForecaster } from "./held_forecaster.ts";
import type { ModelKind } from "./kinds.ts";
import { copyNeighborhoods } from "./neighborhoods.ts";
import { type Given, type IdleRule, type Option, schemaOf } from "./rules.ts";
import { copyWeights, type Weights } from "./weights.ts";

/** f in r ← (1 − a)·r + a·f(z): a name, or a formula in z. `simple` is `tanh_simple`. */
export type Activation =
  | "tanh_simple"
  | "simple"
  | "tanh_bias"
  | "tanh_squared"
  | "mixed"
  | "relu"
  | "sigmoid"
  | "identity"
  | "sin"
  | string & NonNullable<unknown>;

/** A feature map, or one of the synonyms `simple` (`linear_r`) and `bias` (`output_bias`). */
export type FeatureOption = FeatureMap | "simple" | "bias";

/** The settings that may differ between a model's reservoirs. */
export type ReservoirOptions = Declared;

/** @internal */
type Declared = Given<typeof RESERVOIR & typeof LEAK>;

const FEATURE_SYNONYMS: Record<string, FeatureMap> = { simple: "linear_r", bias: "output_bias" };
const FEATURES = [...FEATURE_NAMES, ...Object.keys(FEATURE_SYNONYMS)];
const featureRule = rule(`one of ${FEATURES.join(", ")}, a function, or a list of them`, FEATURES);
const feature = z.union([z.enum(FEATURES), userFunction], featureRule);
const renamed = (map: FeatureOption): FeatureOption =>
  typeof map === "string" && FEATURE_SYNONYMS[map] || map;
const atLeastZero = orAuto("a finite number of at least 0", (number) => number.min(0));

const given = (part: string): IdleRule => (own) =>
  own.weights[part] && `weights.${part} is used as given`;
const driven: IdleRule = (own) => own.driver && "driver replaces the update";
const unread = (...names: GivenName[]): IdleRule => (own) =>
  ignores(own, ...names) && `the equations do not read ${names.join(" or ")}`;
const unwired: IdleRule = (own) => own.topology === "none" && 'topology is "none"';
const wiring = { idle: [given("network"), unread("z", "network")], shown: "network" };
const network = { ...wiring, idle: [...wiring.idle, unwired] };
const ofInput = [given("input"), unread("z", "input")];
const biased = {
  idle: [
    (own) => own.activation === "tanh_simple" && "tanh_simple has no bias",
    given("bias"),
    unread("z", "bias"),
  ],
  shown: "nodes",
} satisfies Partial<Option<number>>;

/** What each reservoir may have of its own, in discrete or continuous time. */
export const RESERVOIR = {
  /** The size of each reservoir, or layer. Default 500, or what `weights` imply. 0 leaves it out. */
  nodes: {
    schema: whole(0),
    default: 500,
    peers: ["n_dim", "res_dim", "units", "res_dims"],
  } as Option<number>,
  /**
   * The strength of the recurrent matrix W: the largest modulus among its eigenvalues, or a
   * `delay_line`'s weight. Near 1 the memory is long. Default 0.3.
   */
  spectralRadius: {
    ...network,
    schema: nonNegative,
    default: 0.3,
    peers: ["n_rad", "Wr_spectral_radius", "sr", "radius"],
  } as Option<number>,
  /** How the nodes are wired to each other; see docs/models_options.md. Default `erdos_renyi`. */
  topology: {
    ...wiring,
    schema: oneOf(TOPOLOGY_NAMES),
    default: "erdos_renyi",
    canonical: canonicalTopology,
    peers: ["n_type_flag"],
  } as Option<NonNullable<NetworkOptions["topology"]>>,
  /** How many nodes each node reads, on average. Default 6. */
  degree: {
    ...network,
    schema: positive,
    rivals: ["density"],
    peers: ["n_avg_deg", "connectivity"],
  } as Option<number>,
  /** The share of all possible links between nodes that exist, in place of `degree`. */
  density: {
    ...network,
    schema: positive,
    peers: ["Wr_density", "rc_connectivity", "sparsity"],
  } as Option<number>,
  /** For `small_world`, the chance that an edge is moved. Default 0.1. */
  rewiring: { ...network, schema: share, follows: "topology" } as Option<number>,
  /** For `cycle_with_jumps`, the nodes that a jump spans. Default: about √nodes. */
  jumpSize: { ...network, schema: whole(2), follows: "topology", peers: ["jump_size"] } as Option<
    number
  >,
  /** For `cycle_with_jumps`, a jump's weight over that of a link of the cycle. Default 0.5. */
  jumpWeight: {
    ...network,
    schema: positive,
    follows: "topology",
    peers: ["jump_weight"],
  } as Option<number>,
  /** How often a network whose spectral radius is zero is drawn again. Default 100. */
  networkAttempts: {
    ...network,
    schema: whole(1),
    peers: ["network_creation_attempts"],
  } as Option<number>,
  /**
   * The input weights W_in are uniform on ± this. The default, `"auto"`, shrinks it as more columns
   * are read.
   */
  inputScale: {
    schema: atLeastZero,
    default: "auto",
    idle: ofInput,
    peers: ["w_in_scale", "embedding_scaling", "input_scaling"],
    shown: "nodes",
  } as Option<number | "auto">,
  /** In place of `inputScale`, one for each column that the reservoir reads. */
  inputScales: {
    schema: z.array(nonNegative, rule("a list of numbers")).min(1),
    rivals: ["inputScale"],
    idle: ofInput,
    shown: "nodes",
  } as Option<readonly number[]>,
  /** Which inputs a node reads. Default `dense`. */
  inputLayout: {
    schema: INPUT_MATRIX_RULES.inputLayout,
    default: "dense",
    idle: ofInput,
    peers: ["w_in_sparse", "w_in_ordered", "input_connectivity"],
  } as Option<InputLayout>,
  /**
   * The nodes' nonlinear function, by name or as a formula such as `"z / (1 + abs(z))"`. Default
   * `tanh_bias`.
   */
  activation: {
    schema: activationSchema,
    default: "tanh_bias",
    canonical: (name) => name === "simple" ? "tanh_simple" : name,
    peers: ["act_fct_flag"],
    shown: "nodes",
  } as Option<Activation>,
  /**
   * A node of your own, in place of the leaky update: lines that assign its state r.
   * docs/equations.md has the language.
   */
  equations: { schema: textSchema, rivals: ["activation", "driver", "proximity"] } as Option<
    string
  >,
  /**
   * The values of the names that `equations` read but do not assign. A search names one as
   * `parameters.a`.
   */
  parameters: {
    schema: z.record(z.string(), parameterSchema, rule("an object with a value for each name")),
    canonical: plainParameters,
    idle: [(own) => !layerEquations(own) && "the node has no equations"],
  } as Option<Readonly<Record<string, Parameter>>>,
  /** Lines that `adapt` runs after each step. They may assign parameters, and W on every link. */
  plasticity: {
    schema: textSchema,
    follows: "equations",
    rivals: ["driver", "proximity"],
  } as Option<string>,
  /** Each node's bias is uniform on ± this. Default 1. */
  biasScale: {
    ...biased,
    schema: nonNegative,
    default: 1,
    rivals: ["bias"],
    peers: ["bias_scaling"],
  } as Option<number>,
  /** One constant bias for all nodes, in place of `biasScale`. */
  bias: { ...biased, schema: finite } as Option<number>,
  /**
   * For the activation `mixed`, the share of nodes that use tanh z rather than its square. Default
   * 0.5.
   */
  mixRatio: {
    schema: share,
    default: 0.5,
    idle: [(own) => own.activation !== "mixed" && 'activation is not "mixed"'],
  } as Option<number>,
  /** What the readout sees of the reservoir. A list is concatenated. Default `output_bias`. */
  features: {
    schema: z.union([feature, z.array(feature, featureRule).min(1)], featureRule),
    default: "output_bias",
    canonical: (maps) => typeof maps === "object" ? maps.map(renamed) : renamed(maps),
    follows: "quadratic",
    peers: ["w_out_fit_flag", "state_modifiers"],
  } as Option<FeatureOption | readonly FeatureOption[]>,
  /**
   * The penalty on the readout's weights: λ in ‖ΦWᵀ − Y‖² + λ‖W‖². A larger one steadies a
   * forecast. The default, `"auto"`, chooses it on held-out training rows.
   */
  ridge: { schema: atLeastZero, default: "auto", peers: ["reg_param", "beta"] } as Option<
    number | "auto"
  >,
};

const rate = z.number(rule("a number above 0 and at most 1")).positive().max(1);

/** What each reservoir may have of its own in discrete time only. */
export const LEAK = {
  /**
   * How fast a node follows its input: a in r ← (1 − a)·r + a·f(z), above 0 and at most 1. Slow
   * data wants a small one. Default 0.5.
   */
  leakRate: {
    schema: rate,
    default: 0.5,
    idle: [driven, unread("leakRate")],
    peers: ["lr", "leaking_rate", "leak_coefficient"],
    elsewhere: "In continuous time, timeConstant plays that part.",
    shown: "nodes",
  } as Option<number>,
  /** In place of one leak rate, the two between which the nodes' own are spread, on a log scale. */
  leakRange: {
    schema: z.tuple([rate, rate], rule("two leak rates, such as [0.01, 1]")),
    rivals: ["leakRate"],
    idle: [driven, unread("leakRate")],
    shown: "nodes",
  } as Option<readonly [number, number]>,
  /** In place of a leak, β in the ES2N update r ← (1 − β)·O·r + β·f(z), with O orthogonal. */
  proximity: {
    schema: rate,
    rivals: ["leakRate", "leakRange"],
    idle: [driven],
    shown: "nodes",
  } as Option<number>,
};

/** What every class with a reservoir takes for the model as a whole. */
export const MODEL = {
  /** Scales columns to zero mean and unit variance on the training rows. Default true. */
  standardize: { schema: flag, default: true } as Option<boolean>,
  /** The standard deviation of noise added to the standardised training inputs. Default 0. */
  noise: { schema: nonNegative, default: 0, peers: ["noise_in"] } as Option<number>,
  /** With `targets`, has the automatic ridge choose a λ for each output, not one for all. */
  ridgePerOutput: {
    schema: flag,
    canonical: (on) => on || undefined,
    rivals: ["feedback"],
    idle: [(own) => own.ridge !== "auto" && 'ridge is not "auto"'],
  } as Option<boolean>,
  /** The number type of the reservoir step. The fit is always in f64. Default `"f64"`. */
  precision: {
    schema: oneOf(["f64", "f32"]),
    default: "f64",
    idle: [driven, (own) => layerEquations(own) && "equations always run in f64"],
    peers: ["dtype"],
  } as Option<"f64" | "f32">,
  /** Fixes every draw. An omitted seed is drawn, and recorded in `model.options`. */
  seed: { schema: z.int(rule("a whole number")), default: drawSeed, shown: "network" } as Option<
    number
  >,
  /** Your own matrices in place of random ones: one set for all reservoirs, or a set for each. */
  weights: {
    schema: z.unknown(),
    canonical: (sets) => Array.isArray(sets) ? sets.map(copyWeights) : copyWeights(sets as Weights),
    peers: ["W", "Win"],
  } as Option<Weights | readonly Weights[]>,
  /** Columns, by name or position, that are read but not predicted: a free run must be given them. */
  exogenous: {
    schema: z.array(
      z.union([z.string(), z.int().min(0)], rule("a column's name or position")),
      rule("a list of column names or positions"),
    ),
  } as Option<readonly (string | number)[]>,
  /** Takes NaN for a missing value, which is filled from earlier rows and never fitted to. */
  missing: { schema: oneOf(["fill"]) } as Option<"fill">,
  /** Replaces the update rule. In continuous time it returns dr/dt. Prefer `equations`. */
  driver: { schema: userFunction } as Option<Driver>,
  /**
   * Makes training adapt a fresh reservoir to its rows first, so many times. Sweeps and `tune` need
   * this to use `plasticity`, since they only train.
   */
  adaptEpochs: {
    schema: whole(1),
    idle: [(own) => !layerEquations(own)?.tree.plasticity.length && "there is no plasticity"],
    shown: "nodes",
  } as Option<number>,
  /** A shorthand for `features: "quadratic"`. */
  quadratic: { schema: flag } as Option<boolean>,
};

const ofChunks = <Value>(value: Value): Partial<Option<Value>> => ({
  default: ({ chunks }) => chunks ? value : undefined,
  needs: "chunks",
  follows: "neighborhoods",
});

/** The options that split the columns into equal chunks. */
export const CHUNKS = {
  /** The number of equal chunks, each with a reservoir, that the columns are cut into. */
  chunks: { schema: whole(1) } as Option<number>,
  /** How many columns on either side of its chunk a reservoir also reads. Default 0. */
  locality: { ...ofChunks(0), schema: whole(0) } as Option<number>,
  /** Whether the columns wrap round. Otherwise the edge column is repeated. Default true. */
  periodic: {
    ...ofChunks(true),
    schema: flag,
    idle: [(own) => own.locality === 0 && "locality is 0"],
  } as Option<boolean>,
  /** One set of weights, one scaling and one readout for all chunks, fitted on all of them. */
  sharedReadout: { ...ofChunks(false), schema: flag } as Option<boolean>,
};

/** The option that gives each reservoir its own settings, out of `own`. */
export function eachReservoir(own: Record<string, Option<unknown>>): {
  /** Settings for each reservoir, which take the place of the model's. */
  reservoirs: Option<readonly ReservoirOptions[]>;
} {
  return {
    reservoirs: { schema: z.array(z.lazy(() => schemaOf(own)), rule("a list of settings")).min(1) },
  };
}

/** The options of a model of neighbourhoods. */
export const LOCAL = {
  /** A row for each reservoir and a column for each of the data's: 0 unread, 1 read, 2 predicted. */
  neighborhoods: {
    schema: z.unknown(),
    canonical: copyNeighborhoods,
    rivals: ["chunks"],
    peers: ["loc_nbhd", "loc_nbhds"],
  } as Option<DenseLike>,
  /** If false, each readout is fitted to its whole neighbourhood; only the cores are used. */
  trainCoreOnly: { schema: flag, default: true } as Option<boolean>,
};

/** The options of an ensemble. */
export const ENSEMBLE = {
  /** The number of reservoirs, each of `nodes` nodes. Default 4. */
  members: {
    schema: whole(1),
    default: ({ weights, reservoirs }) => [weights, reservoirs].find(Array.isArray)?.length || 4,
  } as Option<number>,
};

const ofSolver = (solver: string, value: number, otherwise: string): Partial<Option<number>> => ({
  default: (given) => (given.solver ?? "tsit5") === solver ? value : undefined,
  follows: "solver",
  idle: [(own) => own.solver !== solver && `solver ${own.solver} ${otherwise}`],
});

/** The options of continuous time. */
export const CONTINUOUS = {
  /** The rate τ in dr/dt = τ·(f(z) − r). The default, `"auto"`, follows the sampling rate. */
  timeConstant: {
    schema: orAuto("a finite number above 0", (number) => number.positive()),
    default: "auto",
    idle: [driven, unread("timeConstant")],
    peers: ["time_const"],
    shown: "nodes",
  } as Option<number | "auto">,
  /** The adaptive Tsitouras 5(4) pair (default), or classical Runge–Kutta with fixed steps. */
  solver: { schema: oneOf(["tsit5", "rk4"]), default: "tsit5" } as Option<"tsit5" | "rk4">,
  /** The adaptive solver's relative tolerance. Default 1e-3. */
  rtol: { ...ofSolver("tsit5", 1e-3, "takes fixed steps"), schema: positive } as Option<number>,
  /** The adaptive solver's absolute tolerance. Default 1e-6. */
  atol: { ...ofSolver("tsit5", 1e-6, "takes fixed steps"), schema: positive } as Option<number>,
  /** The steps that `rk4` takes between two rows. Default 2. */
  substeps: { ...ofSolver("rk4", 2, "chooses its own steps"), schema: whole(1) } as Option<number>,
};

const { features: _, ridge: __, ...ofNodes } = { ...RESERVOIR, ...LEAK };

/** What an entry of `layers` may hold. */
export const LAYER: Record<string, Option<unknown>> = {
  ...ofNodes,
  nodes: { schema: whole(1) },
  weights: MODEL.weights,
};

/** The settings of one layer, which take the place of the model's. */
export type LayerOptions = Omit<ReservoirOptions, "features" | "ridge"> & {
  /** Your own matrices for this layer, in place of random ones. */
  weights?: Weights;
};

const layersRule = rule("a count from 1 to 100, or a list of settings");

/** The option that stacks reservoirs. */
export const DEEP = {
  /** Stacked reservoirs, each reading the one below. The readout sees them all. */
  layers: {
    schema: z.union(
      [
        z.int(layersRule).min(1).max(100),
        z.array(z.lazy(() => schemaOf(LAYER)), layersRule).min(1).max(100),
      ],
      layersRule,
    ),
    canonical: (layers) => layers === 1 ? undefined : layers,
    rivals: ["driver"],
  } as Option<number | readonly LayerOptions[]>,
};

/** The forecast command once always wrote an ESN, and programs still treat its model as one. */
export const SINGLE_ESN = "the forecast command writes a single ESN with --model esn";

/** The option of a reservoir that reads its model's output. */
export const FEEDBACK = {
  /** With `targets`, the reservoir also reads the last output, by weights uniform on ± this. */
  feedback: {
    schema: nonNegative,
    canonical: (scale) => scale || undefined,
    rivals: ["knowledge"],
    peers: ["fb_scaling", "feedback_scaling"],
    shown: "nodes",
  } as Option<number>,
};

/** What a model with no reservoir of its own says of one. */
export const NO_RESERVOIR = {
  /** Always 0. */
  nodes: {
    schema: z.literal(0, rule(`0, as this class has no reservoir of its own (${SINGLE_ESN})`)),
    default: 0,
  } as Option<number>,
};

/** The option of a readout that sees no reservoir. */
export const INTERCEPT = {
  /** Whether the readout has a constant. Default true. */
  intercept: { schema: flag, canonical: (on) => on ? undefined : on } as Option<boolean>,
};

/** One model of a combination. */
export interface CombinedPart {
  /** Its class. Default `ESN`. */
  kind?: Exclude<ModelKind, "SharedModel">;
  /** Its options. Without a seed, it gets one from the combination's. */
  options?: object;
  /** The columns that it reads, by name or position. Default: all. */
  columns?: readonly (string | number)[];
  /** Its weight, or one for each step of a forecast, the last of which goes on. Default 1. */
  weight?: number | readonly number[];
}

const part = z.strictObject({
  kind: oneOf([
    "ESN",
    "LocalESN",
    "EnsembleESN",
    "ContinuousESN",
    "NVAR",
    "CombinedModel",
    "ForecasterModel",
  ]),
  options: z.record(z.string(), z.unknown(), rule("an object")),
  columns: MODEL.exogenous.schema,
  weight: z.union(
    [positive, z.array(positive).min(1)],
    rule("a number above 0, or a list of them"),
  ),
}, rule("{ kind, options, columns, weight }")).partial();

/** The option of a model around a forecaster of another kind. */
export const FORECASTER = {
  /** The forecaster, as `asModel` prepares it. */
  forecaster: {
    schema: z.custom(isHeldForecaster, rule("what asModel() puts there")),
    elsewhere: "Give it to asModel() or combine().",
  } as Option<HeldForecaster>,
};

/** The options of a combination. */
export const COMBINED = {
  /** The models. Each is trained and runs free by itself. */
  models: { schema: z.array(part, rule("a list of models")).min(1) } as Option<
    readonly CombinedPart[]
  >,
  /** How their forecasts become one. Default: the weighted mean. */
  combine: { schema: oneOf(["mean", "median"]) } as Option<"mean" | "median">,
};
