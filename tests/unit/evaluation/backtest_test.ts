import assert from "node:assert/strict";
import { backtest, persistenceForecast, Series, validTimes } from "../../../mod.ts";
import { assertSame, forEachKind, KINDS, refuses, trained, waves } from "../models/support.ts";

const ramp = Array.from({ length: 50 }, (_, row) => [2 * row, -row]);

Deno.test("persistence on a ramp has the errors of the closed form", async () => {
  const result = await backtest(persistenceForecast, ramp, {
    steps: 3,
    starts: [10, 47],
    scale: 1,
  });
  for (const errors of result.errors) {
    assert.deepEqual(errors.toArray(), [[-2, 1], [-4, 2], [-6, 3]]);
  }
  assert.deepEqual([...result.byHorizon.mae], [1.5, 3, 4.5]);
  assert.deepEqual([...result.byHorizon.bias], [-0.5, -1, -1.5]);
  assert.ok(Math.abs(result.scores.rmse - Math.sqrt(70 / 6)) < 1e-12);
  const second = await backtest(persistenceForecast, ramp, { steps: 3, columns: [1] });
  assert.equal(second.scores.bias, 2);
});

forEachKind("each run is the forecast from the rows before its start", async (make) => {
  const [model, x] = [await trained(make()), Series.from(waves(200, 3, 300))];
  const before = model.toParts();
  for (const syncSteps of [undefined, 7]) {
    const { starts, predictions, truths } = await backtest(model, x, {
      steps: 6,
      starts: 4,
      syncSteps,
    });
    assert.equal(starts.at(-1), 194);
    starts.forEach((start, at) => {
      const spinup = x.slice(start - (syncSteps ?? start), start);
      assertSame(predictions[at], model.forecastFrom(spinup, 6));
      assertSame(truths[at], x.slice(start, start + 6));
    });
  }
  assert.deepEqual(model.toParts(), before);
});

Deno.test("exogenous columns are taken from the data, and are not scored", async () => {
  const model = await trained(KINDS.ESN({ exogenous: [1] }));
  const x = Series.from(waves(120, 3, 300));
  const { predictions, truths } = await backtest(model, x, { steps: 5, starts: [100] });
  const exogenous = x.slice(100, 105).select([1]);
  assertSame(predictions[0], model.forecastFrom(x.slice(0, 100), 5, { exogenous }));
  assert.deepEqual(truths[0].columns, ["x0", "x2"]);
  assert.equal(validTimes(model, x, { steps: 5, starts: [100] }).median, 5);
});

Deno.test("a run that diverges is marked, and cannot flatter a score", async () => {
  const model = await trained(KINDS.ESN({ features: "extended" }));
  const doubling = model.withReadout(
    [0, 1, 2].map((output) => model.readout[0].map((_, at) => at === 1 + output ? 2 : 0)),
  );
  const result = await backtest(doubling, waves(100), { steps: 40, starts: 3 });
  assert.ok(result.divergedAt.every((step) => step > 3 && step < 20));
  assert.deepEqual([result.scores.mae, result.byHorizon.mae[0] < 10], [Infinity, true]);
});

Deno.test("mistakes in a backtest are named", async () => {
  await refuses(() => backtest(KINDS.ESN(), ramp), /backtest needs a trained model/);
  await refuses(() => backtest(persistenceForecast, ramp, { steps: 50 }), /51 rows, got 50/);
  await refuses(() => backtest(persistenceForecast, ramp, { step: 5 }), /"steps"/);
  await refuses(() => backtest((rows) => rows, ramp, { steps: 2 }), /came back with 13 rows/);
  const signal = AbortSignal.abort();
  await assert.rejects(backtest(persistenceForecast, ramp, { signal }), { name: "AbortError" });
});
