import {
  JUPYTER_DISPLAY,
  loadPolars,
  type Polars,
  type Table,
  tableBundle,
} from "../support/mod.ts";
import { type Column, LEADING, optionColumns, TRAILING } from "./columns.ts";
import type { RunRecord } from "./record.ts";

/** A Polars `DataFrame`. */
export type DataFrame = ReturnType<Polars["readParquet"]>;

/** One row for each record, in an order that depends on neither time nor machine. */
export async function runsFrame(records: readonly RunRecord[]): Promise<DataFrame> {
  const pl = await loadPolars();
  const options = optionColumns(records);
  const series = ([name, type, read]: Column) => {
    if (type !== "Datetime") return pl.Series(name, records.map(read), pl[type]);
    return pl.Series(name, records.map(read), pl.Int64).cast(pl.Datetime("ms", "UTC"));
  };
  return pl.DataFrame([...LEADING, ...options, ...TRAILING].map(series))
    .sort(["problemId", ...options.map(([name]) => name), "seed", "runId"]);
}

/** Has `frame` show as a plain HTML table at the end of a cell, which VS Code needs. */
export function displayAs(frame: DataFrame, table: () => Table | Promise<Table>): DataFrame {
  const value = async () => tableBundle(await table());
  return Object.defineProperty(frame, JUPYTER_DISPLAY, { value, configurable: true });
}
