import assert from "node:assert/strict";
import {
  backtest,
  combine,
  denoise,
  fromBytes,
  loadDataset,
  persistence,
  Series,
  setWarningHandler,
  simulate,
} from "../../../mod.ts";
import { columnMoments } from "../../../src/series/mod.ts";
import { JUPYTER_DISPLAY, randomStream } from "../../../src/support/mod.ts";

const lorenz = simulate("lorenz", { steps: 1300, seed: 2 });
const truth = lorenz.slice(0, 1000), { deviation } = columnMoments([truth]);

/** `x` with noise of `level` deviations, and a share of its cells missing. */
function measured(x, level, missing = 0) {
  const random = randomStream(1, "noise");
  const data = x.data.map((value, at) =>
    random.next() < missing ? NaN : value + level * deviation[at % x.dims] * random.normal()
  );
  return new Series(data, x.columns);
}

/** The root mean square of `a` − `b` in deviations, over the cells that `counts`. */
function distance(a, b, counts = () => true) {
  const squares = a.data.map((value, at) => ((value - b.data[at]) / deviation[at % a.dims]) ** 2)
    .filter((_, at) => counts(at));
  return Math.sqrt(squares.reduce((sum, square) => sum + square) / squares.length);
}

async function withWarnings(x) {
  const warnings = [], previous = setWarningHandler((message) => warnings.push(message));
  try {
    return { ...await denoise(x, { seed: 1 }), warnings };
  } finally {
    setWarningHandler(previous);
  }
}

const noisy = measured(truth, 0.05, 0.1);
noisy.data.fill(NaN, 3 * 500, 3 * 510);
const given = noisy.slice(), reports = [];
const result = await denoise(noisy, { seed: 1, onProgress: (report) => reports.push(report) });

Deno.test("most of the noise goes, and missing cells and rows are filled as well", () => {
  assert.ok(result.foundRule);
  assert.ok(distance(result.rows, truth) < 0.25 * 0.05);
  assert.ok(distance(result.rows, truth, (at) => Number.isNaN(noisy.data[at])) < 0.3 * 0.05);
  assert.deepEqual(result.rows.columns, truth.columns);
  assert.deepEqual(noisy.data, given.data);
});

Deno.test("the noise and the spread are the true ones, in the columns' units", () => {
  result.noise.forEach((noise, at) => assert.ok(Math.abs(noise / deviation[at] - 0.05) < 0.005));
  const within = truth.data
    .filter((value, at) => Math.abs(value - result.rows.data[at]) < 2 * result.spread.data[at]);
  const share = within.length / truth.data.length;
  assert.ok(share > 0.8 && share < 0.995, `${share} of the truth is within two spreads`);
});

Deno.test("the model filters noisy rows with gaps before it forecasts", () => {
  // Chaos magnifies the error of some starts far more than that of others.
  const errors = [1120, 1160, 1200, 1240, 1280].map((end) => {
    const history = measured(lorenz.slice(1000, end), 0.05, 0.1);
    history.data.fill(NaN, -3);
    return distance(result.model.forecastFrom(history, 20), lorenz.slice(end, end + 20));
  });
  assert.ok(errors.sort((a, b) => a - b)[2] < 0.05, `${errors}`);
  assert.ok(distance(result.model.forecast(20), lorenz.slice(1000, 1020)) < 0.05);
  assert.equal(result.model.forecastFrom(lorenz.slice(0, 1), 2).steps, 2);
  assert.throws(() => result.model.forecastFrom([1, 2, 3], 2), /must have 3 columns, got 1/);
  assert.throws(() => result.model.forecastFrom([[NaN, NaN, NaN]], 2), /has no value/);
});

Deno.test("the model is saved, combined and backtested like any other", async () => {
  const loaded = await fromBytes(await result.model.toBytes());
  assert.deepEqual(loaded.forecast(30), result.model.forecast(30));
  assert.deepEqual(loaded.forecastFrom(noisy, 30), result.model.forecastFrom(noisy, 30));
  const both = combine([loaded, persistence()], { history: truth });
  const expected = (loaded.forecastFrom(truth, 1).data[0] + truth.row(-1)[0]) / 2;
  assert.ok(Math.abs(both.forecast(1).data[0] - expected) < 1e-12);
  const { scores } = await backtest(loaded, lorenz.slice(1000), { steps: 10, starts: 3 });
  assert.ok(scores.rmse < 0.5);
});

Deno.test("one column is cleaned through its delays", async () => {
  const x = truth.slice(0, 700).select(["x"]);
  const { rows, summary, model } = await denoise(measured(x, 0.05), { seed: 1 });
  assert.ok(distance(rows, x) < 0.45 * 0.05);
  assert.match(summary[0], /\d earlier rows/);
  assert.ok(model.forecastFrom(x.slice(0, 2), 3).data.every(Number.isFinite));
});

Deno.test("deep in a long gap the spread is that of the column, and the rest is unharmed", async () => {
  const x = measured(truth, 0.05);
  x.data.fill(NaN, 0, 3 * 100 + 1).fill(NaN, 3 * 400, 3 * 800);
  const { rows, spread } = await denoise(x, { seed: 1 });
  assert.ok(distance(rows, truth, (at) => !Number.isNaN(x.data[at])) < 0.3 * 0.05);
  for (const row of [10, 750]) assert.ok(Math.abs(spread.row(row)[0] / deviation[0] - 1) < 0.3);
});

Deno.test("a column that the rule does not explain is kept, and a constant one is no obstacle", async () => {
  const random = randomStream(1, "white"), part = truth.slice(0, 400);
  const rows = measured(part, 0.05).toArray().map((row) => [...row, random.normal(), 7]);
  const x = new Series(Float64Array.from(rows.flat()), [...part.columns, "white", "seven"]);
  const cleaned = await denoise(x, { seed: 1 });
  assert.ok(distance(cleaned.rows.select(part.columns), part) < 0.5 * 0.05);
  assert.deepEqual(cleaned.rows.select(["white", "seven"]), x.select(["white", "seven"]));
  assert.match(cleaned.summary[1], /does not explain "white"/);
});

Deno.test("a hundred rows are enough, and clean ones stay clean", async () => {
  const x = truth.slice(0, 100);
  const clean = await denoise(x, { seed: 1 });
  assert.ok(distance(clean.rows, x) < 1e-4);
  assert.ok(distance(clean.model.forecast(10), truth.slice(100, 110)) < 0.01);
  const rough = await denoise(measured(x, 0.05), { seed: 1 });
  assert.ok(distance(rough.rows, x) < 0.6 * 0.05);
  assert.deepEqual((await denoise(measured(x, 0.05), { seed: 1 })).rows, rough.rows);
});

Deno.test("rows that follow no rule are kept, with their times, and a warning says so", async () => {
  const random = randomStream(1, "walk");
  let place = 0;
  const white = Series.from(Array.from({ length: 200 }, () => random.normal()));
  const walk = Series.from(Array.from({ length: 200 }, () => place += random.normal()));
  for (const x of [white, walk, await loadDataset("sunspots")]) {
    const { rows, foundRule, noise, warnings } = await withWarnings(x);
    assert.deepEqual([foundRule, noise, rows.data, rows.time], [false, [0], x.data, x.time]);
    assert.match(warnings.join(), /follow no rule/);
  }
  // Between its neighbours, a random walk is their mean, ± √½ of a step.
  walk.data[100] = NaN;
  const { rows, spread } = await withWarnings(walk);
  assert.ok(Math.abs(rows.data[100] - (walk.data[99] + walk.data[101]) / 2) < 0.4);
  assert.ok(Math.abs(spread.data[100] - Math.SQRT1_2) < 0.15);
});

Deno.test("an exact linear rule fills its gap, without a warning", async () => {
  const sine = Array.from({ length: 200 }, (_, row) => Math.sin(row / 5));
  const { rows, foundRule, warnings } = await withWarnings(sine.with(90, NaN));
  assert.deepEqual([foundRule, warnings], [true, []]);
  assert.ok(Math.abs(rows.data[90] - sine[90]) < 1e-6);
});

Deno.test("it reports progress, stops at a signal, and shows as a table", async () => {
  assert.ok(reports.length > 10 && reports.every(({ done, total }) => done <= total));
  const stop = new AbortController();
  const onProgress = ({ done }) => done === 2 && stop.abort();
  await assert.rejects(denoise(noisy, { signal: stop.signal, onProgress }), { name: "AbortError" });
  assert.match(result[JUPYTER_DISPLAY]()["text/html"], /typical spread.*missing values/);
});

Deno.test("bad input is refused by its cause", async () => {
  const refused = (x, message, options) =>
    assert.rejects(denoise(x, options), { name: "CisternError", message });
  await refused(new Series(new Float64Array(21 * 50), 21), /21 columns is too wide.*at most 20/);
  await refused(truth.slice(0, 10), /at least 20 values in each column, got 10 in "x"/);
  await refused(truth.toArray().map(([x]) => [x, NaN]), /got 0 in/);
  await refused(truth.toArray().with(7, [0, Infinity, 0]), /Infinity in row 7/);
  await refused(truth, /sede/, { sede: 1 });
});
