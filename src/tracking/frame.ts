import {
  JUPYTER_DISPLAY,
  loadPolars,
  type Polars,
  type Table,
  tableBundle,
} from "../support/mod.ts";
import { cachedColumns, type Column, columnsOf, type RunColumns } from "./columns.ts";
import type { RunRecord } from "./record.ts";

/** A Polars `DataFrame`. */
export type DataFrame = ReturnType<Polars["readParquet"]>;

/** One row for each record, in an order that depends on neither time nor machine. */
export async function runsFrame(records: readonly RunRecord[]): Promise<DataFrame> {
  const pl = await loadPolars();
  const columns = columnsOf(records);
  const names = columns.map(([name]) => name);
  const options = names.slice(names.indexOf("seed") + 1, names.indexOf("validSteps"));
  const series = ([name, type, read]: Column) => {
    const values = records.map((record) => read(record) ?? null);
    if (type !== "Datetime") return pl.Series(name, values, pl[type]);
    return pl.Series(name, values, pl.Int64).cast(pl.Datetime("ms", "UTC"));
  };
  return pl.DataFrame(columns.map(series)).sort(["problemId", ...options, "seed", "runId"]);
}

export function frameColumns(frame: DataFrame): RunColumns {
  return cachedColumns(frame.columns, frame.height, (name) => frame.getColumn(name).toArray());
}

/** Has `frame` show as a plain HTML table at the end of a cell, which VS Code needs. */
export function displayAs(frame: DataFrame, table: () => Table | Promise<Table>): DataFrame {
  const value = async () => tableBundle(await table());
  return Object.defineProperty(frame, JUPYTER_DISPLAY, { value, configurable: true });
}
