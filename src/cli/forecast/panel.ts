/** The forecast command on a file of many series. */
import {
  defaultSteps,
  forecastMany,
  type ForecastManyOptions,
  intervalNames,
  longLayout,
  type PanelForecast,
  rowsAfter,
  skillTable,
} from "../../forecasting/mod.ts";
import { csvLine, type PanelReading } from "../../io/mod.ts";
import { median } from "../../numerics/mod.ts";
import { plotMany } from "../../plots/mod.ts";
import { absenceIsZero, type Series, timeLabels } from "../../series/mod.ts";
import { counted, formatNumber, show, warn } from "../../support/mod.ts";
import { printLine, printTable } from "../print.ts";
import { intervalEnds, type Outcome, stepLines } from "./files.ts";
import type { Request } from "./flags.ts";
import { readFuturePanel } from "./future.ts";

const MAX_LISTED = 5;
/** The figure has the first series of the file, and then the worst. */
const [FIRST_DRAWN, WORST_DRAWN] = [9, 3];

const cell = (value: number): string => Number.isNaN(value) ? "" : String(value);

function* seriesCsv({ seriesSkill, failures }: PanelForecast, idName: string): Generator<string> {
  yield csvLine([idName, "mase", "smape", "naive_mase", "reason"]);
  for (const { id, reason } of failures) yield csvLine([id, "", "", "", reason]);
  for (const { id, mase, smape, naiveMase } of seriesSkill) {
    yield csvLine([id, ...[mase, smape, naiveMase].map(cell), ""]);
  }
}

function printResults({ model, skill, seriesSkill, failures }: PanelForecast): void {
  const members = Object.entries(model.weights).filter(([, weight]) => weight >= 0.005);
  if (model.point === "mean") {
    printLine("Point:     the mean, which adds up to totals. --point median has the lower MASE.");
  }
  printLine(`Seasons:   ${model.seasons.join(", ") || "none"}`);
  printLine(
    `Weights:   ${members.map(([name, weight]) => `${name} ${weight.toFixed(2)}`).join(", ")}\n`,
  );
  printTable(skillTable(skill));
  const worst = seriesSkill.slice(0, MAX_LISTED).filter(({ mase }) => mase > 0);
  if (worst.length > 0) {
    printLine("");
    printTable({
      title: "The series that were forecast worst",
      header: ["series", "MASE", "seasonal naive"],
      rows: worst.map((
        { id, mase, naiveMase },
      ) => [id, ...[mase, naiveMase].map((each) => Number(formatNumber(each, 3)))]),
    });
  }
  if (failures.length > 0) {
    printLine("");
    printTable({
      title: `Not forecast: ${failures.length} series`,
      rows: failures.slice(0, MAX_LISTED).map(({ id, reason }) => [id, reason]),
      note: failures.length > MAX_LISTED ? "series.csv has them all." : undefined,
    });
  }
}

/** The columns that were forecast, without any last rows that only hold exogenous values. */
function knownRows(series: Series, { columns }: Series): Series {
  const own = series.select(columns);
  return own.slice(0, Math.floor(own.data.findLastIndex(Number.isFinite) / own.dims) + 1);
}

async function panelFigure(
  name: string,
  { series }: PanelReading,
  ids: string[],
  many: PanelForecast,
): Promise<string> {
  const worst = many.seriesSkill.slice(0, WORST_DRAWN).map(({ id }) => id);
  const first = ids.filter((id) => !worst.includes(id)).slice(0, FIRST_DRAWN);
  const drawn = ids.length > FIRST_DRAWN + WORST_DRAWN ? [...first, ...worst] : ids;
  const history = Object.fromEntries(
    drawn.map((id) => [id, knownRows(series[id], many.predictions[id])]),
  );
  const title = drawn === ids
    ? `Forecasts of the series of ${name}`
    : `Forecasts of the first ${FIRST_DRAWN} and the ${WORST_DRAWN} worst of ${ids.length} series of ${name}`;
  return `${(await plotMany(many, { history, series: drawn, title })).svg}\n`;
}

/** Warns of series that stop a step or more before the latest one. */
function warnOfEarlyEnds({ series, ids }: PanelReading): void {
  const timed = ids.filter((id) => series[id].time && series[id].steps > 1);
  const end = (id: string): number => series[id].time!.values.at(-1)!;
  const latest = timed.toSorted((a, b) => end(b) - end(a))[0];
  const early = timed.filter((id) =>
    end(id) < end(latest) && series[id].time!.next(1).values[0] <= end(latest)
  ).sort((a, b) => end(a) - end(b));
  if (early.length === 0) return;
  const label = (id: string): string => timeLabels(series[id].slice(-1).time!)[0];
  const named = early.slice(0, MAX_LISTED).map((id) => `${show(id)} at ${label(id)}`);
  warn(
    `The data goes on to ${label(latest)}, but ${early.length} of the ${ids.length} series ended ` +
      `earlier: ${named.join(", ")}. Each is forecast from its own last row.`,
  );
}

async function panelOptions(
  request: Request,
  reading: PanelReading,
): Promise<ForecastManyOptions> {
  const { steps, seasons, levels, seed, nodes, bounds, trials, model } = request.forecast;
  const idle = [
    trials !== undefined && "--trials and --no-tune",
    model === "esn" && "--model",
  ];
  for (const flag of idle) if (flag) warn(`A file of many series has no use for ${flag}.`);
  const rows = median(reading.ids.map((id) => reading.series[id].steps));
  const declared = reading.seasons?.filter((period) => 1.5 * period <= rows);
  const future = request.future ? await readFuturePanel(request, reading) : undefined;
  const ahead = future &&
    Object.entries(future).flatMap(([id, later]) =>
      Object.hasOwn(reading.series, id) ? [rowsAfter(reading.series[id], later).steps] : []
    );
  return {
    steps: steps ?? (median(ahead ?? []) | 0 || reading.horizon || defaultSteps(rows)),
    seasons: seasons ?? (declared?.length ? declared : undefined),
    exogenous: reading.exogenous,
    future,
    levels,
    bounds,
    seed,
    timeLimit: request.forecast.timeLimit,
    nodes,
    // Sales on a minority of days have a median of 0, which adds up to nothing.
    point: request.point ?? (absenceIsZero(request.read) ? "mean" : "median"),
  };
}

/** Forecasts the panel that was read from the file `name`, and prints how well. */
export async function forecastPanel(
  name: string,
  reading: PanelReading,
  request: Request,
  signal: AbortSignal,
): Promise<Outcome> {
  warnOfEarlyEnds(reading);
  const options = await panelOptions(request, reading);
  const many = await forecastMany(reading.series, { ...options, signal });
  printResults(many);
  if (many.untried.length > 0) printLine(`${many.summary.at(-1)}\n`);
  const { predictions, intervals, skill, model } = many;
  const ids = reading.ids.filter((id) => Object.hasOwn(predictions, id));
  const layout = longLayout(ids.map((id) => predictions[id]), reading.idName ?? "id");
  /** A row for each series and step. Each column has a value from each of `parts`. */
  function* longCsv(names: string[], parts: (id: string) => Series[]): Generator<string> {
    yield csvLine([layout.id, layout.time, ...names]);
    for (const id of ids) {
      const times = layout.timed ? timeLabels(predictions[id].time!) : undefined;
      const columns = layout.positionsIn(predictions[id]);
      yield* stepLines((step) => [id, times?.[step] ?? step + 1], parts(id), columns);
    }
  }
  const ends = intervalNames(layout.values, Object.keys(intervals[ids[0]]).map(Number));
  const scores = skill.map(({ name, mase, smape }) => [name, cell(mase), cell(smape)]);
  const files = {
    "forecast.csv": longCsv(layout.values, (id) => [predictions[id]]),
    "intervals.csv": longCsv(ends, (id) => intervalEnds(intervals[id])),
    "skill.csv": [["model", "mase", "smape"], ...scores].map(csvLine),
    "series.csv": seriesCsv(many, layout.id),
    "forecast.svg": await panelFigure(name, reading, ids, many),
    "model.safetensors": await model.toBytes(),
  };
  return { files, extent: `${counted(options.steps, "row")} of ${ids.length} series` };
}
