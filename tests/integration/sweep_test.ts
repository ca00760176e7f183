import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { ESN, load, openExperiment, sweep } from "../../mod.ts";
import { loadPolars } from "../../src/support/runtime.ts";
import { randomStream } from "../../src/support/random.ts";
import { pythonWith, runProgram } from "../../tools/external.ts";
import {
  cistern,
  recordLines,
  scratch,
  SMALL,
  startCistern,
  timeless,
  until,
} from "../support/sweeps.ts";

const pl = await loadPolars();
const rowsIn = (folder) => timeless(pl.readParquet(`${folder}/runs.parquet`));
const LONG = { ...SMALL, seeds: Array.from({ length: 150 }, (_, seed) => seed) };
const expected = timeless(await sweep(LONG, { workers: 1 }));

Deno.test("a sweep writes its three files, and Python's Polars reads the table", async () => {
  using folder = scratch();
  folder.write("spec.json", {
    name: "../lorenz topologies",
    data: { system: "lorenz", dt: 0.02, steps: 9000 },
    model: { kind: "ESN", nodes: 300 },
    split: { trainSyncSteps: 200, trainSteps: 5000, predSteps: 500 },
    grid: { topology: ["scale_free", "small_world"], ridge: [1e-8, 1e-6] },
    seeds: [1, 2, 3],
  });
  const git = (...args) =>
    runProgram("git", ["-c", "user.name=test", "-c", "user.email=test@localhost", ...args], {
      cwd: folder.root,
    });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Add a spec"]]) await git(...args);
  Deno.writeTextFileSync(folder.path("spec.json"), "// edited", { append: true });

  assert.match(
    await cistern(folder.root, "sweep", "spec.json", "--dry-run"),
    /12 trials.*12 to run in 6/,
  );
  await assert.rejects(Deno.stat(folder.path("out")));
  assert.match(
    await cistern(folder.root, "sweep", "spec.json"),
    /On the test rows: \d+ valid steps/,
  );
  const out = folder.path("out", "sweeps", "lorenz-topologies");
  assert.equal((await load(`${out}/best.safetensors`)).options.nodes, 300);
  assert.equal((await Deno.readTextFile(`${out}/report.html`)).match(/<figure>/g).length, 4);

  const script = "import polars, sys; print(polars.read_parquet(sys.argv[1]).write_json())";
  const python = await pythonWith("polars", ["polars==2.2.0"]);
  const rows = JSON.parse(await runProgram(python, ["-c", script, `${out}/runs.parquet`]));
  const commit = (await git("rev-parse", "HEAD")).trim();
  assert.equal(
    new Set(rows.map(({ topology, ridge, seed }) => [topology, ridge, seed].join())).size,
    12,
  );
  for (const { status, validSteps, gitCommit, gitDirty, denoVersion, formatVersion } of rows) {
    assert.deepEqual([status, gitCommit, gitDirty, denoVersion, formatVersion], [
      "ok",
      commit,
      true,
      Deno.version.deno,
      1,
    ]);
    assert.ok(validSteps > 100);
  }
});

Deno.test("merged shards give the rows of one worker, and the runs command works on them", async () => {
  using folder = scratch();
  folder.write("spec.json", LONG);
  const shards = ["shards/a", "shards/b", "shards/c"];
  await Promise.all(
    shards.map((out, at) =>
      cistern(folder.root, "sweep", "spec.json", "--out", out, "--shard", `${at + 1}/3`)
    ),
  );
  assert.deepEqual(shards.map((out) => recordLines(folder.path(out)).length), [200, 200, 200]);
  assert.match(await cistern(folder.root, "runs", "shards", "--merge", "all"), /Added 600/);
  assert.match(await cistern(folder.root, "runs", shards[0], "all", "--merge", "all"), /Added 0/);
  assert.deepEqual(rowsIn(folder.path("all")), expected);
  assert.equal((await load(folder.path("all", "best.safetensors"))).options.nodes, 40);

  const [one, other] = [expected[0].runId, expected[1].runId];
  const flags = [
    "--csv",
    "all.csv",
    "--compare",
    `${one},${other}`,
    "--replay",
    one.slice(0, 9),
    "--save",
    "one.safetensors",
    "--list",
    "--top",
    "3",
  ];
  const output = await cistern(folder.root, "runs", "all", ...flags);
  assert.match(output, /^seed +0 +1$/m);
  assert.match(output, /The best 3\./);
  assert.match(output, /The figures are identical/);
  assert.deepEqual(
    [...pl.readCSV(folder.path("all.csv")).getColumn("nrmse")],
    expected.map(({ nrmse }) => nrmse),
  );
  assert.equal((await load(folder.path("one.safetensors"))).options.seed, 0);

  await sweep({ ...SMALL, name: "stricter", threshold: 0.1 }, { out: folder.path("other") });
  const tables = (await cistern(folder.root, "runs", "all", "other")).split("\n\n");
  assert.match(tables[0], /^small: 600 runs.*\n.*\n +1 .* \d+\/150 /);
  assert.match(tables[1], /^stricter: 8 runs.*\n.*\n +1 .* \d\/2 /);
});

Deno.test("the runs command ranks, compares, reports and saves logged runs", async () => {
  using folder = scratch();
  const experiment = await openExperiment(folder.path("ideas"));
  const ids = [];
  for (const nodes of [10, 20]) {
    const options = { metrics: { mae: 1 / nodes, cost: nodes }, note: `=${nodes} nodes` };
    ids.push(await experiment.log(new ESN({ nodes }), options));
  }
  const runs = (...args) => cistern(folder.root, "runs", "ideas", ...args);
  assert.match(await runs(), new RegExp(`1 +${ids[1]} +20 [^]*Ranked by mae, lowest first`));
  const output = await runs(
    "--metric",
    "cost",
    "--compare",
    ids.join(),
    "--csv",
    "all.csv",
    "--report",
    "--replay",
    ids[0],
    "--save",
    "m.safetensors",
  );
  assert.match(output, new RegExp(`^nodes +10 +20$[^]*^mae +0.1 +0.05$[^]*1 +${ids[0]} +10 `, "m"));
  assert.equal((await load(folder.path("m.safetensors"))).options.nodes, 10);
  assert.equal((await load(folder.path("ideas", "best.safetensors"))).options.nodes, 20);
  assert.doesNotMatch(Deno.readTextFileSync(folder.path("all.csv")), /,"?=/);
  await assert.rejects(runs("--replay", ids[0]), /was logged, not swept/);
});

Deno.test("after kills at random moments and torn writes, every row is there once", async () => {
  using folder = scratch();
  folder.write("spec.json", LONG);
  const out = folder.path("out");
  const args = ["sweep", "spec.json", "--out", "out"];
  const random = randomStream(1, "kills");
  const counts = [];
  for (let round = 0; round < 5; round++) {
    const goal = recordLines(out).length + 1 + random.below(40);
    await using running = startCistern(folder.root, args);
    await until("more runs are recorded", () => recordLines(out).length >= Math.min(goal, 600), 3);
    await running.kill();
    // A kill seldom lands inside a write, so each file is also cut as such a kill would leave it.
    for (const { name } of Deno.readDirSync(`${out}/records`)) {
      const path = `${out}/records/${name}`;
      Deno.truncateSync(path, Math.max(0, Deno.statSync(path).size - 2 - random.below(300)));
    }
    counts.push(recordLines(out).length);
  }
  assert.ok(counts[0] < 590, "the first kill came too late to test anything");
  {
    await using running = startCistern(folder.root, args);
    await until("the outputs are being written", () => recordLines(out).length >= 600, 3);
    await sleep(random.below(200));
    await running.kill();
  }
  assert.doesNotMatch(await cistern(folder.root, ...args), /warning/);
  assert.equal(recordLines(out).length, 600);
  assert.deepEqual(rowsIn(out), expected);
});

Deno.test("two sweeps on one folder leave every row once", async () => {
  using folder = scratch();
  folder.write("a.json", { ...LONG, seeds: LONG.seeds.slice(0, 100) });
  folder.write("b.json", { ...LONG, seeds: LONG.seeds.slice(50) });
  await Promise.all(
    ["a.json", "b.json"].map((spec) => cistern(folder.root, "sweep", spec, "--out", "out")),
  );
  assert.deepEqual(rowsIn(folder.path("out")), expected);
  await load(folder.path("out", "best.safetensors"));
});
