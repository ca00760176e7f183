import { basename } from "node:path";
import { setBackend } from "../backends/mod.ts";
import { defaultSteps, describeOutlier, forecastAutomatically } from "../forecasting/mod.ts";
import { datasetBytes, type SeriesReading } from "../io/mod.ts";
import { finiteRange } from "../numerics/mod.ts";
import { fillRemedy, type PanelReading, seriesFault, type TableReading } from "../series/mod.ts";
import { CisternError, counted, OutputFolder, warn } from "../support/mod.ts";
import { forecastFigure, heldOutFigure } from "./forecast/figures.ts";
import { parseRequest, type Request } from "./forecast/flags.ts";
import { readFuture } from "./forecast/future.ts";
import { forecastPanel } from "./forecast/panel.ts";
import { followingCsv, intervalColumns, skillCsv } from "./forecast/tables.ts";
import { FORECAST_FILES, writeForecastFiles } from "./forecast_files.ts";
import { untilCtrlC } from "./interrupt.ts";
import { printLine, printTable } from "./print.ts";
import { readInput } from "./read_flags.ts";

export { usage } from "./forecast/flags.ts";

const MOST_LISTED = 12;

function listed(items: string[], joint: string): string {
  const more = items.length > MOST_LISTED ? [`and ${items.length - MOST_LISTED} more`] : [];
  return [...items.slice(0, MOST_LISTED), ...more].join(joint);
}

function describeData(name: string, reading: TableReading): void {
  const { series, time, used } = reading;
  const order = time ? `, in order of ${time.name}` : "";
  printLine(`Data:      ${name}, ${counted(series.steps, "row")}${order}`);
  printLine(`Used:      ${listed(used.map(({ name }) => name), ", ")}`);
  describeDoubts(reading);
}

function describePanel(name: string, reading: PanelReading): void {
  const { series, ids, idName } = reading;
  const [least, most] = finiteRange(ids.map((id) => series[id].steps));
  const rows = `${least < most ? `${least} to ` : ""}${counted(most, "row")}`;
  printLine(`Data:      ${name}, ${ids.length} series of ${rows}${idName ? `, by ${idName}` : ""}`);
  if (reading.layout === "long") {
    printLine(`Used:      ${listed([...series[ids[0]].columns], ", ")}`);
  }
  describeDoubts(reading);
}

function describeDoubts({ leftOut, warnings }: TableReading | PanelReading): void {
  const reasons = [...Map.groupBy(leftOut, ({ reason }) => reason)]
    .map(([reason, columns]) => `${listed(columns.map(({ name }) => name), ", ")} (${reason})`);
  if (reasons.length) printLine(`Left out:  ${listed(reasons, "; ")}`);
  warnings.forEach((text) => warn(text));
}

async function forecastSeries(
  name: string,
  reading: SeriesReading,
  request: Request,
  folder: OutputFolder,
  signal: AbortSignal,
): Promise<void> {
  describeData(name, reading);
  const rows = reading.series.steps;
  const fault = request.read.missing === "keep" && reading.series.data.some(Number.isNaN) &&
    seriesFault(reading.series);
  if (fault) throw new CisternError(`${name} cannot be forecast, as ${fault}. ${fillRemedy(true)}`);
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
  signal.throwIfAborted();
  await writeForecastFiles(folder, files);
  printLine(`\nForecast the next ${counted(steps, "row")}. In ${request.out}:`);
  printLine(`  ${Object.keys(files).join("  ")}`);
}

export async function run(args: string[]): Promise<void> {
  const request = parseRequest(args);
  const { source, out, force } = request;
  if (request.backend) setBackend(request.backend);
  const file = "file" in source ? source.file : undefined;
  const name = "file" in source ? basename(source.file) : `the bundled ${source.dataset} series`;
  const reading = await readInput(
    "file" in source ? source.file : await datasetBytes(source.dataset),
    request.read,
  );
  if (reading.kind === "sequences") {
    throw new CisternError(
      `${name} is a classification file: it holds labelled sequences, not a series to continue. ` +
        "Read it with readSequences, and train a SequenceClassifier.",
    );
  }
  const inputs = [file, request.future].filter((path) => path !== undefined);
  const folder = await OutputFolder.open(out, FORECAST_FILES, { inputs, force });
  await untilCtrlC(
    async (signal) => {
      if (reading.kind === "series") {
        return await forecastSeries(name, reading, request, folder, signal);
      }
      describePanel(name, reading);
      await forecastPanel(name, reading, request, folder, signal);
    },
    () => `Nothing was written, and ${out} is as it was. Run the command again to start afresh.`,
  );
}
