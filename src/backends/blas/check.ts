import { Buffer } from "node:buffer";
import { Arena } from "../wasm/heap.ts";
import type { BlasRoutines } from "./binding.ts";

/** Large and odd, so that a library uses both its main kernels and those for the edges. */
const SIZE = 109;
/** Entries repeat after so many rows and columns, and so do those of a product. */
const PERIOD = 7;
/** What is in the result beforehand. No sum with it is zero, whose sign could go either way. */
const BEFORE = 0.5;

/** An entry of a matrix, by its row and column within the period. */
type Entry = (row: number, column: number) => number;

const a: Entry = (row, column) => (4 * row + column) % PERIOD - 3;
const b: Entry = (row, column) => (row * row + 3 * column) % PERIOD - 2;
const aTransposed: Entry = (row, column) => a(column, row);

/** The rows of one period. */
function rowsOf(entry: Entry): Float64Array[] {
  return Array.from({ length: PERIOD }, (_, row) => {
    const values = new Float64Array(SIZE);
    for (let column = 0; column < PERIOD; column++) values[column] = entry(row, column);
    for (let done = PERIOD; done < SIZE; done *= 2) values.copyWithin(done, 0, done);
    return values;
  });
}

function minusProduct(left: Entry, right: Entry): Entry {
  return (row, column) => {
    let sum = BEFORE;
    for (let k = 0; k < PERIOD; k++) {
      sum -= Math.ceil((SIZE - k) / PERIOD) * left(row, k) * right(k, column);
    }
    return sum;
  };
}

function bytesOf(values: Float64Array, from: number, to: number): Uint8Array {
  return new Uint8Array(values.buffer, values.byteOffset + 8 * from, 8 * (to - from));
}

/**
 * Whether each call that the kernels make gives the right answer. The entries are small whole
 * numbers, so any order of summation is exact. They repeat, so that every entry of a product is known
 * without a long loop, which would slow the first training of each process.
 */
export function computesCorrectly({ gemm, syrk }: BlasRoutines): boolean {
  using arena = new Arena();
  const [left, right] = [a, b].map((entry) => {
    const [matrix, rows] = [arena.f64(SIZE * SIZE), rowsOf(entry)];
    for (let row = 0; row < SIZE; row++) matrix.set(rows[row % PERIOD], row * SIZE);
    return matrix.byteOffset;
  });
  const result = arena.f64(SIZE * SIZE);
  const [out, pitch] = [result.byteOffset, SIZE * 8];
  const gives = (call: () => void, expected: Entry, onlyUpper = false): boolean => {
    result.fill(BEFORE);
    call();
    const rows = rowsOf(expected);
    for (let row = 0; row < SIZE; row++) {
      const first = onlyUpper ? row : 0;
      const found = bytesOf(result, row * SIZE + first, (row + 1) * SIZE);
      if (Buffer.compare(found, bytesOf(rows[row % PERIOD], first, SIZE))) return false;
    }
    return true;
  };
  const multiplies = (transposed: number): boolean =>
    gives(
      () => gemm(transposed, SIZE, SIZE, SIZE, -1, left, pitch, right, pitch, 1, out, pitch),
      minusProduct(transposed ? aTransposed : a, b),
    );
  return multiplies(0) && multiplies(1) &&
    gives(() => syrk(SIZE, SIZE, -1, left, out, pitch), minusProduct(aTransposed, a), true);
}
