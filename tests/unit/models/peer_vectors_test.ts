/** Delays, polynomials, layers and the ES2N update against reservoirpy's numbers. */
import assert from "node:assert/strict";
import { ESN, fitReadout, NVAR, ridgeTrainer, Series } from "../../../mod.ts";
import { onEachBackend } from "../../support/backends.ts";
import { assertClose } from "./support.ts";

const vectors = (name) =>
  JSON.parse(
    Deno.readTextFileSync(new URL(`../../fixtures/vectors/${name}.json`, import.meta.url)),
  );

const nvarOf = ({ delay, strides, order }, more = {}) =>
  new NVAR({
    delays: { count: delay, stride: strides },
    polynomial: order,
    standardize: false,
    ...more,
  });

/** reservoirpy has the rows and their products of the highest degree alone, and no constant. */
function theirColumns(features, linear, count) {
  return [...features.columns.keys()].filter((at) =>
    at >= 1 && at <= linear || at >= features.dims - count + linear
  );
}

/** reservoirpy does not penalise its intercept, so this fits centred rows and puts the means back. */
function centredTrainer(ridge, columnsOf, constant) {
  return {
    async fit(features, targets) {
      const columns = columnsOf(features);
      const [x, y] = [features.select(columns), targets].map((table) => {
        const means = table.columns.map((_, at) =>
          table.column(at).reduce((a, b) => a + b) / table.steps
        );
        return {
          means,
          rows: table.toArray().map((row) => row.map((value, at) => value - means[at])),
        };
      });
      return (await fitReadout(x.rows, y.rows, ridgeTrainer(ridge))).map((weights, output) => {
        const row = Array(features.dims).fill(0);
        columns.forEach((column, at) => row[column] = weights[at]);
        return row.with(
          constant,
          y.means[output] - weights.reduce((sum, w, at) => sum + w * x.means[at], 0),
        );
      });
    },
  };
}

onEachBackend("NVAR features are reservoirpy's", () => {
  const { cases, tolerance } = vectors("nvar_features");
  for (const { options, inputs, expected } of cases) {
    const features = nvarOf(options).collectStates(inputs);
    const columns = theirColumns(
      features,
      options.delay * inputs[0].length,
      expected.features[0].length,
    );
    assertClose(features.select(columns), expected.features, tolerance.absolute);
    assert.ok(features.column(0).every((value) => value === 1));
  }
});

onEachBackend("an NVAR fitted to increments runs free as reservoirpy's does", async () => {
  const { cases, tolerance } = vectors("nvar_ridge_free_run");
  for (const { options, inputs, expected } of cases) {
    const model = nvarOf(options, { increments: true });
    const columnsOf = (features) =>
      theirColumns(features, options.delay * inputs[0].length, expected.Wout.length);
    const trainer = centredTrainer(options.ridge, columnsOf, 0);
    await model.train(inputs, { syncSteps: options.warmup, trainer });
    assertClose(model.forecast(options.steps), expected.forecast, tolerance.absolute);
  }
});

onEachBackend("two layers step, output and run free as reservoirpy's do", async () => {
  const { cases: [{ options, layers, inputs, expected }], tolerance } = vectors("deep_esn");
  const model = new ESN({
    standardize: false,
    layers: layers.map(({ W, Win, bias, lr }) => ({
      leakRate: lr,
      weights: { network: W, input: Win, bias },
    })),
  });
  assertClose(model.collectStates(inputs.slice(0, 12), { raw: true }), expected.states, 1e-13);
  const trainer = centredTrainer(
    options.ridge,
    ({ columns }) => [...columns.keys()].slice(0, -1),
    -1,
  );
  await model.train(inputs, { syncSteps: options.warmup, trainer });
  assertClose(model.forecast(options.steps), expected.forecast, tolerance.absolute);
  model.reset();
  assertClose(model.run(inputs.slice(0, -1)), expected.outputs, tolerance.absolute);
});

onEachBackend("the ES2N update is reservoirpy's", () => {
  const { cases: [{ options, weights: { W, Win, bias, O }, inputs, expected }], tolerance } =
    vectors("es2n");
  const weights = { network: W, input: Win, bias, orthogonal: O };
  const model = new ESN({ ...options, weights, standardize: false });
  assertClose(model.collectStates(inputs, { raw: true }), expected.states, tolerance.absolute);
});

Deno.test("a drawn O keeps the length of the state", () => {
  const model = new ESN({ nodes: 21, proximity: 1e-12, seed: 1 });
  const initialState = Array.from({ length: 21 }, (_, node) => Math.sin(node));
  const states = model.collectStates(Series.from([1, 2, 3]), { raw: true, initialState });
  assert.ok(Math.abs(Math.hypot(...states.row(2)) - Math.hypot(...initialState)) < 1e-9);
  assert.ok(Math.abs(states.row(0)[1] - initialState[1]) > 1e-3);
});
