import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { exportModel } from "../../mod.ts";
import { findProgram, runProgram } from "../../tools/external.ts";
import {
  assertWithin,
  classifierSpecimen,
  csv,
  libraryRows,
  parseRows,
  programCall,
} from "../support/exported.ts";
import { inFolder } from "../support/folder.ts";
import { call, found, testWith, withCompiler } from "../support/programs.ts";
import { trained } from "../support/zoo.ts";

const MAIN = new URL("../../src/cli/main.ts", import.meta.url).href;
const specimen = await trained("plain");
const listing = (folder) => [...Deno.readDirSync(folder)].map(({ name }) => name).sort();

/**
 * Runs the command as if from `folder`, which holds `m.safetensors`. `compilerEnv` is set once
 * Deno has started, so that only the compilers see it; null removes a variable.
 */
async function exportIn(folder, args, compilerEnv = {}) {
  await specimen.model.save(join(folder, "m.safetensors"));
  const code = `for (const [name, value] of ${JSON.stringify(Object.entries(compilerEnv))}) {
      if (value === null) Deno.env.delete(name);
      else Deno.env.set(name, value);
    }
    await import(${JSON.stringify(MAIN)});`;
  return await call([Deno.execPath(), "eval", "--quiet", code, "--", "export"], {
    args,
    env: { INIT_CWD: folder },
  });
}

Deno.test("without a snapshot it exports a bundled model, in every format", () =>
  inFolder(async (folder) => {
    const { code, stdout, stderr } = await exportIn(folder, ["--no-compile"]);
    assert.deepEqual([code, stderr], [0, ""]);
    assert.match(stdout, /precision: f32[^]*error: [^]*memory: [^]*deno compile .* main\.ts/);
    const out = join(folder, "out", "export");
    assert.deepEqual(listing(out), ["main.c", "main.ts", "model.h", "model.rs", "model.ts"]);
    const printed = await runProgram(Deno.execPath(), ["run", "main.ts", "--self-test"], {
      cwd: out,
    });
    assert.match(printed, /^self-test passed/);
  }));

Deno.test("it measures on given rows, and names what an earlier export left", () =>
  inFolder(async (folder) => {
    const { rows } = specimen;
    const reversed = [rows.columns, ...rows.toArray()].map((row) => row.toReversed());
    await Deno.writeTextFile(join(folder, "rows.csv"), csv(reversed));
    await Deno.writeTextFile(join(folder, "model.h"), "");
    const flags = ["--format", "rust", "--out", ".", "--data", "rows.csv", "--precision", "f64"];
    const { code, stdout, stderr } = await exportIn(folder, ["m.safetensors", ...flags]);
    assert.equal(code, 0, stderr);
    assert.match(stdout, /precision: f64[^]*over 60 rows of the given data/);
    assert.match(stderr, /^warning: .*model\.h is left from an earlier export\.\n$/);
  }));

Deno.test("a mistake gets one line, and nothing is written", () =>
  inFolder(async (folder) => {
    await Deno.writeTextFile(join(folder, "rows.csv"), "time,x\n1,2\n3,4\n");
    for (
      const [args, message] of [
        [["absent.safetensors"], /no such file/],
        [["rows.csv"], /rows\.csv is not a Cistern snapshot/],
        [["--format", "ts,rs"], /--format must be one of ts, c, rust/],
        [["--prefix", "my-tank"], /prefix must be a letter/],
        [["--learn", "--no-learn"], /not both/],
        [["--target", "armv7"], /no 32-bit build/],
        [["--format", "ts", "--cc", "gcc"], /--format must include c/],
        [["--format", "rust", "--target", "raspberry-pi"], /nothing to compile/],
      ]
    ) {
      const { code, stderr } = await exportIn(folder, [...args, "--no-compile"]);
      assert.deepEqual([code, /^error: .*\n$/.test(stderr)], [1, true], stderr);
      assert.match(stderr, message);
    }
    assert.equal(existsSync(join(folder, "out")), false);
  }));

Deno.test("a classifier is exported too, as an Arduino library as well, and again over that", () =>
  inFolder(async (folder) => {
    await (await classifierSpecimen()).classifier.save(join(folder, "c.safetensors"));
    const args = ["c.safetensors", "--format=ts,arduino", "--prefix=tap", "--out=."];
    for (const state of ["/var/lib/a", "/var/lib/b"]) {
      const { code, stdout, stderr } = await exportIn(folder, [
        ...args,
        "--no-compile",
        "--state-dir",
        state,
      ]);
      assert.deepEqual([code, stderr], [0, ""]);
      assert.match(stdout, /labels: +"even", "fast", "slow"/);
      assert.ok(stdout.includes(`compile --allow-read=${state} --allow-write=${state} `), stdout);
    }
    assert.deepEqual(listing(join(folder, "arduino", "TapModel")), [
      "examples",
      "library.properties",
      "src",
    ]);
  }));

const armGcc = "arm-linux-gnueabihf-gcc";
testWith(
  { gcc: findProgram("gcc"), [armGcc]: findProgram(armGcc), "qemu-arm": findProgram("qemu-arm") },
  "--cc builds for this machine and for another, and the architecture is checked",
  () =>
    inFolder(async (folder) => {
      const built = (...flags) =>
        exportIn(folder, ["m.safetensors", "--format=c", "--out", "a b", ...flags]);
      const program = join(folder, "a b", "model_c");
      assert.match((await built("--cc", "gcc")).stdout, /built: .*self-test passed/);
      assert.match((await built("--cc", `${armGcc} -static`)).stdout, /built: .* for arm linux/);
      assert.match(await runProgram("qemu-arm", [program, "--self-test"]), /^self-test passed/);
      for (
        const [flags, message] of [
          [["--cc", armGcc, "--target", "raspberry-pi"], /for arm linux, not aarch64 linux/],
          [["--cc", "no-such-cc"], /Cannot run no-such-cc: it was not found[^]*cd '.*a b'/],
          [["--cc", "gcc -std=c89"], /gcc failed:\n/],
        ]
      ) {
        const { code, stderr } = await built(...flags);
        assert.equal(code, 1);
        assert.match(stderr, message);
      }
    }),
);

const BUILDS = [["gcc"], ["aarch64-linux-gnu-gcc", "qemu-aarch64"], [armGcc, "qemu-arm"]];
testWith(
  found(...BUILDS.flat()),
  "the model that the forecast command writes passes its self-test on three processors",
  () =>
    inFolder(async (folder) => {
      const env = { INIT_CWD: folder };
      await runProgram(Deno.execPath(), ["run", "-A", MAIN, "forecast"], { env });
      const { code, stderr } = await exportIn(folder, [
        "out/forecast/model.safetensors",
        "--format=c",
        "--out=.",
      ]);
      assert.deepEqual([code, stderr], [0, ""]);
      for (const [compiler, ...emulator] of BUILDS) {
        const program = await withCompiler(compiler, emulator)(folder);
        assert.match((await call(program, { args: ["--self-test"] })).stdout, /^self-test passed/);
      }
    }),
);

Deno.test("when denort cannot be downloaded, the sources stay and the command says what to run", () =>
  inFolder(async (folder) => {
    // A proxy that hangs up stands in for being offline.
    using proxy = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    (async () => {
      for await (const connection of proxy) connection.close();
    })();
    const url = `http://127.0.0.1:${proxy.addr.port}`;
    const { code, stderr } = await exportIn(folder, ["m.safetensors", "--target=raspberry-pi"], {
      ...Object.fromEntries(["HTTPS_PROXY", "https_proxy", "ALL_PROXY"].map((name) => [name, url])),
      NO_PROXY: null,
      no_proxy: null,
      DENORT_BIN: null,
      DENO_DIR: join(folder, "empty-cache"),
    });
    assert.equal(code, 1);
    assert.match(
      stderr,
      /could not download its runtime[^]*deno compile .*aarch64-unknown-linux-gnu/,
    );
    assert.doesNotMatch(stderr, /--allow|\n\s+at /);
    assert.equal(listing(join(folder, "out", "export")).length, 5);
  }));

// Deno itself is accepted as a runtime by deno compile, but does not start the embedded program.
testWith(
  { "x86-64 Linux": Deno.build.target === "x86_64-unknown-linux-gnu" },
  "deno compile runs, and a result that is wrong or does not work is refused",
  () =>
    inFolder(async (folder) => {
      for (
        const [flags, message] of [
          [["--target=raspberry-pi"], /made a program for x86_64 linux, not aarch64 linux/],
          [[], /does not pass its self-test/],
        ]
      ) {
        const env = { DENORT_BIN: Deno.execPath() };
        const { code, stderr } = await exportIn(folder, ["m.safetensors", ...flags], env);
        assert.equal(code, 1);
        assert.match(stderr, message);
        assert.equal(existsSync(join(folder, "out", "export", "model")), false);
      }
    }),
);

const { denoDir } = JSON.parse(await runProgram(Deno.execPath(), ["info", "--json"]));
const cachedRuntime = join(
  denoDir,
  `dl/release/v${Deno.version.deno}/denort-${Deno.build.target}.zip`,
);
const canHaveDenort = existsSync(cachedRuntime) ||
  ["DENORT_BIN", "CISTERN_DOWNLOAD_DENORT"].some((name) => Deno.env.get(name));

testWith(
  { "denort: in Deno's cache, in DENORT_BIN, or with CISTERN_DOWNLOAD_DENORT=1": canHaveDenort },
  "the real Deno binary matches the library",
  () =>
    inFolder(async (folder) => {
      const { code, stdout, stderr } = await exportIn(folder, ["m.safetensors", "--out=."]);
      assert.equal(code, 0, stderr);
      const binary = /built: +(.*) for .*self-test passed/.exec(stdout)[1];
      for (const name of ["main.ts", "model.ts"]) await Deno.remove(join(folder, name));
      const printed = parseRows((await call([binary], programCall(specimen))).stdout);
      const { report } = exportModel(specimen.model);
      assertWithin(printed, libraryRows(specimen), report, "binary");
    }),
);
