/** The chosen columns on their way to a series. */
import { show } from "../../support/mod.ts";
import type { RawColumn, RawTable } from "./raw.ts";

/** Rows that remember where they came from. */
export interface Rows {
  columns: RawColumn[];
  data: Float64Array;
  /** The time of each row, if the table has one. */
  times?: Float64Array;
  place(row: number): string;
}

/** How many rows there are. */
export const countOf = ({ data, columns }: Rows): number => data.length / columns.length;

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
