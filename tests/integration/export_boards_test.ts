/** `model.h` on simulated microcontrollers, in an Arduino sketch, and beside another model. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { BOARDS, runOnBoard } from "../../bench/export/boards.ts";
import { ESN } from "../../src/models/mod.ts";
import { runProgram } from "../../tools/external.ts";
import {
  assertWithin,
  classifierSpecimen,
  csv,
  parseRows,
  wordSpecimen,
  writeExport,
} from "../support/exported.ts";
import { inFolder } from "../support/folder.ts";
import { call, found, testWith } from "../support/programs.ts";
import { lorenz, trained } from "../support/zoo.ts";

const small = { model: new ESN({ nodes: 40, ridge: 1e-4, seed: 1 }), rows: lorenz.slice(800) };
await small.model.train(lorenz.slice(0, 800));
const specimens = [small, await trained("measured_direct"), await trained("measured_combined")];

for (const [name, board] of Object.entries(BOARDS)) {
  testWith(
    found(`${board.tools}gcc`, board.simulator[0]),
    `model.h on the ${name} matches the library, in the memory that the report states`,
    async () => {
      for (const { model, rows } of specimens) {
        await inFolder(async (folder) => {
          const report = writeExport(folder, model, { formats: ["c"], precision: "f32" });
          const { outputs, flashBytes, ramBytes } = await runOnBoard(board, folder, rows.toArray());
          assertWithin(outputs, model.clone().run(rows).toArray(), report, name);
          const constants = report.constantBytes - report.learning.constantBytes;
          assert.ok(flashBytes > constants, `${flashBytes} bytes of flash`);
          assert.ok(Math.abs(ramBytes - report.stateBytes) <= 8, `${ramBytes} bytes of RAM`);
        });
      }
    },
  );
}

const AVR = BOARDS["ATmega328P in simavr"];

testWith(
  found("avr-gcc", "simavr"),
  "a node that is given as equations runs on the ATmega328P",
  () =>
    inFolder(async (folder) => {
      // A noisy pendulum that tires as it swings, and is nudged by its neighbour.
      const model = new ESN({
        equations: `
          fatigue = 0.9 * fatigue + 0.1 * r^2
          speed = 0.3 * speed + pull * tanh(z) - sin(r) * sqrt(0.2 + fatigue) + 0.01 * randn()
          r = r + 0.5 * speed + 0.05 * upstream`,
        parameters: { pull: { uniform: [0.2, 0.5] } },
        ...{ nodes: 20, ridge: 1e-2, seed: 1 },
      });
      await model.train(lorenz.slice(0, 800));
      const report = writeExport(folder, model, { formats: ["c"], precision: "f32" });
      const run = await runOnBoard(AVR, folder, small.rows.toArray());
      assert.ok(report.error < 1e-4, report.summary);
      assertWithin(run.outputs, model.run(small.rows).toArray(), report, "the pendulum");
      assert.ok(Math.abs(run.ramBytes - report.stateBytes) <= 8, `${run.ramBytes} bytes of RAM`);
    }),
);

const HARDWARE = "/usr/share/arduino/hardware";

testWith(
  { ...found("arduino-builder", "avr-g++"), "arduino-core-avr": existsSync(HARDWARE) },
  "the Arduino library's example builds for an Uno, for a model and for a classifier",
  () =>
    inFolder(async (cwd) => {
      const { classifier } = await classifierSpecimen({ nodes: 20 });
      await Deno.mkdir(join(cwd, "build"));
      for (
        const [model, prefix, name] of [[small.model, undefined, "Cistern"], [
          classifier,
          "tap",
          "Tap",
        ]]
      ) {
        writeExport(cwd, model, { formats: ["arduino"], prefix });
        const printed = await runProgram("arduino-builder", [
          ...["-compile", "-fqbn", "arduino:avr:uno", "-hardware", HARDWARE, "-tools", "/usr/bin"],
          ...["-hardware", "/usr/share/arduino-builder", "-libraries", join(cwd, "arduino")],
          ...["-build-path", join(cwd, "build")],
          // Debian's core needs this, and Debian's compiler defines it only for C.
          "-prefs=compiler.cpp.extra_flags=-DDECIMAL_DIG=9",
          join(cwd, `arduino/${name}Model/examples/Readings/Readings.ino`),
        ]);
        assert.ok(Number(/Global variables use (\d+) bytes/.exec(printed)[1]) < 1400, printed);
      }
    }),
);

const CORE = join(HARDWARE, "arduino/avr");

/** What the sketch prints on a simulated Uno. Its port is Arduino's own `Stream`, fed with `input`. */
async function runSketch(cwd, model, input) {
  const report = writeExport(cwd, model, { formats: ["arduino"], precision: "f32" });
  const { flags, support, simulator } = AVR;
  await Deno.writeTextFile(
    join(cwd, "uno.cpp"),
    `#include <Arduino.h>
    ${support}
    static const char SCRIPT[] PROGMEM = {${[...new TextEncoder().encode(input)]}};
    static size_t sent, polls;
    unsigned long millis() { static unsigned long now; return now += 50; }
    struct : Stream {
      void begin(long) { start(); }
      // A line arrives in pieces, as it does over a wire.
      int available() { return sent < sizeof SCRIPT && ++polls % 3; }
      int peek() { return sent < sizeof SCRIPT ? pgm_read_byte(SCRIPT + sent) : -1; }
      int read() { const int next = peek(); sent += next >= 0; return next; }
      size_t write(uint8_t next) { if (next != '\\r') put(next); return 1; }
    } port;
    #define Serial port
    #include "arduino/CisternModel/examples/Readings/Readings.ino"
    int main() { setup(); while (sent < sizeof SCRIPT) loop(); finish(); }`,
  );
  const core = (name) => join(CORE, "cores/arduino", name);
  await runProgram("avr-g++", [
    ...[...flags, "-Os", "-std=gnu++11", "-DF_CPU=16000000L", "-DDECIMAL_DIG=9", "-o", "uno.elf"],
    ...["-ffunction-sections", "-Wl,--gc-sections", "-Iarduino/CisternModel/src", `-I${core("")}`],
    ...[`-I${CORE}/variants/standard`, "uno.cpp", core("Print.cpp"), core("Stream.cpp")],
  ], { cwd });
  const signal = AbortSignal.timeout(60_000);
  const { stdout, stderr } = await call(simulator, { args: ["uno.elf"], cwd, signal });
  const lines = (stdout + stderr).match(/-?\d+\.\d{4}(,-?\d+\.\d{4})*/g) ?? [];
  // It prints four decimals.
  return { rows: parseRows(lines.join("\n")), report: { ...report, tolerance: 1e-3 } };
}

testWith(
  { ...found("avr-g++", "simavr"), "arduino-core-avr": existsSync(CORE) },
  "the sketch reads whole lines on an Uno, and skips a bad one",
  () =>
    inFolder(async (cwd) => {
      const good = [[0.5, 2, 20], [1, -2.5, 21], [2, 3, 22], [-3, 0.25, 23], [4, 5, 24]];
      const bad = ["x,y,z", "1,2", "1,2,3,4", "1,,3", "1,nan,3", "1,2 2,3", "1,2,3x", "1,2,1e99"];
      bad.push("1,2,\0", `1,2,${"0".repeat(300)}7`);
      const input = `5e-1,2,20\n1,-2.5,21 \r\n\n${bad.join("\n")}\n 2 ,\t3, 2.2E+1\r` +
        "-3,.25,+23\n4,5,24\n6,7,2";
      const { rows, report } = await runSketch(cwd, small.model, input);
      assertWithin(rows, small.model.clone().run(good).toArray(), report, "the sketch");

      const { model, cells, rows: numbers } = await wordSpecimen();
      const worded = await runSketch(cwd, model, `1,hail,True\n${csv(cells)}`);
      assertWithin(worded.rows, model.clone().run(numbers).toArray(), worded.report, "words");
    }),
);

testWith(
  found("gcc"),
  "models with prefixes share a program with one that has none",
  () =>
    inFolder(async (cwd) => {
      const prefixes = [undefined, "shop", "mix"];
      const reports = specimens.map(({ model }, at) =>
        writeExport(join(cwd, `m${at}`), model, { formats: ["c"], prefix: prefixes[at] })
      );
      const calls = specimens.map(({ rows }, at) => {
        const own = prefixes[at] ?? "cistern";
        const outputs = `${prefixes[at] ? `${own.toUpperCase()}_` : ""}OUTPUT_DIM`;
        return `{
        static ${own}_state state;
        ${own}_real row[] = {${rows.row(0)}}, output[${outputs}];
        ${own}_restore(&state);
        ${own}_step(&state, row, output);
        for (int j = 0; j < ${outputs}; j++) printf(j ? ",%.17g" : "\\n%.17g", output[j]);
      }`;
      });
      const includes = specimens.map((_, at) => `#include "m${at}/model.h"\n`).join("");
      await Deno.writeTextFile(
        join(cwd, "all.c"),
        `#include <stdio.h>\n${includes}int main(void) {${calls.join("")}}`,
      );
      const gcc = (source) => runProgram("gcc", ["-Wall", "-Werror", source, "-o", "all"], { cwd });
      await gcc("all.c");
      const printed = parseRows(await runProgram(join(cwd, "all"), []));
      specimens.forEach(({ model, rows }, at) =>
        assertWithin([printed[at]], model.clone().run(rows.slice(0, 1)).toArray(), reports[at], at)
      );
      await gcc("m2/main.c");
      assert.match(await runProgram(join(cwd, "all"), ["--self-test"]), /^self-test passed/);
    }),
);
