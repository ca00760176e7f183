import assert from "node:assert/strict";
import { scoreReadout, Series } from "../../../mod.ts";
import { randomStream } from "../../../src/support/mod.ts";
import { near } from "../../support/matrices.ts";
import { withWarnings } from "../../support/warnings.ts";

const random = randomStream(1, "recording");
const input = Array.from({ length: 1_100 }, () => random.symmetric(1));
const u = (t) => input[t] ?? 0;
const named = (rows, columns) => new Series(Series.from(rows).data, columns);
const states = named(input.map((_, t) => [1e-9 * u(t - 1), 50 + u(t) * u(t - 2), 3]), [
  "a",
  "b",
  "c",
]);
const targets = named(
  input.map((_, t) => [2 * u(t) * u(t - 2) + 1, u(t - 1), random.normal()]),
  ["product", "delayed", "noise"],
);

Deno.test("each target gets its own λ, weights in the states' units, and a baseline", () => {
  const { byTarget: [product, delayed, noise], truth } = scoreReadout({ input, states }, targets);
  assert.deepEqual(truth.data, targets.slice(850).data);
  assert.ok(product.nrmse < 1e-9 && delayed.nrmse < 1e-9 && noise.ridge > 1);
  near(product.weights[1], 2, 1e-9);
  near(product.intercept, -99, 1e-7);
  near(delayed.weights[0], 1e9, 1);
  near(noise.r2, 0, 0.03);
  near(product.baseline, 1, 0.03);
  assert.ok(delayed.baseline < 1e-9);
});

Deno.test("the test rows have no part in the fit", () => {
  const spoilt = (table) =>
    new Series(table.data.map((value, at) => at < 600 * 3 ? value : 9 * value + 1), table.columns);
  const fit = (states, targets) =>
    scoreReadout({ input, states }, targets, { trainSteps: 500 }).byTarget
      .map(({ weights, intercept, ridge }) => [weights, intercept, ridge]);
  assert.deepEqual(fit(spoilt(states), spoilt(targets)), fit(states, targets));
});

Deno.test("a given λ shrinks a standardised weight by n/(n + λ), and the readout runs on new rows", () => {
  const one = scoreReadout({ input, states: input }, input, { trainSteps: 600, ridge: 200 });
  near(one.byTarget[0].weights[0], 0.75, 1e-12);
  const { run, prediction } = scoreReadout({ input, states }, targets);
  assert.deepEqual(run(states.slice(850).select(["c", "b", "a"])), prediction);
  assert.throws(() => run(input), /must have 3 columns, got 1/);
});

Deno.test("scoreReadout refuses tables that do not pair up, and warns of too few rows", async () => {
  const table = { input, states };
  assert.throws(() => scoreReadout(states, targets), /takes \{ input, states \}/);
  assert.throws(() => scoreReadout(table, targets.slice(1)), /expected 1100, got 1099/);
  assert.throws(() => scoreReadout(table, targets, { trainSteps: 1_000 }), /at least 1102 rows/);
  const wide = { input, states: input.map(() => Array.from({ length: 9 }, random.normal)) };
  assert.match(
    (await withWarnings(() => scoreReadout(wide, input, { trainSteps: 8 })))[1],
    /too few rows/,
  );
});
