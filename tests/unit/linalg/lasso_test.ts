import assert from "node:assert/strict";
import { solveLasso } from "../../../src/linalg/lasso.ts";
import { createInputMatrix, createNetwork } from "../../../src/networks/mod.ts";
import { Series } from "../../../src/series/series.ts";
import { fc } from "../../support/fast_check.ts";
import { near, refuses } from "../../support/matrices.ts";

const solve = (rows, targets, options) =>
  solveLasso(Series.from(rows), Series.from(targets), options);

/** The Karush–Kuhn–Tucker conditions, from the residuals rather than the Gram matrix. */
function assertOptimal(rows, targets, penalty) {
  const weights = solve(rows, targets, { penalty });
  const residuals = rows.map((row, t) => row.reduce((y, x, j) => y - x * weights[j], targets[t]));
  weights.forEach((weight, j) => {
    const pull = rows.reduce((sum, row, t) => sum + row[j] * residuals[t], 0) / rows.length;
    if (weight === 0) near(pull / penalty, 0, 1 + 1e-4);
    else near(pull / penalty, Math.sign(weight), 1e-4);
  });
  return weights.filter(Boolean).length;
}

function reservoirProblem(steps) {
  const network = createNetwork({ nodes: 120, spectralRadius: 0.3, seed: 1 });
  const input = createInputMatrix({ nodes: 120, inputs: 2, inputScale: 0.5, seed: 1 });
  const signal = (t) => Math.sin(t / 7) + Math.sin(t / 11.3) ** 3;
  let state = new Float64Array(120);
  const rows = Array.from({ length: steps }, (_, t) => {
    const drive = input.multiplyVector([signal(t), 1]);
    return state = network.multiplyVector(state).map((z, node) => Math.tanh(z + drive[node]));
  });
  return [rows, rows.map((_, t) => signal(t + 1))];
}

Deno.test("orthonormal features give soft thresholding, output by output", () => {
  const rows = [[1, 1, 1], [1, -1, 1], [1, 1, -1], [1, -1, -1]];
  const targets = rows.map(([a, b, c]) => [3 * a - 0.2 * b - c, 0.75 * b]);
  const weights = solve(rows, targets, { penalty: 0.5 });
  [2.5, 0, -0.5, 0, 0.25, 0].forEach((value, at) => near(weights[at], value, 1e-14));
});

Deno.test("collinear reservoir states are solved, with fewer rows than features too", () => {
  for (const steps of [40, 700]) {
    const [rows, targets] = reservoirProblem(steps);
    const used = [10, 1e-3, 1e-6, 1e-9].map((penalty) => assertOptimal(rows, targets, penalty));
    assert.ok(used[0] === 0 && used[1] < used[2] && used[2] < used[3], `${used}`);
  }
});

Deno.test("repeated, zero and dependent features are solved", () => {
  const row = fc.array(fc.integer({ min: -2, max: 2 }), { minLength: 5, maxLength: 5 });
  const penalty = fc.constantFrom(1, 0.25, 1e-2, 1e-7);
  fc.assert(
    fc.property(fc.array(row, { minLength: 1, maxLength: 8 }), penalty, (table, penalty) => {
      const rows = table.map(([a, b, c, d]) => [a, b, a, 0, c, (a + b) / 2, a - c, d, -2 * d]);
      assertOptimal(rows, table.map((row) => row[4]), penalty);
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("the lasso says when it has not converged, or cannot start", () => {
  const [rows, targets] = reservoirProblem(100);
  refuses(() => solve(rows, targets, { penalty: 1e-6, maxIterations: 3 }), /converge in 3/);
  refuses(() => solve(rows, targets, { penalty: 0 }), /penalty must be/);
  refuses(() => solve(rows, [1, 2], { penalty: 1 }), /got 2 and 100/);
  refuses(() => solve([1e200], [1], { penalty: 1 }), /finite/);
});
