import assert from "node:assert/strict";
import {
  autoForecast,
  coverage,
  forecastMany,
  fromBytes,
  mae,
  Series,
  setWarningHandler,
  simulate,
} from "../../../mod.ts";
import { hasRunAway } from "../../../src/forecasting/selection/ensemble.ts";
import { noise, rows, wave } from "../../support/made_series.ts";

/** The result, with the warnings that it gave. */
async function forecast(x, options = {}) {
  const warnings = [];
  const before = setWarningHandler((text) => warnings.push(text));
  try {
    return { ...await autoForecast(x, { seed: 1, onProgress() {}, ...options }), warnings };
  } finally {
    setWarningHandler(before);
  }
}

const seasonal = (t) => 100 + 0.5 * t + 10 * wave(t, 12);
const noisy = (count, truth, seed = 1) => {
  const draw = noise(seed);
  return rows(count, (t) => truth(t) + draw());
};
const after = (start, count, truth) => rows(count, (t) => truth(start + t));

Deno.test("a trend and a season are continued, and the model is the forecast", async () => {
  const x = noisy(180, seasonal);
  const result = await forecast(x, { steps: 12 });
  assert.deepEqual([result.seasons, result.warnings], [[12], []]);
  assert.ok(mae(result.prediction, after(180, 12, seasonal)) < 0.8);
  assert.match(result.summary.join(" "), /season of 12 rows.*reservoirs.*best baseline/is);

  const loaded = await fromBytes(await result.model.toBytes());
  assert.deepEqual(loaded.forecast(12), result.prediction);
  assert.deepEqual(loaded.intervals(12), result.intervals);
  for (const model of [loaded, result.model]) model.synchronize(after(180, 5, seasonal));
  assert.deepEqual(loaded.forecast(30), result.model.forecast(30));
  assert.deepEqual((await forecast(x, { steps: 12, workers: 1 })).prediction, result.prediction);
});

Deno.test("intervals cover new rows as often as they say", async () => {
  const covered = { 80: 0, 95: 0 };
  const [series, origins] = [6, 20];
  for (let seed = 0; seed < series; seed++) {
    const x = Series.from(noisy(150 + 6 * origins, seasonal, seed));
    const { model } = await forecast(x.slice(0, 150), { steps: 6, nodes: 0 });
    for (let origin = 150; origin < x.steps; origin += 6) {
      const [intervals, truth] = [model.intervals(6), x.slice(origin, origin + 6)];
      for (const level of [80, 95]) {
        covered[level] += coverage(intervals[level], truth) / (series * origins);
      }
      model.synchronize(truth);
    }
  }
  assert.ok(covered[80] > 0.74 && covered[80] < 0.9, `${covered[80]}`);
  assert.ok(covered[95] > 0.91 && covered[95] < 0.995, `${covered[95]}`);
});

Deno.test("on pure noise the score is not flattered by the choice among many models", async () => {
  const { skill } = await forecast(noisy(400, () => 0), { steps: 5 });
  const { truths, scores } = skill.rows[0].backtest;
  const ofTheTrueMean = mae(
    truths.flatMap(({ data }) => [...data]),
    rows(5 * truths.length, () => 0),
  );
  assert.ok(scores.mae > 0.98 * ofTheTrueMean && scores.mae < 1.08 * ofTheTrueMean);
});

Deno.test("a chaotic rule is found, and runs free", async () => {
  const x = simulate("lorenz", { steps: 2300, seed: 1 });
  const { prediction, groups } = await forecast(x.slice(0, 2000), { steps: 200, trials: 4 });
  assert.ok(mae(prediction, x.slice(2000, 2200)) < 0.01);
  assert.deepEqual(groups.map(({ joint }) => joint), [true]);
  assert.match(groups[0].models[0].name, /free-running|Kalman filter/);
});

Deno.test("a filter that is nearly exact does not keep a sharper polynomial out", async () => {
  const candidates = ["denoising model", "polynomial"];
  const { groups, skill } = await forecast(simulate("lorenz"), { steps: 100, candidates });
  assert.match(groups[0].models[0].name, /polynomial/);
  assert.ok(skill.rows[0].nrmse[0] < 1e-14);
});

Deno.test("what was never negative stays so, unless the user lifts the bound", async () => {
  const x = rows(60, (t) => 120 - 2 * t + wave(t, 5.3));
  const held = await forecast(x, { steps: 12 });
  assert.ok(Math.min(...held.prediction.data, ...held.intervals[95].lower.data) >= 0);
  const free = await forecast(x, { steps: 12, bounds: [null, null] });
  assert.ok(free.prediction.data.at(-1) < -15);
});

Deno.test("one outlier is named, and changes neither the forecast nor the score much", async () => {
  const x = noisy(180, seasonal);
  const [clean, mended] = [await forecast(x), await forecast(x.with(70, 9000))];
  assert.match(mended.warnings[0], /value 9000 .* at row 70/);
  assert.deepEqual(mended.outliers.map(({ row, value }) => [row, value]), [[70, 9000]]);
  assert.ok(mae(mended.prediction, clean.prediction) < 0.3);
  const ratio = mended.skill.rows[0].nrmse[0] / clean.skill.rows[0].nrmse[0];
  assert.ok(Math.abs(ratio - 1) < 0.1, `${ratio}`);
  assert.deepEqual((await forecast(x.with(70, 9000), { outliers: "keep" })).outliers, []);
});

Deno.test("spikes that recur, and steps, are no outliers", async () => {
  for (const truth of [(t) => t % 30 === 7 ? 100 : 5, (t) => t < 90 ? 5 : 100]) {
    assert.deepEqual((await forecast(noisy(150, truth), { nodes: 0 })).outliers, []);
  }
});

Deno.test("a counter and a flag leave the signal as it is alone", async () => {
  const signal = noisy(180, seasonal);
  const x = Series.from(signal.map((value, t) => [value, t < 150 ? -1 : 7 * t, t < 175 ? 1 : 0]));
  const [together, alone] = [await forecast(x), await forecast(signal)];
  assert.ok(mae(together.prediction.column(0), alone.prediction.data) < 1e-12);
  const [own] = together.skill.rows[0].backtest.byColumn;
  assert.ok(Math.abs(own - alone.skill.rows[0].nrmse.at(-1)) < 1e-12);
});

Deno.test("a column that another leads is modelled with it", async () => {
  const leader = noisy(403, () => 0);
  const x = new Series(
    Float64Array.from(rows(400, (t) => [leader[t + 3], 2 * leader[t]]).flat()),
    ["early", "late"],
  );
  const { prediction } = await forecast(x, { steps: 3 });
  assert.ok(mae(prediction.column("late"), leader.slice(400).map((value) => 2 * value)) < 0.05);
});

Deno.test("known future inputs are used", async () => {
  const offer = noisy(210, () => 0, 2).map((value) => value > 0.5 ? 1 : 0);
  const truth = (t) => 50 + 20 * offer[t];
  const x = new Series(
    Float64Array.from(noisy(200, truth).flatMap((sales, t) => [sales, offer[t]])),
    ["sales", "offer"],
  );
  const options = { steps: 10, exogenous: ["offer"], future: offer.slice(200) };
  const { prediction } = await forecast(x, options);
  assert.deepEqual(prediction.columns, ["sales"]);
  assert.ok(mae(prediction, after(200, 10, truth)) < 0.7);
  await assert.rejects(forecast(x, { ...options, steps: 11 }), /too few: 11 steps .* got 10/);
});

Deno.test("constants, lines and eight rows", async () => {
  const constant = await forecast(rows(30, () => -7), { steps: 3 });
  assert.deepEqual([...constant.prediction.data], [-7, -7, -7]);
  assert.deepEqual(constant.intervals[95].upper.data, constant.prediction.data);
  const line = await forecast(rows(8, (t) => 3 * t), { steps: 2 });
  assert.ok(mae(line.prediction, [24, 27]) < 0.5, `${line.prediction.data}`);
  await assert.rejects(forecast(rows(7, (t) => t)), /at least 8 rows, got 7/);
});

Deno.test("autoForecast names its mistakes, and warns of what it could not test", async () => {
  const x = noisy(40, seasonal);
  const cases = [
    [{ seasons: [52] }, /season of 52 rows is longer than the data, which has 40/],
    [{ seasons: 12 }, /list of periods/],
    [{ horizon: 3 }, /"steps"/],
    [{ levels: [0.8, 120] }, /level/],
    [{ exogenous: [0], future: x }, /leaves nothing to forecast/],
    [{ signal: AbortSignal.abort() }, /abort/i],
  ];
  for (const [options, message] of cases) await assert.rejects(forecast(x, options), message);
  await assert.rejects(forecast(x.with(3, Infinity)), /Infinity at row 3/);
  const wide = rows(20, () => rows(500, Number));
  await assert.rejects(forecast(wide, { steps: 1e6 }), /1000000 × 2500 would take 20 GB/);
  const { warnings, prediction } = await forecast(x, { steps: 500 });
  assert.match(warnings.join(), /horizon of 500 steps is beyond the 12 that could be backtested/);
  assert.ok(prediction.data.every((value) => value > 0 && value < 1000));
});

Deno.test("a forecast has run away when it outpaces the data", () => {
  const history = Series.from(rows(100, (t) => wave(t, 10)));
  const runs = [[0.5, 2], [0.5, 9], [0.5, NaN]].map((each) =>
    new Series(Float64Array.from(each), 1)
  );
  assert.deepEqual(runs.map((run) => hasRunAway(run, history)), [false, true, true]);
});

Deno.test("a number of nodes that no reservoir can have is refused", async () => {
  const x = noisy(180, seasonal);
  await assert.rejects(forecast(x, { nodes: 20_000 }), /12000 features, got 20001/);
  await assert.rejects(forecast(x.slice(0, 30), { nodes: 20_000 }), /12000 features/);
  // These would fit alone, but not beside the delays.
  await assert.rejects(forecast(x, { nodes: 11_995 }), /12000 features, got 120\d\d/);
  await assert.rejects(forecastMany({ x }, { steps: 3, nodes: 20_000 }), /at most 5000, got 20000/);
});
