/** What equations compute, against reservoirpy's numbers, plain JavaScript and closed forms. */
import assert from "node:assert/strict";
import { ContinuousESN, ESN, nodeTypes } from "../../../mod.ts";
import { FixedStepper } from "../../../src/numerics/mod.ts";
import { onEachBackend } from "../../support/backends.ts";
import { plainScopes, plainStates, randn, randomEquations } from "../../support/equations.ts";
import { near } from "../../support/matrices.ts";

const vector = (name) =>
  JSON.parse(
    Deno.readTextFileSync(new URL(`../../fixtures/vectors/${name}.json`, import.meta.url)),
  );

function allNear(actual, expected, tolerance, label) {
  const [got, wanted] = [actual, expected].map((each) => Array.from(each).flat());
  assert.equal(got.length, wanted.length, label);
  got.forEach((value, at) => near(value, wanted[at], tolerance, `${label}, value ${at}:`));
}

function peerModel(type, { W, Win, bias, ...given }) {
  const parameters = Object.entries(type.parameters).map(([key, own]) => [key, given[key] ?? own]);
  return new ESN({
    ...type,
    parameters: Object.fromEntries(parameters),
    weights: { network: W, input: Win, ...bias && { bias } },
    standardize: false,
  });
}

/** reservoirpy skips its `warmup` rows without reading them. */
async function adapted(type, given) {
  const model = peerModel(type, given);
  await model.adapt(given.fitInputs.slice(given.warmup), { epochs: given.epochs });
  return model;
}

const statesAfter = (model, rows) => model.synchronize(rows, { saveStates: true }).toArray();
const firstLayer = (model) => model.toParts().structure.reservoirs[0];
const waves = (length) => Array.from({ length }, (_, t) => [Math.sin(t / 3), Math.cos(t / 7)]);

onEachBackend("intrinsic plasticity matches reservoirpy", async () => {
  const { given, expected, tolerance } = vector("intrinsic_plasticity_tanh");
  const model = await adapted(nodeTypes.intrinsicPlasticity, given);
  const [{ parameters }] = model.reservoirs;
  allNear(parameters.gain, expected.gain, tolerance, "gain");
  allNear(parameters.shift, expected.shift, tolerance, "shift");
  allNear(model.variables.v, expected.potentialAfterFit, tolerance, "v");
  allNear(model.state.slice(0, 12), expected.stateAfterFit, tolerance, "r");
  allNear(statesAfter(model, given.laterInputs), expected.laterStates, tolerance, "later");
});

const HEBB = { ...nodeTypes.oja, plasticity: "W = W + eta * v_post * p_pre" };
for (const [name, type] of [["hebbian", HEBB], ["oja", nodeTypes.oja]]) {
  onEachBackend(`the ${name} rule matches reservoirpy`, async () => {
    const { given, expected, tolerance } = vector(`local_plasticity_${name}`);
    const model = await adapted(type, given);
    allNear(model.network.toArray(), expected.W, tolerance, "W");
    allNear(model.variables.r, expected.stateAfterFit, tolerance, "r");
    allNear(statesAfter(model, given.laterInputs), expected.laterStates, tolerance, "later");
  });
}

onEachBackend("leaky integrate-and-fire matches reservoirpy", () => {
  const { given, expected, tolerance } = vector("lif");
  const model = peerModel(nodeTypes.lif, given);
  given.inputs.forEach((row, t) => {
    model.synchronize([row]);
    const { r, v, held } = model.variables;
    assert.deepEqual([...r], expected.spikes[t]);
    // reservoirpy's potential already has what ours takes in at the next step.
    const drive = given.W.map((weights) => weights.reduce((sum, w, at) => sum + w * r[at], 0));
    const potentials = v.map((own, node) => own + drive[node] + held[node]);
    allNear(potentials, expected.potentials[t], tolerance, `row ${t}`);
  });
});

const firstBits = new Map();
onEachBackend(
  "random equations agree with plain JavaScript, and in every bit between back ends",
  () => {
    for (let seed = 0; seed < 60; seed++) {
      const { options, lines } = randomEquations(seed);
      const model = new ESN({ ...options, nodes: 1 + seed % 19, seed, standardize: false });
      const states = statesAfter(model, waves(15));
      if (firstBits.has(seed)) assert.deepEqual(states, firstBits.get(seed));
      else {allNear(
          states,
          plainStates(lines, firstLayer(model), waves(15)),
          1e-12,
          options.equations,
        );}
      firstBits.set(seed, states);
    }
  },
);

onEachBackend("random derivatives agree with plain JavaScript", () => {
  for (let seed = 0; seed < 20; seed++) {
    const { options, lines } = randomEquations(seed, { continuous: true, smooth: true });
    const settings = { nodes: 5, seed, standardize: false, solver: "rk4", substeps: 3 };
    const model = new ContinuousESN({ ...options, ...settings });
    const row = [0.4, -0.8];
    model.synchronize([row, row, row], { dt: 0.5 });
    const layer = firstLayer(model), output = lines.find(({ name }) => name === "r");
    const outputs = (y) =>
      plainScopes(layer, y.subarray(0, 5), row)
        .map((scope, node) => output?.value({ ...scope, v: y[5 + node] }) ?? y[node]);
    const derivative = (_, y, slope) => {
      const r = outputs(y);
      plainScopes(layer, r, row).forEach((given, node) => {
        const scope = { ...given, r: r[node], v: y[5 + node], "dr/dt": 0 };
        for (const { name, value } of lines) scope[name] = value(scope);
        [slope[node], slope[5 + node]] = [scope["dr/dt"], scope["dv/dt"]];
      });
    };
    const y = new Float64Array(10);
    new FixedStepper(10).advance(derivative, y, 0, 1, 6);
    allNear(model.state, [...outputs(y), ...y.subarray(5)], 1e-12, options.equations);
  }
});

/** The formula for each of `xs`, as one step of as many nodes. */
function evaluate(formula, xs, more = {}) {
  const parameters = { x: xs, ...more };
  const model = new ESN({ nodes: xs.length, equations: `r = ${formula}`, parameters });
  return statesAfter(model, [[0]])[0];
}

onEachBackend(
  "each function is right to a few units in the last place, over its whole range",
  () => {
    const spread = (count, value) =>
      Array.from({ length: count }, (_, at) => value(at / (count - 1)));
    const both = (xs) => [0, ...xs, ...xs.map((x) => -x)];
    const [wide, moderate] = [
      spread(600, (u) => 10 ** (628 * u - 320)),
      spread(600, (u) => 700 ** (2 * u - 1)),
    ];
    const cases = [
      ["exp(x)", both(moderate), Math.exp],
      ["sigmoid(x)", both(moderate), (x) => 1 / (1 + Math.exp(-x))],
      ["tanh(x)", both(wide), Math.tanh],
      ["log(x)", [...wide, ...spread(300, (u) => 0.5 + 1.5 * u)], Math.log],
      ["sin(x)", both([...moderate, 123456.789]), Math.sin],
      ["cos(x)", both([...moderate, 123456.789]), Math.cos],
      ["x^-1.5", moderate, (x) => x ** -1.5],
      ["x^-3", both(moderate).slice(1), (x) => x ** -3],
    ];
    for (const [formula, xs, exact] of cases) {
      const tolerance = formula.includes("^") ? 1e-14 : 1e-15;
      evaluate(formula, xs).forEach((value, at) =>
        near(value, exact(xs[at]), tolerance * Math.abs(exact(xs[at])), `${formula} at ${xs[at]}:`)
      );
    }
    assert.ok(evaluate("sin(x)", both(wide)).every((value) => Math.abs(value) <= 1));
    assert.deepEqual(evaluate("exp(x)", [-800, -1e300]), [0, 0]);
    assert.deepEqual(evaluate("1 / exp(x)", [710, 1e300]), [0, 0]);
    assert.deepEqual(evaluate("x^p", [0, 0, -1, -1, 1], { p: [0, 2.5, 3, 0, 1e9] }), [
      1,
      0,
      -1,
      1,
      1,
    ]);
  },
);

Deno.test("operators bind as they do in mathematics", () => {
  const cases = {
    "-x^2": -9,
    "(-x)^2": 9,
    "2^-1^2": 0.5,
    "2 * x^2": 18,
    "1--x": 4,
    "12 / x / 2": 2,
    "x - 1 - 1": 1,
    "x + 1 > 3": 1,
    "x < 1 ? 1 : x < 4 ? .5 : 3": 0.5,
    "010 + 1e1 + +x": 23,
    "x > 0 ? 1 : log(-1)": 1,
  };
  for (const [formula, value] of Object.entries(cases)) {
    near(evaluate(`${formula} + 0 * x`, [3])[0], value, 1e-15, formula);
  }
  near(evaluate("2^x^2", [3])[0], 512, 1e-12);
});

Deno.test("two variables can trade values in one step", () => {
  const model = new ESN({ nodes: 1, equations: "t = a\na = b\nb = t\nr = a\nb = b + 1" });
  assert.deepEqual(statesAfter(model, waves(5)).flat(), [0, 1, 1, 2, 2]);
});

Deno.test("randn is standard normal, and independent between nodes, steps and places", () => {
  const model = new ESN({ nodes: 200, equations: "r = randn()\nv = 0 * v + randn()", seed: 1 });
  const rows = statesAfter(model, waves(200)), draws = rows.flat();
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  const lagged = (lag) => mean(draws.slice(lag).map((value, at) => value * draws[at]));
  // Each tolerance is four standard errors.
  near(mean(draws), 0, 0.02);
  near(lagged(0), 1, 0.03);
  near(mean(draws.map((value) => value ** 4)), 3, 0.2);
  for (const lag of [1, 200, 201]) near(lagged(lag), 0, 0.02);
  const { noiseKey } = firstLayer(model).equations;
  near(rows[199][7], randn(noiseKey, 199, 0, 7), 1e-14);
  near(model.variables.v[7], randn(noiseKey, 199, 1, 7), 1e-14);
});

Deno.test("the leaky tanh node, written out, is the built-in one", () => {
  const common = { nodes: 30, seed: 2, leakRange: [0.1, 1] };
  const builtIn = statesAfter(new ESN(common), waves(30));
  const equations = "r = (1 - leakRate) * r + leakRate * tanh(network + input + bias)";
  for (const own of [{ equations }, { activation: "tanh(z)" }]) {
    allNear(statesAfter(new ESN({ ...common, ...own }), waves(30)), builtIn, 1e-14, "r");
  }
  const continuous = (own) =>
    statesAfter(new ContinuousESN({ nodes: 30, seed: 2, ...own }), waves(30));
  allNear(continuous({ activation: "tanh(z)" }), continuous({}), 1e-12, "continuous r");
});

Deno.test("each named activation is its function of z", () => {
  const functions = {
    relu: (z) => Math.max(0, z),
    sigmoid: (z) => 1 / (1 + Math.exp(-z)),
    identity: (z) => z,
    sin: Math.sin,
    "z > 0 ? z : z / 10 # leaky": (z) => z > 0 ? z : z / 10,
  };
  for (const [activation, f] of Object.entries(functions)) {
    const model = new ESN({ nodes: 9, seed: 3, activation, leakRate: 0.3, standardize: false });
    const states = statesAfter(model, waves(10));
    const lines = [{ name: "r", value: ({ r, z }) => 0.7 * r + 0.3 * f(z) }];
    allNear(states, plainStates(lines, firstLayer(model), waves(10)), 1e-14, activation);
  }
});

Deno.test("an oscillator in continuous time follows its closed form", () => {
  const omega = [1, 2, 3];
  const model = new ContinuousESN({
    equations: "dr/dt = v\ndv/dt = omega^2 * (1 - r)",
    ...{ nodes: 3, parameters: { omega }, rtol: 1e-10, atol: 1e-12 },
  });
  const states = model.synchronize(waves(20), { dt: 0.25, saveStates: true }).toArray();
  allNear(states, states.map((_, t) => omega.map((w) => 1 - Math.cos(w * t / 4))), 1e-8, "r");
});
