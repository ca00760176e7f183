/** What every format is read into, before time, columns and missing values are dealt with. */
import { CisternError, show, suggestion } from "../../support/mod.ts";
import type { Pattern } from "../time/patterns.ts";
import type { Spelling } from "../time/spelling.ts";

/** What is known of a column. */
export interface RawColumn {
  name: string;
  position: number;
  /** Whether the name is the file's own. */
  named: boolean;
  /** Dates and clocks are held in milliseconds, and the names of months as 1 to 12. */
  kind: "number" | "date" | "clock" | "month" | "text";
  /** Why its values cannot be trusted. That is an error only if the column is used. */
  fault?: string;
  /** What was assumed about it. That is a warning only if the column is used. */
  doubt?: string;
  /** Its cells that are text: the different ones, and for each row 0 or a position in them from 1. */
  words?: { list: string[]; codes: Int32Array };
  /** Whether some cell would be written otherwise from what was kept of it, as 007 and NA would. */
  respelled?: boolean;
  /** Whether its only fault is cells that are not of its kind. They are missing in the data. */
  strayed?: boolean;
  /** Whether the format declares it to be the time. It is then never data. */
  axis?: boolean;
  /** How a column of dates writes them. */
  spelling?: Spelling;
  /** The pattern of its dates, where the format declares it. */
  pattern?: Pattern;
  /** Gives its values where the table's data does not hold them, as for an indicator. */
  valueAt?: (row: number) => number;
  /** Whether it is known in advance: a condition that holds, and no amount that adds up. */
  exogenous?: boolean;
}

/** A file's cells as numbers. */
export interface RawTable {
  columns: RawColumn[];
  rows: number;
  /** Row after row, with NaN where there is no value. */
  data: Float64Array;
  /** Where a row is, as the user would look for it: "line 12". */
  place(row: number): string;
  /** For each empty row that was skipped but may stand for missing values, the row after it. */
  blanks: number[];
  warnings: string[];
}

/** With more columns than this and fewer rows than columns, a table is probably on its side. */
export const WIDE = 20;

/** The place of a row in a file that has no lines. */
export const rowPlace = (row: number): string => `row ${row} (from 0)`;

/** A name without stray spaces, control characters, or the apostrophe that `csvField` adds. */
function tidy(name: string): string {
  return name.normalize().replace(/[\u200b\ufeff]/g, "").replace(/[\s\p{Cc}]+/gu, " ").trim()
    .replace(/^'(.*)'$|^'(?= ?[-+=@])/, "$1");
}

/** Columns of numbers. One without a name is called after its position. */
export function namedColumns(names: readonly string[]): RawColumn[] {
  const taken = new Set<string>();
  return names.map(tidy).map((given, position) => {
    let name = given || `x${position}`;
    while (taken.has(name)) name += `_${position}`;
    taken.add(name);
    return { name, position, named: given !== "", kind: "number" };
  });
}

/** A copy of one column's values, or of the first `most`. */
export function valuesOf(table: RawTable, { position }: RawColumn, most = Infinity): Float64Array {
  const { data, rows, columns: { length: width } } = table;
  const values = new Float64Array(Math.min(rows, most));
  for (let row = 0; row < values.length; row++) values[row] = data[row * width + position];
  return values;
}

/** How many rows have a value in a column, counted up to `most`. */
export function countValues(table: RawTable, column: RawColumn, most = Infinity): number {
  const { data, columns: { length: width } } = table;
  let count = 0;
  for (let at = column.position; at < data.length && count < most; at += width) {
    if (!Number.isNaN(data[at])) count++;
  }
  return count;
}

/** Whether a column is a remark rather than a series: it has one value, or under one in twenty. */
export function isMostlyEmpty(table: RawTable, column: RawColumn): boolean {
  const enough = table.rows > 3 ? Math.max(2, table.rows / 20) : 1;
  return countValues(table, column, enough) < enough;
}

const folded = (name: string): string => tidy(name).normalize("NFKC").toLowerCase();

/** The column with this position or name. An exact name wins over one in another letter case. */
export function lookUpColumn(columns: RawColumn[], key: string | number): RawColumn | undefined {
  const exact = typeof key === "number" ? columns[key] : columns.find(({ name }) => name === key);
  if (exact) return exact;
  const near = columns.filter(({ name }) => folded(name) === folded(String(key)));
  if (typeof key === "string" && near.length === 1) return near[0];
  // The command line cannot tell a position from a name.
  return /^\d+$/.test(String(key)) ? columns[Number(key)] : undefined;
}

/** The same, or an error that lists the columns. */
export function findColumn(columns: RawColumn[], key: string | number): RawColumn {
  const column = lookUpColumn(columns, key);
  if (column) return column;
  const names = columns.map(({ name }) => name);
  throw new CisternError(
    `there is no column ${show(key)} among ${show(names)} (positions 0 to ${names.length - 1}).` +
      (typeof key === "string" ? suggestion(key, names) : ""),
  );
}
