import assert from "node:assert/strict";
import { onEachBackend } from "../../support/backends.ts";
import { fit, randomRows, relativeError } from "./problems.ts";

/** An entry of a Hadamard matrix, whose columns are exactly orthogonal. */
function hadamard(i, j) {
  let sign = 1;
  for (let bits = i & j; bits; bits &= bits - 1) sign = -sign;
  return sign;
}

const table = (rows, columns, entry) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));
const sum = (count, term) => table(1, count, (_, k) => term(k))[0].reduce((a, b) => a + b);

// Φ = U·diag(σ)·Vᵀ with U and V orthonormal and σ from 1 down to 2⁻⁴², and y = Φ·V·1. Every entry
// is a short sum of powers of two, so Φ and y are exact, and so is the formula for the solution.
const sigma = (k) => 2 ** -Math.round(k * 2 / 3);
const graded = table(
  1024,
  64,
  (i, j) => sum(64, (k) => hadamard(i, 15 * k + 1) * sigma(k) * hadamard(j, k)) / 256,
);
const gradedTargets = table(
  1024,
  1,
  (i) => sum(64, (k) => hadamard(i, 15 * k + 1) * sigma(k)) / 32,
);
const gradedSolution = (ridge) =>
  table(
    1,
    64,
    (_, j) => sum(64, (k) => hadamard(j, k) * sigma(k) ** 2 / (sigma(k) ** 2 + ridge)) / 8,
  )[0];

onEachBackend("qr loses only ε/√λ at a condition number of 4e12", () => {
  const ridges = [1e-8, 1e-12, 1e-16, 1e-20, 1e-24, 1e-28];
  fit(graded, gradedTargets, "qr", ridges).forEach((weights, i) => {
    const error = relativeError(weights, gradedSolution(ridges[i]));
    assert.ok(error < Number.EPSILON / Math.sqrt(ridges[i]), `λ = ${ridges[i]}: ${error}`);
  });
});

onEachBackend("cholesky gives null for a λ that the normal equations cannot resolve", () => {
  const [fine, tiny, zero] = fit(graded, gradedTargets, "cholesky", [1e-8, 1e-24, 0]);
  assert.ok(relativeError(fine, gradedSolution(1e-8)) < 1e-7);
  assert.deepEqual([tiny, zero], [null, null]);
});

onEachBackend("columns from 1e-12 to 1e12, and columns of zeros, keep their own accuracy", () => {
  const scale = (j) => j % 7 === 3 ? 0 : 10 ** (12 * (j % 3 - 1));
  const unscaled = randomRows(400, 40, 1);
  const phi = unscaled.map((row) => row.map((value, j) => value * scale(j)));
  const y = unscaled.map((row) => [sum(40, (j) => scale(j) && row[j])]);
  for (const [solver, ridge] of [["cholesky", 1e-40], ["qr", 1e-40], ["qr", 0]]) {
    fit(phi, y, solver, [ridge])[0].forEach((weight, j) => {
      const error = scale(j) ? weight * scale(j) - 1 : weight;
      assert.ok(Math.abs(error) < 1e-12, `${solver}, λ = ${ridge}, column ${j}: ${error}`);
    });
  }
});

onEachBackend("λ = 0 shares a weight between equal huge columns beside a tiny one", () => {
  const rows = randomRows(100, 2, 1);
  const phi = rows.map(([a, b]) => [a * 1e12, b * 1e-12, a * 1e12]);
  const [weights] = fit(phi, rows.map(([a, b]) => [2 * a + b]), "qr", [0]);
  const scaled = [weights[0] * 1e12, weights[1] * 1e-12, weights[2] * 1e12];
  assert.ok(relativeError(scaled, [1, 1, 1]) < 1e-12);
});

onEachBackend("hundreds of identical columns, as from saturated nodes, do not underflow", () => {
  const phi = table(300, 300, () => 1);
  for (const weights of fit(phi, table(300, 1, () => 300), "qr", [1e-10, 0])) {
    assert.ok(relativeError(weights, new Array(300).fill(1)) < 1e-6);
  }
});

onEachBackend("data that are all zero give weights that are all zero", () => {
  const [phi, y] = [table(10, 6, () => 0), table(10, 2, () => 1)];
  for (const weights of [...fit(phi, y, "qr", [1e-28, 0]), ...fit(phi, y, "cholesky", [1e-8])]) {
    assert.deepEqual(weights.map(Math.abs), new Float64Array(12));
  }
});

onEachBackend("λ = 0 gives the minimum norm with 600 features and 256 rows", () => {
  // The rows are orthogonal, so the solution is Φᵀy over their squared length.
  const phi = table(256, 600, (i, j) => j < 512 ? hadamard(i + 1, j) : 0);
  const y = randomRows(256, 1, 3);
  const expected = table(1, 600, (_, j) => sum(256, (i) => phi[i][j] * y[i][0]) / 512)[0];
  assert.ok(relativeError(fit(phi, y, "qr", [0])[0], expected) < 1e-12);
});
