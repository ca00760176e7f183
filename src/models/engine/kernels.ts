import {
  activeNative,
  Arena,
  compileKernels,
  instantiateKernels,
  RESERVOIR_KERNELS,
} from "../../backends/mod.ts";

/** The kernels of a step. Every argument is a count or an address in the heap. */
export interface StepKernels {
  step64(frame: number, out: number): void;
  step32(frame: number, out: number): void;
  sum64(frame: number): void;
  writeFeatures(frame: number, out: number): void;
  readOut(weights: number, features: number, stride: number, rows: number, out: number): void;
  mix(out: number, kept: number, fresh: number, rates: number, count: number): void;
  stepBatch64(frame: number, from: number, to: number): void;
  stepBatch32(frame: number, from: number, to: number): void;
  multiplyBatch(block: number, products: number, count: number): void;
  readOutBatch(
    weights: number,
    block: number,
    places: number,
    stride: number,
    rows: number,
    out: number,
  ): void;
  /** Native code only. */
  runFree?(loop: number, steps: number): void;
  drive?(
    frame: number,
    rows: number,
    width: number,
    steps: number,
    out: number,
    pitch: number,
  ): void;
}

/** The functions of kernels/reservoir. */
interface ReservoirKernels extends StepKernels {
  writeConstants(table: number): void;
  relocate(at: number, count: number, base: number): void;
}

export const kernels: ReservoirKernels = instantiateKernels(compileKernels(RESERVOIR_KERNELS));

/** The address of tanh's constants, which live as long as the thread. */
export const CONSTANTS: number = new Arena().f64(64).byteOffset;
kernels.writeConstants(CONSTANTS);

/** The step of the back end in use. Every back end's gives the same bits. */
export function stepKernels(): StepKernels {
  return activeNative()?.routines ?? kernels;
}
