/** Tables from the arrays of binary formats. */
import {
  checkShape,
  markDurations,
  namedColumns,
  type RawColumn,
  type RawTable,
  rowPlace,
  TableBuilder,
  type TableOptions,
} from "../../series/mod.ts";

/** A column of an array. */
export interface ArrayColumn {
  name: string;
  /** Whether `at` gives text. */
  textual?: boolean;
  /** For durations, the unit that they count. */
  unit?: string;
  at(row: number): number | string | null;
  /** What the format declares of it. */
  declared?: Partial<RawColumn>;
}

/** The table that columns of `rows` values make. */
export function arrayTable(
  columns: ArrayColumn[],
  rows: number,
  options: TableOptions,
  warnings: string[] = [],
): RawTable {
  const names = columns.map(({ name }) => name);
  checkShape(rows, columns.length);
  let table: RawTable;
  if (columns.some(({ textual }) => textual)) {
    const builder = new TableBuilder(names, rows, options);
    for (let row = 0; row < rows; row++) builder.add(columns.map(({ at }) => at(row)));
    table = builder.finish(rowPlace);
    warnings.push(...table.warnings);
  } else {
    const data = new Float64Array(rows * columns.length);
    for (let row = 0, to = 0; row < rows; row++) {
      for (const { at } of columns) data[to++] = at(row) as number;
    }
    table = { columns: namedColumns(names), rows, data, place: rowPlace, blanks: [], warnings };
  }
  columns.forEach(({ declared }, at) => Object.assign(table.columns[at], declared));
  markDurations(table, columns, options);
  return { ...table, warnings };
}
