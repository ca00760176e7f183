import { randomStream } from "../../support/random.ts";
import { type CsrArrays, multiplyInto } from "../csr_arrays.ts";
import { period } from "./components.ts";
import { hessenbergEigenvalues, ritzResidual } from "./hessenberg.ts";
import { KrylovSpace, normalize, scale } from "./krylov.ts";

/** Krylov vectors kept between restarts. A block no larger than this is solved densely. */
const BASIS_SIZE = 24;
const STEPS_PER_CHECK = 6;
/** The relative residual at which a Ritz value counts as an eigenvalue. */
const TOLERANCE = 1e-10;
/** A smaller Ritz value is ruled out once it trails the largest by this many residuals. */
const SAFETY = 4;
const MAX_RESTARTS = 12;
/** The largest block that is solved densely when the restarts run out. */
const DENSE_LIMIT = 1500;

function randomStart(size: number): Float64Array {
  const random = randomStream(0, "arnoldi");
  const start = new Float64Array(size).map(() => random.symmetric(1));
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
function denseRadius(block: CsrArrays): number | undefined {
  const space = new KrylovSpace(block, randomStart(block.columns), block.columns);
  while (!space.extend(1));
  return settledModulus(space, true);
}

/** Takes `steps` of power iteration on `vector`, and returns its mean growth per step. */
function powerIterate(block: CsrArrays, vector: Float64Array, steps: number): number {
  const product = new Float64Array(vector.length);
  let logGrowth = 0;
  for (let step = 0; step < steps; step++) {
    multiplyInto(block, vector, product);
    logGrowth += Math.log(normalize(product));
    vector.set(product);
  }
  return Math.exp(logGrowth / steps);
}

/**
 * The spectral radius of an irreducible block, which is rescaled in place; undefined if it does not
 * converge. Arnoldi runs on Wᵏ: that spreads the crowded rim of a random spectrum, and buys k
 * products with each orthogonalisation. k doubles at each restart.
 */
export function arnoldiRadius(block: CsrArrays): number | undefined {
  const size = block.columns;
  if (size <= BASIS_SIZE) return denseRadius(block);
  const cycle = period(block);
  let power = cycle * Math.ceil(Math.sqrt(size) / 2 / cycle);
  const start = randomStart(size);
  // W is kept near unit radius, so that its powers neither overflow nor vanish.
  let unit = powerIterate(block, start, power);
  scale(block.values, 1 / unit);
  const space = new KrylovSpace(block, start, BASIS_SIZE);
  for (let restart = 0; restart <= MAX_RESTARTS; restart++, power *= 2) {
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
  const radius = size <= DENSE_LIMIT ? denseRadius(block) : undefined;
  return radius && unit * radius;
}
