/** Exported models: the time and size of each format, small boards, and streams with gaps. */
import { join } from "node:path";
import { ESN, exportModel, loadDataset, type Model, NVAR, type Series, simulate } from "../mod.ts";
import { randomStream } from "../src/support/mod.ts";
import { findProgram, runProgram } from "../tools/external.ts";
import { BOARDS, runOnBoard } from "./export/boards.ts";
import { runSections } from "./sections.ts";
import { median, table } from "./table.ts";

const [STEPS, ROUNDS] = [50_000, 5];

/** Each harness feeds the model its own output, and prints the µs per step of each round. */
interface Format {
  name: string;
  source: string;
  harness: [file: string, text: string];
  compile?: string[];
}

const FORMATS: Format[] = [{
  name: "TypeScript",
  source: "model.ts",
  harness: [
    "timed.ts",
    `import { createState, OUTPUT_MEAN, step } from "./model.ts";
    const [state, row] = [createState(), OUTPUT_MEAN.slice()];
    for (let round = 0; round < ${ROUNDS}; round++) {
      const began = performance.now();
      for (let at = 0; at < ${STEPS}; at++) if (!step(state, row, row)) Deno.exit(1);
      console.log(String((performance.now() - began) * 1e3 / ${STEPS}));
    }`,
  ],
}, {
  name: "C, gcc -O2",
  source: "model.h",
  harness: [
    "timed.c",
    `#include <stdio.h>
    #include <time.h>
    #include "model.h"
    int main(void) {
      static cistern_state state;
      cistern_real row[OUTPUT_DIM];
      for (int j = 0; j < OUTPUT_DIM; j++) row[j] = OUTPUT_MEAN[j];
      cistern_restore(&state);
      for (int round = 0; round < ${ROUNDS}; round++) {
        const clock_t began = clock();
        for (long at = 0; at < ${STEPS}; at++) if (!cistern_step(&state, row, row)) return 1;
        printf("%g\\n", (clock() - began) * 1e6 / CLOCKS_PER_SEC / ${STEPS});
      }
    }`,
  ],
  compile: ["gcc", "-std=c99", "-O2"],
}, {
  name: "Rust, rustc -O",
  source: "model.rs",
  harness: [
    "timed.rs",
    `mod model;
    fn main() {
      let (mut state, mut row) = (model::State::new(), model::OUTPUT_MEAN);
      for _ in 0..${ROUNDS} {
        let began = std::time::Instant::now();
        for _ in 0..${STEPS} { assert!(state.step(&row.clone(), &mut row)); }
        println!("{}", began.elapsed().as_secs_f64() * 1e6 / ${STEPS}.0);
      }
    }`,
  ],
  compile: ["rustc", "--edition=2021", "-O"],
}];

async function microseconds(
  { harness: [file, text], compile }: Format,
  cwd: string,
): Promise<number | string> {
  await Deno.writeTextFile(join(cwd, file), text);
  if (compile && !findProgram(compile[0])) return `needs ${compile[0]}`;
  if (compile) await runProgram(compile[0], [...compile.slice(1), file, "-o", "timed"], { cwd });
  const printed = compile
    ? await runProgram(join(cwd, "timed"), [])
    : await runProgram(Deno.execPath(), ["run", "--no-config", file], { cwd });
  return median(printed.trim().split("\n").map(Number));
}

async function inScratch(work: (folder: string) => Promise<void>): Promise<void> {
  const folder = await Deno.makeTempDir({ prefix: "cistern-bench-" });
  await work(folder).finally(() => Deno.remove(folder, { recursive: true }));
}

async function formats(): Promise<void> {
  const model = new ESN({ nodes: 200, ridge: 1e-6, seed: 1 });
  await model.train(simulate("lorenz", { dt: 0.02, steps: 5000 }));
  const row = table(
    `A 200-node model of the Lorenz system; its snapshot has ${
      (await model.toBytes()).length
    } bytes`,
    [
      "Format",
      "Precision",
      "µs per step",
      "Source bytes",
      "Constant bytes",
      "State bytes",
      "Error",
    ],
  );
  await inScratch(async (folder) => {
    for (const precision of ["f32", "f64"] as const) {
      const { files, report } = exportModel(model, { precision, learn: false });
      for (const format of FORMATS) {
        const text = files[format.source];
        await Deno.writeTextFile(join(folder, format.source), text);
        const bytes = [text.length, report.constantBytes, report.stateBytes].map(String);
        row(format.name, precision, await microseconds(format, folder), ...bytes, report.error);
      }
    }
  });
}

async function boards(): Promise<void> {
  const x = simulate("lorenz", { dt: 0.02, steps: 2100 });
  const [model, rows] = [new ESN({ nodes: 40, ridge: 1e-4, seed: 1 }), x.slice(2000)];
  await model.train(x.slice(0, 2000));
  const { files, report } = exportModel(model, { formats: ["c"], precision: "f32", learn: false });
  const expected = model.run(rows).toArray();
  const row = table(
    `A 40-node model of the Lorenz system, with ${report.constantBytes} bytes of constants and ` +
      `${report.stateBytes} of state, on ${rows.steps} rows that take ${
        4 * rows.data.length
      } of flash`,
    ["Board", "Flash bytes", "RAM bytes", "Cycles per step", "Error"],
  );
  await inScratch(async (folder) => {
    await Deno.writeTextFile(join(folder, "model.h"), files["model.h"]);
    for (const [name, board] of Object.entries(BOARDS)) {
      const missing = [`${board.tools}gcc`, board.simulator[0]].find((each) => !findProgram(each));
      if (missing) {
        row(name, `needs ${missing}`);
        continue;
      }
      const { outputs, flashBytes, ramBytes, cycles } = await runOnBoard(
        board,
        folder,
        rows.toArray(),
      );
      const errors = expected.flatMap((values, at) =>
        values.map((value, j) => Math.abs(outputs[at][j] - value) / report.spread[j])
      );
      row(
        name,
        `${flashBytes}`,
        `${ramBytes}`,
        cycles ? median(cycles) : "not counted",
        Math.max(...errors),
      );
    }
  });
}

const LOST_SHARE = 0.05;

/** The mean error of `main.ts` one row ahead, over the readings that are not lost. */
async function streamErrors(model: Model, { data: truth }: Series, cwd: string): Promise<number[]> {
  const { files } = exportModel(model, { formats: ["ts"] });
  for (const [name, text] of Object.entries(files)) await Deno.writeTextFile(join(cwd, name), text);
  const random = randomStream(1, "gaps");
  const isLost = Array.from(truth, () => random.next() < LOST_SHARE);
  const errorOf = async (lose: boolean, ...flags: string[]): Promise<number> => {
    const lines = Array.from(
      truth,
      (value, at) => `${at},${lose && isLost[at] ? at % 2 ? "" : -999 : value}\n`,
    );
    const args = ["run", "--no-config", "main.ts", "--keep=1", ...flags];
    const child = new Deno.Command(Deno.execPath(), {
      args,
      cwd,
      stdin: "piped",
      stdout: "piped",
      stderr: "null",
    }).spawn();
    const [{ stdout }] = await Promise.all([
      child.output(),
      new Blob(lines).stream().pipeTo(child.stdin),
    ]);
    const answers = new Map(
      new TextDecoder().decode(stdout).split("\n").map((line) =>
        line.split(",", 2).map(Number) as [number, number]
      ),
    );
    // Where a row got no answer, the one before it still stands.
    let latest = NaN;
    const errors = Array.from(truth).flatMap((value, at) => {
      const error = Math.abs(latest - value);
      latest = answers.get(at) ?? latest;
      return isLost[at] || Number.isNaN(error) ? [] : error;
    });
    return errors.reduce((sum, error) => sum + error) / errors.length;
  };
  return [await errorOf(false), await errorOf(true), await errorOf(true, "--missing=fill")];
}

async function gaps(): Promise<void> {
  const row = table(
    `The last two fifths of a series, with ${100 * LOST_SHARE}% of the readings blank or -999`,
    ["Series", "Model", "Clean", "With gaps", "With --missing fill", "Filled over clean"],
  );
  const esn = (seasons?: number[]): Model => new ESN({ nodes: 100, ridge: 1e-2, seasons, seed: 1 });
  const cases = [
    ["elnino", esn([12])],
    ["sunspots", esn()],
    ["laser", esn()],
    ["co2", new NVAR({ transform: ["log", "difference"], delays: 13 })],
  ] as const;
  await inScratch(async (folder) => {
    for (const [name, model] of cases) {
      const series = await loadDataset(name);
      const split = Math.round(0.6 * series.steps);
      await model.train(series.slice(0, split));
      const errors = await streamErrors(model, series.slice(split), folder);
      row(name, model.kind, ...errors, errors[2] / errors[0]);
    }
  });
}

export function run(args: string[]): Promise<void> {
  return runSections(args, { formats, boards, gaps });
}
