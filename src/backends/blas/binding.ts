import { Buffer } from "../../deps/node.ts";
import { Arena } from "../wasm/heap.ts";

/** Binds a CBLAS library, and checks its results. */
/** A shared library and the way that it spells the CBLAS interface. */
export interface BlasLibrary {
  path: string;
  prefix: string;
  suffix: string;
  integer: "i32" | "i64";
}

/** The imports of the dense kernels, as declared in kernels/dense/blas.ts. */
export type BlasRoutines = Record<"gemm" | "syrk", (...args: number[]) => void>;

/** A library that has been loaded and checked. */
export interface Blas {
  library: BlasLibrary;
  routines: BlasRoutines;
}

/**
 * Loads a library, makes it single-threaded and points it at the kernel heap, which never moves.
 * Helper threads run this function's source text, so it must use nothing from outside itself.
 */
export function bindBlas(library: BlasLibrary, memory: WebAssembly.Memory): BlasRoutines {
  const [ROW_MAJOR, PLAIN, TRANSPOSED, UPPER] = [101, 111, 112, 121];
  const { path, prefix, suffix, integer: int } = library;
  const matrix = ["usize", int] as const;
  const setter = { parameters: ["i32"], result: "void", optional: true } as const;
  const { dgemm, dsyrk, ...threadSetters } = Deno.dlopen(path, {
    dgemm: {
      name: `${prefix}cblas_dgemm${suffix}`,
      parameters: [
        "i32",
        "i32",
        "i32",
        int,
        int,
        int,
        "f64",
        ...matrix,
        ...matrix,
        "f64",
        ...matrix,
      ],
      result: "void",
    },
    dsyrk: {
      name: `${prefix}cblas_dsyrk${suffix}`,
      parameters: ["i32", "i32", "i32", int, int, "f64", ...matrix, "f64", ...matrix],
      result: "void",
    },
    openBlas: { ...setter, name: `${prefix}openblas_set_num_threads${suffix}` },
    mkl: { ...setter, name: "MKL_Set_Num_Threads" },
    // From macOS 15 on. It holds for the calling thread, and 1 is BLAS_THREADING_SINGLE_THREADED.
    accelerate: { ...setter, name: "BLASSetThreading" },
  }).symbols as unknown as Record<string, (...args: number[]) => void>;
  for (const setThreads of Object.values(threadSetters)) setThreads?.(1);
  const heap = Number(
    Deno.UnsafePointer.value(Deno.UnsafePointer.of(new Uint8Array(memory.buffer))),
  );
  // WebAssembly passes addresses past 2 GB as negative numbers.
  const at = (address: number): number => heap + (address >>> 0);
  // deno-fmt-ignore
  return {
    gemm: (transposeA, m, n, k, alpha, a, aPitch, b, bPitch, beta, c, cPitch) =>
      dgemm(ROW_MAJOR, transposeA ? TRANSPOSED : PLAIN, PLAIN, m, n, k,
        alpha, at(a), aPitch / 8, at(b), bPitch / 8, beta, at(c), cPitch / 8),
    syrk: (n, k, alpha, a, c, pitch) =>
      dsyrk(ROW_MAJOR, UPPER, TRANSPOSED, n, k, alpha, at(a), pitch / 8, 1, at(c), pitch / 8),
  };
}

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
function periodRows(entry: Entry): Float64Array[] {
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

function byteView(values: Float64Array, from: number, to: number): Uint8Array {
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
    const [matrix, rows] = [arena.f64(SIZE * SIZE), periodRows(entry)];
    for (let row = 0; row < SIZE; row++) matrix.set(rows[row % PERIOD], row * SIZE);
    return matrix.byteOffset;
  });
  const result = arena.f64(SIZE * SIZE);
  const [out, pitch] = [result.byteOffset, SIZE * 8];
  const gives = (call: () => void, expected: Entry, onlyUpper = false): boolean => {
    result.fill(BEFORE);
    call();
    const rows = periodRows(expected);
    for (let row = 0; row < SIZE; row++) {
      const first = onlyUpper ? row : 0;
      const found = byteView(result, row * SIZE + first, (row + 1) * SIZE);
      if (Buffer.compare(found, byteView(rows[row % PERIOD], first, SIZE))) return false;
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
