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
