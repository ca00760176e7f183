/** `learn` against reservoirpy's numbers, the batch fit and weighted ridge regression. */
import assert from "node:assert/strict";
import {
  combine,
  createModel,
  ESN,
  fitReadout,
  fromBytes,
  NVAR,
  ridgeTrainer,
  Series,
} from "../../../mod.ts";
import { readContainer } from "../../../src/snapshot/container.ts";
import { onEachBackend } from "../../support/backends.ts";
import {
  assertClose,
  assertSame,
  forEachKind,
  KINDS,
  logOf,
  lorenz,
  refuses,
  SMALL,
  trained,
  waves,
  withNoise,
} from "./support.ts";

const x = Series.from(withNoise(waves(600), 0.05).map((row) => row.map((value) => value + 3)));
const UNSCALED = { ...SMALL, standardize: false, ridge: 1e-2 };

const readouts = (model) => model.reservoirs.flatMap(({ readout }) => readout).flat();
const rms = (a, b) =>
  Math.sqrt(a.data.reduce((sum, v, at) => sum + (v - b.data[at]) ** 2, 0) / a.data.length);

function learnEachRow(model, rows, options = () => ({})) {
  return rows.toArray().map((row, at) => model.learn([row], options(at)).toArray()[0]);
}

onEachBackend("learn is reservoirpy's textbook RLS", () => {
  const { cases } = JSON.parse(
    Deno.readTextFileSync(new URL("../../fixtures/vectors/rls.json", import.meta.url)),
  );
  for (const { options: { alpha, forgetting }, inputs, targets, expected } of cases.slice(0, 2)) {
    const model = new NVAR({ delays: 1, intercept: false, standardize: false, ridge: alpha });
    assertClose(model.learn(inputs, { targets, forgetting }), expected.before, 1e-10);
    assertClose(
      model.readout,
      targets[0].map((_, at) => expected.Wout.map((row) => row[at])),
      1e-10,
    );
  }
});

const MODELS = {
  plain: ["ESN", UNSCALED],
  "a size that fills its vectors": ["ESN", { ...UNSCALED, nodes: 31 }],
  "a fit by QR": ["ESN", { ...UNSCALED, nodes: 5, ridge: 1e-13 }],
  layers: ["ESN", { ...UNSCALED, layers: 2 }],
  knowledge: ["ESN", { ...UNSCALED, knowledge: (row) => row.map(Math.sin) }],
  exogenous: ["ESN", { ...UNSCALED, exogenous: [1], bounds: [2.5, 5] }],
  transform: ["ESN", { ...UNSCALED, transform: ["log", "difference"], delays: 3, seasons: [7] }],
  increments: ["NVAR", {
    standardize: false,
    ridge: 1,
    delays: 2,
    polynomial: 2,
    increments: true,
  }],
  horizon: ["ESN", { ...UNSCALED, horizon: 4, increments: true }],
  ensemble: ["EnsembleESN", { ...UNSCALED, horizon: 2, reservoirs: [{ ridge: 1 }, { nodes: 9 }] }],
  local: ["LocalESN", { ...UNSCALED, chunks: 3, locality: 1, trainCoreOnly: false }],
  shared: ["LocalESN", { ...UNSCALED, chunks: 3, locality: 1, sharedReadout: true }],
  continuous: ["ContinuousESN", UNSCALED],
};

for (const [name, [kind, options]] of Object.entries(MODELS)) {
  Deno.test(`learn equals the batch fit, afresh, after training and after loading: ${name}`, async () => {
    const make = () => createModel(kind, options);
    const whole = await trained(make(), x, { syncSteps: 10 });
    const afresh = make();
    afresh.learn(x.slice(0, 5), { syncSteps: 10 });
    learnEachRow(afresh, x.slice(5));
    const batch = await trained(make(), x.slice(0, 200), { syncSteps: 10 });
    const { knowledge } = options;
    const loaded = await fromBytes(await batch.toBytes({ learning: true }), { knowledge });
    assertSame(learnEachRow(batch, x.slice(200)), loaded.learn(x.slice(200)));
    for (const model of [afresh, batch, loaded]) {
      assertClose(readouts(model), readouts(whole), 1e-8);
      assert.equal(model.training.rows, whole.training.rows);
      assertClose(model.run(x.slice(0, 5)), whole.clone().run(x.slice(0, 5)), 1e-8);
    }
  });
}

onEachBackend("learn goes on from either solver, and from the automatic ridge", async () => {
  for (const ridge of [1e-2, "auto"]) {
    const model = await trained(new ESN({ ...UNSCALED, nodes: 150, ridge }), x.slice(0, 400));
    const { syncSteps, ridge: chosen, solver } = model.training;
    assert.equal(solver, ridge === "auto" ? "qr" : "cholesky");
    model.learn(x.slice(400));
    const whole = await trained(model.withOptions({ ridge: chosen }), x, { syncSteps });
    assertClose(model.forecast(5), whole.forecast(5), 1e-8);
  }
});

Deno.test("a fit on Workers can be continued", async () => {
  const make = (workers) =>
    trained(KINDS.EnsembleESN({ horizon: 2 }), x.slice(0, 200), { workers });
  assertSame((await make(2)).learn(x.slice(200)), (await make(1)).learn(x.slice(200)));
});

Deno.test("an untrained model takes its scaling from the first call, as train does", async () => {
  const targets = x.toArray().map(([a, b]) => [100 * a * b]);
  for (const options of [{}, { targets }]) {
    const model = new ESN({ ...SMALL, ridge: 1e-2, delays: 3 });
    model.learn(x, options);
    const whole = await trained(model.withOptions({}), x, { ...options, syncSteps: 2 });
    assertClose(model.readout, whole.readout, 1e-8);
    assert.deepEqual(model.outputColumns, whole.outputColumns);
  }
  const lines = await logOf(() => learnEachRow(new ESN(SMALL), x.slice(0, 3)));
  assert.equal(lines.length, 1);
  assert.match(lines[0], /only 1 row.*standardize: false/);
});

Deno.test("a model that has only synchronised or collected states keeps its place", async () => {
  const model = new ESN(UNSCALED);
  model.synchronize(x.slice(0, 21));
  model.learn(x.slice(21));
  assertClose(
    model.readout,
    (await trained(new ESN(UNSCALED), x, { syncSteps: 20 })).readout,
    1e-8,
  );
  const scaled = new ESN({ ...SMALL, ridge: 1e-2 });
  scaled.collectStates(x);
  learnEachRow(scaled, x);
  const whole = await trained(scaled.withOptions({}), x, { syncSteps: 0 });
  assertClose(scaled.readout, whole.readout, 1e-8);
});

Deno.test("with forgetting it is ridge regression on fading rows", async () => {
  const [model, forgetting] = [new ESN(UNSCALED), 0.99];
  const features = model.collectStates(x).slice(0, -1);
  model.learn(x, { forgetting });
  const faded = (rows) =>
    rows.toArray().map((row, t) => row.map((v) => v * forgetting ** ((rows.steps - 1 - t) / 2)));
  const trainer = ridgeTrainer(UNSCALED.ridge * forgetting ** features.steps);
  assertClose(model.readout, await fitReadout(faded(features), faded(x.slice(1)), trainer), 1e-8);
});

forEachKind("a row's output is what run gives before its target is learnt", async (make, kind) => {
  const model = await trained(make(), x.slice(0, 200));
  const [row, targets] = [x.slice(200, 201), [[9, 9, 9]]];
  const before = model.clone().run(row);
  assertSame(model.clone().learn(row, { targets }), before);
  if (kind === "ContinuousESN") return;
  assertSame(model.learn(x.slice(200, 300)).slice(-1), model.forecast(1));
  const [rows, next] = [x.slice(0, 99), x.slice(1, 100)];
  assertSame(make().learn(rows), make().learn(rows, { targets: next }));
});

Deno.test("reset starts a new sequence, and other calls may come between", async () => {
  const parts = [x.slice(0, 200), x.slice(300)];
  const model = new ESN({ ...UNSCALED, horizon: 3 });
  for (const part of parts) {
    model.reset();
    model.learn(part.slice(0, 50), { syncSteps: 10 });
    const checkpoint = model.checkpoint();
    model.predict(null, { steps: 7 });
    model.restore(checkpoint);
    model.learn(part.slice(50));
  }
  const whole = await trained(model.withOptions({}), parts, { syncSteps: 10 });
  assertClose(model.readout, whole.readout, 1e-8);
});

Deno.test("each model of a combination learns by itself", async () => {
  const models = [
    new ESN({ ...SMALL, horizon: 2 }),
    new NVAR({ transform: ["difference"], delays: 0, intercept: false }),
    new NVAR({ delays: 2, ridge: 1e-3 }),
  ];
  for (const model of models) await model.train(x.slice(0, 200));
  const all = combine([combine(models.slice(0, 2)), models[2]]);
  all.learn(x.slice(200, 300), { forgetting: 0.99 });
  const loaded = await fromBytes(await all.toBytes());
  loaded.learn(x.slice(300), { forgetting: 0.99 });
  for (const model of models) model.learn(x.slice(200), { forgetting: 0.99 });
  assertSame(loaded.forecast(9), combine([combine(models.slice(0, 2)), models[2]]).forecast(9));
  await refuses(() => all.learn(x, { targets: x }), /learn with targets needs a single model/);
});

Deno.test("clones and snapshots go on independently, to the bit", async () => {
  const model = await trained(new ESN(SMALL), x.slice(0, 100));
  const untouched = model.clone();
  learnEachRow(model, x.slice(100, 400), () => ({ forgetting: 0.99 }));
  const [clone, loaded] = [model.clone(), await fromBytes(await model.toBytes())];
  model.clone().learn(x.slice(0, 50));
  untouched.learn(x.slice(100, 400), { forgetting: 0.99 });
  const expected = model.learn(x.slice(400));
  for (const other of [clone, loaded, untouched]) assertSame(other.learn(x.slice(400)), expected);
});

Deno.test("more models than kernel memory keeps can learn in turn", async () => {
  const first = await trained(new ESN({ ...SMALL, nodes: 5 }), x.slice(0, 100));
  const models = Array.from({ length: 600 }, () => first.clone());
  for (let row = 100; row < 103; row++) {
    for (const each of models) each.learn(x.slice(row, row + 1));
  }
  first.learn(x.slice(100, 103));
  assertSame(models[0].learn(x.slice(103)), first.learn(x.slice(103)));
});

Deno.test("only a model that has learnt, or is asked to, saves its factor", async () => {
  const model = await trained(new ESN(SMALL), x.slice(0, 300));
  const formatOf = async (options) =>
    readContainer(await model.toBytes(options)).metadata.format_version;
  assert.deepEqual([await formatOf(), await formatOf({ learning: true })], ["1", "2"]);
  const bare = await fromBytes(await model.toBytes());
  const frozen = model.clone().run(x.slice(300, -1));
  let outputs;
  const lines = await logOf(() => outputs = learnEachRow(bare, x.slice(300, -1)));
  assert.equal(lines.length, 1);
  assert.match(lines[0], /learning: true/);
  assert.ok(rms(Series.from(outputs), x.slice(301)) < 1.3 * rms(frozen, x.slice(301)));
  model.learn(x.slice(300));
  assert.deepEqual([await formatOf(), await formatOf({ learning: false })], ["2", "1"]);
  await refuses(() => model.toBytes({ learning: "yes" }), /learning must be true or false/);
});

Deno.test("a call that fails leaves the model as it was", async () => {
  let broken = false;
  const knowledge = (row) => broken && row[0] === 1.5 ? [NaN, 0, 0] : row;
  const cases = [
    [{ transform: ["log"] }, -1, /cannot take -1 at row 2/],
    [{ knowledge, standardize: false }, 1.5, /knowledge must return finite/],
    [{ delays: 1 }, 1e200, /finite/],
  ];
  for (const [options, value, message] of cases) {
    const model = await trained(new ESN({ ...SMALL, ...options }), x.slice(0, 100));
    model.learn(x.slice(100, 110));
    const expected = model.clone().learn(x.slice(110, 150));
    model.learn(x.slice(0, 0));
    broken = true;
    await refuses(() => model.learn([[3, 3, 3], [4, 4, 4], [value, 3, 3], [3, 3, 3]]), message);
    for (const forgetting of [0, 1.01, NaN, "0.9"]) {
      await refuses(
        () => model.learn(x, { forgetting }),
        /forgetting must be above 0 and at most 1/,
      );
    }
    await refuses(() => model.learn([[1, NaN, 3]]), /NaN/);
    await refuses(() => model.learn([[1, 2]]), /must have 3 columns/);
    await refuses(() => model.learn(x, { targets: x.slice(1) }), /targets/);
    assertSame(model.learn(x.slice(110, 150)), expected);
  }
  const fresh = new ESN({ ...SMALL, knowledge: () => [1] });
  await refuses(() => fresh.learn(x), /knowledge must return 3 values/);
  assert.deepEqual([fresh.trained, fresh.inputColumns], [false, []]);
  const mapping = await trained(new ESN(SMALL), x, { targets: x.column(0).map(Math.sin) });
  await refuses(() => mapping.learn(x), /learn needs targets/);
});

onEachBackend("forgetting stays bounded on a constant input, and recovers", async () => {
  for (const ridge of [1e-2, "auto"]) {
    const model = await trained(new ESN({ ...SMALL, ridge }), lorenz.slice(0, 1_000));
    const size = () => Math.max(...readouts(model).map(Math.abs));
    const [before, forgetting] = [size(), 0.98];
    const still = model.learn(Array(40_000).fill([1, 2, 20]), { forgetting });
    assertClose(still.slice(-1), [[1, 2, 20]], 1e-6);
    assert.ok(size() < 1e3 * before, `the weights grew from ${before} to ${size()}`);
    const outputs = model.learn(lorenz.slice(1_000, 2_000), { forgetting });
    assert.ok(rms(outputs.slice(-200), lorenz.slice(1_801, 2_001)) < 0.05);
  }
});

Deno.test("a model with a tiny λ stays in range when its input wakes up", async () => {
  const model = await trained(
    new ESN({ nodes: 100, ridge: 1e-20, seed: 1 }),
    lorenz.slice(0, 2_000),
  );
  const still = Array(10_000).fill([...lorenz.row(1_999)]);
  model.learn(still, { targets: withNoise(still, 0.003), forgetting: 0.99 });
  assertClose(model.learn(lorenz.slice(2_000, -1), { forgetting: 0.99 }), lorenz.slice(2_001), 1e4);
});

Deno.test("after a million rows it still equals the batch fit", async () => {
  const rows = Series.from(withNoise(waves(1_000_000, 1), 0.1));
  const model = new ESN({ ...UNSCALED, nodes: 10 });
  model.learn(rows);
  const whole = await trained(model.withOptions({}), rows, { syncSteps: 0 });
  assertClose(model.forecast(3), whole.forecast(3), 1e-8);
});
