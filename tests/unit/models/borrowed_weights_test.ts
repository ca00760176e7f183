/** Measures run a model's weights with other features, or in f64. Neither side may see the other's. */
import assert from "node:assert/strict";
import { conditionalLyapunov, ESN, fromBytes, memoryCapacity } from "../../../mod.ts";

const x = Array.from({ length: 600 }, (_, t) => Math.sin(t / 5) + Math.sin(t / 13));

async function trainedAndLoaded(options) {
  const model = new ESN({ nodes: 20, ridge: 1e-4, seed: 1, ...options });
  await model.train(x);
  return [model, await fromBytes(await model.toBytes())];
}

Deno.test("a loaded model forecasts the same after its capacity has been measured", async () => {
  const [model, loaded] = await trainedAndLoaded({});
  await memoryCapacity(loaded, { delays: 5, steps: 500 });
  assert.deepEqual(loaded.forecast(5).data, model.forecast(5).data);
});

Deno.test("the conditional exponent of an f32 model is taken in f64, and leaves it in f32", async () => {
  const [model, loaded] = await trainedAndLoaded({ precision: "f32" });
  const [double] = await trainedAndLoaded({});
  const expected = model.forecast(5).data, exponent = await conditionalLyapunov(double, x);
  for (const single of [model, loaded]) {
    assert.equal(await conditionalLyapunov(single, x), exponent);
    assert.deepEqual(single.forecast(5).data, expected);
  }
});
