import assert from "node:assert/strict";
import {
  ContinuousESN,
  ESN,
  fitTheta,
  memoryCapacity,
  nodeTypes,
  NVAR,
  processingCapacity,
  SequenceClassifier,
  Series,
  simulate,
} from "../../../mod.ts";
import { productCounts, products } from "../../../src/measures/polynomials.ts";
import { JUPYTER_DISPLAY, randomStream } from "../../../src/support/mod.ts";
import { near } from "../../support/matrices.ts";
import { withWarnings } from "../../support/warnings.ts";
import { LATER_RECIPES, RECIPES, trained } from "../../support/zoo.ts";

const WEAK = { nodes: 100, spectralRadius: 0.9, leakRate: 1, inputScale: 0.1, seed: 1 };
const SMALL = { nodes: 20, spectralRadius: 0.8, leakRate: 1, inputScale: 0.3, seed: 1 };
const memory = async (source, options) => (await memoryCapacity(source, options)).capacity;

/** A recording whose states are `read` of the input at each delay. */
function recording(draw, read, rows = 4_000) {
  const random = randomStream(1, "recording");
  const input = Array.from({ length: rows }, () => draw(random));
  return { input, states: input.map((_, t) => read((delay) => input[t - delay] ?? 0, random)) };
}
const uniform = (random) => random.symmetric(1);
const found = ({ terms }) => terms.map(({ delays, degrees }) => `${delays}:${degrees}`).sort();

/** Held-out recall by the model's own training, which shares no code with the projection. */
const byTraining = (model) => memory({ withOptions: () => model.withOptions({}) }, { delays: 30 });

Deno.test("the automatic ridge has no part in the memory, and more delays do not lower it", async () => {
  const [few, many] = [await memory(new ESN(WEAK), { delays: 30 }), await memory(new ESN(WEAK))];
  near(few, await byTraining(new ESN({ ...WEAK, ridge: 0 })), 0.25);
  near(many, few, 1e-9);
});

Deno.test("a ridge that the user set is honoured", async () => {
  for (const ridge of [1e-2, 10]) {
    const model = new ESN({ ...WEAK, ridge });
    near(await memory(model, { delays: 30 }), await byTraining(model), 0.15);
  }
});

Deno.test("a linear ring of N nodes remembers N rows, the present one included", async () => {
  const [nodes, spectralRadius] = [30, 0.9];
  const ring = new ESN({
    ...SMALL,
    nodes,
    spectralRadius,
    topology: "ring",
    activation: "identity",
  });
  const { capacity, byDelay } = await memoryCapacity(ring);
  // Rodan and Tiňo's closed form.
  near(capacity, nodes - 1 + spectralRadius ** (2 * nodes), 0.1);
  assert.deepEqual([byDelay.length, byDelay.findLastIndex((share) => share > 0.5)], [
    100,
    nodes - 2,
  ]);
});

Deno.test("a network of five nodes has a total capacity of five", async () => {
  const model = new ESN({ ...SMALL, nodes: 5, degree: 3, spectralRadius: 0.5 });
  const { capacity, byDegree } = await processingCapacity(model, { degree: 5, delays: 6 });
  near(capacity, 5, 0.05);
  assert.ok(byDegree[1] > 0.5);
});

Deno.test("without a bias the even degrees vanish", async () => {
  const model = new ESN({ ...SMALL, nodes: 40, spectralRadius: 0.4, inputScale: 1, biasScale: 0 });
  const { byDegree } = await processingCapacity(model, { degree: 4, delays: 8 });
  assert.ok(byDegree[0] > 3 && byDegree[2] > 10 && byDegree[1] + byDegree[3] < 0.01, `${byDegree}`);
});

Deno.test("a recording's terms are the functions that it holds, under any law and in any units", async () => {
  const laws = {
    uniform,
    normal: (random) => 1e6 + random.normal(),
    exponential: (random) => -Math.log(1 - random.next()),
  };
  for (const [law, draw] of Object.entries(laws)) {
    const offset = law === "normal" ? 1e6 : 0;
    const table = recording(draw, (at) => {
      const u = (delay) => at(delay) - offset;
      return [u(0), 1e-12 * u(1), 1e9 * u(1) ** 2, u(3), u(0) * u(3), u(0), 7];
    });
    const [result, warnings] = await withWarnings(() => processingCapacity(table, { delays: 6 }));
    assert.deepEqual([found(result), warnings], [["0,3:1,1", "0:1", "1:1", "1:2", "3:1"], ""], law);
    near(result.capacity, 5, 0.02, law);
  }
});

Deno.test("an input of few levels has no high degrees at one delay", async () => {
  const binary = recording(
    (random) => Number(random.next() < 0.3),
    (u) => [u(1), u(2), u(1) ^ u(2)],
  );
  const result = await processingCapacity(binary, { delays: 4 });
  assert.deepEqual([found(result), result.targets], [["1,2:1,1", "1:1", "2:1"], 5 + 10 + 10]);
  const ternary = recording((random) => random.below(3), (u) => [u(0), u(0) ** 2, u(0) ** 3]);
  assert.deepEqual(found(await processingCapacity(ternary, { delays: 2, degree: 4 })), [
    "0:1",
    "0:2",
  ]);
});

Deno.test("products of rare pulses do not count the lower degrees again", async () => {
  const pulses = recording((random) => Number(random.next() < 0.03), (u) => [u(0), u(1), u(2)]);
  const [{ capacity }, warning] = await withWarnings(() =>
    processingCapacity(pulses, { degree: 5, delays: 6 })
  );
  near(capacity, 3, 0.05);
  assert.match(warning, /too few rows for \d+ products of rare inputs/);
});

Deno.test("noise takes its share of a capacity, and chance adds none", async () => {
  const noisy = recording((random) => random.normal(), (u, random) => [
    u(2) + random.normal(),
    ...Array.from({ length: 150 }, random.normal),
  ]);
  const { capacity, byDelay } = await memoryCapacity(noisy);
  near(byDelay[1], 0.5, 0.025);
  assert.equal(capacity, byDelay[1]);
});

Deno.test("every product comes once, and as many as are counted", () => {
  for (const highest of [1, 2, 4]) {
    const lists = [1, 2, 3, 4].map((
      degree,
    ) => [...products(degree, highest, 0, 5).map(JSON.stringify)]);
    assert.deepEqual(lists.map((list) => new Set(list).size), productCounts(4, highest, 6));
    assert.deepEqual(lists.map((list) => list.length), productCounts(4, highest, 6));
  }
  assert.deepEqual(productCounts(3, 3, 6), [6, 21, 56]);
});

Deno.test("an NVAR's capacity is its number of monomials, over several passes", async () => {
  const model = new NVAR({ delays: [0, 1, 17], polynomial: 3 });
  const { byDegree, targets } = await processingCapacity(model, { steps: 5_000, delays: 21 });
  [3, 6, 10].forEach((count, at) => near(byDegree[at], count, 0.05));
  assert.equal(targets, 2_299);
});

Deno.test("a capacity warns of too few delays or rows, and of a dependent input", async () => {
  const warned = async (...args) => (await withWarnings(() => memoryCapacity(...args)))[1];
  assert.equal(await warned(new ESN(SMALL)), "");
  assert.match(await warned(new ESN(SMALL), { delays: 3 }), /too few delays.*above 3/);
  for (const steps of [10, 21, 200]) {
    const [capacity, warning] = await withWarnings(() => memory(new ESN(SMALL), { steps }));
    assert.ok(capacity >= 0 && capacity < 20 && /too few rows/.test(warning), `${steps} rows`);
  }
  const { input, states } = recording(uniform, (u) => [u(0)]);
  const held = input.map((_, t) => input[t - t % 3]);
  assert.match(await warned({ input: held, states }), /not independent.*lag 1/);
  const bursts = input.map((value, t) => t % 200 < 100 ? value : 5 * value);
  assert.match(await warned({ input: bursts, states }), /not independent.*its size/);
});

Deno.test("training, its noise, the data's units and what surrounds the reservoir change no capacity", async () => {
  const expected = await memory(new ESN(SMALL));
  const x = simulate("lorenz", { steps: 400 });
  const positive = Series.from(x.column(2).map((value) => 1e3 * value));
  for (
    const [options, rows] of [[{ noise: 0.3 }, x], [{ transform: ["log"], horizon: 3 }, positive]]
  ) {
    const model = new ESN({ ...SMALL, ...options });
    near(await memory(model), expected, 1e-9);
    await model.train(rows);
    near(await memory(model), expected, 1e-9);
  }
});

Deno.test("every kind of model is measured, and left as it was", async () => {
  for (const name of Object.keys({ ...RECIPES, ...LATER_RECIPES })) {
    const { model } = await trained(name);
    const before = await model.toBytes();
    for (const each of [model, model.withOptions({})]) {
      const dt = model.kind === "ContinuousESN" ? 0.02 : undefined;
      const options = { degree: 1, delays: 3, steps: 300, syncSteps: 20, dt };
      const [{ capacity }] = await withWarnings(() => processingCapacity(each, options));
      assert.ok(capacity > 0.5 && capacity <= 4, `${name}: ${capacity}`);
    }
    assert.deepEqual(await model.toBytes(), before, name);
  }
});

Deno.test("equations, feedback and an adapted reservoir are measured as they are", async () => {
  const plain = await memory(new ESN(SMALL));
  near(
    await memory(new ESN({ ...SMALL, leakRate: undefined, equations: "r = tanh(z)" })),
    plain,
    1e-6,
  );
  near(await memory(new ESN({ ...SMALL, feedback: 1 })), plain, 1e-6);
  const plastic = new ESN({ nodes: 20, seed: 1, ...nodeTypes.intrinsicPlasticity });
  const before = await memory(plastic);
  assert.deepEqual(plastic.inputColumns, []);
  await plastic.adapt(simulate("lorenz", { steps: 2_000 }).select([0]));
  assert.ok(Math.abs(await memory(plastic) - before) > 0.02);
});

Deno.test("the tolerance of the adaptive solver is no part of a capacity", async () => {
  const of = (options) =>
    memory(new ContinuousESN({ nodes: 20, seed: 1, ...options }), { steps: 1_000, delays: 15 });
  near(await of({}), await of({ solver: "rk4", substeps: 20 }), 0.01);
});

Deno.test("a result is plain data that shows as a table", async () => {
  const result = await memoryCapacity(new ESN(SMALL));
  assert.deepEqual(result, JSON.parse(JSON.stringify(result)));
  assert.deepEqual(Object.keys(result), ["capacity", "byDelay"]);
  assert.match(result[JUPYTER_DISPLAY]()["text/html"], /Memory capacity \d.*<table/);
});

Deno.test("a capacity refuses what it cannot measure, and can be stopped", async () => {
  const table = recording(uniform, (u) => [u(0), u(1)], 300), { input, states } = table;
  for (
    const [source, options, message] of [
      [input, {}, /takes a model first, or \{ input, states \}/],
      [new SequenceClassifier(), {}, /takes a model first/],
      [fitTheta(input), {}, /needs a reservoir or a readout/],
      [{ input, states: states.slice(1) }, {}, /same rows, got 300 and 299/],
      [{ input: states, states }, {}, /input of 1 column, got 2/],
      [{ input: input.map(() => 2), states }, {}, /always 2/],
      [{ input, states: states.with(7, [0, NaN]) }, {}, /states must be finite, got NaN at row 7/],
      [table, { delays: 295 }, /at least 305 rows/],
      [table, { delays: 9, syncSteps: 5 }, /syncSteps must be at least delays, 9, got 5/],
      [new ESN(SMALL), { dt: 0.1 }, /dt is for a ContinuousESN/],
      [table, { signal: AbortSignal.abort() }, /abort/],
    ]
  ) {
    await assert.rejects(memoryCapacity(source, options), message);
  }
  await assert.rejects(processingCapacity(table, { degree: 9, delays: 90 }), /targets/);
});
