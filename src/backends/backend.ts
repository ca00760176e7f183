import { checkChoice, CisternError, readEnv, warn } from "../support/mod.ts";
import type { Blas } from "./blas/binding.ts";
import { type BlasSearch, findBlas } from "./blas/search.ts";
import { findNative, type Native } from "./native/binding.ts";

/** Where the arithmetic runs. `"auto"` takes the first of BLAS, native and WebAssembly that works. */
export type BackendName = "auto" | "wasm" | "native" | "blas";

export const BACKEND_NAMES: readonly BackendName[] = ["auto", "wasm", "native", "blas"];

/** The back end in use. */
export interface BackendInfo {
  /**
   * `"wasm"` for the WebAssembly SIMD kernels alone, `"native"` for the built-in machine code, and
   * `"blas"` for a BLAS library, beside the built-in machine code if that can run.
   */
  name: "wasm" | "native" | "blas";
  /** The BLAS library's path or file name, or null. */
  library: string | null;
  /** The instructions that the built-in machine code uses, or null if it is not in use. */
  native: string | null;
  /** Why this back end is the one in use. */
  reason: string;
}

/** What a back end adds to WebAssembly. */
export interface Accelerators {
  blas?: Blas;
  native?: Native;
}

type Choice = Accelerators & { reason: string };

let search: BlasSearch | undefined;
let choice: Choice | undefined;
/** Whether the user has left the choice open. */
let isAutomatic: boolean | undefined;
/** Kept because every call of a model asks, and reading the environment is slow. */
let untilChosen: Accelerators | undefined;

function choose(name: BackendName, chosenBy: string): Choice {
  const reason = `chosen by ${chosenBy}`;
  if (name === "wasm") return { reason };
  const { native, lack } = findNative();
  if (name === "native") {
    if (native) return { native, reason };
    throw new CisternError(`${chosenBy} asks for the native kernels, but ${lack}`);
  }
  // A failed search is not kept, as a library may be installed while a notebook is open.
  const found = search ?? findBlas();
  if (found.blas) return { ...search = found, native };
  if (name === "blas") {
    throw new CisternError(
      `${chosenBy} asks for BLAS, but ${found.reason}. Run with --allow-ffi and install OpenBLAS ` +
        'or name a CBLAS library in CISTERN_BLAS, or use the "wasm" back end.',
    );
  }
  if (found.refused) {
    warn(`${found.reason}. Cistern uses its own kernels instead.`);
  }
  return { reason: found.reason, native };
}

function defaultName(): BackendName {
  return checkChoice("CISTERN_BACKEND", readEnv("CISTERN_BACKEND") ?? "auto", BACKEND_NAMES);
}

function asksForNothing(name: BackendName): boolean {
  return name === "auto" && !readEnv("CISTERN_BLAS");
}

/** What the back end in use adds to WebAssembly, and why. */
export function activeAccelerators(): Choice {
  return choice ??= choose(defaultName(), "CISTERN_BACKEND");
}

/** The same for work that native code does best. Unless a BLAS was asked for, none is looked for. */
export function acceleratorsOfNativeWork(): Accelerators {
  const native = activeNative();
  isAutomatic ??= asksForNothing(defaultName());
  return native && isAutomatic ? { native } : activeAccelerators();
}

/** The back end that has these. */
export function backendName({ blas, native }: Accelerators): BackendInfo["name"] {
  return blas ? "blas" : native ? "native" : "wasm";
}

/**
 * Chooses where later calls on this thread do their arithmetic, in place of the `CISTERN_BACKEND`
 * variable. Training agrees between back ends to rounding error, not bit for bit. `"native"` and
 * `"blas"` throw if they cannot run, and the choice then stays as it was.
 */
export function setBackend(name: BackendName): void {
  choice = choose(checkChoice("The back end", name, BACKEND_NAMES), "setBackend");
  isAutomatic = asksForNothing(name);
}

/** Tells which back end is in use, and why. The first call may load a library. */
export function getBackend(): BackendInfo {
  const { blas, native, reason } = activeAccelerators();
  return {
    name: backendName({ blas, native }),
    library: blas?.library.path ?? null,
    native: native?.variant ?? null,
    reason,
  };
}

/** Follows another thread's or an earlier choice. If it already holds, its reason is kept. */
export function followBackend(name: BackendName): void {
  if (getBackend().name !== name) setBackend(name);
}

/** The native kernels, if they are in use. This does not look for a BLAS. */
export function activeNative(): Native | undefined {
  if (choice) return choice.native;
  untilChosen ??= defaultName() === "wasm" ? {} : findNative();
  return untilChosen.native;
}
