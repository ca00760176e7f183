/** Sixteen public series, each fitted once and forecast from up to 30 later origins. */
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { autoForecast, coverage, mae, type Model, readSeries, type Series } from "../../mod.ts";
import { mean } from "../../src/numerics/mod.ts";
import { spreadStarts } from "../../src/models/mod.ts";
import { CACHE, runProgram } from "../../tools/external.ts";
import { statsforecastPython } from "../statsforecast.ts";
import { table } from "../table.ts";

/** The horizon of each file, and the seasons that statsforecast is told. Cistern is told none. */
const SERIES: Record<string, [steps: number, ...seasons: number[]]> = {
  laser: [100],
  co2: [24, 52],
  elnino: [24, 12],
  sunspots_y: [11],
  piomas: [180, 365],
  taylor: [48, 48, 336],
  taxi: [48, 48, 336],
  temps: [60, 365],
  sunspots_m: [60],
  etth2_ot: [96, 24],
  gasoline: [26, 52],
  ili: [26, 52],
  exchange: [60],
  heart: [20],
  airline: [12, 12],
  milk: [12, 12],
};
const [ORIGINS, MOST_TEST_ROWS] = [30, 2_000];

/** The mean error and the two coverages of a model that has read the rows up to `origins[0]`. */
function scored(model: Model, x: Series, origins: number[], steps: number): number[] {
  const each = origins.map((origin, at) => {
    model.synchronize(x.slice(origins[at - 1] ?? origin, origin));
    const [truth, intervals] = [x.slice(origin, origin + steps), model.intervals(steps)];
    return [
      mae(model.forecast(steps), truth),
      coverage(intervals[80], truth),
      coverage(intervals[95], truth),
    ];
  });
  return [0, 1, 2].map((figure) => mean(each.map((figures) => figures[figure])));
}

/**
 * The mean errors of statsforecast's smoothing and Theta, refitted at every origin. That takes
 * minutes on a long series, so they are kept for the next run.
 */
async function peerErrors(name: string, task: object): Promise<{ ets: number; theta: number }> {
  const folder = join(CACHE, "measured");
  const [asked, answered] = ["task", "errors"].map((part) => join(folder, `${name}_${part}.json`));
  const text = JSON.stringify(task);
  if (!existsSync(answered) || Deno.readTextFileSync(asked) !== text) {
    mkdirSync(folder, { recursive: true });
    rmSync(answered, { force: true });
    Deno.writeTextFileSync(asked, text);
    const script = fileURLToPath(new URL("peers.py", import.meta.url));
    Deno.writeTextFileSync(
      answered,
      await runProgram(await statsforecastPython(), [script, asked]),
    );
  }
  return JSON.parse(Deno.readTextFileSync(answered));
}

export async function sixteenSeries(folder: string): Promise<void> {
  const row = table("Mean absolute error over that of statsforecast's AutoETS or MSTL", [
    ...["Series", "Rows", "Steps", "Its MAE", "autoForecast", "Without reservoirs", "Theta"],
    ...["80% cover", "95% cover", "Seconds"],
  ]);
  const results: { ratios: number[]; covers: number[]; points: number }[] = [];
  for (const [name, [steps, ...seasons]] of Object.entries(SERIES)) {
    const x = await readSeries(join(folder, `${name}.csv`), { columns: ["value"] });
    const first = x.steps - Math.min(MOST_TEST_ROWS, Math.floor(x.steps / 5));
    const origins = spreadStarts(first, x.steps - steps, ORIGINS, Math.floor);
    const fit = async (nodes?: number): Promise<Model> =>
      (await autoForecast(x.slice(0, first), { steps, seed: 1, nodes, onProgress() {} })).model;
    const began = performance.now();
    const model = await fit();
    const seconds = (performance.now() - began) / 1000;
    const [error, ...covers] = scored(model, x, origins, steps);
    const [without] = scored(await fit(0), x, origins, steps);
    const { ets, theta } = await peerErrors(name, { values: [...x.data], origins, steps, seasons });
    const ratios = [error, without, theta].map((each) => each / ets);
    results.push({ ratios, covers, points: origins.length * steps });
    row(name, String(x.steps), steps, ets, ...ratios, ...covers, seconds);
  }
  const points = mean(results.map(({ points }) => points));
  row(
    ...["Geometric mean; pooled coverage", "", "", ""],
    ...[0, 1, 2].map((at) => Math.exp(mean(results.map(({ ratios }) => Math.log(ratios[at]))))),
    ...[0, 1].map((at) => mean(results.map((each) => each.covers[at] * each.points)) / points),
    "",
  );
}
