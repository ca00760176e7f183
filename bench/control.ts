/** Predictive control of two plants, beside OpenReservoirComputing's. Usage: deno task bench control */
import { fileURLToPath } from "node:url";
import { createController, ESN } from "../mod.ts";
import { mean } from "../src/numerics/mod.ts";
import { pythonWith, runProgram } from "../tools/external.ts";
import { type Plant, PLANTS, Simulation } from "./control/plants.ts";
import { PACKAGES } from "./speed/contender.ts";
import { median, table } from "./table.ts";

const SETUP = { nodes: 100, horizon: 12, seed: 1, trainRows: 3_000, rows: 400 };

/** A controller's run, with a value for each row. */
interface Result {
  name: string;
  errors: number[];
  seconds: number[];
}

const rms = (values: number[]): number => Math.sqrt(mean(values.map((value) => value ** 2)));

async function withCistern(plant: Plant, training: number[][], start: number[]): Promise<Result[]> {
  const { nodes, seed, horizon, rows } = SETUP;
  const model = new ESN({ nodes, seed, exogenous: [1] });
  await model.train(training, { onProgress() {} });
  return Object.entries({ "Cistern": {}, "Cistern, no correction": { correction: 0 } })
    .map(([name, options]) => {
      const controller = createController(model, { horizon, bounds: plant.bounds, ...options });
      const seconds: number[] = [];
      const { errors } = new Simulation(plant, start).track(rows, horizon, (measured, wanted) => {
        const began = performance.now(), controls = controller.next(measured, wanted);
        seconds.push((performance.now() - began) / 1000);
        return controls;
      });
      return { name, errors, seconds };
    });
}

async function withOrc(plant: Plant, training: number[][], start: number[]): Promise<Result[]> {
  const wanted = Array.from(
    { length: SETUP.rows + SETUP.horizon },
    (_, row) => plant.wanted(row + 1),
  );
  const path = await Deno.makeTempFile({ prefix: "cistern-bench-", suffix: ".json" });
  try {
    await Deno.writeTextFile(path, JSON.stringify({ ...SETUP, ...plant, training, start, wanted }));
    const script = fileURLToPath(new URL("control/orc_control.py", import.meta.url));
    return JSON.parse(await runProgram(await pythonWith("speed", PACKAGES), [script, path]));
  } finally {
    await Deno.remove(path);
  }
}

export async function run(): Promise<void> {
  const row = table("RMS tracking error, and the time to choose a row's control", [
    "Plant",
    "Controller",
    "Undisturbed",
    "Disturbed",
    "Median time, ms",
  ]);
  for (const plant of PLANTS) {
    const simulation = new Simulation(plant);
    const training = simulation.excite(SETUP.trainRows, SETUP.seed);
    for (const contender of [withCistern, withOrc]) {
      for (
        const { name, errors, seconds } of await contender(plant, training, [...simulation.state])
      ) {
        const halves = [errors.slice(0, SETUP.rows / 2), errors.slice(SETUP.rows / 2)];
        row(plant.name, name, ...halves.map(rms), 1000 * median(seconds));
      }
    }
  }
}
