import assert from "node:assert/strict";
import { readBaselines, readRuns, replayRun, simulate, sweep } from "../../../mod.ts";
import { recordLines, scratch } from "../../support/sweeps.ts";

const BASE = {
  data: { system: "lorenz", steps: 500, parameters: { sigma: 11 } },
  model: { nodes: 15, ridge: 1e-6 },
  split: { trainSyncSteps: 20, predSteps: 20, starts: 2 },
  metric: "nrmse",
};
const scores = ({ nrmse, testNrmse, dataHash, split }) => [nrmse, testNrmse, dataHash, split];

Deno.test("each point over data and split is the sweep that has those values fixed", async () => {
  using folder = scratch();
  const [out, options] = [folder.root, { workers: 1 }];
  const fixed = (rho, trainSteps) => ({
    ...BASE,
    data: { ...BASE.data, parameters: { sigma: 11, rho } },
    split: { ...BASE.split, trainSteps },
  });
  const curve = (values) => ({
    ...BASE,
    grid: { "data.parameters.rho": values, "split.trainSteps": [100, 200] },
  });
  await sweep(curve([28]), { ...options, out });
  const rows = (await sweep(curve([28, 45]), { ...options, out })).toRecords();
  assert.deepEqual([rows.length, recordLines(out).length], [4, 4]);
  assert.equal(new Set((await readRuns(out)).getColumn("problemId")).size, 1);
  for (const row of [rows[0], rows[3]]) {
    const [alone] =
      (await sweep(fixed(row["data.parameters.rho"], row["split.trainSteps"]), options))
        .toRecords();
    assert.deepEqual(scores(row), scores(alone));
    assert.ok((await replayRun(out, row.runId)).identical);
  }
  const naive = (await readBaselines(out)).filter(({ baseline }) => baseline === "persistence");
  assert.deepEqual(
    naive.map((row) => `${row["data.parameters.rho"]} ${row["split.trainSteps"]}`).sort(),
    ["28 100", "28 200", "45 100", "45 200"],
  );
  assert.equal(new Set(naive.map(({ nrmse }) => nrmse)).size, 4);
  assert.match(
    Deno.readTextFileSync(folder.path("report.html")),
    /easier task[^]*nrmse by data.parameters.rho/,
  );
});

Deno.test("a search varies the noise, and a grid the files beside its spec", async () => {
  using folder = scratch();
  const out = folder.path("out");
  const search = { count: 3, space: { "data.noise": { logUniform: [1e-3, 1] } } };
  const rows = (await sweep({ ...BASE, search }, { out, workers: 1 })).toRecords();
  assert.equal(new Set(rows.map(({ dataHash }) => dataHash)).size, 3);
  assert.ok((await replayRun(out, rows[2].runId)).identical);

  const files = ["henon", "lorenz"].map((name) => {
    folder.write(`${name}.csv`, simulate(name, { steps: 300 }).toArray().join("\n"));
    return `${name}.csv`;
  });
  const spec = folder.write("spec.json", { model: BASE.model, grid: { "data.file": files } });
  const runs = await sweep(spec, { workers: 1 });
  assert.deepEqual(runs.select("data.file", "status").rows(), files.map((file) => [file, "ok"]));
});

Deno.test("a mistake in the data or split of any point is found before the first runs", async () => {
  using folder = scratch();
  for (
    const [grid, message] of [
      [{ "split.trainSteps": [100, 5000] }, /At the point .*5000.*The data has 500 rows/],
      [{ "split.trainStep": [100] }, /Did you mean "trainSteps"/],
      [{ "split.starts": [1, 0] }, /split.starts must be .*got 0/],
      [{ "data.parameters.rh": [1] }, /Did you mean "rho"/],
      [{ "data.steps.most": [1] }, /has no part "most"/],
      [[{ "data.targets": [["z"]] }, { nodes: [5] }], /at every point, or at none/],
    ]
  ) {
    await assert.rejects(sweep({ ...BASE, grid }, { out: folder.path("out"), onWarning() {} }), {
      name: "CisternError",
      message,
    });
  }
  assert.deepEqual([...Deno.readDirSync(folder.root)], []);
});
