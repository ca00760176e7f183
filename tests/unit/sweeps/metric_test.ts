import assert from "node:assert/strict";
import {
  backtest,
  ESN,
  load,
  mae,
  persistence,
  readBaselines,
  readRuns,
  replayRun,
  Series,
  simulate,
  smape,
  summarizeRuns,
  sweep,
} from "../../../mod.ts";
import { recordLines, scratch, SMALL } from "../../support/sweeps.ts";

const x = simulate("lorenz", { dt: 0.02, steps: 1400 });
const TWO = { ...SMALL, grid: { ridge: [1e-7, 10] }, seeds: [1] };
const ONE = { ...TWO, grid: {} };
const median = (values) => values.toSorted((a, b) => a - b)[1];
const close = (a, b) => assert.ok(Math.abs(a / b - 1) < 1e-9, `${a} is not ${b}`);
const shown = async (runs) => (await runs[Symbol.for("Jupyter.display")]())["text/plain"];
const versionsIn = (out) => recordLines(out).map((line) => JSON.parse(line).formatVersion).sort();

/** The median of a measure over the validation forecasts, and over the test forecasts. */
async function byHand(forecaster, measure) {
  const starts = [800, 900, 1000, 1100, 1200, 1300];
  const { predictions, truths } = await backtest(forecaster, x, { starts, steps: 100 });
  const values = predictions.map((prediction, at) => measure(prediction, truths[at]));
  return [values.slice(0, 3), values.slice(3)].map(median);
}

Deno.test("a sweep ranks by a measure of the library, and measures earlier runs anew", async () => {
  using folder = scratch();
  const out = folder.root;
  const plain = await sweep(TWO, { out });
  await assert.rejects(
    summarizeRuns(plain, { metric: "mae" }),
    /once its spec has "metric": "mae"/,
  );
  const runs = await sweep({ ...TWO, metric: "smape" }, { out });
  await sweep({ ...TWO, metric: mae }, { out });
  assert.deepEqual(versionsIn(out), [1, 1, 2, 2]);
  const [best] = (await summarizeRuns(await readRuns(out))).toRecords();
  const model = new ESN({ nodes: 40, seed: 1, ridge: 1e-7 });
  await model.train(x.slice(0, 800), { syncSteps: 50 });
  const [validation, test] = await byHand(model, smape);
  assert.deepEqual([best.metric, best.ridge], ["smape", 1e-7]);
  close(best.smape, validation);
  close(best.testSmape, test);
  assert.deepEqual(runs.getColumn("runId").toArray(), plain.getColumn("runId").toArray());
  const { identical, figures } = await replayRun(out, best.runId);
  assert.ok(identical && figures.testMase.recorded > 0);
  const naive = (await readBaselines(out)).find(({ baseline }) => baseline === "persistence");
  assert.deepEqual([naive.mae, naive.testMae], await byHand(persistence(), mae));
});

Deno.test("a user's function ranks either way, and an edited one is measured anew", async () => {
  using folder = scratch();
  const out = folder.root;
  const lastMiss = (prediction, truth) => Math.abs(prediction.row(9)[0] - truth.row(9)[0]);
  const bestBy = async (metric) =>
    (await summarizeRuns(await sweep({ ...TWO, metric }, { out }))).toRecords()[0];
  const best = await bestBy(lastMiss);
  assert.deepEqual([best.metric, best.ridge], ["lastMiss", 1e-7]);
  close(
    best.testLastMiss,
    (await byHand(await load(folder.path("best.safetensors")), lastMiss))[1],
  );
  await bestBy(lastMiss);
  assert.equal(recordLines(out).length, 2);
  assert.equal((await bestBy({ score: lastMiss, higherIsBetter: true })).ridge, 10);
  assert.equal((await bestBy({ name: "lastMiss", score: () => 7 })).lastMiss, 7);
  assert.equal((await bestBy(() => 3)).score, 3);
  await assert.rejects(sweep({ ...ONE, metric: () => "good" }), /must return a number, got "good"/);
  await assert.rejects(sweep({ ...ONE, metric: { name: "seed", score: lastMiss } }), /metric.name/);
  await assert.rejects(sweep({ ...ONE, metric: "MAE" }), /Did you mean "mae"/);
});

Deno.test("the baselines stand beside the best setting, which is said to win or to lose", async () => {
  const poor = await shown(await sweep({ ...ONE, model: { nodes: 2, ridge: 1e4 } }));
  assert.match(
    poor,
    /nearest neighbou?r +\d[^]*The best setting loses to nearest neighbou?r on the validation rows/,
  );
  const rows = simulate("narma", { steps: 1500 });
  const data = { series: rows.select(["input", "target"]), targets: ["target"] };
  const driven = await shown(await sweep({ data, model: { nodes: 5, seed: 1 } }));
  assert.match(driven, /linear filter[^]*training mean[^]*loses to linear filter/);
  const good = await shown(await sweep({ ...ONE, model: { nodes: 150 } }));
  assert.match(good, /beats every baseline on the validation rows/);
});

Deno.test("every class and every shape of option is swept, tabulated and replayed", async () => {
  using folder = scratch();
  const models = [{ kind: "NVAR" }, { options: { nodes: 20 } }];
  const grid = [
    { kind: ["NVAR"], delays: [2, [0, 70], { count: 2, stride: 3 }], polynomial: [2] },
    { kind: ["CombinedModel"], models: [models] },
    { nodes: [20], transform: [["difference"]], horizon: [1, 5] },
    { nodes: [20], layers: [[{}, { nodes: 10 }]], leakRange: [[0.1, 1]] },
  ];
  const runs = (await sweep({ ...SMALL, model: {}, grid }, { out: folder.root })).toRecords();
  assert.deepEqual(runs.filter(({ status }) => status === "failed"), []);
  assert.deepEqual(versionsIn(folder.root), Array(14).fill(2));
  const combined = runs.filter(({ kind }) => kind === "CombinedModel");
  assert.notEqual(combined[0].nrmse, combined[1].nrmse);
  assert.ok((await replayRun(folder.root, combined[1].runId)).identical);
  const { model } = await replayRun(
    folder.root,
    runs.find(({ delays }) => delays === "[0,70]").runId,
  );
  assert.equal(model.training.syncSteps, 70);
  assert.match(await Deno.readTextFile(folder.path("report.html")), /validSteps by delays/);
});

Deno.test("the best model of a sweep on sliced data keeps its place in the season", async () => {
  using folder = scratch();
  const week = Series.from(Array.from({ length: 500 }, (_, t) => [3, 1, 4, 1, 5, 9, 2][t % 7]));
  const model = { kind: "NVAR", delays: 0, seasons: [7], ridge: 1e-9 };
  await sweep({ data: week.slice(3), model, split: { discardSteps: 2 } }, { out: folder.root });
  const best = await load(folder.path("best.safetensors"));
  assert.ok(mae(best.forecastFrom(week.slice(400, 420), 7), week.slice(420, 427)) < 1e-3);
  assert.ok(
    (await readBaselines(folder.root)).some(({ baseline, nrmse }) =>
      /seasonal naive/.test(baseline) && nrmse === 0
    ),
  );
});

Deno.test("a file is read as the commands read it, unless its runs were made otherwise", async () => {
  using folder = scratch();
  const line = (
    year,
  ) => [1900 + year, ...Array.from({ length: 12 }, (_, month) => Math.sin(year + month / 2))];
  const head = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec";
  const file = folder.write(
    "years.csv",
    [head, ...Array.from({ length: 60 }, (_, year) => line(year))].join("\n"),
  );
  const sourceOf = async (data, out) =>
    (await sweep({ data, model: { nodes: 10 } }, { out, onWarning() {} })).toRecords()[0].source;
  assert.match(await sourceOf({ file }), /720 rows/);
  await sourceOf({ file, layout: "table" }, folder.path("out"));
  assert.match(await sourceOf({ file }, folder.path("out")), /60 rows of 12 columns/);
  assert.equal(recordLines(folder.path("out")).length, 1);
});
