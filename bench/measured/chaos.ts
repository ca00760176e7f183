/** `autoForecast` on simulated chaos, beside `tune`, a default `ESN` and the nearest neighbour. */
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  autoForecast,
  backtest,
  ESN,
  fitNearestNeighbor,
  type Forecaster,
  readSeries,
  type Series,
  setWarningHandler,
  tune,
} from "../../mod.ts";
import { columnMoments } from "../../src/series/mod.ts";
import { spreadStarts } from "../../src/models/mod.ts";
import { mean } from "../../src/numerics/mod.ts";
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

const [TRAINING_ROWS, FEW_ROWS, MAX_ROWS, ROWS_PER_CYCLE] = [4_000, 512, 6_000, 30];
const [STEPS, STARTS] = [900, 10];

/** The files of the systems, with `rows` rows to train on and those that the forecasts need. */
async function trajectories(rows: number): Promise<string[]> {
  const length = Math.min(2 * rows + STEPS, MAX_ROWS), folder = join(CACHE, `dysts-${length}`);
  if (!existsSync(join(folder, "complete"))) {
    const python = await pythonWith("dysts", ["dysts==0.96"]);
    const script = fileURLToPath(new URL("dysts_rows.py", import.meta.url));
    await runProgram(python, [script, folder, String(length)]);
  }
  return [...Deno.readDirSync(folder)].map(({ name }) => join(folder, name))
    .filter((path) => path.endsWith(".npy")).sort();
}

/** The median valid time in cycles, from starts that follow the first `rows` rows of `x`. */
async function validCycles(model: Forecaster, x: Series, rows: number): Promise<number> {
  const { scores } = await backtest(model, x, {
    steps: STEPS,
    starts: spreadStarts(rows, x.steps - STEPS, STARTS),
    scale: columnMoments([x.slice(0, rows)]).deviation,
    syncSteps: TRAINING.syncSteps,
    ...quiet,
  });
  return scores.validSteps / ROWS_PER_CYCLE;
}

const automatic = async (past: Series, nodes?: number): Promise<Forecaster> =>
  (await autoForecast(past, { seed: 1, nodes, workers: 1, ...quiet })).model;

async function defaultNetwork(past: Series): Promise<Forecaster> {
  const model = new ESN({ seed: 1 });
  await model.train(past, { workers: 1, ...quiet });
  return model;
}

/** The valid times on one system of `autoForecast`, of the same without reservoirs, and of a rival. */
export async function scoreSystem(
  { path, rows }: { path: string; rows: number },
): Promise<number[]> {
  setWarningHandler(() => {});
  const x = await readSeries(path, { time: false });
  const past = x.slice(0, rows);
  const rival = rows === FEW_ROWS ? await defaultNetwork(past) : fitNearestNeighbor(past);
  const figures = [];
  for (const model of [await automatic(past), await automatic(past, 0), rival]) {
    figures.push(await validCycles(model, x, rows));
  }
  return figures;
}

/** Every third system, from the first, was used to develop the forecast. */
export const PARTS: Record<string, (at: number) => boolean> = {
  all: () => true,
  development: (at) => at % 3 === 0,
  rest: (at) => at % 3 !== 0,
};

async function scoreSystems(rows: number, rival: string, part: string): Promise<void> {
  const row = table(
    `dysts, from ${rows} rows: the median valid time in cycles over ${STARTS} starts, of at most ${
      STEPS / ROWS_PER_CYCLE
    }`,
    ["System", "autoForecast", "Without reservoirs", rival],
  );
  using pool = new WorkerPool({
    moduleUrl: import.meta.url,
    handler: scoreSystem,
    shared: null,
    workers: coreCount(),
  });
  const paths = (await trajectories(rows)).filter((_, at) => PARTS[part](at));
  const results = await Promise.all(paths.map(async (path) => {
    const figures = await pool.run({ path, rows });
    row(basename(path, ".npy"), ...figures);
    return figures;
  }));
  const columns = [0, 1, 2].map((at) => results.map((each) => each[at]));
  row(`Median of ${results.length}`, ...columns.map((each) => median(each)));
  row("Mean", ...columns.map((each) => mean(each)));
  const losses = [0, 1].map((at) => results.filter((each) => each[at] < each[2]).length);
  row("Losses to the rival", ...losses, "");
}

export const dysts = (part = "all"): Promise<void> =>
  scoreSystems(TRAINING_ROWS, "Nearest neighbour", part);
export const shortDysts = (part = "all"): Promise<void> =>
  scoreSystems(FEW_ROWS, "Default ESN", part);
