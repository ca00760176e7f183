import assert from "node:assert/strict";
import { autoForecast, fromBytes, NVAR, Series } from "../../../mod.ts";
import { randomStream } from "../../../src/support/random.ts";
import { assertClose, assertSame, refuses, trained } from "../models/support.ts";

const range = (length, value) => Array.from({ length }, (_, at) => value(at));
const error = ({ data }, truth) =>
  data.reduce((sum, value, at) => sum + Math.abs(value - truth.data[at]), 0) / data.length;

/** Rows of y, an input x and an input z that does nothing. `rule` is given x and a row's number. */
function driven(length, rule, { noise = 0.1, seed = 1 } = {}) {
  const random = randomStream(seed, "input effects");
  const x = range(length, () => random.normal());
  const rows = x.map((value, t) => [rule(x, t) + noise * random.normal(), value, random.normal()]);
  return new Series(Float64Array.from(rows.flat()), ["y", "x", "z"]);
}

/** The mean error over the last 24 rows of a model that has nothing but the step and a constant. */
async function lastError(rows, inputEffects, more = {}) {
  const options = { transform: [{ inputEffects }], exogenous: ["x", "z"], delays: 0, ridge: 1e-6 };
  const model = await trained(new NVAR({ ...options, seed: 1, ...more }), rows.slice(0, -24));
  const future = rows.slice(-24);
  return error(model.forecast(24, { exogenous: future.select(["x", "z"]) }), future.select(["y"]));
}

Deno.test("exact linear effects are found exactly, at any of the lags", async () => {
  const rows = driven(150, (x, t) => 7 + 2 * x[t] - 3 * (x[t - 9] ?? 0), { noise: 0 });
  assert.ok(await lastError(rows, { lags: [9, 0, 4], nodes: 0 }) < 1e-6);
});

const SHAPES = {
  "a U": (x, t) => Math.abs(x[t]) ** 1.5,
  "a product with the hour": (x, t) => x[t] * Math.sin(2 * Math.PI * t / 24),
  "a slow response": (x, t) => x.slice(0, t + 1).reduce((level, each) => 0.9 * level + 0.8 * each),
};

for (const [name, rule] of Object.entries(SHAPES)) {
  Deno.test(`the reservoir learns ${name}, which linear effects miss`, async () => {
    const rows = driven(1200, rule);
    const errors = [];
    for (const nodes of [0, 96]) {
      errors.push(await lastError(rows, { lags: 0, nodes }, { seasons: [24] }));
    }
    assert.ok(errors[0] > 0.3 && errors[1] < 0.15, `${errors}`);
  });
}

Deno.test("inputs that do nothing hardly move the forecast of a random walk", async () => {
  for (const seed of [1, 2, 3]) {
    const random = randomStream(seed, "walk");
    let level = 0;
    const rows = driven(120, () => level += random.normal(), { seed });
    const transform = [{ inputEffects: { lags: 6, nodes: 24 } }, "difference"];
    const bare = { delays: 0, intercept: false, standardize: false };
    const model = new NVAR({ ...bare, transform, exogenous: ["x", "z"], seed });
    await model.train(rows);
    const flat = new Array(20).fill(rows.row(-1)[0]);
    const exogenous = rows.slice(0, 20).select(["x", "z"]);
    const moved = error(model.forecast(20, { exogenous }), Series.from(flat));
    assert.ok(moved < 0.1, `${moved}`);
  }
});

Deno.test("spikes and gaps do not bend the effects, and a half-life follows a change", async () => {
  const spiked = driven(400, (x, t) => x[t] + (t % 50 === 7 && x[t] > 0 ? 30 : 0));
  for (let t = 20; t < 300; t += 9) spiked.data[3 * t] = NaN;
  const transform = [{ inputEffects: { lags: 0, nodes: 0 } }];
  const model = await trained(
    new NVAR({ transform, exogenous: ["x", "z"], delays: 0, missing: "fill" }),
    spiked,
  );
  const [low, high] = model.forecast(2, { exogenous: [[0, 0], [1, 0]] }).data;
  assertClose([high - low], [1], 0.05);

  const turned = driven(900, (x, t) => t < 600 ? x[t] : -x[t]);
  assert.ok(await lastError(turned, { nodes: 0 }) > 0.5);
  assert.ok(await lastError(turned, { nodes: 0 }, { halfLife: 40 }) < 0.15);
});

Deno.test("the step needs inputs, and takes constant ones", async () => {
  const x = range(40, Math.sin),
    make = (more) => new NVAR({ transform: ["inputEffects"], ...more });
  await refuses(() => make().train(x), /"inputEffects" needs exogenous columns, and got none/);
  const model = await trained(make({ exogenous: [1], ridge: 1e-9 }), x.map((value) => [value, 5]));
  assertClose(model.forecast(2, { exogenous: [[5], [5]] }), [40, 41].map(Math.sin), 1e-6);
});

Deno.test("autoForecast finds a late effect in few rows, and its model can be saved", async () => {
  const rows = driven(130, (x, t) => 100 + 20 * (x[t - 6] ?? 0), { noise: 2 });
  const future = rows.slice(120).select(["x", "z"]);
  const options = { steps: 10, exogenous: ["x", "z"], future, seed: 1, onProgress() {} };
  const { model, prediction } = await autoForecast(rows.slice(0, 120), options);
  assert.ok(error(prediction, rows.slice(120).select(["y"])) < 2.6);
  const loaded = await fromBytes(await model.toBytes());
  assertSame(loaded.forecast(10, { exogenous: future }), prediction);
});

Deno.test("a season with delays is a periodic autoregression", async () => {
  const random = randomStream(1, "periodic"), weight = (t) => 0.9 * Math.sin(2 * Math.PI * t / 12);
  let value = 0;
  const x = range(3003, (t) => value = weight(t) * value + random.normal());
  const seasons = [{ period: 12, harmonics: 1, delays: 1 }];
  const model = await trained(new NVAR({ seasons, delays: 1, ridge: 1 }), x);
  for (let t = x.length; t < x.length + 12; t++) {
    const [low, high] = [0, 1].map((last) => model.clone().run([last]).data[0]);
    assertClose([high - low], [weight(t + 1)], 0.08);
    model.synchronize([0]);
  }
  const train = () => new NVAR({ seasons, delays: 0 }).train(x);
  await refuses(train, /season of 12 rows varies the weights of 1 delays, but the model has 0/);
});

Deno.test("autoForecast follows an effect that has drifted over a long history", async () => {
  const rows = driven(6024, (x, t) => (1 + t / 1000) * x[t]), future = rows.slice(6000);
  const { prediction } = await autoForecast(rows.slice(0, 6000), {
    ...{ steps: 24, seasons: [], seed: 1, onProgress() {} },
    exogenous: future.select(["x", "z"]),
  });
  // A half-life of 2,400 rows leaves the slope 2.2 behind, and errs by about 1.7.
  const missed = error(prediction, future.select(["y"]));
  assert.ok(missed < 1.3, `${missed}`);
});
