/** System identification on the cascaded tanks benchmark, whose file the user supplies. */
import { fitReadout, readSeries, ridgeTrainer, rmse, type Series, tune } from "../mod.ts";
import { overSeeds } from "./skill/protocol.ts";
import { table } from "./table.ts";

/** Every model is given this many measured levels, and after them only the pump's input. */
const KNOWN_ROWS = 50;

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

export async function run([file]: string[]): Promise<void> {
  if (!file) {
    console.error("Usage: deno task bench tanks FILE, with the columns uEst, yEst, uVal and yVal");
    Deno.exit(1);
  }
  const estimation = await readSeries(file, { columns: ["uEst", "yEst"] });
  const validation = await readSeries(file, { columns: ["uVal", "yVal"] });
  const [known, rest] = [validation.slice(0, KNOWN_ROWS), validation.slice(KNOWN_ROWS)];
  const truth = rest.column(1);
  const row = table("Cascaded tanks, simulation of yVal from uVal", ["Model", "RMSE"]);

  // The baseline is flattered: its order is chosen on the very rows that it is scored on.
  const errors: number[] = [];
  for (let order = 1; order <= 30; order++) {
    errors.push(rmse(await simulateArx(estimation, validation, order), truth));
  }
  const least = Math.min(...errors);
  row(`Linear ARX, order ${errors.indexOf(least) + 1}`, least);

  const [error] = await overSeeds(async (seed) => {
    const { model } = await tune(estimation, { nodes: 200, seed, exogenous: [0] });
    const level = model.forecastFrom(known.toArray(), rest.steps, { exogenous: rest.column(0) });
    row(`tune, seed ${seed}`, rmse(level, truth));
    return [rmse(level, truth)];
  });
  row("tune, median", error);
}
