import assert from "node:assert/strict";
import { frameToCsv } from "../../../src/cli/runs.ts";
import { recordColumns, runsFrame } from "../../../src/tracking/columns.ts";
import { compareRuns } from "../../../src/tracking/comparison.ts";
import { logBatches } from "../../../src/tracking/mlflow/batches.ts";
import { partOf } from "../../../src/tracking/report.ts";
import { renderReport } from "../../../src/tracking/report.ts";
import { summarizeRuns } from "../../../src/tracking/summary.ts";
import { overview } from "../../../src/tracking/tables.ts";
import { madeUpRecord } from "../../support/sweeps.ts";

const FAILED = { status: "failed", error: "no", validSteps: null, nrmse: null };
const seeds = (setting, ...each) =>
  each.map((changes, seed) => madeUpRecord(setting, seed, changes));
const RECORDS = [
  ...seeds(1, { validSteps: 10 }, { validSteps: 500 }, { validSteps: 20, testValidSteps: 900 }),
  ...seeds(2, { validSteps: 30, nrmse: 3 }, { validSteps: 40, nrmse: 3 }, { validSteps: 35 }),
  ...seeds(3, { validSteps: 900, nrmse: 0 }, FAILED, FAILED),
  ...seeds(4, { status: "diverged", validSteps: 999, nrmse: null }),
  ...seeds(5, { validSteps: 35, nrmse: 2 }),
];

Deno.test("settings rank by their validation medians, and failures count against them", async () => {
  const runs = await runsFrame(RECORDS);
  const summary = (await summarizeRuns(runs)).select(
    "rank",
    "nodes",
    "runs",
    "ok",
    "validSteps",
    "validStepsMin",
    "validStepsMax",
    "nrmse",
  );
  assert.deepEqual(summary.rows(), [
    [1, 5, 1, 1, 35, 35, 35, 2],
    [2, 2, 3, 3, 35, 30, 40, 3],
    [3, 1, 3, 3, 20, 10, 500, 1],
    [4, 3, 3, 1, 0, 0, 900, Infinity],
    [5, 4, 1, 0, 999, 999, 999, Infinity],
  ]);
  const byError = await summarizeRuns(runs, { metric: "nrmse" });
  assert.deepEqual([...byError.getColumn("nodes")], [1, 5, 2, 3, 4]);
});

const timed = (setting, ...steps) => seeds(setting, ...steps.map((validSteps) => ({ validSteps })));

Deno.test("rankings and the report mark the ties that compareRuns finds", async () => {
  const records = [
    ...timed(1, 4.1, 3, 4.6, 3.7),
    ...timed(2, 3.5, 3.4, 4, 3.8),
    ...timed(3, 1.1, 0.1, 1.5, 0.8),
    ...timed(4, 2),
    ...seeds(5, FAILED, FAILED),
  ];
  const runs = await runsFrame(records);
  const tied = (await summarizeRuns(runs)).select("nodes", "tied").rows();
  assert.deepEqual(tied, [[1, true], [2, true], [4, null], [3, false], [5, false]]);
  assert.deepEqual(
    (await compareRuns(runs)).rows.map((row) => [row.nodes, row.tied]),
    tied.with(2, [4, true]),
  );
  const { header, rows, note } = overview(recordColumns(records));
  assert.deepEqual(rows.map((row) => row[header.indexOf("tied")]), ["best", "yes", "", "no", "no"]);
  assert.match(note, /tied with 1 other setting.*leave 1 setting untested/);
  assert.doesNotMatch(note, /horizon/);
  assert.match(partOf(records).lead, /tied with 1 other setting/);
  assert.match(
    overview(recordColumns([...timed(1, 4), ...timed(2, 1)])).note,
    /without more seeds/,
  );
});

Deno.test("valid times that reached the horizon are called lower bounds", async () => {
  const records = [...timed(1, 5, 5, 4), ...timed(2, 5, 3, 2)];
  const runs = await runsFrame(records);
  assert.deepEqual([...(await summarizeRuns(runs)).getColumn("atHorizon")], [2, 1]);
  const { header, rows, note } = overview(recordColumns(records));
  assert.deepEqual(rows.map((row) => row[header.indexOf("validSteps")]), [
    "≥5 (4 to 5)",
    "3 (2 to 5)",
  ]);
  assert.match(note, /In 3 of 6 runs, validSteps reached the horizon/);
  assert.match(partOf(records).lead, /still valid when they ended/);
  assert.match(
    (await compareRuns(runs)).notes.join(),
    /horizon in 2 of 3 runs of nodes 1 and 1 of 3 runs of nodes 2/,
  );
});

Deno.test("runs on other data are ranked apart", async () => {
  const other = madeUpRecord(9, 1, { problemId: "f".repeat(20), validSteps: 0 });
  const summary = await summarizeRuns(await runsFrame([...RECORDS, other]));
  assert.deepEqual([...summary.getColumn("rank")], [1, 2, 3, 4, 5, 1]);
});

Deno.test("users' text stays text in the report and in CSV", async () => {
  const hostile = '=1+1</title></svg><script>alert("x")</script>';
  const records = RECORDS.map((record, at) => ({
    ...record,
    sweep: hostile,
    source: hostile,
    error: record.error && hostile,
    swept: ["nodes", "exogenous"],
    setting: { ...record.setting, exogenous: [hostile + at % 2] },
  }));
  const runs = await runsFrame(records);
  const page = await renderReport([partOf(records)], hostile);
  assert.doesNotMatch(page, /<script/);
  assert.match(page, /<h1>=1\+1&#60;\/title&#62;/);
  assert.ok(page.match(/<figure>/g).length === 3);
  assert.doesNotMatch(frameToCsv(runs), /(^|,)"?=/m);
});

Deno.test("MLflow requests keep to its limits, however large a run is", () => {
  const record = madeUpRecord(1, 1, { error: "𝒳".repeat(9000) });
  for (let at = 0; at < 250; at++) {
    record.config.options[`option${at}`] = "\x01é".repeat(at < 99 ? 5000 : 1);
  }
  const batches = logBatches(record);
  const size = (text) => new TextEncoder().encode(text).length;
  for (const { params, tags = [], ...rest } of batches) {
    assert.ok(params.length <= 100 && size(JSON.stringify([params, tags, rest])) < 1e6);
    assert.ok(params.every(({ value }) => size(value) <= 6000));
    assert.ok(tags.every(({ value }) => size(value) <= 5000 && value.isWellFormed()));
  }
  assert.equal(
    batches.flatMap(({ params }) => params).filter(({ key }) => /^option/.test(key)).length,
    250,
  );
});

Deno.test("the report draws a random search as dots and a trend, each on its own scale", async () => {
  const swept = ["noise", "leakRate", "ridge"];
  const records = Array.from({ length: 160 }, (_, at) => {
    const point = at >> 1;
    const setting = {
      noise: at % 2,
      leakRate: (point + 0.5) / 81,
      ridge: 1.3 ** -(point * 37 % 80),
    };
    // One run of an earlier sweep left the ridge to choose itself.
    return madeUpRecord(at, 1, {
      swept,
      setting: at ? setting : { ridge: "auto" },
      validSteps: point,
    });
  });
  const page = await renderReport([partOf(records)]);
  const figureOf = (name) =>
    page.split("<figure>").find((svg) => svg.includes(`>validSteps by ${name}<`));
  assert.match(figureOf("ridge"), /their local trend.*>10⁻.</s);
  assert.match(figureOf("leakRate"), /their local trend.*>0\.4</s);
  assert.match(figureOf("noise"), /Median and quartiles/);
});
