/**
 * Times a checkout of Cistern, as peers.py times the peers. Usage: cistern.ts ROOT_URL SETUP.json
 * Its start is timed too, so it uses neither Node's modules nor streams, which are slow to load.
 */
import { median } from "../table.ts";
import type { MODEL as Model, Reply, Request, SIZES as Sizes } from "./setup.ts";

const load = <Module>(path: string): Promise<Module> => import(`${Deno.args[0]}/${path}`);
const cistern = await load<typeof import("../../mod.ts")>("mod.ts");
const loadedAt = Date.now() / 1000;
const {
  ESN,
  getBackend,
  LocalESN,
  rmse,
  Series,
  simulate,
  sweep,
  validTime,
  validTimes,
  writeSeries,
} = cistern;
const { clearNetworkCache } = await load<typeof import("../../src/networks/network.ts")>(
  "src/networks/network.ts",
);

// The rows are read, because making them would warm up code that the first job needs.
const { model: MODEL, rows: file, dims, ...SIZES }: typeof Sizes & {
  model: typeof Model;
  rows: string;
  dims: number;
} = JSON.parse(await Deno.readTextFile(Deno.args[1]));
const rows = new Series(new Float64Array((await Deno.readFile(file)).buffer), dims);
const [past, future] = [rows.slice(0, SIZES.trainRows), rows.slice(SIZES.trainRows)];
const quiet = { onProgress: (): void => {} };
const training = { syncSteps: SIZES.syncSteps, ...quiet };
const secondsSince = (began: number): number => (performance.now() - began) / 1000;

type Asked<Task> = Extract<Request, { task: Task }>;

async function timeJob({ nodes, activation, options }: Asked<"job">): Promise<Partial<Reply>> {
  const began = performance.now();
  const equations = activation && `r = (1 - leakRate) * r + leakRate * ${activation}(z)`;
  const model = new ESN({ ...MODEL, nodes, ...equations && { equations }, ...options });
  await model.train(past, training);
  const fitted = performance.now();
  const prediction = model.forecast(SIZES.forecastSteps);
  return {
    seconds: secondsSince(began),
    forecastSeconds: secondsSince(fitted),
    entries: model.network.nnz,
    validSteps: validTime(prediction, future, { scale: 1 }),
  };
}

let trained: InstanceType<typeof ESN> | undefined;

/** Each forecast has a spin-up of its own, and is scored. */
async function timeStarts({ nodes, starts, steps }: Asked<"starts">): Promise<Partial<Reply>> {
  const half = SIZES.trainRows / 2;
  if (!trained) await (trained = new ESN({ ...MODEL, nodes })).train(past.slice(0, half), training);
  const later = rows.slice(half);
  const began = performance.now();
  const { median } = validTimes(trained, later, { starts, steps, syncSteps: SIZES.syncSteps });
  return { seconds: secondsSince(began), validSteps: median };
}

/** Gives the seconds for each row. */
function timeLearning({ nodes, rows: count, rowsPerCall }: Asked<"learn">): Partial<Reply> {
  const [first, last] = [SIZES.syncSteps, SIZES.syncSteps + count];
  const [model, table] = [new ESN({ ...MODEL, nodes }), rows.slice(0, last).toArray()];
  model.learn(rows.slice(0, first));
  const began = performance.now();
  for (let row = first; row < last; row += rowsPerCall) {
    model.learn(table.slice(row, row + rowsPerCall));
  }
  const seconds = secondsSince(began) / count;
  const outputs = model.run(rows.slice(last, last + SIZES.checkedRows));
  return { seconds, error: rmse(outputs, rows.slice(last + 1)) };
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
  if (request.task === "ready") return { loadedAt };
  if (request.task === "starts") return await timeStarts(request);
  if (request.task === "learn") return timeLearning(request);
  if (request.task === "job") return await timeJob(request);
  if (request.task === "sweep") return await timeSweep(request);
  if (request.task === "chunks") return await timeChunks(request);
  const { library, native } = getBackend();
  return { blas: library?.split("/").at(-1) ?? "none", native: native ?? "none" };
}

// A request is far shorter than a pipe's buffer, and the next waits for its reply.
const buffer = new Uint8Array(65_536);
for (let length; (length = await Deno.stdin.read(buffer)) !== null;) {
  const line = new TextDecoder().decode(buffer.subarray(0, length));
  console.log(JSON.stringify(await answer(JSON.parse(line))));
}
