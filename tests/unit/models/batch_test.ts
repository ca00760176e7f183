import assert from "node:assert/strict";
import { backtest, DivergenceError, ESN, LocalESN } from "../../../mod.ts";
import { Arena } from "../../../src/backends/mod.ts";
import { loadRunner } from "../../../src/models/engine/load.ts";
import { LoadedReservoir } from "../../../src/models/engine/loaded_reservoir.ts";
import { Lockstep } from "../../../src/models/engine/lockstep.ts";
import {
  forecastingModel,
  runsFromStarts,
  trainRidges,
  untrainedCore,
} from "../../../src/models/mod.ts";
import { ReservoirLane } from "../../../src/models/engine/reservoir_lane.ts";
import { FEATURE_NAMES } from "../../../src/models/options/features.ts";
import { ModelRunner } from "../../../src/models/running/model_runner.ts";
import { Series } from "../../../src/series/mod.ts";
import { onEachBackend } from "../../support/backends.ts";
import { fc } from "../../support/fast_check.ts";
import { LATER_RECIPES, RECIPES, trained as specimen } from "../../support/zoo.ts";
import { assertClose, KINDS, SMALL, trained, waves } from "./support.ts";

/** Two batches, of which the second is not full, in no order and with one start twice. */
const STARTS = [30, 20, 21, 47, 25, 33, 33, 40, 22, 45, 28, 36, 41, 24];
const STEPS = 13;

/** Checks a backtest's runs against forecasts that are made one at a time. */
async function assertSameAsAlone(model, x, exogenous) {
  for (const syncSteps of [undefined, 17]) {
    const { predictions } = await backtest(model, x, { starts: STARTS, steps: STEPS, syncSteps });
    STARTS.forEach((start, at) => {
      const past = x.slice(start - (syncSteps ?? start), start);
      const known = exogenous ? { exogenous: exogenous.slice(start) } : {};
      assert.deepEqual(predictions[at].data, model.forecastFrom(past, STEPS, known).data);
    });
  }
}

onEachBackend("every kind of model runs many starts with the bits of one at a time", async () => {
  for (const name of Object.keys({ ...RECIPES, ...LATER_RECIPES })) {
    const { model, rows, exogenous, canForecast } = await specimen(name);
    if (canForecast) await assertSameAsAlone(model, rows, exogenous);
  }
});

const shapes = fc.record({
  nodes: fc.integer({ min: 14, max: 90 }),
  inputLayout: fc.constantFrom("dense", "sparse"),
  topology: fc.constantFrom("erdos_renyi", "scale_free", "ring"),
  activation: fc.constantFrom("tanh_simple", "tanh_bias", "tanh_squared", "mixed"),
  features: fc.constantFrom(...FEATURE_NAMES),
  precision: fc.constantFrom("f64", "f32"),
  layers: fc.constantFrom(1, 1, 3),
  horizon: fc.constantFrom(1, 1, 2, 13),
  inputScale: fc.constantFrom(1e-9, 0.3, 40),
});

onEachBackend("a batch has the lone step's bits at any size and precision", () => {
  const widths = fc.integer({ min: 1, max: 9 });
  const property = fc.asyncProperty(shapes, widths, async (options, width) => {
    const x = Series.from(waves(60, width));
    await assertSameAsAlone(await trained(KINDS.ESN({ ...options, ridge: 1 }), x), x);
  });
  return fc.assert(property, { seed: 1, numRuns: 25 });
});

onEachBackend("the lanes of a batch may have different readouts", async () => {
  const x = Series.from(waves(200));
  const ridges = Array.from({ length: 11 }, (_, at) => 10 ** -at);
  const models = (await trainRidges(untrainedCore("ESN", SMALL), x, {}, ridges)).map(({ value }) =>
    value
  );
  const bound = models.map((model) => forecastingModel(model, "A test"));
  for (const starts of [[40], [40, 90, 150]]) {
    const runs = [...runsFromStarts(bound, x, starts, STEPS, 30)];
    const alone = models.flatMap((model) =>
      starts.map((start) => model.forecastFrom(x.slice(start - 30, start), STEPS).data)
    );
    assert.deepEqual(runs.map(({ prediction }) => prediction.data), alone);
  }
});

onEachBackend("a run that diverges stops at its own step, and spoils no other lane", async () => {
  // The model learns to multiply by 1.5, so each start leaves the range after its own number of steps.
  const growth = Series.from(Array.from({ length: 30 }, (_, t) => 1.5 ** t));
  const model = new ESN({ ...SMALL, features: "extended", inputScale: 1e-9, ridge: 1e-9 });
  await model.train(growth, { syncSteps: 2 });
  const x = Series.from(Array.from({ length: 52 }, (_, t) => t % 2 ? 0 : 1.5 ** t));
  const starts = Array.from({ length: 16 }, (_, at) => 24 + at);
  const { divergedAt, predictions } = await backtest(model, x, { starts, steps: 12 });
  assert.ok(divergedAt.includes(null) && new Set(divergedAt).size > 2, String(divergedAt));
  starts.forEach((start, at) => {
    const forecast = (steps) => model.forecastFrom(x.slice(0, start), steps).data;
    const reached = divergedAt[at] ?? 12;
    assert.deepEqual(predictions[at].data.slice(0, reached), forecast(reached));
    if (reached < 12) assert.throws(() => forecast(reached + 1), DivergenceError);
  });
});

onEachBackend("a batch is used for many runs of the models that it covers", async () => {
  const atOnce = async (name, count) => {
    const model = forecastingModel((await specimen(name)).model, "A test");
    using arena = new Arena();
    return new Lockstep(arena, model, (lanes) => loadRunner(arena, model, lanes)).atOnce(count);
  };
  for (const name of ["plain", "single", "deep", "ensemble", "nvar", "measured_direct"]) {
    assert.equal(await atOnce(name, 20), 8, name);
  }
  assert.equal(await atOnce("plain", 2), 1);
  for (const name of ["es2n", "adaptive"]) assert.equal(await atOnce(name, 20), 1, name);
});

onEachBackend("chunks that share a network step in lanes, with the bits of lone ones", async () => {
  const x = Series.from(waves(120, 18));
  const options = { ...SMALL, chunks: 18, locality: 1, sharedReadout: true, delays: 2, ridge: 0.1 };
  const model = forecastingModel(await trained(new LocalESN(options), x), "A test");
  using arena = new Arena();
  const lone = (program, history) => new LoadedReservoir(arena, program, history);
  const runners = [undefined, lone].map((loader) => new ModelRunner(arena, model, loader));
  assert.equal(runners[0].reservoirs.filter((each) => each instanceof ReservoirLane).length, 16);
  const [together, alone] = runners.map((runner) => {
    const outputs = [];
    for (let row = 0; row < 5; row++) {
      runner.feed({ values: x.data, count: 5, timeline: null }, row);
    }
    runner.runFree({ steps: STEPS, known: null }, (_, output) => outputs.push(output.slice()));
    const features = runner.reservoirs.map((each) => each.features().slice(0, each.featureCount));
    return [outputs, features, runner.save()];
  });
  assert.equal(together[0].length, STEPS);
  assert.deepEqual(together, alone);
});

onEachBackend("chunks in lanes follow a readout that is learning", async () => {
  const x = Series.from(waves(160, 8));
  const options = { ...SMALL, chunks: 8, locality: 1, sharedReadout: true, ridge: 0.1 };
  const model = await trained(new LocalESN(options), x.slice(0, 120));
  const last = model.learn(x.slice(120)).slice(-1);
  assertClose(last, model.forecast(1), 1e-9);
});
