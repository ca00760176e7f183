import type { Arena } from "../../backends/mod.ts";

/** Enough to make the call's cost vanish, and few enough to waste little on a run that stops. */
export const STEPS_PER_CALL = 32;

/** What kernels/native/free_run.c needs of a reservoir that has a readout. */
export interface Loop {
  run(loop: number, steps: number): void;
  frame: number;
  readout: Float64Array;
  features: Float64Array;
  outputCount: number;
}

/** Several steps of one reservoir's free run in one call, with nothing between output and input. */
export interface FreeSteps {
  /** A row for each step of the latest `run`. */
  readonly outputs: Float64Array;
  /** For each of the reservoir's inputs, the output that it continues, or −1. */
  readonly sources: Int32Array;
  readonly run: (steps: number) => void;
}

/** Those steps in native code. */
export class NativeFreeRun implements FreeSteps {
  readonly outputs: Float64Array;
  readonly sources: Int32Array;
  readonly run: (steps: number) => void;

  constructor(arena: Arena, loop: Loop, inputCount: number) {
    const { run, frame, readout, features, outputCount } = loop;
    this.outputs = arena.f64(STEPS_PER_CALL * outputCount);
    this.sources = arena.i32(inputCount);
    const record = arena.i32(8);
    record.set([
      ...[frame, readout.byteOffset, features.byteOffset, features.length],
      ...[outputCount, this.outputs.byteOffset, inputCount, this.sources.byteOffset],
    ]);
    const address = record.byteOffset;
    this.run = (steps) => run(address, steps);
  }
}
