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
import { CisternError } from "../../support/mod.ts";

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

/** Reads a number of the type that NumPy's code, such as "f8", stands for. */
export const NUMBERS: Record<string, (view: DataView, at: number, little: boolean) => number> = {
  b1: (view, at) => Number(view.getUint8(at) !== 0),
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  f2: (view, at, little) => view.getFloat16(at, little),
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
  f16: longDouble,
};

/** x86's 80-bit float. Other machines write another format under the same name. */
function longDouble(view: DataView, at: number, little: boolean): number {
  const [digits, top] = [view.getBigUint64(at, true), view.getUint16(at + 8, true)];
  const [sign, exponent] = [top >> 15 ? -1 : 1, top & 0x7fff];
  if (exponent === 0x7fff) return digits === 1n << 63n ? sign * Infinity : NaN;
  const quadExponent = view.getUint16(at + 14, true) & 0x7fff;
  const zero = digits === 0n && exponent === 0 && Math.abs(quadExponent - 16383) > 64;
  if (little && (zero || digits >> 63n && Math.abs(exponent - 16383) < 1100)) {
    return sign * Number(digits) / 2 ** 63 * 2 ** (exponent - 16383);
  }
  throw new CisternError("its long doubles are not x86's, or too large. Save them as float64.");
}
