import assert from "node:assert/strict";
import { BoundedSquares } from "../../../src/numerics/mod.ts";

function rosenbrock([x, y], residuals) {
  residuals.set([10 * (y - x * x), 1 - x]);
  return residuals[0] ** 2 + residuals[1] ** 2;
}

Deno.test("Rosenbrock's valley is followed to its minimum, or to a bound", () => {
  for (const [most, x] of [[5, 1], [0.5, 0.5]]) {
    const [point, lower, upper] = [[-1.2, 1], [-5, -5], [most, 5]].map((v) => Float64Array.from(v));
    new BoundedSquares(2, 2).minimize(rosenbrock, point, lower, upper, 1e-12);
    assert.ok(Math.hypot(point[0] - x, point[1] - x * x) < 1e-4, `${point}`);
  }
});
