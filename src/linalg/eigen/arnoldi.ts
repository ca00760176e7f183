import { Arena } from "../../backends/mod.ts";
import { randomStream } from "../../support/mod.ts";
import type { CsrArrays } from "../sparse/csr_arrays.ts";
import { hessenbergEigenvalues, ritzResidual } from "./hessenberg.ts";
import { addMultiple, dot, kernels, LoadedMatrix, normalize, scale } from "./kernels.ts";

/** Krylov vectors kept between restarts. A block no larger than this is solved densely. */
const BASIS_SIZE = 30;
const STEPS_PER_CHECK = 6;
/** The relative residual at which a Ritz value counts as an eigenvalue. */
const TOLERANCE = 1e-10;
/** A smaller Ritz value is ruled out once it trails the largest by this many residuals. */
const SAFETY = 4;
/** The largest block that is solved densely once the iteration has cost as much as that would. */
const DENSE_LIMIT = 2000;
/** A larger block is given up after this many multiplications, or `MIN_PRODUCTS` if that is more. */
const WORK_LIMIT = 2e10;
const MIN_PRODUCTS = 20_000;

function randomStart(arena: Arena, size: number): Float64Array {
  const random = randomStream(0, "arnoldi");
  const start = arena.f64(size);
  for (let at = 0; at < size; at++) start[at] = random.symmetric(1);
  normalize(start);
  return start;
}

/** The largest modulus among H's eigenvalues, if it can be trusted to be the operator's. */
function settledModulus(space: KrylovSpace, invariant: boolean): number | undefined {
  const { hessenberg, capacity, size } = space;
  const values = hessenbergEigenvalues(hessenberg, capacity, size);
  if (!values) return undefined;
  const moduli = values.map(({ re, im }) => Math.hypot(re, im));
  const largest = Math.max(...moduli);
  const settled = invariant || values.every((value, at) => {
    if (moduli[at] < largest / 2) return true;
    const residual = ritzResidual(hessenberg, capacity, size, value);
    return residual <= TOLERANCE * largest || moduli[at] + SAFETY * residual < largest;
  });
  return settled ? largest : undefined;
}

/** Reduces the whole block to Hessenberg form, at O(n³), and takes all its eigenvalues. */
function denseRadius(arena: Arena, block: LoadedMatrix): number | undefined {
  const space = new KrylovSpace(arena, block, randomStart(arena, block.size), block.size);
  while (!space.extend(1));
  return settledModulus(space, true);
}

/** How many products with a vector the iteration may spend. */
function productBudget({ size, values }: LoadedMatrix): number {
  return size <= DENSE_LIMIT
    ? 3 * size ** 3 / values.length
    : Math.max(MIN_PRODUCTS, WORK_LIMIT / values.length) / 2;
}

/** Takes `steps` of power iteration on `vector`, and returns its mean growth per step. */
function powerIterate(block: LoadedMatrix, vector: Float64Array, steps: number): number {
  using arena = new Arena();
  const product = arena.f64(vector.length);
  let logGrowth = 0;
  for (let step = 0; step < steps; step++) {
    block.multiplyInto(vector, product);
    logGrowth += Math.log(normalize(product));
    vector.set(product);
  }
  return Math.exp(logGrowth / steps);
}

/**
 * The spectral radius of an irreducible block; undefined if it does not converge. Arnoldi runs on
 * Wᵏ: that spreads the crowded rim of a random spectrum, and buys k products with each
 * orthogonalisation. k grows by half at each restart.
 */
export function arnoldiRadius(arrays: CsrArrays, period: number): number | undefined {
  using arena = new Arena();
  const block = new LoadedMatrix(arena, arrays), { size } = block;
  if (size <= BASIS_SIZE) return denseRadius(arena, block);
  // A multiple of the period folds eigenvalues of equal modulus into one.
  const roundUp = (power: number) => period * Math.ceil(power / period);
  let power = roundUp(0.75 * Math.sqrt(size));
  const start = randomStart(arena, size);
  // W is kept near unit radius, so that its powers neither overflow nor vanish.
  let unit = powerIterate(block, start, power);
  if (unit === 0) return 0;
  scale(block.values, 1 / unit);
  const space = new KrylovSpace(arena, block, start, BASIS_SIZE);
  for (let left = productBudget(block); left > 0; power = roundUp(1.5 * power)) {
    left -= power * BASIS_SIZE;
    for (let invariant = false; !invariant && space.size < BASIS_SIZE;) {
      invariant = space.extend(power);
      if (!invariant && space.size % STEPS_PER_CHECK !== 0) continue;
      const modulus = settledModulus(space, invariant);
      if (modulus) return unit * modulus ** (1 / power);
    }
    const growth = space.restart() ** (1 / power);
    scale(block.values, 1 / growth);
    unit *= growth;
  }
  const radius = size <= DENSE_LIMIT ? denseRadius(arena, block) : undefined;
  return radius && unit * radius;
}

/** Below this share of a vector's length, what is left after projection is rounding error. */
const EXHAUSTED = 1e-14;
/** Below this share, cancellation has cost enough digits that the projection is repeated. */
const REPROJECT = 0.01;

/** An orthonormal basis V of the Krylov space of B, a power of a matrix, with H = VᵀBV. */
class KrylovSpace {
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
