/** The file of the inputs that are known in advance. */
import { basename } from "node:path";
import { rowsAfter } from "../../forecasting/mod.ts";
import {
  type AnyReading,
  type PanelReading,
  readAny,
  readTable,
  type SeriesReading,
} from "../../io/mod.ts";
import { type ReadOptions, Series, timeLabels } from "../../series/mod.ts";
import { CisternError, warn } from "../../support/mod.ts";
import type { Request } from "./flags.ts";

/** The options that say how values and times are written, which hold for both files. */
function sharedOptions(read: ReadOptions, columns: string[]): ReadOptions {
  const { encoding, decimal, delimiter, dateOrder, timeZone, naValues, every, aggregate } = read;
  const missing = read.missing === "split" ? undefined : read.missing;
  const values = { encoding, decimal, delimiter, naValues, missing };
  return { ...values, dateOrder, timeZone, every, aggregate, columns, exogenous: columns };
}

/** A sentence that hints at a flag about the shape of a file. Such a flag is the data's alone. */
const SHAPE_HINT =
  /(?<=\.) [A-Z](?:(?!\. ).)*\(--(?:columns|(?:no-)?(?:header|time)|skip-rows|sheet|array|layout|id)[ )].*?\.(?= [A-Z]|$)/g;

/** Prints the warnings of a reading, and passes on its error, without hints that would not work. */
async function reported<Reading extends { warnings: string[] }>(
  reading: Promise<Reading>,
): Promise<Reading> {
  try {
    for (const text of (await reading).warnings) warn(text.replace(SHAPE_HINT, ""));
    return await reading;
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    throw new CisternError(error.message.replace(SHAPE_HINT, ""), { cause: error.cause });
  }
}

/** The future rows of the exogenous columns, from the first after the end of the data. */
export async function readFuture(request: Request, data: SeriesReading): Promise<Series> {
  const [file, names] = [request.future!, data.exogenous];
  const options = sharedOptions(request.read, names);
  // An empty cell is a gap, as in the data. To keep gaps from the start would also pass a skipped date.
  const reading = readTable(file, options).catch((error) =>
    options.missing ? Promise.reject(error) : readTable(file, { ...options, missing: "keep" })
  );
  const { series, time } = await reported(reading);
  if (series.columns.some((name, at) => name.includes("=") !== names[at]?.includes("="))) {
    throw new CisternError(`${basename(file)} has words in a column where the data has numbers`);
  }
  const future = new Series(series.data, names, series.time);
  if (!time || !data.time || time.dated !== data.time.dated) return future;
  // The file may hold the past as well.
  const rows = rowsAfter(data.series, future);
  const next = data.time.next(Math.min(rows.steps, request.forecast.steps ?? Infinity));
  const tolerance = (next.values[0] - data.time.values.at(-1)!) / 2;
  const off = next.values.findIndex((due, at) => Math.abs(rows.time!.values[at] - due) > tolerance);
  if (off < 0) return rows;
  const [due, found] = [next.labels[off], timeLabels(rows.time!)[off]];
  const fault = off === 0
    ? `must start at ${due}, the row after the data's last, but starts at ${found}`
    : `must have a row for ${due}, step ${off + 1}, but goes on with ${found}`;
  throw new CisternError(`${basename(file)} ${fault}`);
}

/** The same for each series of a panel. They keep their times, by which `forecastMany` takes them. */
export async function readFuturePanel(
  { future, read }: Request,
  { exogenous, idColumns }: PanelReading,
): Promise<Record<string, Series>> {
  const shared = { ...sharedOptions(read, exogenous), layout: "long" } as const;
  const id = read.id ?? idColumns;
  // The file may call its ids otherwise, and may lack the data's sheets, titles or name of time.
  const readAs = ([shape, ...others]: ReadOptions[]): Promise<AnyReading> =>
    readAny(future!, { ...shape, ...shared }).catch((error) =>
      others.length ? readAs(others).catch(() => Promise.reject(error)) : Promise.reject(error)
    );
  const reading = await reported(readAs([{ ...read, id }, read, { id }, {}]));
  return reading.kind === "panel" ? reading.series : {};
}
