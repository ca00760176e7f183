import assert from "node:assert/strict";
import {
  calibrate,
  combine,
  DivergenceError,
  ESN,
  fitTheta,
  forecastMany,
  fromBytes,
  NVAR,
  persistence,
  Series,
  simulate,
} from "../../../mod.ts";
import { mean } from "../../../src/numerics/mod.ts";
import { noise, rows, wave } from "../../support/made_series.ts";
import { withWarnings } from "../../support/warnings.ts";
import { LATER_RECIPES, RECIPES, zoo } from "../../support/zoo.ts";

const spread = (values, middle = mean(values)) =>
  Math.sqrt(mean(values.map((value) => (value - middle) ** 2)));
const within = (value, least, most) =>
  assert.ok(value >= least && value <= most, `${value} is not from ${least} to ${most}`);
const draw = (model, steps, count = 500) =>
  rows(count, (seed) => model.sample(steps, { seed }).data);

function assertCoverage(samples, intervals) {
  for (const [level, { lower, upper }] of Object.entries(intervals)) {
    lower.data.forEach((least, step) => {
      const inside = samples.filter((each) =>
        each[step] >= least && each[step] <= upper.data[step]
      );
      within(100 * inside.length / samples.length, Number(level) - 7, Number(level) + 7);
    });
  }
}

const lorenz = simulate("lorenz", { dt: 0.05, steps: 3_000 });
const members = [];
for (const seed of [1, 2, 3, 4]) {
  members.push(new ESN({ nodes: 100, seed }));
  await members.at(-1).train(lorenz.slice(0, 2_000), { workers: 1 });
}

function assertOnAttractor(run) {
  const pace = (x, z = x.column(2)) => spread(z.slice(1).map((value, row) => value - z[row]));
  within(spread(run.column(0)) / spread(lorenz.column(0)), 0.93, 1.07);
  within(pace(run) / pace(lorenz), 0.9, 1.1);
}

Deno.test("a sample of a chaotic ensemble stays on the attractor, which its mean leaves", async () => {
  const ensemble = combine(members);
  assert.ok(spread(ensemble.forecast(2_000).column(0)) < 0.7 * spread(lorenz.column(0)));
  const calibrated = await calibrate(ensemble, lorenz.slice(1_800), { steps: 200, starts: 10 });
  for (const model of [members[0], ensemble, calibrated]) {
    const [one, other] = [1, 2].map((seed) => model.sample(2_000, { seed }));
    [one, other].forEach(assertOnAttractor);
    assert.ok(spread(one.data.map((value, at) => value - other.data[at])) > 5);
    assert.ok(Math.abs(one.data[0] - lorenz.row(2_000)[0]) < 0.1);
  }
});

Deno.test("a member that diverges gives way to another", () => {
  const exploding = members[1].withReadout(
    members[1].readout.map((row) => row.map((weight) => 1e4 * weight)),
  );
  const model = combine([members[0], exploding], { weights: [1, 9] });
  assert.throws(() => model.forecast(1_000), DivergenceError);
  assertOnAttractor(model.sample(1_000, { seed: 1 }));
  assert.throws(() => exploding.sample(1_000, { seed: 1 }), DivergenceError);
});

Deno.test("samples of an autoregression have its intervals, its roughness and its long-run spread", async () => {
  for (const memory of [0.9, -0.6]) {
    const normal = noise(1);
    let level = 0;
    const x = Series.from(rows(4_000, () => level = memory * level + normal()));
    const fitted = new NVAR({ delays: 1, polynomial: 1, ridge: 1e-6 });
    await fitted.train(x.slice(0, 2_000));
    const model = await calibrate(fitted, x.slice(2_000), { steps: 10, starts: 1_000 });
    const samples = draw(model, 10);
    assertCoverage(samples, model.intervals(10, { levels: [50, 80, 95] }));
    within(spread(samples.map((each) => each[7] - memory * each[6])), 0.85, 1.2);
    within(spread(model.sample(2_000, { seed: 1 }).data) / spread(x.data), 0.85, 1.2);
    const loaded = await fromBytes(await model.toBytes());
    assert.deepEqual(loaded.sample(10, { seed: 3 }).data, samples[3]);
    assert.match((await withWarnings(() => fitted.sample(5)))[1], /only a forecast.*calibrate/);
  }
});

Deno.test("a baseline samples its own one-step errors", () => {
  const model = persistence();
  model.synchronize(rows(100, (row) => 2 * (row % 2)));
  const samples = draw(model, 9);
  // Steps of size 2 make a random walk whose spread after 9 of them is 6.
  within(spread(samples.map((each) => each[8])), 5.4, 6.6);
  const normal = noise(2), theta = fitTheta(rows(60, (row) => 20 + row + normal()));
  within(spread(draw(theta, 1, 100).map(([first]) => first)), 0.7, 2);
});

Deno.test("samples of the shared model agree with its intervals", async () => {
  const normal = noise(3), made = () => rows(60, (row) => 50 + 9 * wave(row, 6) + 2 * normal());
  const panel = Object.fromEntries(rows(12, (at) => [`s${at}`, made()]));
  const { model } = await forecastMany(panel, { steps: 4, seed: 1, workers: 1, onProgress() {} });
  model.synchronize(made());
  assertCoverage(draw(model, 4, 300), model.intervals(4));
});

Deno.test("every kind of model samples, by its seed, with its forecast's shape and no change", async () => {
  const specimens = await zoo({ ...RECIPES, ...LATER_RECIPES });
  for (const { name, model, exogenous, canForecast } of specimens) {
    if (!canForecast) continue;
    const before = model.checkpoint(), forecast = model.forecast(5, { exogenous });
    const sample = () => model.sample(5, { seed: 1, exogenous });
    const [[first, again]] = await withWarnings(() => [sample(), sample()]);
    assert.deepEqual(
      [first.columns, first.time, first.steps],
      [forecast.columns, forecast.time, 5],
      name,
    );
    assert.ok(first.data.every(Number.isFinite), name);
    assert.deepEqual(first.data, again.data, name);
    assert.deepEqual(model.checkpoint(), before, name);
  }
  assert.throws(() => members[0].sample(5, { seed: -1 }), /seed must be/);
  assert.throws(() => new ESN().sample(5), /sample needs a trained model/);
});

Deno.test("forecastFrom warns of a short spin-up, by the reservoir's own memory", async () => {
  const x = Series.from(rows(1_500, (row) => wave(row, 60) + wave(row, 23)));
  const warning = async (model, count) =>
    (await withWarnings(() => model.forecastFrom(x.slice(0, count), 1)))[1];
  const [quick, slow] = [1, 0.02].map((leakRate) =>
    new ESN({ nodes: 30, leakRate, spectralRadius: 0.3, ridge: 1e-8, seed: 1 })
  );
  for (const model of [quick, slow]) await model.train(x, { syncSteps: 900 });
  assert.equal(await warning(quick, 15), "");
  assert.equal(await warning(slow, 1_500), "");
  assert.match(await warning(slow, 210), /spin-up of 210 rows is too short/);
  assert.match(await warning(combine([quick, slow]), 210), /too short/);
  assert.match(await warning(quick, 1), /spin-up of 1 row is too short/);

  const delayed = new NVAR({ delays: 4, polynomial: 1 });
  await delayed.train(x);
  assert.match(await warning(delayed, 3), /too short/);
  assert.equal(await warning(delayed, 4), "");

  const noisy = new ESN({ nodes: 30, equations: "r = tanh(0.3 * z) + 0.1 * randn()", seed: 1 });
  await noisy.train(x);
  assert.equal(await warning(noisy, 50), "");
});

Deno.test("a divergence after a short spin-up blames that, and not the ridge", async () => {
  const model = new NVAR({ delays: 3, polynomial: 3, ridge: 1e-10 });
  await model.train(lorenz);
  await withWarnings(() =>
    assert.throws(
      () => model.forecastFrom(lorenz.slice(0, 1), 500),
      (error) =>
        error instanceof DivergenceError && /spin-up of 1 row/.test(error.message) &&
        !/ridge/.test(error.message),
    )
  );
});
