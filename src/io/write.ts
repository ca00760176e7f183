/** Series as CSV. */
import { plainSpelling, Series, type SeriesLike, writerOf } from "../series/mod.ts";
import { CisternError, formatBytes, show, writeAtomically } from "../support/mod.ts";

const CHUNK_LENGTH = 1 << 16;
/** The most characters in a string of V8. */
const MAX_STRING_LENGTH = 2 ** 29 - 24;
const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

/**
 * Text as one CSV field. Text that a spreadsheet would run as a formula gets a leading apostrophe,
 * which `readSeries` takes off a column name again.
 */
export function csvField(text: string): string {
  const inert = /^\s*[-+=@]|^[\t\r]/.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  return /[",;|\t\r\n]|^[\s#%!/]|\s$/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** Text and numbers as one line of CSV. */
export function csvLine(cells: readonly (string | number)[]): string {
  return `${cells.map((cell) => typeof cell === "string" ? csvField(cell) : cell).join(",")}\n`;
}

/** The rows as CSV, in pieces. The time comes first, unless it is among the columns. */
function* csvChunks({ data, dims, steps, columns, time }: Series): Generator<string> {
  const timed = time && !columns.includes(time.name);
  const write = timed && time.dated ? writerOf(plainSpelling(time.values, true)) : String;
  let text = csvLine([...timed ? [time.name] : [], ...columns]);
  for (let step = 0; step < steps; step++) {
    if (timed) text += `${csvField(write(time.values[step]))},`;
    for (let at = 0; at < dims; at++) text += data[step * dims + at] + (at + 1 < dims ? "," : "\n");
    if (text.length < CHUNK_LENGTH) continue;
    yield text;
    text = "";
  }
  yield text;
}

/**
 * The data as CSV with a header, each number with the digits that read back exactly. A time index
 * comes first, dates in ISO 8601, unless it was made from columns that the series still holds. A
 * name that a spreadsheet would run gets a leading apostrophe. No string holds more than about 530
 * MB, so use `writeSeries` for that much.
 */
export function toCsv(data: SeriesLike): string {
  const series = Series.from(data);
  const refuse = (): never => {
    throw new CisternError(
      `${series.steps} rows of ${series.dims} columns make more CSV than a string can hold ` +
        `(${formatBytes(MAX_STRING_LENGTH)}). Write them to a file with writeSeries.`,
    );
  };
  // A sample tells of a hopeless case at once.
  const stride = Math.ceil(series.data.length / 1009);
  let sampled = 0;
  for (let at = 0; at < series.data.length; at += stride) sampled += `${series.data[at]},`.length;
  if (sampled * stride > 1.05 * MAX_STRING_LENGTH) refuse();
  let length = 0;
  return Array.from(
    csvChunks(series),
    (chunk) => (length += chunk.length) > MAX_STRING_LENGTH ? refuse() : chunk,
  ).join("");
}

/** Writes {@link toCsv} of the data to `path` as it goes, replacing any file there in one step. */
export async function writeSeries(path: string, data: SeriesLike): Promise<void> {
  if (typeof path !== "string" || /\.(np[yz]|parquet|arrow|feather|jsonl?|gz|xlsx?)$/i.test(path)) {
    throw new CisternError(`writeSeries writes CSV, and needs a path for it, got ${show(path)}`);
  }
  const series = Series.from(data);
  await writeAtomically(path, csvChunks(series));
}
