/** System identification on the cascaded tanks benchmark, whose file the user supplies. */
import {
  DivergenceError,
  ESN,
  fitReadout,
  type Model,
  type ModelOptions,
  readSeries,
  ridgeTrainer,
  rmse,
  type Series,
  tune,
} from "../mod.ts";
import { overSeeds } from "./skill/protocol.ts";
import { table } from "./table.ts";

/** Every model is given this many measured levels, and after them only the pump's input. */
const KNOWN_ROWS = 50;
const SHAPE = { nodes: 100, exogenous: [0] };
const GRID = {
  leakRate: [0.05, 0.15, 0.5],
  spectralRadius: [0.3, 0.7, 0.95],
  inputScale: [0.1, 0.3, 1],
  biasScale: [0.3, 1],
  ridge: [1e-3, 1e-2, 1e-1, 1, 10],
};

/** Simulates the level of `record` with a linear ARX model of the given order, fitted to `past`. */
async function simulateArx(past: Series, record: Series, order: number): Promise<number[]> {
  const lags = (u: ArrayLike<number>, y: ArrayLike<number>, row: number): number[] => [
    1,
    ...Array.from({ length: order }, (_, lag) => [u[row - 1 - lag], y[row - 1 - lag]]).flat(),
  ];
  const [u, y] = [past.column(0), past.column(1)];
  const rows = Array.from({ length: past.steps - order }, (_, at) => lags(u, y, order + at));
  const [weights] = await fitReadout(rows, y.slice(order), ridgeTrainer(0));
  const [input, level] = [record.column(0), [...record.column(1).slice(0, KNOWN_ROWS)]];
  while (level.length < record.steps) {
    const values = lags(input, level, level.length);
    level.push(values.reduce((sum, value, at) => sum + value * weights[at], 0));
  }
  return level.slice(KNOWN_ROWS);
}

/** The RMSE of a model's simulation of the level in `record`. */
function simulationError(model: Model, record: Series): number {
  const [known, rest] = [record.slice(0, KNOWN_ROWS), record.slice(KNOWN_ROWS)];
  try {
    const level = model.forecastFrom(known.toArray(), rest.steps, { exogenous: rest.column(0) });
    return rmse(level, rest.column(1));
  } catch (error) {
    if (error instanceof DivergenceError) return Infinity;
    throw error;
  }
}

async function fitted(options: ModelOptions, sequences: Series[]): Promise<Model> {
  const model = new ESN({ ...options, ...SHAPE });
  await model.train(sequences, { syncSteps: KNOWN_ROWS });
  return model;
}

/** The tanks seldom overflow, so each third of the record is held out in turn. */
async function crossValidated(record: Series, seed: number): Promise<Model> {
  const third = Math.floor(record.steps / 3);
  const grid = Object.entries(GRID).reduce<ModelOptions[]>(
    (points, [name, values]) =>
      points.flatMap((point) => values.map((value) => ({ ...point, [name]: value }))),
    [{ seed }],
  );
  const errors: number[] = [];
  for (const options of grid) {
    let squares = 0;
    for (const from of [0, third, 2 * third]) {
      const others = [record.slice(0, from), record.slice(from + third)];
      const model = await fitted(options, others.filter(({ steps }) => steps >= third));
      squares += simulationError(model, record.slice(from, from + third)) ** 2;
    }
    errors.push(squares);
  }
  return await fitted(grid[errors.indexOf(Math.min(...errors))], [record]);
}

export async function run([file]: string[]): Promise<void> {
  if (!file) {
    console.error("Usage: deno task bench tanks FILE, with the columns uEst, yEst, uVal and yVal");
    Deno.exit(1);
  }
  const estimation = await readSeries(file, { columns: ["uEst", "yEst"] });
  const validation = await readSeries(file, { columns: ["uVal", "yVal"] });
  const truth = validation.column(1).slice(KNOWN_ROWS);
  const row = table("Cascaded tanks, simulation of yVal from uVal", ["Model", "RMSE"]);

  // The baseline is flattered: its order is chosen on the very rows that it is scored on.
  const errors: number[] = [];
  for (let order = 1; order <= 30; order++) {
    errors.push(rmse(await simulateArx(estimation, validation, order), truth));
  }
  const least = Math.min(...errors);
  row(`Linear ARX, order ${errors.indexOf(least) + 1}`, least);

  const [grid, tuned] = await overSeeds(async (seed) => {
    const { model } = await tune(estimation, { ...SHAPE, seed });
    const models = [await crossValidated(estimation, seed), model];
    return models.map((each) => simulationError(each, validation));
  });
  row("ESN, by a cross-validated grid", grid);
  row("ESN, by tune", tuned);
}
