/** The forecast command on one series. */
import type { Skill } from "../../evaluation/mod.ts";
import {
  type AutoForecast,
  defaultSteps,
  describeOutlier,
  forecastAutomatically,
  intervalNames,
} from "../../forecasting/mod.ts";
import { csvChunks, csvField, type SeriesReading, type TableReading } from "../../io/mod.ts";
import { type Figure, plotForecast } from "../../plots/mod.ts";
import { fillRemedy, Series, seriesFault } from "../../series/mod.ts";
import { CisternError, counted, joinColumns, warn } from "../../support/mod.ts";
import { printLine, printTable } from "../print.ts";
import type { Outcome } from "./files.ts";
import type { Request } from "./flags.ts";
import { readFuture } from "./future.ts";

/** The history is this many times as long as the forecast. */
const HISTORY_FACTOR = 3;
const MIN_HISTORY = 60;

const latestRows = (history: Series, steps: number): Series =>
  history.slice(-Math.max(MIN_HISTORY, HISTORY_FACTOR * steps));

/** Rows without times are numbered as the file's are, up to `end` for the first forecast row. */
function stepAxis(
  history: Series,
  steps: number,
  end: number,
): { times?: number[]; timeLabel?: string } {
  if (history.time) return {};
  const times = Array.from({ length: history.steps + steps }, (_, at) => end - history.steps + at);
  return { times, timeLabel: "step" };
}

/** The end of a file of `rows` rows, and the forecast after it with its bands. */
function forecastFigure(name: string, rows: number, result: AutoForecast): Promise<Figure> {
  const { steps } = result.prediction;
  const history = latestRows(result.history, steps);
  return plotForecast(result, {
    title: `Forecast of ${name}`,
    history,
    ...stepAxis(history, steps, rows),
  });
}

/** The backtest's first forecast, over the rows that it should match. */
function heldOutFigure(name: string, rows: number, result: AutoForecast): Promise<Figure> {
  const { heldOut, rows: [{ backtest: { predictions, truths, steps, scale } }] } = result.skill;
  const history = latestRows(result.history.slice(0, -heldOut), steps);
  return plotForecast(predictions[0], truths[0], {
    title: `Forecast of the first held-out rows of ${name}`,
    history,
    scale,
    ...stepAxis(history, steps, rows - heldOut),
  });
}

/** Rows that follow the file's, each after its time, or after its step counted from 0. */
function followingCsv({ series, time }: TableReading, rows: Series): Iterable<string> {
  const cells = time?.next(rows.steps).labels ??
    Array.from({ length: rows.steps }, (_, at) => String(series.steps + at));
  let name = time?.name ?? "step";
  while (rows.columns.includes(name)) name += "_";
  return csvChunks(rows, { name, cells });
}

/** For each column and level, the two ends of the interval. */
function intervalColumns({ prediction, intervals }: AutoForecast): Series {
  const parts = prediction.columns.flatMap((_, column) =>
    Object.values(intervals).flatMap((
      { lower, upper },
    ) => [lower.column(column), upper.column(column)])
  );
  const names = intervalNames([...prediction.columns], Object.keys(intervals).map(Number));
  return new Series(joinColumns(parts, prediction.steps), names);
}

function skillCsv({ rows, horizons }: Skill): string {
  const lines = rows.map((
    { name, nrmse, validSteps, mae },
  ) => [csvField(name), ...nrmse, validSteps, mae]);
  const header = ["model", ...horizons.map((steps) => `nrmse_${steps}`), "valid_steps", "mae"];
  return [header, ...lines].map((cells) => `${cells.join(",")}\n`).join("");
}

/** Forecasts the series that was read from the file `name`, and prints how well. */
export async function forecastSeries(
  name: string,
  reading: SeriesReading,
  request: Request,
  signal: AbortSignal,
): Promise<Outcome> {
  const rows = reading.series.steps;
  const fault = request.read.missing === "keep" && reading.series.data.some(Number.isNaN) &&
    seriesFault(reading.series);
  if (fault) throw new CisternError(`${name} cannot be forecast, as ${fault}. ${fillRemedy(true)}`);
  if (request.point) warn("A file of one series has no use for --point.");
  const future = request.future ? await readFuture(request, reading) : undefined;
  const { steps = future?.steps || defaultSteps(rows), seed } = request.forecast;
  const result = await forecastAutomatically(
    reading.sequences,
    { ...request.forecast, steps, exogenous: future && reading.exogenous, future, signal },
    (outlier) =>
      `${describeOutlier(outlier, reading.place(outlier.row))} Give --keep-outliers if it is real.`,
  );
  const { backend } = result.model.training!;
  printLine(`Run:       seed ${seed}, on ${backend}\n\n${result.summary.join("\n")}\n`);
  printTable(result.skill.table);
  const files = {
    "forecast.csv": followingCsv(reading, result.prediction),
    "intervals.csv": followingCsv(reading, intervalColumns(result)),
    "skill.csv": skillCsv(result.skill),
    "forecast.svg": `${(await forecastFigure(name, rows, result)).svg}\n`,
    "held_out.svg": `${(await heldOutFigure(name, rows, result)).svg}\n`,
    "model.safetensors": await result.model.toBytes(),
  };
  return { files, extent: counted(steps, "row") };
}
