import assert from "node:assert/strict";
import { fromBytes, setWarningHandler } from "../../../mod.ts";
import {
  assertDiffers,
  assertSame,
  forEachKind,
  KINDS,
  logOf,
  refuses,
  trained,
  waves,
} from "./support.ts";

const [past, future] = [waves(300), waves(40, 3, 300)];

forEachKind("a cloned checkpoint restores the forecast, in a copy too", async (make, kind) => {
  const model = await trained(make(kind === "ContinuousESN" ? {} : { features: "extended" }), past);
  const [checkpoint, expected] = [structuredClone(model.checkpoint()), model.forecast(5)];
  model.synchronize(future);
  assertDiffers(model.forecast(5), expected);
  assertSame(model.forecast(5, { state: checkpoint }), expected);
  for (const each of [model, await fromBytes(await model.toBytes())]) {
    each.restore(checkpoint);
    assertSame(each.forecast(5), expected);
  }
  checkpoint.reservoirs[0].fill(0);
  assertSame(model.forecast(5), expected);
});

Deno.test("a checkpoint of another model is refused, and changes nothing", async () => {
  const model = await trained(KINDS.ESN(), past);
  const [own, before] = [model.checkpoint(), model.toParts()];
  const other = (await trained(KINDS.ESN({ nodes: 20 }), past)).checkpoint();
  await refuses(() => model.restore(other), /20 values instead of 30/);
  await refuses(() => model.restore({ ...own, input: own.input.with(0, NaN) }), /not finite/);
  await refuses(() => model.restore(model.state), /no checkpoint/);
  await refuses(() => model.restore(null), /no checkpoint/);
  assert.deepEqual(model.toParts(), before);
});

Deno.test("setting a bare state warns exactly when it is not enough", async () => {
  for (const [features, warns] of [["extended", 1], ["output_bias", 0]]) {
    const model = await trained(KINDS.ESN({ features }), past);
    const [state, expected] = [model.state, model.forecast(5)];
    model.synchronize(future);
    const said = await logOf(() => model.state = state.slice());
    assert.equal(said.filter((line) => /checkpoint\(\)/.test(line)).length, warns);
    assert.deepEqual(await logOf(() => model.state = state), []);
    assertSame(model.forecast(5), expected);
  }
});

Deno.test("overlapping calls take turns in the order made", async () => {
  const series = [waves(400), waves(400, 3, 1000)];
  const forecast = (model, x) => model.trainAndPredict(x, { trainSteps: 300 });
  const alone = [await forecast(KINDS.ESN(), series[0]), await forecast(KINDS.ESN(), series[1])];
  const model = KINDS.ESN();
  const together = await Promise.all(series.map((x) => forecast(model, x)));
  together.forEach(({ prediction }, at) => assertSame(prediction, alone[at].prediction));

  const fresh = KINDS.ESN();
  const [failed, trainedWell, bytes] = [fresh.train([]), fresh.train(past), fresh.toBytes()];
  await refuses(() => failed, /too few rows/);
  assert.equal((await fromBytes(await bytes)).training.rows, (await trainedWell).rows);
});

Deno.test("a synchronous call during training uses the old fit, and warns once", async () => {
  const model = await trained(KINDS.ESN(), past);
  const [old, said] = [model.forecast(3), []];
  const previous = setWarningHandler((message) => said.push(message));
  try {
    const training = model.train(waves(300, 3, 77));
    assertSame(model.forecast(3), old);
    assertSame(model.forecast(3), old);
    await training;
    assertDiffers(model.forecast(3), old);
  } finally {
    setWarningHandler(previous);
  }
  assert.equal(said.length, 1);
  assert.match(said[0], /forecast was called during training.*await/);
});
