import assert from "node:assert/strict";
import { readRuns, simulate, sweep } from "../../../mod.ts";
import { contentsOf, replacing, systemError } from "../../support/faults.ts";
import { scratch, SMALL } from "../../support/sweeps.ts";

const ONE = { ...SMALL, grid: {}, seeds: [1] };

Deno.test("a disk with no room for the model fails a rerun, and keeps every file", async () => {
  using folder = scratch();
  await sweep(ONE, { out: folder.root });
  const before = contentsOf(folder.root);
  using _ = replacing(
    Deno.FsFile.prototype,
    "write",
    (write, chunk) =>
      new TextDecoder().decode(chunk.slice(0, 40)).includes("__metadata__")
        ? Promise.reject(systemError("ENOSPC", "No space left on device"))
        : write(chunk),
  );
  await assert.rejects(sweep({ ...ONE, name: "again" }, { out: folder.root }), /No space/);
  assert.deepEqual(contentsOf(folder.root), before);
});

Deno.test("a sweep runs on a file system without sync", async () => {
  using folder = scratch();
  const refuse = () => Promise.reject(systemError("ENOTSUP", "Operation not supported"));
  using _sync = replacing(Deno.FsFile.prototype, "sync", refuse);
  using _syncData = replacing(Deno.FsFile.prototype, "syncData", refuse);
  await sweep(ONE, { out: folder.root });
  assert.equal((await readRuns(folder.root)).height, 1);
});

Deno.test("a sweep says why it cannot use the runs of its folder", async () => {
  using folder = scratch();
  const warningsOf = async (changes) => {
    const warnings = [];
    await sweep({ ...ONE, ...changes }, {
      out: folder.root,
      onWarning: (text) => warnings.push(text),
    });
    return warnings.join("\n");
  };
  const data = simulate("lorenz", { steps: 1400 });
  assert.equal(await warningsOf({ data }), "");
  data.data[7] += 1;
  assert.match(await warningsOf({ data }), /anew, because the data has changed.*1 earlier run/);
  assert.match(await warningsOf({ data, threshold: 0.2 }), /threshold has changed from 0.4 to 0.2/);
  assert.equal(await warningsOf({ data, seeds: [2] }), "");
});
