/** With no features a model outputs zero, so it forecasts as its transform alone does. */
import assert from "node:assert/strict";
import { fitExponentialSmoothing, fitTheta, NVAR, seasonalNaive, Series } from "../../../mod.ts";
import { randomStream } from "../../../src/support/random.ts";
import {
  fitSteps,
  identityScaling,
  settingsOfStep,
  TransformChain,
} from "../../../src/transforms/mod.ts";
import { sales } from "../../support/zoo.ts";
import { assertClose, refuses, trained } from "../models/support.ts";

const range = (length, value) => Array.from({ length }, (_, at) => value(at));
const bare = (transform, x, more = {}) =>
  trained(new NVAR({ transform, delays: 0, intercept: false, standardize: false, ...more }), x);

Deno.test("every step is undone by its inverse", () => {
  for (
    const step of [
      ...["log", "boxCox", "difference", "seasonal", "level", "smoothing", "theta", "regression"],
      ...[{ boxCox: -0.5 }, { difference: 7 }, { seasonal: 30.4, cycles: 3 }, { regression: 2 }],
      ...["asinh", { asinh: 0.2 }, "inputEffects", { inputEffects: { lags: [0], nodes: 0 } }],
    ]
  ) {
    const steps = [settingsOfStep(step, { seasons: [12] }), settingsOfStep("difference")];
    const { fitted, sequences: [expected] } = fitSteps(steps, [sales], [5], [1]);
    const chain = new TransformChain({
      inputColumns: sales.columns,
      transform: fitted,
      inputScaling: identityScaling(2),
      outputScaling: identityScaling(1),
      feedback: [0],
    });
    const [entered, back] = [new Float64Array(2), new Float64Array(1)];
    for (let row = 0; row < sales.steps; row++) {
      const values = Float64Array.from(sales.row(row));
      chain.leave(Float64Array.of(expected.row(row)[0]), back, 5 + row, values);
      if (row > 0) assertClose(back, [values[0]], 1e-9);
      chain.enter(values, 0, entered, 5 + row);
      assert.deepEqual([...entered], expected.row(row));
    }
  }
});

Deno.test("differences, smoothing and Theta forecast as the baselines do", async () => {
  const x = sales.select([0]);
  const long = Series.from(range(1500, (t) => x.data[t % 840] + t / 10));
  for (const rows of [x.slice(0, 60), x, long]) {
    for (
      const [step, baseline] of [
        [{ difference: 12 }, seasonalNaive(12)],
        [{ smoothing: 12 }, fitExponentialSmoothing(rows.slice(0, -9), { season: 12 })],
        [
          { smoothing: 1, damped: true },
          fitExponentialSmoothing(rows.slice(0, -9), { damped: true }),
        ],
        [{ theta: 12.5 }, fitTheta(rows.slice(0, -9), { season: 12.5 })],
      ]
    ) {
      const model = await bare([step], rows.slice(0, -9));
      model.synchronize(rows.slice(-9));
      assertClose(model.forecast(30), baseline.forecastFrom(rows, 30), 1e-8);
    }
  }
});

Deno.test("a log and a difference continue exponential growth", async () => {
  const growth = (t) => 3 * 1.07 ** t;
  const model = await trained(new NVAR({ transform: ["log", "difference"] }), range(200, growth));
  model.forecast(40).data.forEach((value, at) =>
    assert.ok(Math.abs(value / growth(200 + at) - 1) < 0.02, `${value} at ${at}`)
  );
  assertClose([model.lastInput], [[growth(199)]], 0);
  const before = model.toParts();
  await refuses(() => model.synchronize([1, -2]), /cannot take -2 at row 1, column "x0"/);
  assert.deepEqual(model.toParts(), before);
});

Deno.test("a regression finds the effect of an input beside a wandering level", async () => {
  const random = randomStream(1, "test");
  let level = 0;
  const inputs = range(400, (t) => t / 100 + random.normal());
  const rows = inputs.map((
    u,
    t,
  ) => [(level += 0.2 + 0.1 * random.normal()) + 3 * u - (inputs[t - 1] ?? u), u]);
  const model = await bare([{ regression: 1 }, "difference"], rows, { exogenous: [1] });
  const [low, high] = [[0, 0], [1, 0]].map((exogenous) => model.forecast(2, { exogenous }).data);
  assertClose(high.map((value, at) => value - low[at]), [3, -1], 0.05);
});

Deno.test("Box–Cox finds the power that steadies the spread", () => {
  const random = randomStream(2, "test");
  for (const [power, lambda] of [[1, 0], [0.5, 0.5], [0, 1]]) {
    const values = range(2000, (t) => 10 + t + 0.1 * (10 + t) ** power * random.normal());
    const { fitted } = fitSteps([settingsOfStep("boxCox")], [Series.from(values)], [0], []);
    assertClose(fitted.parameters[0][0], [lambda], 0.101);
  }
});
