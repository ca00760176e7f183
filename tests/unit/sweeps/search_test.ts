import assert from "node:assert/strict";
import { mae, optionImportance, summarizeRuns, sweep } from "../../../mod.ts";
import { recordLines, scratch, SMALL, timeless } from "../../support/sweeps.ts";

const space = {
  ridge: { logUniform: [1e-9, 1e3] },
  leakRange: { choice: [[0.3, 1], [0.5, 1]] },
  spectralRadius: { uniform: [0.1, 0.5] },
};
const searching = (search, changes) => ({
  ...SMALL,
  grid: {},
  seeds: [1],
  metric: "nrmse",
  search: { count: 16, space, ...search },
  ...changes,
});

Deno.test("a search takes one course, at any worker count, stopped or extended", async () => {
  using folder = scratch();
  const [out, stop] = [folder.root, new AbortController()];
  // A short training is judged the wrong way round, so the points that the search favours are pruned.
  const error = (prediction, truth, { history }) =>
    (history.steps < 800 ? -1 : 1) * mae(prediction, truth);
  const pruning = (count) =>
    searching({ prune: true, count }, { metric: { name: "miss", score: error } });
  const whole = await sweep(pruning(16), { workers: 2 });
  const onProgress = ({ done }) => done === 9 && stop.abort();
  await assert.rejects(
    sweep(pruning(14), {
      out,
      workers: 1,
      onProgress,
      signal: stop.signal,
    }),
    { name: "AbortError" },
  );
  assert.match(
    Deno.readTextFileSync(folder.path("report.html")),
    /partial: \d+ of the sweep&#39;s 14 trials/,
  );
  assert.deepEqual(
    timeless(await sweep(pruning(16), { out, workers: 1 })),
    timeless(whole),
  );
  assert.equal(recordLines(out).length, 16);
  assert.ok(whole.getColumn("status").toArray().includes("pruned"));
  const page = Deno.readTextFileSync(folder.path("report.html"));
  assert.ok(!/partial/.test(page) && /best miss so far/.test(page));

  const unpruned = await sweep({ ...pruning(16), search: { count: 16, space } }, {
    out,
    workers: 1,
  });
  assert.ok(!unpruned.getColumn("status").toArray().includes("pruned"));
  assert.equal(Object.keys(optionImportance(unpruned))[0], "ridge");
});

Deno.test("a point that is pruned after its first seed spares the others, and ranks last", async () => {
  const { ridge: _, ...rest } = space;
  // Each run scores worse than all before it, so every point that can be pruned is.
  let calls = 0;
  const changes = { seeds: [1, 2, 3], grid: { ridge: [1e-3, 1e-2] }, metric: () => calls++ };
  const runs = await sweep(
    searching({ prune: true, count: 7, parallel: 1, space: rest }, changes),
    { workers: 1 },
  );
  const pruned = runs.toRecords().filter(({ status }) => status === "pruned");
  assert.equal(runs.height, 7 * 3 * 2);
  assert.deepEqual([...new Set(pruned.map(({ trial, seed }) => `${trial}:${seed}`))].sort(), [
    "6:2",
    "6:3",
    "7:2",
    "7:3",
  ]);
  const ranks = (await summarizeRuns(runs, { higherIsBetter: true })).toRecords();
  assert.deepEqual(ranks.map(({ ok }) => ok), [...Array(10).fill(3), 1, 1, 1, 1]);
});

Deno.test("a search ends when its space is spent, and names a mistake before it starts", async () => {
  const warnings = [];
  const small = { nodes: { integer: [10, 12] }, topology: { choice: ["ring", "directed"] } };
  const runs = await sweep(searching({ space: small }), {
    workers: 1,
    onWarning: (text) => warnings.push(text),
  });
  assert.deepEqual([runs.height, warnings], [6, [
    "The search ends after 6 points: its space has no others.",
  ]]);
  for (
    const [spec, message, options] of [
      [searching({ space: { leakRate: { uniform: [0.5, 1.01] } } }), /leakRate must be/],
      [searching({ space: {} }), /at least one option/],
      [searching({ n_trials: 3 }), /calls it "count"/],
      [searching({}, { random: { count: 1, space } }), /random or search, not both/],
      [searching({}, { grid: { ridge: [1] } }), /both grid and search/],
      [searching({}), /cannot be cut into shards/, { shard: "1/2" }],
    ]
  ) await assert.rejects(sweep(spec, options), { name: "CisternError", message });
});
