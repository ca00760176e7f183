import type { Arena } from "../../backends/mod.ts";
import { CisternError, roundUp, show } from "../../support/mod.ts";
import type { FeatureFunction } from "../options/extensions.ts";
import { CONSTANTS, kernels, stepKernels } from "./kernels.ts";
import { NativeFreeRun } from "./native_free_run.ts";
import type { PackedReservoir } from "./packed_reservoir.ts";

/** All that it takes to step one reservoir. Without `custom`, a Worker can be sent it. */
export interface ReservoirProgram {
  packed: PackedReservoir;
  /** The model's input columns that it reads. */
  inputs: number[];
  /** A step gives keep·r + gain·f(z): the next state, or in continuous time the derivative. */
  keep: number;
  gain: number;
  custom?: {
    /** Replaces the step. */
    driver?: (state: Float64Array, input: Float64Array) => ArrayLike<number>;
    /** φ in order: a number takes that many built-in features, and a function adds its own. */
    features?: (number | FeatureFunction)[];
  };
}

/** One reservoir, loaded into kernel memory for as long as `arena` lives. */
export class LoadedReservoir {
  /** r. */
  readonly state: Float64Array;
  /** The standardised values of the columns that it reads. */
  readonly input: Float64Array;
  readonly featureCount: number;
  /** What the last `readOut` gave. */
  output: Float64Array = new Float64Array();
  readonly #plan: ReservoirProgram;
  readonly #arena: Arena;
  readonly #columns: Int32Array;
  readonly #kernels = stepKernels();
  readonly #step: (frame: number, out: number) => void;
  readonly #frame: number;
  readonly #stateAddress: number;
  #features: Float64Array = new Float64Array();
  #readout: Float64Array = new Float64Array();
  #slope?: Float64Array;
  #nativeRun?: NativeFreeRun;

  constructor(arena: Arena, plan: ReservoirProgram) {
    const { packed } = plan;
    const block = arena.f64(packed.activationsOffset / 8 + packed.padded);
    block[packed.padded + packed.inputs] = 1;
    this.state = block.subarray(0, packed.nodes);
    this.input = block.subarray(packed.padded, packed.padded + packed.inputs);
    this.featureCount = packed.featureCount;
    this.#plan = plan;
    this.#arena = arena;
    this.#columns = Int32Array.from(plan.inputs);
    this.#step = packed.precision === "f64" ? this.#kernels.step64 : this.#kernels.step32;
    this.#stateAddress = block.byteOffset;
    this.#frame = upload(arena, plan, block.byteOffset, this.#kernels !== kernels);
  }

  /** Takes this reservoir's columns from the row that starts at `values[at]`. */
  read(values: Float64Array, at: number): void {
    const columns = this.#columns;
    for (let k = 0; k < columns.length; k++) this.input[k] = values[at + columns[k]];
  }

  /** One discrete step with the current input. */
  advance(): void {
    if (this.#plan.custom?.driver) this.state.set(this.#drive());
    else this.#step(this.#frame, this.#stateAddress);
  }

  /** dr/dt at the current state and input, valid until the next call. */
  slope(): ArrayLike<number> {
    if (this.#plan.custom?.driver) return this.#drive();
    this.#slope ??= this.#arena.f64(this.#plan.packed.padded).subarray(0, this.state.length);
    this.#step(this.#frame, this.#slope.byteOffset);
    return this.#slope;
  }

  #drive(): ArrayLike<number> {
    const next = this.#plan.custom!.driver!(this.state.slice(), this.input.slice());
    if (next?.length === this.state.length) return next;
    throw new CisternError(
      `A driver must return ${this.state.length} values, one for each node, got ${show(next)}`,
    );
  }

  /** Writes φ from `block[at]` on. `block` must be in kernel memory. */
  writeFeatures(block: Float64Array, at: number): void {
    this.#kernels.writeFeatures(this.#frame, block.byteOffset + 8 * at);
    const parts = this.#plan.custom?.features;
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

  /** φ of the current state, valid until the next call. */
  features(): Float64Array {
    if (!this.#features.length) this.#features = this.#arena.f64(roundUp(this.featureCount, 8));
    this.writeFeatures(this.#features, 0);
    return this.#features;
  }

  /** Loads a row-major readout. Later ones must have the same shape. */
  setReadout(weights: Float64Array): void {
    const count = this.featureCount;
    const stride = roundUp(count, 8);
    const rows = weights.length / count;
    if (!this.output.length) {
      this.#readout = this.#arena.f64(rows * stride);
      this.output = this.#arena.f64(rows);
    }
    for (let row = 0; row < rows; row++) {
      this.#readout.set(weights.subarray(row * count, (row + 1) * count), row * stride);
    }
  }

  /**
   * The free run in native code, or null where that cannot be. `fed` is the model's input column
   * that each of this reservoir's outputs continues.
   */
  nativeFreeRun(fed: number[]): NativeFreeRun | null {
    const run = this.#kernels.runFree;
    if (!run || this.#plan.custom) return null;
    const native = this.#nativeRun ??= new NativeFreeRun(this.#arena, {
      run,
      frame: this.#frame,
      readout: this.#readout,
      features: this.features(),
      outputCount: this.output.length,
    }, this.input.length);
    const outputOf = new Map(fed.map((column, output) => [column, output]));
    this.#columns.forEach((column, at) => native.sources[at] = outputOf.get(column) ?? -1);
    return native;
  }

  /** Fills `output` from the current state. */
  readOut(): void {
    const { byteOffset, length } = this.features();
    const { output } = this;
    const weights = this.#readout.byteOffset;
    this.#kernels.readOut(weights, byteOffset, length, output.length, output.byteOffset);
  }
}

/** Copies an packed into kernel memory, and returns the address of its frame. */
function upload(
  arena: Arena,
  { packed, keep, gain }: ReservoirProgram,
  base: number,
  native: boolean,
): number {
  const copy = <Values extends Float64Array | Float32Array | Int32Array>(
    values: Values,
  ): Values => {
    const kind = values instanceof Int32Array ? "i32" : packed.precision;
    const target = arena[kind](values.length);
    target.set(values);
    return target as Values;
  };
  const addresses = (offsets: Int32Array): Int32Array => {
    const target = copy(offsets);
    kernels.relocate(target.byteOffset, target.length, base);
    return target;
  };
  // Native code gathers and scatters by offset.
  const indices = native ? copy : addresses;
  // Slice heads and runs hold counts among their addresses.
  const heads = indices(packed.sliceHeads);
  for (let at = 0; at < heads.length; at += 9) heads[at] = packed.sliceHeads[at];
  const runs = addresses(packed.runs);
  for (let at = 0; at < runs.length; at += 4) {
    runs[at] = packed.runs[at];
    runs[at + 3] = packed.runs[at + 3];
  }
  const frame = arena.i32(20);
  new Float64Array(frame.buffer, frame.byteOffset, 2).set([keep, gain]);
  frame.set([
    packed.padded / 8,
    heads.byteOffset,
    indices(packed.operands).byteOffset,
    copy(packed.weights).byteOffset,
    packed.denseInputs,
    packed.squared ? copy(packed.squared).byteOffset : 0,
    base,
    packed.vectorLength,
    base + packed.workingOffset,
    base + packed.activationsOffset,
    CONSTANTS,
    runs.byteOffset,
    runs.length / 4,
    addresses(packed.pairs).byteOffset,
    packed.pairs.length / 2,
  ], 4);
  return frame.byteOffset;
}
