import assert from "node:assert/strict";
import { Matrix } from "../../../src/deps/ml_matrix.ts";
import { createModel, ESN } from "../../../src/models/mod.ts";
import { createInputMatrix, createNetwork } from "../../../src/networks/mod.ts";
import { Series } from "../../../src/series/series.ts";
import { assertClose, assertSame, forEachKind, KINDS, SMALL, trained, waves } from "./support.ts";

const x = waves(400);
const [past, future] = [x.slice(0, 300), x.slice(300)];

/** The state of `model` after reading `rows` from zero. */
const stateAfter = (model, rows) => model.collectStates(rows, { raw: true }).row(-1);

forEachKind("train, synchronize and run leave the state after the last row", async (make) => {
  const model = await trained(make(), past);
  assertSame(model.state, stateAfter(model, past));
  assert.equal(model.synchronize(x.slice(300, 320)), null);
  assertSame(model.state, stateAfter(model, x.slice(0, 320)));
  assert.equal(model.run(x.slice(320)).steps, 80);
  assertSame(model.state, stateAfter(model, x));
  assertClose(model.lastInput, x.at(-1), 1e-14);
  model.reset();
  assert.ok(model.state.every((r) => r === 0));
});

forEachKind("forecast, forecastFrom and collectStates change nothing", async (make) => {
  const model = await trained(make(), past);
  const before = model.toParts();
  assertSame(model.forecastFrom(past, 20), model.forecast(20));
  model.forecastFrom(future, 5);
  model.collectStates(future);
  assert.deepEqual(model.toParts(), before);
});

forEachKind("predict feeds rows 0 to syncSteps, and ends after its last row", async (make) => {
  const model = await trained(make(), past);
  const twin = model.clone();
  const { prediction, truth, states } = model.predict(future, { syncSteps: 4, saveStates: true });
  twin.synchronize(future.slice(0, 5));
  assertSame(prediction, twin.forecast(95));
  assertSame(truth, future.slice(5));
  assertSame(model.state, states.row(-1));
  assertClose(model.lastInput, prediction.row(-1), 1e-14);
});

forEachKind("truth may be shorter than the prediction, or null", async (make) => {
  const model = await trained(make(), past);
  const short = model.clone().predict(future.slice(0, 4), { steps: 10 });
  assert.deepEqual([short.prediction.steps, short.truth.steps], [10, 3]);
  assert.equal(model.clone().predict(future.slice(0, 1), { steps: 2 }).truth, null);
  assert.equal(model.predict(null, { steps: 2 }).truth, null);
  assert.deepEqual([model.forecast(0).steps, model.run([]).steps], [0, 0]);
});

forEachKind("trainAndPredict is train, synchronize and predict on its parts", async (make) => {
  const model = make();
  const { prediction, truth } = await model.trainAndPredict(x, {
    discardSteps: 7,
    trainSyncSteps: 20,
    trainSteps: 250,
    predSyncSteps: 3,
    predSteps: 30,
  });
  const twin = await trained(make(), x.slice(7, 277), { syncSteps: 20 });
  twin.synchronize(x.slice(277, 280));
  assertSame(prediction, twin.predict(null, { steps: 30 }).prediction);
  assertSame(truth, x.slice(280, 310));
  assertSame(model.state, twin.state);
});

forEachKind("a state can be read, set and forecast from", async (make) => {
  const model = await trained(make(), past);
  const [state, states, expected] = [model.state, model.states, model.forecast(10)];
  model.synchronize(future);
  for (const given of [state, states, Array.from(state), states.map((own) => [...own])]) {
    assertSame(model.forecast(10, { state: given }), expected);
  }
  model.states = states;
  assertSame(model.forecast(10), expected);
});

Deno.test("a state of an extended model carries its last input, or is given it", async () => {
  const model = await trained(KINDS.ESN({ features: "extended" }), past);
  const [state, expected] = [model.state, model.forecast(5)];
  model.synchronize(future);
  assertSame(model.forecast(5, { state }), expected);
  assertSame(model.forecast(5, { state: [...state], lastInput: past.at(-1) }), expected);
  assert.throws(() => model.forecast(5, { state: [...state] }), /also needs lastInput/);
});

forEachKind("states and inputs are saved only when asked", async (make) => {
  const model = await trained(make(), past);
  assert.deepEqual([model.savedStates, model.savedInputs], [null, null]);
  const keep = { saveStates: true, saveInputs: true };
  await model.train([past, future], keep);
  assert.equal(model.savedStates.steps, model.training.rows);
  assert.deepEqual(model.savedInputs.map((rows) => rows.toArray()), [past, future]);
  const states = model.synchronize(future, keep);
  assertSame(model.savedStates, states);
  assertSame(states.row(-1), model.state);
  assertSame(model.savedInputs[0], future);
});

forEachKind("its options rebuild it, through JSON and with a drawn seed", async (make, kind) => {
  const model = await trained(make({ seed: undefined, noise: 0.01 }));
  const again = await trained(createModel(kind, JSON.parse(JSON.stringify(model.options))));
  assertSame(again.forecast(5), model.forecast(5));
  assert.notEqual(make({ seed: undefined }).options.seed, model.options.seed);
});

Deno.test("every form of data gives the same model", async () => {
  const column = waves(100, 1);
  const expected = (await trained(KINDS.ESN(), column)).forecast(5);
  const flat = column.flat();
  const frame = { columns: ["level"], getColumn: () => ({ toArray: () => flat }) };
  for (const data of [flat, Float64Array.from(flat), new Matrix(column), frame, [column]]) {
    assertSame((await trained(KINDS.ESN(), data)).forecast(5), expected);
  }
});

Deno.test("columns keep their names, and named ones may come in another order", async () => {
  const named = (rows) => new Series(Series.from(rows).data, ["a", "b", "c"]);
  const model = await trained(KINDS.ESN(), named(past));
  assert.deepEqual(model.forecast(1).columns, ["a", "b", "c"]);
  assertSame(model.clone().run(named(future).select(["c", "a", "b"])), model.run(future));
});

Deno.test("the accessors show the matrices that the same seed draws by itself", async () => {
  const model = new ESN({ ...SMALL, topology: "small_world" });
  const { nodes, degree, spectralRadius, seed, inputScale } = SMALL;
  const network = createNetwork({ nodes, degree, spectralRadius, seed, topology: "small_world" });
  assertSame(model.network.toArray(), network.toArray());
  assert.deepEqual([model.inputMatrix, model.readout, model.trained], [null, null, false]);
  await model.train(past);
  const input = createInputMatrix({ nodes, inputs: 3, inputScale, seed });
  assertSame(model.inputMatrix.toArray(), input.toArray());
  assert.deepEqual([model.readout.length, model.readout[0].length], [3, 31]);
  assert.equal(model.networkParameters.degree, 4);
  assertClose([model.networkParameters.spectralRadius], [spectralRadius], 1e-9);
  assert.match(model.version, /^\d+\.\d+\.\d+/);
  assert.match(Deno.inspect(model), /ESN, trained[^]*small_world/);
});

Deno.test("training again on another width gives a model of that width", async () => {
  const model = await trained(await trained(KINDS.ESN(), past), waves(200, 5));
  assertSame(model.forecast(3), (await trained(KINDS.ESN(), waves(200, 5))).forecast(3));
});

Deno.test("targets that continue the inputs can be fed back", async () => {
  const options = { standardize: false, ridge: 1e-3 };
  const model = await trained(KINDS.ESN(options), past, { targets: x.slice(1, 301), syncSteps: 9 });
  model.synchronize([x[300]]);
  const usual = await trained(KINDS.ESN(options), x.slice(0, 301), { syncSteps: 9 });
  assertClose(model.forecast(10), usual.forecast(10), 1e-9);
});
