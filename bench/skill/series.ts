/** The field's usual single-column tasks. */
import { columnMoments } from "../../src/series/moments.ts";
import {
  DivergenceError,
  loadDataset,
  type Model,
  nmse,
  type Series,
  simulate,
} from "../../mod.ts";
import { table } from "../table.ts";
import { CONTENDERS, trainContenders } from "./contenders.ts";
import { overSeeds } from "./protocol.ts";

/** Jaeger and Haas's measure: the error at one horizon, over runs that each follow 1,000 rows. */
function nrmseAtStep(model: Model, test: Series, step: number): number {
  const [runs, spinup] = [100, 1_000];
  let squares = 0;
  for (let run = 0; run < runs; run++) {
    const start = spinup + run * step;
    try {
      const prediction = model.forecastFrom(test.slice(start - spinup, start), step);
      squares += (prediction.data[step - 1] - test.data[start + step - 1]) ** 2;
    } catch (error) {
      if (error instanceof DivergenceError) return Infinity;
      throw error;
    }
  }
  return Math.sqrt(squares / runs) / columnMoments([test]).deviation[0];
}

export async function mackeyGlass(): Promise<void> {
  const row = table("Mackey–Glass 17, 1,000 nodes, 3,000 rows: NRMSE at step 84", CONTENDERS);
  row(
    ...await overSeeds(async (seed) => {
      const x = simulate("mackey_glass", { steps: 12_400, seed });
      const models = await trainContenders(x.slice(0, 3_000), { nodes: 1_000, seed });
      return models.map((model) => nrmseAtStep(model, x.slice(3_000), 84));
    }),
  );
}

/** Trains on the first 8,000 rows, and reads on through the rest. */
async function oneStepErrors(inputs: Series, targets: Series, seed: number): Promise<number[]> {
  const rows = 8_000;
  const models = await trainContenders(inputs.slice(0, rows), { nodes: 200, seed }, {
    targets: targets.slice(0, rows),
  });
  return models.map((model) => nmse(model.run(inputs.slice(rows)), targets.slice(rows)));
}

export async function oneStep(): Promise<void> {
  const row = table("One-step NMSE at 200 nodes", ["Task", ...CONTENDERS]);
  const laser = await loadDataset("laser");
  row(
    "Santa Fe laser",
    ...await overSeeds((seed) => oneStepErrors(laser.slice(0, -1), laser.slice(1), seed)),
  );
  row(
    "NARMA10",
    ...await overSeeds((seed) => {
      const x = simulate("narma", { steps: 10_000, seed });
      return oneStepErrors(x.select(["input"]), x.select(["target"]), seed);
    }),
  );
}
