/** What every format is read into, and the chosen columns of it on their way to a series. */
import { CisternError, show, suggestion, type Warn } from "../../support/mod.ts";
import type { Spelling } from "../time/dates.ts";
import type { Pattern } from "../time/patterns.ts";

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

/** A name in lower case, without punctuation or a unit in brackets. */
export function plainName({ name, named }: RawColumn): string {
  if (!named) return "";
  return name.replace(/(?<=[a-z])(?=[A-Z])/g, " ").toLowerCase().replace(/[[(].*/, "")
    .replace(/[^\p{L}\d]+/gu, " ").trim();
}

/** A table of numbers that has no lines. */
export function numberTable(names: readonly string[], rows: number, data: Float64Array): RawTable {
  return { columns: namedColumns(names), rows, data, place: rowPlace, blanks: [], warnings: [] };
}

/** Adds to the warnings of a table. */
export const tableWarner = (table: RawTable): Warn => (text) => void table.warnings.push(text);

/** A copy of one column's values, or of the first `most`. */
export function valuesOf(table: RawTable, { position }: RawColumn, most = Infinity): Float64Array {
  const { data, rows, columns: { length: width } } = table;
  const values = new Float64Array(Math.min(rows, most));
  for (let row = 0; row < values.length; row++) values[row] = data[row * width + position];
  return values;
}

/** A cell as a word. An empty cell is no word. */
export function wordAt(
  { data, columns }: RawTable,
  { words, position }: RawColumn,
  row: number,
): string {
  const value = data[row * columns.length + position];
  return words?.list[words.codes[row] - 1] ?? (Number.isNaN(value) ? "" : String(value));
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

/** Whether a column holds a whole number in every row, and within these limits. */
export function isWhole(
  table: RawTable,
  column: RawColumn,
  min = -Infinity,
  max = Infinity,
): boolean {
  for (let at = column.position; at < table.data.length; at += table.columns.length) {
    const value = table.data[at];
    if (!(Number.isInteger(value) && value >= min && value <= max)) return false;
  }
  return true;
}

/** Whether a column is a remark rather than a series: it has one value, or under one in twenty. */
export function isMostlyEmpty(table: RawTable, column: RawColumn): boolean {
  const enough = table.rows > 3 ? Math.max(2, table.rows / 20) : 1;
  return countValues(table, column, enough) < enough;
}

const folded = (name: string): string => tidy(name).normalize("NFKC").toLowerCase();

/** The column or sheet with this position or name. An exact name wins over one in another letter case. */
export function lookUpName<Item extends { name: string }>(
  items: Item[],
  key: string | number,
): Item | undefined {
  const exact = typeof key === "number" ? items[key] : items.find(({ name }) => name === key);
  if (exact) return exact;
  const near = items.filter(({ name }) => folded(name) === folded(String(key)));
  if (typeof key === "string" && near.length === 1) return near[0];
  // The command line cannot tell a position from a name.
  return /^\d+$/.test(String(key)) ? items[Number(key)] : undefined;
}

/** The same, or an error that lists the columns. */
export function findColumn(columns: RawColumn[], key: string | number): RawColumn {
  const column = lookUpName(columns, key);
  if (column) return column;
  const names = columns.map(({ name }) => name);
  throw new CisternError(
    `there is no column ${show(key)} among ${show(names)} (positions 0 to ${names.length - 1}).` +
      (typeof key === "string" ? suggestion(key, names) : ""),
  );
}

/** Rows that remember where they came from. */
export interface Rows {
  columns: RawColumn[];
  data: Float64Array;
  /** The time of each row, if the table has one. */
  times?: Float64Array;
  place(row: number): string;
}

/** How many rows there are. */
export const countRows = ({ data, columns }: Rows): number => data.length / columns.length;

/** Where a position in the data is: `line 5, column "a"`. */
export function cellAt({ columns, place }: Rows, at: number): string {
  const { name } = columns[at % columns.length];
  return `${place(Math.floor(at / columns.length))}, column ${show(name)}`;
}

/** Some columns of a table. It reuses the table's memory, so the table is spent afterwards. */
export function takeColumns(table: RawTable, columns: RawColumn[], times?: Float64Array): Rows {
  const { data, rows, place, columns: { length: width } } = table;
  const kept = new Float64Array(columns.length);
  const taken = columns.length > width ? new Float64Array(rows * columns.length) : data;
  for (let row = 0, to = 0; row < rows; row++) {
    for (let at = 0; at < kept.length; at++) {
      const { valueAt, position } = columns[at];
      kept[at] = valueAt ? valueAt(row) : data[row * width + position];
    }
    for (let at = 0; at < kept.length; at++) taken[to++] = kept[at];
  }
  const own = taken.subarray(0, rows * columns.length);
  return { columns, data: 2 * columns.length > width ? own : own.slice(), times, place };
}

/** The rows at `order`. At −1 there is a new row, without values or time. */
export function pickRows(rows: Rows, order: Int32Array): Rows {
  const { columns, times, place } = rows;
  const data = new Float64Array(order.length * columns.length);
  const picked = times && new Float64Array(order.length);
  for (let row = 0; row < order.length; row++) {
    const from = order[row];
    for (let at = 0; at < columns.length; at++) {
      data[row * columns.length + at] = from < 0 ? NaN : rows.data[from * columns.length + at];
    }
    if (picked) picked[row] = from < 0 ? NaN : times[from];
  }
  return {
    columns,
    data,
    times: picked,
    place: (row) => order[row] < 0 ? "a gap" : place(order[row]),
  };
}

/** 0, 1, … up to `count`. */
export function allRows(count: number): Int32Array {
  return new Int32Array(count).map((_, row) => row);
}
