import assert from "node:assert/strict";
import { rmse, validTime } from "../../../src/measures/mod.ts";
import { ContinuousESN, EnsembleESN, ESN, lyapunovSpectrum } from "../../../src/models/mod.ts";
import { simulate } from "../../../src/systems/mod.ts";
import {
  assertClose,
  forEachKind,
  KINDS,
  lorenz,
  refuses,
  trained,
  waves,
  withNoise,
} from "./support.ts";

const DEFAULT_SKILL = [
  ["an ensemble of 4 × 150 nodes", () => new EnsembleESN({ nodes: 150, members: 4, seed: 1 }), 300],
  ["a continuous model of 300 nodes", () => new ContinuousESN({ nodes: 300, seed: 1 }), 110],
];
for (const [name, make, least] of DEFAULT_SKILL) {
  Deno.test(`by default, ${name} follows Lorenz for over ${least} steps`, async () => {
    const x = simulate("lorenz", { dt: 0.02, steps: 10_000 });
    const model = await trained(make(), x.slice(0, 5_000));
    const valid = Array.from({ length: 9 }, (_, at) => {
      const truth = x.slice(5_000 + 500 * at, 5_500 + 500 * at);
      const steps = validTime(model.forecast(500), truth);
      model.synchronize(truth);
      return steps;
    }).sort((a, b) => a - b);
    assert.ok(valid[4] > least, `valid for ${valid} steps`);
  });
}

forEachKind('ridge "auto" tells what it chose, and that λ gives the same readout', async (make) => {
  const rows = withNoise(waves(400), 0.02);
  const model = await trained(make({ ridge: "auto" }), rows);
  const { ridge, reason, candidates } = model.training;
  assert.ok(reason.includes(ridge.toExponential()) && reason.includes("held-out"), reason);
  assert.ok(candidates.length > 1 && candidates.some((candidate) => candidate.ridge === ridge));
  assert.equal(model.options.ridge, "auto");
  assertClose(model.forecast(5), (await trained(make({ ridge }), rows)).forecast(5), 1e-3);
});

Deno.test('ridge "auto" goes low on clean rows, and high on noisy ones', async () => {
  const clean = lorenz.toArray();
  const [low, high] = await Promise.all(
    [clean, withNoise(clean, 1)].map((rows) =>
      trained(KINDS.ESN({ nodes: 150, ridge: "auto" }), rows)
    ),
  );
  const ridges = [low, high].map(({ training }) => training.ridge);
  assert.ok(ridges[0] <= 1e-7 && ridges[1] >= 1e3 * ridges[0], `${ridges}`);
  assert.ok(high.forecast(2_000).data.every((value) => Math.abs(value) < 100));
});

forEachKind(
  'ridge "auto" keeps a long run of pure noise or of a few rows in range',
  async (make) => {
    for (const steps of [2, 3, 10, 25, 60, 300]) {
      const rows = withNoise(Array(steps).fill([0, 0, 0]), 1);
      const forecast = (await trained(make({ ridge: "auto" }), rows)).forecast(300);
      assert.ok(forecast.data.every((value) => Math.abs(value) < 15), `${steps} rows`);
    }
    assert.match((await make({ ridge: "auto" }).train(waves(5))).reason, /too few rows/);
  },
);

Deno.test('ridge "auto" with targets does about as well as the best fixed λ', async () => {
  const rows = withNoise(Array(500).fill([0]), 1);
  const wanted = rows.map((_, t) => [Math.tanh(rows.at(t - 1)[0])]);
  const targets = withNoise(wanted.toReversed(), 0.2).toReversed().slice(0, 300);
  const errors = [];
  for (const ridge of ["auto", 1e-12, 1e-6, 1e-3, 0.1, 10]) {
    const model = await trained(KINDS.ESN({ nodes: 100, ridge }), rows.slice(0, 300), { targets });
    errors.push(rmse(model.run(rows.slice(300)), wanted.slice(300)));
  }
  assert.ok(errors[0] < 1.5 * Math.min(...errors), `${errors}`);
});

Deno.test("a model of the Hénon map has its largest Lyapunov exponent", async () => {
  const model = await trained(
    KINDS.ESN({ nodes: 80, spectralRadius: 0.02, ridge: 1e-10 }),
    simulate("henon", { steps: 2_000 }),
  );
  const before = model.toParts();
  assertClose(lyapunovSpectrum(model, { steps: 10_000 }), [0.419], 0.02);
  assert.deepEqual(model.toParts(), before);
});

Deno.test("at a fixed point, the exponents are those of the linearised map", async () => {
  const weights = { network: [[0.5, 0], [0, 0.2]], input: [[0], [1]] };
  const options = { weights, activation: "tanh_simple", features: "linear_r", leakRate: 1 };
  // Feeding back 0.6·r₁ raises that node's multiplier to 0.8.
  const model = (await trained(new ESN(options), waves(20, 1))).withReadout([[0, 0.6]]);
  const exponents = lyapunovSpectrum(model, { count: 2, steps: 1_000, dt: 0.5 });
  assertClose(exponents, [0.8, 0.5].map((multiplier) => Math.log(multiplier) / 0.5), 1e-6);
});

forEachKind("a model of a limit cycle has a largest exponent of 0", async (make) => {
  const cycle = Array.from({ length: 400 }, (_, t) => [Math.sin(0.3 * t), Math.cos(0.3 * t)]);
  const model = await trained(make({ noise: 0.01, ridge: 1e-3 }, 2), cycle);
  assertClose(lyapunovSpectrum(model, { steps: 2_000 }), [0], 0.005);
});

Deno.test("lyapunovSpectrum needs a model that can run free", async () => {
  await refuses(() => lyapunovSpectrum(new ESN()), /needs a trained model/);
  const steered = await trained(KINDS.ESN({ exogenous: [0] }));
  await refuses(() => lyapunovSpectrum(steered), /has exogenous columns/);
});
