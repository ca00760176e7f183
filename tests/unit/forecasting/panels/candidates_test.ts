import assert from "node:assert/strict";
import {
  autoForecast,
  CANDIDATE_NAMES,
  forecastMany,
  fromBytes,
  mae,
  Series,
} from "../../../../mod.ts";
import { growing, madeUp, meanOver, withWarnings } from "./support.ts";

const QUICK = { steps: 4, seasons: [], seed: 1, nodes: 5, workers: 1, onProgress() {} };
const next = (value) => (37 * value + 11) % 1009;
const run = (first, length) => Array.from({ length }, () => first = next(first));
const congruential = madeUp(6, 4, (random) => run(random.below(1009), 40));
const rule = {
  name: "my rule",
  fit: () => ({ forecastFrom: (history, steps) => run(history.data.at(-1), steps) }),
};
const error = ({ predictions }, panel) =>
  meanOver(panel, (id) => mae(predictions[id], panel.truth[id]));

Deno.test("a user's candidate wins on a panel that only it can forecast", async () => {
  const { past } = congruential;
  const many = await forecastMany(past, { ...QUICK, candidates: [...CANDIDATE_NAMES, rule] });
  assert.ok(error(await forecastMany(past, QUICK), congruential) > 100);
  assert.ok(error(many, congruential) < 1e-3);
  assert.equal(many.skill.find(({ name }) => name === "my rule").mase, 0);
  assert.match(many.summary[1], /my rule \(100%\)/);
  assert.deepEqual(many.model.forecastFrom(past.s0, 4), many.predictions.s0);
  await assert.rejects(many.model.toBytes(), /its member "my rule" is your own function/);
});

Deno.test("a candidate sees only the rows before its forecast, and the inputs over it", async () => {
  const price = (row) => row * row % 7;
  const shop = Series.from(
    Array.from({ length: 34 }, (_, row) => [row < 30 ? price(row) ** 3 : NaN, price(row)]),
  );
  const seen = [];
  const fit = (x, context) => {
    seen.push([x.steps, context]);
    return Promise.resolve((_history, _steps, { exogenous }) =>
      exogenous.data.map((each) => each ** 3)
    );
  };
  const many = await forecastMany({ shop }, {
    ...QUICK,
    exogenous: [1],
    candidates: [{ name: "cube", fit }],
  });
  assert.ok(mae(many.predictions.shop, [30, 31, 32, 33].map((row) => price(row) ** 3)) < 1e-9);
  assert.deepEqual(seen.map(([rows]) => rows), [26, 24, 30]);
  assert.deepEqual(seen[0][1], { steps: 4, seasons: [], seed: 1, exogenous: ["x1"] });
  assert.throws(() => many.model.forecastFrom(shop, 4), /"cube" has to be awaited/);
});

Deno.test("built-in candidates are chosen by name or by options, and are saved with the bounds", async () => {
  const { past } = madeUp(4, 1, growing);
  const last = await forecastMany(past, { ...QUICK, candidates: ["persistence"] });
  assert.deepEqual([...last.predictions.s1.data], Array(4).fill(past.s1.at(-1)));

  const most = past.s1.at(-1) / 2;
  const candidates = ["nearest neighbour", { kind: "NVAR", options: { delays: 4, ridge: 1 } }];
  const many = await forecastMany(past, { ...QUICK, candidates, bounds: [0, most] });
  assert.deepEqual(many.skill.slice(-2).map(({ name }) => name), ["nearest neighbour", "NVAR"]);
  assert.equal(Math.max(...many.intervals.s1[95].upper.data), most);
  const model = await fromBytes(await many.model.toBytes());
  assert.deepEqual((await forecastMany(past, { steps: 4, model })).intervals, many.intervals);
});

Deno.test("a candidate that fails is named, and the others go on", async () => {
  const { past } = congruential;
  const broken = { name: "broken", fit: () => assert.fail("no luck") };
  const [many, warnings] = await withWarnings(() =>
    forecastMany(past, { ...QUICK, candidates: ["Theta", broken] })
  );
  assert.match(
    warnings.join(),
    /"broken" failed in (\d+) of \1 backtests, so it is left out.*no luck/,
  );
  assert.equal(many.model.weights.Theta, 1);
  const cases = [
    [[broken], /no luck/],
    [["thetta"], /Theta/],
    [["polynomial"], /none of the candidates/],
    [[rule, { ...rule }], /Two candidates/],
    [[rule.fit()], /fitted forecaster/],
  ];
  for (const [candidates, message] of cases) {
    await assert.rejects(forecastMany(past, { ...QUICK, candidates }), message);
  }
});

Deno.test("both automatic calls take the same options, and give the same fields", async () => {
  const x = Array.from({ length: 30 }, (_, row) => row === 9 ? 500 : 10 + Math.sin(row * row));
  const options = {
    seasons: [],
    levels: [90],
    bounds: [0, 20],
    outliers: "replace",
    nodes: 0,
    seed: 1,
  };
  const shared = { ...options, candidates: ["Theta", "persistence"], workers: 1, onProgress() {} };
  const [[one, many], warnings] = await withWarnings(async () => [
    await autoForecast(x, shared),
    await forecastMany({ x }, shared),
  ]);
  assert.equal(warnings.filter((text) => /value 500/.test(text)).length, 2);
  for (const field of ["skill", "model", "summary", "failures"]) {
    assert.ok(one[field] && many[field], field);
  }
  assert.deepEqual([many.seasons, many.history.x], [one.seasons, one.history]);
  assert.deepEqual(many.outliers.x, one.outliers);
  assert.ok(mae(many.prediction.x, one.prediction) < 1);
  assert.deepEqual(Object.keys(many.intervals.x), Object.keys(one.intervals));
  assert.deepEqual((await many.toFrame()).columns.slice(1), (await one.toFrame()).columns);
});
