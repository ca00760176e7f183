/** Chooses the build of kernels/reservoir that this thread runs. All give the same bits. */
import { checkChoice } from "../support/checks.ts";
import { CisternError, messageOf } from "../support/errors.ts";
import { readEnv } from "../support/permissions.ts";
import { loadNative, NATIVE_VARIANTS } from "./native/library.ts";
import { compileKernels, instantiateKernels } from "./wasm/instantiate.ts";
import { BINARY } from "./wasm/reservoir_binary.ts";

/** `"wasm"` for WebAssembly SIMD, or the instructions that the native code uses. */
export type KernelsName = "wasm" | "avx2" | "avx512";

/** Where native code finds the kernel heap. WebAssembly ignores it. */
type Heap = Deno.PointerValue | 0;

/** The functions of kernels/reservoir. After `heap`, every argument is a count or an address. */
export interface Kernels {
  name: KernelsName;
  heap: Heap;
  step64(heap: Heap, frame: number, out: number): void;
  step32(heap: Heap, frame: number, out: number): void;
  writeFeatures(heap: Heap, frame: number, out: number): void;
  readOut(heap: Heap, weights: number, x: number, stride: number, rows: number, out: number): void;
  relocate(heap: Heap, at: number, count: number, base: number): void;
}

const VARIABLE = "CISTERN_KERNELS";

function choose(): Kernels {
  const wanted = checkChoice(VARIABLE, readEnv(VARIABLE) ?? "auto", [
    "auto",
    "wasm",
    ...NATIVE_VARIANTS,
  ]);
  try {
    if (wanted !== "wasm") return loadNative(wanted);
  } catch (error) {
    if (wanted !== "auto") {
      throw new CisternError(`${VARIABLE}=${wanted} cannot be used: ${messageOf(error)}`);
    }
  }
  return { ...instantiateKernels<Kernels>(compileKernels(BINARY)), name: "wasm", heap: 0 };
}

let chosen: Kernels | undefined;

/** The fastest kernels that may run here. The first call loads them. */
export function activeKernels(): Kernels {
  return chosen ??= choose();
}
