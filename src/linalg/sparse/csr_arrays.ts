import { checkCount, CisternError, show } from "../../support/mod.ts";

/** A sparse matrix as plain data. Row i's entries lie from `rowOffsets[i]` to `rowOffsets[i + 1]`. */
export interface CsrSource {
  /** The number of columns. */
  readonly columns: number;
  /** Where each row starts, and then the number of entries. */
  readonly rowOffsets: ArrayLike<number>;
  /** Each entry's column, ascending within a row. */
  readonly columnIndices: ArrayLike<number>;
  /** Each entry's value. */
  readonly values: ArrayLike<number>;
}

/** A `CsrSource` that is known to be valid, in the array types that the kernels take. */
export interface CsrArrays {
  columns: number;
  rowOffsets: Uint32Array;
  columnIndices: Uint32Array;
  values: Float64Array;
}

const MAX_COLUMNS = 2 ** 32 - 1;

/** A matrix of `rows` × `columns` with no entries. */
export function emptyArrays(columns: number, rows = 0): CsrArrays {
  if (checkCount("columns", columns) > MAX_COLUMNS) {
    throw new CisternError(`columns must be at most ${MAX_COLUMNS}, got ${columns}`);
  }
  return {
    columns,
    rowOffsets: new Uint32Array(rows + 1),
    columnIndices: new Uint32Array(),
    values: new Float64Array(),
  };
}

/** Returns `index` if it is a position among `count` rows or columns. */
export function checkIndex(what: "row" | "column", index: number, count: number): number {
  if (Number.isInteger(index) && index >= 0 && index < count) return index;
  throw new CisternError(`There is no ${what} ${show(index)} in a matrix of ${count} ${what}s`);
}

/** Returns `value` if it is a finite number. */
export function checkEntry(value: number, row: number, column: number): number {
  if (Number.isFinite(value)) return value;
  throw new CisternError(
    `A matrix must hold finite numbers, got ${show(value)} at row ${row}, column ${column}`,
  );
}

/** Whether `value` is an array or a typed array. */
export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

function checkOffsets({ rowOffsets, columnIndices, values }: CsrSource): void {
  for (const [name, list] of Object.entries({ rowOffsets, columnIndices, values })) {
    if (!isList(list)) throw new CisternError(`${name} must be an array, got ${show(list)}`);
  }
  if (columnIndices.length !== values.length) {
    throw new CisternError(
      `There are ${columnIndices.length} columnIndices for ${values.length} values`,
    );
  }
  if (rowOffsets[0] !== 0 || rowOffsets[rowOffsets.length - 1] !== values.length) {
    throw new CisternError(
      `rowOffsets must run from 0 to the number of values, ${values.length}, ` +
        `got ${show(rowOffsets[0])} to ${show(rowOffsets[rowOffsets.length - 1])}`,
    );
  }
  for (let row = 1; row < rowOffsets.length; row++) {
    if (Number.isInteger(rowOffsets[row]) && rowOffsets[row] >= rowOffsets[row - 1]) continue;
    throw new CisternError(
      "rowOffsets must be whole numbers that never fall, " +
        `got ${show(rowOffsets[row])} after ${rowOffsets[row - 1]}`,
    );
  }
}

/** A copy of `source`, once every offset, index and value has been checked. */
export function checkedCopy(source: CsrSource): CsrArrays {
  const { columns } = emptyArrays(source?.columns);
  checkOffsets(source);
  const { rowOffsets, columnIndices, values } = source;
  for (let row = 0; row < rowOffsets.length - 1; row++) {
    for (let at = rowOffsets[row], previous = -1; at < rowOffsets[row + 1]; at++) {
      const column = checkIndex("column", columnIndices[at], columns);
      if (column <= previous) {
        throw new CisternError(
          `Columns must ascend in row ${row}, got ${column} after ${previous}`,
        );
      }
      checkEntry(values[at], row, column);
      previous = column;
    }
  }
  return {
    columns,
    rowOffsets: new Uint32Array(rowOffsets),
    columnIndices: new Uint32Array(columnIndices),
    values: new Float64Array(values),
  };
}

/** `list` with `extra` after it. The buffer doubles when full, so appending is amortised O(1). */
export function appended<T extends Uint32Array | Float64Array>(list: T, extra: number[]): T {
  const Type = list.constructor as new (buffer: ArrayBufferLike, offset: 0, length: number) => T;
  const length = list.length + extra.length;
  const bytes = length * list.BYTES_PER_ELEMENT;
  const fits = bytes <= list.buffer.byteLength;
  const longer = new Type(fits ? list.buffer : new ArrayBuffer(2 * bytes), 0, length);
  if (!fits) longer.set(list);
  longer.set(extra, list.length);
  return longer;
}

/** Writes `matrix`·`x` to `out`. */
export function multiplyInto(matrix: CsrArrays, x: ArrayLike<number>, out: Float64Array): void {
  const { rowOffsets, columnIndices, values } = matrix;
  const rows = rowOffsets.length - 1;
  for (let row = 0, at = 0; row < rows; row++) {
    let sum = 0;
    for (const end = rowOffsets[row + 1] | 0; at < end; at++) {
      sum += values[at] * x[columnIndices[at]];
    }
    out[row] = sum;
  }
}

/** Offsets that give each of `groups` as many places as it has mentions in `keys`. */
export function groupOffsets(keys: ArrayLike<number>, groups: number): Uint32Array {
  const offsets = new Uint32Array(groups + 1);
  for (let at = 0; at < keys.length; at++) offsets[keys[at] + 1]++;
  for (let group = 0; group < groups; group++) offsets[group + 1] += offsets[group];
  return offsets;
}

/** The transpose, by a counting sort. Its columns ascend even if those of `matrix` do not. */
export function transposed(matrix: CsrArrays): CsrArrays {
  const rows = matrix.rowOffsets.length - 1;
  const rowOffsets = groupOffsets(matrix.columnIndices, matrix.columns);
  const next = rowOffsets.slice();
  const columnIndices = new Uint32Array(matrix.values.length);
  const values = new Float64Array(matrix.values.length);
  for (let row = 0; row < rows; row++) {
    for (let at = matrix.rowOffsets[row]; at < matrix.rowOffsets[row + 1]; at++) {
      const place = next[matrix.columnIndices[at]]++;
      columnIndices[place] = row;
      values[place] = matrix.values[at];
    }
  }
  return { columns: rows, rowOffsets, columnIndices, values };
}
