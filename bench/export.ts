/** The time per step and the size of a 200-node model in each exported format. */
import { join } from "node:path";
import { ESN, exportModel, simulate } from "../mod.ts";
import { findProgram, runProgram } from "../tools/external.ts";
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
  const folder = await Deno.makeTempDir({ prefix: "cistern-bench-" });
  try {
    for (const precision of ["f32", "f64"] as const) {
      const { files, report } = exportModel(model, { precision });
      for (const format of FORMATS) {
        const text = files[format.source];
        await Deno.writeTextFile(join(folder, format.source), text);
        const bytes = [text.length, report.constantBytes, report.stateBytes].map(String);
        row(format.name, precision, await microseconds(format, folder), ...bytes, report.error);
      }
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

export function run(args: string[]): Promise<void> {
  return runSections(args, { formats });
}
