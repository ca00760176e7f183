/** Finds a BLAS that works, without running any program. */
import { isGranted, messageOf, readEnv } from "../../support/mod.ts";
import { memory } from "../wasm/heap.ts";
import { bindBlas, type Blas, type BlasLibrary, computesCorrectly } from "./binding.ts";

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

const SYSTEM: Record<string, string[]> = {
  linux: ["libopenblas.so.0", "libopenblas.so"],
  darwin: [
    "/System/Library/Frameworks/Accelerate.framework/Accelerate",
    "/opt/homebrew/opt/openblas/lib/libopenblas.dylib",
    "/usr/local/opt/openblas/lib/libopenblas.dylib",
  ],
  windows: ["libopenblas.dll", "openblas.dll"],
};

/** Folders of site-packages in which wheels keep their OpenBLAS. */
const WHEEL_FOLDERS = [
  "scipy_openblas32/lib",
  "scipy_openblas64/lib",
  "numpy.libs",
  "numpy/.dylibs",
  "scipy.libs",
];

const OPENBLAS = /^(lib)?openblas(\.so(\.\d+)?|(\.\d+)?\.dylib|\.dll)$/;
const MKL = /^(lib)?mkl_rt(\.so(\.\d+)?|(\.\d+)?\.(dylib|dll))$/;

/** The matching entries of a folder, or none if it is missing or may not be read. */
function entries(folder: string, pattern: RegExp): string[] {
  if (!isGranted({ name: "read", path: folder })) return [];
  try {
    return [...Deno.readDirSync(folder)].filter(({ name }) => pattern.test(name))
      .map(({ name }) => `${folder}/${name}`).sort();
  } catch {
    return [];
  }
}

/** Python installations that the user has activated or put on PATH, then the usual ones. */
function pythonPrefixes(): Set<string> {
  const windows = Deno.build.os === "windows";
  const home = readEnv("HOME");
  const onPath = (readEnv("PATH") ?? "").split(windows ? ";" : ":")
    // A relative entry would load code from whichever folder the program was started in.
    .filter((folder) => /^(\/|[a-z]:)/i.test(folder))
    .map((folder) => folder.replace(/[\\/](bin|Scripts)[\\/]?$/, ""));
  const usual = windows ? [] : [home && `${home}/.local`, "/usr/local", "/usr"];
  const prefixes = [readEnv("VIRTUAL_ENV"), readEnv("CONDA_PREFIX"), ...onPath, ...usual];
  return new Set(prefixes.filter((prefix) => prefix !== undefined));
}

/** Conda installs libraries in an environment's own `lib`, or on Windows in `Library/bin`. */
function condaLibraries(prefix: string, pattern: RegExp): string[] {
  return ["lib", "Library/bin"].flatMap((folder) => entries(`${prefix}/${folder}`, pattern));
}

/** Libraries to try, in order: the system's, each Python's OpenBLAS, and last any MKL. */
function* blasCandidates(): Generator<string> {
  yield* SYSTEM[Deno.build.os] ?? SYSTEM.linux;
  for (const prefix of pythonPrefixes()) {
    yield* condaLibraries(prefix, OPENBLAS);
    const versions = entries(`${prefix}/lib`, /^python3/);
    const sites = [...versions, `${prefix}/Lib`].flatMap((lib) =>
      entries(lib, /^(site|dist)-packages$/)
    );
    for (const site of sites) {
      for (const folder of WHEEL_FOLDERS) {
        yield* entries(`${site}/${folder}`, /openblas.*\.(so|dylib|dll)$/);
      }
    }
  }
  for (const prefix of pythonPrefixes()) yield* condaLibraries(prefix, MKL);
}
