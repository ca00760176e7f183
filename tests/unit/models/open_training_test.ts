import assert from "node:assert/strict";
import { fitReadout, lassoTrainer, ridgeTrainer } from "../../../mod.ts";
import { assertPortable } from "../../../src/models/options/extensions.ts";
import { activate, ridgeOf } from "./plain_esn.ts";
import {
  assertClose,
  assertDiffers,
  assertSame,
  forEachKind,
  KINDS,
  refuses,
  trained,
  waves,
} from "./support.ts";

const x = waves(200);

async function assertHandMadeMatches(make, options) {
  const whole = await trained(make(options), x, { syncSteps: 20 });
  const model = make(options);
  const states = model.collectStates(x, { syncSteps: 20 });
  if (model.kind === "ContinuousESN") await model.trainReadout(states, x.slice(20));
  else await model.trainReadout(states.slice(0, -1), x.slice(21));
  assertClose(model.forecastFrom(x, 10), whole.forecast(10), 1e-6);
}

forEachKind("collectStates and trainReadout together are train", async (make, kind) => {
  await assertHandMadeMatches(make, { ridge: 1e-3 });
  if (kind === "LocalESN") await assertHandMadeMatches(make, { ridge: 1e-3, sharedReadout: true });
  if (kind === "EnsembleESN") {
    await assertHandMadeMatches(make, { ridge: 1e-3, reservoirs: [{}, { ridge: 5, nodes: 9 }] });
  }
});

Deno.test("saveStates gives the features and targets that were fitted", async () => {
  const model = KINDS.ESN({ features: "bias_and_square_r", ridge: 1e-3, noise: 0.1 });
  const { states, targets } = await model.train(x, { syncSteps: 20, saveStates: true });
  assert.deepEqual([states.steps, states.dims, targets.dims], [179, 61, 3]);
  assertClose(model.readout, ridgeOf(states.toArray(), targets.toArray(), 1e-3), 1e-8);
  assertClose(await fitReadout(states, targets, ridgeTrainer(1e-3)), model.readout, 1e-8);
});

Deno.test("fitReadout: λ = 0 is the least norm, and the lasso is the soft threshold", async () => {
  assertClose(await fitReadout([[1, 1], [2, 2]], [4, 8]), [[2, 2]], 1e-12);
  const orthogonal = [[1, 1], [1, -1], [-1, 1], [-1, -1]];
  const y = orthogonal.map(([a, b]) => 3 * a + 0.2 * b);
  assertClose(await fitReadout(orthogonal, y, ridgeTrainer(4)), [[1.5, 0.1]], 1e-12);
  assertClose(await fitReadout(orthogonal, y, lassoTrainer(0.5)), [[2.5, 0]], 1e-9);
});

forEachKind("a trainer takes the place of ridge regression", async (make) => {
  const trainer = {
    name: "plain",
    fit: (features, targets) =>
      Promise.resolve(ridgeOf(features.toArray(), targets.toArray(), 1e-3)),
  };
  const model = await trained(make({ ridge: "auto" }), x, { trainer });
  assert.deepEqual([model.training.solver, model.training.ridge], ["plain", null]);
  assertClose(model.forecast(5), (await trained(make({ ridge: 1e-3 }), x)).forecast(5), 1e-6);
  const sparse = await trained(make(), x, { trainer: lassoTrainer(0.01) });
  const zeros = sparse.readout[0].filter((weight) => weight === 0).length;
  assert.ok(zeros > 15 && zeros < 31, `${zeros} zeros`);
});

forEachKind("copies take another readout or input matrix, and are independent", async (make) => {
  const model = await trained(make({ standardize: false }), x);
  const before = model.toParts();
  const doubled = model.withReadout(
    model.reservoirs.map(({ readout }) => readout.map((row) => row.map((weight) => 2 * weight))),
  );
  assert.equal(doubled.constructor, model.constructor);
  assertClose(doubled.run(x).data, model.clone().run(x).data.map((value) => 2 * value), 1e-9);

  const input = Array(30).fill([0.1, -0.2, 0.3]);
  const rewired = model.withInputMatrix(input);
  assert.deepEqual(rewired.readout, model.readout);
  assertDiffers(rewired.collectStates(x), model.collectStates(x));
  assertSame((await trained(rewired, x)).inputMatrix.toArray(), input);
  assert.deepEqual(model.toParts(), before);
});

Deno.test("a readout fitted to other targets runs open loop only", async () => {
  const model = KINDS.ESN();
  const frame = {
    columns: ["sum"],
    getColumn: () => ({ toArray: () => x.map(([a, b]) => a + b) }),
  };
  await model.trainReadout(model.collectStates(x), frame);
  assertClose(model.run(x), frame, 0.05);
  await refuses(() => model.forecast(1), /do not continue its inputs. Use run/);
});

forEachKind("your own feature function sits among the built-in ones", async (make) => {
  const features = [(r) => r.map((v) => v * v), "linear_r", () => [1]];
  const own = await trained(make({ features, ridge: 1e-3 }), x, { workers: 2 });
  const named = await trained(make({ features: "bias_and_square_r", ridge: 1e-3 }), x);
  assertClose(own.forecast(5), named.forecast(5), 1e-6);
  await refuses(() => own.toBytes(), /Cannot save .* your own feature function/);
  await refuses(() => assertPortable(own.toParts(), "export"), /Cannot export .* feature function/);
});

forEachKind("your own driver replaces the update", async (make, kind) => {
  const continuous = kind === "ContinuousESN";
  const rules = new WeakMap();
  const driver = (r, u, weights) => {
    if (!rules.has(weights)) {
      rules.set(weights, activate({ ...weights, inputMatrix: weights.input }));
    }
    const next = rules.get(weights)(r, u);
    return next.map((value, i) => continuous ? 0.5 * (value - r[i]) : (value + r[i]) / 2);
  };
  const [common, call] = [{ nodes: 10, ridge: 1e-3 }, continuous ? { dt: 1 } : {}];
  const own = await trained(make({ ...common, driver }), x, call);
  const pace = continuous ? { timeConstant: 0.5 } : { leakRate: 0.5 };
  assertClose(
    own.forecast(5),
    (await trained(make({ ...common, ...pace }), x, call)).forecast(5),
    1e-6,
  );
  await refuses(() => own.toBytes(), /Cannot save .* your own driver function/);
});

Deno.test("mistakes in open parts are named", async () => {
  const model = await trained(KINDS.ESN(), x);
  const states = model.collectStates(x);
  const train = (options, call) => () => KINDS.ESN(options).train(x, call);
  const cases = [
    [() => model.withReadout([[1, 2]]), /must be 3 × 31 .*got 1 × 2/],
    [() => model.withInputMatrix([[1, 2]]), /must be 30 × 3 .*got 1 × 2/],
    [() => model.withReadout([model.readout, model.readout]), /2 entries, but there are 1/],
    [() => KINDS.ESN().withReadout([[1]]), /has seen none/],
    [() => model.trainReadout(states, x.slice(1)), /same rows.*200 and 199/],
    [() => model.trainReadout(x, x), /31 features as columns, got 3/],
    [() => fitReadout(states, x, "lasso"), /must have a fit.*got "lasso"/],
    [() => ridgeTrainer(-1), /ridge must .*got -1/],
    [() => lassoTrainer(0), /penalty must .*got 0/],
    [train({}, { trainer: "lasso" }), /trainer must be an object with a fit/],
    [train({}, { trainer: { fit: () => [[1]] } }), /trainer's result must be 3 × 31/],
    [train({ features: () => 3 }), /must return an array, got 3/],
    [train({ features: (r) => r[0] > 0 ? [1] : [1, 2] }), /always return as many/],
    [train({ features: (r) => r.map(Math.log) }), /not finite/],
    [train({ driver: () => [1] }), /must return 30 values/],
    [train({ driver: (r) => r.fill(NaN) }), /stopped being finite/],
    [() => KINDS.ESN({ driver: (r) => r.fill(NaN) }).synchronize(x), /stopped being finite/],
  ];
  for (const [call, message] of cases) await refuses(call, message);
});
