/** Fits one state-space model, by smoothing the rows and refitting the step to them in turn. */
import { dot, factorQuadratic, LeastSquares, triangleRows } from "../../../linalg/mod.ts";
import { mean } from "../../../numerics/mod.ts";
import { knownValues } from "../../../series/mod.ts";
import { type Pacer, randomStream } from "../../../support/mod.ts";
import { type BasisKind, drawBasis, moveUnits } from "./basis.ts";
import {
  cellIndex,
  type Embedding,
  firstRow,
  smooth,
  type Smoothed,
  type StateSpace,
} from "./kalman.ts";
import { type Basis, featureCount, Field, Transition } from "./transition.ts";

/** Standardised rows, and what is shared by the fits to them. */
export interface Problem {
  /** NaN is a missing cell. */
  cells: Float64Array;
  dims: number;
  /** The same without gaps, for a fit to start from. */
  filled: Float64Array;
  limit: number;
  /** The share of all rows that these are. The weights will cost less once they have the rest. */
  share: number;
  seed: number;
  pacer: Pacer;
  /** Called after each pass of the smoother. */
  onRound(): void;
}

/** The form of a nonlinear model. */
export interface Design {
  embedding: Embedding;
  kind: BasisKind;
}

/** A model, and what it makes of the rows. */
export interface Fit {
  model: StateSpace;
  smoothed: Smoothed;
  /** The effective number of weights for each row that they were fitted to. */
  complexity: number;
  /** Minus the log-likelihood for each measured cell, with Akaike's penalty for the weights. */
  loss: number;
}

/** The least variance, below which the filter's subtractions would leave only rounding. */
export const MIN_VARIANCE = 1e-13;
/** A filter's first rows are not scored, as they only tell it where it is. */
const MAX_UNSCORED_ROWS = 100;
/** A round must lower the loss by this much, or be followed soon by one that does. */
const MIN_PROGRESS = 5e-4;
const PATIENCE = 3;
/** The most by which a round changes Q. A step that is trusted too early is never corrected. */
const MAX_PROCESS_CHANGE = 2;
const MAX_MEASUREMENT_CHANGE = 4;
/** Q starts at this share of R. */
const FIRST_PROCESS_SHARE = 0.3;
/** Smoothed rows fit the step better than true ones would, so λ is at least this multiple of R. */
const NOISE_RIDGE = 3;
/** The rounds after which units move. The first ones see mostly noise, and the last ones settle. */
const [FIRST_MOVE, LAST_MOVE] = [2, 9];
/** Moving is not counted among the weights, so it is kept to rows that cannot be overfitted by it. */
const MIN_ROWS_TO_MOVE = 1000;
export const MAX_SUBSTEPS = 16;

type Rule = Pick<StateSpace, "basis" | "weights">;

interface Regression extends Rule {
  /** The covariance of the residuals. */
  residuals: Float64Array;
  /** The λ that suits those residuals, if weights are about as large as the steps themselves. */
  nextRidge: number;
  /** For each feature, how much the squared error would rise without it. */
  uses: Float64Array;
  /** The effective number of weights of each variable, and the rows that they were fitted to. */
  freedom: number;
  rows: number;
}

function diagonal(matrix: Float64Array): Float64Array {
  const width = Math.sqrt(matrix.length);
  return new Float64Array(width).map((_, i) => matrix[i * (width + 1)]);
}

function diagonalMatrix(values: Float64Array): Float64Array {
  const matrix = new Float64Array(values.length ** 2);
  values.forEach((value, i) => matrix[i * (values.length + 1)] = value);
  return matrix;
}

/** The rows whose step involves only cells that are measured or `isSure`; or all, if too few are. */
function usableRows(
  { cells, dims }: Problem,
  embedding: Embedding,
  basis: Basis,
  isSure = (_cell: number): boolean => false,
): number[] {
  const isKnown = (cell: number): boolean => !Number.isNaN(cells[cell]) || isSure(cell);
  const all: number[] = [], known: number[] = [];
  for (let row = firstRow(embedding); row < cells.length / dims - 1; row++) {
    let isWhole = true;
    for (let i = 0; isWhole && i < basis.width; i++) {
      const cell = cellIndex(embedding, row, i);
      isWhole = isKnown(cell) && isKnown(cell + dims);
    }
    all.push(row);
    if (isWhole) known.push(row);
  }
  return known.length >= Math.min(3 * featureCount(basis), all.length / 2) ? known : all;
}

/**
 * Ridge regression of the change of the state on φ, over `rows` of `values`. A flow needs `earlier`
 * weights to know its way between two rows, and without them takes it to be straight.
 */
async function regress(
  { limit, pacer }: Problem,
  { values, rows }: { values: Float64Array; rows: number[] },
  embedding: Embedding,
  basis: Basis,
  ridge: number,
  earlier: Rule = { basis, weights: new Float64Array(basis.width * featureCount(basis)) },
): Promise<Regression> {
  const { width } = basis, features = featureCount(basis), columns = features + width;
  const transition = new Transition(earlier.basis, limit), field = new Field(basis);
  const averaged = new Float64Array(features);
  const [state, next] = [new Float64Array(width), new Float64Array(width)];
  // The changes are features too, so that the triangle R also holds the residuals' sums.
  const sizes = { rows: rows.length, solver: "qr", threads: 1 } as const;
  using whole = new LeastSquares({ ...sizes, features: columns, outputs: 1 });
  for (const { block, first, rows: count } of whole.blocks(rows.length)) {
    for (let at = 0; at < count; at++) {
      for (let i = 0; i < width; i++) {
        const cell = cellIndex(embedding, rows[first + at], i);
        state[i] = values[cell];
        next[i] = values[cell + embedding.dims];
        block[at * whole.stride + features + i] = next[i] - state[i];
      }
      transition.meanFeatures(earlier.weights, field, state, next, averaged);
      block.set(averaged, at * whole.stride);
      block[at * whole.stride + columns] = 0;
    }
    await pacer.breathe();
  }
  // The rows of R stand for all the rows: they have the same sums of products.
  const reduced = triangleRows(whole.sums().triangle).map((tail, row) => {
    const full = new Float64Array(columns);
    full.set(tail, row);
    return full;
  });
  using fit = new LeastSquares({ ...sizes, features, outputs: width, rows: columns });
  for (const { block, first, rows: count } of fit.blocks(columns)) {
    for (let at = 0; at < count; at++) block.set(reduced[first + at], at * fit.stride);
  }
  const weights = fit.solve([ridge])[0] ?? new Float64Array(features * width);
  const factor = triangleRows(LeastSquares.factorOf(fit.sums(), ridge));
  let freedom = features;
  const uses = new Float64Array(features);
  for (let k = 0; k < features; k++) {
    const variance = factorQuadratic(factor, new Float64Array(features).fill(1, k, k + 1), k);
    freedom -= ridge * variance;
    for (let i = 0; i < width; i++) uses[k] += weights[i * features + k] ** 2 / variance;
  }
  const residuals = new Float64Array(width * width), spare = Math.max(1, rows.length - freedom);
  let changes = MIN_VARIANCE;
  for (const row of reduced) {
    const errors = row.slice(features).map((change, i) =>
      change - dot(weights.subarray(i * features, (i + 1) * features), row)
    );
    errors.forEach((error, i) => {
      changes += row[features + i] ** 2 / rows.length / width;
      for (let j = 0; j < width; j++) residuals[i * width + j] += error * errors[j] / spare;
    });
  }
  const nextRidge = Math.max(MIN_VARIANCE, mean(diagonal(residuals)) / changes);
  return { basis, weights, residuals, nextRidge, uses, freedom, rows: rows.length };
}

async function scored(
  { cells, dims, share, pacer, onRound }: Problem,
  model: StateSpace,
  { freedom, rows }: Regression,
): Promise<Fit> {
  const smoothed = await smooth(model, cells, pacer);
  onRound();
  const from = Math.min(MAX_UNSCORED_ROWS, Math.floor(cells.length / dims / 5));
  const measured = knownValues(cells.subarray(from * dims)).length;
  const loss = smoothed.losses.subarray(from).reduce((sum, each) => sum + each, 0) / measured;
  const complexity = freedom / Math.max(1, rows - freedom - 1);
  const penalized = loss + complexity * (1 + share) / 2;
  return { model, smoothed, complexity, loss: Number.isNaN(penalized) ? Infinity : penalized };
}

/**
 * A linear autoregression that takes the measured cells to be exact. Each round after the first
 * refits it to the gaps as the round before filled them.
 */
export async function fitLinear(problem: Problem, delays: number, rounds: number): Promise<Fit> {
  const { dims, limit } = problem, embedding = { dims, delays, lag: 1 };
  const basis = { width: dims * delays, degree: 1, units: new Float64Array() };
  const rows = usableRows(problem, embedding, basis);
  const measurementNoise = new Float64Array(dims).fill(MIN_VARIANCE);
  let fit: Fit | undefined;
  for (let round = 0; round < rounds; round++) {
    const values = fit?.smoothed.means ?? problem.filled;
    const step = await regress(problem, { values, rows }, embedding, basis, 1e-9);
    const processNoise = step.residuals
      .map((value, at) => at % (basis.width + 1) ? value : value + MIN_VARIANCE);
    const { weights } = step;
    const model = { ...embedding, basis, weights, processNoise, measurementNoise, limit };
    fit = await scored(problem, model, step);
  }
  return fit!;
}

/** `variances` moved towards the greatest likelihood, each by a factor of at most `most`. */
function rescaled(variances: Float64Array, ratios: Float64Array, most: number): Float64Array {
  return variances.map((variance, i) =>
    Math.max(MIN_VARIANCE, variance * Math.max(1 / most, Math.min(most, ratios[i])))
  );
}

const isMuchBetter = (own: Regression, other: Regression): boolean =>
  own.nextRidge < other.nextRidge / 2;

/** The step as fitted to the measured rows. A flow's substeps double while that helps much. */
async function firstStep(
  problem: Problem,
  embedding: Embedding,
  basis: Basis,
): Promise<Regression> {
  const noisy = { values: problem.filled, rows: usableRows(problem, embedding, basis) };
  // Each fit knows better the λ, and a flow's way between the rows.
  const settled = async (step: Regression): Promise<Regression> => {
    const next = await regress(problem, noisy, embedding, step.basis, step.nextRidge, step);
    return isMuchBetter(next, step) ? await settled(next) : next;
  };
  let step = await settled(await regress(problem, noisy, embedding, basis, 1e-6));
  // Only a polynomial can be so exact that the integration's own error shows.
  while (basis.units.length === 0 && step.basis.substeps && step.basis.substeps < MAX_SUBSTEPS) {
    const finer = await settled({
      ...step,
      basis: { ...basis, substeps: 2 * step.basis.substeps },
    });
    if (!isMuchBetter(finer, step)) break;
    step = finer;
  }
  return step;
}

/** The best of at most `rounds` rounds. */
export async function fitNonlinear(
  problem: Problem,
  { embedding, kind }: Design,
  rounds: number,
): Promise<Fit> {
  const { dims, limit } = problem;
  const random = randomStream(problem.seed, "denoise");
  let step = await firstStep(
    problem,
    embedding,
    drawBasis(problem.filled, embedding, kind, random),
  );
  // A residual holds the noise of two rows.
  const halves = diagonal(step.residuals).map((variance) => variance / 2 + MIN_VARIANCE);
  let measurementNoise: Float64Array = halves.slice(0, dims);
  let process: Float64Array = halves.map((variance) =>
    Math.max(MIN_VARIANCE, variance * FIRST_PROCESS_SHARE)
  );
  let best: Fit | undefined;
  for (let round = 0, idle = 0;; round++) {
    const { basis, weights } = step, processNoise = diagonalMatrix(process);
    const model = { ...embedding, basis, weights, processNoise, measurementNoise, limit };
    const fit = await scored(problem, model, step);
    idle = best && !(fit.loss < best.loss - MIN_PROGRESS) ? idle + 1 : 0;
    if (!best || fit.loss < best.loss) best = fit;
    if (round + 1 === rounds || idle === PATIENCE || fit.loss === Infinity) return best;

    const { means, variances, processRatios, measurementRatios } = fit.smoothed;
    // Deep in a gap the smoother only repeats the model, which can learn nothing from that.
    const isSure = (cell: number): boolean =>
      variances[cell] < measurementNoise[cell % dims] + process[cell % dims];
    const rows = usableRows(problem, embedding, basis, isSure);
    const moves = round >= FIRST_MOVE && round <= LAST_MOVE && rows.length >= MIN_ROWS_TO_MOVE;
    const nextBasis = moves ? moveUnits(basis, step.uses, random) : basis;
    const ridge = step.nextRidge + NOISE_RIDGE * mean(measurementNoise);
    step = await regress(problem, { values: means, rows }, embedding, nextBasis, ridge, step);
    // The ratios respond weakly to Q, so it takes steps of twice the length.
    process = rescaled(process, processRatios.map((ratio) => ratio ** 2), MAX_PROCESS_CHANGE);
    measurementNoise = rescaled(measurementNoise, measurementRatios, MAX_MEASUREMENT_CHANGE);
  }
}
