/** Missing values in the models' core: the fill, the fit, and reading on. */
import assert from "node:assert/strict";
import { backtest, ContinuousESN, ESN, fromBytes, NVAR, Series, simulate } from "../../../mod.ts";
import { CholeskyDecomposition, Matrix } from "../../../src/deps/ml_matrix.ts";
import { observed } from "../../../src/series/mod.ts";
import { randomStream } from "../../../src/support/mod.ts";
import {
  fillGaps,
  fillValues,
  fitSmoothingValues,
  seasonalPattern,
} from "../../../src/transforms/mod.ts";

const random = randomStream(1, "gaps");
const wave = (row) => 10 * Math.sin(2 * Math.PI * row / 24);
const noisy = Float64Array.from({ length: 600 }, (_, row) => 50 + wave(row) + random.normal());
const without = (values, isGap) => values.map((value, at) => isGap(at) ? NaN : value);
const atRandom = (share) => () => random.next() < share;
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const lorenz = simulate("lorenz", { dt: 0.02, steps: 2_600 });

function assertNear(values, expected, tolerance) {
  assert.equal(values.length, expected.length);
  const worst = Math.max(...Array.from(values, (value, at) => Math.abs(value - expected[at])));
  assert.ok(worst <= tolerance, `off by ${worst}`);
}

Deno.test("a later value never changes what was filled before it", () => {
  const gapped = without(noisy, atRandom(0.3)).with(0, 50);
  const filled = fillValues(gapped, [24]);
  for (const row of [5, 30, 100, 400]) {
    const changed = gapped.map((value, at) => at < row ? value : 1e3 - value);
    assert.deepEqual(fillValues(changed, [24]).slice(0, row), filled.slice(0, row));
  }
  assert.ok(gapped.every((value, at) => Number.isNaN(value) || value === filled[at]));
});

Deno.test("a long gap is filled along the season, and is remembered through slices", () => {
  const gapped = new Series(without(noisy, (row) => row >= 300 && row < 500), 1);
  const filled = fillGaps(gapped, [24]);
  const truth = noisy.map((_, row) => 50 + wave(row));
  assertNear(filled.data.slice(300, 500), truth.slice(300, 500), 2.5);
  assert.deepEqual(observed(filled.slice(290).select([0])).data, gapped.data.slice(290));
});

Deno.test("each step of a direct readout is the ridge fit to its own measured targets", async () => {
  for (const ridge of [2, 1e-12]) {
    const options = { delays: 5, horizon: 6, ridge, standardize: false, missing: "fill" };
    const gapped = without(noisy.map((value) => value - 50), atRandom(0.3));
    const model = new NVAR(options);
    const { states, targets } = await model.train(gapped, { saveStates: true });
    for (let step = 0; step < 6; step++) {
      const wanted = gapped.subarray(5 + step, 5 + step + states.steps);
      assert.deepEqual(targets.column(step), wanted);
      const rows = new Matrix(states.toArray().filter((_, row) => !Number.isNaN(wanted[row])));
      const y = Matrix.columnVector([...wanted.filter((value) => !Number.isNaN(value))]);
      const gram = rows.transpose().mmul(rows).add(Matrix.eye(rows.columns).mul(ridge));
      const exact = new CholeskyDecomposition(gram).solve(rows.transpose().mmul(y)).to1DArray();
      assertNear(
        model.toParts().structure.reservoirs[0].readout.slice(6 * step, 6 * step + 6),
        exact,
        1e-3,
      );
    }
  }
});

Deno.test("the scaling, the seasonal indices and the smoother pass over gaps", async () => {
  const gapped = without(noisy, (row) => row % 24 < 8 || row > 200 && row < 330);
  const model = new NVAR({ missing: "fill" });
  await model.train(gapped);
  const { inputScaling } = model.toParts().structure;
  assertNear(inputScaling.mean, [mean(gapped.filter(Number.isFinite))], 1e-9);

  const clean = without(noisy.map((_, row) => 50 + wave(row)), atRandom(0.3));
  const { indices } = seasonalPattern(clean, 24, "additive");
  assertNear(indices, indices.map((_, row) => wave(row)), 0.02);

  // Were the gap fitted to, its still values would halve the variance, which is 1.
  const level = without(noisy.map((value, row) => value - wave(row)), (row) => row % 200 > 100);
  assertNear([fitSmoothingValues(level).variance], [1], 0.2);
});

Deno.test("missing rows are read as the model's own forecast, in any number of calls", async () => {
  const models = [
    new ESN({ nodes: 30, seed: 1, missing: "fill" }),
    new ContinuousESN({ nodes: 30, seed: 1, missing: "fill", solver: "rk4" }),
    new NVAR({ delays: 24, horizon: 4, transform: ["log", "difference"], missing: "fill" }),
  ];
  for (const trained of models) {
    await trained.train(noisy);
    const model = await fromBytes(await trained.toBytes());
    model.synchronize([NaN, null]);
    model.synchronize([null, NaN, NaN]);
    assertNear(model.forecast(7).data, trained.forecast(12).data.slice(5), 1e-8);
  }
});

Deno.test("one missing column is forecast, and a missing input holds", async () => {
  const model = new ESN({ nodes: 40, seed: 1, exogenous: [2], missing: "fill" });
  await model.train(lorenz.slice(0, 500));
  const [[, , last], [, y, z], byHand] = [lorenz.row(499), lorenz.row(500), model.clone()];
  const held = model.forecast(3, { exogenous: [last, z, z] });
  assertNear(model.forecast(3, { exogenous: [NaN, z, null] }).data, held.data, 1e-9);
  byHand.synchronize([[held.data[0], y, last]]);
  model.synchronize([[NaN, y, NaN]]);
  assertNear(model.state, byHand.state, 1e-9);
});

Deno.test("outages do not spoil the fit of a clean flow, and a backtest skips them", async () => {
  const isOut = (at) => Math.floor(at / 3) % 700 >= 670;
  const gapped = new Series(without(lorenz.data, isOut), lorenz.columns);
  const model = new ESN({ nodes: 150, seed: 1, missing: "fill" });
  await model.train(gapped.slice(0, 2_000));
  assertNear(model.forecast(50).data, lorenz.slice(2_000, 2_050).data, 0.05);

  const starts = Array.from({ length: 9 }, (_, at) => 255 + 8 * at);
  const rows = gapped.slice(1_800);
  const { predictions, scores } = await backtest(model, rows, {
    steps: 40,
    starts,
    syncSteps: 250,
  });
  const errors = starts.flatMap((start, at) => {
    const alone = model.forecastFrom(rows.slice(start - 250, start), 40).data;
    assertNear(predictions[at].data, alone, 1e-9);
    return [...rows.slice(start, start + 40).data.map((value, k) => Math.abs(value - alone[k]))];
  });
  assertNear([scores.mae], [mean(errors.filter(Number.isFinite))], 1e-9);
});

Deno.test("gaps need the option, and an infinity or an empty column is refused with it", async () => {
  await assert.rejects(new NVAR().train(noisy.with(3, NaN)), /must be finite, got NaN at row 3/);
  const model = new NVAR({ missing: "fill" });
  await assert.rejects(model.train(noisy.with(3, Infinity)), /got Infinity at row 3/);
  await assert.rejects(model.train([...noisy].map((y) => [y, NaN])), /"x1" of x has no value/);
});
