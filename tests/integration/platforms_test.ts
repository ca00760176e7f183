/** What other systems and clusters need, as far as it can be shown on this one. */
import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { delimiter, dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { findProgram, runProgram } from "../../tools/external.ts";
import { testWith } from "../support/programs.ts";
import { recordLines, scratch, SMALL } from "../support/sweeps.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const [node, git, bash] = ["node", "git", "bash"].map(findProgram);

testWith(
  { node },
  "told that it is on Windows, the command finds Deno behind npm's shim",
  async () => {
    const program = (await runProgram(node, ["-p", "process.execPath"])).trim();
    for (
      const [shims, home] of [["npm", "npm/node_modules/deno"], [
        "node_modules/.bin",
        "node_modules/deno",
      ]]
    ) {
      using folder = scratch();
      for (const path of [shims, home]) Deno.mkdirSync(folder.path(path), { recursive: true });
      folder.write(`${shims}/deno.cmd`, "@echo off");
      Deno.symlinkSync(Deno.execPath(), folder.path(home, "deno.exe"));
      const pretend = folder.write(
        "windows.cjs",
        'Object.defineProperty(process, "platform", { value: "win32" });',
      );
      const args = ["--require", pretend, `${ROOT}bin/cistern.mjs`, "--version"];
      assert.match(
        await runProgram(program, args, { env: { PATH: folder.path(shims) } }),
        /^\d+\.\d+/,
      );
    }
  },
);

testWith(
  { git, "a git checkout": existsSync(`${ROOT}.git`) },
  "core.autocrlf changes no script and no fixture",
  async () => {
    using folder = scratch();
    const files = [".ci/run", "experiments/slurm_array.sh", "bin/cistern.mjs", "data/co2.csv"];
    const args = ["-c", "core.autocrlf=true", "checkout-index", `--prefix=${folder.root}/`];
    await runProgram(git, [...args, ...files], { cwd: ROOT });
    for (const file of files) {
      assert.doesNotMatch(Deno.readTextFileSync(folder.path(file)), /\r/, file);
    }
  },
);

testWith({ bash }, "a Slurm task runs its shard without opening a shared database", async () => {
  using folder = scratch();
  const { npmCache } = JSON.parse(await runProgram(Deno.execPath(), ["info", "--json"]));
  for (const name of ["shared", "local"]) Deno.mkdirSync(folder.path(name));
  Deno.symlinkSync(npmCache, folder.path("shared", "npm"));
  const args = ["experiments/slurm_array.sh", folder.write("spec.json", SMALL), folder.path("out")];
  await runProgram(bash, args, {
    cwd: ROOT,
    env: {
      PATH: dirname(Deno.execPath()) + delimiter + Deno.env.get("PATH"),
      DENO_DIR: folder.path("shared"),
      SLURM_TMPDIR: folder.path("local"),
      SLURM_ARRAY_TASK_ID: "1",
      SLURM_CPUS_PER_TASK: "1",
    },
  });
  assert.equal(recordLines(folder.path("out", "1")).length, 2);
  assert.deepEqual(["shared", "local"].map((name) => readdirSync(folder.path(name))), [
    ["npm"],
    [],
  ]);
});
