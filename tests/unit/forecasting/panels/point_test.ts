import assert from "node:assert/strict";
import { forecastMany, fromBytes } from "../../../../mod.ts";
import { mean } from "../../../../src/numerics/mod.ts";
import { madeUp, meanOver } from "./support.ts";

const QUICK = { steps: 7, seasons: [], seed: 1, nodes: 10, workers: 1, onProgress() {} };

Deno.test("the mean of skewed series is that of their law, and a saved model keeps to it", async () => {
  const laws = [
    [(random) => random.next() < 0.25 ? 4 : 0, 1],
    [(random) => Math.exp(random.normal()), Math.exp(0.5)],
    [(random) => -1 - Math.log(random.next()) * 3, 2],
  ];
  for (const [draw, expected] of laws) {
    const panel = madeUp(20, 1, (random) => Array.from({ length: 100 }, () => draw(random)));
    const level = ({ predictions }) => meanOver(panel, (id) => mean(predictions[id].data));
    const many = await forecastMany(panel.past, { ...QUICK, point: "mean" });
    assert.ok(Math.abs(level(many) / expected - 1) < 0.2, `${level(many)} is not ${expected}`);
    assert.ok(level(await forecastMany(panel.past, QUICK)) < 0.8 * expected);
    const model = await fromBytes(await many.model.toBytes());
    assert.equal(model.point, "mean");
    assert.deepEqual(model.forecastFrom(panel.past.s0, 7), many.predictions.s0);
  }
  await assert.rejects(forecastMany({ a: [1] }, { point: "mode" }), /median, mean, got "mode"/);
});

Deno.test("the interval around the mean of intermittent sales holds their zeros", async () => {
  const sale = (random) => random.next() < 0.35 ? 1 + random.below(6) : 0;
  const panel = madeUp(12, 1, (random) => Array.from({ length: 120 }, () => sale(random)));
  const { intervals } = await forecastMany(panel.past, {
    ...QUICK,
    point: "mean",
    levels: [50, 80],
  });
  for (const own of Object.values(intervals)) {
    assert.deepEqual([...own[50].lower.data, ...own[80].lower.data], new Array(14).fill(0));
  }
});
