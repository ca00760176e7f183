/** Ridge regression on rows that are all in memory, with λ chosen by exact leave-one-out. */
import type { Pacer } from "../../support/mod.ts";
import { addMultiple, dot } from "../eigen/vectors.ts";
import { LeastSquares, type RowSums } from "./least_squares.ts";
import { triangleRows } from "./triangle.ts";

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

async function stream(
  fit: LeastSquares,
  count: number,
  pacer: Pacer,
  write: (block: Float64Array, first: number, rows: number) => void,
): Promise<void> {
  for (let first = 0; first < count; first += fit.blockRows) {
    const rows = Math.min(fit.blockRows, count - first);
    write(fit.nextBlock(), first, rows);
    fit.commit(rows);
    await pacer.breathe();
  }
}

/** K = ΦΦᵀ, which is the ΦᵀΦ of the transposed table. */
async function kernelOf({ rows, threads, pacer }: Regression): Promise<RowSums> {
  const [features, count] = [rows.length, rows[0].length];
  using fit = new LeastSquares({ features, outputs: 1, rows: count, solver: "cholesky", threads });
  const { stride } = fit;
  await stream(fit, count, pacer, (block, first, height) =>
    rows.forEach((row, column) => {
      for (let at = 0; at < height; at++) block[at * stride + column] = row[first + at];
    }));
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
function solve(factor: Float64Array[], y: Float64Array): Float64Array {
  const x = forward(factor, y.slice());
  for (let i = x.length - 1; i >= 0; i--) {
    x[i] = x[i] / factor[i][0] - dot(factor[i].subarray(1), x.subarray(i + 1));
  }
  return x;
}

/** With G = (K + λI)⁻¹, the error at a row that is left out is (G·y)ᵢ / Gᵢᵢ. Each λ costs O(rows³). */
export async function leaveOneOut(problem: Regression, ridges: number[]): Promise<LeftOut[]> {
  const { targets, pacer, rows: { length } } = problem;
  const kernel = await kernelOf(problem);
  const results: LeftOut[] = [];
  for (const ridge of ridges) {
    const factor = triangleRows(LeastSquares.factorOf(kernel, ridge));
    const diagonal = new Float64Array(length).map((_, i) => {
      const column = forward(factor, new Float64Array(length).fill(1, i, i + 1), i);
      return column.reduce((sum, value, at) => sum + value * value / factor[at][0], 0);
    });
    const errors = targets.map((y) => solve(factor, y).map((value, i) => value / diagonal[i]));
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
    const factor = triangleRows(LeastSquares.factorOf(await kernelOf(problem), ridge));
    if (!factor.every(([pivot]) => pivot > ridge / 2)) return null;
    return targets.map((y) => {
      const weights = new Float64Array(features);
      solve(factor, y).forEach((share, i) => addMultiple(weights, share, rows[i]));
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
  await stream(fit, rows.length, pacer, (block, first, height) => {
    for (let row = first, at = 0; row < first + height; row++, at += fit.stride) {
      block.set(rows[row], at);
      targets.forEach((y, output) => block[at + features + output] = y[row]);
    }
  });
  const [weights] = fit.solve([ridge]);
  return weights && targets.map((_, at) => weights.slice(at * features, (at + 1) * features));
}
