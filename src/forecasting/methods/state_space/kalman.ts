/**
 * The extended Kalman filter and its smoother, on standardised rows in which NaN is a missing cell.
 * Cells are taken one at a time, and the smoother is the modified Bryson–Frazier one, so no matrix
 * is inverted and a missing cell is simply passed over.
 */
import type { Pacer } from "../../../support/mod.ts";
import { type Basis, Transition } from "./transition.ts";

/** The state at row t is the rows t, t − `lag`, t − 2·`lag`, …, `delays` of them in all. */
export interface Embedding {
  dims: number;
  delays: number;
  lag: number;
}

/** s[t+1] = s[t] + W·φ(s[t]) + process noise, and a row is the head of s plus measurement noise. */
export interface StateSpace extends Embedding {
  basis: Basis;
  /** W, with a row for each variable of the state. */
  weights: Float64Array;
  /** The covariance Q of the process noise. */
  processNoise: Float64Array;
  /** The variance R of each column's measurement noise. */
  measurementNoise: Float64Array;
  /** A nonlinear step means nothing far from the data, so the state is held within ±`limit`. */
  limit: number;
}

/** Where the filter stops trusting its linearisation. An exported one has the same limits. */
export const FILTER_LIMITS = {
  /** A squared innovation of more than this many variances means that it has lost track. */
  surprise: 20,
  /** No variable of a bounded system is less certain than twice the variance of its column. */
  variance: 2,
  /** In a gap, it knows nothing once a column is less certain than this. */
  gapVariance: 0.5,
  /** How far a start looks for a missing cell's value. Linearised far from it, it goes astray. */
  rowsAhead: 10,
} as const;
const ROWS_PER_BREATH = 256;

/** The first row that has a whole state. */
export function firstRow({ delays, lag }: Embedding): number {
  return (delays - 1) * lag;
}

/** Where variable `i` of the state at `row` lies among the cells. */
export function cellIndex({ dims, lag }: Embedding, row: number, i: number): number {
  return (row - Math.floor(i / dims) * lag) * dims + i % dims;
}

/**
 * How many variables are measured at `row`. The first `lag` states are measured whole, so that the
 * rows before them count too, and every cell counts once.
 */
function measuredCount({ dims, delays, lag }: Embedding, row: number): number {
  return row < delays * lag ? dims * delays : dims;
}

/** Replaces the symmetric `matrix` by A·`matrix`·Aᵀ, where A[i][k] is `a[i·down + k·across]`. */
function transform(
  matrix: Float64Array,
  a: Float64Array,
  down: number,
  across: number,
  scratch: Float64Array,
): void {
  const width = down * across;
  for (let i = 0; i < width; i++) {
    for (let j = 0; j < width; j++) {
      let sum = 0;
      for (let k = 0; k < width; k++) sum += a[i * down + k * across] * matrix[j * width + k];
      scratch[i * width + j] = sum;
    }
  }
  for (let i = 0; i < width; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = 0; k < width; k++) sum += scratch[i * width + k] * a[j * down + k * across];
      matrix[i * width + j] = matrix[j * width + i] = sum;
    }
  }
}

/** The filter, which reads `cells` a row at a time from `firstRow` on. */
export class Filter {
  readonly state: Float64Array;
  readonly covariance: Float64Array;
  /** Of the step that led to the last row. */
  readonly jacobian: Float64Array;
  /** For each variable that the last row measured: its gains, the innovation, and its variance. */
  readonly updates: Float64Array;
  /** Minus the log-likelihood of the last row, without the constant. */
  loss = 0;
  /** Whether a nonlinear model knows nothing of the last row, as deep in a gap. */
  isLost = false;
  readonly #model: StateSpace;
  readonly #cells: Float64Array;
  readonly #transition: Transition;
  readonly #scratch: Float64Array;

  constructor(model: StateSpace, cells: Float64Array) {
    const { width } = model.basis;
    this.#model = model;
    this.#cells = cells;
    this.#transition = new Transition(model.basis, model.limit);
    this.state = new Float64Array(width);
    this.covariance = new Float64Array(width * width);
    this.jacobian = new Float64Array(width * width);
    this.updates = new Float64Array(width * (width + 2));
    this.#scratch = new Float64Array(width * width);
  }

  /** Moves the state on by a row, and leaves its covariance alone. */
  advance(jacobian?: Float64Array): void {
    this.#transition.step(this.#model.weights, this.state, jacobian);
  }

  /** Takes in the next row. */
  read(row: number): void {
    const model = this.#model;
    this.loss = 0;
    const startsAfresh = this.isLost || row === firstRow(model);
    if (!startsAfresh) this.#predict();
    this.isLost = this.#isLostAt(row, startsAfresh);
    if (startsAfresh || this.isLost) this.#restart(row);
    this.#recover(row);
    for (let i = 0, count = measuredCount(model, row); i < count; i++) {
      const value = this.#cells[cellIndex(model, row, i)];
      if (!Number.isNaN(value)) this.#update(i, value);
    }
  }

  #predict(): void {
    const { covariance, jacobian } = this, { processNoise, basis: { width, degree } } = this.#model;
    this.advance(jacobian);
    transform(covariance, jacobian, width, 1, this.#scratch);
    // The linearised variance of what goes unmeasured in a chaotic system would grow without end.
    let excess = 1;
    for (let i = 0; degree > 1 && i < width; i++) {
      excess = Math.max(excess, covariance[i * (width + 1)] / FILTER_LIMITS.variance);
    }
    const shrink = 1 / Math.sqrt(excess);
    for (let at = 0; at < covariance.length; at++) {
      covariance[at] = covariance[at] * shrink * shrink + processNoise[at];
      jacobian[at] *= shrink;
    }
  }

  /** Whether `row` lies in a gap that has outlasted the forecast, or that nothing came before. */
  #isLostAt(row: number, startsAfresh: boolean): boolean {
    const { dims, basis: { width, degree } } = this.#model;
    let isVague = startsAfresh;
    for (let i = 0; i < dims; i++) {
      if (!Number.isNaN(this.#cells[row * dims + i])) return false;
      isVague ||= this.covariance[i * (width + 1)] > FILTER_LIMITS.gapVariance;
    }
    return isVague && degree > 1;
  }

  /** Forgets all earlier rows. The state is the next measured values, or else the means, ± 1. */
  #restart(row: number): void {
    const { state, covariance } = this, { dims } = this.#model;
    covariance.fill(0);
    this.jacobian.fill(0);
    for (let i = 0; i < state.length; i++) {
      let cell = cellIndex(this.#model, row, i);
      const last = cell + FILTER_LIMITS.rowsAhead * dims;
      while (cell < last && Number.isNaN(this.#cells[cell])) cell += dims;
      state[i] = this.#cells[cell] || 0;
      covariance[i * (state.length + 1)] = 1;
    }
  }

  /** Where the step was wrong by far more than it allows for, trusts the row instead. */
  #recover(row: number): void {
    const { state, covariance } = this, { dims, measurementNoise } = this.#model;
    const diagonal = state.length + 1;
    let added = 0;
    for (let i = 0; i < dims; i++) {
      const square = (this.#cells[row * dims + i] - state[i]) ** 2;
      const expected = covariance[i * diagonal] + measurementNoise[i];
      if (square > FILTER_LIMITS.surprise * expected) added = Math.max(added, square);
    }
    if (added === 0) return;
    for (let at = 0; at < covariance.length; at += diagonal) covariance[at] += added;
    this.loss += FILTER_LIMITS.surprise / 2;
  }

  #update(i: number, value: number): void {
    const { state, covariance, updates } = this, width = state.length, at = i * (width + 2);
    const noise = this.#model.measurementNoise[i % this.#model.dims];
    const innovation = value - state[i];
    const variance = Math.max(0, covariance[i * (width + 1)]) + noise;
    for (let j = 0; j < width; j++) updates[at + j] = covariance[i * width + j] / variance;
    for (let j = 0; j < width; j++) {
      state[j] += updates[at + j] * innovation;
      for (let k = 0; k < width; k++) {
        covariance[j * width + k] -= updates[at + j] * updates[at + k] * variance;
      }
    }
    updates[at + width] = innovation;
    updates[at + width + 1] = variance;
    this.loss += (Math.log(variance) + innovation * innovation / variance) / 2;
  }
}

/** What all the rows say of each. */
export interface Smoothed {
  /** The mean of each cell without its noise. */
  means: Float64Array;
  variances: Float64Array;
  /** The rows of which the model knows nothing, as they lie deep in a gap. */
  lostRows: number[];
  /** Minus the log-likelihood of each row, given those before it. */
  losses: Float64Array;
  /** The mean square of each column's errors, each given the cells before it. */
  errorSquares: Float64Array;
  /**
   * For each variable, the squares of its smoothed process noise over what the model expects of
   * them. The likelihood is greatest where this is 1, and rises with Q where it is more.
   */
  processRatios: Float64Array;
  /** The same for the measurement noise of each column. */
  measurementRatios: Float64Array;
}

/** The values that `smooth` keeps for each row. */
export function valuesPerRow(width: number, dims: number): number {
  return width * width + dims * (2 * width + 4) + 1;
}

/** The backward pass: r and N are the gradient and curvature of the later rows' log-likelihood. */
class Adjoint {
  readonly r: Float64Array;
  readonly n: Float64Array;
  /** The sums behind the ratios of `Smoothed`: the squares seen, and those expected. */
  readonly process: { seen: Float64Array; expected: Float64Array };
  readonly measurement: { seen: Float64Array; expected: Float64Array };
  readonly #vector: Float64Array;
  readonly #scratch: Float64Array;

  constructor(readonly width: number, readonly dims: number) {
    this.r = new Float64Array(width);
    this.n = new Float64Array(width * width);
    this.process = { seen: new Float64Array(width), expected: new Float64Array(width) };
    this.measurement = { seen: new Float64Array(dims), expected: new Float64Array(dims) };
    this.#vector = new Float64Array(width);
    this.#scratch = new Float64Array(width * width);
  }

  /** vᵀ·r, for the vector v at `values[at]`. */
  along(values: Float64Array, at: number): number {
    let sum = 0;
    for (let j = 0; j < this.width; j++) sum += values[at + j] * this.r[j];
    return sum;
  }

  /** vᵀ·N·v. It leaves N·v in `#vector`. */
  curvature(values: Float64Array, at: number): number {
    const { width, n } = this;
    let total = 0;
    for (let j = 0; j < width; j++) {
      let sum = 0;
      for (let k = 0; k < width; k++) sum += n[j * width + k] * values[at + k];
      this.#vector[j] = sum;
      total += sum * values[at + j];
    }
    return total;
  }

  /** Goes back through the measurement of variable `i`, which is recorded at `updates[at]`. */
  undoUpdate(i: number, updates: Float64Array, at: number): void {
    const { width, r, n } = this, precision = 1 / updates[at + width + 1];
    const error = updates[at + width] * precision - this.along(updates, at);
    const expected = precision + this.curvature(updates, at);
    r[i] += error;
    for (let j = 0; j < width; j++) {
      n[i * width + j] -= this.#vector[j];
      n[j * width + i] -= this.#vector[j];
    }
    n[i * (width + 1)] += expected;
    this.measurement.seen[i % this.dims] += error * error;
    this.measurement.expected[i % this.dims] += expected;
  }

  undoStep(jacobian: Float64Array): void {
    const { width, r, n } = this;
    for (let i = 0; i < width; i++) {
      this.process.seen[i] += r[i] * r[i];
      this.process.expected[i] += n[i * (width + 1)];
      let sum = 0;
      for (let j = 0; j < width; j++) sum += jacobian[j * width + i] * r[j];
      this.#vector[i] = sum;
    }
    r.set(this.#vector);
    transform(n, jacobian, 1, width, this.#scratch);
  }
}

/** Filters `cells` forwards, and smooths them backwards. */
export async function smooth(
  model: StateSpace,
  cells: Float64Array,
  pacer: Pacer,
): Promise<Smoothed> {
  const { dims, basis: { width } } = model, rows = cells.length / dims, first = firstRow(model);
  const square = width * width, stride = width + 2;
  const filter = new Filter(model, cells), losses = new Float64Array(rows);
  const [means, variances] = [cells.slice(), cells.slice()];
  const lostRows: number[] = [];
  const jacobians = new Float64Array(rows * square);
  // For each cell: its variable's row of the filtered covariance, and its update.
  const covariances = new Float64Array(cells.length * width);
  const updates = new Float64Array(cells.length * stride);
  const forward = (row: number): void => {
    filter.read(row);
    losses[row] = filter.loss;
    if (filter.isLost) lostRows.push(row);
    jacobians.set(filter.jacobian, row * square);
    for (let i = 0, count = measuredCount(model, row); i < count; i++) {
      const cell = cellIndex(model, row, i);
      means[cell] = filter.state[i];
      for (let j = 0; j < width; j++) {
        covariances[cell * width + j] = filter.covariance[i * width + j];
      }
      for (let j = 0; j < stride; j++) updates[cell * stride + j] = filter.updates[i * stride + j];
    }
  };
  const adjoint = new Adjoint(width, dims);
  const [squares, counts] = [new Float64Array(dims), new Float64Array(dims)];
  const backward = (row: number): void => {
    const count = measuredCount(model, row);
    for (let i = 0; i < count; i++) {
      const cell = cellIndex(model, row, i), at = cell * width;
      means[cell] += adjoint.along(covariances, at);
      variances[cell] = Math.max(0, covariances[at + i] - adjoint.curvature(covariances, at));
    }
    for (let i = count - 1; i >= 0; i--) {
      const cell = cellIndex(model, row, i);
      if (Number.isNaN(cells[cell])) continue;
      adjoint.undoUpdate(i, updates, cell * stride);
      squares[i % dims] += updates[cell * stride + width] ** 2;
      counts[i % dims]++;
    }
    if (row > first) adjoint.undoStep(jacobians.subarray(row * square, (row + 1) * square));
  };
  for (let row = first; row < rows; row++) {
    forward(row);
    if (row % ROWS_PER_BREATH === 0) await pacer.breathe();
  }
  for (let row = rows - 1; row >= first; row--) {
    backward(row);
    if (row % ROWS_PER_BREATH === 0) await pacer.breathe();
  }
  const [processRatios, measurementRatios] = [adjoint.process, adjoint.measurement]
    .map(({ seen, expected }) => seen.map((sum, i) => expected[i] > 0 ? sum / expected[i] : 1));
  const errorSquares = squares.map((sum, column) => sum / counts[column]);
  return { means, variances, lostRows, losses, errorSquares, processRatios, measurementRatios };
}
