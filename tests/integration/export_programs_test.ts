/** The edge programs, under the real runtimes and compilers. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ESN } from "../../src/models/mod.ts";
import { Series } from "../../src/series/series.ts";
import { runProgram, unpackedPackage } from "../../tools/external.ts";
import {
  adaptiveSpecimen,
  assertWithin,
  AWKWARD_NAMES,
  calibrated,
  classifierSpecimen,
  csv,
  libraryRows,
  oddSpecimens,
  parseRows,
  programCall,
  writeExport,
} from "../support/exported.ts";
import { inFolder } from "../support/folder.ts";
import { call, found, testWith, underDeno, withCompiler } from "../support/programs.ts";
import { LATER_RECIPES, lorenz, SMALL, zoo } from "../support/zoo.ts";

const specimens = [...await zoo(), ...await zoo(LATER_RECIPES), ...await oddSpecimens()];
const named = (...names) => specimens.filter(({ name }) => names.includes(name));

const ARM_LIBRARIES = "/usr/aarch64-linux-gnu";

async function underArmDeno(folder) {
  const deno = join(await unpackedPackage("@deno/linux-arm64-glibc", Deno.version.deno), "deno");
  await Deno.chmod(deno, 0o755);
  return ["qemu-aarch64", "-L", ARM_LIBRARIES, deno, ...underDeno(folder).slice(1)];
}

const RUNTIMES = [
  ["main.ts under Deno", {}, underDeno, specimens],
  ["main.c under gcc", found("gcc"), withCompiler("gcc"), specimens],
  [
    "main.c for aarch64 in qemu",
    found("aarch64-linux-gnu-gcc", "qemu-aarch64"),
    withCompiler("aarch64-linux-gnu-gcc", ["qemu-aarch64"]),
    named("mixed", "ensemble", "fixed_step", "measured_combined"),
  ],
  [
    "main.c for armhf in qemu",
    found("arm-linux-gnueabihf-gcc", "qemu-arm"),
    withCompiler("arm-linux-gnueabihf-gcc", ["qemu-arm"]),
    named("plain", "chunks", "measured_direct", "fixed_step"),
  ],
  [
    "main.ts under the arm64 Deno in qemu",
    {
      ...found("qemu-aarch64", "npm", "tar"),
      "libgcc-s1-arm64-cross": existsSync(join(ARM_LIBRARIES, "lib", "libgcc_s.so.1")),
    },
    underArmDeno,
    named("plain", "ensemble"),
  ],
];

/** For each specimen, the rows of the first runtime that ran it. */
const firstRows = new Map();

for (const [runtime, needs, commandFor, chosen] of RUNTIMES) {
  testWith(needs, `${runtime} matches the library, and other runtimes bit for bit`, async () => {
    for (const specimen of chosen) {
      const precision = specimens.indexOf(specimen) % 2 ? "f64" : "f32";
      await inFolder(async (folder) => {
        const report = writeExport(folder, specimen.model, { precision });
        const { code, stdout, stderr } = await call(
          await commandFor(folder),
          programCall(specimen),
        );
        assert.deepEqual([code, stderr], [0, ""], specimen.name);
        const rows = parseRows(stdout);
        assertWithin(rows, libraryRows(specimen), report, specimen.name);
        const exact = precision === "f32" ? rows.flat().map(Math.fround) : rows.flat();
        if (!firstRows.has(specimen)) firstRows.set(specimen, exact);
        else assert.deepEqual(exact, firstRows.get(specimen), specimen.name);
      });
    }
  });
}

Deno.test("the TypeScript type-checks and passes the linter", () =>
  inFolder(async (cwd) => {
    const chosen = named(
      "plain",
      "targets",
      "fixed_step",
      "measured_combined",
      "smoothers",
      "no_features",
      "floored",
    );
    writeExport(join(cwd, "classifier"), (await classifierSpecimen()).classifier);
    writeExport(join(cwd, "adaptive"), (await adaptiveSpecimen()).model);
    writeExport(join(cwd, "calibrated"), calibrated(named("exogenous")[0].model));
    chosen.forEach(({ name, model }, at) =>
      writeExport(join(cwd, name), model, { precision: at % 2 ? "f64" : "f32" })
    );
    for (const tool of ["check", "lint"]) {
      await runProgram(Deno.execPath(), [tool, "--no-config", "."], { cwd });
    }
  }));

testWith(found("gcc"), "the sources of the C programs compile by themselves", async () => {
  const cwd = fileURLToPath(new URL("../../src/export/programs/c", import.meta.url));
  const flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only"];
  await runProgram("gcc", [...flags, "forecaster.c", "classifier.c"], { cwd });
});

testWith(
  found("g++", "nm"),
  "model.h is also C++, and calls no library",
  () =>
    inFolder(async (cwd) => {
      writeExport(cwd, named("adaptive")[0].model);
      await Deno.writeTextFile(
        join(cwd, "use.cpp"),
        `#include "model.h"
       bool next(cistern_state *state, const cistern_real *row, cistern_real *output) {
         return cistern_step(state, row, output) && cistern_forecast_step(state, output);
       }`,
      );
      const flags = ["-ffreestanding", "-fno-stack-protector", "-Wall", "-Wextra", "-Werror"];
      await runProgram("g++", [...flags, "-c", "use.cpp"], { cwd });
      assert.equal(await runProgram("nm", ["--undefined-only", "use.o"], { cwd }), "");
    }),
);

const [{ model, rows }] = named("plain");
const lines = csv(rows.slice(0, 4).toArray()).split(/(?<=\n)/);

/** What both programs must do. `clean` is the output for `lines`; `start` exports another model. */
const BEHAVIOURS = {
  async "answers each line before the next is sent"({ command: [program, ...args] }) {
    const signal = AbortSignal.timeout(60_000);
    const child = new Deno.Command(program, { args, stdin: "piped", stdout: "piped", signal })
      .spawn();
    const [writer, reader] = [child.stdin.getWriter(), child.stdout.getReader()];
    for (const line of lines) {
      await writer.write(new TextEncoder().encode(line));
      assert.match(new TextDecoder().decode((await reader.read()).value), /^[^,]+,[^,]+,[^,]+\n$/);
    }
    await writer.close();
    await reader.cancel();
    assert.ok((await child.status).success);
  },

  async "reports bad lines, and carries on with its state intact"({ command, clean }) {
    const bad = [
      "1,2",
      "1,2,3,4",
      "1,,3",
      "1,nan,3",
      "0x1,2,3",
      "1,2,1e999",
      "1,2,1e305",
      "1,2,\0",
    ];
    bad.push("1".repeat(100_000), "%s%n,2,3");
    const input = [lines[0], ...bad.map((line) => `${line}\n`), ...lines.slice(1)].join("");
    const { code, stdout, stderr } = await call(command, { input });
    assert.deepEqual([code, stdout], [0, clean]);
    assert.deepEqual(
      stderr.match(/^line \d+ skipped/gm),
      bad.map((_, at) => `line ${at + 2} skipped`),
    );
  },

  async "reads rows as they are really written"({ command, clean }) {
    const text = lines.join("");
    const shuffled = rows.slice(0, 4).toArray().map((
      [x, y, z],
    ) => ['"1 May, 2020"', z, ` ${x}`, y]);
    for (
      const [input, complaint = /^$/] of [
        [`\ufeffx,y,z\r\n${text.replaceAll("\n", "\r\n")}`],
        [`# a comment\n\n${text.replaceAll("\n", "\r").trimEnd()}`],
        [`day,z,"x",y\n${csv(shuffled)}`],
        [`A title\nday,z,x,y\n${csv(shuffled)}`, /^line 1 skipped.*\n$/],
        [`a,b,c\n${text}`, /^line 1 skipped.*does not name the inputs/],
      ]
    ) {
      const { stdout, stderr } = await call(command, { input });
      assert.equal(stdout, clean, input);
      assert.match(stderr, complaint);
    }
  },

  async "forecasts from the exported state, or from zero"({ command, report }) {
    const rowsOf = async (args, input) => parseRows((await call(command, { args, input })).stdout);
    assertWithin(await rowsOf(["--forecast=3"]), model.forecast(3).toArray(), report, "exported");
    assertWithin(
      (await rowsOf(["--reset", "--forecast", "2"], csv(rows.toArray()))).slice(rows.steps),
      model.forecastFrom(rows, 2).toArray(),
      report,
      "reset",
    );
  },

  async "describes itself, and refuses wrong arguments"({ command, report }) {
    assert.equal((await call(command, { args: ["--info"] })).stdout, `${report.summary}\n`);
    assert.match((await call(command, { args: ["--help"] })).stdout, /--forecast N/);
    for (const args of [["--forecast"], ["--forecast", "-1"], ["--forecast=1e3"], ["rows.csv"]]) {
      const { code, stderr } = await call(command, { args });
      assert.deepEqual([code, /^error: .*\n$/.test(stderr)], [2, true], stderr);
    }
  },

  async "passes its self-test, and fails it with one weight changed"({ command, start }) {
    const selfTest = (each) => call(each, { args: ["--self-test"] });
    assert.match((await selfTest(command)).stdout, /^self-test passed/);
    const damaged = await start(model, (text) => text.replace(/(W_OUT_DATA.*\n\s*-?)/, "$11"));
    const { code, stdout } = await selfTest(damaged.command);
    assert.deepEqual([code, stdout.startsWith("self-test FAILED")], [1, true]);
  },

  async "says why it cannot forecast"({ start }) {
    const growing = model.withReadout(model.readout.map((row) => row.map((w) => 1e3 * w)));
    for (
      const [other, status, message] of [
        [named("targets")[0].model, 2, /predicts targets/],
        [named("exogenous")[0].model, 1, /N lines of exogenous values/],
        [growing, 1, /diverged at row \d/],
      ]
    ) {
      const { code, stderr } = await call((await start(other)).command, { args: ["--forecast=9"] });
      assert.equal(code, status);
      assert.match(stderr, message);
    }
  },

  async "keeps column names as text"({ start }) {
    const awkward = new ESN(SMALL);
    await awkward.train(new Series(lorenz.data, AWKWARD_NAMES));
    const { stdout } = await call((await start(awkward)).command, { args: ["--info"] });
    assert.deepEqual(JSON.parse(`[${/inputs: +([^\n]*)/.exec(stdout)[1]}]`), AWKWARD_NAMES);
  },
};

for (const [runtime, needs, commandFor] of RUNTIMES.slice(0, 2)) {
  testWith(needs, runtime, (t) =>
    inFolder(async (root) => {
      async function start(exported, edit = (text) => text) {
        const folder = await Deno.makeTempDir({ dir: root });
        const report = writeExport(folder, exported);
        for (const path of ["model.ts", "model.h"].map((name) => join(folder, name))) {
          await Deno.writeTextFile(path, edit(await Deno.readTextFile(path)));
        }
        return { report, command: await commandFor(folder) };
      }
      const program = await start(model);
      const { stdout: clean } = await call(program.command, { input: lines.join("") });
      assert.equal(parseRows(clean).length, lines.length);
      for (const [name, check] of Object.entries(BEHAVIOURS)) {
        await t.step(name, () => check({ ...program, clean, start }));
      }
    }));
}
