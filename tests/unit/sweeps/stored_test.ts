/** tests/fixtures/runs/searches was written by release f1651cc, on WebAssembly. */
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { getBackend, readRuns, readSeries, setBackend, sweep, tune } from "../../../mod.ts";
import { recordLines, scratch } from "../../support/sweeps.ts";

function stored() {
  const [folder, { name }] = [scratch(), getBackend()];
  cpSync(new URL("../../fixtures/runs/searches", import.meta.url), folder.root, {
    recursive: true,
  });
  setBackend("wasm");
  const remove = folder[Symbol.dispose];
  return {
    ...folder,
    [Symbol.dispose]() {
      setBackend(name);
      remove();
    },
  };
}

const results = (runs, score) =>
  runs.sort("runId").select("runId", "status", "fittedRidge", score).rows();

for (
  const [name, score] of [["short_look", "nrmse"], ["first_seed", "nrmse"], [
    "classifier",
    "accuracy",
  ]]
) {
  Deno.test(`the stored search ${name} resumes with nothing rerun, and is made again`, async () => {
    using folder = stored();
    const [spec, out] = [folder.path(`${name}.json`), folder.path(name)];
    const [lines, expected] = [recordLines(out), results(await readRuns(out), score)];
    assert.deepEqual(results(await sweep(spec, { out, workers: 1 }), score), expected);
    assert.deepEqual(recordLines(out), lines);
    assert.deepEqual(results(await sweep(spec, { workers: 1 }), score), expected);
  });
}

Deno.test("a stored tune resumes with nothing rerun, and is made again", async () => {
  using folder = stored();
  const [x, out] = [await readSeries(folder.path("rows.csv")), folder.path("tuned")];
  const options = { nodes: 12, seed: 1, trials: 12, workers: 1 };
  const expected = results(await readRuns(out), "score");
  const { trials } = await tune(x, { ...options, out: folder.path("new") });
  assert.deepEqual(results(await readRuns(folder.path("new")), "score"), expected);

  // A ridge that no trial would choose shows that the first was read, and not run.
  const [{ name }] = Deno.readDirSync(`${out}/records`);
  const records = recordLines(out).map((line) => JSON.parse(line));
  for (const record of records) if (record.search.trial === 1) record.fittedRidge = 123;
  folder.write(
    `tuned/records/${name}`,
    records.map((each) => `${JSON.stringify(each)}\n`).join(""),
  );
  const resumed = await tune(x, { ...options, out });
  assert.deepEqual(resumed.trials, trials.with(0, { ...trials[0], ridge: 123 }));
  assert.deepEqual(recordLines(out).filter((line) => !JSON.parse(line).logged.model).length, 12);
});
