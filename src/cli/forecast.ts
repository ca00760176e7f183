import { basename } from "node:path";
import { setBackend } from "../backends/mod.ts";
import { datasetBytes, type PanelReading, type TableReading } from "../io/mod.ts";
import { finiteRange } from "../numerics/mod.ts";
import { CisternError, counted, OutputFolder, warn } from "../support/mod.ts";
import { FORECAST_FILES, writeForecastFiles } from "./forecast/files.ts";
import { parseRequest } from "./forecast/flags.ts";
import { forecastPanel } from "./forecast/panel.ts";
import { forecastSeries } from "./forecast/series.ts";
import { untilCtrlC } from "./interrupt.ts";
import { printLine } from "./print.ts";
import { readInput } from "./read_flags.ts";

export { usage } from "./forecast/flags.ts";

const MAX_LISTED = 12;

function listed(items: string[], joint: string): string {
  const more = items.length > MAX_LISTED ? [`and ${items.length - MAX_LISTED} more`] : [];
  return [...items.slice(0, MAX_LISTED), ...more].join(joint);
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
  if (reading.kind === "series") describeData(name, reading);
  else describePanel(name, reading);
  await untilCtrlC(
    async (signal) => {
      const { files, extent } = reading.kind === "series"
        ? await forecastSeries(name, reading, request, signal)
        : await forecastPanel(name, reading, request, signal);
      signal.throwIfAborted();
      await writeForecastFiles(folder, files);
      printLine(`\nForecast the next ${extent}. In ${out}:\n  ${Object.keys(files).join("  ")}`);
    },
    () => `Nothing was written, and ${out} is as it was. Run the command again to start afresh.`,
  );
}
