/** The operations on vectors and sparse matrices that the eigensolvers are built from. */
import {
  type Arena,
  compileKernels,
  EIGEN_KERNELS,
  instantiateKernels,
} from "../../backends/mod.ts";
import type { CsrArrays } from "../sparse/csr_arrays.ts";

/** The functions of kernels/eigen. Arrays are given by their addresses in the heap. */
interface EigenKernels {
  multiplySparse(
    rowOffsets: number,
    columnIndices: number,
    values: number,
    rows: number,
    x: number,
    out: number,
  ): void;
  project(vector: number, axis: number, length: number): number;
  sweep(h: number, n: number, first: number, last: number, sum: number, product: number): void;
}

export const kernels: EigenKernels = instantiateKernels(compileKernels(EIGEN_KERNELS));

/** A square sparse matrix in kernel memory. */
export class LoadedMatrix {
  readonly size: number;
  readonly values: Float64Array;
  readonly #rowOffsets: Uint32Array;
  readonly #columnIndices: Uint32Array;

  constructor(arena: Arena, { columns, rowOffsets, columnIndices, values }: CsrArrays) {
    this.size = columns;
    this.values = arena.copyOf(values);
    this.#rowOffsets = arena.copyOf(rowOffsets);
    this.#columnIndices = arena.copyOf(columnIndices);
  }

  /** Both vectors must be in kernel memory. */
  multiplyInto(x: Float64Array, out: Float64Array): void {
    kernels.multiplySparse(
      this.#rowOffsets.byteOffset,
      this.#columnIndices.byteOffset,
      this.values.byteOffset,
      this.size,
      x.byteOffset,
      out.byteOffset,
    );
  }
}

/** The inner product over the length of `a`. */
export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

/** Adds `factor`·`source` to `target`. */
export function addMultiple(target: Float64Array, factor: number, source: Float64Array): void {
  for (let at = 0; at < target.length; at++) target[at] += factor * source[at];
}

/** Multiplies `vector` by `factor` in place. */
export function scale(vector: Float64Array, factor: number): void {
  for (let at = 0; at < vector.length; at++) vector[at] *= factor;
}

/** Scales `vector` to unit length, and returns the length that it had. */
export function normalize(vector: Float64Array): number {
  const length = Math.sqrt(dot(vector, vector));
  if (length > 0) scale(vector, 1 / length);
  return length;
}

/** The largest magnitude in `vector`. */
export function largestMagnitude(vector: Float64Array): number {
  let most = 0;
  for (let at = 0; at < vector.length; at++) most = Math.max(most, Math.abs(vector[at]));
  return most;
}
