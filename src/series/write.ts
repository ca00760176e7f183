/** Series as CSV. */
import { CisternError, show, writeAtomically } from "../support/mod.ts";
import { Series, type SeriesLike } from "./series.ts";
import type { TimeIndex } from "./time/calendar.ts";

const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

/**
 * Text as one CSV field. Text that a spreadsheet would run as a formula gets a leading apostrophe,
 * which `readSeries` takes off a column name again.
 */
export function csvField(text: string): string {
  const inert = /^\s*[-+=@]|^[\t\r]/.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  return /[",;|\t\r\n]|^[\s#%!/]|\s$/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** The rows of `series` under a header, each after its label if there are labels. */
export function labelledCsv(series: Series, labels?: { name: string; cells: string[] }): string {
  const lines = [[...labels ? [labels.name] : [], ...series.columns].map(csvField).join(",")];
  for (let step = 0; step < series.steps; step++) {
    lines.push((labels ? `${csvField(labels.cells[step])},` : "") + series.row(step).join(","));
  }
  return `${lines.join("\n")}\n`;
}

function timeCells({ values, dated }: TimeIndex): string[] {
  if (!dated) return Array.from(values, String);
  const cells = Array.from(values, (time) => new Date(time).toISOString());
  const wholeDays = cells.every((cell) => cell.endsWith("T00:00:00.000Z"));
  return wholeDays ? cells.map((cell) => cell.split("T")[0]) : cells;
}

/**
 * The data as CSV with a header, each number with the digits that read back exactly. A time index
 * comes first, dates in ISO 8601, unless it was made from columns that the series still holds.
 */
export function toCsv(data: SeriesLike): string {
  const series = Series.from(data);
  const { time, columns } = series;
  if (!time || columns.includes(time.name)) return labelledCsv(series);
  return labelledCsv(series, { name: time.name, cells: timeCells(time) });
}

/** Writes {@link toCsv} of the data to `path`, replacing any file there in one step. */
export async function writeSeries(path: string, data: SeriesLike): Promise<void> {
  if (typeof path !== "string" || /\.(np[yz]|parquet|arrow|feather|jsonl?|gz|xlsx?)$/i.test(path)) {
    throw new CisternError(`writeSeries writes CSV, and needs a path for it, got ${show(path)}`);
  }
  await writeAtomically(path, toCsv(data));
}
