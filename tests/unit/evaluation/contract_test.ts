import assert from "node:assert/strict";
import {
  asModel,
  backtest,
  calibrate,
  combine,
  CombinedModel,
  ContinuousESN,
  ESN,
  exportModel,
  fitAutoregression,
  fitExponentialSmoothing,
  fitNearestNeighbor,
  fitTheta,
  forecastMany,
  fromBytes,
  load,
  Model,
  NVAR,
  openExperiment,
  persistence,
  seasonalNaive,
  SequenceClassifier,
  Series,
} from "../../../mod.ts";
import { readContainer, writeContainer } from "../../../src/snapshot/container.ts";
import { inFolder } from "../../support/folder.ts";
import { noise, rows } from "../../support/made_series.ts";

const quiet = { onProgress() {} };
const DAY = 86_400_000;
const draw = noise(1);
const days = (count) => (
  { name: "date", dated: true, values: Float64Array.from(rows(count, (row) => row * DAY)) }
);
const x = new Series(
  Float64Array.from(rows(160, (row) => 50 + row / 10 + [5, 0, -3, -2][row % 4] + draw())),
  ["y"],
  days(160),
);
const [past, later] = [x.slice(0, 100), x.slice(100)];
const testing = { steps: 4, starts: 10, ...quiet };

async function trained(model, data = past) {
  await model.train(data, quiet);
  return model;
}

function assertClose(found, expected) {
  assert.equal(found.data.length, expected.length);
  expected.forEach((value, at) =>
    assert.ok(Math.abs(found.data[at] - value) < 1e-9, `${found.data} is not ${expected}`)
  );
}

const esn = await trained(new ESN({ nodes: 10, seed: 1, ridge: 0.1 }));
const METHODS = {
  "ESN": () => esn.clone(),
  "NVAR": () => trained(new NVAR({ delays: 4, ridge: 0.1 })),
  "ContinuousESN": async () => {
    const model = new ContinuousESN({ nodes: 10, seed: 1, ridge: 0.1 });
    await model.train(past, { dt: 0.5, ...quiet });
    return model;
  },
  "persistence": persistence,
  "seasonal naive": () => seasonalNaive(4),
  "autoregression": () => fitAutoregression(past),
  "nearest neighbour": () => fitNearestNeighbor(past),
  "exponential smoothing": () => fitExponentialSmoothing(past, { season: 4 }),
  "Theta": () => fitTheta(past, { season: 4 }),
  "SharedModel": async () =>
    (await forecastMany({ past }, { steps: 4, seasons: [4], nodes: 5, seed: 1, ...quiet })).model,
  "CombinedModel": () => combine([persistence(), seasonalNaive(4)], { weights: [1, 3] }),
};

for (const [name, make] of Object.entries(METHODS)) {
  Deno.test(`${name} is combined, calibrated, logged, saved and loaded`, () =>
    inFolder(async (folder) => {
      const method = await make();
      const expected = [...method.forecastFrom(x, 4).data];

      await method.save(`${folder}/own.safetensors`);
      const loaded = await load(`${folder}/own.safetensors`);
      assert.ok(loaded instanceof Model);
      assert.equal(loaded.constructor, method.constructor);
      assert.deepEqual([loaded.name, loaded.parameters], [method.name, method.parameters]);
      assertClose(loaded.forecastFrom(x, 4), expected);
      loaded.reset();
      loaded.synchronize(past);
      loaded.synchronize(later);
      assertClose(loaded.forecast(4), expected);
      assert.equal(loaded.forecast(4).time.values[0], 160 * DAY);
      assertClose((await fromBytes(await loaded.toBytes())).forecast(4), expected);

      const both = combine([method, esn], { weights: [3, 1] });
      assert.ok(both instanceof CombinedModel);
      const mixed = [...esn.forecastFrom(x, 4).data].map((own, at) => (own + 3 * expected[at]) / 4);
      assertClose(both.forecastFrom(x, 4), mixed);
      assertClose((await fromBytes(await both.toBytes())).forecastFrom(x, 4), mixed);
      const { predictions } = await backtest(both, x, { steps: 4, starts: [120], ...quiet });
      assertClose(predictions[0], [...both.forecastFrom(x.slice(0, 120), 4).data]);
      const brief = await backtest(both, x, { steps: 4, starts: [120], syncSteps: 30, ...quiet });
      assertClose(brief.predictions[0], [...both.forecastFrom(x.slice(90, 120), 4).data]);

      for (const model of [method, both]) {
        const calibrated = await calibrate(model, x.slice(60), testing);
        const intervals = calibrated.intervalsFrom(x, 4), { lower, upper } = intervals[80];
        model.forecastFrom(x, 4).data.forEach((value, at) =>
          assert.ok(lower.data[at] < value && value < upper.data[at])
        );
        const again = await fromBytes(await calibrated.toBytes());
        assert.deepEqual(again.intervalsFrom(x, 4), intervals);
      }

      const experiment = await openExperiment(`${folder}/runs`);
      const id = await experiment.log(method, { data: later, ...testing });
      assertClose((await experiment.load(id)).forecastFrom(x, 4), expected);
      const [run] = (await experiment.runs()).toRecords();
      assert.equal(run.nrmse, (await backtest(method, later, testing)).scores.nrmse);
    }));
}

/** The last value, and 10 for each unit of promotion, as a plain list. */
const mine = {
  name: "my rule",
  forecastFrom: (history, steps, { exogenous }) =>
    rows(steps, (step) => history.row(-1)[0] + 10 * (exogenous?.data[step] ?? 0)),
};

Deno.test("a user's forecaster is combined, calibrated and logged, and named where it cannot be saved", () =>
  inFolder(async (folder) => {
    const both = combine([fitTheta(past), mine]);
    const theta = [...fitTheta(past).forecast(3).data];
    assertClose(both.forecast(3), theta.map((value) => (value + past.data[99]) / 2));
    const calibrated = await calibrate(mine, x, testing);
    assert.deepEqual(
      calibrated.intervals(4),
      (await calibrate(persistence(), x, testing)).intervals(4),
    );
    for (const model of [both, calibrated, combine([both, esn])]) {
      await assert.rejects(model.toBytes(), /Cannot save.*"my rule" is your own function/);
      assert.throws(() => exportModel(model), /Cannot export.*"my rule" is your own function/);
    }
    assert.throws(() => exportModel(mine), /Cannot export.*"my rule"/);
    assert.throws(() => exportModel(combine([esn, fitTheta(past)])), /member "Theta" needs/);
    const experiment = await openExperiment(folder);
    for (const each of [mine, mine.forecastFrom]) {
      await experiment.log(each, { data: x, ...testing });
    }
    const { nrmse } = (await backtest(persistence(), x, testing)).scores;
    assert.deepEqual((await experiment.runs()).getColumn("nrmse").toArray(), [nrmse, nrmse]);
  }));

Deno.test("a forecaster is given the history with its times, and the exogenous rows", async () => {
  const promo = (row) => Number(row % 7 === 0);
  const shop = new Series(
    Float64Array.from(rows(80, (row) => [20 + 10 * promo(row), promo(row)]).flat()),
    ["y", "promo"],
    days(80),
  );
  const { predictions, truths } = await backtest(mine, shop, {
    ...{ steps: 3, starts: [13], exogenous: ["promo"], ...quiet },
  });
  assert.deepEqual(predictions[0], truths[0]);

  const nvar = await trained(new NVAR({ exogenous: ["promo"], ridge: 1 }), shop);
  const exogenous = new Series(Float64Array.of(0, 1), ["promo"]);
  const all = combine([nvar, mine, persistence(), fitTheta(shop.select(["y"]))], {
    weights: [1e-15, 1, 1, 1e-15],
    history: shop,
  });
  assertClose(all.forecast(2, { exogenous }), [20, 25]);
  const unbound = combine([mine, persistence()], { exogenous: ["promo"] });
  assertClose(unbound.forecastFrom(shop, 2, { exogenous }), [20, 25]);

  const lastDay = ({ time }, steps) => rows(steps, () => time.values.at(-1) / DAY);
  const model = combine([lastDay], { history: past });
  model.synchronize(x.slice(110, 120));
  assertClose(model.forecast(1), [119]);
  model.synchronize([1, 2]);
  assertClose(model.forecast(1), [121]);
});

Deno.test("a combination with a baseline does all that a model does", async () => {
  const both = combine([esn, fitTheta(past, { season: 4 }), seasonalNaive(4)]);
  const [start, expected] = [structuredClone(both.checkpoint()), [...both.forecast(4).data]];
  assertClose(both.forecastFrom(past, 4), expected);
  assertClose(both.clone().predict(null, { steps: 4 }).prediction, expected);
  assertClose(both.run(later).slice(-1), [...both.forecastFrom(x, 1).data]);
  both.restore(start);
  assertClose(both.forecast(4), expected);
  assert.equal(both.clone().learn(later).steps, 60);
  assert.deepEqual(both.members.map(({ name }) => name), [undefined, "Theta", "seasonal naive"]);
  assert.match(Deno.inspect(both), /Theta/);

  const [, theta] = (await trained(both.withOptions({}), x)).members;
  assert.deepEqual(theta.parameters, fitTheta(x, { season: 4 }).parameters);
  assertClose(theta.forecast(4), [...fitTheta(x, { season: 4 }).forecast(4).data]);
  assert.deepEqual((await trained(fitTheta(past, { season: 4 }), x)).parameters, theta.parameters);
});

Deno.test("a baseline that was fitted to a plain list joins a model of named columns", () => {
  const both = combine([fitTheta([...past.data]), esn, persistence()]);
  assert.deepEqual(both.outputColumns, ["y"]);
  assertClose(both.forecast(2), [
    ...combine([fitTheta(past), esn, persistence()]).forecast(2).data,
  ]);
});

Deno.test("a baseline can still be spread and taken apart", () => {
  const { forecastFrom, season, name } = { ...seasonalNaive(2) };
  assert.deepEqual([season, name, ...forecastFrom([1, 2, 3], 3).data], [
    2,
    "seasonal naive",
    2,
    3,
    2,
  ]);
});

Deno.test("mistakes with forecasters are named", async () => {
  const cases = [
    [() => persistence().forecast(2), /"persistence" has read no rows/],
    [() => combine([esn, mine]).forecast(2), /"my rule" has read no rows/],
    [() => combine([esn, {}]), /list of trained models.*forecastFrom/],
    [() => asModel(() => [1]).forecastFrom(x, 2), /of 2 steps, came back with 1 rows/],
    [() => asModel(() => [[1, 2, 3]]).forecastFrom(x, 1), /must have the columns/],
    [() => asModel(() => [1, NaN], { history: x }).forecast(2), /diverged at step 1/],
    [() => fitTheta(past).intervals(2), /calibrate/],
    [() => fitTheta(past).collectStates(x), /"Theta" has neither/],
    [() => new SequenceClassifier().forecast(2), /does not forecast/],
  ];
  for (const [call, message] of cases) assert.throws(call, message);

  const container = readContainer(await fitAutoregression(past, { order: 2 }).toBytes());
  const { options } = container.metadata;
  for (const [from, to] of [['"order":2,', '"order":3,'], ["autoregression", "constructor"]]) {
    container.metadata.options = options.replace(from, to);
    await assert.rejects(fromBytes(writeContainer(container)), /is corrupt/);
  }
});
