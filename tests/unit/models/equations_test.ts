import assert from "node:assert/strict";
import { FEATURE_NAMES } from "../../../src/models/options/features.ts";
import { ESN } from "../../../src/models/mod.ts";
import { Series } from "../../../src/series/series.ts";
import { randomStream } from "../../../src/support/random.ts";
import { FEATURES, multiply, ridgeOf, scalingOf, statesOf } from "./plain_esn.ts";
import { onEachBackend } from "../../support/backends.ts";
import { assertClose, assertSame, KINDS, trained, waves } from "./support.ts";

const raw = (options) => KINDS.ESN({ standardize: false, leakRate: 1, ...options });
const x = waves(120);

onEachBackend("vector tanh is within 4 ulp of Math.tanh, from subnormals to saturation", () => {
  const random = randomStream(1, "tanh");
  const edges = [0, 5e-324, 1e-310, 1e-160, 19.06, 710, 1e100, -1e100];
  const z = Float64Array.from({ length: 200_000 }, (_, at) => {
    const size = [22, 1, 2 ** -(at % 1000), 2 ** -(at % 30)][Math.floor(at / 8) % 4];
    return edges[at] ?? random.symmetric(size);
  });
  // With no recurrence and W_in = I, a state is the tanh of its input row.
  const diagonal = (value) =>
    edges.map((_, row) => edges.map((_, column) => row === column ? value : 0));
  const weights = { network: diagonal(0), input: diagonal(1) };
  const model = new ESN({ weights, activation: "tanh_simple", leakRate: 1, standardize: false });
  const states = model.collectStates(new Series(z, edges.length), { raw: true }).data;
  const [got, wanted] = [states, z.map(Math.tanh)].map((v) => new BigInt64Array(v.buffer));
  assert.equal(got.length, z.length);
  got.forEach((bits, at) => {
    const apart = Math.abs(Number(bits - wanted[at]));
    if (apart > 4) assert.fail(`tanh(${z[at]}) is ${apart} ulp off`);
  });
});

Deno.test("states follow the update rule at any size, layout, topology and leak", () => {
  const shapes = [
    [1, "dense", "ring", 1],
    [2, "sparse", "directed", 0.3],
    [15, "ordered", "scale_free", 1],
    [17, 2, "small_world", 0.7],
    [64, "sparse", "fixed_in_degree", 0.05],
    [33, "dense", "erdos_renyi", 0.5],
  ];
  for (const [nodes, inputLayout, topology, leakRate] of shapes) {
    // Nine columns make a sparse W_in take the gathered path.
    for (const rows of [x, waves(40, 9)]) {
      const model = raw({ nodes, inputLayout, topology, leakRate, degree: undefined });
      const states = model.collectStates(rows, { raw: true });
      assertClose(states, statesOf(model.reservoirs[0], rows, { leakRate }), 1e-13);
    }
  }
});

Deno.test("each activation is its formula", () => {
  // With ordered inputs, the 30 nodes form three groups of 10.
  const cases = [
    [{ activation: "tanh_simple" }, () => false, (b) => b.every((value) => value === 0)],
    [{ bias: 1.6 }, () => false, (b) => b.every((value) => value === 1.6)],
    [{ biasScale: 0.2 }, () => false, (b) => Math.max(...b) < 0.2 && Math.min(...b) < -0.1],
    [{ activation: "tanh_squared" }, () => true],
    [{ activation: "mixed", mixRatio: 0.26 }, (node) => node % 10 >= 3],
    [{ activation: "mixed", mixRatio: 1 }, () => false],
    [{ activation: "mixed", mixRatio: 0 }, () => true],
  ];
  for (const [options, squared, checkBias] of cases) {
    const model = raw({ ...options, inputLayout: "ordered", leakRate: 0.8 });
    const states = model.collectStates(x, { raw: true });
    const [reservoir] = model.reservoirs;
    assertClose(states, statesOf(reservoir, x, { squared, leakRate: 0.8 }), 1e-13);
    if (checkBias) assert.ok(checkBias(reservoir.bias), JSON.stringify(options));
  }
});

Deno.test("each feature map, and a list of them, is its formula", () => {
  const lists = [...FEATURE_NAMES.map((name) => [name]), ["nlat3", "extended", "quadratic"]];
  for (const nodes of [1, 2, 3, 8, 61]) {
    for (const features of lists) {
      const model = raw({ nodes, features, degree: undefined });
      const got = model.collectStates(x.slice(0, 8));
      const wanted = statesOf(model.reservoirs[0], x.slice(0, 8))
        .map((r, at) => features.flatMap((name) => FEATURES[name](r, x[at])));
      assertClose(got, wanted, 1e-13);
    }
  }
});

onEachBackend("the readout is the ridge solution, on standardised rows", async () => {
  // The two values of λ take the two solvers.
  for (const [ridge, solver, tolerance] of [[0.01, "cholesky", 1e-9], [1e-13, "qr", 1e-5]]) {
    const model = KINDS.ESN({ ridge, leakRate: 0.7, features: "extended", nodes: 12 });
    const report = await model.train(x, { syncSteps: 10 });
    assert.deepEqual([report.solver, report.rows, report.ridge], [solver, 109, ridge]);
    const { apply, undo } = scalingOf(x);
    const rows = x.map(apply);
    const [reservoir] = model.reservoirs;
    const states = statesOf(reservoir, rows, { leakRate: 0.7 });
    const features = states.map((r, at) => FEATURES.extended(r, rows[at]));
    const readout = ridgeOf(features.slice(10, -1), rows.slice(11), ridge);
    assertClose(model.readout, readout, tolerance);

    let [r, u] = [states.at(-1), rows.at(-1)];
    const freeRun = Array.from({ length: 5 }, () => {
      u = multiply(readout, FEATURES.extended(r, u));
      [r] = statesOf(reservoir, [u], { leakRate: 0.7, start: r });
      return undo(u);
    });
    assertClose(model.forecast(5), freeRun, tolerance);
  }
});

onEachBackend("sequences of unequal length each start afresh and drop their own rows", async () => {
  const sequences = [waves(50), waves(23, 3, 500), waves(81, 3, 900)];
  const targets = sequences.map((rows) => rows.map(([a, b]) => [100 * a * b, b - 7]));
  const start = Array.from({ length: 30 }, (_, node) => Math.sin(node));
  for (const explicit of [false, true]) {
    const model = KINDS.ESN({ ridge: 1e-3, leakRate: 0.2 });
    await model.train(sequences, { syncSteps: 3, initialState: start, ...explicit && { targets } });
    const inputs = scalingOf(sequences.flat());
    const outputs = explicit ? scalingOf(targets.flat()) : inputs;
    const states = sequences.map((rows) =>
      statesOf(model.reservoirs[0], rows.map(inputs.apply), { leakRate: 0.2, start })
    );
    const features = states.flatMap((own) => own.slice(3, explicit ? undefined : -1));
    const wanted = (explicit ? targets : sequences).flatMap((own) => own.slice(explicit ? 3 : 4));
    const readout = ridgeOf(features.map(FEATURES.output_bias), wanted.map(outputs.apply), 1e-3);
    assertClose(model.readout, readout, 1e-8);
    assertClose(model.state, states[2].at(-1), 1e-13);

    model.reset();
    const open = statesOf(model.reservoirs[0], x.map(inputs.apply), { leakRate: 0.2 });
    const expected = open.map((r) => outputs.undo(multiply(readout, [...r, 1])));
    assertClose(model.run(x), expected, 1e-6);
  }
});

onEachBackend("λ = 0 with fewer rows than features gives the least norm", async () => {
  const model = raw({ ridge: 0 });
  const { states, targets } = await model.train(x.slice(0, 9), { syncSteps: 0, saveStates: true });
  assertClose(model.readout, ridgeOf(states.toArray(), targets.toArray(), 1e-16), 1e-6);
});

Deno.test("your own weights are used as given", () => {
  const weights = { network: [[0, 3], [-2, 0]], input: [[1], [0.5]], bias: [0.1, -0.2] };
  const model = new ESN({ weights, leakRate: 1, activation: "tanh_bias" });
  const [a, b] = [Math.tanh(0.3 + 0.1), Math.tanh(0.15 - 0.2)];
  const second = [Math.tanh(3 * b - 1 + 0.1), Math.tanh(-2 * a - 0.5 - 0.2)];
  assertClose(model.synchronize([0.3, -1], { saveStates: true }), [[a, b], second], 1e-15);
  assert.equal(model.options.nodes, 2);
  assert.equal(model.networkParameters.topology, "custom");
  assertClose([model.networkParameters.spectralRadius], [Math.sqrt(6)], 1e-12);
});

Deno.test("noise has the size asked for, and touches neither targets nor the state", async () => {
  const rows = waves(2_000);
  const options = { syncSteps: 0, saveStates: true };
  const [clean, noisy] = [0, 0.05].map((noise) => KINDS.ESN({ noise, features: "extended" }));
  const [a, b] = [await clean.train(rows, options), await noisy.train(rows, options)];
  const added = b.states.column(1).map((value, at) => value - a.states.data[at * 34 + 1]);
  assertClose([Math.hypot(...added) / Math.sqrt(added.length)], [0.05], 0.003);
  assertSame(b.targets, a.targets);
  assertSame(noisy.state, clean.state);
});

Deno.test("f32 follows f64 to single precision, with every activation and layout", async () => {
  const variants = [{}, { activation: "mixed", leakRate: 0.4 }, { inputLayout: "sparse" }];
  for (const options of variants) {
    const [double, single] = ["f64", "f32"].map((precision) =>
      KINDS.ESN({ ...options, precision }).collectStates(waves(50, 9))
    );
    assertClose(single, double, 3e-6);
    assert.notDeepEqual(single.data, double.data);
  }
  for (const make of Object.values(KINDS)) {
    const [double, single] = await Promise.all(
      ["f64", "f32"].map((precision) => trained(make({ precision, ridge: 1e-3 }))),
    );
    assertClose(single.forecast(10), double.forecast(10), 1e-3);
  }
});
