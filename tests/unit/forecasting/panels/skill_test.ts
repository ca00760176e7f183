import assert from "node:assert/strict";
import { coverage, fitExponentialSmoothing, forecastMany, mae, Series } from "../../../../mod.ts";
import { improveReadout } from "../../../../src/forecasting/methods/shared/readouts.ts";
import { Pacer, randomStream } from "../../../../src/support/mod.ts";
import { growing, madeUp, meanMase, meanOver } from "./support.ts";

const run = ({ past }, steps, options = {}) =>
  forecastMany(past, { steps, seed: 1, workers: 1, ...options });
const smoothed = ({ past }, steps, season) => (id) =>
  fitExponentialSmoothing(past[id], { season }).forecastFrom(past[id], steps);

Deno.test("growth with a multiplying season: it beats smoothing, and its intervals hold their share", async () => {
  const panel = madeUp(400, 8, growing);
  const { predictions, intervals, model } = await run(panel, 8);
  assert.deepEqual(model.seasons, [4]);
  assert.ok(
    meanMase(panel, (id) => predictions[id]) < 0.85 * meanMase(panel, smoothed(panel, 8, 4)),
  );
  for (const [level, slack] of [[80, 6], [95, 3]]) {
    const share = 100 * meanOver(panel, (id) => coverage(intervals[id][level], panel.truth[id]));
    assert.ok(Math.abs(share - level) < slack, `${share} at ${level}`);
  }
});

Deno.test("on random walks it finds no skill that is not there, and loses little", async () => {
  const panel = madeUp(150, 6, (random) => {
    let level = 0;
    return Array.from({ length: 50 }, () => level += random.normal());
  });
  const { predictions, skill, model } = await run(panel, 6);
  assert.deepEqual(model.seasons, []);
  const best = meanMase(panel, (id) => Array(6).fill(panel.past[id].at(-1)));
  assert.ok(meanMase(panel, (id) => predictions[id]) < 1.05 * best);
  assert.ok(skill[0].mase > 0.97 * skill.find(({ name }) => name === "persistence").mase);
});

Deno.test("the reservoir learns a nonlinear rule that the series share, and the skill says so", async () => {
  const panel = madeUp(100, 1, (random) => {
    let x = 0.1 + 0.8 * random.next();
    return Array.from({ length: 60 }, () => (x = 3.9 * x * (1 - x)) - 0.5);
  });
  const [full, linear] = [
    await run(panel, 1, { seasons: [] }),
    await run(panel, 1, { seasons: [], nodes: 0 }),
  ];
  const [own, without] = [full, linear].map((each) =>
    meanMase(panel, (id) => each.predictions[id])
  );
  assert.ok(own < 0.7 * without, `${own} against ${without}`);
  assert.ok(full.skill[0].mase < 0.7 * full.skill[1].mase);
  assert.ok(Math.abs(full.skill[1].mase / linear.skill[0].mase - 1) < 1e-6);
});

Deno.test("where smoothing is the true model, the backtest gives it the weight", async () => {
  const panel = madeUp(60, 12, (random) => {
    const slope = 3 * random.next();
    return Array.from(
      { length: 90 },
      (_, t) => 20 + slope * t + 15 * Math.sin(t * Math.PI / 6) + random.normal(),
    );
  });
  const { predictions, model } = await run(panel, 12, { seasons: [12] });
  assert.ok(model.weights["exponential smoothing"] > 0.5);
  assert.ok(
    meanMase(panel, (id) => predictions[id]) < 1.15 * meanMase(panel, smoothed(panel, 12, 12)),
  );
});

Deno.test("the backtest sees nothing of the rows that it withholds", async () => {
  // The last rows of every series triple, which only a model that had seen them could foresee.
  const panel = madeUp(
    300,
    1,
    (random) => Array.from({ length: 25 }, (_, row) => (row < 20 ? 100 : 300) + random.normal()),
  );
  const { skill } = await run(panel, 4, { seasons: [] });
  for (const { smape } of skill) assert.ok(Math.abs(smape - 100) < 1, `${smape}`);
});

Deno.test("given the day, it finds the week", async () => {
  const panel = madeUp(
    8,
    24,
    (random) =>
      Array.from(
        { length: 700 },
        (_, t) => (t % 168 < 120 ? 10 : 6) * (2 + Math.sin(t * Math.PI / 12)) + random.normal() / 2,
      ),
  );
  const { model, predictions } = await run(panel, 24, { seasons: [24], nodes: 30 });
  assert.deepEqual(model.seasons, [24, 168]);
  assert.ok(meanOver(panel, (id) => mae(predictions[id], panel.truth[id])) < 0.6);
});

Deno.test("exogenous columns are used, however their future is given", async () => {
  const panel = madeUp(20, 6, (random) => {
    const effect = 5 + 10 * random.next();
    return Series.from(Array.from({ length: 50 }, () => {
      const price = random.normal();
      return [100 - effect * price + random.normal(), price];
    }));
  });
  const each = (make) => Object.fromEntries(Object.keys(panel.past).map((id) => [id, make(id)]));
  const future = each((id) => panel.truth[id].select(["x1"]));
  const { predictions, model } = await run(panel, 6, { exogenous: ["x1"], future });
  assert.deepEqual(predictions.s0.columns, ["x0"]);
  // The noise alone has a mean absolute size of 0.8.
  assert.ok(meanOver(panel, (id) => mae(predictions[id], panel.truth[id].column(0))) < 1);
  assert.deepEqual(model.forecastFrom(panel.past.s3, 6, { exogenous: future.s3 }), predictions.s3);

  const past = each((
    id,
  ) => [...panel.past[id].toArray(), ...future[id].toArray().map(([price]) => [NaN, price])]);
  assert.deepEqual((await run({ past }, 6, { exogenous: [1] })).predictions, predictions);
  assert.deepEqual((await run(panel, 6, { exogenous: future })).predictions, predictions);
  await assert.rejects(
    run(panel, 7, { exogenous: ["x1"], future }),
    /needs 7 future rows of "x1", got 6/,
  );
});

Deno.test("repeated passes bring each step's readout to the median of its targets", async () => {
  const random = randomStream(1, "targets");
  // The medians are ln 2 and 3·ln 2, where least squares would give 1 and 3.
  const draw = (size) => -size * Math.log(random.next());
  const rows = Float32Array.from(Array.from({ length: 4000 }, () => [1, draw(1), draw(3)]).flat());
  const examples = [{ rows, weights: new Float32Array(4000).fill(1) }];
  const problem = { examples, width: 1, features: 1, horizon: 2, threads: 1, pacer: new Pacer() };
  let readout = null;
  for (let pass = 0; pass < 8; pass++) [readout] = await improveReadout(problem, readout, [1e-6]);
  [1, 3].forEach((size, step) => {
    assert.ok(Math.abs(readout.weights[step] / size - Math.LN2) < 0.12, `${readout.weights}`);
  });
});
