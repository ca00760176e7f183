/** Whatever text is given as equations, the only error is a CisternError that says where. */
import assert from "node:assert/strict";
import { CisternError, ContinuousESN, ESN, fromBytes, nodeTypes } from "../../../mod.ts";
import { readContainer, writeContainer } from "../../../src/snapshot/container.ts";
import { randomEquations } from "../../support/equations.ts";
import { fc } from "../../support/fast_check.ts";
import { refuses } from "../../support/matrices.ts";
import { logOf, waves } from "../models/support.ts";

Deno.test("a mistake names its line, its column and the nearest name, and marks the place", () => {
  const equations = "\n  # a comment\n  v = v / 2 + z\n  r = tanh(gian * v)";
  refuses(
    () => new ESN({ equations, parameters: { gain: 1 } }),
    'equations, line 4, column 12: "gian" is no parameter, and no line assigns it. ' +
      'Did you mean "gain"?\n  r = tanh(gian * v)\n           ^',
  );
});

Deno.test("each kind of mistake has its own message", () => {
  const cases = {
    "r = tahn(z)": /column 5: there is no function "tahn". Did you mean "tanh"/,
    "r = netwrok": /Did you mean "network"/,
    "r = a(z)": /A product is written a \* /,
    "r = 2 (z)": /column 6: an operator is missing/,
    "r = 2z": /column 6: identifier directly after number/,
    "r = tanh": /needs "\(…\)"/,
    "r = min(z)": /min takes 2 arguments, got 1/,
    "r = tanh(z": /column 11: a "\)" is missing/,
    "r = z +": /ends before its formula/,
    "r = z z": /column 7: "z" was not expected/,
    "r = z ** 2": /column 7: .* A power is written a\^b/,
    "r = z % 2": /column 7: "%" is no part/,
    "r = z − 1": /"−" is no part/,
    "r = z; v = z": /a line of its own/,
    "r = z // why": /A comment starts with "#"/,
    "r = z << 1": /column 7: "<<" is no operator/,
    "r = 0 < z < 1": /column 11: comparisons cannot be chained/,
    "r = (z = 1)": /assigns only one name/,
    "r = z.constructor": /"z.constructor" is no part/,
    "r = constructor": /is no parameter/,
    "r = 1e999": /not a finite decimal/,
    "r += z": /must assign one name/,
    "v = z": /no line assigns r/,
    "# nothing": /no line assigns r/,
    "z = 1\nr = z": /z cannot be assigned/,
    "a = 1\nr = z": /a is a parameter, so only plasticity/,
    "r = W": /only a line of plasticity that assigns W/,
    "dr/dt = z": /needs a ContinuousESN/,
    [`r = ${"(".repeat(4000)}z`]: /at most 100 deep/,
    [`r = z${"+z".repeat(4000)}`]: /at most 100 deep/,
    [`r = ${"z?z:".repeat(2400)}z`]: /at most 100 deep/,
    [`r = z # ${"x".repeat(10_000)}`]: /at most 10000 characters, got 10008/,
  };
  for (const [equations, message] of Object.entries(cases)) {
    refuses(() => new ESN({ equations, parameters: { a: 1 } }), message);
  }
});

Deno.test("continuous time refuses what has no meaning in it", () => {
  const cases = {
    "r = tanh(z)": /r must follow from the state alone, but it reads z/,
    "s = input\ndv/dt = -v\nr = v + s": /line 3, .* it reads s/,
    "r = bias": /needs a line "dv\/dt/,
    "dr/dt = v\nv = z": /v is read before its line/,
    "dr/dt = z\nr = 0": /second for r/,
    "dr/dt = randn()": /randn\(\) needs discrete steps/,
    "dr/dt = upstream": /upstream needs discrete steps/,
  };
  for (const [equations, message] of Object.entries(cases)) {
    refuses(() => new ContinuousESN({ equations }), message);
  }
});

Deno.test("the options around the equations are checked with them", () => {
  const { oja } = nodeTypes;
  const cases = [
    [{ activation: "rleu" }, /activation must be one of .* Did you mean "relu"/],
    [{ activation: "tanh(zz)" }, /activation, line 1, column 6: .* Did you mean "z"/],
    [{ activation: "z\nr = 1" }, /formula of one line/],
    [{ activation: "z) + (z" }, /column 2: "\)" was not expected/],
    [{ activation: "relu", proximity: 0.5 }, /proximity needs one of the tanh/],
    [{ activation: "relu", equations: "r = z" }, /not both/],
    [{ activation: "mixed", plasticity: "W = W / 2" }, /Write the node as equations/],
    [{ activation: "relu", plasticity: "leakRate = leakRate / 2" }, /give a parameter of that/],
    [{ activation: "tanh(x)" }, /Did you mean "z"/],
    [{ ...oja, plasticity: "W = W + v" }, /plasticity, .* write v_pre or v_post/],
    [{ ...oja, plasticity: "W = vv_pre" }, /Did you mean "v_pre"/],
    [{ ...oja, plasticity: "d = v_pre" }, /only a line of plasticity that assigns W/],
    [{ ...oja, "parameters.eta": { uniform: [0, 1] } }, /each node has its own eta/],
    [{ ...oja, "parameters.a": [1, 2] }, /parameters.a must have a value for each of the 500/],
    [{ ...oja, "parameters.a": NaN }, /parameters.a must be a finite number/],
    [{ ...oja, "parameters.a": { uniform: [2, 1] } }, /parameters.a.* lower bound/],
    [{ ...oja, "parameters.a": { choice: ["x"] } }, /parameters.a/],
    [{ ...oja, "parameters.etta": 1 }, /no parameter "etta". Did you mean "eta"/],
    [{ equations: "r = z", parameters: { z: 1 } }, /"z" cannot be a parameter/],
    [{ equations: ["r = z"] }, /equations must be text/],
  ];
  for (const [options, message] of cases) refuses(() => new ESN(options), message);
});

Deno.test("an option that the equations ignore gets a warning, and a node type gets none", async () => {
  const cases = [
    [{ ...nodeTypes.lif, leakRate: 0.3 }, /^leakRate .* do not read leakRate$/],
    [{ ...nodeTypes.lif, biasScale: 0.3 }, /^biasScale .* do not read z or bias$/],
    [{ ...nodeTypes.delayLine, spectralRadius: 0.9 }, /^spectralRadius .* z or network$/],
    [{ topology: "none", degree: 3 }, /^degree .* topology is "none"$/],
    [{ activation: "relu", precision: "f32" }, /^precision .* f64$/],
    [{ equations: "r = z", parameters: { a: 1 } }, /^parameters.a .* no line names it$/],
    [{ parameters: { a: 1 } }, /^parameters .* no equations$/],
    [{ ...nodeTypes.oja, "parameters.eta": 0.1 }, /unless adaptEpochs is given$/],
    [{ ...nodeTypes.lif, leakRate: 0.3, layers: [{}, { activation: "tanh_bias" }] }, /^$/],
    ...Object.values(nodeTypes).flatMap((type) => [[type, /^$/], [new ESN(type).options, /^$/]]),
  ];
  for (const [options, message] of cases) {
    const lines = await logOf(() => new ESN(options));
    assert.match(lines.join("\n").replace("warning: ", ""), message);
  }
});

const WORDS =
  `r v z a W pi e1 network input bias upstream leakRate timeConstant v_pre r_post tanh( min(
  log( randn() ( ) ) , + - * / ^ ? : < <= == != = => ! . .. ... 1 0 .5 1e 1e308 0x1 09 1n dv/dt dr/dt
  new function class this null in typeof async yield __proto__ constructor toString \` " ' \\ [ { } $
  /* // <!-- --> /a/ # μ 😀 \ud800 \0`.split(/\s+/).concat(
    " ",
    "\t",
    "\n",
    "\r",
    "\u2028",
    "\nr = ",
  );

const soup = fc.array(fc.constantFrom(...WORDS), { maxLength: 12 }).map((words) => words.join(""));
const valid = fc.tuple(fc.nat(), fc.boolean())
  .map(([seed, continuous]) => randomEquations(seed, { continuous }).options.equations);
const damaged = fc.tuple(valid, fc.nat(), fc.nat(2), fc.constantFrom(...WORDS))
  .map(([text, at, cut, word]) =>
    text.slice(0, at % text.length) + word + text.slice(at % text.length + cut)
  );
const texts = fc.oneof(soup, soup.map((text) => `r = ${text}`), damaged, damaged, fc.string());
const FUZZ = { seed: 1, numRuns: Number(Deno.env.get("FUZZ_RUNS") ?? 500) };

/** Counts what was accepted and what was refused. Any other error is thrown on. */
async function attempt(tally, work) {
  try {
    await work();
    tally.accepted++;
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    tally.refused++;
  }
}

Deno.test("fuzzed equations, plasticity and activations run, or give a CisternError", async () => {
  const tally = { accepted: 0, refused: 0 };
  const parameters = { a: 0.5, b: { uniform: [0, 1] }, whole: 2 };
  const uses = [
    (equations) => new ESN({ nodes: 3, equations, parameters }).synchronize(waves(3)),
    (equations) => new ContinuousESN({ nodes: 3, equations, parameters }).synchronize(waves(3)),
    (activation) => new ESN({ nodes: 3, activation, parameters }).synchronize(waves(3)),
    (plasticity) => new ESN({ nodes: 3, plasticity, parameters }).adapt(waves(3)),
    (text) => new ESN({ nodes: 3, plasticity: `W = ${text}`, parameters }).adapt(waves(3)),
  ];
  const property = fc.asyncProperty(texts, async (text) => {
    for (const use of uses) await attempt(tally, () => use(text));
  });
  await logOf(() => fc.assert(property, FUZZ));
  assert.ok(tally.accepted > 10 && tally.refused > 1_000, JSON.stringify(tally));
});

Deno.test("fuzzed text in a snapshot loads and runs, or gives a CisternError", async () => {
  const model = new ESN({
    ...{ nodes: 3, seed: 1, parameters: { a: 0.5, b: { uniform: [0, 1] } } },
    ...{ equations: "v = a * v + b * z\nr = tanh(v)", plasticity: "W = a * W" },
  });
  await model.train(waves(30));
  const { metadata, tensors } = readContainer(await model.toBytes());
  const tally = { accepted: 0, refused: 0 };
  const near = soup.map((text) => `v = a * v + b * z\nr = tanh(v) ${text}`);
  const names = fc.constantFrom("equations", "equations", "plasticity", "parameters", "layers");
  const values = fc.oneof(texts, near, near, fc.jsonValue());
  const property = fc.asyncProperty(names, values, (name, value) => {
    const options = JSON.stringify({ ...JSON.parse(metadata.options), [name]: value });
    const bytes = writeContainer({ metadata: { ...metadata, options }, tensors });
    return attempt(tally, async () => (await fromBytes(bytes)).run(waves(3)));
  });
  await logOf(() => fc.assert(property, FUZZ));
  assert.ok(tally.accepted > 10 && tally.refused > 250, JSON.stringify(tally));
});
