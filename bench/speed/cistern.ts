/** Times Cistern in a process of its own, as peers.py times the peers. */
import { createInterface } from "node:readline";
import process from "node:process";
import { ESN, getBackend, LocalESN, simulate, sweep, validTime, writeSeries } from "../../mod.ts";
import { clearNetworkCache } from "../../src/networks/network.ts";
import { median } from "../table.ts";
import { lorenzRows, MODEL, type Reply, type Request, SIZES } from "./setup.ts";

const rows = lorenzRows();
const [past, future] = [rows.slice(0, SIZES.trainRows), rows.slice(SIZES.trainRows)];
const quiet = { onProgress: (): void => {} };
const training = { syncSteps: SIZES.syncSteps, ...quiet };
const secondsSince = (began: number): number => (performance.now() - began) / 1000;

type Asked<Task> = Extract<Request, { task: Task }>;

async function timeJob({ nodes, options }: Asked<"job">): Promise<Partial<Reply>> {
  const began = performance.now();
  const model = new ESN({ ...MODEL, nodes, ...options });
  await model.train(past, training);
  const trained = performance.now();
  const prediction = model.forecast(SIZES.forecastSteps);
  return {
    seconds: secondsSince(began),
    forecastSeconds: secondsSince(trained),
    entries: model.network.nnz,
    validSteps: validTime(prediction, future, { scale: 1 }),
  };
}

/** The time includes the whole run folder: records, Parquet, the best model and the report. */
async function timeSweep({ nodes, steps, grid, seeds }: Asked<"sweep">): Promise<Partial<Reply>> {
  const folder = await Deno.makeTempDir({ prefix: "cistern-bench-" });
  try {
    const file = `${folder}/lorenz.csv`;
    await writeSeries(file, rows.slice(0, SIZES.trainRows + 2 * steps));
    const model = Object.entries(MODEL).filter(([name]) => name !== "seed" && !(name in grid));
    const split = {
      trainSyncSteps: SIZES.syncSteps,
      trainSteps: SIZES.trainRows - SIZES.syncSteps,
      predSteps: steps,
      starts: 1,
    };
    const began = performance.now();
    const runs = await sweep(
      { data: { file }, model: { ...Object.fromEntries(model), nodes }, split, grid, seeds },
      { out: `${folder}/runs`, ...quiet },
    );
    const seconds = secondsSince(began);
    const validSteps = median(runs.getColumn("validSteps").toArray().map(Number));
    return { seconds, trials: runs.height, validSteps };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

async function timeChunks({ nodes, workers }: Asked<"chunks">): Promise<Partial<Reply>> {
  const field = simulate("lorenz96", { steps: SIZES.trainRows + 200, parameters: { dims: 32 } });
  const seen = field.slice(0, SIZES.trainRows);
  const model = new LocalESN({ ...MODEL, nodes, chunks: 16, locality: 2 });
  const began = performance.now();
  await model.train(seen, { ...training, workers });
  const seconds = secondsSince(began);
  return { seconds, validSteps: validTime(model.forecast(200), field.slice(SIZES.trainRows)) };
}

async function answer(request: Request): Promise<Partial<Reply>> {
  // The peers draw every network afresh.
  clearNetworkCache();
  if (request.task === "job") return await timeJob(request);
  if (request.task === "sweep") return await timeSweep(request);
  if (request.task === "chunks") return await timeChunks(request);
  const { library, native } = getBackend();
  return { blas: library?.split("/").at(-1) ?? "none", native: native ?? "none" };
}

for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(await answer(JSON.parse(line))));
}
