import { isGranted, messageOf, readEnv } from "../../support/mod.ts";
import { memory } from "../wasm/heap.ts";
import { bindBlas, type Blas, type BlasLibrary } from "./binding.ts";
import { computesCorrectly } from "./check.ts";
import { blasCandidates } from "./places.ts";

/** A working library and where it came from, or the reason that there is none. */
export interface BlasSearch {
  blas?: Blas;
  reason: string;
  /** The user named a library, and it does not work. */
  refused?: boolean;
}

/** Wheels rename their symbols. A suffix marks a build with 64-bit integers. */
const SPELLINGS = ["", "scipy_"].flatMap((prefix) =>
  ["", "64_"].map((suffix) => ({ prefix, suffix }))
);

/** The kernels that OpenBLAS falls back on for a processor newer than itself. */
const GENERIC_KERNELS = /\b(Prescott|Katmai)\b/i;

/** What OpenBLAS, Accelerate and MKL read when they load, or at their first call. */
const ONE_THREAD = {
  OPENBLAS_NUM_THREADS: "1",
  VECLIB_MAXIMUM_THREADS: "1",
  MKL_NUM_THREADS: "1",
  MKL_THREADING_LAYER: "SEQUENTIAL",
};

/**
 * Runs `load` with the library told to start no threads, which would spin for a while before they
 * sleep. Workers leave the variables alone: two of them could restore each other's values.
 */
function withoutIdleThreads<T>(load: () => T): T {
  using restore = new DisposableStack();
  for (const [variable, value] of Object.entries(ONE_THREAD)) {
    if ("WorkerGlobalScope" in globalThis || !isGranted({ name: "env", variable })) continue;
    const before = Deno.env.get(variable);
    restore.defer(() =>
      before === undefined ? Deno.env.delete(variable) : Deno.env.set(variable, before)
    );
    Deno.env.set(variable, value);
  }
  return load();
}

/** How a library spells its symbols, and OpenBLAS's account of its own build, if it gives one. */
function identify(path: string): { library: BlasLibrary; build: string } {
  for (const { prefix, suffix } of SPELLINGS) {
    const optional = { parameters: [], result: "pointer", optional: true } as const;
    // It stays open: unloading a library that has started threads is not safe.
    const { dgemm, describe } = Deno.dlopen(path, {
      dgemm: { ...optional, name: `${prefix}cblas_dgemm${suffix}` },
      describe: { ...optional, name: `${prefix}openblas_get_config${suffix}` },
    }).symbols;
    if (!dgemm) continue;
    const text = describe?.();
    const build = text ? Deno.UnsafePointerView.getCString(text) : "";
    const integer = suffix || build.includes("USE64BITINT") ? "i64" : "i32";
    return { library: { path, prefix, suffix, integer }, build };
  }
  throw new Error("it has no cblas_dgemm");
}

function verified(library: BlasLibrary): Blas {
  const routines = bindBlas(library, memory);
  if (!computesCorrectly(routines)) throw new Error("it multiplied the test matrices wrongly");
  return { library, routines };
}

function loadNamed(path: string): BlasSearch {
  try {
    if (!isGranted({ name: "ffi" })) throw new Error("loading it needs --allow-ffi");
    const { library } = identify(path);
    return { blas: verified(library), reason: "named by CISTERN_BLAS" };
  } catch (error) {
    return {
      reason: `CISTERN_BLAS=${JSON.stringify(path)} cannot be used: ${messageOf(error)}`,
      refused: true,
    };
  }
}

function searchMachine(): BlasSearch {
  const refusals: string[] = [];
  for (const path of blasCandidates()) {
    try {
      const { library, build } = identify(path);
      if (GENERIC_KERNELS.test(build)) throw new Error("it has no kernels for this processor");
      if (build.includes("SINGLE_THREADED")) throw new Error("it may not be thread-safe");
      return { blas: verified(library), reason: `found ${build.replace(/\s+/g, " ") || path}` };
    } catch (error) {
      const absent = /could not open library/i.test(messageOf(error));
      if (!absent) refusals.push(`${path}: ${messageOf(error)}`);
    }
  }
  const details = refusals.length ? ` (${refusals.join("; ")})` : "";
  return { reason: `no usable BLAS library was found${details}` };
}

/** Loads the library that `CISTERN_BLAS` names, or without it the first that works. */
export function findBlas(): BlasSearch {
  const named = readEnv("CISTERN_BLAS");
  if (named) return withoutIdleThreads(() => loadNamed(named));
  return isGranted({ name: "ffi" })
    ? withoutIdleThreads(searchMachine)
    : { reason: "FFI is not permitted" };
}
