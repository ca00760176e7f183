/** A model as plain data: what training produces, snapshots store and exporters read. */
import { getBackend } from "../../backends/mod.ts";
import { checkedEquations, type LayerEquations, stateSize } from "../../equations/mod.ts";
import type { CsrMatrix } from "../../linalg/mod.ts";
import { sum } from "../../support/mod.ts";
import type { FittedChain } from "../../transforms/mod.ts";
import type { Learning } from "../learning/memory.ts";
import type { Driver } from "../options/extensions.ts";
import { type Feature, featureWidth, type VectorShape } from "../options/features.ts";
import type { ModelKind } from "../options/kinds.ts";
import type { Calibration } from "../running/intervals.ts";
import type { Origin } from "./row_stages.ts";
import type { ModelState } from "./state.ts";

/** One layer of nodes. All of it works in standardised units. */
export interface Layer {
  /** W: nodes × nodes. */
  network: CsrMatrix;
  /** W_in: nodes × the columns that it reads, or the nodes below. */
  input: CsrMatrix;
  /** b: one value per node. */
  bias: Float64Array;
  /** 1 for each node whose activation is (tanh z)², 0 for tanh z. */
  squared: Uint8Array;
  /** a in r ← (1 − a)·r + a·f(z). It is 1, and unused, in continuous time. */
  leakRate: number;
  /** Each node's own a, in place of that. */
  leakRates?: Float64Array;
  /** O in r ← (1 − a)·O·r + a·f(z), row-major. */
  orthogonal?: Float64Array;
  /** What takes the place of that update. */
  equations?: LayerEquations;
}

/** One reservoir of a model: its first layer, any above that, and its readout. */
export interface Reservoir extends Layer {
  /** The model's input columns that it reads, in order, and then those of a user's knowledge. */
  inputs: number[];
  /** With `feedback`: so many of the last `inputs` are its `outputs` of the row before. */
  feedbackInputs?: number;
  /** The model's output columns that it writes. Where several write one, the mean is taken. */
  outputs: number[];
  upperLayers?: Layer[];
  /** The feature maps, by canonical name, whose results are concatenated into φ. */
  features: Feature[];
  /** A user's replacement for the update rule. */
  driver?: Driver;
  /** W_out: a row of features for each output of each step of the horizon. Null before training. */
  readout: Float64Array | null;
}

/** The part of a model that exists once it knows the width of its data. */
export interface ModelStructure extends FittedChain {
  /** The names of the output columns. */
  outputColumns: string[];
  /** A free run has diverged when a standardised output exceeds this in magnitude. */
  limit: number;
  /** Continuous time only: the median interval between training rows. Otherwise null. */
  dt: number | null;
  /** Continuous time only: τ in dr/dt = τ·(f(z) − r). Otherwise null. */
  timeConstant: number | null;
  /** The reservoirs. A combination has none of its own. */
  reservoirs: Reservoir[];
  /** The steps that have a direct readout, if more than one. */
  horizon?: number;
  /** Whether the readout gives the change from the last row. */
  increments?: true;
  /** With `seasons` or `transform`. */
  origin?: Origin;
  /** The models of a combination. */
  members?: Member[];
  /** Whether they are combined by their median, and not by their weighted mean. */
  median?: true;
  /** Set where `settings.forecaster` forecasts, from the rows that the state keeps. */
  keepsRows?: true;
  /** Set once the model's errors have been measured. */
  calibration?: Calibration;
  /** What `learn` goes on from, if it was kept. */
  learning?: Learning;
}

/** One model of a combination. */
export interface Member {
  /** The combination's input columns that it reads. */
  inputs: number[];
  /** The combination's output columns that it gives. */
  outputs: number[];
  /** Its weight at each step of a forecast. The last goes on. */
  weights: Float64Array;
  structure: ModelStructure;
  training: TrainingReport;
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
  /** The λ that was used; null when another trainer made the readout, or each output has its own. */
  ridge: number | null;
  /** With `ridgePerOutput`: the λ of each output. */
  ridges?: number[];
  /** Why, in a sentence. */
  reason: string;
  /** The values that `ridge: "auto"` compared; empty otherwise. */
  candidates: RidgeCandidate[];
  /** "cholesky", "qr", "rls" after `learn`, or the trainer's name. */
  solver: string;
  /** The back end of the dense work: "wasm", "native" or "blas". */
  backend: string;
  /** The rows that were fitted. */
  rows: number;
  /** The rows dropped from the start of each sequence. */
  syncSteps: number;
}

/** The report of a fit that chose no λ. */
export function plainReport(
  solver: string,
  reason: string,
  { backend = getBackend().name, rows = 0, syncSteps = 0 }: Partial<TrainingReport> = {},
): TrainingReport {
  return { ridge: null, reason, candidates: [], solver, backend, rows, syncSteps };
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
export function shapeOf(reservoir: Reservoir): Required<VectorShape> {
  const { inputs, outputs, features, feedbackInputs = 0 } = reservoir;
  const nodes = layersOf(reservoir).reduce((sum, { network }) => sum + network.rows, 0);
  const foresees = features.some((each) => typeof each === "object" && each.kind === "knowledge");
  return { nodes, inputs: inputs.length, foreseen: foresees ? outputs.length : feedbackInputs };
}

/** The length of a reservoir's state: r of every layer, and what else their equations remember. */
export function stateLength(reservoir: Reservoir): number {
  return sum(
    layersOf(reservoir).map(({ network, equations }) =>
      stateSize(network.rows, equations && checkedEquations(equations))
    ),
  );
}

/** Whether its equations use `randn()`. Its state then holds the count of steps that this follows. */
export function isNoisy(reservoir: Reservoir): boolean {
  return layersOf(reservoir).some(({ equations }) =>
    equations && checkedEquations(equations).draws
  );
}

/** A reservoir's layers, from the one that reads the data up. */
export function layersOf(reservoir: Reservoir): Layer[] {
  return [reservoir, ...reservoir.upperLayers ?? []];
}

/** Every reservoir of a model, those of a combination's models included. */
export function allReservoirs({ reservoirs, members }: ModelStructure): Reservoir[] {
  return members?.flatMap(({ structure }) => allReservoirs(structure)) ?? reservoirs;
}

/** The length of a reservoir's φ. */
export function featureCountOf(reservoir: Reservoir): number {
  const shape = shapeOf(reservoir);
  return reservoir.features.reduce((sum, feature) => sum + featureWidth(feature, shape), 0);
}

/** Whether the model's reservoirs read its last output, as the option `feedback` has them do. */
export function readsOwnOutput({ reservoirs }: ModelStructure): boolean {
  return reservoirs[0]?.feedbackInputs !== undefined;
}
