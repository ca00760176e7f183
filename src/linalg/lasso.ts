import { checkPositive, CisternError } from "../support/mod.ts";

/** Row-major values, as in a `Series`. */
export interface Table {
  data: Float64Array;
  steps: number;
  dims: number;
}

/** As in `lassoTrainer`. */
interface LassoOptions {
  penalty: number;
  tolerance?: number;
  maxIterations?: number;
}

/** A gradient is trusted to this many roundings of the terms that it sums. */
const ROUNDING = 2 * Number.EPSILON;
/** Few enough rows that their columns stay in the cache. */
const BLOCK_ROWS = 256;

function blockColumns({ data, steps, dims }: Table, from: number, into: Float64Array[]): void {
  for (let column = 0; column < dims; column++) {
    for (let row = 0; row < BLOCK_ROWS; row++) {
      into[column][row] = from + row < steps ? data[(from + row) * dims + column] : 0;
    }
  }
}

function blockDot(a: Float64Array, b: Float64Array): number {
  let s0 = 0, s1 = 0, s2 = 0, s3 = 0;
  for (let row = 0; row < BLOCK_ROWS; row += 4) {
    s0 += a[row] * b[row];
    s1 += a[row + 1] * b[row + 1];
    s2 += a[row + 2] * b[row + 2];
    s3 += a[row + 3] * b[row + 3];
  }
  return s0 + s1 + (s2 + s3);
}

/** The rows of [Φ Y]ᵀΦ/T: one for each feature, then one for each output. */
function meanProducts(features: Table, targets: Table): Float64Array[] {
  const { dims, steps } = features;
  const columns = Array.from({ length: dims + targets.dims }, () => new Float64Array(BLOCK_ROWS));
  const products = columns.map(() => new Float64Array(dims));
  for (let from = 0; from < steps; from += BLOCK_ROWS) {
    blockColumns(features, from, columns);
    blockColumns(targets, from, columns.slice(dims));
    products.forEach((row, i) => {
      for (let j = 0; j <= i && j < dims; j++) row[j] += blockDot(columns[i], columns[j]) / steps;
    });
  }
  for (let i = 0; i < dims; i++) for (let j = 0; j < i; j++) products[j][i] = products[i][j];
  return products;
}

/**
 * An active-set method for one output. Every move is an exact line search that keeps the active
 * features optimal, so collinearity, which stalls coordinate descent, does not slow it.
 */
class ActiveSet {
  readonly weights: Float64Array;
  readonly #factor = new ActiveFactor();
  /** Φᵀ(y − Φw)/T. At the optimum it is ±penalty where w is not 0, and no larger elsewhere. */
  readonly #pull: Float64Array;
  readonly #lengths: Float64Array;
  readonly #gram: Float64Array[];
  readonly #cross: Float64Array;
  readonly #penalty: number;

  constructor(gram: Float64Array[], cross: Float64Array, penalty: number) {
    this.weights = new Float64Array(cross.length);
    this.#pull = cross.slice();
    this.#lengths = cross.map((_, feature) => Math.sqrt(gram[feature][feature]));
    this.#gram = gram;
    this.#cross = cross;
    this.#penalty = penalty;
  }

  /** By how much a feature misses its optimality condition. */
  miss(feature: number): number {
    const pull = this.#pull[feature], sign = Math.sign(this.weights[feature]);
    return sign === 0 ? Math.abs(pull) - this.#penalty : Math.abs(pull - sign * this.#penalty);
  }

  /** The feature that misses by most beyond `allowed` and rounding, active ones first; or −1. */
  worst(allowed: number): number {
    const lengths = this.#lengths;
    const { members } = this.#factor;
    const size = members.reduce((sum, at) => sum + Math.abs(this.weights[at]) * lengths[at], 0);
    const excess = (at: number) => this.miss(at) - allowed - ROUNDING * size * lengths[at];
    const drifted = members.find((member) => excess(member) > 0);
    if (drifted !== undefined) return drifted;
    let worst = -1;
    for (let feature = 0, most = 0; feature < lengths.length; feature++) {
      if (excess(feature) > most) [worst, most] = [feature, excess(feature)];
    }
    return worst;
  }

  /** Moves towards the optimum, so that `feature` meets its condition. */
  improve(feature: number): void {
    if (this.weights[feature] === 0) this.#admit(feature);
    else this.#refine();
    const pull = this.#pull;
    pull.set(this.#cross);
    for (const member of this.#factor.members) {
      const row = this.#gram[member], weight = this.weights[member];
      for (let at = 0; at < pull.length; at++) pull[at] -= weight * row[at];
    }
  }

  /** Grows a feature's weight while the members give way, dropping those that reach 0. */
  #admit(feature: number): void {
    const factor = this.#factor, row = this.#gram[feature];
    const sign = Math.sign(this.#pull[feature]);
    for (let miss = this.miss(feature);;) {
      const projection = factor.forward(factor.gather(row));
      const unexplained = projection.reduce((rest, value) => rest - value * value, row[feature]);
      // A feature that the members span has no curvature: it grows until one of them drops.
      const curvature = Math.max(unexplained, ROUNDING * row[feature]);
      const direction = factor.backward(projection.map((value) => -sign * value));
      const { length, dropped } = this.#move(direction, miss / curvature);
      this.weights[feature] += sign * length;
      miss -= curvature * length;
      if (!dropped) return factor.add(feature, projection, Math.sqrt(curvature));
    }
  }

  /** A Newton step on the members, which removes the rounding error that has built up. */
  #refine(): void {
    const factor = this.#factor;
    const misses = this.#pull.map((pull, at) => pull - this.#penalty * Math.sign(this.weights[at]));
    this.#move(factor.backward(factor.forward(factor.gather(misses))), 1);
  }

  /** Moves the members by `most` × `direction`, or until one reaches 0 and is dropped. */
  #move(direction: Float64Array, most: number): { length: number; dropped: boolean } {
    const { members } = this.#factor;
    let [length, first] = [Math.max(0, most), -1];
    members.forEach((member, at) => {
      const weight = this.weights[member];
      const toZero = weight === 0 ? 0 : -weight / direction[at];
      if (toZero >= 0 && toZero <= length) [length, first] = [toZero, at];
    });
    members.forEach((member, at) => this.weights[member] += length * direction[at]);
    if (first >= 0) {
      this.weights[members[first]] = 0;
      this.#factor.remove(first);
    }
    return { length, dropped: first >= 0 };
  }
}

function solveOutput(
  gram: Float64Array[],
  cross: Float64Array,
  { penalty, tolerance = 1e-6, maxIterations = 100 * cross.length + 1000 }: LassoOptions,
): Float64Array {
  const set = new ActiveSet(gram, cross, penalty);
  for (let iteration = 0;; iteration++) {
    const worst = set.worst(tolerance * penalty);
    if (worst < 0) return set.weights;
    if (iteration === maxIterations) {
      throw new CisternError(
        `The lasso did not converge in ${maxIterations} iterations: feature ${worst} still misses ` +
          `its optimality condition by ${(set.miss(worst) / penalty).toPrecision(2)} × the ` +
          `penalty, ${penalty}. Raise maxIterations, tolerance or penalty.`,
      );
    }
    set.improve(worst);
  }
}

/** The weights, outputs × features, that minimise ½‖Φw − y‖²/T + penalty·‖w‖₁ for each output. */
export function solveLasso(features: Table, targets: Table, options: LassoOptions): Float64Array {
  const { dims, steps } = features;
  checkPositive("penalty", options.penalty);
  if (steps === 0 || targets.steps !== steps) {
    throw new CisternError(
      `The lasso needs as many rows of targets as of features, and at least 1: ` +
        `got ${targets.steps} and ${steps}`,
    );
  }
  const gram = meanProducts(features, targets);
  if (!gram.every((row) => row.every(Number.isFinite))) {
    throw new CisternError("The lasso needs features and targets whose products are finite");
  }
  const weights = new Float64Array(targets.dims * dims);
  gram.splice(dims).forEach((cross, output) => {
    weights.set(solveOutput(gram, cross, options), output * dims);
  });
  return weights;
}

/** The Cholesky factor L of a Gram matrix's rows and columns `members`, as they come and go. */
class ActiveFactor {
  /** The features in the factor, in its order. */
  readonly members: number[] = [];
  readonly #rows: Float64Array[] = [];

  /** Solves L·x = b in place. */
  forward(b: Float64Array): Float64Array {
    for (let i = 0; i < b.length; i++) {
      const row = this.#rows[i];
      let rest = b[i];
      for (let j = 0; j < i; j++) rest -= row[j] * b[j];
      b[i] = rest / row[i];
    }
    return b;
  }

  /** Solves Lᵀ·x = b in place. */
  backward(b: Float64Array): Float64Array {
    for (let i = b.length - 1; i >= 0; i--) {
      const row = this.#rows[i];
      const solved = b[i] /= row[i];
      for (let j = 0; j < i; j++) b[j] -= row[j] * solved;
    }
    return b;
  }

  /** The members' entries of a vector over all features. */
  gather(values: Float64Array): Float64Array {
    return new Float64Array(this.members.length).map((_, at) => values[this.members[at]]);
  }

  /** Adds a feature, given `forward` of its Gram column and the length that this leaves over. */
  add(feature: number, projection: Float64Array, pivot: number): void {
    const row = new Float64Array(projection.length + 1);
    row.set(projection);
    row[projection.length] = pivot;
    this.#rows.push(row);
    this.members.push(feature);
  }

  /** Drops the member at `position`. Givens rotations make the later rows triangular again. */
  remove(position: number): void {
    const rows = this.#rows;
    rows.splice(position, 1);
    this.members.splice(position, 1);
    for (let j = position; j < rows.length; j++) {
      const length = Math.hypot(rows[j][j], rows[j][j + 1]);
      const cos = rows[j][j] / length, sin = rows[j][j + 1] / length;
      for (let i = j; i < rows.length; i++) {
        const row = rows[i], left = row[j], right = row[j + 1];
        row[j] = cos * left + sin * right;
        row[j + 1] = cos * right - sin * left;
      }
    }
  }
}
