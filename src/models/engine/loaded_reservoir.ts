import type { Arena } from "../../backends/mod.ts";
import { CisternError, concatenate, roundUp, show } from "../../support/mod.ts";
import type { FeatureFunction } from "../options/extensions.ts";
import { stepKernels } from "./kernels.ts";
import type { LoadedEquations } from "./loaded_equations.ts";
import { type Blend, LoadedLayer, uploadProducts } from "./loaded_layer.ts";
import type { PackedReservoir } from "./packed_reservoir.ts";
import { type RowHistory, RowTaps } from "./row_history.ts";

/** All that it takes to step one reservoir. Without `custom`, a Worker can be sent it. */
export interface ReservoirProgram {
  packed: PackedReservoir;
  /** The model's input columns that it reads. */
  inputs: number[];
  /** One for each layer. */
  blends: Blend[];
  custom?: {
    /** Replaces the step. */
    driver?: (state: Float64Array, input: Float64Array) => ArrayLike<number>;
    /** φ in order: a number takes that many built-in features, and a function adds its own. */
    features?: (number | FeatureFunction)[];
  };
}

/** One state of one reservoir, and its readout: by itself, or as a lane of a batch. */
export interface SteppedReservoir {
  /** r. */
  readonly state: Float64Array;
  /** r, and then whatever else its layers' equations remember. */
  fullState: Float64Array;
  /** Each layer's equations, if any layer has some. */
  readonly equations?: (LoadedEquations | undefined)[];
  /** The standardised values of the columns that it reads. */
  readonly input: Float64Array;
  readonly featureCount: number;
  /** What the last `readOut` gave. */
  readonly output: Float64Array;
  /** Takes this reservoir's columns from the row that starts at `values[at]`. */
  read(values: Float64Array, at: number): void;
  /** One discrete step with the current input. Each layer reads the new state of the one below. */
  advance(): void;
  /** Writes φ from `block[at]` on. `block` must be in kernel memory. */
  writeFeatures(block: Float64Array, at: number): void;
  /** φ of the current state, valid until the next call. */
  features(): Float64Array;
  /** Loads a row-major readout of `rows` rows. Later ones must have the same shape. */
  setReadout(weights: Float64Array, rows: number): void;
  /** Fills the first `rows` of `output` from the current state. */
  readOut(rows: number): void;
  /**
   * Where it can, reads rows of its inputs in one call, and writes φ after each into a row of `block`.
   * Tells whether it did. It passes by the history, so it needs a reservoir that does not read it.
   */
  drive?(rows: Float64Array, block: Float64Array, stride: number): boolean;
  /** The free run in longer strides, or null where that cannot be. The caller sets its `sources`. */
  freeSteps(): FreeSteps | null;
}

/** Copies a row-major readout of `rows` rows into the longer rows of `padded`. */
export function padReadout(
  weights: Float64Array,
  rows: number,
  count: number,
  padded: Float64Array,
): void {
  const stride = roundUp(count, 8);
  for (let row = 0; row < rows; row++) {
    padded.set(weights.subarray(row * count, (row + 1) * count), row * stride);
  }
}

/** One reservoir and its readout, loaded into kernel memory for as long as `arena` lives. */
export class LoadedReservoir implements SteppedReservoir {
  readonly input: Float64Array;
  readonly featureCount: number;
  readonly equations?: (LoadedEquations | undefined)[];
  output: Float64Array = new Float64Array();
  readonly #program: ReservoirProgram;
  readonly #arena: Arena;
  readonly #columns: Int32Array;
  readonly #kernels = stepKernels();
  readonly #layers: LoadedLayer[];
  readonly #frame: number;
  /** What follows the constant in v. */
  readonly #extras: Float64Array;
  readonly #taps: RowTaps;
  readonly #monomialFrame: number;
  #features?: Float64Array;
  #readout: Float64Array = new Float64Array();
  #driving: Float64Array = new Float64Array();
  #nativeRun?: FreeSteps;

  constructor(arena: Arena, program: ReservoirProgram, history: RowHistory) {
    const { packed, inputs, blends } = this.#program = program;
    const block = arena.f64(packed.blockLength);
    this.#layers = packed.layers.map((layer, at) =>
      new LoadedLayer(arena, this.#kernels, layer, block.subarray(packed.starts[at]), blends[at])
    );
    const equations = this.#layers.map((layer) => layer.equations);
    if (equations.some(Boolean)) this.equations = equations;
    this.input = this.#layers[0].input;
    this.featureCount = packed.featureCount;
    this.#arena = arena;
    this.#columns = Int32Array.from(inputs);
    const { monomialCount, monomials } = packed;
    this.#extras = block.subarray(packed.starts.at(-1));
    this.#taps = new RowTaps(program, history);
    this.#frame = uploadProducts(arena, packed.features, block.byteOffset, this.#layers[0].frame);
    this.#monomialFrame = monomialCount && uploadProducts(arena, monomials, block.byteOffset);
  }

  /** r. With one layer it is the kernels' own array, and with several a copy. */
  get state(): Float64Array {
    const layers = this.#layers;
    return layers.length === 1 ? layers[0].state : concatenate(layers.map(({ state }) => state));
  }

  get fullState(): Float64Array {
    const hidden = this.equations?.flatMap((own) => own?.hidden() ?? []);
    return hidden?.length ? concatenate([this.state, ...hidden]) : this.state;
  }

  set fullState(values: Float64Array) {
    let at = 0;
    for (const { state } of this.#layers) state.set(values.subarray(at, at += state.length));
    for (const own of this.equations ?? []) at = own?.loadHidden(values, at) ?? at;
  }

  read(values: Float64Array, at: number): void {
    const columns = this.#columns;
    for (let k = 0; k < columns.length; k++) this.input[k] = values[at + columns[k]];
  }

  advance(): void {
    const layers = this.#layers;
    if (this.#program.custom?.driver) return layers[0].state.set(this.#driverStep());
    layers[0].advance();
    for (let at = 1; at < layers.length; at++) {
      layers[at].input.set(layers[at - 1].state);
      layers[at].advance();
    }
  }

  /** Writes the derivative of `fullState` from `out[at]` on, and gives the place after it. */
  writeSlope(out: Float64Array, at: number): number {
    const [layer] = this.#layers, { length } = layer.state;
    if (!layer.equations) {
      out.set(this.#program.custom?.driver ? this.#driverStep() : layer.blended(), at);
      return at + length;
    }
    return layer.equations.slopes().reduce((to, slope) => (out.set(slope, to), to + length), at);
  }

  #driverStep(): ArrayLike<number> {
    const { state } = this;
    const next = this.#program.custom!.driver!(state.slice(), this.input.slice());
    if (next?.length === state.length) return next;
    throw new CisternError(
      `A driver must return ${state.length} values, one for each node, got ${show(next)}`,
    );
  }

  writeFeatures(block: Float64Array, at: number): void {
    if (this.#extras.length) this.#taps.write(this.#extras, 0, 1);
    if (this.#monomialFrame) {
      this.#kernels.writeFeatures(
        this.#monomialFrame,
        this.#extras.byteOffset + 8 * this.#taps.delayed,
      );
    }
    this.#kernels.writeFeatures(this.#frame, block.byteOffset + 8 * at);
    const parts = this.#program.custom?.features;
    if (parts) this.#spliceFeatures(parts, block.subarray(at, at + this.featureCount));
  }

  #spliceFeatures(parts: (number | FeatureFunction)[], out: Float64Array): void {
    let taken = 0;
    const values = parts.flatMap((part) =>
      Array.from(
        typeof part === "number"
          ? out.subarray(taken, taken += part)
          : part(this.state.slice(), this.input.slice()),
      )
    );
    if (values.length !== out.length) {
      throw new CisternError(
        `A feature function must always return as many values: there were ${out.length} ` +
          `features, and now there are ${values.length}`,
      );
    }
    out.set(values);
  }

  features(): Float64Array {
    // The kernels read on to the end of the last eight, which stay zero.
    this.#features ??= this.#arena.f64(roundUp(this.featureCount, 8)).subarray(
      0,
      this.featureCount,
    );
    this.writeFeatures(this.#features, 0);
    return this.#features;
  }

  setReadout(weights: Float64Array, rows: number): void {
    if (!this.output.length) {
      this.#readout = this.#arena.f64(rows * roundUp(this.featureCount, 8));
      this.output = this.#arena.f64(rows);
    }
    padReadout(weights, rows, this.featureCount, this.#readout);
  }

  /** Whether a step and its features are one kernel each, so that native code can loop over them. */
  get #isPlain(): boolean {
    const { custom, packed: { layers: [first, second] } } = this.#program;
    const plain = first.nodes > 0 && !second && !first.leakRates && !first.orthogonal;
    return plain && !custom && !this.equations && this.#extras.length === 0;
  }

  drive(rows: Float64Array, block: Float64Array, stride: number): boolean {
    const { drive } = this.#kernels, width = this.input.length;
    if (!drive || !this.#isPlain) return false;
    if (rows.length > this.#driving.length) this.#driving = this.#arena.f64(2 * rows.length);
    this.#driving.set(rows);
    drive(
      this.#frame,
      this.#driving.byteOffset,
      width,
      rows.length / width,
      block.byteOffset,
      8 * stride,
    );
    return true;
  }

  freeSteps(): FreeSteps | null {
    const run = this.#kernels.runFree;
    if (!run || !this.#isPlain) return null;
    if (this.#nativeRun) return this.#nativeRun;
    const features = this.features(), { length: outputCount } = this.output;
    const outputs = this.#arena.f64(STEPS_PER_CALL * outputCount);
    const sources = this.#arena.i32(this.input.length);
    // The record that kernels/native/free_run.c reads.
    const loop = this.#arena.i32(8), address = loop.byteOffset;
    loop.set([
      ...[this.#frame, this.#readout.byteOffset, features.byteOffset, roundUp(features.length, 8)],
      ...[outputCount, outputs.byteOffset, sources.length, sources.byteOffset],
    ]);
    return this.#nativeRun = { outputs, sources, run: (steps) => run(address, steps) };
  }

  readOut(rows: number): void {
    const { byteOffset, length } = this.features();
    const weights = this.#readout.byteOffset;
    this.#kernels.readOut(weights, byteOffset, roundUp(length, 8), rows, this.output.byteOffset);
  }
}

/** Enough to make the call's cost vanish, and few enough to waste little on a run that stops. */
export const STEPS_PER_CALL = 32;

/** Several steps of one reservoir's free run in one call, with nothing between output and input. */
export interface FreeSteps {
  /** A row for each step of the latest `run`. */
  readonly outputs: Float64Array;
  /** For each of the reservoir's inputs, the output that it continues, or −1. */
  readonly sources: Int32Array;
  readonly run: (steps: number) => void;
}
