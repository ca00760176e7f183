/** The kinds of fault that users report against other ESN libraries. */
import { DivergenceError } from "../../../src/measures/forecast_error.ts";
import assert from "node:assert/strict";
import { rmse } from "../../../src/measures/mod.ts";
import { createModel } from "../../../src/models/mod.ts";
import { clearNetworkCache, TOPOLOGY_NAMES } from "../../../src/networks/network.ts";
import { Series } from "../../../src/series/series.ts";
import { assertClose, assertSame, forEachKind, trained, waves, withNoise } from "./support.ts";

const x = waves(340);
const [past, future] = [x.slice(0, 300), x.slice(300)];
const assertFinite = (series) => assert.ok(series.data.every(Number.isFinite));

forEachKind("the same seed gives the same bits, with no hidden draw", async (make) => {
  const original = Math.random;
  Math.random = () => assert.fail("Math.random was called");
  try {
    // 70 nodes take the iterative eigensolver.
    const options = { nodes: 70, noise: 0.01, ridge: "auto", activation: "mixed" };
    const first = await trained(make(options));
    clearNetworkCache();
    await trained(make({ seed: 9 }));
    assert.deepEqual((await trained(make(options))).toParts(), first.toParts());
  } finally {
    Math.random = original;
  }
});

forEachKind("tiny and very sparse networks give finite results", async (make) => {
  const shapes = [
    ...TOPOLOGY_NAMES.flatMap((topology) => [1, 2, 3].map((nodes) => ({ topology, nodes }))),
    { topology: "erdos_renyi", degree: 0.1 },
    { topology: "directed", degree: 0.3 },
    { spectralRadius: 0 },
  ];
  for (const shape of shapes) {
    const model = await trained(make({ degree: undefined, ridge: "auto", ...shape }), waves(60));
    assertFinite(model.forecast(20));
  }
});

forEachKind("a nilpotent or empty network of your own is used, not rescaled", async (make) => {
  const chain = Array.from({ length: 30 }, (_, i) => waves(30).map((_, j) => +(j === i - 1)));
  for (const network of [chain, chain.map((row) => row.map(() => 0))]) {
    const drawn = { degree: undefined, spectralRadius: undefined };
    const model = await trained(make({ ...drawn, weights: { network }, ridge: "auto" }));
    assert.equal(model.networkParameters.spectralRadius, 0);
    assertSame(model.network.toArray(), network);
    assertFinite(model.forecast(20));
  }
});

forEachKind("constant and all-zero columns are forecast as they are", async (make) => {
  for (const ridge of ["auto", 1e-6, 0]) {
    const mixed = await trained(make({ ridge }), past.map(([a]) => [a, 0, 7.3]));
    assertClose(mixed.forecast(10).select([1, 2]), Array(10).fill([0, 7.3]), 1e-9);
    for (const [level, standardize] of [[0, true], [0, false], [-4.1, true], [-4.1, false]]) {
      const flat = Array(100).fill([level, level, level]);
      const model = await trained(make({ ridge, standardize }), flat);
      assertClose(model.forecast(10), flat.slice(0, 10), 0.01 * Math.abs(level));
    }
  }
});

forEachKind("the forecast does not depend on the units, from 1e-12 to 1e12", async (make) => {
  const expected = (await trained(make(), past)).forecast(10);
  for (const units of [[1e-12, 1e-12, 1e-12], [1e12, 1e12, 1e12], [1e-12, 1, 1e12]]) {
    const rows = past.map((row) => row.map((value, c) => value * units[c]));
    const forecast = (await trained(make(), rows)).forecast(10).toArray();
    assertClose(forecast.map((row) => row.map((value, c) => value / units[c])), expected, 1e-4);
    assertFinite((await trained(make({ standardize: false, ridge: "auto" }), rows)).forecast(10));
  }
});

forEachKind("the error has no spike where the rows number the nodes, or fewer", async (make) => {
  const rows = withNoise(waves(280), 0.05);
  const errorWith = async (fitted, ridge) => {
    const model = make({ nodes: 100, ridge });
    const shift = model.kind === "ContinuousESN" ? 0 : 1;
    const end = 10 + fitted + shift;
    await model.train(rows.slice(0, end), { syncSteps: 10 });
    return rmse(model.run(rows.slice(end, end + 60)), rows.slice(end + shift, end + shift + 60));
  };
  const ample = await errorWith(200, "auto");
  assert.ok(await errorWith(101, 0) > 10 * ample, "without a ridge, these rows show the spike");
  for (const fitted of [70, 90, 99, 100, 101, 102, 110]) {
    const error = await errorWith(fitted, "auto");
    assert.ok(error < 3 * ample, `${fitted} rows give ${error}, and 200 give ${ample}`);
  }
});

forEachKind("row 0 is the next row at horizons 1, 2 and n, for any width", async (make) => {
  for (const width of [1, 2, 4]) {
    // Neighbouring rows differ by up to 0.3, so a shift of one cannot pass.
    const rows = Array.from(
      { length: 420 },
      (_, t) => Array.from({ length: width }, (_, c) => Math.sin(0.3 * t + c)),
    );
    const model = make({}, width);
    for (const steps of [1, 2, 15]) {
      const split = { trainSyncSteps: 50, trainSteps: 350, predSteps: steps };
      const { prediction, truth } = await model.trainAndPredict(rows, split);
      const expected = rows.slice(400, 400 + steps);
      assertSame(truth, expected);
      assertClose(prediction, expected, 0.1);
      assertClose(model.forecastFrom(rows.slice(300, 400), steps), expected, 0.1);
      model.reset();
      const fed = model.predict(rows.slice(300), { syncSteps: 99, steps });
      assertSame(fed.truth, expected);
      assertClose(fed.prediction, expected, 0.1);
    }
  }
});

forEachKind("stepping, chunked calls and one call agree bit for bit", async (make, kind) => {
  // Adaptive steps straddle the rows of a free run, so only fixed ones can agree exactly.
  const options = kind === "ContinuousESN" ? { solver: "rk4" } : { features: "extended" };
  const model = await trained(make(options), past);
  const [batch, free] = [model.clone().run(future), model.forecast(40)];
  for (const size of [1, 7]) {
    const [driven, running] = [model.clone(), model.clone()];
    const [outputs, predicted] = [[], []];
    for (let at = 0; at < 40; at += size) {
      const rows = future.slice(at, at + size);
      outputs.push(...driven.run(rows).toArray());
      predicted.push(...running.predict(null, { steps: rows.length }).prediction.toArray());
    }
    assertSame(outputs, batch);
    assertSame(predicted, free);
  }
});

forEachKind("no state leaks between sequences or from earlier calls", async (make) => {
  const [a, b] = [waves(90), waves(70, 3, 1_000)];
  const options = { syncSteps: 0, saveStates: true };
  const model = make({ standardize: false });
  model.synchronize(future);
  const both = (await model.train([a, b], options)).states;
  const alone = (await make({ standardize: false }).train(b, options)).states;
  assertSame(both.slice(-alone.steps), alone);
});

forEachKind("running a cell again gives the same result", async (make) => {
  const model = make({ noise: 0.01, ridge: "auto" });
  const cell = async () => (await model.trainAndPredict(x, { trainSteps: 280 })).prediction;
  assertSame(await cell(), await cell());
  assertSame(model.forecast(10), model.forecast(10));
});

forEachKind("no call alters the caller's arrays, or keeps hold of them", async (make, kind) => {
  for (const standardize of [true, false]) {
    const model = make({ standardize, noise: 0.1, ridge: 1e-2 });
    const data = Series.from(past);
    const state = model.state.fill(0.1);
    const given = { data, state, targets: Series.from(x.slice(1, 301)) };
    const copy = structuredClone(given);
    await model.train(data, { targets: given.targets, initialState: state });
    await model.train(data, { initialState: state, saveInputs: true });
    model.run(data);
    model.predict(data, { syncSteps: 5, steps: 5 });
    model.forecast(5, { state });
    model.forecastFrom(data, 5);
    model.state = state;
    model.synchronize(data);
    assert.deepEqual(structuredClone(given), copy);

    const before = model.toParts();
    const [{ network, inputMatrix, bias }] = model.reservoirs;
    const handedOut = [model.state, model.states[0], model.network.values, model.readout[0]];
    for (
      const values of [data.data, state, network.values, inputMatrix.values, bias, ...handedOut]
    ) {
      values.fill(9);
    }
    model.options.seed = 9;
    assert.deepEqual(model.toParts(), before);
    assertSame(model.savedInputs[0], past);
  }
  const bias = new Float64Array(30).fill(0.5);
  const own = createModel(kind, { ...make().options, weights: { bias } });
  bias.fill(9);
  assert.equal((await trained(own)).reservoirs[0].bias[0], 0.5);
});

forEachKind("a free run that grows huge but stays finite is reported", async (make) => {
  for (const [standardize, unit] of [[true, 1], [false, 1e-9]]) {
    const rows = past.map((row) => row.map((value) => value * unit));
    const model = await trained(make({ standardize }), rows);
    // tanh bounds this output: it can never overflow.
    const wild = model.withReadout(model.readout.map((row) => row.with(-1, 1e4 * unit)));
    assert.throws(() => wild.forecast(50), DivergenceError);
  }
});

Deno.test("a divergence gives its step and the rows before it, and changes nothing", async () => {
  const model = await trained(
    createModel("ESN", { nodes: 5, features: "extended", standardize: false }),
    [0, -1, 1, 1],
  );
  const doubling = model.withReadout([[0, 2, 0, 0, 0, 0, 0]]);
  const before = doubling.toParts();
  assert.throws(() => doubling.predict(null, { steps: 20 }), (error) => {
    assert.match(error.message, /diverged at step 6 of 20/);
    assert.deepEqual([error.step, [...error.prediction.data]], [6, [2, 4, 8, 16, 32, 64]]);
    return true;
  });
  assert.deepEqual(doubling.toParts(), before);
});
