/** The options of each model class. All are plain JSON, apart from weights and users' functions. */
import type { CsrMatrix, DenseLike } from "../../linalg/mod.ts";
import type { InputLayout, NetworkOptions } from "../../networks/mod.ts";
import type { Driver, FeatureMap } from "./extensions.ts";

/** f in r ← (1 − a)·r + a·f(z). `simple` is a synonym of `tanh_simple`. */
export type Activation = "tanh_simple" | "simple" | "tanh_bias" | "tanh_squared" | "mixed";

/** A feature map, or one of the synonyms `simple` (`linear_r`) and `bias` (`output_bias`). */
export type FeatureOption = FeatureMap | "simple" | "bias";

/** Your own weights, used as given and never rescaled. Whatever is left out is drawn. */
export interface Weights {
  /** W: nodes × nodes. */
  network?: CsrMatrix | DenseLike;
  /** W_in: nodes × the columns that the reservoir reads. */
  input?: CsrMatrix | DenseLike;
  /** b: one value for each node. */
  bias?: ArrayLike<number>;
}

/** The settings that may differ between a model's reservoirs. docs/models.md has the defaults. */
export interface ReservoirOptions extends Omit<NetworkOptions, "seed"> {
  /** W_in is uniform on ± this. The default, `"auto"`, shrinks it as more columns are read. */
  inputScale?: number | "auto";
  /** Which inputs a node reads. Default `dense`. */
  inputLayout?: InputLayout;
  /** a in r ← (1 − a)·r + a·f(z), above 0 and at most 1. */
  leakRate?: number;
  /** Default `tanh_bias`. */
  activation?: Activation;
  /** b is uniform on ± this. */
  biasScale?: number;
  /** One constant b for all nodes, in place of `biasScale`. */
  bias?: number;
  /** For `mixed`, the share of nodes that use tanh z rather than its square. Default 0.5. */
  mixRatio?: number;
  /** What the readout sees. A list is concatenated. */
  features?: FeatureOption | readonly FeatureOption[];
  /** λ in ‖ΦWᵀ − Y‖² + λ‖W‖². The default, `"auto"`, chooses it on held-out training rows. */
  ridge?: number | "auto";
}

/** The options of `ESN`, which every model class takes. */
export interface ModelOptions extends ReservoirOptions {
  /** Fixes every draw. An omitted seed is drawn, and recorded in `model.options`. */
  seed?: number;
  /** Scales columns to zero mean and reservoir variance on the training rows. Default true. */
  standardize?: boolean;
  /** The standard deviation of noise added to the training inputs, after standardising. */
  noise?: number;
  /** One set of weights for all reservoirs, or a list with a set for each. */
  weights?: Weights | readonly Weights[];
  /** Columns, by name or position, that are read but not predicted: a free run must be given them. */
  exogenous?: readonly (string | number)[];
  /** The number type of the reservoir step. The fit is always in f64. Default `"f64"`. */
  precision?: "f64" | "f32";
  /** Replaces the update rule. In continuous time it returns dr/dt. */
  driver?: Driver;
  /** A shorthand for `features: "quadratic"`. */
  quadratic?: boolean;
}

/** Splits the columns into equal chunks, with a reservoir for each. */
export interface ChunkOptions {
  /** The number of chunks, which must divide the width. */
  chunks?: number;
  /** How many columns on either side of its chunk a reservoir also reads. Default 0. */
  locality?: number;
  /** Whether the columns wrap round. Otherwise the edge column is repeated. Default true. */
  periodic?: boolean;
  /** One set of weights, one scaling and one readout for all chunks, fitted on all of them. */
  sharedReadout?: boolean;
  /** Settings for each reservoir, which take the place of the model's. */
  reservoirs?: readonly ReservoirOptions[];
}

/** The options of `LocalESN`, which needs either `neighborhoods` or `chunks`. */
export interface LocalOptions extends ModelOptions, ChunkOptions {
  /** A row for each reservoir and a column for each of the data's: 0 unread, 1 read, 2 predicted. */
  neighborhoods?: DenseLike;
  /** If false, each readout is fitted to its whole neighbourhood; only the cores are used. */
  trainCoreOnly?: boolean;
}

/** The options of `EnsembleESN`. */
export interface EnsembleOptions extends ModelOptions {
  /** The number of reservoirs, each of `nodes` nodes. Default 4. */
  members?: number;
  /** Settings for each member, which take the place of the model's. */
  reservoirs?: readonly ReservoirOptions[];
}

/** The options of `ContinuousESN`. It has no `leakRate`: `timeConstant` plays that part. */
export interface ContinuousOptions extends Omit<ModelOptions, "leakRate">, ChunkOptions {
  /** The rate τ in dr/dt = τ·(f(z) − r). The default, `"auto"`, follows the sampling rate. */
  timeConstant?: number | "auto";
  /** The adaptive Tsitouras 5(4) pair (default), or classical Runge–Kutta with fixed steps. */
  solver?: "tsit5" | "rk4";
  /** The adaptive solver's relative tolerance. Default 1e-3. */
  rtol?: number;
  /** The adaptive solver's absolute tolerance. Default 1e-6. */
  atol?: number;
  /** The steps that `rk4` takes between two rows. Default 2. */
  substeps?: number;
}

/** The options of any model class. */
export type AnyOptions = LocalOptions & EnsembleOptions & ContinuousOptions;
