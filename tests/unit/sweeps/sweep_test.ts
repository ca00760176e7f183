import { columnMoments } from "../../../src/series/moments.ts";
import assert from "node:assert/strict";
import {
  ESN,
  findNeighborhoods,
  load,
  nrmse,
  presets,
  readRuns,
  replayRun,
  simulate,
  summarizeRuns,
  sweep,
  validTime,
} from "../../../mod.ts";
import { recordLines, scratch, SMALL, timeless } from "../../support/sweeps.ts";

const x = simulate("lorenz", { dt: 0.02, steps: 1400 });
const scale = columnMoments([x.slice(0, 800)]).deviation;
const median = (values) => values.toSorted((a, b) => a - b)[1];
const close = (a, b) => assert.ok(Math.abs(a / b - 1) < 1e-9, `${a} is not ${b}`);
const ONE = { ...SMALL, grid: {}, seeds: [1] };

Deno.test("each row has the figures of a model trained and scored by hand", async () => {
  const runs = await sweep(SMALL, { workers: 2 });
  assert.equal(runs.height, 8);
  for (const row of runs.toRecords()) {
    const { spectralRadius, ridge, seed } = row;
    const scores = [];
    for (const predSyncSteps of [0, 100, 200, 300, 400, 500]) {
      const { prediction, truth } = await new ESN({ nodes: 40, spectralRadius, ridge, seed })
        .trainAndPredict(x, { trainSyncSteps: 50, trainSteps: 750, predSyncSteps, predSteps: 100 });
      scores.push([validTime(prediction, truth, { scale }), nrmse(prediction, truth, { scale })]);
    }
    const [validation, test] = [scores.slice(0, 3), scores.slice(3)];
    assert.equal(row.validSteps, median(validation.map(([steps]) => steps)));
    assert.equal(row.testValidSteps, median(test.map(([steps]) => steps)));
    close(row.nrmse, median(validation.map(([, error]) => error)));
    close(row.testNrmse, median(test.map(([, error]) => error)));
  }
  assert.deepEqual(timeless(await sweep(SMALL, { workers: 1 })), timeless(runs));
  const { "text/html": html } = await runs[Symbol.for("Jupyter.display")]();
  assert.match(html, /small: 8 runs.*<th[^>]*>spectralRadius/);
});

Deno.test("the test rows have no say in any validation figure", async () => {
  const spoiled = x.slice();
  spoiled.data.fill(1e3, 1100 * 3);
  const spec = { ...SMALL, grid: { ridge: ["auto", 1e-6] }, seeds: [1] };
  const [clean, dirty] = await Promise.all([x, spoiled].map((data) => sweep({ ...spec, data })));
  const chosenBy = (runs) => runs.select("status", "validSteps", "nrmse", "fittedRidge").rows();
  assert.deepEqual(chosenBy(dirty), chosenBy(clean));
  assert.deepEqual([...dirty.getColumn("testValidSteps")], [0, 0]);
});

Deno.test("a folder resumes, widens, replays, and keeps the best model", async () => {
  using folder = scratch();
  const out = folder.root;
  const first = await sweep(SMALL, { out });
  const grid = { ...SMALL.grid, ridge: [1e-7, 1e-5, 1e-3], noise: [0, 0.1] };
  const wide = await sweep({ ...SMALL, grid }, { out });
  assert.deepEqual([wide.height, recordLines(out).length], [24, 24]);
  assert.deepEqual(timeless(wide), timeless(await sweep({ ...SMALL, grid })));
  assert.deepEqual(timeless(await readRuns(out)), timeless(wide));
  assert.deepEqual((await sweep(SMALL, { out })).toRecords(), first.toRecords());
  assert.equal(recordLines(out).length, 24);

  const [top] = (await summarizeRuns(first)).toRecords();
  const best = await load(folder.path("best.safetensors"));
  const [row] = first.toRecords().filter(({ settingId }) => settingId === top.settingId)
    .sort((a, b) => b.validSteps - a.validSteps || a.nrmse - b.nrmse);
  assert.deepEqual(best.options, JSON.parse(row.options));
  const replayed = await replayRun(out, row.runId);
  assert.ok(replayed.identical);
  assert.deepEqual(replayed.model.forecast(20), best.forecast(20));
});

Deno.test("an abort keeps what has ended", async () => {
  using folder = scratch();
  const stop = new AbortController();
  const options = {
    out: folder.root,
    workers: 1,
    signal: stop.signal,
    onProgress: () => stop.abort(),
  };
  const seeds = Array.from({ length: 200 }, (_, seed) => seed);
  await assert.rejects(sweep({ ...SMALL, seeds }, options), { name: "AbortError" });
  const kept = (await readRuns(folder.root)).toRecords();
  assert.ok(kept.length >= 2 && kept.length < 800 && kept.every(({ status }) => status === "ok"));
});

Deno.test("divergence and failure are rows with reasons, and a failure can be retried", async () => {
  using folder = scratch();
  const data = Array.from({ length: 1400 }, (_, row) => 1.2 ** Math.min(row - 799, 0));
  const spec = { ...ONE, data, model: { nodes: 2, ridge: 1e-12, features: "extended" } };
  const grid = [{ inputScale: [0] }, { weights: [{ input: [[1, 1], [1, 1]] }] }];
  const runs = await sweep({ ...spec, grid }, { out: folder.root });
  const rows = runs.sort("status").toRecords();
  assert.deepEqual(rows.map(({ status }) => status), ["diverged", "failed"]);
  assert.match(rows[0].error, /3 of 3 validation forecasts diverged/);
  assert.match(rows[1].error, /input/);
  await assert.rejects(Deno.stat(folder.path("best.safetensors")));
  await sweep({ ...spec, grid }, { out: folder.root, retryFailed: true });
  assert.deepEqual([recordLines(folder.root).length, (await readRuns(folder.root)).height], [3, 2]);
});

Deno.test("every kind of model, presets and found neighbourhoods", async () => {
  const rows = (await sweep({
    ...ONE,
    model: { nodes: 60, ridge: 1e-6 },
    grid: [
      { preset: ["orc"] },
      { kind: ["EnsembleESN"], members: [2] },
      { kind: ["ContinuousESN"], solver: ["rk4"] },
      {
        kind: ["LocalESN"],
        neighborhoods: [{ method: "correlation" }],
        "neighborhoods.neighbors": [1],
      },
      { exogenous: [["x"]] },
    ],
  })).toRecords();
  assert.deepEqual(rows.map(({ error }) => error), [null, null, null, null, null]);
  const optionsOf = (test) => JSON.parse(rows.find(test).options);
  assert.equal(optionsOf(({ preset }) => preset).bias, presets.orc.bias);
  assert.deepEqual(
    optionsOf(({ kind }) => kind === "LocalESN").neighborhoods,
    findNeighborhoods(x.slice(0, 800), { method: "correlation", neighbors: 1 }),
  );
  assert.deepEqual(optionsOf(({ exogenous }) => exogenous).exogenous, ["x"]);
  assert.ok(rows.find(({ exogenous }) => exogenous).validSteps > 50);
  assert.ok(rows.find(({ kind }) => kind === "ContinuousESN").validSteps > 5);
});

Deno.test("an input-to-output task from a file beside its spec", async () => {
  using folder = scratch();
  folder.write("rows.csv", `x,y,z\n${x.toArray().join("\n")}\n`);
  const data = { file: "rows.csv", columns: ["x", "z"], targets: ["z"] };
  const split = { trainSyncSteps: 50, trainSteps: 750 };
  const [row] = (await sweep(folder.write("task.json", { ...ONE, data, split }))).toRecords();
  const esn = new ESN({ nodes: 40, seed: 1 });
  const [input, target] = [x.select(["x"]), x.select(["z"])];
  await esn.train(input.slice(0, 800), { targets: target.slice(0, 800), syncSteps: 50 });
  const error = (from) =>
    nrmse(esn.run(input.slice(from, from + 300)), target.slice(from, from + 300), {
      scale: scale[2],
    });
  close(row.nrmse, error(800));
  close(row.testNrmse, error(1100));
  assert.deepEqual([row.validSteps, row.metric], [null, "nrmse"]);
});
