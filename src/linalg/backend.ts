import { checkChoice } from "../support/checks.ts";
import { CisternError } from "../support/errors.ts";
import { readEnv } from "../support/permissions.ts";
import type { Blas } from "./dense/blas_binding.ts";
import { type BlasSearch, findBlas } from "./dense/blas_search.ts";
import { activeKernels, type KernelsName } from "./kernels.ts";

/** Where dense linear algebra runs. `"auto"` takes BLAS if a working one is found. */
export type BackendName = "auto" | "wasm" | "blas";

/** The back end in use. */
export interface BackendInfo {
  /** `"wasm"` for the built-in WebAssembly SIMD kernels, `"blas"` for a native library. */
  name: "wasm" | "blas";
  /** The library's path or file name, or null for `"wasm"`. */
  library: string | null;
  /** Why this back end is the one in use. */
  reason: string;
  /** What steps the reservoirs, on either back end. It changes the speed, and not a bit else. */
  kernels: KernelsName;
}

const NAMES: readonly BackendName[] = ["auto", "wasm", "blas"];

let search: BlasSearch | undefined;
let choice: BlasSearch | undefined;

function choose(name: BackendName, chosenBy: string): BlasSearch {
  if (name === "wasm") return { reason: `chosen by ${chosenBy}` };
  // A failed search is not kept, as a library may be installed while a notebook is open.
  const found = search ?? findBlas();
  if (found.blas) return search = found;
  if (name === "blas") {
    throw new CisternError(
      `${chosenBy} asks for BLAS, but ${found.reason}. Run with --allow-ffi and install OpenBLAS ` +
        'or name a CBLAS library in CISTERN_BLAS, or use the "wasm" back end.',
    );
  }
  if (found.refused) console.warn(`Warning: ${found.reason}. Cistern uses WebAssembly instead.`);
  return found;
}

function current(): BlasSearch {
  return choice ??= choose(
    checkChoice("CISTERN_BACKEND", readEnv("CISTERN_BACKEND") ?? "auto", NAMES),
    "CISTERN_BACKEND",
  );
}

/**
 * Chooses where later training on this thread does its dense linear algebra, in place of the
 * `CISTERN_BACKEND` variable. The back ends agree to rounding error, not bit for bit. `"blas"`
 * throws if no library works, and the choice then stays as it was.
 */
export function setBackend(name: BackendName): void {
  choice = choose(checkChoice("The back end", name, NAMES), "setBackend");
}

/** Tells which back end training uses, and why. The first call may load a library. */
export function getBackend(): BackendInfo {
  const { blas, reason } = current();
  const library = blas?.library.path ?? null;
  return { name: blas ? "blas" : "wasm", library, reason, kernels: activeKernels().name };
}

/** The routines of the chosen library, or undefined on the WebAssembly back end. */
export function activeBlas(): Blas | undefined {
  return current().blas;
}
