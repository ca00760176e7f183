import assert from "node:assert/strict";
import {
  autoForecast,
  calibrate,
  fromBytes,
  load,
  NVAR,
  persistence,
  Series,
} from "../../../mod.ts";
import { noise, rows, wave } from "../../support/made_series.ts";
import { near } from "../../support/matrices.ts";

const quiet = { onProgress() {} };

/** An autoregression with intervals, which has read all of `values`. */
async function fitted(values, options = {}, steps = 4) {
  const x = Series.from(values), model = new NVAR({ delays: 2, ridge: 1e-6, ...options });
  await model.train(x.slice(0, 500), quiet);
  model.synchronize(x.slice(500));
  return calibrate(model, x.slice(480), { steps, starts: 600, ...quiet });
}

const widths = (model, steps = 4, options = {}, level = 80) => {
  const { lower, upper } = model.intervals(steps, options)[level];
  return upper.data.map((value, at) => value - lower.data[at]);
};

/** The shares of `later` below and above the one-step interval, as a copy of the model reads on. */
function tails(model, later, level = 80) {
  const copy = model.clone(), shares = [0, 0];
  for (const value of later) {
    const { lower, upper } = copy.intervals(1)[level];
    shares[0] += (value < lower.data[0]) / later.length;
    shares[1] += (value > upper.data[0]) / later.length;
    copy.synchronize([value]);
  }
  return shares;
}

const draw = noise(1);
const calm = await fitted(rows(2000, draw));
const loud = rows(300, () => 4 * draw());

Deno.test("each tail of skewed errors holds its tenth, and the intervals are nested", async () => {
  const skewed = () => Math.exp(draw() / 2) - 3;
  const model = await fitted(rows(3000, skewed));
  for (const share of tails(model, rows(1500, skewed))) near(share, 0.1, 0.04);
  const levels = [5, 20, 50, 80, 95, 99.9], bands = model.intervals(4, { levels });
  const ends = [
    ...levels.toReversed().map((level) => bands[level].lower),
    model.forecast(4),
    ...levels.map((level) => bands[level].upper),
  ].map(({ data }) => data[3]);
  assert.deepEqual(ends.toSorted((a, b) => a - b), ends);
});

Deno.test("the width follows the errors up and down, but not one wild value", () => {
  const [model, [before]] = [calm.clone(), widths(calm)];
  near(before, 2 * 1.2816, 0.4);
  model.synchronize(loud);
  near(widths(model)[0] / before, 3.6, 0.8);
  const [below, above] = tails(model, rows(400, () => 4 * draw()));
  near(below + above, 0.2, 0.08);
  model.synchronize(rows(300, () => draw() / 4));
  assert.ok(widths(model)[0] < 0.55 * before);
  const struck = calm.clone();
  struck.synchronize([1e6, ...rows(5, draw)]);
  assert.ok(widths(struck)[0] < 1.3 * before);
});

Deno.test("the first width suits the latest rows", async () => {
  const model = await fitted([...rows(1900, draw), ...rows(150, () => 3 * draw())]);
  near(widths(model)[0], 3 * 2 * 1.2816, 1.5);
});

Deno.test("every way of reading rows, and every copy, keeps the same width", async () => {
  const whole = calm.clone();
  whole.synchronize(loud);
  const expected = widths(whole);
  const [single, run] = [calm.clone(), calm.clone()];
  for (const value of loud) single.synchronize([value]);
  run.run(loud);
  const restored = calm.clone();
  restored.restore(structuredClone(whole.checkpoint()));
  for (
    const copy of [single, run, restored, whole.clone(), await fromBytes(await whole.toBytes())]
  ) {
    assert.deepEqual(widths(copy), expected);
  }
  assert.deepEqual(widths(calm, 4, { state: whole.checkpoint() }), expected);
  const learner = calm.clone();
  learner.learn(loud);
  near(widths(learner)[0] / expected[0], 1, 0.05);
  const predicted = calm.clone();
  predicted.predict(loud, { syncSteps: loud.length - 1, steps: 1 });
  near(widths(predicted, 1)[0], expected[1], 1e-9);
});

Deno.test("reset forgets the errors, and intervalsFrom measures those of its own rows", () => {
  const model = calm.clone(), rested = calm.clone();
  model.synchronize(loud);
  model.reset();
  rested.reset();
  assert.deepEqual(widths(model), widths(rested));
  model.synchronize(loud);
  assert.deepEqual(calm.intervalsFrom(loud, 4), model.intervals(4));
  assert.ok(widths(model)[0] > 2.5 * widths(calm)[0]);
});

Deno.test("a missing value is no error, and a gap at the end widens as further steps do", async () => {
  // Errors below 0 are not taken to grow with the level.
  let level = -1000;
  const walk = await fitted(rows(1500, () => level += draw()), {}, 12);
  const [ahead, model] = [widths(walk, 12), walk.clone()];
  model.synchronize(Array(8).fill(NaN));
  widths(model).forEach((width, step) => near(width, ahead[8 + step], 1e-9));
  model.synchronize([level + 5]);
  near(widths(model)[0], ahead[0], 1e-9);
});

Deno.test("a column's intervals owe nothing to another, nor to an offset", async () => {
  const own = rows(1200, draw);
  const beside = async (other, offset = 0) => {
    const x = Series.from(own.map((value, row) => [offset + value, other(row)]));
    const persists = (history, steps) => Array(steps).fill(history.slice(-1).toArray()[0]);
    return widths(await calibrate(persists, x, { steps: 1, ...quiet }), 1)[0];
  };
  const alone = await beside(draw);
  assert.equal(await beside((row) => row % 97 ? 0 : 1e6), alone);
  near(await beside(draw, 1e9) / alone, 1, 1e-5);
});

Deno.test("a change in a known input is no error", async () => {
  const made = (count, swing, size) =>
    rows(count, () => swing * draw()).map((input) => [5 * input + size * draw(), input]);
  const model = await fitted(made(1200, 1, 1), { exogenous: [1], transform: [{ regression: 0 }] });
  const width = () => widths(model, 1, { exogenous: [[0]] })[0], before = width();
  model.synchronize(made(200, 3, 1));
  near(width() / before, 1, 0.25);
  model.synchronize(made(200, 1, 3));
  near(width() / before, 2.8, 0.7);
});

Deno.test("the width follows the season of the noise", async () => {
  const size = (row) => 2 + 1.5 * wave(row, 12);
  const model = await fitted(rows(3005, (row) => size(row) * draw()), { seasons: [12] }, 12);
  const ratios = widths(model, 12).map((width, step) => width / (2 * 1.2816 * size(3005 + step)));
  for (const ratio of ratios) near(ratio, 1, 0.35);
});

Deno.test("the intervals of a series that reverts level off", async () => {
  let level = 0;
  const model = await fitted(rows(1500, () => level = 0.6 * level + draw()), {}, 6);
  model.setConsoleLogger("error");
  near(widths(model, 5000)[4999], 2 * 1.2816 / 0.8, 0.7);
});

Deno.test("a nearest neighbour, which knows its own rows by heart, is not taken to be calm", async () => {
  const options = { steps: 1, candidates: ["nearest neighbour"], seed: 1, ...quiet };
  const { model } = await autoForecast(rows(500, draw), options);
  near(widths(model, 1)[0], 2 * 1.2816 * Math.SQRT2, 1);
  model.synchronize(rows(200, draw));
  near(widths(model, 1)[0], 2 * 1.2816 * Math.SQRT2, 1);
});

Deno.test("a slump that is long over does not set the width", async () => {
  const x = rows(200, (row) => draw() - (row >= 60 && row < 75 ? 200 : 0));
  const starts = rows(139, (at) => 50 + at);
  const model = await calibrate(persistence(), x, { steps: 12, starts, ...quiet });
  assert.ok(widths(model, 12)[11] < 2 * 2 * 1.2816 * Math.SQRT2);
});

Deno.test("stored intervals go on adapting as they did", async () => {
  const folder = new URL("../../fixtures/snapshots/intervals/", import.meta.url);
  const { later, exogenous, ends } = JSON.parse(
    await Deno.readTextFile(new URL("expected.json", folder)),
  );
  const model = await load(new URL("model.safetensors", folder));
  model.synchronize(later);
  const { lower, upper } = model.intervals(3, { exogenous })[80];
  [...lower.data, ...upper.data].forEach((end, at) => near(end, ends[at], 1e-9));
  assert.match(new TextDecoder().decode(await model.toBytes()), /"format_version":"3"/);
});
