import assert from "node:assert/strict";
import {
  fitAutoregression,
  fitNearestNeighbor,
  persistence,
  persistenceForecast,
  seasonalNaive,
} from "../../../src/forecasting/mod.ts";
import { EarlierStates } from "../../../src/forecasting/methods/nearest_neighbor.ts";
import { Matrix, QrDecomposition } from "../../../src/deps/ml_matrix.ts";
import { nrmse } from "../../../src/measures/mod.ts";
import { randomStream } from "../../../src/support/random.ts";

const list = (length, entry) => Array.from({ length }, (_, at) => entry(at));

function secondOrderProcess(steps) {
  const random = randomStream(1, "test");
  const rows = [[0, 0], [0, 0]];
  while (rows.length < steps) {
    const [[a, b], [c, d]] = rows.slice(-2);
    rows.push([3 + c - 0.6 * a + 0.2 * d + random.normal(), 0.5 * b - 0.3 * c + random.normal()]);
  }
  return rows;
}

Deno.test("persistence repeats the last row", () => {
  assert.deepEqual(persistenceForecast([[1, 2], [3, 4]], 2).toArray(), [[3, 4], [3, 4]]);
  assert.deepEqual([...persistence().forecastFrom([NaN, 5], 2).data], [5, 5]);
});

Deno.test("an autoregression equals least squares by QR", () => {
  const rows = secondOrderProcess(120);
  const features = (t) => [1, ...rows.slice(t - 3, t).flat()];
  const design = new Matrix(list(117, (k) => features(k + 3)));
  const weights = new QrDecomposition(design).solve(new Matrix(rows.slice(3)));
  const expected = new Matrix([features(120)]).mmul(weights);
  const forecast = fitAutoregression(rows, { order: 3 }).forecastFrom(rows, 1);
  assert.ok(nrmse(forecast, expected, { scale: 1 }) < 1e-8);
});

Deno.test("the order of a known process is found", () => {
  assert.equal(fitAutoregression(secondOrderProcess(3000)).order, 2);
});

Deno.test("constant and collinear columns do no harm", () => {
  const rows = list(500, (t) => [Math.sin(t / 5), 2 * Math.sin(t / 5) + 1, 7]);
  const past = rows.slice(0, 400);
  assert.ok(nrmse(fitAutoregression(past).forecastFrom(past, 100), rows.slice(400)) < 1e-5);
});

Deno.test("data too wide for its rows is fitted column by column", () => {
  const rows = list(80, (t) => list(500, (column) => Math.sin(t * (0.3 + column / 500))));
  const past = rows.slice(0, 60);
  const model = fitAutoregression(past);
  assert.equal(model.coupled, false);
  assert.ok(nrmse(model.forecastFrom(past, 20), rows.slice(60)) < 1e-5);
});

Deno.test("the shortest series is fitted, and a shorter one refused", () => {
  assert.ok(nrmse(fitAutoregression([1, 2, 3]).forecastFrom([3], 2), [4, 5]) < 1e-6);
  assert.throws(() => fitAutoregression([1, 2]), /at least 3 rows, got 2/);
  const model = fitAutoregression(secondOrderProcess(50), { order: 2 });
  assert.throws(() => model.forecastFrom([[1, 2]], 1), /at least 2 rows, got 1/);
  assert.throws(() => model.forecastFrom([1, 2], 1), /2 columns, got 1/);
});

Deno.test("a fractional season is repeated without drifting", () => {
  const rows = list(600, (t) => Math.sin(2 * Math.PI * t / 52.4));
  assert.ok(nrmse(seasonalNaive(52.4).forecastFrom(rows.slice(0, 60), 540), rows.slice(60)) < 0.05);
  assert.throws(() => seasonalNaive(12).forecastFrom([1, 2], 1), /at least 12 rows, got 2/);
});

Deno.test("the nearest neighbour weighs all columns alike, and copies what followed", () => {
  const rows = [[0, 0], [1, 900], [2, 2000], [0, 1000], [3, 3000], [1, 0]];
  const model = fitNearestNeighbor(rows, { window: 1 });
  assert.deepEqual(model.forecastFrom([[0.1, 900]], 2).toArray(), rows.slice(4));
});

Deno.test("the nearest neighbour finds the window that tells states apart, and never runs out", () => {
  const cycle = [0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3];
  const rows = list(1000, (t) => cycle[t % 12]);
  const model = fitNearestNeighbor(rows.slice(0, 200));
  assert.equal(model.window, 4);
  assert.deepEqual([...model.forecastFrom(rows.slice(0, 203), 797).data], rows.slice(203));
});

Deno.test("the nearest neighbour also searches the history, and takes two rows", () => {
  const history = [50, 60, 70, 80, 50];
  assert.deepEqual([...fitNearestNeighbor([1, 2]).forecastFrom(history, 2).data], [60, 70]);
  assert.throws(() => fitNearestNeighbor([1, 2, 3], { window: 5 }), /at least 6 rows, got 3/);
});

Deno.test("cutting distances short finds the neighbour that summing them all does", () => {
  const random = randomStream(2, "test");
  for (let trial = 0; trial < 40; trial++) {
    // Few distinct values make many ties.
    const [dims, origin, last] = [1 + trial % 3, 90 + random.below(10), 80];
    const values = Float64Array.from({ length: 100 * dims }, () => random.below(2 + trial));
    const states = new EarlierStates(values, dims, origin, last);
    for (const window of [1, 2, 3, 8, 24]) {
      const before = (row) => values.subarray((row - window) * dims, row * dims);
      const distances = list(last + 1, (row) =>
        row < window ? Infinity : before(row)
          .reduce((sum, value, at) => sum + (value - before(origin)[at]) ** 2, 0));
      assert.equal(states.nearest(window), distances.lastIndexOf(Math.min(...distances)));
    }
  }
});
