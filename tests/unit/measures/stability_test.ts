import assert from "node:assert/strict";
import {
  conditionalLyapunov,
  ContinuousESN,
  ESN,
  generalizationRank,
  kernelRank,
  NVAR,
  simulate,
} from "../../../mod.ts";
import { randomStream } from "../../../src/support/mod.ts";
import { near } from "../../support/matrices.ts";
import { withWarnings } from "../../support/warnings.ts";
import { trained } from "../../support/zoo.ts";

const random = randomStream(1, "input");
const input = Array.from({ length: 1_000 }, () => random.symmetric(1));
const FAINT = { nodes: 40, inputScale: 1e-6, biasScale: 0, seed: 1 };

Deno.test("a barely driven network's conditional exponent is the logarithm of its radius", async () => {
  for (const [spectralRadius, more] of [[0.3, { precision: "f32" }], [0.9, {}]]) {
    const model = new ESN({ ...FAINT, leakRate: 1, spectralRadius, ...more });
    near(await conditionalLyapunov(model, input), Math.log(spectralRadius), 0.005);
    assert.deepEqual(model.inputColumns, []);
  }
});

Deno.test("a driven node's exponent is the mean logarithm of its slope", async () => {
  const weights = { network: [[1.5]], input: [[2]], bias: [0] };
  let r = 0;
  const logs = input.map((u) => Math.log(1.5 * (1 - (r = Math.tanh(1.5 * r + 2 * u)) ** 2)));
  const model = new ESN({ weights, leakRate: 1, standardize: false });
  const [exponent] = await withWarnings(() => conditionalLyapunov(model, input, { syncSteps: 0 }));
  near(exponent, logs.reduce((a, b) => a + b) / logs.length, 1e-5);
});

Deno.test("hidden variables count, noise is shared, and continuous time is per row", async () => {
  const equations = "v = 0.8 * v + input + 0.1 * randn()\nr = v";
  near(await conditionalLyapunov(new ESN({ nodes: 5, equations }), input), Math.log(0.8), 1e-5);
  const flow = new ContinuousESN({ ...FAINT, nodes: 10, spectralRadius: 0, timeConstant: 3 });
  near(await conditionalLyapunov(flow, input, { dt: 0.1 }), -0.3, 1e-4);
});

Deno.test("feedback is part of the loop, unless targets stand in for it", async () => {
  const model = new ESN({ nodes: 30, seed: 1, feedback: 0.5, ridge: 1e-8 });
  let level = 0;
  const targets = input.map((u) => level = 0.95 * level + u);
  await model.train(input, { targets });
  near(await conditionalLyapunov(model, input), Math.log(0.95), 0.02);
  assert.ok(await conditionalLyapunov(model, input, { targets }) < -0.3);
});

Deno.test("every kind with a reservoir has an exponent and ranks, and is left as it was", async () => {
  for (
    const name of ["chunks", "ensemble", "adaptive", "deep", "measured_direct", "measured_combined"]
  ) {
    const { model, rows } = await trained(name);
    const before = await model.toBytes();
    const [exponent] = await withWarnings(() => conditionalLyapunov(model, rows));
    const [{ rank }] = await withWarnings(() =>
      generalizationRank(model, { steps: 10, sharedSteps: 2 })
    );
    assert.ok(exponent < 0 && exponent > -5 && rank === 9, `${name}: ${exponent}, ${rank}`);
    assert.deepEqual(await model.toBytes(), before, name);
  }
});

Deno.test("the exponent warns of its limits, and needs a reservoir", async () => {
  const warned = async (options, x) =>
    (await withWarnings(() => conditionalLyapunov(new ESN({ nodes: 20, seed: 1, ...options }), x)))[
      1
    ];
  assert.equal(await warned({}, input), "");
  assert.match(await warned({}, input.slice(0, 30)), /too few rows/);
  assert.match(await warned({ spectralRadius: 0, leakRate: 1 }, input), /only an upper bound/);
  await assert.rejects(conditionalLyapunov(new NVAR(), input), /needs a reservoir/);
  await assert.rejects(conditionalLyapunov(input, new ESN()), /model first/);
});

Deno.test("a delay line's ranks are its cells, and those that the shared rows have not reached", async () => {
  for (const line of [new NVAR({ delays: 12 }), new NVAR({ delays: 12, seasons: [7] })]) {
    assert.equal((await kernelRank(line)).rank, 12);
    assert.equal((await generalizationRank(line, { sharedSteps: 5 })).rank, 7);
    assert.equal((await generalizationRank(line)).rank, 0);
  }
});

Deno.test("rounding is no rank, even in f32", async () => {
  const weights = {
    network: [[0, 0, 0], [0, 0, 0], [0, 0, 0]],
    input: [[1e-3], [2e-3], [3e-3]],
    bias: [0, 0, 0],
  };
  const model = new ESN({ weights, leakRate: 1, precision: "f32" });
  // u and u³ are there, and u⁵ is below 1e-10 of them.
  assert.equal((await kernelRank(model, { tolerance: 1e-10 })).rank, 2);
});

Deno.test("a chaotic reservoir does not generalise, and a damped one does", async () => {
  const ranks = async (spectralRadius) => {
    const model = new ESN({ nodes: 40, leakRate: 1, spectralRadius, seed: 1 });
    return [(await kernelRank(model)).rank, (await generalizationRank(model)).rank];
  };
  assert.deepEqual([await ranks(0.1), await ranks(3)], [[40, 0], [40, 40]]);
});

Deno.test("a recording's singular values are those of its centred states", async () => {
  const wave = (cycles, t) => Math.sin(2 * Math.PI * cycles * t / input.length);
  const states = input.map((_, t) => [5 + 3 * wave(1, t), 4 * wave(1, t), 1e-4 * wave(2, t), 9]);
  const { rank, singularValues } = await kernelRank({ input, states }, { syncSteps: 0 });
  assert.equal(rank, 2);
  [5, 1e-4, 0, 0].forEach((size, at) => near(singularValues[at], size * Math.sqrt(500), 1e-10));
  assert.equal((await kernelRank({ input, states }, { tolerance: 1e-3 })).rank, 1);
  const smooth = simulate("lorenz", { steps: input.length });
  assert.match(
    (await withWarnings(() => kernelRank({ input: smooth, states })))[1],
    /not independent/,
  );
  await assert.rejects(generalizationRank({ input, states }), /chooses the inputs itself/);
  const [, few] = await withWarnings(() =>
    kernelRank(new ESN({ nodes: 30, seed: 1 }), { steps: 12 })
  );
  assert.match(few, /too few rows: 12 cannot span 30/);
});
