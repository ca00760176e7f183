/** The one way into a model, and the one way out. */
import type { Scaling } from "./scaling.ts";

/** What has been fitted to a model's data on the way in and on the way out. */
export interface FittedChain {
  /** Applied to each input row. */
  inputScaling: Scaling;
  /** Undone on each output row. */
  outputScaling: Scaling;
}

/** Turns rows in the data's units into the standardised rows of a model, and its outputs back. */
export class TransformChain {
  readonly #fitted: FittedChain;

  constructor(fitted: FittedChain) {
    this.#fitted = fitted;
  }

  /** Takes in the row that starts at `values[at]`, and writes it from `into[to]` on. */
  enter(values: Float64Array, at: number, into: Float64Array, to = 0): void {
    const { mean, scale } = this.#fitted.inputScaling;
    for (let column = 0; column < mean.length; column++) {
      into[to + column] = (values[at + column] - mean[column]) / scale[column];
    }
  }

  /** Takes in every row of row-major `values`. */
  enterAll(values: Float64Array): Float64Array {
    const rows = new Float64Array(values.length);
    const width = this.#fitted.inputScaling.mean.length;
    for (let at = 0; at < values.length; at += width) this.enter(values, at, rows, at);
    return rows;
  }

  /** Writes a standardised output in the data's units. */
  leave(output: Float64Array, into: Float64Array): void {
    const { mean, scale } = this.#fitted.outputScaling;
    for (let column = 0; column < mean.length; column++) {
      into[column] = output[column] * scale[column] + mean[column];
    }
  }

  /** Targets in the units that a readout is fitted in. */
  enterTargets(values: Float64Array): Float64Array {
    const { outputScaling } = this.#fitted;
    return new TransformChain({ inputScaling: outputScaling, outputScaling }).enterAll(values);
  }

  /** The row that was taken in as `input`. */
  lastRow(input: Float64Array): Float64Array {
    const { mean, scale } = this.#fitted.inputScaling;
    return mean.map((centre, column) => input[column] * scale[column] + centre);
  }
}
