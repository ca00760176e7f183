import assert from "node:assert/strict";
import { OutputFolder, peek } from "../../../src/support/mod.ts";
import { contentsOf, diskWithRoom, replacing, systemError } from "../../support/faults.ts";
import { scratch } from "../../support/sweeps.ts";

const isOwn = async (path) => (await peek(path)).startsWith("own");
const FILES = { a: isOwn, b: isOwn, c: isOwn };

Deno.test("inputs and other people's files are replaced only by force, and never removed", async () => {
  using folder = scratch();
  Deno.symlinkSync(folder.write("a", "own"), folder.path("alias"));
  folder.write("b", "theirs");
  folder.write("c", "theirs");
  const inputs = [folder.path("alias")];
  await assert.rejects(
    OutputFolder.open(folder.root, FILES, { inputs }),
    /replace .*a \(an input\), .*b \(not written by this command\).*--force/,
  );
  const forced = await OutputFolder.open(folder.root, FILES, { inputs, force: true });
  await forced.write({ a: null, b: "own b", c: null });
  assert.deepEqual(contentsOf(folder.root), { a: "own", b: "own b", c: "theirs" });
});

Deno.test("a folder is checked without being made, and again when it is written", async () => {
  using folder = scratch();
  const out = await OutputFolder.open(folder.path("x", "y"), FILES);
  assert.deepEqual([...Deno.readDirSync(folder.root)], []);
  await out.write({ a: "own", b: "own" });
  await out.write({ a: "edited", b: null });
  await assert.rejects(out.write({ a: "own" }), /would replace/);
  assert.deepEqual(contentsOf(out.path), { a: "edited" });
  await assert.rejects(
    OutputFolder.open(`${out.path}/a/z`, FILES),
    /Cannot write to .*not a folder/,
  );
  using _ = diskWithRoom(0);
  await assert.rejects(OutputFolder.open(folder.root, FILES), /Cannot write to .*No space/);
});

Deno.test("a full disk or a failed rename leaves all the old files", async () => {
  using folder = scratch();
  const out = await OutputFolder.open(folder.root, FILES);
  const old = { a: "own 1", c: "own 1" };
  await out.write(old);
  const next = { a: "own 2", b: "own 2", c: "own 2" };
  {
    using _ = diskWithRoom(12);
    await assert.rejects(out.write(next), /Cannot write .*c: No space/);
  }
  assert.deepEqual(contentsOf(folder.root), old);
  using _ = replacing(
    Deno,
    "rename",
    (rename, from, to) =>
      to.endsWith("c") ? Promise.reject(systemError("EIO", "I/O error")) : rename(from, to),
  );
  await assert.rejects(out.write(next), /I\/O error/);
  assert.deepEqual(contentsOf(folder.root), old);
});
