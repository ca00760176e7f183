/** `autoForecast` on rows with missing values. */
import assert from "node:assert/strict";
import {
  autoForecast,
  backtest,
  denoise,
  fromBytes,
  mase,
  Series,
  simulate,
} from "../../../mod.ts";
import { checkProblem } from "../../../src/forecasting/selection/problem.ts";
import { loadPolars, randomStream } from "../../../src/support/mod.ts";

const random = randomStream(2, "gaps");
const range = (count, from = 0) => Array.from({ length: count }, (_, at) => from + at);
const wave = (row) => 50 + 10 * Math.sin(2 * Math.PI * row / 12) + 4 * Math.cos(Math.PI * row / 3);
const noisy = range(400).map((row) => wave(row) + random.normal());
const without = (values, isGap) => values.map((value, at) => isGap(at) ? NaN : value);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const error = ({ data }, from) => mean(data.map((value, at) => Math.abs(value - wave(from + at))));
const forecast = (x, more) =>
  autoForecast(x, { steps: 12, nodes: 0, seed: 1, onProgress() {}, ...more });

Deno.test("gaps of every shape leave the forecast near the truth, and are never scored", async () => {
  const shapes = {
    "at random": () => random.next() < 0.3,
    "at the start": (row) => row < 100,
    "over a whole block": (row) => row > 250 && row < 350,
    "at the end": (row) => row >= 370,
    "before the last row": (row) => row >= 340 && row < 399,
  };
  for (const [name, isGap] of Object.entries(shapes)) {
    const x = without(noisy, isGap), count = x.filter(Number.isNaN).length;
    const { prediction, seasons, history, summary, skill, failures } = await forecast(x);
    assert.deepEqual([seasons, [...history.data], failures], [[12], x, []], name);
    // The noise is 1, and persistence errs by 7.
    assert.ok(error(prediction, 400) < 0.6, `${name}: ${error(prediction, 400)}`);
    assert.match(summary.join(" "), new RegExp(`${count} of the 400 values are missing`));
    for (const { mae, backtest: { truths } } of skill.rows) {
      assert.ok(mae > 0.65 && mae < 12, `${name}: ${mae}`);
      for (const { data, firstRow, steps } of truths) {
        assert.deepEqual([...data], x.slice(firstRow, firstRow + steps));
      }
    }
  }
});

Deno.test("after a gap at the end, a random walk's interval is as wide as its law says", async () => {
  let level = 1_000;
  const walk = range(500).map(() => level += random.normal());
  const candidates = ["persistence"];
  const { intervals } = await forecast([...walk, ...Array(15).fill(NaN)], { steps: 1, candidates });
  // 80% of a sum of 16 normal steps lie within ±1.28·√16.
  const ratio = (intervals[80].upper.data[0] - intervals[80].lower.data[0]) / (2 * 1.28 * 4);
  assert.ok(ratio > 0.7 && ratio < 1.5, `${ratio}`);
});

Deno.test("a model of complete rows takes gaps later, also from a file", async () => {
  const model = await fromBytes(await (await forecast(noisy.slice(0, 300))).model.toBytes());
  const gapped = without(noisy, (row) => row < 3 || row % 7 === 0 || row > 394);
  assert.ok(error(model.forecastFrom(gapped, 12), 400) < 0.8);
  const { scores } = await backtest(model, gapped, { steps: 12, onProgress() {} });
  assert.ok(scores.mae < 1.1, `${scores.mae}`);
  model.synchronize(gapped.slice(300).map((value) => Number.isNaN(value) ? null : value));
  assert.ok(error(model.forecast(12), 400) < 0.8);
  assert.throws(() => model.synchronize([Infinity]), /got Infinity at row 0/);
});

Deno.test("inputs and their future may have gaps, and so may one column of several", async () => {
  const input = range(262).map((row) => Math.floor(row / 5) % 3);
  const rows = range(250).map((row) => [
    row % 9 === 4 ? null : noisy[row] + 8 * input[row],
    row > 243 ? null : wave(row) + random.normal(),
    row % 25 === 2 ? null : input[row],
  ]);
  const future = input.slice(250).with(3, NaN);
  const { prediction, model, summary } = await forecast(rows, { exogenous: [2], future });
  const driven = prediction.column(0).map((value, step) => value - 8 * input[250 + step]);
  assert.ok(error({ data: driven }, 250) < 1, `${error({ data: driven }, 250)}`);
  assert.ok(error(prediction.select([1]), 250) < 1);
  assert.deepEqual(model.forecast(12, { exogenous: future }).data, prediction.data);
  assert.match(summary.join(" "), /28 in "x0", 6 in "x1", 10 in "x2".*1 of the future inputs/);
});

Deno.test("a column that begins late is fitted before it is backtested", () => {
  const { plan } = checkProblem(noisy.map((value, row) => [value, row < 370 ? NaN : value]), {});
  assert.ok(plan.blocks[0].from >= 380, `${plan.blocks[0].from}`);
});

Deno.test("a frame's nulls and skipped dates are gaps", async () => {
  const days = range(60).filter((day) => day !== 30);
  const cells = {
    date: days.map((day) => new Date(Date.UTC(2024, 0, 1 + day))),
    y: days.map((day) => day === 7 ? null : noisy[day]),
  };
  const { history } = checkProblem((await loadPolars()).DataFrame(cells), {});
  assert.deepEqual(
    [...history.data],
    without(noisy.slice(0, 60), (day) => day === 7 || day === 30),
  );
});

Deno.test("gaps make no season and hide none, nor an outlier or an exact repeat", async () => {
  const hourly = range(1_400).map((row) => 10 * Math.sin(Math.PI * row / 12) + random.normal());
  for (const isGap of [(row) => row % 168 >= 120, (row) => row > 400 && row < 960]) {
    assert.deepEqual(checkProblem(without(hourly, isGap), {}).seasons, [24]);
  }
  const spiked = without(noisy, (row) => row < 9 || row === 199 || row > 390).with(200, 900);
  assert.deepEqual(checkProblem(spiked, {}).outliers.map(({ row }) => row), [200]);

  const cycle = range(17).map(() => random.normal());
  const repeated = range(217).map((row) => cycle[row % 17]);
  const { prediction } = await forecast(without(repeated.slice(0, 205), (row) => row % 10 === 3));
  assert.ok(prediction.data.every((value, at) => Math.abs(value - repeated[205 + at]) < 1e-9));
});

Deno.test("a column with no values, or too few, is named", async () => {
  const columns = ["load", "dead"];
  const x = new Series(Float64Array.from(noisy.flatMap((value) => [value, NaN])), columns);
  await assert.rejects(forecast(x), /Column "dead" of x has no value/);
  await assert.rejects(forecast(without(noisy, (row) => row > 4)), /at least 8 values.*got 5/);
  const apart = noisy.map((value, row) => row < 200 ? [value, NaN] : [NaN, value]);
  await assert.rejects(forecast(apart), /"x0" has values in only 0 rows.*by itself/);
});

Deno.test("the model of denoise keeps the gaps that it reads, and filters through them", async () => {
  const x = simulate("lorenz", { dt: 0.02, steps: 260 });
  const { model } = await denoise(x.slice(0, 200), { seed: 1, onProgress() {} });
  x.data.fill(NaN, 3 * 250 + 1, 3 * 255);
  model.synchronize(x.slice(200));
  const loaded = await fromBytes(await model.toBytes());
  assert.deepEqual(loaded.forecast(5).data, model.forecastFrom(x, 5).data);
});

Deno.test("the scale of MASE leaves out the changes that a gap hides", () => {
  assert.equal(mase([13], [10], { history: [1, 2, NaN, 7, 9] }), 3 / 1.5);
});
