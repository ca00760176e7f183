import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { findProgram } from "../../tools/external.ts";
import { inFolder } from "../support/folder.ts";
import { call, testWith } from "../support/programs.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const DENO = Deno.execPath();
const qemu = findProgram("qemu-x86_64");
const platform = { "x86-64 Linux": Deno.build.target === "x86_64-unknown-linux-gnu" };
const processor = platform["x86-64 Linux"] ? Deno.readTextFileSync("/proc/cpuinfo") : "";
const features = new Set(processor.split(/\s+/));
const has = (flag) => ({ ...platform, [flag]: features.has(flag) });

/** Each variant, with the kernel's name for a feature that it needs. */
const VARIANTS = { avx2: "avx2", avx512: "avx512vl", avx512_gather: "avx512_fp16" };

const PROGRAM = `
import { getBackend, setBackend } from ${JSON.stringify(join(ROOT, "src/backends/backend.ts"))};
import { ESN } from ${JSON.stringify(join(ROOT, "src/models/esn.ts"))};
const x = Array.from({ length: 420 }, (_, t) => [Math.sin(t / 5)]);
const [rows, fittedOn] = [[], []];
for (const ridge of [1e-4, 1e-16]) {
  const model = new ESN({ nodes: 70, ridge, seed: 1 });
  fittedOn.push((await model.train(x.slice(0, 400))).backend);
  rows.push(model.forecast(20).data[19]);
}
const loaded = () => Deno.readTextFileSync("/proc/self/maps").includes("openblas");
const blasLoaded = Deno.args.includes("--maps") && [loaded(), getBackend() && loaded()];
const report = { ...getBackend(), fittedOn, blasLoaded, rows, error: Math.max(...rows.map((y) => Math.abs(y - x[419]))) };
try { setBackend("native"); } catch (error) { report.refusal = error.message; }
console.log(JSON.stringify(report));`;

/** Runs PROGRAM, which must leave its temporary folder empty. */
function attempt({ before = [], flags = ["-A"], env = {}, args = [] } = {}) {
  return inFolder(async (folder) => {
    const [script, temporary] = [join(folder, "program.ts"), join(folder, "temporary")];
    await Deno.writeTextFile(script, PROGRAM);
    await Deno.mkdir(temporary);
    const result = await call([...before, DENO, "run", "--no-prompt", ...flags, script, ...args], {
      env: { CISTERN_NATIVE: "", CISTERN_BACKEND: "", TMPDIR: temporary, ...env },
    });
    assert.deepEqual(await Array.fromAsync(Deno.readDir(temporary)), [], "a file was left behind");
    return result;
  });
}

async function report(options) {
  const { code, stdout, stderr } = await attempt(options);
  assert.equal(code, 0, stderr);
  const found = JSON.parse(stdout);
  assert.ok(found.error < 0.01, stdout);
  return { ...found, stderr };
}

/** The tests whose truth is a peer's numbers or a closed form, and that run on each back end. */
async function assertUnitTestsPass(native) {
  const models = ["batch", "equations", "native_step", "orc", "peers"];
  const files = ["tests/unit/linalg", ...models.map((name) => `tests/unit/models/${name}_test.ts`)];
  const { code, stdout } = await call([DENO, "test", "-A", "--no-check", "--parallel", ...files], {
    cwd: ROOT,
    env: { CISTERN_NATIVE: native },
  });
  assert.equal(code, 0, stdout);
  return stdout;
}

for (const [variant, flag] of Object.entries(VARIANTS)) {
  testWith(has(flag), `the ${variant} kernels pass the unit tests`, async () => {
    assert.match(await assertUnitTestsPass(variant), /\[native\] \.\.\. ok/);
  });
}

testWith(platform, "BLAS passes the unit tests without the native kernels", async () => {
  const stdout = await assertUnitTestsPass("none");
  assert.match(stdout, /\[blas\] \.\.\. ok/);
  assert.doesNotMatch(stdout, /\[native\] \.\.\. ok/);
});

testWith(has("avx2"), "the best variant is chosen, and all train to the same bits", async () => {
  const suited = Object.keys(VARIANTS).filter((variant) => features.has(VARIANTS[variant]));
  const chosen = await report();
  assert.deepEqual([chosen.native, chosen.stderr], [suited.at(-1), ""]);
  for (const variant of suited) {
    const { native, rows } = await report({ env: { CISTERN_NATIVE: variant } });
    assert.deepEqual([native, rows], [variant, chosen.rows]);
  }
});

testWith(has("avx2"), "without a BLAS, the native back end is the default", async () => {
  const { name, stderr } = await report({ env: { CISTERN_BLAS: "/missing/libblas.so" } });
  assert.equal(name, "native");
  assert.match(stderr, /cannot be used.*its own kernels/s);
});

testWith(has("avx2"), "a small fit looks for a BLAS only if one was asked for", async () => {
  const open = await report({ args: ["--maps"], env: { CISTERN_BLAS: "" } });
  assert.deepEqual([open.name, open.blasLoaded], ["blas", [false, true]]);
  assert.deepEqual(open.fittedOn, ["native", "native"]);
  const asked = await report({ args: ["--maps"], env: { CISTERN_BACKEND: "blas" } });
  assert.deepEqual([asked.fittedOn, asked.blasLoaded], [["blas", "blas"], [true, true]]);
  assert.deepEqual(asked.rows, open.rows);
});

testWith(has("avx2"), "the wasm back end runs no native code", async () => {
  const { name, native } = await report({ env: { CISTERN_BACKEND: "wasm" } });
  assert.deepEqual([name, native], ["wasm", null]);
});

testWith(
  platform,
  "what stops the native kernels is passed over, and told on request",
  async () => {
    const cases = [
      [{ flags: [] }, /needs --allow-ffi and --allow-write/],
      [{ flags: ["--allow-ffi"] }, /needs --allow-ffi and --allow-write/],
      [{ env: { CISTERN_NATIVE: "none" } }, /CISTERN_NATIVE is none/],
      [{ env: { TMPDIR: "/missing/folder" } }, /No such file or directory/],
    ];
    for (const [options, why] of cases) {
      const { native, refusal, stderr } = await report(options);
      assert.deepEqual([native, stderr], [null, ""]);
      assert.match(refusal, why);
    }
  },
);

Deno.test("a misspelt CISTERN_NATIVE is an error that lists the choices", async () => {
  const { stderr } = await attempt({ env: { CISTERN_NATIVE: "avx3" } });
  assert.match(stderr, /CISTERN_NATIVE must be one of auto, none, .*avx2, got "avx3"/);
});

testWith({ ...platform, "qemu-user": qemu }, "older processors get what they can run", async () => {
  const on = (model) => report({ before: [qemu, "-cpu", model] });
  assert.equal((await on("Haswell")).native, "avx2");
  const { native, refusal } = await on("Nehalem");
  assert.equal(native, null);
  assert.match(refusal, /this processor is not suited/);
});
