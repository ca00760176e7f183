import assert from "node:assert/strict";
import { EnsembleESN, ESN } from "../../../src/models/mod.ts";
import { forEachKind, KINDS, logOf, refuses, trained, waves } from "./support.ts";

const x = waves(100);

forEachKind("bad data is refused with its place, and the model is unchanged", async (make) => {
  const model = await trained(make(), x);
  const before = model.toParts();
  const calls = [
    (rows) => model.train(rows),
    (rows) => model.trainAndPredict(rows, { trainSteps: 50 }),
    (rows) => model.run(rows),
    (rows) => model.synchronize(rows),
    (rows) => model.predict(rows),
    (rows) => model.forecastFrom(rows, 5),
    (rows) => model.collectStates(rows),
  ];
  const cases = [
    [x.with(7, [1, NaN, 1]), /must be finite, got NaN at row 7, column 1/],
    [x.with(99, [1, 1, -Infinity]), /got -Infinity at row 99, column 2/],
    [x.with(4, [1, 2]), /ragged: row 0 has 3 values, but row 4 has 2/],
    [x.with(4, [1, "2", 3]), /must hold numbers, got "2" at row 4/],
    ["data.csv", /must be a Series, .*got "data.csv"/],
  ];
  for (const [rows, message] of cases) {
    for (const call of calls) await refuses(() => call(rows), message);
  }
  for (const call of calls.slice(2)) {
    await refuses(() => call(waves(20, 2)), /must have 3 columns .*got 2/);
  }
  assert.deepEqual(model.toParts(), before);
});

forEachKind("bad arguments are refused, and the model is unchanged", async (make) => {
  const model = await trained(make(), x);
  const before = model.toParts();
  const cases = [
    [() => model.train([]), /too few rows.*got 0/],
    [() => model.train(x, { syncSteps: 100 }), /too few rows.*syncSteps 100 .*got 100/],
    [() => model.train([x, x.slice(0, 3)], { syncSteps: 5 }), /x\[1\] has too few rows/],
    [() => model.train([x, waves(50, 2)]), /x\[1\] must have 3 columns/],
    [() => model.train(x, { targets: x.slice(1) }), /expected 100, got 99/],
    [() => model.train(x, { syncSteps: -1 }), /syncSteps must .*got -1/],
    [() => model.train(x, 10), /options as an object, got 10/],
    [() => model.train(x, { workers: 0 }), /workers must .*got 0/],
    [() => model.train(x, { batchSize: 0.5 }), /batchSize must .*got 0.5/],
    [() => model.train(x, { onProgress: true }), /onProgress must be a function, got true/],
    [() => model.train(x, { signal: new AbortController() }), /must be an AbortSignal/],
    [() => model.train(x, { saveStates: "no" }), /true or false, got "no"/],
    [() => model.train(x, { initialState: [1] }), /initialState must have \d+ values.*got 1/],
    [() => model.train(x.map((row) => row.map((value) => value * 1e300))), /overflows/],
    [() => model.trainAndPredict(x, {}), /trainSteps must .*got undefined/],
    [() => model.trainAndPredict(x, { trainSteps: 500 }), /too few rows.*got 100/],
    [() => model.predict(x, { syncSteps: 100 }), /needs at least 101, got 100/],
    [() => model.withOptions(), /options as an object, got undefined/],
    [() => model.predict(), /give steps/],
    [() => model.forecast(2.5), /steps must .*got 2.5/],
    [() => model.forecastFrom([], 2), /spinup must have at least 1 row/],
    [() => model.run([1, 2, 3]), /A single row goes in a list/],
    [() => model.state = model.state.fill(NaN), /state must be finite/],
  ];
  for (const [call, message] of cases) await refuses(call, message);
  assert.deepEqual(model.toParts(), before);
});

forEachKind("an untrained model says so", async (make) => {
  const model = make();
  const calls = { run: [x], predict: [x], forecast: [1], forecastFrom: [x, 1] };
  for (const prepare of [() => {}, () => model.synchronize(x)]) {
    prepare();
    for (const [name, args] of Object.entries(calls)) {
      await refuses(() => model[name](...args), new RegExp(`^${name} needs a trained model`));
    }
  }
});

forEachKind("past a limit, a call is refused with the memory that it would take", async (make) => {
  await refuses(() => make({ nodes: 1e8 }), /2000000 nodes in all.* [GTP]B/);
  await refuses(() => make({ nodes: 1e5 }).train(x), /12000 features, got 100001.*160 GB/);
  const squares = { nodes: 7_000, features: "linear_and_square_r" };
  await refuses(() => make(squares).train(x), /12000 features, got 14000.* GB/);
  const model = await trained(make(), x);
  await refuses(() => model.forecast(1e12), /would take \d+ TB, and the limit is 8 GB/);
});

Deno.test("data that looks transposed gets a warning", async () => {
  const columns = [0, 1].map((column) => x.map((row) => row[column]));
  assert.match((await logOf(() => trained(KINDS.ESN(), columns))).join(), /2 rows of 100 columns/);
});

Deno.test("limits count all reservoirs, and features of your own", async () => {
  await refuses(() => new EnsembleESN({ nodes: 100, members: 1e9 }), /nodes in all/);
  await refuses(() => new ESN({ nodes: 500_000, density: 0.5 }), / [GT]B/);
  const features = () => new Float64Array(20_000);
  await refuses(() => KINDS.ESN({ features }).train(x), /12000 features, got 20000/);
});
