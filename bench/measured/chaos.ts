/** `autoForecast` on simulated chaos, beside `tune` and the nearest-neighbour forecast. */
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  autoForecast,
  backtest,
  fitNearestNeighbor,
  type Forecaster,
  readSeries,
  setWarningHandler,
  tune,
} from "../../mod.ts";
import { columnMoments } from "../../src/series/mod.ts";
import { spreadStarts } from "../../src/models/mod.ts";
import { coreCount, WorkerPool } from "../../src/threads/mod.ts";
import { CACHE, pythonWith, runProgram } from "../../tools/external.ts";
import { lyapunovTimes, overSeeds, taskOf, TRAINING } from "../skill/protocol.ts";
import { median, table } from "../table.ts";

const quiet = { onProgress(): void {} };

export async function lorenz(): Promise<void> {
  const row = table("The Lorenz protocol, in Lyapunov times", [
    "Noise",
    "autoForecast",
    "Without reservoirs",
    "tune",
  ]);
  for (const noise of [0, 0.01]) {
    const figures = await overSeeds(async (seed) => {
      const task = taskOf("lorenz", seed, noise);
      const results = [
        await autoForecast(task.train, { seed, ...quiet }),
        await autoForecast(task.train, { seed, nodes: 0, ...quiet }),
        await tune(task.train, { seed, ...TRAINING }),
      ];
      return results.map(({ model }) => lyapunovTimes(model, task));
    });
    row(noise, ...figures);
  }
}

const [TRAINING_ROWS, ALL_ROWS, ROWS_PER_CYCLE] = [4_000, 6_000, 30];
const [STEPS, STARTS] = [900, 10];

async function trajectories(): Promise<string[]> {
  const folder = join(CACHE, `dysts-${ALL_ROWS}`);
  if (!existsSync(join(folder, "complete"))) {
    const python = await pythonWith("dysts", ["dysts==0.96", "numba==0.62.1"]);
    const script = fileURLToPath(new URL("dysts_rows.py", import.meta.url));
    await runProgram(python, [script, folder, String(ALL_ROWS)]);
  }
  return [...Deno.readDirSync(folder)].map(({ name }) => join(folder, name))
    .filter((path) => path.endsWith(".npy")).sort();
}

/** The valid times on one system. Every forecaster is spun up on the same rows before each start. */
export async function scoreSystem(path: string): Promise<number[]> {
  setWarningHandler(() => {});
  const x = await readSeries(path, { time: false });
  const past = x.slice(0, TRAINING_ROWS);
  const options = {
    steps: STEPS,
    starts: spreadStarts(TRAINING_ROWS, ALL_ROWS - STEPS, STARTS),
    scale: columnMoments([past]).deviation,
    syncSteps: TRAINING.syncSteps,
    ...quiet,
  };
  const cycles = async (model: Forecaster): Promise<number> =>
    (await backtest(model, x, options)).scores.validSteps / ROWS_PER_CYCLE;
  const automatic = async (nodes?: number): Promise<number> =>
    cycles((await autoForecast(past, { seed: 1, nodes, workers: 1, ...quiet })).model);
  return [await automatic(), await automatic(0), await cycles(fitNearestNeighbor(past))];
}

export async function dysts(): Promise<void> {
  const row = table(
    `dysts: the median valid time in cycles over ${STARTS} starts, of at most ${
      STEPS / ROWS_PER_CYCLE
    }`,
    ["System", "autoForecast", "Without reservoirs", "Nearest neighbour"],
  );
  using pool = new WorkerPool({
    moduleUrl: import.meta.url,
    handler: scoreSystem,
    shared: null,
    workers: coreCount(),
  });
  const results = await Promise.all((await trajectories()).map(async (path) => {
    const figures = await pool.run(path);
    row(basename(path, ".npy"), ...figures);
    return figures;
  }));
  row(
    `Median of ${results.length}`,
    ...[0, 1, 2].map((at) => median(results.map((each) => each[at]))),
  );
  const losses = [0, 1].map((at) => results.filter((each) => each[at] < each[2]).length);
  row("Losses to the nearest neighbour", ...losses, "");
}
