/** The native kernels on Windows, in the Windows build of Deno under Wine. */
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ESN, simulate } from "../../mod.ts";
import { compileDll, windowsDeno, windowsPath, WINE } from "../../tools/wine.ts";
import { inFolder } from "../support/folder.ts";
import { call, found, testWith } from "../support/programs.ts";

const ROOT = new URL("../../", import.meta.url);
const ON_WINDOWS = `file:///Z:${ROOT.pathname}`;
const LIBRARY = "src/backends/native/x86_64_windows.base64";
const library = Uint8Array.fromBase64(Deno.readTextFileSync(new URL(LIBRARY, ROOT)));
const hasAvx2 = Deno.build.target === "x86_64-unknown-linux-gnu" &&
  /\bavx2\b/.test(Deno.readTextFileSync("/proc/cpuinfo"));
const NEEDS = {
  wine64: WINE,
  "x86-64 Linux with AVX2": hasAvx2,
  ...found("npm", "tar", "python3"),
};

/** Runs every native routine, also on helper threads and in Workers. Both systems run this text. */
async function exercise(cistern, bytes, rows) {
  const { ESN, EnsembleESN, fromBytes, memoryCapacity, Series, validTimes } = cistern;
  const x = new Series(Float64Array.from(rows), 3), past = x.slice(0, 3000);
  const results = [(await fromBytes(Uint8Array.from(bytes))).forecast(500).data];
  const relu = "r = (1 - leakRate) * r + leakRate * relu(z)";
  for (
    const options of [
      { nodes: 450, ridge: 1e-14 },
      { nodes: 70, ridge: 1e-4, precision: "f32" },
      { nodes: 70, ridge: 1e-4, equations: relu },
    ]
  ) {
    const model = new ESN({ ...options, seed: 1 });
    await model.train(past, { workers: 2 });
    results.push(validTimes(model, x, { starts: 8, steps: 100 }).median);
    model.learn(x.slice(3000, 3020));
    results.push(model.forecast(50).data);
  }
  const ensemble = new EnsembleESN({ nodes: 50, members: 2, ridge: 1e-4, seed: 1 });
  await ensemble.train(past, { workers: 2 });
  results.push(ensemble.forecast(50).data, ensemble.training.backend);
  results.push((await memoryCapacity(new ESN({ nodes: 20, seed: 1 }), { seed: 1 })).capacity);
  return results.map((each) => ArrayBuffer.isView(each) ? [...each] : each);
}

const REPORT = `
import { getBackend, setBackend } from "${ON_WINDOWS}src/backends/backend.ts";
const report = { os: Deno.build.os, ...getBackend() };
try { setBackend("native"); } catch (error) { report.refusal = error.message; }`;

let deno;

/** Runs `program` with `folder` as the user's own, and gives what it prints. */
async function run(folder, program, flags = ["-A"]) {
  const { command, env } = await (deno ??= windowsDeno());
  // Wine sets LOCALAPPDATA by itself, whatever it is given.
  const home = `Deno.env.set("LOCALAPPDATA", ${JSON.stringify(windowsPath(folder))});`;
  const script = await Deno.makeTempFile({ dir: folder, suffix: ".js" });
  await Deno.writeTextFile(script, home + program);
  const args = [...flags, windowsPath(script)];
  const { code, stdout, stderr } = await call(command, { args, cwd: folder, env });
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

const report = (folder, flags) =>
  run(folder, `${REPORT} console.log(JSON.stringify(report));`, flags);
const installed = (folder) =>
  readdirSync(join(folder, "cistern")).map((name) => join(folder, "cistern", name));

testWith(
  NEEDS,
  "Windows chooses the native kernels, and they give the bits of Linux",
  () =>
    inFolder(async (folder) => {
      const x = simulate("lorenz", { steps: 3300 });
      const trained = new ESN({ nodes: 100, seed: 1 });
      await trained.train(x);
      const given = [[...await trained.toBytes()], [...x.data]];
      const { os, name, results, threads } = await run(
        folder,
        `${REPORT}
      import * as cistern from "${ON_WINDOWS}mod.ts";
      // A helper that fails is passed over, so only its event would tell.
      report.threads = { started: 0, failed: 0 };
      globalThis.Worker = class extends Worker {
        constructor(...args) {
          super(...args);
          report.threads.started++;
          this.addEventListener("error", () => report.threads.failed++);
        }
      };
      report.results = await (${exercise})(cistern, ...${JSON.stringify(given)});
      console.log(JSON.stringify(report));`,
      );
      assert.deepEqual([os, name], ["windows", "native"]);
      assert.ok(threads.started >= 3 && threads.failed === 0, JSON.stringify(threads));
      assert.deepEqual(results[0], [...trained.forecast(500).data]);
      const cistern = await import("../../mod.ts");
      cistern.setBackend("native");
      assert.deepEqual(results, await exercise(cistern, ...given));
      assert.equal(installed(folder).length, 1);
    }),
);

testWith(
  NEEDS,
  "on Windows, processes share one library, and mend it if it was changed",
  () =>
    inFolder(async (folder) => {
      const together = await Promise.all([0, 1, 2, 3].map(() => report(folder)));
      assert.deepEqual(together.map(({ name }) => name), Array(4).fill("native"));
      const [path, ...others] = installed(folder);
      assert.deepEqual(others, []);
      await Deno.writeFile(path, library.with(5000, library[5000] ^ 1));
      assert.equal((await report(folder)).name, "native");
      assert.deepEqual([installed(folder), await Deno.readFile(path)], [[path], library]);

      await Deno.remove(path);
      await Deno.mkdir(path);
      assert.equal((await report(folder)).name, "wasm");
      assert.deepEqual(installed(folder), [path]);
    }),
);

testWith(
  NEEDS,
  "on Windows, a damaged library or a missing permission leaves WebAssembly",
  () =>
    inFolder(async (folder) => {
      const idle = await compileDll(`
      #define PUBLIC __declspec(dllexport)
      PUBLIC int suits_avx512_gather(void) { return 1; }
      PUBLIC void mix_avx512_gather(void) {}`);
      const map = join(folder, "imports.json");
      await Deno.writeTextFile(
        map,
        JSON.stringify({ imports: { [ON_WINDOWS + LIBRARY]: "./damaged" } }),
      );
      const inPlace = ["-A", "--import-map", windowsPath(map)];
      for (
        const [bytes, flags, why] of [
          [library.slice(0, 300), inPlace, /Could not open library/],
          [idle, inPlace, /they fail their self-check/],
          [library, ["--allow-env", "--allow-ffi", "--allow-write"], /needs .*--allow-read/],
        ]
      ) {
        await Deno.writeTextFile(join(folder, "damaged"), bytes.toBase64());
        const { name, refusal } = await report(folder, flags);
        assert.equal(name, "wasm");
        assert.match(refusal, why);
      }
    }),
);
