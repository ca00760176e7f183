/** Least squares a row at a time, by Givens rotations without square roots (Gentleman, 1973). */
import { activeAccelerators, type Arena } from "../../backends/mod.ts";
import { roundUp } from "../../support/mod.ts";
import { type DenseKernels, JobQueue } from "./job_queue.ts";
import { triangleLength, triangleRows } from "./least_squares.ts";

/** ΦᵀΦ + λI as UᵀDU, with D diagonal and U upper triangular with a unit diagonal. */
export interface RecursiveFactor {
  /** Row after row of U from the diagonal on, with D in place of the ones. */
  triangle: Float64Array;
  /** Forgetting takes no entry of D below this. */
  floor: number;
}

/** The factor of `strength`·I. */
export function diagonalTriangle(features: number, strength: number): Float64Array {
  const triangle = new Float64Array(triangleLength(features));
  for (const row of triangleRows(triangle)) row[0] = strength;
  return triangle;
}

/** The forgetting factor and the floor, in a cache line. */
const HEADER = 8;

/**
 * A factor and its weights in kernel memory. The kernels' block is the header, D, the row x and the
 * gain k, each padded to a multiple of eight, and then U. Row i of U starts at the multiple of eight
 * at or before column i, and is zero up to and on its diagonal.
 */
export class RecursiveLeastSquares {
  /** Outputs × features, row-major. */
  readonly weights: Float64Array;
  readonly #features: number;
  readonly #block: Float64Array;
  readonly #diagonal: Float64Array;
  readonly #row: Float64Array;
  readonly #gain: Float64Array;
  readonly #errors: Float64Array;
  readonly #kernels: DenseKernels;
  readonly #foldRow: DenseKernels["foldRow"];

  constructor(arena: Arena, factor: RecursiveFactor, weights: Float64Array = new Float64Array()) {
    const rows = triangleRows(factor.triangle);
    const features = this.#features = rows.length;
    const width = roundUp(features, 8);
    const block = this.#block = arena.f64(HEADER + 3 * width + width * (width + 8) / 2);
    [this.#diagonal, this.#row, this.#gain] = [0, 1, 2].map((at) =>
      block.subarray(HEADER + at * width, HEADER + at * width + features)
    );
    block[1] = factor.floor;
    this.#upperRows().forEach((upper, i) => {
      this.#diagonal[i] = rows[i][0];
      upper.set(rows[i].subarray(1));
    });
    this.weights = arena.copyOf(weights);
    this.#errors = new Float64Array(weights.length / features);
    const accelerators = activeAccelerators();
    this.#kernels = JobQueue.of(accelerators).kernels;
    this.#foldRow = (accelerators.native?.routines ?? this.#kernels).foldRow;
  }

  /** The part of each row of U that lies right of the diagonal. */
  #upperRows(): Float64Array[] {
    const width = roundUp(this.#features, 8);
    let end = HEADER + 3 * width;
    return Array.from({ length: this.#features }, (_, i) => {
      end += width - (i & ~7);
      return this.#block.subarray(end - width + i + 1, end - width + this.#features);
    });
  }

  /** Weighs all earlier rows by `forgetting`, and adds one. Without `targets` the weights stay. */
  add(features: Float64Array, forgetting: number, targets?: Float64Array): void {
    const [count, errors, kernels] = [this.#features, this.#errors, this.#kernels];
    const [weights, outputs] = [this.weights.byteOffset, targets?.length ?? 0];
    this.#block[0] = forgetting;
    this.#row.set(features);
    for (let at = 0; at < outputs; at++) {
      errors[at] = targets![at] -
        kernels.dot(weights + 8 * at * count, this.#row.byteOffset, count);
    }
    this.#foldRow(this.#block.byteOffset, count);
    for (let at = 0; at < outputs; at++) {
      kernels.addScaled(weights + 8 * at * count, errors[at], this.#gain.byteOffset, count);
    }
  }

  /** False once a row has overflowed. Whatever overflows in U reaches the weights. */
  get isFinite(): boolean {
    const hasNorm = ({ byteOffset, length }: Float64Array): boolean =>
      Number.isFinite(this.#kernels.dot(byteOffset, byteOffset, length));
    return hasNorm(this.#diagonal) && hasNorm(this.weights);
  }

  /** A copy of the factor. */
  factor(): RecursiveFactor {
    const triangle = new Float64Array(triangleLength(this.#features));
    const rows = triangleRows(triangle);
    this.#upperRows().forEach((upper, i) => {
      rows[i][0] = this.#diagonal[i];
      rows[i].set(upper, 1);
    });
    return { triangle, floor: this.#block[1] };
  }
}
