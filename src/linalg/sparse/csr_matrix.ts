import type { Matrix } from "../../deps/ml_matrix.ts";
import { CisternError, show } from "../../support/mod.ts";
import {
  appended,
  checkedCopy,
  checkEntry,
  type CsrArrays,
  type CsrSource,
  emptyArrays,
  isList,
  multiplyInto,
  transposed,
} from "./csr_arrays.ts";
import {
  type CsrRow,
  type CsrRowBuilder,
  findEntry,
  keepsAbove,
  type MutableCsrRow,
  mutableRowView,
  rowBuilder,
  rowView,
} from "./csr_rows.ts";

/**
 * The `Matrix` of ml-matrix.
 * @internal
 */
export type MlMatrix = Matrix;

/** The part of an ml-matrix `Matrix` that Cistern reads. */
export interface MatrixLike {
  /** The rows as plain arrays. */
  to2DArray(): number[][];
}

/** A dense matrix: a list of rows, or an ml-matrix `Matrix`. */
export type DenseLike = readonly ArrayLike<number>[] | MatrixLike;

/** The members of a `CsrMatrix` that cannot change it. */
export type CsrMatrixView = Pick<
  CsrMatrix,
  | "rows"
  | "columns"
  | "nnz"
  | "get"
  | "row"
  | "multiplyVector"
  | "multiplyDense"
  | "multiplySparse"
  | "transpose"
  | "clone"
  | "toArray"
  | "toMatrix"
>;

/**
 * A matrix in compressed sparse row form: the stored values row after row, the column of each,
 * and the offset at which each row starts. Memory and a product with a vector are O(nnz).
 *
 * ```ts
 * import { CsrMatrix } from "../mod.ts";
 *
 * const matrix = CsrMatrix.fromDense([[1, 0, 2], [0, 3, 0]]);
 * matrix.rowBuilder().push(2, 4).finish();
 * matrix.multiplyVector([1, 1, 1]); // 3, 3, 4
 * ```
 */
export class CsrMatrix {
  // An ordinary property, so that deep equality and the console see the contents.
  private arrays: CsrArrays;

  /** A matrix of `columns` columns and no rows yet; `rowBuilder` adds them. */
  constructor(columns = 0) {
    this.arrays = emptyArrays(columns);
  }

  static #adopt(arrays: CsrArrays): CsrMatrix {
    const matrix = new CsrMatrix();
    matrix.arrays = arrays;
    return matrix;
  }

  /** Checks and copies the three arrays, which are SciPy's `indptr`, `indices` and `data`. */
  static fromArrays(source: CsrSource): CsrMatrix {
    return CsrMatrix.#adopt(checkedCopy(source));
  }

  /** Stores the entries that are not zero and whose magnitude is at least `zeroThreshold`. */
  static fromDense(dense: DenseLike, zeroThreshold = 0): CsrMatrix {
    const keeps = keepsAbove(zeroThreshold);
    const rows = denseRows(dense);
    const matrix = new CsrMatrix(rows[0]?.length ?? 0);
    rows.forEach((entries, row) => {
      const columns: number[] = [];
      for (let column = 0; column < entries.length; column++) {
        if (keeps(checkEntry(entries[column], row, column))) columns.push(column);
      }
      matrix.#append(columns, columns.map((column) => entries[column]));
    });
    return matrix;
  }

  /** The number of rows. */
  get rows(): number {
    return this.arrays.rowOffsets.length - 1;
  }

  /** The number of columns. */
  get columns(): number {
    return this.arrays.columns;
  }

  /** The number of stored entries. */
  get nnz(): number {
    return this.arrays.values.length;
  }

  /** Where each row starts in `values`, and then `nnz`. Not a copy: do not write to it. */
  get rowOffsets(): Uint32Array {
    return this.arrays.rowOffsets;
  }

  /** Each entry's column, ascending within a row. Not a copy: do not write to it. */
  get columnIndices(): Uint32Array {
    return this.arrays.columnIndices;
  }

  /** The stored values, row after row. Not a copy: writing to it changes the matrix. */
  get values(): Float64Array {
    return this.arrays.values;
  }

  /** One entry, which is 0 where nothing is stored. */
  get(row: number, column: number): number {
    return this.values[findEntry(this, row, column)] ?? 0;
  }

  /** A read-only view of a row. */
  row(row: number): CsrRow {
    return rowView(this, row);
  }

  /** A view of a row through which its stored values can be changed. */
  mutableRow(row: number): MutableCsrRow {
    return mutableRowView(this, row);
  }

  /** Starts the next row. Zeros, and magnitudes below `zeroThreshold`, are not stored. */
  rowBuilder(zeroThreshold = 0): CsrRowBuilder {
    return rowBuilder(this, zeroThreshold, (columns, values) => this.#append(columns, values));
  }

  #append(columns: number[], values: number[]): void {
    const { arrays } = this;
    arrays.columnIndices = appended(arrays.columnIndices, columns);
    arrays.values = appended(arrays.values, values);
    arrays.rowOffsets = appended(arrays.rowOffsets, [arrays.values.length]);
  }

  /** Removes every row and keeps the number of columns. */
  clear(): void {
    this.reset(this.columns);
  }

  /** Removes every row and sets the number of columns. */
  reset(columns: number): void {
    this.arrays = emptyArrays(columns);
  }

  /** A view that follows this matrix without copying it, and has no way to change it. */
  view(): CsrMatrixView {
    const shape = () => this;
    return Object.freeze<CsrMatrixView>({
      get rows() {
        return shape().rows;
      },
      get columns() {
        return shape().columns;
      },
      get nnz() {
        return shape().nnz;
      },
      get: (row, column) => this.get(row, column),
      row: (row) => this.row(row),
      multiplyVector: (x) => this.multiplyVector(x),
      multiplyDense: (right) => this.multiplyDense(right),
      multiplySparse: (right) => this.multiplySparse(right),
      transpose: () => this.transpose(),
      clone: () => this.clone(),
      toArray: () => this.toArray(),
      toMatrix: () => this.toMatrix(),
    });
  }

  /** An independent copy. */
  clone(): CsrMatrix {
    return CsrMatrix.#adopt({
      columns: this.columns,
      rowOffsets: this.rowOffsets.slice(),
      columnIndices: this.columnIndices.slice(),
      values: this.values.slice(),
    });
  }

  /** The transpose, as a new matrix. */
  transpose(): CsrMatrix {
    return CsrMatrix.#adopt(transposed(this.arrays));
  }

  #checkFactor(length: number | undefined, unit: string): void {
    if (length === this.columns) return;
    throw new CisternError(
      `A ${this.rows} × ${this.columns} matrix multiplies ${this.columns} ${unit}, got ${length}`,
    );
  }

  /** The product with the column vector `x`. */
  multiplyVector(x: ArrayLike<number>): Float64Array {
    this.#checkFactor(x?.length, "values");
    const product = new Float64Array(this.rows);
    multiplyInto(this.arrays, x, product);
    return product;
  }

  /** The product with a dense matrix on the right, as a list of rows. */
  multiplyDense(right: DenseLike): number[][] {
    const factor = denseRows(right);
    this.#checkFactor(factor.length, "rows");
    return Array.from({ length: this.rows }, (_, row) => {
      const sums = new Array<number>(factor[0]?.length ?? 0).fill(0);
      for (const [inner, value] of this.row(row)) {
        for (let column = 0; column < sums.length; column++) {
          sums[column] += value * factor[inner][column];
        }
      }
      return sums;
    });
  }

  /** The product with a sparse matrix on the right. Entries that cancel exactly are not stored. */
  multiplySparse(right: CsrMatrixView): CsrMatrix {
    this.#checkFactor(right?.rows, "rows");
    const product = new CsrMatrix(right.columns);
    for (let row = 0; row < this.rows; row++) {
      const sums = new Map<number, number>();
      for (const [inner, value] of this.row(row)) {
        for (const [column, other] of right.row(inner)) {
          sums.set(column, (sums.get(column) ?? 0) + value * other);
        }
      }
      const builder = product.rowBuilder();
      sums.forEach((sum, column) => builder.push(column, sum));
      builder.finish();
    }
    return product;
  }

  /** The rows with their zeros. */
  toArray(): number[][] {
    return Array.from({ length: this.rows }, (_, row) => this.row(row).toArray());
  }

  /** A dense ml-matrix `Matrix`. That library loads on the first call, hence the promise. */
  async toMatrix(): Promise<MlMatrix> {
    const rows = this.toArray();
    const { Matrix } = await import("../../deps/ml_matrix.ts");
    return rows.length && rows[0].length ? new Matrix(rows) : new Matrix(rows.length, this.columns);
  }

  /** Plain arrays for `JSON.stringify`, which `fromArrays` reads back. */
  toJSON(): CsrSource {
    return {
      columns: this.columns,
      rowOffsets: Array.from(this.rowOffsets),
      columnIndices: Array.from(this.columnIndices),
      values: Array.from(this.values),
    };
  }
}

function denseRows(dense: DenseLike): readonly ArrayLike<number>[] {
  const rows = (dense as MatrixLike)?.to2DArray?.() ?? dense;
  if (!Array.isArray(rows) || (rows.length > 0 && !isList(rows[0]))) {
    throw new CisternError(`A dense matrix must be a list of rows or a Matrix, got ${show(dense)}`);
  }
  const ragged = rows.findIndex((row) => !isList(row) || row.length !== rows[0].length);
  if (ragged < 0) return rows;
  throw new CisternError(
    `The matrix is ragged: row 0 has ${rows[0].length} values, ` +
      `but row ${ragged} is ${show(rows[ragged])}`,
  );
}
