/** The equations of docs/models.md with plain arrays, sharing no code with the models. */
import { Matrix, QrDecomposition } from "../../../src/deps/ml_matrix.ts";

const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);
export const multiply = (matrix, vector) => matrix.map((row) => dot(row, vector));

export const FEATURES = {
  linear_r: (r) => r,
  linear_and_square_r: (r) => [...r, ...r.map((v) => v * v)],
  output_bias: (r) => [...r, 1],
  bias_and_square_r: (r) => [...r, ...r.map((v) => v * v), 1],
  extended: (r, u) => [1, ...u, ...r],
  quadratic: (r) => r.map((v, i) => i % 2 ? v * v : v),
  nlat1: (r) => r.map((v, i) => i % 2 ? v : v * v),
  nlat2: (r) => r.map((v, i) => i % 2 === 0 && i >= 2 ? r[i - 1] * r[i - 2] : v),
  nlat3: (r) =>
    r.map((v, i) => i % 2 === 0 && i >= 2 && i + 1 < r.length ? r[i - 1] * r[i + 1] : v),
};

/** f(W·r + W_in·u + b) for one of `model.reservoirs`. */
export function activate({ network, inputMatrix, bias }, squared = () => false) {
  const [w, wIn] = [network.toArray(), inputMatrix.toArray()];
  return (r, u) =>
    r.map((_, i) => Math.tanh(dot(w[i], r) + dot(wIn[i], u) + bias[i]) ** (squared(i) ? 2 : 1));
}

/** r after each of `rows`. */
export function statesOf(reservoir, rows, { leakRate = 1, squared, start } = {}) {
  const f = activate(reservoir, squared);
  let r = start ?? Array.from(reservoir.bias, () => 0);
  return rows.map((u) => r = f(r, u).map((value, i) => (1 - leakRate) * r[i] + leakRate * value));
}

/** The W that minimises ‖ΦWᵀ − Y‖² + λ‖W‖², as least squares with √λ·I below Φ. */
export function ridgeOf(features, targets, ridge) {
  const penalty = Matrix.eye(features[0].length).mul(Math.sqrt(ridge)).to2DArray();
  const zeros = penalty.map(() => targets[0].map(() => 0));
  return new QrDecomposition([...features, ...penalty]).solve([...targets, ...zeros])
    .transpose().to2DArray();
}

/** The standardisation that `rows` define, and its inverse. */
export function scalingOf(rows) {
  const average = (value) => rows.reduce((sum, row) => sum + value(row), 0) / rows.length;
  const mean = rows[0].map((_, c) => average((row) => row[c]));
  const scale = mean.map((centre, c) => Math.sqrt(average((row) => (row[c] - centre) ** 2)));
  return {
    apply: (row) => row.map((value, c) => (value - mean[c]) / scale[c]),
    undo: (row) => row.map((value, c) => value * scale[c] + mean[c]),
  };
}
