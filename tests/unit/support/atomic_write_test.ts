import assert from "node:assert/strict";
import { writeAtomically } from "../../../src/support/mod.ts";
import { runProgram } from "../../../tools/external.ts";
import { contentsOf, replacing, systemError } from "../../support/faults.ts";
import { testWith } from "../../support/programs.ts";
import { scratch, start, until } from "../../support/sweeps.ts";

const IMPORT = `import { writeAtomically } from "${
  import.meta.resolve("../../../src/support/mod.ts")
}";`;
const posix = { "a POSIX system": Deno.build.os !== "windows" };

Deno.test("chunks are written in order, and an error among them leaves the old file", async () => {
  using folder = scratch();
  const lines = Array.from({ length: 50_000 }, (_, at) => `é${at}\n`);
  await writeAtomically(folder.path("a"), [...lines, new Uint8Array([65]), "b"]);
  const mistake = new TypeError("in the content");
  async function* failing() {
    yield new Uint8Array(10);
    throw mistake;
  }
  await assert.rejects(writeAtomically(folder.path("a"), failing()), (error) => error === mistake);
  assert.deepEqual(contentsOf(folder.root), { a: `${lines.join("")}Ab` });
});

testWith(posix, "a FIFO, a link and a private file stay what they are", async () => {
  using folder = scratch();
  await runProgram("mkfifo", [folder.path("fifo")]);
  await using reader = start("cat", [folder.path("fifo")]);
  await writeAtomically(folder.path("fifo"), "through");
  assert.ok(Deno.statSync(folder.path("fifo")).isFifo);
  assert.equal((await reader.ended).output, "through");

  Deno.symlinkSync("later", folder.path("link"));
  await writeAtomically(folder.path("link"), "one");
  Deno.chmodSync(folder.path("later"), 0o600);
  await writeAtomically(folder.path("link"), "two");
  assert.deepEqual(contentsOf(folder.root), { later: "two" });
  assert.equal(Deno.statSync(folder.path("later")).mode & 0o777, 0o600);
});

testWith(posix, "a link to standard output writes there, be it a pipe or a file", async () => {
  using folder = scratch();
  Deno.symlinkSync("/dev/stdout", folder.path("link"));
  const code = `${IMPORT} console.log(1); await writeAtomically("link", "2\\n"); console.log(3);`;
  const script = '"$0" eval "$1" | cat > piped; "$0" eval "$1" > direct';
  await runProgram("sh", ["-c", script, Deno.execPath(), code], {
    cwd: folder.root,
    env: { NO_COLOR: "1" },
  });
  assert.deepEqual(contentsOf(folder.root), { piped: "1\n2\n3\n", direct: "1\n2\n3\n" });
});

Deno.test("a file system without sync is written to, but a sync that fails is an error", async () => {
  using folder = scratch();
  let error = systemError("ENOTSUP", "Operation not supported (os error 45)");
  using _ = replacing(Deno.FsFile.prototype, "sync", () => Promise.reject(error));
  await writeAtomically(folder.path("a"), "old");
  error = systemError("EIO", "Input/output error");
  await assert.rejects(writeAtomically(folder.path("a"), "new"), /Cannot write .*Input\/output/);
  assert.deepEqual(contentsOf(folder.root), { a: "old" });
});

Deno.test("a rename waits for a file that is open elsewhere", async () => {
  using folder = scratch();
  let refusals = 2;
  using _ = replacing(
    Deno,
    "rename",
    (rename, ...paths) =>
      refusals-- > 0
        ? Promise.reject(new Deno.errors.PermissionDenied("Access is denied. (os error 5)"))
        : rename(...paths),
  );
  await writeAtomically(folder.path("a"), "new");
  assert.deepEqual(contentsOf(folder.root), { a: "new" });
});

Deno.test("what a killed writer left is removed, and a living writer's file is not", async () => {
  using folder = scratch();
  const code = `${IMPORT} await writeAtomically("a", (async function* () {
    yield new Uint8Array(9); console.log("midway"); await new Promise((end) => setTimeout(end, 1e5));
  })());`;
  await using writer = start(Deno.execPath(), ["eval", code], { cwd: folder.root });
  await until("it is writing", () => writer.output);
  const [old, foreign] = ["a", "theirs"].map((name) => `.${name}.${crypto.randomUUID()}.tmp`);
  for (const name of [old, foreign]) Deno.utimeSync(folder.write(name, "x"), 0, 0);
  await writeAtomically(folder.path("a"), "one");
  assert.equal(Object.keys(contentsOf(folder.root)).length, 3);
  await writer.kill();
  await writeAtomically(folder.path("a"), "two");
  assert.deepEqual(contentsOf(folder.root), { a: "two", [foreign]: "x" });
});
