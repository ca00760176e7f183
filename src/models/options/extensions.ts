/** The parts of a model that users can replace with their own code. */
import type { CsrMatrix } from "../../linalg/mod.ts";
import type { Series } from "../../series/mod.ts";
import type { FeatureName } from "./features.ts";

/** Maps a reservoir's state and its standardised inputs to features, always of the same length. */
export type FeatureFunction = (state: Float64Array, input: Float64Array) => ArrayLike<number>;

/** A built-in feature map's name, or a user's function. */
export type FeatureMap = FeatureName | FeatureFunction;

/** Gives a reservoir's next state from its state, its standardised inputs and its weights. */
export type Driver = (
  state: Float64Array,
  input: Float64Array,
  weights: { network: CsrMatrix; input: CsrMatrix; bias: Float64Array },
) => ArrayLike<number>;

/** An imperfect model of the system: from a row in the data's units, the outputs of the next. */
export type Knowledge = (row: number[]) => ArrayLike<number>;

/** Fits a linear readout. */
export interface Trainer {
  /** What the training report calls it. */
  name?: string;
  /** Returns one row of weights for each column of `targets`, one weight for each feature. */
  fit(features: Series, targets: Series): number[][] | Promise<number[][]>;
}
