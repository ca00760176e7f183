import { basename } from "node:path";
import { setBackend } from "../backends/mod.ts";
import { type AnyReading, datasetBytes, readAny } from "../io/mod.ts";
import { finiteRange } from "../numerics/mod.ts";
import { CisternError, counted, OutputFolder, warn } from "../support/mod.ts";
import { FORECAST_FILES } from "./forecast/files.ts";
import { parseRequest } from "./forecast/flags.ts";
import { forecastPanel } from "./forecast/panel.ts";
import { forecastSeries } from "./forecast/series.ts";
import { untilCtrlC } from "./interrupt.ts";
import { printLine } from "./print.ts";

export { usage } from "./forecast/flags.ts";

const MAX_LISTED = 12;

function listed(items: readonly string[], joint: string): string {
  const more = items.length > MAX_LISTED ? [`and ${items.length - MAX_LISTED} more`] : [];
  return [...items.slice(0, MAX_LISTED), ...more].join(joint);
}

function describe(name: string, reading: Exclude<AnyReading, { kind: "sequences" }>): void {
  if (reading.kind === "series") {
    const { series, time } = reading;
    const order = time ? `, in order of ${time.name}` : "";
    printLine(`Data:      ${name}, ${counted(series.steps, "row")}${order}`);
    printLine(`Used:      ${listed(series.columns, ", ")}`);
  } else {
    const { series, ids, idName, layout } = reading;
    const [least, most] = finiteRange(ids.map((id) => series[id].steps));
    const rows = `${least < most ? `${least} to ` : ""}${counted(most, "row")}`;
    const by = idName ? `, by ${idName}` : "";
    printLine(`Data:      ${name}, ${ids.length} series of ${rows}${by}`);
    if (layout === "long") printLine(`Used:      ${listed(series[ids[0]].columns, ", ")}`);
  }
  const reasons = [...Map.groupBy(reading.leftOut, ({ reason }) => reason)]
    .map(([reason, columns]) => `${listed(columns.map(({ name }) => name), ", ")} (${reason})`);
  if (reasons.length) printLine(`Left out:  ${listed(reasons, "; ")}`);
  reading.warnings.forEach((text) => warn(text));
}

export async function run(args: string[]): Promise<void> {
  const request = parseRequest(args);
  const { file, dataset, out, force } = request;
  if (request.backend) setBackend(request.backend);
  const name = file === undefined ? `the bundled ${dataset} series` : basename(file);
  const reading = await readAny(file ?? await datasetBytes(dataset), request.read, "warn");
  if (reading.kind === "sequences") {
    throw new CisternError(
      `${name} is a classification file: it holds labelled sequences, not a series to continue. ` +
        "Read it with readSequences, and train a SequenceClassifier.",
    );
  }
  const inputs = [file, request.future].filter((path) => path !== undefined);
  const folder = await OutputFolder.open(out, FORECAST_FILES, { inputs, force });
  describe(name, reading);
  await untilCtrlC(
    async (signal) => {
      const { files, extent } = reading.kind === "series"
        ? await forecastSeries(name, reading, request, signal)
        : await forecastPanel(name, reading, request, signal);
      signal.throwIfAborted();
      // What an earlier run wrote under another name must not pass for this one's.
      const stale = Object.keys(FORECAST_FILES).map((file) => [file, null]);
      await folder.write({ ...Object.fromEntries(stale), ...files });
      printLine(`\nForecast the next ${extent}. In ${out}:\n  ${Object.keys(files).join("  ")}`);
    },
    () => `Nothing was written, and ${out} is as it was. Run the command again to start afresh.`,
  );
}
