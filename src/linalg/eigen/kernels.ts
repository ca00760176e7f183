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
