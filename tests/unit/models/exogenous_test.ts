import assert from "node:assert/strict";
import { rmse } from "../../../src/measures/mod.ts";
import { ESN } from "../../../src/models/mod.ts";
import { Series } from "../../../src/series/series.ts";
import { randomStream } from "../../../src/support/random.ts";
import { withWarnings } from "../../support/warnings.ts";
import { assertClose, assertSame, forEachKind, KINDS, refuses, trained } from "./support.ts";

/** A level that follows a random pump, so that it cannot be forecast without the pump. */
function tank(steps) {
  const random = randomStream(1, "pump");
  let [push, pump, level] = [0, 0, 0];
  const rows = Array.from({ length: steps }, () => {
    level = 0.8 * level + 0.2 * pump;
    push = 0.8 * push + random.normal();
    pump = 0.7 * pump + 0.3 * push;
    return [pump, level];
  });
  return new Series(Series.from(rows).data, ["pump", "level"]);
}
const x = tank(700);
const [past, future] = [x.slice(0, 650), x.slice(650)];
const exogenous = future.select(["pump"]);

forEachKind("known inputs steer a free run", async (make) => {
  const model = make({ exogenous: ["pump"], ridge: "auto" }, 1);
  const { prediction, truth } = await model.trainAndPredict(x, {
    trainSyncSteps: 50,
    trainSteps: 600,
  });
  assert.deepEqual([prediction.columns, truth.columns], [["level"], ["level"]]);
  assertSame(truth, future.column("level"));
  const size = rmse(truth.data.map(() => 0), truth);
  assert.ok(rmse(prediction, truth) < 0.1 * size, `${rmse(prediction, truth)} of ${size}`);
});

forEachKind("exogenous rows may be named, bare, whole or too many", async (make) => {
  const model = await trained(make({ exogenous: [0], ridge: 1e-3 }, 1), past);
  const expected = model.forecast(20, { exogenous });
  const spoilt = future.toArray().map(([pump]) => [pump, 1e6]);
  for (const given of [[...exogenous.data], spoilt, future, future.select(["level", "pump"])]) {
    assertSame(model.forecast(20, { exogenous: given }), expected);
  }
  assertSame(model.forecastFrom(past, 20, { exogenous }), expected);
  assertSame(model.predict(null, { steps: 20, exogenous }).prediction, expected);
});

Deno.test("exogenous row i is read together with forecast row i", async () => {
  const model = await trained(KINDS.ESN({ exogenous: ["pump"] }), past);
  const forecast = model.forecast(10, { exogenous });
  const fed = forecast.toArray().map(([level], at) => [exogenous.data[at], level]);
  assertClose(model.run(fed).slice(0, 9), forecast.slice(1), 1e-10);
});

Deno.test("a predicted column can be held to known values by its name", async () => {
  const model = await trained(KINDS.ESN(), past);
  const declared = await trained(KINDS.ESN({ exogenous: ["pump"] }), past);
  const level = model.forecast(10, { exogenous }).select(["level"]);
  assertClose(level, declared.forecast(10, { exogenous }), 1e-7);
});

forEachKind("missing, short and misshapen exogenous rows have their own errors", async (make) => {
  const model = await trained(make({ exogenous: ["pump"] }, 1), past);
  const forecast = (given) => () => model.forecast(20, { exogenous: given });
  await refuses(forecast(undefined), /reads \[ "pump" \].*missing/);
  await refuses(forecast(future.select(["level"])), /reads \[ "pump" \].*missing/);
  await refuses(forecast(exogenous.slice(0, 19)), /too few rows: 20 steps need 20 rows, got 19/);
  await refuses(forecast(Array(20).fill([1, 2, 3])), /must have the 1 columns.*got 3/);
  await refuses(forecast(Array(20).fill(NaN)), /exogenous must be finite/);
  await refuses(() => make({ exogenous: ["valve"] }, 1).train(past), /no column "valve"/);
  await refuses(() => make({ exogenous: [0, 1] }, 1).train(past), /nothing to predict/);
  const plain = await trained(make({}, 2), past);
  await refuses(() => plain.forecast(5, { exogenous: exogenous.data }), /predicts all its columns/);
});

Deno.test("dated exogenous rows that are not the forecast's get a warning", async () => {
  const values = Float64Array.from({ length: x.steps }, (_, day) => Date.UTC(2020, 0, 1 + day));
  const daily = new Series(x.data, x.columns, { name: "day", values, dated: true });
  const model = new ESN({ nodes: 20, exogenous: ["pump"], seed: 1 });
  await model.train(daily.slice(0, 366));
  const warned = async (exogenous) =>
    (await withWarnings(() => model.forecast(5, { exogenous })))[1];
  assert.equal(await warned(daily.slice(366)), "");
  assert.match(await warned(daily.slice(367)), /begins at 2021-01-02, but .* at 2021-01-01/);
  model.synchronize(daily.slice(366, 372));
  assert.match(await warned(daily.slice(366)), /begins at 2021-01-01, but .* at 2021-01-07/);
  assert.equal(await warned(x.slice(366)), "");
});
