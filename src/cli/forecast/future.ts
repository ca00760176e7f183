/** The file of the inputs that are known in advance. */
import { basename } from "node:path";
import { rowsAfter } from "../../forecasting/mod.ts";
import { readTable } from "../../io/mod.ts";
import { Series, type TableReading, timeLabels } from "../../series/mod.ts";
import { CisternError, show, suggestion, warn } from "../../support/mod.ts";
import type { Request } from "./flags.ts";

/** The name of the column that `key` means: itself in any letter case, or its place in the file. */
function nameOf(key: string, { used }: TableReading): string {
  const loosely = (name: string): string => name.trim().toLowerCase();
  const column = used.find(({ name }) => name === key) ??
    used.find(({ name }) => loosely(name) === loosely(key)) ??
    used.find(({ position }) => String(position) === key);
  if (column) return column.name;
  const names = used.map(({ name }) => name);
  throw new CisternError(
    `--exogenous names ${show(key)}, which is not among the columns ${show(names)}.${
      suggestion(key, names)
    }`,
  );
}

/** The future rows of the exogenous columns, from the first after the end of the data. */
export async function readFuture({ inputs, read }: Request, data: TableReading): Promise<Series> {
  const { columns, file } = inputs!;
  const names = columns.map((key) => nameOf(key, data));
  const { encoding, decimal, delimiter, dateOrder, timeZone, naValues } = read;
  const missing = read.missing === "interpolate" ? read.missing : undefined;
  const options = { encoding, decimal, delimiter, dateOrder, timeZone, naValues, missing };
  const { series, time, warnings } = await readTable(file, { ...options, columns: names });
  warnings.forEach((text) => warn(text));
  const future = new Series(series.data, names, series.time);
  if (!time || !data.time || time.dated !== data.time.dated) return future;
  // The file may hold the past as well.
  const last = data.time.values.at(-1)!;
  const rows = rowsAfter(data.series, future);
  const next = data.time.next(1);
  if (
    rows.steps > 0 && Math.abs(rows.time!.values[0] - next.values[0]) > (next.values[0] - last) / 2
  ) {
    throw new CisternError(
      `${basename(file)} must start at ${next.labels[0]}, the row after the data's last, but ` +
        `starts at ${timeLabels(rows.time!)[0]}`,
    );
  }
  return rows;
}
