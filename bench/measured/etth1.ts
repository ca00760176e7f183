/** ETTh1 at horizon 96: twelve months train, four validate, and every window of four more tests. */
import { autoForecast, backtest, type Forecaster, readSeries, seasonalNaive } from "../../mod.ts";
import { columnMoments } from "../../src/series/mod.ts";
import { table } from "../table.ts";

const MONTH = 30 * 24;
const STEPS = 96;

export async function etth1(file: string): Promise<void> {
  const x = (await readSeries(file)).slice(0, 20 * MONTH);
  const { deviation: scale } = columnMoments([x.slice(0, 12 * MONTH)]);
  const starts = Array.from({ length: 4 * MONTH - STEPS + 1 }, (_, at) => 16 * MONTH + at);
  const row = table("ETTh1, in standard deviations of the first twelve months", ["Model", "MSE"]);
  const score = async (name: string, model: Forecaster): Promise<void> =>
    row(name, (await backtest(model, x, { steps: STEPS, starts, scale })).scores.nrmse ** 2);
  // Its own backtest is its validation, so it is given both parts, and fits its result to both.
  const past = x.slice(0, 16 * MONTH);
  for (const [name, nodes] of [["autoForecast", undefined], ["without reservoirs", 0]] as const) {
    await score(name, (await autoForecast(past, { steps: STEPS, seed: 1, nodes })).model);
  }
  await score("seasonal naive", seasonalNaive(24));
}
