import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { ESN, simulate, writeSeries } from "../../mod.ts";
import { findProgram } from "../../tools/external.ts";
import { contentsOf } from "../support/faults.ts";
import { testWith } from "../support/programs.ts";
import { cistern, scratch, SMALL, startCistern } from "../support/sweeps.ts";

const x = simulate("lorenz", { dt: 0.02, steps: 1400 });
const model = new ESN({ nodes: 20, ridge: 1e-4, seed: 1 });
await model.train(x);

/** The command must fail with one line, and change nothing. */
async function refuses(folder, line, message) {
  const before = contentsOf(folder.root);
  const { code, output } = await startCistern(folder.root, line.split(" ")).ended;
  assert.deepEqual([code, /^error: .*\n$/.test(output)], [1, true], output);
  assert.match(output, message);
  assert.deepEqual(contentsOf(folder.root), before);
}

testWith(
  { gcc: findProgram("gcc") },
  "export replaces its own files, and others by force",
  async () => {
    using folder = scratch();
    await model.save(folder.path("m.safetensors"));
    for (const name of ["main.c", "model_c", "main.ts"]) folder.write(name, "mine");
    const line = "export m.safetensors --out . --format c --cc gcc";
    await refuses(folder, line, /main\.c \(not written.*model_c \(not written.*--force/);
    await cistern(folder.root, ...line.split(" "), "--force");
    assert.doesNotMatch(await cistern(folder.root, ...line.split(" ")), /warning/);
    assert.equal(contentsOf(folder.root)["main.ts"], "mine");
  },
);

Deno.test("sweep and runs replace neither a user's files nor their own inputs", async () => {
  using folder = scratch();
  await writeSeries(folder.path("data.csv"), x);
  folder.write("spec.json", { ...SMALL, data: { file: "data.csv" } });
  folder.write("report.html", "<h1>Mine</h1>");
  await model.save(folder.path("best.safetensors"));
  await refuses(folder, "sweep spec.json --out .", /best\.safetensors \(not.*report\.html \(not/);
  await refuses(folder, "sweep spec.json --out data.csv/runs", /Cannot write to .*not a folder/);
  assert.ok(!existsSync(folder.path("records")));
  await cistern(folder.root, "sweep", "spec.json", "--out", ".", "--force");

  await refuses(folder, "runs . --csv data.csv", /data\.csv \(an input\)/);
  await refuses(folder, "runs . --replay 0 --save spec.json", /spec\.json \(an input\)/);
  const [{ name }] = Deno.readDirSync(folder.path("records"));
  await refuses(folder, `runs . --csv records/${name}`, /jsonl \(an input\)/);
  folder.write("table.csv", "named by the user, and no input");
  await cistern(folder.root, "runs", ".", "--csv", "table.csv");
  assert.match(contentsOf(folder.root)["table.csv"], /^runId,status/);
  assert.equal(
    await cistern(folder.root, "runs", ".", "--csv", "/dev/stdout"),
    contentsOf(folder.root)["table.csv"],
  );
  folder.write("runs.parquet", "PAR1 mine PAR1");
  await refuses(folder, "runs . --merge .", /runs\.parquet \(not/);
});

Deno.test("help COMMAND is COMMAND --help, and speaks of the installed command", async () => {
  using folder = scratch();
  for (const name of ["forecast", "sweep", "worker", "runs", "export", "notebook"]) {
    const help = await cistern(folder.root, "help", name);
    assert.match(help, new RegExp(`^Usage: cistern ${name}`));
    assert.doesNotMatch(help, /deno task/);
  }
  assert.match(await cistern(folder.root, "help"), /^Usage: cistern COMMAND/);
});
