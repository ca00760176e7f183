import assert from "node:assert/strict";
import {
  divergenceTime,
  nmse,
  nrmse,
  rmse,
  rmseOverTime,
  validTime,
} from "../../../src/measures/mod.ts";
import reference from "../../fixtures/vectors/measures.json" with { type: "json" };

const { prediction, truth, tolerance } = reference;
const near = (actual, expected) =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not ${expected}`);

Deno.test("rmse matches rescomp under every normalization", () => {
  for (const [normalization, expected] of Object.entries(reference.rmse)) {
    near(rmse(prediction, truth, { normalization }), expected);
  }
  near(rmse(prediction, truth, { normalization: 2 }), reference.rmse.none / 2);
});

Deno.test("rmseOverTime and divergenceTime match rescomp", () => {
  const errors = rmseOverTime(prediction, truth);
  reference.rmseOverTime.forEach((expected, step) => near(errors[step], expected));
  const { epsilon, steps } = reference.divergenceTime;
  assert.equal(divergenceTime(prediction, truth, { epsilon }), steps);
  assert.equal(divergenceTime(prediction, truth, epsilon), steps);
  assert.equal(divergenceTime([[0, 2], [2, 0]], [[0, 0], [0, 0]], { epsilon: [1, 3] }), 1);
});

Deno.test("predicting each column's mean scores 1", () => {
  const actual = [[1, 100], [3, 300]];
  near(nrmse([[2, 200], [2, 200]], actual), 1);
  near(nmse([[2, 200], [2, 200]], actual, { scale: [2, 200] }), 0.25);
});

Deno.test("validTime counts the rows before the first excess", () => {
  const zeros = [0, 0, 0, 0];
  assert.equal(validTime([0.1, 0.4, 0.5, 0], zeros, { scale: 1 }), 2);
  assert.equal(validTime([0.1, 0.4, 0.5, 0], zeros, { scale: 1, threshold: 0.5 }), 4);
  assert.equal(validTime([0, NaN, 0, 0], zeros, { scale: 1 }), 1);
  assert.equal(validTime([[0.5, 0]], [[0, 0]], { scale: 1 }), 1, "an RMS, not a maximum");
});

Deno.test("a short truth and a constant column are measured", () => {
  assert.equal(validTime([[1, 5], [2, 5], [9, 9]], [[1, 5], [2, 5]]), 2);
  near(nrmse([5.5, 4.5], [5, 5]), 0.5);
  near(nrmse([5.5, 4.5], [5, 5], { scale: [0] }), 0.5);
});

Deno.test("bad comparisons are explained", () => {
  assert.throws(() => validTime([1], null), /no truth/);
  assert.throws(() => nrmse([[1, 2]], [1]), /same columns, got 2 .* and 1/);
  assert.throws(() => nrmse([], [1]), /at least 1 row/);
  assert.throws(() => nrmse([1], [NaN]), /truth must be finite/);
  assert.throws(() => nrmse([1], [1], { scale: [1, 2] }), /list of 1/);
  assert.throws(() => validTime([1], [1], { treshold: 1 }), /Did you mean "threshold"/);
  assert.throws(() => rmse([1], [0], { normalization: "mean" }), /is 0/);
});
