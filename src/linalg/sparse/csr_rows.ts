import { CisternError, show } from "../../support/mod.ts";
import { checkEntry, checkIndex, type CsrArrays } from "./csr_arrays.ts";

/** One row of a `CsrMatrix`, read without copying. Iterating gives `[column, value]` pairs. */
export interface CsrRow extends Iterable<[column: number, value: number]> {
  /** The number of stored entries. */
  readonly nnz: number;
  /** The value in `column`, which is 0 where nothing is stored. */
  get(column: number): number;
  /** The row with its zeros. */
  toArray(): number[];
}

/** A row whose stored values can be changed in place. Which entries are stored cannot. */
export interface MutableCsrRow extends CsrRow {
  /** Changes the entry that is stored in `column`. */
  set(column: number, value: number): void;
  /** Replaces every stored value with what `change` returns for it. */
  update(change: (value: number, column: number) => number): void;
}

/** Collects the next row of a `CsrMatrix`. With `using`, the row is added when the scope ends. */
export interface CsrRowBuilder extends Disposable {
  /** Adds an entry. Columns may come in any order, each once. */
  push(column: number, value: number): CsrRowBuilder;
  /** Adds the row to the matrix. A second call does nothing. */
  finish(): void;
}

/** What a row view reads. It goes through the matrix each time, as the arrays move when it grows. */
type Storage = Readonly<CsrArrays & { rows: number }>;

function span(matrix: Storage, row: number): [start: number, end: number] {
  checkIndex("row", row, matrix.rows);
  return [matrix.rowOffsets[row], matrix.rowOffsets[row + 1]];
}

/** The place of an entry in `values`, or −1 if it is not stored. */
export function findEntry(matrix: Storage, row: number, column: number): number {
  let [low, high] = span(matrix, row);
  checkIndex("column", column, matrix.columns);
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (matrix.columnIndices[middle] === column) return middle;
    if (matrix.columnIndices[middle] < column) low = middle + 1;
    else high = middle;
  }
  return -1;
}

/** A read-only view of one row. */
export function rowView(matrix: Storage, row: number): CsrRow {
  checkIndex("row", row, matrix.rows);
  return {
    get nnz() {
      const [start, end] = span(matrix, row);
      return end - start;
    },
    get: (column) => matrix.values[findEntry(matrix, row, column)] ?? 0,
    toArray() {
      const dense = new Array<number>(matrix.columns).fill(0);
      for (const [column, value] of this) dense[column] = value;
      return dense;
    },
    *[Symbol.iterator]() {
      const [start, end] = span(matrix, row);
      for (let at = start; at < end; at++) yield [matrix.columnIndices[at], matrix.values[at]];
    },
  };
}

/** A view of one row that can change its values. */
export function mutableRowView(matrix: Storage, row: number): MutableCsrRow {
  const view = rowView(matrix, row);
  return Object.assign(view, {
    set(column: number, value: number): void {
      const at = findEntry(matrix, row, column);
      if (at < 0) {
        throw new CisternError(
          `Row ${row} stores nothing in column ${column}, and a row view cannot add an entry. ` +
            "Build a new matrix with rowBuilder or fromDense.",
        );
      }
      matrix.values[at] = checkEntry(value, row, column);
    },
    update(change: (value: number, column: number) => number): void {
      const changed = [...view].map(([column, value]) =>
        checkEntry(change(value, column), row, column)
      );
      matrix.values.set(changed, matrix.rowOffsets[row]);
    },
  });
}

/** The test of whether a value is worth storing. */
export function keepsAbove(zeroThreshold: number): (value: number) => boolean {
  if (typeof zeroThreshold !== "number" || !(zeroThreshold >= 0)) {
    throw new CisternError(`zeroThreshold must be 0 or more, got ${show(zeroThreshold)}`);
  }
  return (value) => value !== 0 && Math.abs(value) >= zeroThreshold;
}

/** A builder that hands its entries to `append`, sorted by column. */
export function rowBuilder(
  matrix: Storage,
  zeroThreshold: number,
  append: (columns: number[], values: number[]) => void,
): CsrRowBuilder {
  const keeps = keepsAbove(zeroThreshold);
  const entries = new Map<number, number>();
  let finished = false;
  const builder: CsrRowBuilder = {
    push(column, value) {
      if (finished) throw new CisternError("This row is finished. Call rowBuilder() for the next.");
      if (entries.has(checkIndex("column", column, matrix.columns))) {
        throw new CisternError(`Column ${column} was pushed twice in row ${matrix.rows}`);
      }
      entries.set(column, checkEntry(value, matrix.rows, column));
      return builder;
    },
    finish() {
      if (finished) return;
      finished = true;
      const kept = [...entries].filter(([, value]) => keeps(value)).sort(([a], [b]) => a - b);
      // The matrix may have been reset to fewer columns while this row was open.
      const columns = kept.map(([column]) => checkIndex("column", column, matrix.columns));
      append(columns, kept.map(([, value]) => value));
    },
    [Symbol.dispose]: () => builder.finish(),
  };
  return builder;
}
