import assert from "node:assert/strict";
import {
  backtest,
  combine,
  EnsembleESN,
  ESN,
  exportModel,
  fitReadout,
  fromBytes,
  NVAR,
  ridgeTrainer,
  Series,
} from "../../../mod.ts";
import { onEachBackend } from "../../support/backends.ts";
import { LATER_RECIPES, sales, trained as specimen } from "../../support/zoo.ts";
import {
  assertClose,
  assertDiffers,
  assertSame,
  logOf,
  refuses,
  SMALL,
  trained,
  waves,
} from "./support.ts";

const range = (length, value) => Array.from({ length }, (_, at) => value(at));

for (const name of Object.keys(LATER_RECIPES)) {
  Deno.test(`${name}: split calls, checkpoints and snapshots agree bit for bit`, async () => {
    const { model, rows, exogenous } = await specimen(name);
    const known = (from, to) => exogenous ? { exogenous: exogenous.slice(from, to) } : {};
    const whole = model.forecast(12, known(0, 12));
    const [start, outputs] = [model.checkpoint(), model.clone().run(rows)];
    const first = model.predict(null, { steps: 7, ...known(0, 7) }).prediction;
    const loaded = await fromBytes(await model.toBytes());
    assert.deepEqual(loaded.toParts(), model.toParts());
    assertSame([...first.toArray(), ...loaded.forecast(5, known(7, 12)).toArray()], whole);

    loaded.restore(structuredClone(start));
    assertSame(rows.toArray().map((row) => loaded.run([row]).row(0)), outputs);
    const rebuilt = model.withOptions(JSON.parse(JSON.stringify(model.options)));
    assert.deepEqual(rebuilt.options, model.options);
  });
}

Deno.test("the state after training is that of reading the rows from rest", async () => {
  for (const name of ["measured_direct", "measured_adjusted", "measured_combined"]) {
    const { model, exogenous } = await specimen(name);
    const forecast = model.forecast(9, { exogenous });
    assertClose(model.forecastFrom(sales.slice(0, 800), 9, { exogenous }), forecast, 1e-9);
    const { predictions } = await backtest(model, sales, { steps: 9, starts: [800] });
    assertClose(predictions[0], forecast, 1e-9);
  }
});

onEachBackend("each direct readout is the ridge fit to its own step", async () => {
  const x = Series.from(waves(200, 2));
  const model = new ESN({ ...SMALL, horizon: 4, delays: [0, 2], standardize: false });
  await model.train(x, { syncSteps: 10 });
  const features = model.collectStates(x);
  for (let step = 1; step <= 4; step++) {
    const weights = await fitReadout(
      features.slice(10, -4),
      x.slice(10 + step, 196 + step),
      ridgeTrainer(1e-6),
    );
    const expected = weights.map((row) =>
      row.reduce((sum, w, at) => sum + w * features.row(-1)[at], 0)
    );
    assertClose([model.forecast(4).row(step - 1)], [expected], 1e-6);
  }
  const fedBack = model.clone();
  fedBack.synchronize(model.forecast(4));
  assertClose(model.forecast(8).slice(4), fedBack.forecast(4), 1e-9);
});

Deno.test("seasons alone continue a cycle of any period, from wherever a slice starts", async () => {
  const cycle = (t) =>
    5 + Math.sin(2 * Math.PI * t / 11.5) + 0.5 * Math.cos(6 * Math.PI * t / 11.5);
  const values = Float64Array.from(range(140, cycle));
  const time = {
    name: "t",
    values: Float64Array.from(range(140, (t) => 1000 + 5 * t)),
    dated: false,
  };
  const model = await trained(
    new NVAR({ seasons: [11.5], delays: 0, ridge: 1e-10 }),
    new Series(values, 1, time).slice(3, 100),
  );
  assertClose(model.forecast(20), range(20, (at) => cycle(100 + at)), 1e-8);
  const apart = new Series(values.slice(117, 120), 1, {
    ...time,
    values: time.values.slice(117, 120),
  });
  for (const spinup of [new Series(values, 1).slice(117, 120), apart]) {
    assertClose(model.forecastFrom(spinup, 5), range(5, (at) => cycle(120 + at)), 1e-8);
  }
});

Deno.test("forecasts carry on the times of the rows, through a snapshot too", async () => {
  const month = (at) => Date.UTC(2020, at, 1);
  const time = { name: "month", values: Float64Array.from(range(40, month)), dated: true };
  const x = new Series(Float64Array.from(range(40, Math.sin)), 1, time);
  const model = await fromBytes(await (await trained(new ESN(SMALL), x.slice(0, 30))).toBytes());
  const times = (series) => [...series.time.values];
  assert.deepEqual(times(model.forecast(2)), [month(30), month(31)]);
  model.synchronize([0.1, 0.2]);
  assert.deepEqual(times(model.predict(null, { steps: 1 }).prediction), [month(32)]);
  assert.deepEqual(times(model.forecast(1)), [month(33)]);
  assert.deepEqual(times(model.forecastFrom(x, 1)), [month(40)]);
  model.reset();
  assert.equal(model.forecast(1).time, undefined);
});

Deno.test("bounds hold what is given out and what is fed back", async () => {
  const falling = range(30, (t) => 100 - 3 * t);
  const options = { delays: 1, increments: true, ridge: 1e-9 };
  const bounded = await trained(new NVAR({ ...options, bounds: [0, Infinity] }), falling);
  assertClose(bounded.forecast(6), [10, 7, 4, 1, 0, 0], 1e-6);
  bounded.predict(null, { steps: 20 });
  assertClose([bounded.lastInput], [[0]], 1e-9);
  assert.deepEqual(bounded.options.bounds, [0, null]);
});

Deno.test("a leak range spreads the nodes' memories on a log scale", () => {
  const options = { nodes: 4, spectralRadius: 0, inputScale: 0, bias: 1, seed: 1 };
  const states = new ESN({ ...options, leakRange: [1e-4, 1] }).collectStates([0, 0], { raw: true });
  const rates = [0.5, 1.5, 2.5, 3.5].map((at) => 1e-4 * 10 ** at);
  assertClose([states.row(1)], [rates.map((a) => (2 * a - a * a) * Math.tanh(1))], 1e-14);
});

Deno.test("inputScales scales each column of the same draw", () => {
  const matrix = (options) => {
    const model = new ESN({ nodes: 5, seed: 1, ...options });
    model.synchronize(waves(3, 2));
    return model.inputMatrix.toArray();
  };
  assertClose(
    matrix({ inputScales: [2, 0.1] }),
    matrix({ inputScale: 1 }).map(([a, b]) => [2 * a, 0.1 * b]),
    1e-15,
  );
});

Deno.test("a combination is the weighted mean, or the median, of its models' own forecasts", async () => {
  const x = Series.from(waves(200, 2));
  const models = [];
  for (const seed of [1, 2, 3]) {
    models.push(await trained(new ESN({ ...SMALL, nodes: 6, seed }), x));
  }
  const [a, b, c] = models.map((model) => model.forecast(3).data);
  const weighted = a.map((_, at) => at < 2 ? (3 * a[at] + b[at]) / 4 : (a[at] + b[at]) / 2);
  assertClose(
    combine(models.slice(0, 2), { weights: [[3, 1], 1] }).forecast(3).data,
    weighted,
    1e-14,
  );
  const medians = a.map((_, at) => [a[at], b[at], c[at]].sort((p, q) => p - q)[1]);
  const median = combine(models, { combine: "median" });
  assertSame(median.forecast(3).data, medians);
  assertSame((await trained(median.withOptions({}), x)).forecast(3).data, medians);
  assert.equal(median.predict(null, { steps: 3, saveStates: true }).states.dims, 18);

  const apart = await Promise.all([1, 0].map((at) => trained(new NVAR(), x.select([at]))));
  const both = combine(apart, { columns: x.columns });
  assertSame(both.forecast(4).column(1), apart[0].forecast(4));
  assertSame(both.members[1].forecast(4), apart[1].forecast(4));
  await refuses(() => both.withReadout([[1]]), /model\.members/);
});

Deno.test("an ensemble's members average to its forecast, with a horizon and a transform", async () => {
  const options = { ...SMALL, members: 2, horizon: 3, increments: true, transform: ["difference"] };
  const { mean, members } = (await trained(new EnsembleESN(options))).forecastSpread(7);
  assertClose(
    members[0].data.map((value, at) => (value + members[1].data[at]) / 2),
    mean.data,
    1e-12,
  );
  assertDiffers(members[0], members[1]);
});

Deno.test("perfect knowledge is passed through, and must be given again to load", async () => {
  const logistic = ([x]) => [3.9 * x * (1 - x)];
  const x = [0.3];
  while (x.length < 300) x.push(...logistic([x.at(-1)]));
  const hybrid = await trained(
    new ESN({ nodes: 5, seed: 1, knowledge: logistic }),
    x.slice(0, 280),
  );
  assertClose(hybrid.forecast(20), x.slice(280), 1e-6);
  const bytes = await hybrid.toBytes();
  await refuses(() => fromBytes(bytes), /hybrid model.*load\(path, \{ knowledge \}\)/);
  assertSame((await fromBytes(bytes, { knowledge: logistic })).forecast(20), hybrid.forecast(20));
  await refuses(() => exportModel(hybrid), /Cannot export.*knowledge function/);

  let answer = logistic;
  const model = await trained(new ESN({ nodes: 5, knowledge: (row) => answer(row) }), x);
  const before = model.toParts();
  for (const [wrong, message] of [[[1, 2], /return 1 values/], [[NaN], /finite numbers/]]) {
    answer = () => wrong;
    await refuses(() => model.train(x), message);
    await refuses(() => model.run([0.5]), message);
  }
  assert.deepEqual(model.toParts(), before);
});

Deno.test("a bare state is not enough for delays", async () => {
  const model = await trained(new ESN({ ...SMALL, delays: 3 }));
  const state = model.state.map((r) => r / 2);
  await refuses(
    () => model.forecast(1, { state, lastInput: [0, 0, 0] }),
    /earlier rows.*checkpoint/,
  );
  assert.match((await logOf(() => model.state = state))[0], /earlier rows/);
});

Deno.test("an option that is off is absent", () => {
  const off = { transform: [], seasons: [], horizon: 1, increments: false, layers: 1 };
  assert.deepEqual(new ESN({ seed: 1, ...off }).options, new ESN({ seed: 1 }).options);
});

Deno.test("mistakes in the options around the reservoir are named", async () => {
  const x = waves(40);
  for (
    const [options, message, rows = x, training] of [
      [{ delays: 30, polynomial: 4 }, /12000 features, got 3049501/],
      [{ delays: -1 }, /delays must be a count.*got -1/],
      [{ transform: ["lgo"] }, /transform.0 must be one of.*Did you mean "log"/],
      [{ transform: ["seasonal"] }, /needs a season/],
      [{ transform: ["log"] }, /"log" needs positive values, but column "x0" is -0\.\d+ at row 11/],
      [{ transform: [{ seasonal: 30 }] }, /two whole seasons, 60 rows, got 40/],
      [{ transform: ["regression"] }, /needs exogenous columns/],
      [{ seasons: [52] }, /season of 52 rows is longer than the data, which has 40/],
      [{ horizon: 39 }, /horizon 39 needs at least 41, got 40/],
      [{ horizon: 2 }, /cannot go with targets/, x, { targets: x }],
      [{ bounds: [2, 1] }, /bounds must be/],
      [{ bounds: { y: [0, 1] } }, /no column "y"/],
    ]
  ) await refuses(() => new NVAR(options).train(rows, training), message);
  await refuses(() => new ESN({ nodes: 0 }), /at least 1, got 0/);
  await refuses(() => new ESN({ layers: [{ ridge: 1 }] }), /entry of layers has no option "ridge"/);
  await refuses(() => new ESN({ leakRate: 1, leakRange: [0.1, 1] }), /not both/);
});

Deno.test("the automatic ridge's free runs are held to the bounds", async () => {
  const x = Array.from({ length: 900 }, (_, t) => Math.sin(t / 5));
  const bestScore = async (options) => {
    const { candidates } = await new NVAR({ delays: 2, ...options }).train(x);
    return Math.min(...candidates.map(({ score }) => score ?? Infinity));
  };
  assert.ok(await bestScore({ bounds: [-2, 2] }) < -10);
  assert.ok(await bestScore({ bounds: [-0.5, 0.5] }) > await bestScore({}) + 5);
});
