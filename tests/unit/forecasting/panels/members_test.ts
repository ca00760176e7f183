import assert from "node:assert/strict";
import { forecastMany, fromBytes, mae } from "../../../../mod.ts";
import { continueChanges, fitBurg } from "../../../../src/forecasting/methods/shared/burg.ts";
import { withoutLevelShifts } from "../../../../src/forecasting/methods/shared/level_shifts.ts";
import { randomStream } from "../../../../src/support/mod.ts";
import { madeUp, mapped, meanOver, rows } from "./support.ts";

const QUICK = { seed: 1, nodes: 10, workers: 1, onProgress() {} };
const week = (row) => 1 + 0.2 * Math.sin(row * 2 * Math.PI / 7);

Deno.test("Burg's method recovers an autoregression, and continues it", () => {
  const random = randomStream(1, "test"), changes = new Float64Array(5000);
  for (let row = 3; row < changes.length; row++) {
    changes[row] = 0.5 * changes[row - 1] - 0.3 * changes[row - 3] + random.normal();
  }
  const weights = fitBurg(changes, changes.map(() => 1), 4);
  [0.5, 0, -0.3, 0].forEach((weight, lag) => assert.ok(Math.abs(weights[lag] - weight) < 0.04));
  const continued = continueChanges(Float64Array.of(0, 4, 12), Float64Array.of(0.5, 0.25), 2);
  assert.deepEqual([...continued], [17, 21.5]);
});

Deno.test("a series unlike the rest of its panel gets weights of its own", async () => {
  const panel = madeUp(20, 10, (random) => {
    let level = 100;
    return rows(130, () => level += random.normal());
  });
  const wave = rows(130, (row) => 100 + 10 * Math.sin(row * 0.57) + 0.1 * Math.sin(row * row));
  const past = { ...panel.past, wave: wave.slice(0, -10) };
  const { predictions } = await forecastMany(past, { ...QUICK, steps: 10, seasons: [] });
  assert.ok(mae(predictions.wave, wave.slice(-10)) < 0.5);
});

Deno.test("a few series are enough for a baseline that is clearly the best to take over", async () => {
  // Each place in the season is a random walk, so nothing can beat the seasonal naive forecast.
  const panel = madeUp(6, 1, (random) => {
    const places = rows(12, () => 100 + 20 * random.normal());
    return rows(97, (row) => places[row % 12] += 3 * random.normal());
  });
  const { skill } = await forecastMany(panel.past, { ...QUICK, steps: 6, seasons: [12] });
  assert.ok(skill[0].mase < 1.1 * skill.find(({ name }) => name === "seasonal naive").mase);
});

Deno.test("after a level shift or a slump, the errors are near the noise", async () => {
  const shocks = [(row) => row < 136 ? 1 : 0.5, (row) => row >= 100 && row < 120 ? 0.15 : 1];
  for (const shock of shocks) {
    const noisy = (random) =>
      rows(154, (row) => 100 * week(row) * shock(row) * (1 + 0.03 * random.normal()));
    const panel = madeUp(8, 14, noisy);
    const { predictions } = await forecastMany(panel.past, { ...QUICK, steps: 14, seasons: [7] });
    // The noise alone has a mean absolute size of 2.4% of the level.
    const error = meanOver(panel, (id) => mae(predictions[id], panel.truth[id])) / shock(150);
    assert.ok(error < 3.3, `${error}`);
  }
});

Deno.test("a spike, a yearly closure, intermittent sales and a steep rise are no level shifts", () => {
  const random = randomStream(1, "test"), noisy = () => 100 + random.normal();
  const series = [
    rows(80, (row) => row === 50 || row === 79 ? 300 : noisy()),
    rows(120, (row) => row % 52 >= 30 && row % 52 < 34 ? 20 : noisy()),
    rows(80, (row) => row % 20 < 16 ? 1 + random.below(3) : 0),
  ].map((values) => Float64Array.from(values));
  for (const values of series) assert.equal(withoutLevelShifts(values, [52.18]), values);
  // In logarithms, a season that adds is far larger in the first rows than in the last.
  const rising = Float64Array.from(
    rows(78, (row) => noisy() - 80 + 2 * row + 15 * Math.sin(row * Math.PI / 6)),
  );
  assert.equal(withoutLevelShifts(rising, [12]), rising);
});

Deno.test("short series learn together a lagged effect, a dip and a bend", async () => {
  const panel = madeUp(30, 4, (random) => {
    const level = Math.exp(3 + 2 * random.next()), offers = rows(24, () => +(random.next() < 0.15));
    return offers.map((offer, row) => {
      const heat = random.normal();
      const effect = 0.5 * (offers[row - 2] ?? 0) - 0.3 * (offers[row - 3] ?? 0) + 0.15 * heat ** 2;
      return [level * Math.exp(effect + 0.03 * random.normal()), offer, heat];
    });
  });
  const future = mapped(panel.truth, (x) => x.map((row) => row.slice(1)));
  const options = { ...QUICK, steps: 4, seasons: [], exogenous: [1, 2], future };
  const { predictions, model } = await forecastMany(panel.past, options);
  const error = meanOver(
    panel,
    (id) => mae(predictions[id].data.map(Math.log), panel.truth[id].map(([y]) => Math.log(y))),
  );
  // The noise alone has a mean absolute size of 0.024, and the effects one of 0.2.
  assert.ok(error < 0.04, `${error}`);
  const loaded = await fromBytes(await model.toBytes());
  assert.deepEqual(loaded.forecastFrom(panel.past.s0, 4, { exogenous: future.s0 }), predictions.s0);
});
