/** What a model's calls take and give, and the check of their options that each starts with. */
import type { CsrMatrix } from "../linalg/mod.ts";
import type { Series, SeriesLike } from "../series/mod.ts";
import type { OnProgress } from "../support/mod.ts";
import {
  checkedOnUse,
  checkOptions,
  flag,
  PROGRESS_RULES,
  type Rule,
  satisfying,
  userFunction,
  whole,
} from "../support/options.ts";
import type { Trainer } from "./options/extensions.ts";
import { KIND_OPTIONS, type ModelKind } from "./options/kinds.ts";
import { PEER_NAMES } from "./options/peers.ts";
import type { TimeOptions } from "./running/timeline.ts";
import type { TrainingReport } from "./structure/parts.ts";
import type { ModelState, StateLike } from "./structure/state.ts";

/** One sequence of rows, or a list of them. */
export type Sequences = SeriesLike | readonly SeriesLike[];

/** What a call should keep. */
export interface KeepOptions {
  /** Keeps a row of states for each step, as `model.savedStates`. */
  saveStates?: boolean;
  /** Keeps a copy of the rows given, as `model.savedInputs`. */
  saveInputs?: boolean;
}

/** What the calls that only read rows take for a model with `feedback`. */
export interface TeacherOptions {
  /** The true output for each row, which the reservoir reads in place of the model's own. */
  targets?: SeriesLike;
}

/** What `train` takes. */
export interface TrainOptions extends KeepOptions, Omit<TimeOptions, "times"> {
  /** The rows at the start of each sequence that are not fitted. Default: a tenth, up to 200. */
  syncSteps?: number;
  /** What to fit each row to. Default: the next row. */
  targets?: Sequences;
  /** The state that each sequence starts from. Default: zero. */
  initialState?: StateLike;
  /** Continuous time only: the time of each row, with a list for each sequence. */
  times?: Sequences;
  /** Fits the readout in place of ridge regression. It is given all the features at once. */
  trainer?: Trainer;
  /** How many threads may work at once. The result is the same for any. Default: one per core. */
  workers?: number;
  /** The most reservoirs that are fitted at once, which bounds memory. */
  batchSize?: number;
  /** Receives progress, in place of the bar. */
  onProgress?: OnProgress;
  /** Stops training, which leaves the model as it was. */
  signal?: AbortSignal;
}

/** What `train` gives. */
export interface TrainResult extends TrainingReport {
  /** With `saveStates`: the features that were fitted, each reservoir's side by side. */
  states: Series | null;
  /** With `saveStates`: what they were fitted to, standardised, each reservoir's side by side. */
  targets: Series | null;
}

/** What `adapt` takes. */
export interface AdaptOptions extends Pick<TrainOptions, "times" | "dt" | "onProgress" | "signal"> {
  /** With `feedback`: the true outputs, which the reservoir reads in place of the model's own. */
  targets?: Sequences;
  /** How many times the rows are read. Default 1. */
  epochs?: number;
  /** The rows at the start of each pass that are read with plasticity off. Default 0. */
  syncSteps?: number;
}

/** What `learn` takes. */
export interface LearnOptions extends TimeOptions {
  /** What to fit each row to. Default: the next row, when it arrives. */
  targets?: SeriesLike;
  /** The weight that earlier rows keep at each step, above 0 and at most 1. Default 1. */
  forgetting?: number;
  /**
   * The rows, from the first of this call on, that are read but not fitted. Default 0, or from rest
   * as many as the delays and transforms need.
   */
  syncSteps?: number;
}

/** What every free run takes. */
export interface FreeRunOptions extends TimeOptions {
  /** The columns that are known in advance, with a row for each row of the forecast. */
  exogenous?: SeriesLike;
}

/** What `predict` takes. */
export interface PredictOptions extends FreeRunOptions, KeepOptions {
  /** Rows 0 to this one, inclusive, are fed before the free run. Default 0. */
  syncSteps?: number;
  /** The length of the free run. Default: the rows that remain. */
  steps?: number;
}

/** A free run, and what really happened. */
export interface Prediction {
  /** The predicted rows. */
  prediction: Series;
  /** The matching rows of the data. It may be shorter, and is null if there are none. */
  truth: Series | null;
  /** With `saveStates`: r after each predicted row. */
  states?: Series;
}

/** What `forecast` takes. */
export interface ForecastOptions extends FreeRunOptions {
  /** A checkpoint to start from, or a bare state. Default: the current state. */
  state?: StateLike | ModelState;
  /** The row that led to a bare `state`, for features that read it. */
  lastInput?: ArrayLike<number>;
}

/** What `intervals` takes. */
export interface IntervalOptions extends ForecastOptions {
  /** In percent. Default: those that the model was calibrated with. */
  levels?: readonly number[];
}

/** What `sample` takes. */
export interface SampleOptions extends ForecastOptions {
  /** The same seed gives the same sample. Default: a fresh one. */
  seed?: number;
}

/** What `trainAndPredict` takes. */
export interface SplitOptions
  extends Omit<TrainOptions, "syncSteps" | "targets" | "times">, TimeOptions {
  /** The rows skipped at the start. Default 0. */
  discardSteps?: number;
  /** The training rows that only synchronise. Default: a tenth of `trainSteps`, up to 200. */
  trainSyncSteps?: number;
  /** The rows that are fitted, after `trainSyncSteps`. */
  trainSteps: number;
  /** The rows fed between training and the free run. Default 0. */
  predSyncSteps?: number;
  /** The length of the free run. Default: the rows that remain. */
  predSteps?: number;
}

/** What `collectStates` takes. */
export interface CollectOptions extends TimeOptions, TeacherOptions {
  /** The state to start from. Default: zero. */
  initialState?: StateLike;
  /** The rows to drop from the start of the result. Default 0. */
  syncSteps?: number;
  /** Gives r itself rather than the features φ(r). */
  raw?: boolean;
}

/** Copies of one reservoir's parts. */
export interface ReservoirView {
  /** The input columns that it reads, in order. */
  inputs: number[];
  /** The output columns that it writes. */
  outputs: number[];
  /** W. */
  network: CsrMatrix;
  /** W_in, and with `feedback` W_fb after it. */
  inputMatrix: CsrMatrix;
  /** b. */
  bias: Float64Array;
  /** With equations: each node's value of each parameter, as drawn or as adapted. */
  parameters?: Record<string, Float64Array>;
  /** W_out in standardised units, a row for each output; null before training. */
  readout: number[][] | null;
}

/** The network, as it was asked for and as it came out. */
export interface NetworkParameters {
  /** The number of nodes. */
  nodes: number;
  /** The topology, or "custom" for your own weights. */
  topology: string;
  /** The mean number of entries in a row. */
  degree: number;
  /** The share of entries that are not zero. */
  density: number;
  /** The largest modulus among the eigenvalues. */
  spectralRadius: number;
}

const TIME_NAMES = ["times", "dt"];
const TIME_HINTS = Object.fromEntries(
  TIME_NAMES.map((name) => [name, "Only a ContinuousESN takes it."]),
);

/** The options of calls that can be checked without the data. A count that is null is not given. */
const CALL_RULES: Record<string, Rule> = {
  ...PROGRESS_RULES,
  onWarning: userFunction,
  saveStates: flag,
  saveInputs: flag,
  raw: flag,
  independent: flag,
  workers: whole(1).nullable(),
  batchSize: whole(1).nullable(),
  seed: whole(0),
  steps: whole(0),
  syncSteps: whole(0).nullable(),
  discardSteps: whole(0).nullable(),
  trainSyncSteps: whole(0).nullable(),
  predSyncSteps: whole(0).nullable(),
  predSteps: whole(0),
  trainer: satisfying(
    "an object with a fit(features, targets) method",
    (value) => typeof (value as Trainer | null)?.fit === "function",
  ),
};

/** Refuses an option that `call` does not take. */
export function checkCall(
  { kind }: { kind: ModelKind | "SequenceClassifier" },
  call: string,
  options: unknown,
  names: string[],
): void {
  const known = kind === "ContinuousESN" ? [...names, ...TIME_NAMES] : names;
  const rules: Record<string, Rule> = {};
  for (const name of known) rules[name] = CALL_RULES[name] ?? checkedOnUse;
  // Calls may come one row at a time, so the hints are built only for a mistake.
  checkOptions(call, options, rules, () => callHints(kind, known));
}

function callHints(kind: string, known: string[]): Record<string, string> {
  const own = Object.keys(KIND_OPTIONS[kind as ModelKind] ?? {});
  const renamed = Object.entries(PEER_NAMES).filter(([, name]) => own.includes(name));
  return {
    ...PEER_NAMES,
    ...TIME_HINTS,
    ...Object.fromEntries(own.map((name) => [name, `Give it to new ${kind}().`])),
    ...Object.fromEntries(
      renamed.map(([peer, name]) => [peer, `Give "${name}" to new ${kind}().`]),
    ),
    pred_steps: known.includes("predSteps") ? "predSteps" : "steps",
  };
}
