/** A model as plain data: what training produces, snapshots store and exporters read. */
import type { CsrMatrix } from "../../linalg/mod.ts";
import type { FittedChain } from "../../transforms/mod.ts";
import type { Driver } from "../options/extensions.ts";
import { type Feature, featureWidth, type VectorShape } from "../options/features.ts";
import type { ModelKind } from "../options/kinds.ts";
import type { ModelState } from "./state.ts";

/** One reservoir of a model, with its readout. All of it works in standardised units. */
export interface Reservoir {
  /** The model's input columns that it reads, in order. A column may appear twice. */
  inputs: number[];
  /** The model's output columns that it writes. Where several write one, the mean is taken. */
  outputs: number[];
  /** W: nodes × nodes. */
  network: CsrMatrix;
  /** W_in: nodes × `inputs.length`. */
  input: CsrMatrix;
  /** b: one value per node. */
  bias: Float64Array;
  /** 1 for each node whose activation is (tanh z)², 0 for tanh z. */
  squared: Uint8Array;
  /** a in r ← (1 − a)·r + a·f(z). It is 1, and unused, in continuous time. */
  leakRate: number;
  /** The feature maps, by canonical name, whose results are concatenated into φ. */
  features: Feature[];
  /** A user's replacement for the update rule. */
  driver?: Driver;
  /** W_out: `outputs.length` × features, row-major. Null before training. */
  readout: Float64Array | null;
}

/** The part of a model that exists once it knows the width of its data. */
export interface ModelStructure extends FittedChain {
  /** The names of the input columns. */
  inputColumns: string[];
  /** The names of the output columns. */
  outputColumns: string[];
  /**
   * For each output, the input column that it becomes in a free run; the two share one scaling, so
   * standardised values are fed back as they are. Input columns that are not listed but are read
   * are exogenous. Null when the outputs are targets that cannot be fed back.
   */
  feedback: number[] | null;
  /** A free run has diverged when a standardised output exceeds this in magnitude. */
  limit: number;
  /** Continuous time only: the median interval between training rows. Otherwise null. */
  dt: number | null;
  /** Continuous time only: τ in dr/dt = τ·(f(z) − r). Otherwise null. */
  timeConstant: number | null;
  /** The reservoirs. */
  reservoirs: Reservoir[];
}

/** One λ that `ridge: "auto"` tried. */
export interface RidgeCandidate {
  /** λ. */
  ridge: number;
  /** Its held-out error, lower being better; null when it diverged or was dropped early. */
  score: number | null;
}

/** How a readout was fitted. Plain JSON. */
export interface TrainingReport {
  /** The λ that was used; null when another trainer made the readout. */
  ridge: number | null;
  /** Why, in a sentence. */
  reason: string;
  /** The values that `ridge: "auto"` compared; empty otherwise. */
  candidates: RidgeCandidate[];
  /** "cholesky", "qr", or the trainer's name. */
  solver: string;
  /** The back end of the dense work: "wasm" or "blas". */
  backend: string;
  /** The rows that were fitted. */
  rows: number;
  /** The rows dropped from the start of each sequence. */
  syncSteps: number;
}

/** A whole model. `model.toParts()` gives a deep copy, and `fromParts` is its inverse. */
export interface ModelParts {
  /** The class. */
  kind: ModelKind;
  /** The Cistern version that created the model. */
  version: string;
  /** `model.options`: JSON, apart from `weights` (CsrMatrix, Float64Array) and users' functions. */
  options: Record<string, unknown>;
  /** Null until the model has been given data. */
  structure: ModelStructure | null;
  /** Null exactly when `structure` is. */
  state: ModelState | null;
  /** Null until the model has been trained. */
  training: TrainingReport | null;
}

/** The sizes that a reservoir's features are built over. */
export function shapeOf({ network, inputs }: Reservoir): VectorShape {
  return { nodes: network.rows, inputs: inputs.length };
}

/** The length of a reservoir's φ. */
export function featureCountOf(reservoir: Reservoir): number {
  const shape = shapeOf(reservoir);
  return reservoir.features.reduce((sum, feature) => sum + featureWidth(feature, shape), 0);
}
