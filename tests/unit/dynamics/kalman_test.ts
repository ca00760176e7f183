import assert from "node:assert/strict";
import { inverse, Matrix } from "npm:ml-matrix@6.15.1";
import { smooth } from "../../../src/forecasting/methods/state_space/kalman.ts";
import {
  featureCount,
  Transition,
} from "../../../src/forecasting/methods/state_space/transition.ts";
import { Pacer, randomStream } from "../../../src/support/mod.ts";

const near = (a, b, within) => assert.ok(Math.abs(a - b) < within, `${a} is not ${b}`);

for (const substeps of [undefined, 2]) {
  Deno.test(`the Jacobian of a ${substeps ? "flow" : "map"} is its finite difference`, () => {
    const random = randomStream(1, "test");
    const draw = (length, size = 1) => new Float64Array(length).map(() => random.symmetric(size));
    const basis = { width: 3, degree: 3, units: draw(5 * 4), substeps };
    assert.equal(featureCount(basis), 20 + 5);
    const [weights, state, jacobian] = [draw(3 * 25, 0.3), draw(3), new Float64Array(9)];
    const transition = new Transition(basis, Infinity);
    transition.step(weights, state.slice(), jacobian);
    for (let j = 0; j < 3; j++) {
      const [above, below] = [1e-6, -1e-6].map((shift) => {
        const moved = state.map((value, i) => value + (i === j ? shift : 0));
        transition.step(weights, moved);
        return moved;
      });
      for (let i = 0; i < 3; i++) near(jacobian[i * 3 + j], (above[i] - below[i]) / 2e-6, 1e-7);
    }
  });
}

Deno.test("a flow's step tends to the solution of its equation at the fourth order", () => {
  // ds/dt = s − s², the logistic curve.
  const [coarse, fine] = [4, 8].map((substeps) => {
    const state = Float64Array.of(0.2), basis = { width: 1, degree: 2, units: [], substeps };
    new Transition(basis, Infinity).step([0, 1, -1], state);
    return state[0] - 1 / (1 + 4 / Math.E);
  });
  near(coarse / fine, 16, 2);
});

Deno.test("on a linear system with gaps, the smoother is the exact Gaussian posterior", async () => {
  const step = new Matrix([[0.9, 0.3], [-0.2, 0.8]]);
  const process = new Matrix([[0.2, 0.05], [0.05, 0.1]]), noise = [0.3, 0.15];
  const cells = Float64Array.of(0.5, NaN, 0.2, -0.4, NaN, NaN, NaN, 0.3, 0.9, 0.1, 0.4, NaN);
  const { means, variances } = await smooth(
    {
      ...{ dims: 2, delays: 1, lag: 1, limit: 10 },
      basis: { width: 2, degree: 1, units: new Float64Array() },
      weights: Float64Array.of(0, -0.1, 0.3, 0, -0.2, -0.2),
      processNoise: Float64Array.from(process.to1DArray()),
      measurementNoise: Float64Array.from(noise),
    },
    cells,
    new Pacer(),
  );

  // The precision of all twelve values at once. The first row's prior is the first values, ± 1.
  const precision = Matrix.diag([1, 1], 12, 12), pull = Matrix.zeros(12, 1);
  pull.set(0, 0, cells[0]).set(1, 0, cells[3]);
  for (let row = 0; row < 5; row++) {
    const residual = Matrix.zeros(2, 12).setSubMatrix(Matrix.mul(step, -1), 0, 2 * row)
      .setSubMatrix(Matrix.eye(2), 0, 2 * row + 2);
    precision.add(residual.transpose().mmul(inverse(process)).mmul(residual));
  }
  cells.forEach((value, at) => {
    if (Number.isNaN(value)) return;
    precision.set(at, at, precision.get(at, at) + 1 / noise[at % 2]);
    pull.set(at, 0, pull.get(at, 0) + value / noise[at % 2]);
  });
  const covariance = inverse(precision), exact = covariance.mmul(pull);
  cells.forEach((_, at) => {
    near(means[at], exact.get(at, 0), 1e-12);
    near(variances[at], covariance.get(at, at), 1e-12);
  });
});
