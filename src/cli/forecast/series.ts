/** The forecast command on one series. */
import type { Skill } from "../../evaluation/mod.ts";
import {
  type AutoForecast,
  defaultSteps,
  describeOutlier,
  forecastAutomatically,
  intervalNames,
} from "../../forecasting/mod.ts";
import { csvLine, type SeriesReading, type TableReading } from "../../io/mod.ts";
import { type Figure, plotForecast } from "../../plots/mod.ts";
import { absenceIsZero, type Series } from "../../series/mod.ts";
import { counted } from "../../support/mod.ts";
import { printLine, printTable } from "../print.ts";
import { intervalEnds, type Outcome, stepLines } from "./files.ts";
import type { Request } from "./flags.ts";
import { readFuture } from "./future.ts";

/** The history is this many times as long as the forecast. */
const HISTORY_FACTOR = 3;
const MIN_HISTORY = 60;

/** The latest rows to draw before a forecast. Without times they are numbered, up to row `end`. */
function drawnHistory(all: Series, steps: number, end: number) {
  const history = all.slice(-Math.max(MIN_HISTORY, HISTORY_FACTOR * steps));
  if (history.time) return { history };
  const times = Array.from({ length: history.steps + steps }, (_, at) => end - history.steps + at);
  return { history, times, timeLabel: "step" };
}

/** The backtest's first forecast, over the rows that it should match. */
function heldOutFigure(name: string, rows: number, result: AutoForecast): Promise<Figure> {
  const { predictions, truths, steps, scale } = result.skill.rows[0].backtest;
  const start = truths[0].firstRow - result.history.firstRow;
  return plotForecast(predictions[0], truths[0], {
    title: `Forecast of the first held-out rows of ${name}`,
    scale,
    ...drawnHistory(result.history.slice(0, start), steps, rows - result.history.steps + start),
  });
}

/** Rows that follow the file's, each after its time, or after its step counted from 0. */
function* followingCsv(
  { series, time }: TableReading,
  names: string[],
  parts: Series[],
): Generator<string> {
  const labels = time?.next(parts[0].steps).labels;
  let name = time?.name ?? "step";
  while (names.includes(name)) name += "_";
  yield csvLine([name, ...names]);
  yield* stepLines((step) => [labels?.[step] ?? series.steps + step], parts);
}

function skillCsv({ rows, horizons }: Skill): string[] {
  const header = ["model", ...horizons.map((steps) => `nrmse_${steps}`), "valid_steps", "mae"];
  const lines = rows.map(({ name, nrmse, validSteps, mae }) => [name, ...nrmse, validSteps, mae]);
  return [header, ...lines].map(csvLine);
}

/** Forecasts the series that was read from the file `name`, and prints how well. */
export async function forecastSeries(
  name: string,
  reading: SeriesReading,
  request: Request,
  signal: AbortSignal,
): Promise<Outcome> {
  const rows = reading.series.steps;
  const point = request.point ?? (absenceIsZero(request.read) ? "mean" : "median");
  const future = request.future ? await readFuture(request, reading) : undefined;
  const { steps = future?.steps || defaultSteps(rows), seed } = request.forecast;
  const result = await forecastAutomatically(
    reading.sequences,
    { ...request.forecast, steps, point, exogenous: future && reading.exogenous, future, signal },
    (outlier) =>
      `${describeOutlier(outlier, reading.place(outlier.row))} Give --keep-outliers if it is real.`,
  );
  const { backend } = result.model.training!;
  printLine(`Run:       seed ${seed}, on ${backend}\n\n${result.summary.join("\n")}\n`);
  printTable(result.skill.table);
  const { prediction, intervals, history } = result;
  const names = [...prediction.columns];
  const ends = intervalNames(names, Object.keys(intervals).map(Number));
  const drawn = { title: `Forecast of ${name}`, ...drawnHistory(history, prediction.steps, rows) };
  const files = {
    "forecast.csv": followingCsv(reading, names, [prediction]),
    "intervals.csv": followingCsv(reading, ends, intervalEnds(intervals)),
    "skill.csv": skillCsv(result.skill),
    "forecast.svg": `${(await plotForecast(result, drawn)).svg}\n`,
    "held_out.svg": `${(await heldOutFigure(name, rows, result)).svg}\n`,
    "model.safetensors": await result.model.toBytes(),
  };
  return { files, extent: counted(steps, "row") };
}
