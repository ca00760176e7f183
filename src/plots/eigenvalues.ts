import { EigenvalueDecomposition } from "../deps/ml_matrix.ts";
import { hessenbergEigenvalues } from "../linalg/mod.ts";
import type { PlotPoint } from "./drawing/points.ts";

/**
 * Every eigenvalue of a square matrix, as [real, imaginary]. ml-matrix always builds the
 * eigenvectors too, which takes several times as long, so it serves only when the quick way stalls.
 */
export function eigenvalues(rows: number[][]): PlotPoint[] {
  const n = rows.length;
  const size = rows.reduce((most, row) => Math.max(most, ...row.map(Math.abs)), 0) || 1;
  const matrix = Float64Array.from(rows.flat(), (value) => value / size);
  for (let column = 0; column < n - 2; column++) clearBelowSubdiagonal(matrix, n, column);
  const found = hessenbergEigenvalues(matrix, n, n)?.flatMap(({ re, im }) =>
    (im === 0 ? [0] : [im, -im]).map((part): PlotPoint => [re * size, part * size])
  );
  if (found) return found;
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(rows);
  return realEigenvalues.map((real, k) => [real, imaginaryEigenvalues[k]]);
}

/** One Householder reflection from both sides, which keeps the eigenvalues. */
function clearBelowSubdiagonal(a: Float64Array, n: number, column: number): void {
  const first = column + 1;
  const v = new Float64Array(n).map((_, row) => row < first ? 0 : a[row * n + column]);
  const length = Math.hypot(...v);
  if (length < Number.EPSILON ** 2) return;
  v[first] += v[first] < 0 ? -length : length;
  const weight = 1 / (length * Math.abs(v[first]));
  const sums = new Float64Array(n);
  for (let row = first; row < n; row++) {
    for (let j = column; j < n; j++) sums[j] += v[row] * a[row * n + j];
  }
  for (let row = 0; row < n; row++) {
    const line = a.subarray(row * n, (row + 1) * n);
    const share = weight * v[row];
    if (share !== 0) { for (let j = column; j < n; j++) line[j] -= share * sums[j]; }
    let along = 0;
    for (let j = first; j < n; j++) along += line[j] * v[j];
    along *= weight;
    for (let j = first; j < n; j++) line[j] -= along * v[j];
    if (row > first) line[column] = 0;
  }
}
