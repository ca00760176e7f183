import type { Arena } from "../../backends/mod.ts";
import { kernels, type LoadedMatrix } from "./kernels.ts";
import { addMultiple, dot, normalize, scale } from "./vectors.ts";

/** Below this share of a vector's length, what is left after projection is rounding error. */
const EXHAUSTED = 1e-14;
/** Below this share, cancellation has cost enough digits that the projection is repeated. */
const REPROJECT = 0.01;

/** An orthonormal basis V of the Krylov space of B, a power of a matrix, with H = VᵀBV. */
export class KrylovSpace {
  /** H, row-major with `capacity` columns, and one more row for what leaves the space. */
  readonly hessenberg: Float64Array;
  /** The most steps that the space can hold. */
  readonly capacity: number;
  /** The steps taken so far. */
  size = 0;
  readonly #matrix: LoadedMatrix;
  readonly #basis: Float64Array[];
  readonly #scratch: Float64Array;

  constructor(arena: Arena, matrix: LoadedMatrix, start: Float64Array, capacity: number) {
    const n = matrix.size;
    const storage = arena.f64((capacity + 2) * n);
    this.#basis = Array.from(
      { length: capacity + 2 },
      (_, j) => storage.subarray(j * n, (j + 1) * n),
    );
    this.#scratch = this.#basis.pop()!;
    this.#basis[0].set(start);
    this.#matrix = matrix;
    this.capacity = capacity;
    this.hessenberg = new Float64Array((capacity + 1) * capacity);
  }

  /** One Arnoldi step. Returns whether the space is now invariant, so that H's spectrum is exact. */
  extend(power: number): boolean {
    const column = this.size++;
    const next = this.#basis[column + 1];
    for (let left = power, source = this.#basis[column]; left > 0; left--) {
      const target = left % 2 === 1 ? next : this.#scratch;
      this.#matrix.multiplyInto(source, target);
      source = target;
    }
    const before = Math.sqrt(dot(next, next));
    this.#project(next, column);
    if (dot(next, next) < (REPROJECT * before) ** 2) this.#project(next, column);
    const after = normalize(next);
    this.hessenberg[this.size * this.capacity + column] = after;
    return after <= EXHAUSTED * before || this.size === next.length;
  }

  #project(vector: Float64Array, column: number): void {
    for (let row = 0; row <= column; row++) {
      const along = kernels.project(vector.byteOffset, this.#basis[row].byteOffset, vector.length);
      this.hessenberg[row * this.capacity + column] += along;
    }
  }

  /**
   * Starts again from B^size·v₀, which the space already holds. Unlike a restart from Ritz vectors,
   * this can only favour larger eigenvalues. Returns the mean growth of that vector per step.
   */
  restart(): number {
    const { hessenberg, capacity, size } = this;
    let weights = Float64Array.of(1);
    let logGrowth = 0;
    for (let step = 1; step <= size; step++) {
      const previous = weights;
      weights = new Float64Array(step + 1)
        .map((_, row) => dot(previous, hessenberg.subarray(row * capacity)));
      logGrowth += Math.log(normalize(weights));
    }
    const start = this.#basis[0];
    scale(start, weights[0]);
    for (let row = 1; row <= size; row++) addMultiple(start, weights[row], this.#basis[row]);
    normalize(start);
    hessenberg.fill(0);
    this.size = 0;
    return Math.exp(logGrowth / size);
  }
}
