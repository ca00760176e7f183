/** A node of equations works wherever the built-in one does. */
import assert from "node:assert/strict";
import {
  backtest,
  combine,
  ContinuousESN,
  createModel,
  createNetwork,
  EnsembleESN,
  ESN,
  fromBytes,
  LocalESN,
  lyapunovSpectrum,
  nodeTypes,
  nrmse,
  replayRun,
  SequenceClassifier,
  spectralRadius,
  sweep,
  tune,
} from "../../../mod.ts";
import { fromParts } from "../../../src/models/mod.ts";
import { scratch } from "../../support/sweeps.ts";
import { denseRadius, near } from "../../support/matrices.ts";
import {
  assertClose,
  assertDiffers,
  assertSame,
  logOf,
  lorenz,
  refuses,
  trained,
  waves,
} from "../models/support.ts";

const x = waves(300), later = waves(40, 3, 300);
const SMALL = { nodes: 21, seed: 1, ridge: 1e-3 };
const quiet = { onProgress() {} };
/** The built-in node, with the last activation kept as a second variable. */
const TWIN = { equations: "r = 0 * f + r / 2 + tanh(z) / 2\nf = tanh(z)" };
const CONTINUOUS_TWIN = { equations: "dv/dt = timeConstant * (tanh(z) - v)\nr = v" };
const NOISY = {
  equations: "v = a * v + z + 0.01 * randn()\nr = tanh(v) / 2 + upstream / 4",
  parameters: { a: { uniform: [0, 0.5] } },
};

const SHAPES = {
  single: ["ESN", {}],
  layers: ["ESN", { layers: [{}, { activation: "tanh_bias" }, { nodes: 5 }] }],
  rows: ["ESN", { delays: 2, horizon: 3, noise: 0.01, transform: ["difference"] }],
  local: ["LocalESN", { chunks: 3, locality: 1 }],
  shared: ["LocalESN", { chunks: 3, locality: 1, sharedReadout: true }],
  ensemble: ["EnsembleESN", { reservoirs: [{}, { activation: "tanh_bias" }, { nodes: 9 }] }],
};

async function made(kind, options, trainOptions) {
  let model;
  await logOf(() => model = createModel(kind, { ...SMALL, ...options }));
  return await trained(model, x, trainOptions);
}

for (const [name, [kind, options]] of Object.entries(SHAPES)) {
  Deno.test(`${name}: the built-in node, written out, gives the same forecasts`, async () => {
    const [own, builtIn] = [await made(kind, { ...options, ...TWIN }), await made(kind, options)];
    assertClose(own.forecast(20), builtIn.forecast(20), 1e-8);
    const scores = async (model) =>
      (await backtest(model, x, { steps: 5, starts: 9, syncSteps: 20 })).growth;
    assertClose(await scores(own), await scores(builtIn), 1e-8);
    assertClose(own.learn(later), builtIn.learn(later), 1e-8);
  });

  Deno.test(`${name}: hidden state and noise last through every way of going on`, async () => {
    const model = await made(kind, { ...options, ...NOISY }, { workers: 1 });
    const [checkpoint, copy] = [model.checkpoint(), await fromBytes(await model.toBytes())];
    const whole = model.run(later);
    assertSame(later.map((row) => [...copy.run([row]).row(0)]), whole);
    assert.deepEqual(copy.state, model.state);
    model.restore(structuredClone(checkpoint));
    assertSame(model.run(later), whole);
    model.reset();
    model.synchronize(x);
    assert.deepEqual(model.checkpoint().reservoirs, checkpoint.reservoirs);
  });
}

Deno.test("an ensemble of equations trains on Workers to the same bits", async () => {
  const forecast = async (workers) =>
    (await made("EnsembleESN", { ...NOISY, members: 2 }, { workers })).forecast(10);
  assertSame(await forecast(2), await forecast(1));
});

Deno.test("continuous time: r may follow from the state, in training, free runs and files", async () => {
  for (const options of [{ solver: "rk4" }, { rtol: 1e-9, atol: 1e-11, chunks: 3, locality: 1 }]) {
    const own = await made("ContinuousESN", { ...options, ...CONTINUOUS_TWIN });
    assertClose(own.forecast(5), (await made("ContinuousESN", options)).forecast(5), 1e-5);
    assertSame((await fromBytes(await own.toBytes())).forecast(5), own.forecast(5));
  }
});

Deno.test("the state begins with r, and tables of states hold r alone", async () => {
  const model = await made("ESN", NOISY);
  const states = model.synchronize(later, { saveStates: true });
  assert.deepEqual([...model.state.slice(0, 21)], states.row(-1));
  assert.deepEqual(model.state, Float64Array.of(...model.variables.r, ...model.variables.v, 340));
  assert.equal(new ESN({ ...SMALL, ...NOISY }).state.length, model.state.length);
  assertSame(model.forecast(5, { state: [...model.state] }), model.forecast(5));
  assert.equal(model.collectStates(x, { raw: true }).dims, 21);
  const from = (initialState) => model.collectStates(later, { initialState });
  assertSame(from(model.variables.r), from([...model.variables.r, ...Array(22).fill(0)]));
  assertDiffers(from(model.variables.r), from(model.state));
});

Deno.test("a drawn parameter follows the seed and its own name alone", () => {
  const drawn = (seed, damping) => {
    const model = new ESN({
      ...nodeTypes.oscillator,
      nodes: 200,
      seed,
      "parameters.damping": damping,
    });
    model.synchronize([[0]]);
    return model.reservoirs[0].parameters;
  };
  const { stiffness, damping } = drawn(1, { choice: [1, 2] });
  assert.deepEqual(new Set(damping), new Set([1, 2]));
  near(Math.min(...stiffness), 0.5, 0.05);
  near(Math.max(...stiffness), 2, 0.05);
  assert.deepEqual(drawn(1, 1).stiffness, stiffness);
  assert.deepEqual(drawn(2, damping).damping, damping);
  assert.notDeepEqual(drawn(2, 1).stiffness, stiffness);
});

Deno.test("changing one parameter keeps the others, and a new node brings its own", () => {
  const model = new ESN(nodeTypes.lif);
  const changed = (changes) => model.withOptions(changes).options.parameters;
  assert.deepEqual(changed({ parameters: { a: 0.2 } }), { a: 0.2, threshold: 1 });
  assert.deepEqual(changed({ "parameters.a": 0.2 }), { a: 0.2, threshold: 1 });
  assert.deepEqual(changed(nodeTypes.euler), nodeTypes.euler.parameters);
});

Deno.test("every node type is plain data, and learns to forecast a row ahead", async () => {
  const [past, next] = [lorenz.slice(0, 1_500), lorenz.slice(1_500, 1_700)];
  const persistence = nrmse(next.slice(0, -1), next.slice(1));
  for (const [name, type] of Object.entries(nodeTypes)) {
    assert.deepEqual(JSON.parse(JSON.stringify(type)), type);
    const own = {
      euler: { topology: "antisymmetric" },
      lif: { nodes: 300, inputScale: 2 },
    };
    const model = await trained(
      new ESN({ nodes: 60, seed: 1, ridge: 1e-6, ...type, ...own[name] }),
      past,
    );
    const error = nrmse(model.run(next.slice(0, -1)), next.slice(1));
    // Spikes are too coarse to beat persistence on smooth data, but they far outdo the mean.
    assert.ok(error < (name === "lif" ? 0.3 : persistence / 2), `${name}: ${error}`);
  }
});

Deno.test("an antisymmetric network is minus its transpose, and none is empty", () => {
  for (const nodes of [2, 3, 40, 301]) {
    const network = createNetwork({
      nodes,
      topology: "antisymmetric",
      spectralRadius: 0.7,
      seed: 1,
    });
    const rows = network.toArray();
    rows.forEach((row, i) => row.forEach((weight, j) => assert.ok(weight === -rows[j][i])));
    near(nodes > 100 ? spectralRadius(network) : denseRadius(rows), 0.7, 1e-8);
  }
  for (const nodes of [1, 9]) assert.equal(createNetwork({ nodes, topology: "none" }).nnz, 0);
  assert.equal(new ESN(nodeTypes.delayLine).network.nnz, 0);
});

Deno.test("intrinsic plasticity brings each node's output to its target spread", async () => {
  const model = new ESN({ ...nodeTypes.intrinsicPlasticity, ...SMALL });
  const rootMeanSquare = () => {
    const { data } = model.collectStates(x, { raw: true });
    return Math.sqrt(data.reduce((sum, r) => sum + r * r, 0) / data.length);
  };
  assert.ok(rootMeanSquare() > 0.45);
  await model.adapt(x, { epochs: 60 });
  near(rootMeanSquare(), 0.3, 0.05);
});

for (
  const [name, [kind, options]] of Object.entries({
    ...SHAPES,
    hybrid: ["ESN", { knowledge: (row) => row }],
  })
) {
  Deno.test(`${name}: what adapt changed is trained on and saved, and adaptEpochs does the same`, async () => {
    const node = {
      ...nodeTypes.intrinsicPlasticity,
      plasticity: `${nodeTypes.intrinsicPlasticity.plasticity}\nW = W + eta * r_post * z_pre`,
    };
    const plain = await made(kind, { ...options, ...node });
    const model = plain.withOptions({});
    await model.adapt(x, { epochs: 2 });
    const [{ network, parameters }] = model.reservoirs;
    const copy = await fromBytes(await model.toBytes(), { knowledge: options.knowledge });
    await trained(copy, x);
    assert.deepEqual(copy.reservoirs[0].parameters, parameters);
    assertSame(copy.network.toArray(), network.toArray());
    assertDiffers(copy.network.toArray(), plain.network.toArray());
    assertDiffers(copy.forecast(5), plain.forecast(5));
    const inTraining = await trained(await made(kind, { ...options, ...node, adaptEpochs: 2 }), x);
    assertSame(inTraining.forecast(5), copy.forecast(5));
  });
}

Deno.test("with feedback, adaptEpochs adapts to the true outputs, as adapt does", async () => {
  const [options, targets] = [{ ...SMALL, ...nodeTypes.oja, feedback: 0.5 }, waves(300, 1, 7)];
  const [early, late] = [new ESN(options), new ESN({ ...options, adaptEpochs: 1 })];
  await early.adapt(x, { targets });
  assertDiffers(early.network.toArray(), late.network.toArray());
  for (const model of [early, late]) await model.train(x, { targets });
  assertSame(late.run(later), early.run(later));
});

Deno.test("adapt goes row by row, skips syncSteps, and starts each of a list from rest", async () => {
  const counter = { nodes: 1, equations: "r = r + 1 + 0 * n", parameters: { n: 0 } };
  const after = async (rows, options, Class = ESN, node = {}) => {
    const model = new Class({ ...counter, plasticity: "n = n + r", ...node });
    await logOf(() => model.adapt(rows, options));
    return model.reservoirs.at(0).parameters.n[0];
  };
  assert.equal(await after(waves(3), { epochs: 2 }), 1 + 2 + 3 + 4 + 5 + 6);
  assert.equal(await after(waves(3), { syncSteps: 1 }), 2 + 3);
  assert.equal(await after([waves(3), waves(2)]), 1 + 2 + 3 + 1 + 2);
  assert.equal(await after(waves(3), {}, LocalESN, { chunks: 3, sharedReadout: true }), 18);
  const clock = { equations: "dr/dt = 1 + 0 * n" };
  near(await after(waves(3), { times: [5, 6, 8] }, ContinuousESN, clock), 0 + 1 + 3, 1e-12);
});

Deno.test("adapt refuses or warns where it cannot help, and a failure changes nothing", async () => {
  await refuses(() => new ESN(SMALL).adapt(x), /this model has none/);
  const model = await made("ESN", { ...nodeTypes.oja, plasticity: "W = W * 1e3 + eta" });
  const before = model.toParts();
  await refuses(() => model.adapt(x), /finite at row 10\d: \w+ is \S+ at (link|node) \d/);
  await assert.rejects(model.adapt(x, { signal: AbortSignal.abort() }), { name: "AbortError" });
  assert.deepEqual(model.toParts(), before);
  assert.match((await logOf(() => model.adapt(x.slice(0, 2)))).join(), /train again/);
});

Deno.test("a state that stops being finite names the variable and the row", async () => {
  // 10^309 is the first power of ten that overflows, and tanh hides it from r.
  const growing = { ...SMALL, equations: "v = 10 * v + 9\nr = tanh(v + z)" };
  const rows = waves(400), message = /at row 308: v is Infinity at node 0/;
  await refuses(() => new ESN(growing).train(rows), message);
  await refuses(() => new ESN(growing).learn(rows), message);
  await refuses(() => new ESN({ ...growing, layers: 2 }).synchronize(rows), /node 0 of layer 0/);
  const ensemble = new EnsembleESN({ ...growing, members: 2 });
  await refuses(() => ensemble.train(rows, { workers: 1 }), message);
  const model = await trained(new ESN(growing), x);
  await refuses(() => combine([model, model]).run(later), /at row 8: v is Infinity/);
  for (const steps of [9, 20]) {
    const divergence = {
      name: "DivergenceError",
      message: /step 9 of \d+: v is Infinity at node 0/,
    };
    assert.throws(() => model.predict(null, { steps }), divergence);
  }
  assert.equal(model.forecast(8).steps, 8);
  for (const solver of ["rk4", "tsit5"]) {
    const pole = new ContinuousESN({ nodes: 1, solver, equations: "dv/dt = 1 + v^2\nr = tanh(v)" });
    await refuses(() => pole.synchronize(x), /row [23]\b.* v is /s);
  }
});

Deno.test("the Lyapunov spectrum takes in hidden state, and gives all copies the same noise", async () => {
  const exponents = async (equations) => {
    const model = await made("ESN", { nodes: 1, equations });
    return lyapunovSpectrum(model, { count: 1, steps: 500 })[0];
  };
  near(await exponents("v = 0.9 * v + 1\nr = v / 10"), Math.log(0.9), 1e-5);
  near(await exponents("v = 0.9 * v + randn()\nr = v / 10"), Math.log(0.9), 1e-5);
});

Deno.test("a classifier pools r of its equations, adapts, and is saved", async () => {
  const sequences = Array.from(
    { length: 12 },
    (_, k) => waves(20).map((_, t) => [Math.sin(k + t * (1 + k % 2) / 3)]),
  );
  const labels = sequences.map((_, k) => k % 2);
  const scores = async (options) => {
    const classifier = new SequenceClassifier({ nodes: 10, seed: 1, ...options });
    await classifier.train(sequences, labels, quiet);
    return (await fromBytes(await classifier.toBytes())).scores(sequences);
  };
  assertClose(await scores(TWIN), await scores({ leakRate: 0.5 }), 1e-8);
  const plastic = { ...nodeTypes.oja, "parameters.eta": 0.01 };
  assertDiffers(await scores({ ...plastic, adaptEpochs: 1 }), await scores(plastic));
});

Deno.test("the summary shows the equations, and not the options that they ignore", () => {
  const summary = Deno.inspect(new ESN(nodeTypes.oja));
  assert.match(summary, /equations +p = v\n +v = \(1 - a\) \* r \+ a \* z\n/);
  assert.match(summary, /plasticity +W = W .*\nparameters +a 0.5, eta 0.00001/);
  assert.doesNotMatch(summary, /leakRate/);
});

Deno.test("a new node needs format 3, and parts with another node than the options are refused", async () => {
  const version = async (model) =>
    new TextDecoder().decode(await model.toBytes()).match(/"format_version":"(\d)"/)[1];
  for (const options of [NOISY, { activation: "relu" }, { topology: "none" }]) {
    assert.equal(await version(new ESN({ layers: [options, {}] })), "3");
    assert.equal(await version(new SequenceClassifier(options)), "3");
  }
  const model = await made("ESN", NOISY);
  for (const change of [{ text: "r = z" }, { parameters: { a: Float64Array.of(1, 2) } }]) {
    const parts = model.toParts();
    Object.assign(parts.structure.reservoirs[0].equations, change);
    await refuses(() => fromParts(parts), /do not fit together/);
  }
});

Deno.test("a driver's refusals point to equations", async () => {
  const driver = (r) => r;
  await refuses(() => new ESN({ driver }).toBytes(), /option equations/);
  await refuses(() => new ESN({ driver, layers: 2 }), /as equations/);
});

Deno.test("tune searches a parameter, and no option that the equations ignore", async () => {
  const common = { ...nodeTypes.delayLine, nodes: 20, seed: 1, trials: 6, workers: 1, ...quiet };
  const { trials, model } = await tune(x, {
    ...common,
    space: { "parameters.eta": { uniform: [0, 1] } },
  });
  const searched = ["inputScale", "biasScale", "features", "noise", "parameters.eta"];
  assert.deepEqual(Object.keys(trials.at(-1).options), searched);
  const [best] = trials.toSorted((a, b) => a.score - b.score);
  assert.equal(model.options.parameters.eta, best.options["parameters.eta"] ?? 0.5);
  await refuses(
    () => tune(x, { ...common, space: { leakRate: { uniform: [0.1, 1] } } }),
    /not read/,
  );
});

Deno.test("tune passes over settings that overflow, unless all do", async () => {
  const common = { nodes: 10, seed: 1, trials: 8, workers: 1, activation: "a * z", ...quiet };
  const space = { "parameters.a": { choice: [0.1, 1e9] } };
  const { trials } = await tune(x, { ...common, space });
  assert.deepEqual(new Set(trials.map(({ score }) => score === null)), new Set([true, false]));
  await refuses(() => tune(x, { ...common, parameters: { a: 1e9 } }), /stopped being finite/);
});

Deno.test("a sweep varies a parameter on Workers, and its runs replay to the bit", async () => {
  using folder = scratch();
  const runs = await sweep({
    data: { system: "lorenz", steps: 900 },
    model: { ...NOISY, nodes: 20, ridge: 1e-3 },
    split: { trainSteps: 500, predSteps: 50, starts: 2 },
    grid: { "parameters.a": [0.1, { uniform: [0, 0.5] }] },
  }, { out: folder.root, workers: 2, ...quiet });
  const records = runs.toRecords();
  assert.deepEqual(records.map(({ status }) => status), ["ok", "ok"]);
  assert.notEqual(records[0].nrmse, records[1].nrmse);
  for (const { runId } of records) assert.ok((await replayRun(folder.root, runId)).identical);
});
