import { optionSchema } from "../../../src/models/options/kinds.ts";
import assert from "node:assert/strict";
import { ContinuousESN, createModel, ESN, presets } from "../../../src/models/mod.ts";
import { PEER_NAMES } from "../../../src/models/options/peers.ts";
import {
  assertClose,
  assertDiffers,
  assertSame,
  forEachKind,
  KINDS,
  logOf,
  refuses,
  trained,
  waves,
} from "./support.ts";

const x = waves(120, 4);
const BASE = { nodes: 12, ridge: 1e-2 };
const outputOf = async (model) =>
  (await trained(model, x, model.kind === "ContinuousESN" ? { dt: 1 } : {})).run(x.slice(0, 20));

/** Two values of each option, and the options that it needs in order to act. */
const CHANGES = {
  nodes: [12, 13],
  degree: [3, 5],
  density: [0.2, 0.5, { degree: undefined }],
  spectralRadius: [0.3, 0.8],
  topology: ["erdos_renyi", "directed"],
  rewiring: [0, 0.9, { topology: "small_world" }],
  jumpSize: [3, 4, { topology: "cycle_with_jumps", degree: undefined }],
  jumpWeight: [0.5, 1, { topology: "cycle_with_jumps", degree: undefined }],
  inputScale: [0.2, "auto"],
  inputLayout: ["sparse", 2],
  leakRate: [1, 0.5],
  activation: ["tanh_bias", "tanh_squared"],
  parameters: [{ a: 1 }, { a: 2 }, { activation: "sin(a * z)" }],
  biasScale: [0.1, 0.7],
  bias: [0.1, 0.7],
  mixRatio: [0.2, 0.8, { activation: "mixed" }],
  features: ["nlat2", "nlat3"],
  quadratic: [false, true, { features: "linear_r" }],
  ridge: [0.1, 1],
  seed: [1, 2],
  standardize: [true, false],
  noise: [0, 0.01],
  weights: [undefined, { bias: Array(12).fill(0.3) }],
  exogenous: [[0, 1], [2, 3]],
  precision: ["f64", "f32"],
  driver: [undefined, (r, u) => r.map((value, node) => u[0] * node / 12 - value / 2)],
  inputScales: [[1, 1, 1, 1], [1, 1, 1, 0.1], { inputScale: undefined }],
  leakRange: [[0.1, 1], [0.5, 1], { leakRate: undefined }],
  proximity: [0.2, 0.8, { leakRate: undefined }],
  layers: [2, [{}, { nodes: 5 }]],
  transform: [["difference"], ["level"]],
  seasons: [[7], [9]],
  delays: [2, { count: 2, stride: 3 }],
  polynomial: [2, 3],
  increments: [false, true],
  halfLife: [20, 200],
  horizon: [2, 5],
  bounds: [[0, 1], { x1: [null, 1] }],
  knowledge: [(row) => row.map(Math.sin), (row) => row.map(Math.cos)],
  members: [2, 3],
  chunks: [1, 2],
  locality: [0, 1, { chunks: 2 }],
  periodic: [true, false, { chunks: 2, locality: 1 }],
  sharedReadout: [true, false, { chunks: 2 }],
  neighborhoods: [[[2, 2, 2, 2]], [[2, 2, 0, 1], [0, 0, 2, 2]], {
    chunks: undefined,
    locality: undefined,
  }],
  reservoirs: [undefined, [{}, { spectralRadius: 0.9 }]],
  timeConstant: [0.4, 0.9],
  solver: ["tsit5", "rk4"],
  rtol: [1e-2, 1e-7],
  atol: [1e-2, 1e-7, { rtol: 1e-12 }],
  substeps: [2, 3, { solver: "rk4" }],
};
/** These cannot move a ridge readout's output, differ by class or need targets, and are tested elsewhere. */
const TESTED_APART = [
  "networkAttempts",
  "trainCoreOnly",
  "equations",
  "plasticity",
  "adaptEpochs",
  "feedback",
  "ridgePerOutput",
  "missing",
];

forEachKind("every option changes the output", async (make, kind) => {
  for (const name of Object.keys(optionSchema(kind).shape)) {
    if (TESTED_APART.includes(name)) continue;
    const [first, second, needs] = CHANGES[name];
    const two = name === "reservoirs" && kind === "ContinuousESN" && { chunks: 2 };
    const output = (value) => outputOf(make({ ...BASE, ...two, ...needs, [name]: value }, 2));
    assertDiffers(await output(first), await output(second), name);
  }
});

Deno.test("networkAttempts bounds the search for a network with a cycle", async () => {
  const options = { nodes: 50, topology: "directed", degree: 0.02, seed: 1 };
  await refuses(() => new ESN({ ...options, networkAttempts: 2 }).train(x), /in 2 attempts/);
  assert.equal(new ESN({ ...options, networkAttempts: 1_000 }).network.nnz, 1);
});

Deno.test("trainCoreOnly: false fits each whole neighbourhood", async () => {
  for (const [trainCoreOnly, columns] of [[true, 4], [false, 8]]) {
    const { targets } = await KINDS.LocalESN({ trainCoreOnly }, 2).train(x, { saveStates: true });
    assert.equal(targets.dims, columns);
  }
});

Deno.test("an option that cannot act gets a warning, and one that can gets none", async () => {
  const cases = [
    ["ESN", { activation: "tanh_simple", biasScale: 0.123 }, /biasScale will have no effect/],
    ["ESN", { ...presets.rescomp, biasScale: new ESN().options.biasScale }, /biasScale will/],
    ["ESN", new ESN(presets.rescomp).options, /^$/],
    ["ESN", { activation: "tanh_bias", mixRatio: 0.123 }, /mixRatio .* not "mixed"/],
    ["ESN", { weights: { network: [[1]] }, spectralRadius: 0.123 }, /spectralRadius .* as given/],
    ["ESN", { weights: { input: [[1]] }, inputScale: 0.123 }, /inputScale .* as given/],
    ["ESN", { driver: (r) => r, leakRate: 0.123 }, /leakRate .* driver/],
    ["LocalESN", { chunks: 2, periodic: false }, /periodic .* locality is 0/],
    ["ContinuousESN", { solver: "rk4", rtol: 0.1 }, /rtol .* fixed steps/],
    ["ContinuousESN", { substeps: 3 }, /substeps .* its own steps/],
    ["EnsembleESN", { reservoirs: [{}, { activation: "simple", bias: 1 }] }, /bias will have no/],
    ["EnsembleESN", { mixRatio: 0.123, reservoirs: [{}, { activation: "mixed" }] }, /^$/],
    ...Object.values(presets).map((preset) => ["ESN", preset, /^$/]),
  ];
  for (const [kind, options, expected] of cases) {
    assert.match((await logOf(() => createModel(kind, options))).join(), expected);
  }
});

Deno.test("synonyms give the same model, and are recorded by the main name", async () => {
  const synonyms = [
    ["topology", "random", "erdos_renyi"],
    ["topology", "barabasi_albert", "scale_free"],
    ["topology", "watts_strogatz", "small_world"],
    ["activation", "simple", "tanh_simple"],
    ["features", "simple", "linear_r"],
    ["features", ["bias", "nlat1"], ["output_bias", "nlat1"]],
  ];
  for (const [name, synonym, main] of synonyms) {
    const model = KINDS.ESN({ [name]: synonym });
    assert.deepEqual(model.options[name], main);
    assertSame(await outputOf(model), await outputOf(KINDS.ESN({ [name]: main })));
  }
});

Deno.test("presets hold their libraries' networks, and train", async () => {
  const expected = { rescomp: [0.1, 100], orc: [0.8, 100], reservoirRs: [1, 105] };
  for (const [name, [radius, features]] of Object.entries(expected)) {
    const model = await trained(new ESN({ ...presets[name], nodes: 100, seed: 1 }), waves(400, 4));
    assertClose([model.networkParameters.spectralRadius], [radius], 1e-8);
    assert.equal(model.readout[0].length, features);
    assertClose(model.forecast(1), waves(1, 4, 400), 0.05);
  }
});

Deno.test("withOptions keeps the seed, and drops what a change makes meaningless", async () => {
  const log = await logOf(() => {
    const { options } = KINDS.ESN({ topology: "small_world", rewiring: 0.5 })
      .withOptions({ topology: "directed", density: 0.1 });
    assert.deepEqual([options.seed, options.degree, options.rewiring], [1, undefined, undefined]);
    assert.equal(new ContinuousESN().withOptions({ solver: "rk4" }).options.rtol, undefined);
    assert.equal(KINDS.LocalESN().withOptions({ neighborhoods: [[2]] }).options.chunks, undefined);
    assert.equal(KINDS.ESN().withOptions({ quadratic: true }).options.features, "quadratic");
    assert.equal(KINDS.ESN().withOptions({ quadratic: false }).options.features, "output_bias");
  });
  assert.deepEqual(log, []);
});

Deno.test("an unknown option suggests the nearest name, and knows the peers' names", async () => {
  const cases = [
    [() => new ESN({ spectralRadus: 1 }), /Did you mean "spectralRadius"/],
    [() => new ESN({ leak_rate: 1 }), /Did you mean "leakRate"/],
    [() => new ESN({ n_rad: 1 }), /Cistern calls it "spectralRadius"/],
    [() => new ESN({ members: 2 }), /It is an option of EnsembleESN/],
    [() => new ESN({ syncSteps: 2 }), /Give it to train\(\)/],
    [() => new ESN({ sync_steps: 2 }), /"syncSteps", which ESN does not take/],
    [() => new ESN({ topology: "smallworld" }), /Did you mean "small_world"/],
    [() => new ESN({ features: "nlat" }), /features must be one of .*got "nlat"/],
    [() => createModel("esn"), /Did you mean "ESN"/],
    [() => KINDS.ESN().train(x, { ridge: 1 }), /Give it to new ESN\(\)/],
    [() => KINDS.ESN().train(x, { reg_param: 1 }), /Give "ridge" to new ESN\(\)/],
    [() => KINDS.ESN().train(x, { washout: 1 }), /Cistern calls it "syncSteps"/],
    [() => KINDS.ESN().trainAndPredict(x, { pred_steps: 1 }), /Cistern calls it "predSteps"/],
  ];
  for (const [call, message] of cases) await refuses(call, message);
  for (const [peer, name] of Object.entries(PEER_NAMES)) {
    await refuses(() => new ESN({ [peer]: 1 }), new RegExp(RegExp.escape(name)));
  }
});

Deno.test("an impossible value is refused with the rule and the value", async () => {
  const cases = [
    [{ nodes: 0 }, /nodes must be a whole number of at least 1, got 0/],
    [{ nodes: 2.5 }, /nodes must .*got 2.5/],
    [{ nodes: "300" }, /nodes must .*got "300"/],
    [{ nodes: 10, degree: 10 }, /degree must be at most 9 .*10 nodes, got 10/],
    [{ density: 2 }, /density must be at most/],
    [{ degree: 3, density: 0.1 }, /degree or density, not both/],
    [{ bias: 1, biasScale: 1 }, /biasScale or bias, not both/],
    [{ spectralRadius: NaN }, /spectralRadius must .*got NaN/],
    [{ leakRate: 0 }, /leakRate must be a number above 0 and at most 1, got 0/],
    [{ ridge: -1 }, /ridge must .*"auto", got -1/],
    [{ ridge: Infinity }, /ridge must .*got Infinity/],
    [{ inputLayout: 0 }, /inputLayout must .*got 0/],
    [{ features: [] }, /features must .*got \[\]/],
    [{ features: "nlat1", quadratic: true }, /cannot go with "nlat1"/],
    [{ seed: 0.5 }, /seed must be a whole number, got 0.5/],
    [{ standardize: null }, /standardize must be true or false, got null/],
    [{ rewiring: 0.2, topology: "ring" }, /only to topology small_world/],
    [{ exogenous: "pump" }, /exogenous must be a list/],
    [{ weights: { network: [[1, 2]] } }, /square network/],
    [{ weights: { network: [[NaN]] } }, /weights.network: .*NaN/],
    [{ weights: { W: [[1]] } }, /Cistern calls it "network"/],
    [{ weights: null }, /weights takes its options as an object, got null/],
    [{ nodes: 3, weights: { bias: [1, 2] } }, /nodes is 3, but the weights are for 2/],
    [{ weights: { input: [[1], [2]] } }, /has 1 columns, but reservoir 0 reads 4/],
    [{ activation: "simple", weights: { bias: [1] } }, /tanh_simple has no bias/],
    [300, /takes its options as an object, got 300/],
  ];
  for (const [options, message] of cases) await refuses(() => new ESN(options).train(x), message);
});
