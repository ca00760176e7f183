import assert from "node:assert/strict";
import vectors from "../../fixtures/vectors/baselines.json" with { type: "json" };
import * as measures from "../../../src/measures/mod.ts";

const { coverage, mae, mase, pinballLoss, POINT_MEASURES, smape } = measures;

Deno.test("absolute and interval measures equal utilsforecast's", () => {
  const { history, truth, prediction, ...peer } = vectors.scores;
  const [lower, upper] = [-2, 2].map((shift) => prediction.map((value) => value + shift));
  const own = {
    mae: mae(prediction, truth),
    mase: mase(prediction, truth, { history, season: 4 }),
    smape: smape(prediction, truth) / 200,
    pinball: pinballLoss(prediction, truth, { quantile: 0.9 }),
    coverage: coverage({ lower, upper }, truth),
  };
  for (const name in peer) assert.ok(Math.abs(own[name] - peer[name]) < 1e-12, name);
});

Deno.test("by horizon, each row is the mean over its columns", () => {
  const [prediction, truth] = [[[1, 0], [3, 10]], [[3, 0], [1, 30], [9, 9]]];
  const history = [[0, 5], [4, 5]];
  assert.deepEqual([...measures.maeOverTime(prediction, truth)], [1, 11]);
  assert.deepEqual([...measures.maseOverTime(prediction, truth, { history })], [0.25, 10.25]);
  assert.deepEqual([...measures.smapeOverTime(prediction, truth)], [50, 100]);
  assert.deepEqual([...measures.pinballLossOverTime(prediction, truth, { quantile: 0.25 })], [
    0.25,
    3.25,
  ]);
  const interval = { lower: prediction, upper: [[3, 0], [NaN, 40]] };
  assert.deepEqual([...measures.coverageOverTime(interval, truth)], [1, 0.5]);
});

Deno.test("a forecast that holds NaN gets no flattering score", () => {
  for (const measure of [mae, smape, pinballLoss]) assert.ok(Number.isNaN(measure([NaN], [1])));
});

Deno.test("bad input to these measures is named", () => {
  assert.throws(() => mase([1], [1]), /pass \{ history \}/);
  assert.throws(() => mase([1], [1], { history: [1, 2], season: 4 }), /season of 4, got 2/);
  assert.throws(() => mase([1], [1], { history: [[1, 2], [3, 4]] }), /1 columns, got 2/);
  assert.throws(() => pinballLoss([1], [1], { quantile: 90 }), /between 0 and 1, got 90/);
  assert.throws(() => coverage({ 80: {} }, [1]), /intervals\[80\]/);
  assert.throws(() => coverage({ lower: [1], upper: [1, 2] }, [1]), /same rows/);
});

Deno.test("every point measure ranks a close forecast above a far one", () => {
  const [truth, close, far] = [[1, 2, 3], [1, 2, 3.1], [1, 5, 9]];
  const context = { history: [0, 2, 1], scale: 2 };
  for (const [name, { score, higherIsBetter, overTime }] of Object.entries(POINT_MEASURES)) {
    const [good, bad] = [close, far].map((prediction) => score(prediction, truth, context));
    assert.ok(higherIsBetter ? good > bad : good < bad, name);
    if (!overTime) continue;
    assert.ok(Math.abs(overTime(far, truth, context)[2] - score([9], [3], context)) < 1e-12, name);
  }
});
