import assert from "node:assert/strict";
import { EnsembleESN, LocalESN } from "../../../src/models/mod.ts";
import { Series } from "../../../src/series/series.ts";
import { multiply, ridgeOf, scalingOf, statesOf } from "./plain_esn.ts";
import { assertClose, assertSame, KINDS, refuses, SMALL, trained, waves } from "./support.ts";

const PLAIN = { ...SMALL, nodes: 12, leakRate: 1, ridge: 1e-3, standardize: false };
const local = (options) => new LocalESN({ ...PLAIN, ...options });
const pick = (row, columns) => columns.map((column) => row[column]);
const x = waves(100, 6);

/** Fits each reservoir by itself, and runs them free with the mean of each column's writers. */
function plainForecast(model, wiring, steps, known = []) {
  const parts = model.reservoirs.map((reservoir, at) => {
    const [reads, cores] = wiring[at];
    const states = statesOf(reservoir, x.map((row) => pick(row, reads)));
    const features = states.slice(5, -1).map((r) => [...r, 1]);
    const readout = ridgeOf(features, x.slice(6).map((row) => pick(row, cores)), 1e-3);
    return { reservoir, reads, cores, readout, r: states.at(-1) };
  });
  const predicted = [...new Set(wiring.flatMap(([, cores]) => cores))].sort();
  return Array.from({ length: steps }, (_, step) => {
    const votes = x[0].map(() => []);
    for (const { cores, readout, r } of parts) {
      multiply(readout, [...r, 1]).forEach((value, at) => votes[cores[at]].push(value));
    }
    const row = votes.map((own, column) =>
      own.length ? own.reduce((a, b) => a + b) / own.length : known[step]?.[column]
    );
    for (const part of parts) {
      [part.r] = statesOf(part.reservoir, [pick(row, part.reads)], { start: part.r });
    }
    return pick(row, predicted);
  });
}

const ALL = [0, 1, 2, 3, 4, 5];
const UNEQUAL = [[2, 1, 0, 0, 0, 0], [1, 2, 2, 1, 2, 0], [0, 0, 0, 2, 0, 2]];
const UNEQUAL_WIRING = [[[0, 1], [0]], [[0, 1, 2, 3, 4], [1, 2, 4]], [[3, 5], [3, 5]]];
const LAYOUTS = {
  "neighbourhoods of unequal size": [{ neighborhoods: UNEQUAL }, UNEQUAL_WIRING],
  "whole neighbourhoods fitted": [{ neighborhoods: UNEQUAL, trainCoreOnly: false }, UNEQUAL_WIRING],
  "a column that is neither read nor predicted": [
    { neighborhoods: [[2, 1, 0, 0, 0, 0], [1, 2, 0, 0, 0, 2]] },
    [[[0, 1], [0]], [[0, 1, 5], [1, 5]]],
  ],
  "periodic chunks": [
    { chunks: 2, locality: 1 },
    [[[5, 0, 1, 2, 3], [0, 1, 2]], [[2, 3, 4, 5, 0], [3, 4, 5]]],
  ],
  "chunks that stop at the edges": [
    { chunks: 2, locality: 2, periodic: false, trainCoreOnly: false },
    [[[0, 0, 0, 1, 2, 3, 4], [0, 1, 2]], [[1, 2, 3, 4, 5, 5, 5], [3, 4, 5]]],
  ],
};
for (const [name, [options, wiring]] of Object.entries(LAYOUTS)) {
  Deno.test(`LocalESN matches separate plain reservoirs: ${name}`, async () => {
    const model = await trained(local(options), x, { syncSteps: 5 });
    assertClose(model.forecast(8), plainForecast(model, wiring, 8), 1e-7);
  });
}

Deno.test("a column that is read without a core is exogenous, and is not output", async () => {
  const neighborhoods = [[2, 1, 1, 0, 0, 0], [1, 0, 2, 0, 0, 0]];
  const model = await trained(local({ neighborhoods }), x, { syncSteps: 5 });
  const known = waves(8, 6, 100);
  const forecast = model.forecast(8, { exogenous: known.map((row) => row[1]) });
  assert.deepEqual(forecast.columns, ["x0", "x2"]);
  assertClose(forecast, plainForecast(model, [[[0, 1, 2], [0]], [[0, 2], [2]]], 8, known), 1e-7);
  await refuses(() => model.forecast(8), /reads \[ "x1" \].*missing/);
});

Deno.test("a shared readout is the one fit to all chunks' rows", async () => {
  const options = { chunks: 3, locality: 1, sharedReadout: true, standardize: true };
  const model = await trained(local(options), x, { syncSteps: 5 });
  const { apply } = scalingOf(x.flat().map((value) => [value]));
  const rows = x.map((row) => row.flatMap((value) => apply([value])));
  const [first] = model.reservoirs;
  const features = [[5, 0, 1, 2], [1, 2, 3, 4], [3, 4, 5, 0]].flatMap((reads) =>
    statesOf(first, rows.map((row) => pick(row, reads))).slice(5, -1).map((r) => [...r, 1])
  );
  const targets = [0, 2, 4].flatMap((at) => rows.slice(6).map((row) => row.slice(at, at + 2)));
  const expected = ridgeOf(features, targets, 1e-3);
  for (const { readout } of model.reservoirs) assertClose(readout, expected, 1e-7);
  const turn = (table) => table.map((row) => pick(row, [2, 3, 4, 5, 0, 1]));
  assertClose(model.forecastFrom(turn(x), 5), turn(model.forecast(5).toArray()), 1e-12);
});

Deno.test("each reservoir can have its own settings and weights", async () => {
  const reservoirs = [{ nodes: 7, features: "linear_r" }, {
    ridge: 1e9,
    activation: "tanh_simple",
  }];
  const model = await trained(local({ chunks: 2, reservoirs }), x);
  assert.deepEqual(model.states.map(({ length }) => length), [7, 12]);
  assert.deepEqual(model.reservoirs.map(({ readout }) => readout[0].length), [7, 13]);
  const sizes = model.reservoirs.map(({ readout }) => Math.hypot(...readout.flat()));
  assert.ok(sizes[0] > 1 && sizes[1] < 1e-5, `${sizes}`);

  const weights = model.reservoirs.map(({ network, inputMatrix: input, bias }) => (
    { network, input, bias }
  ));
  const copy = new LocalESN({ chunks: 2, weights, leakRate: 1, standardize: false });
  assertSame(copy.collectStates(x, { raw: true }), model.collectStates(x, { raw: true }));
  const { options } = model.withInputMatrix(weights.map(({ input }) => input));
  const rebuilt = new LocalESN({ ...options, inputScale: undefined, inputLayout: undefined });
  assertSame((await trained(rebuilt, x)).forecast(3), model.forecast(3));
});

Deno.test("an ensemble feeds back its mean, and gives its members' spread", async () => {
  const model = await trained(new EnsembleESN({ ...PLAIN, members: 2 }), x, { syncSteps: 5 });
  const { mean, spread, members: [a, b] } = model.forecastSpread(8);
  assertClose(mean, plainForecast(model, [[ALL, ALL], [ALL, ALL]], 8), 1e-7);
  assertClose(mean.data, a.data.map((value, at) => (value + b.data[at]) / 2), 1e-14);
  assertClose(spread.data, a.data.map((value, at) => Math.abs(value - b.data[at]) / 2), 1e-14);
  assert.ok(spread.data.every((value) => value > 0));
});

Deno.test("an independent member runs as an ESN of its own", async () => {
  const { members } = (await trained(KINDS.EnsembleESN())).forecastSpread(8, { independent: true });
  assertClose(members[0], (await trained(KINDS.ESN())).forecast(8), 1e-9);
});

Deno.test("chunks take explicit targets, a column for each core", async () => {
  const targets = x.map((row) => row.map((value) => -2 * value));
  const model = await trained(local({ chunks: 3, features: "extended" }), x, { targets });
  assertClose(model.run(x), targets, 0.05);
  const few = Series.from(targets).select([0, 1]);
  await refuses(() => model.train(x, { targets: few }), /each of the 6 core columns, got 2/);
});

Deno.test("impossible layouts are refused, each with its cause", async () => {
  const cases = [
    [{ neighborhoods: [[2, 1], [2, 2]] }, /Column 0 .* two cores, in rows 0 and 1/],
    [{ neighborhoods: [[2, 3]] }, /only 0, 1 and 2, got 3 at row 0, column 1/],
    [{ neighborhoods: [[2, 1], [1, 1]] }, /Row 1 .* no core/],
    [{ neighborhoods: [[2, 1], [2]] }, /ragged/],
    [{ neighborhoods: [[2, 2]] }, /has 2 columns, but the data has 6/],
    [{ neighborhoods: UNEQUAL, chunks: 2 }, /neighborhoods or chunks, not both/],
    [{ neighborhoods: UNEQUAL, locality: 1 }, /locality applies only together with chunks/],
    [{ neighborhoods: UNEQUAL, exogenous: [0] }, /both exogenous and a core/],
    [{}, /needs either neighborhoods or chunks/],
    [{ chunks: 4 }, /4 does not divide 6 columns. These do: 1, 2, 3, 6/],
    [{ chunks: 2, locality: 7 }, /at most the width, 6, got 7/],
    [{ chunks: 2, reservoirs: [{}] }, /1 entries, but there are 2 reservoirs/],
    [{ chunks: 2, reservoirs: [{}, { seed: 2 }] }, /entry of reservoirs has no option "seed"/],
    [{ chunks: 2, reservoirs: [{}, {}], sharedReadout: true }, /cannot be a list/],
    [{ chunks: 1, reservoirs: [{ nodes: 5 }], weights: { bias: [1, 2] } }, /nodes is 5.*for 2/],
  ];
  for (const [options, message] of cases) await refuses(() => local(options).train(x), message);
});
