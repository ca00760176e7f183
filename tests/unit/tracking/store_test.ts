import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { loadPolars } from "../../../src/support/runtime.ts";
import {
  createFolder,
  readRecords,
  RecordReader,
  RecordWriter,
} from "../../../src/tracking/store.ts";
import { readRuns, replayRun } from "../../../mod.ts";
import { madeUpRecord, scratch } from "../../support/sweeps.ts";

const line = (...args) => `${JSON.stringify(madeUpRecord(...args))}\n`;

Deno.test("a file cut at any byte gives exactly its whole records", async () => {
  using folder = scratch();
  await createFolder(folder.root);
  const first = line(1, 1);
  const bytes = new TextEncoder().encode(first + line(2, 1, { sweep: "größe" }));
  for (let length = first.length - 3; length <= bytes.length; length++) {
    Deno.writeFileSync(folder.path("records", "a.jsonl"), bytes.subarray(0, length));
    const whole = (length >= first.length - 1) + (length >= bytes.length - 1);
    assert.equal((await readRecords(folder.root, assert.fail)).size, whole);
  }
});

Deno.test("damage is named and costs only its own line; a newer format is refused", async () => {
  using folder = scratch();
  await createFolder(folder.root);
  folder.write(
    "records/a.jsonl",
    `${line(1, 1)}\0\0\0\n${line(2, 1, { nrmse: "x" })}${line(3, 1)}`,
  );
  const warnings = [];
  assert.equal((await readRecords(folder.root, (text) => warnings.push(text))).size, 2);
  assert.match(warnings.join(), /2 damaged record.*a\.jsonl, the first on line 2/);
  folder.write("records/b.jsonl", line(4, 1, { formatVersion: 3 }));
  await assert.rejects(readRecords(folder.root, () => {}), /format version 3.*Update Cistern/);
});

Deno.test("a run recorded several times counts once, and a success beats a failure", async () => {
  using folder = scratch();
  await createFolder(folder.root);
  const writer = new RecordWriter(folder.root);
  await Promise.all(
    [["failed", 1], ["ok", 3], ["ok", 2], ["failed", 4]].map(([status, finishedAt]) =>
      writer.append([madeUpRecord(1, 1, { status, finishedAt })])
    ),
  );
  const runs = await readRecords(folder.root, assert.fail);
  assert.deepEqual([...runs.values()].map(({ finishedAt }) => finishedAt), [2]);
});

Deno.test("a run folder of format 1 opens and replays", async () => {
  const folder = fileURLToPath(new URL("../../fixtures/runs/v1", import.meta.url));
  const written = (await loadPolars()).readParquet(`${folder}/runs.parquet`);
  const runs = (await readRuns(folder)).select(...written.columns);
  assert.deepEqual(runs.dtypes.map(String), written.dtypes.map(String));
  assert.deepEqual(runs.toRecords(), written.toRecords());
  const { runId, nrmse } = written.toRecords().find(({ status }) => status === "ok");
  const { figures } = await replayRun(folder, runId.slice(0, 8));
  assert.ok(Math.abs(figures.nrmse.replayed / nrmse - 1) < 1e-4);
});

Deno.test("a reader that follows a file takes each record once it is whole", async () => {
  using folder = scratch();
  await createFolder(folder.root);
  const reader = new RecordReader(assert.fail);
  const text = line(1, 1) + line(2, 1, { sweep: "größe" }) + line(3, 1);
  const seen = [];
  for (const length of [10, text.length / 2, text.length / 2, text.length]) {
    folder.write("records/a.jsonl", text.slice(0, length));
    seen.push([await reader.read([folder.root]), reader.runs.size]);
  }
  assert.deepEqual(seen, [[false, 0], [true, 1], [false, 1], [true, 3]]);
  Deno.removeSync(folder.path("records/a.jsonl"));
  assert.deepEqual([await reader.read([folder.root]), reader.runs.size], [true, 0]);
});
