/** Ridge regression on rows that are all in memory, and its exact leave-one-out errors. */
import type { Pacer } from "../../support/mod.ts";
import { addMultiple, dot } from "../eigen/kernels.ts";
import { LeastSquares, type RowSums, triangleRows } from "./least_squares.ts";

/** A problem, and what may be spent on it. */
export interface Regression {
  rows: Float64Array[];
  /** For each output, its value at each row. */
  targets: Float64Array[];
  threads: number;
  pacer: Pacer;
}

/** How one λ does on rows that are left out one at a time. */
export interface LeftOut {
  ridge: number;
  /** For each output, the fit's value at each row when it has not seen that row. */
  outputs: Float64Array[];
  meanSquare: number;
}

/** K = ΦΦᵀ, which is the ΦᵀΦ of the transposed table. */
async function kernelMatrix({ rows, threads, pacer }: Regression): Promise<RowSums> {
  const [features, count] = [rows.length, rows[0].length];
  using fit = new LeastSquares({ features, outputs: 1, rows: count, solver: "cholesky", threads });
  const { stride } = fit;
  for (const { block, first, rows: height } of fit.blocks(count)) {
    rows.forEach((row, column) => {
      for (let at = 0; at < height; at++) block[at * stride + column] = row[first + at];
    });
    await pacer.breathe();
  }
  return fit.sums();
}

/** Solves Uᵀ·x = `x` in place, where `x` is zero before `first`. */
function forward(factor: Float64Array[], x: Float64Array, first = 0): Float64Array {
  for (let i = first; i < x.length; i++) {
    const row = factor[i], lead = x[i];
    for (let at = 1; at < row.length; at++) x[i + at] -= lead * row[at];
  }
  return x;
}

/** (UᵀDU)⁻¹·y */
export function solveFactored(factor: Float64Array[], y: Float64Array): Float64Array {
  const x = forward(factor, y.slice());
  for (let i = x.length - 1; i >= 0; i--) {
    const row = factor[i];
    let sum = 0;
    for (let at = 1; at < row.length; at++) sum += row[at] * x[i + at];
    x[i] = x[i] / row[0] - sum;
  }
  return x;
}

/** yᵀ·(UᵀDU)⁻¹·y, where `y` is zero before `first`. */
export function factorQuadratic(factor: Float64Array[], y: Float64Array, first = 0): number {
  const x = forward(factor, y.slice(), first);
  let sum = 0;
  for (let at = 0; at < x.length; at++) sum += x[at] * x[at] / factor[at][0];
  return sum;
}

/** With G = (K + λI)⁻¹, the error at a row that is left out is (G·y)ᵢ / Gᵢᵢ. Each λ costs O(rows³). */
export async function leaveOneOut(problem: Regression, ridges: number[]): Promise<LeftOut[]> {
  const { targets, pacer, rows: { length } } = problem;
  const kernel = await kernelMatrix(problem);
  const results: LeftOut[] = [];
  for (const ridge of ridges) {
    const factor = triangleRows(LeastSquares.factorOf(kernel, ridge));
    const diagonal = new Float64Array(length).map((_, i) =>
      factorQuadratic(factor, new Float64Array(length).fill(1, i, i + 1), i)
    );
    const errors = targets.map((y) =>
      solveFactored(factor, y).map((value, i) => value / diagonal[i])
    );
    const outputs = errors.map((own, output) => own.map((error, i) => targets[output][i] - error));
    const squares = errors.reduce((sum, own) => sum + dot(own, own), 0);
    results.push({ ridge, outputs, meanSquare: squares / (length * targets.length) });
    await pacer.breathe();
  }
  return results;
}

/** The weights of each output, by way of ΦΦᵀ or of ΦᵀΦ, whichever is smaller. Null if λ is too small. */
export async function ridgeWeights(
  problem: Regression,
  ridge: number,
): Promise<Float64Array[] | null> {
  const { rows, targets, threads, pacer } = problem;
  const [features, outputs] = [rows[0].length, targets.length];
  if (rows.length <= features) {
    const factor = triangleRows(LeastSquares.factorOf(await kernelMatrix(problem), ridge));
    if (!factor.every(([pivot]) => pivot > ridge / 2)) return null;
    return targets.map((y) => {
      const weights = new Float64Array(features);
      solveFactored(factor, y).forEach((share, i) => addMultiple(weights, share, rows[i]));
      return weights;
    });
  }
  using fit = new LeastSquares({
    features,
    outputs,
    rows: rows.length,
    solver: "cholesky",
    threads,
  });
  for (const { block, first, rows: height } of fit.blocks(rows.length)) {
    for (let row = first, at = 0; row < first + height; row++, at += fit.stride) {
      block.set(rows[row], at);
      targets.forEach((y, output) => block[at + features + output] = y[row]);
    }
    await pacer.breathe();
  }
  const [weights] = fit.solve([ridge]);
  return weights && targets.map((_, at) => weights.slice(at * features, (at + 1) * features));
}

/** The weights of `columns` that best give `target` under a ridge penalty; zeros if there are none. */
export function ridgeRegression(
  columns: Float64Array[],
  target: Float64Array,
  ridge: number,
): Float64Array {
  const [features, rows] = [columns.length, target.length];
  using fit = new LeastSquares({ features, outputs: 1, rows, solver: "qr", threads: 1 });
  for (const { block, first, rows: count } of fit.blocks(rows)) {
    [...columns, target].forEach((column, at) => {
      for (let row = 0; row < count; row++) block[row * fit.stride + at] = column[first + row];
    });
  }
  return fit.solve([ridge])[0] ?? new Float64Array(features);
}
