import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import {
  backtest,
  combine,
  ESN,
  load,
  NVAR,
  openExperiment,
  persistence,
  plotProgress,
  plotSeries,
  plotSweep,
  readRuns,
  simulate,
  summarizeRuns,
  sweep,
  tune,
} from "../../../mod.ts";
import { replay } from "../../../src/sweeps/mod.ts";
import { mergeFolders, readFolders } from "../../../src/tracking/mod.ts";
import { replacing, systemError } from "../../support/faults.ts";
import { recordLines, scratch, SMALL } from "../../support/sweeps.ts";

const x = simulate("lorenz", { dt: 0.02, steps: 1200 });
const [past, future] = [x.slice(0, 800), x.slice(800)];
const testing = { steps: 30, starts: 4 };
const shown = async (value) => (await value[Symbol.for("Jupyter.display")]())["text/plain"];
const columnOf = (frame, name) => frame.getColumn(name).toArray();

async function trained(model) {
  await model.train(past);
  return model;
}

Deno.test("models are scored by backtest, ranked, and loaded as they were", async () => {
  using folder = scratch();
  const experiment = await openExperiment(folder.path("ideas"));
  const models = await Promise.all(
    [new ESN({ nodes: 5, seed: 1 }), new ESN({ nodes: 80, seed: 1 }), new NVAR({ delays: 2 })].map(
      trained,
    ),
  );
  const all = [...models, combine(models), persistence()];
  const [ids, errors] = [[], []];
  for (const model of all) {
    ids.push(await experiment.log(model, { data: future, ...testing }));
    errors.push((await backtest(model, future, testing)).scores);
  }
  const runs = (await readRuns(experiment.folder)).toRecords();
  for (const [at, id] of ids.entries()) {
    const { mae, nrmse, validSteps, formatVersion, sweep } = runs.find(({ runId }) => runId === id);
    const scores = errors[at];
    assert.deepEqual([mae, nrmse, validSteps, formatVersion, sweep], [
      scores.mae,
      scores.nrmse,
      scores.validSteps,
      2,
      "ideas",
    ]);
  }
  const again = await openExperiment(experiment.folder);
  const order = [...ids.keys()].sort((a, b) => errors[a].nrmse - errors[b].nrmse).map((at) =>
    ids[at]
  );
  assert.deepEqual(columnOf(await summarizeRuns(await again.runs()), "runId"), order);
  assert.equal(await again.best(), ids[1]);
  for (const [at, model] of all.slice(0, -1).entries()) {
    assert.deepEqual((await again.load(ids[at].slice(0, 8))).forecast(5), model.forecast(5));
  }
  assert.equal((await again.load(ids[4])).name, "persistence");
  assert.match(await shown(again), /ideas: 5 runs[^]*persistence[^]*Ranked by nrmse, lowest first/);
  assert.match(
    await Deno.readTextFile(await again.report()),
    new RegExp(`Best by nrmse: run ${ids[1]}`),
  );
  assert.equal((await load(folder.path("ideas", "best.safetensors"))).options.nodes, 80);
});

Deno.test("any names become columns, and each metric ranks its own way", async () => {
  using folder = scratch();
  const experiment = await openExperiment(folder.root, { maximize: ["profit"] });
  const log = (value, more) =>
    experiment.log(null, {
      metrics: { val_accuracy: value, error: value, profit: value },
      params: { lr: value || 0, threshold: 1, constructor: [1, 2], ...more },
      tags: { data: "v2" },
    });
  const ids = [
    await log(0.2),
    await log(0.9, { extra: { a: 1n } }),
    await log(NaN),
    await log(0.1),
  ];
  await experiment.log(null, { note: "only a thought", tags: "idea" });
  const best = (options) => experiment.best(options).then((id) => ids.indexOf(id));
  assert.deepEqual(
    [
      await best(),
      await best({ metric: "error" }),
      await best({ metric: "profit" }),
      await best({ higherIsBetter: false }),
    ],
    [1, 3, 1, 3],
  );
  const rows = (await summarizeRuns(await experiment.runs())).toRecords();
  assert.deepEqual(rows.map((row) => row.val_accuracy), [
    0.9,
    0.2,
    0.1,
    ...rows[3].note ? [null, -Infinity] : [-Infinity, null],
  ]);
  const { lr, extra, tags, validSteps, ...first } = rows[0];
  assert.deepEqual([
    lr,
    extra,
    tags,
    validSteps,
    first["params.threshold"],
    first["metrics.error"],
    first.constructor,
  ], [0.9, '{"a":1}', '{"data":"v2"}', null, 1, 0.9, "[1,2]"]);
  await assert.rejects(experiment.best({ metric: "profits" }), /Did you mean "profit"/);
});

Deno.test("log waits for a training, and keeps what it can of any subject", async () => {
  using folder = scratch();
  const experiment = await openExperiment(folder.root);
  const model = new ESN({ nodes: 20, seed: 1 });
  const [, id] = await Promise.all([
    model.train(past),
    experiment.log({ model }),
    model.train(future),
  ]);
  assert.deepEqual((await experiment.load(id)).forecast(3), (await trained(model)).forecast(3));
  const wrapped = await experiment.log({ toBytes: () => model.toBytes() });
  assert.deepEqual((await experiment.load(wrapped)).options, model.options);
  const warnings = [];
  using _ = replacing(console, "warn", (_, ...words) => warnings.push(words.join()));
  await experiment.log(await trained(new ESN({ nodes: 5, features: (r) => r })));
  assert.match(warnings.join(), /logged without a snapshot/);
  assert.equal(recordLines(folder.root).length, 3);
});

Deno.test("a mistake or a full disk records nothing, and the next run is whole", async () => {
  using folder = scratch();
  const experiment = await openExperiment(folder.root);
  for (
    const [model, options, message] of [
      [undefined, {}, /takes a model first/],
      [Promise.resolve(), {}, /await missing/],
      [null, { metric: { a: 1 } }, /Did you mean "metrics"/],
      [null, { metrics: { a: "0.3" } }, /metrics.a must be a number, got "0.3"/],
      [null, { metrics: [1] }, /metrics must be an object/],
      [null, { params: { "*": 1 } }, /cannot name a column/],
      [null, { tags: [{}] }, /tags must be words/],
      [null, { figures: ["a.svg"] }, /figures must be/],
      [null, { steps: 5 }, /needs data/],
      [null, { data: x }, /a model that forecasts/],
    ]
  ) await assert.rejects(experiment.log(model, options), { name: "CisternError", message });
  {
    let calls = 0;
    using _ = replacing(
      Deno.FsFile.prototype,
      "write",
      (write, chunk) =>
        calls++
          ? Promise.reject(systemError("ENOSPC", "No space left on device"))
          : write(chunk.slice(0, 50)),
    );
    await assert.rejects(experiment.log(null), /No space/);
  }
  const id = await experiment.log(null);
  assert.deepEqual([...(await readFolders([folder.root], assert.fail)).keys()], [id]);
});

Deno.test("logged and swept runs merge with their files, into one report", async () => {
  using folder = scratch();
  const [hand, swept, both] = ["hand", "swept", "both"].map((name) => folder.path(name));
  const model = await trained(new ESN({ nodes: 20, seed: 1 }));
  const id = await (await openExperiment(hand)).log(model, {
    metrics: { mae: 1 },
    figures: plotSeries(past),
  });
  const runs = await sweep({ ...SMALL, seeds: [1] }, { out: swept });
  const merge = async () =>
    mergeFolders(await readFolders([hand, swept], assert.fail), [hand, swept], both, {
      replay,
      warn: assert.fail,
    });
  assert.deepEqual([await merge(), await merge()], [5, 0]);
  for (const path of [hand, swept]) Deno.removeSync(path, { recursive: true });
  const experiment = await openExperiment(both);
  assert.deepEqual((await experiment.load(id)).forecast(3), model.forecast(3));
  assert.equal(
    (await experiment.load(await experiment.best({ metric: "validSteps" }))).options.nodes,
    40,
  );
  assert.equal([...Deno.readDirSync(`${both}/files`)].length, 2);
  const page = await Deno.readTextFile(`${both}/report.html`);
  for (const text of [id, ...columnOf(runs, "runId"), "autoregression"]) {
    assert.ok(page.includes(text), text);
  }
});

Deno.test("tune logs each trial and its model, once, and its result is drawn and logged", async () => {
  using folder = scratch();
  const options = { nodes: 20, seed: 1, trials: 8, workers: 1 };
  const result = await tune(past, { ...options, out: folder.root });
  assert.deepEqual(
    (await tune(past, { ...options, out: folder.root })).trials,
    (await tune(past, options)).trials,
  );
  const runs = (await readRuns(folder.root)).sort("trial");
  assert.deepEqual(columnOf(runs, "score"), result.trials.map(({ score }) => score));
  const experiment = await openExperiment(folder.root);
  for (
    const model of [
      await experiment.load(await experiment.best()),
      await load(folder.path("best.safetensors")),
    ]
  ) {
    assert.deepEqual(model.forecast(5), result.model.forecast(5));
  }
  for (const source of [result, runs]) {
    assert.match((await plotProgress(source)).svg, /best score so far.*Lower is better.*>trial</s);
  }
  assert.match(
    (await plotSweep(result, { x: "inputScale" })).svg,
    /score by inputScale.*local trend/s,
  );
  assert.deepEqual(
    (await experiment.load(await experiment.log(result))).options,
    result.model.options,
  );
});

Deno.test("a run folder of format 2 opens, loads, replays and resumes", async () => {
  using folder = scratch();
  cpSync(new URL("../../fixtures/runs/v2", import.meta.url), folder.root, { recursive: true });
  const out = folder.path("run");
  const expected = JSON.parse(Deno.readTextFileSync(folder.path("expected.json")));
  const experiment = await openExperiment(out);
  const rows = JSON.parse(JSON.stringify((await experiment.runs()).toRecords()));
  assert.deepEqual(
    rows.map((row) =>
      Object.fromEntries(Object.keys(expected.runs[0]).map((name) => [name, row[name]]))
    ),
    expected.runs,
  );
  for (const [id, value] of Object.entries(expected.forecasts)) {
    assert.ok(Math.abs((await experiment.load(id)).forecast(1).data[0] / value - 1) < 1e-6, id);
  }
  const before = recordLines(out);
  await sweep(folder.path("spec.json"), { out, workers: 1 });
  assert.deepEqual(recordLines(out), before);
});

Deno.test("data may have gaps if the model takes them", async () => {
  using folder = scratch();
  const experiment = await openExperiment(folder.path("gaps"));
  const data = future.slice();
  data.data.fill(NaN, 900, 930);
  const model = await trained(new NVAR({ delays: 2, missing: "fill" }));
  await experiment.log(model, { data, ...testing });
  const { nrmse } = (await backtest(model, data, testing)).scores;
  assert.ok(nrmse > 0);
  assert.deepEqual(columnOf(await experiment.runs(), "nrmse"), [nrmse]);
  const plain = await trained(new NVAR({ delays: 2 }));
  await assert.rejects(experiment.log(plain, { data, ...testing }), /NaN at row 300/);
});
