import assert from "node:assert/strict";
import { forecastMany, mae, Series } from "../../../../mod.ts";
import { randomStream } from "../../../../src/support/mod.ts";
import { growing, madeUp, mapped, meanMase, meanOver, withWarnings } from "./support.ts";

const QUICK = { steps: 4, seed: 1, nodes: 20, workers: 1, onProgress() {} };
const gap = (rows) => Array(rows).fill(NaN);

Deno.test("a panel with a sixth of its values missing is forecast nearly as well", async () => {
  const panel = madeUp(100, 4, growing), random = randomStream(1, "gaps");
  const gapped = mapped(panel.past, (x) => x.map((value) => random.next() < 1 / 6 ? null : value));
  const [whole, holed] = [await forecastMany(panel.past, QUICK), await forecastMany(gapped, QUICK)];
  assert.deepEqual([holed.seasons, holed.failures], [[4], []]);
  const [full, own] = [whole, holed].map((many) => meanMase(panel, (id) => many.predictions[id]));
  assert.ok(own < 1.2 * full, `${own} against ${full}`);
  assert.ok(holed.skill.every(({ mase, smape }) => mase > 0 && smape > 0));
});

Deno.test("a gap at the start changes nothing, and one at the end is forecast across", async () => {
  const { past } = madeUp(20, 1, growing), options = { ...QUICK, seasons: [4] };
  const { model, predictions } = await forecastMany(past, options);
  const late = await forecastMany(mapped(past, (x) => [...gap(5), ...x]), options);
  assert.deepEqual(late.predictions, predictions);

  const stopped = [...past.s0, ...gap(2)];
  assert.deepEqual(model.forecastFrom(stopped, 2).data, predictions.s0.data.slice(2));
  assert.deepEqual(
    model.intervalsFrom(stopped, 2)[80].upper.data,
    model.intervalsFrom(past.s0, 4)[80].upper.data.slice(2),
  );
  model.synchronize(stopped);
  assert.deepEqual(model.forecast(2).data, predictions.s0.data.slice(2));
});

Deno.test("withheld rows that are missing are not scored, and an empty series fails by name", async () => {
  const { past } = madeUp(8, 1, growing);
  const panel = { ...past, ended: [1, 2, 3, 4, 5, 6, ...gap(30)], blank: gap(9) };
  const [many] = await withWarnings(() => forecastMany(panel, { ...QUICK, seasons: [4] }));
  assert.deepEqual(many.failures, [{ id: "blank", reason: "all its values are missing" }]);
  assert.ok(Number.isNaN(many.seriesSkill.find(({ id }) => id === "ended").mase));
  assert.ok(many.predictions.ended.data.every(Number.isFinite));
});

Deno.test("inputs and their future may have gaps, and so may the last outputs", async () => {
  const panel = madeUp(10, 4, (random) =>
    Array.from({ length: 60 }, () => {
      const price = random.normal();
      return [100 - 10 * price + random.normal(), price];
    }));
  const past = mapped(
    panel.past,
    (x) => x.map(([y, price], t) => [t === 9 || t > 53 ? NaN : y, t % 20 ? price : NaN]),
  );
  const future = mapped(panel.truth, (x) => x.map(([, price], t) => t < 3 ? price : NaN));
  const options = { ...QUICK, seasons: [], exogenous: [1], future };
  const { predictions } = await forecastMany(past, options);
  const error = (id) =>
    mae(predictions[id].slice(0, 3), Series.from(panel.truth[id]).select([0]).slice(0, 3));
  assert.ok(meanOver(panel, error) < 1.5, `${meanOver(panel, error)}`);
  assert.ok(Math.abs(predictions.s0.data[3] - predictions.s0.data[2]) < 2, "the input holds");
});
