/** Loads the native build of the kernels, which this package holds as text. */
import { isGranted } from "../../support/permissions.ts";
import type { Kernels } from "../kernels.ts";
import { memory } from "../wasm/heap.ts";
import { BINARY } from "./x86_64_linux_binary.ts";

/** From the plainest up, as kernels/processor.c counts them. */
export const NATIVE_VARIANTS = ["avx2", "avx512"] as const;

type Variant = typeof NATIVE_VARIANTS[number];

/** The arguments that each function takes after the heap. */
const ARGUMENT_COUNTS = { step64: 2, step32: 2, writeFeatures: 2, readOut: 5, relocate: 3 };

function suitableVariants(path: string): Variant[] {
  const library = Deno.dlopen(path, { suitableVariants: { parameters: [], result: "u32" } });
  const count = library.symbols.suitableVariants();
  library.close();
  return NATIVE_VARIANTS.slice(0, count);
}

function bind(path: string, name: Variant): Kernels {
  const signatures = Object.entries(ARGUMENT_COUNTS).map(([symbol, count]) => [symbol, {
    name: `${symbol}_${name}`,
    parameters: ["pointer", ...Array(count).fill("u32")],
    result: "void",
  }]);
  const { symbols } = Deno.dlopen(path, Object.fromEntries(signatures));
  // Shared memory never moves when it grows.
  const heap = Deno.UnsafePointer.of(new Uint8Array(memory.buffer));
  return { ...symbols as unknown as Kernels, name, heap };
}

/** The variant that is asked for, or the best for this processor. An error says what stops it. */
export function loadNative(wanted: Variant | "auto"): Kernels {
  const { os, arch } = Deno.build;
  if (os !== "linux" || arch !== "x86_64") {
    throw new Error(`native kernels are built for x86-64 Linux, and this is ${arch} ${os}`);
  }
  if (!isGranted({ name: "ffi" }) || !isGranted({ name: "write" })) {
    throw new Error("loading native kernels needs --allow-ffi and --allow-write");
  }
  // A library can only be loaded from a file, but does not need it afterwards.
  const path = Deno.makeTempFileSync({ prefix: "cistern-kernels-", suffix: ".so" });
  try {
    Deno.writeFileSync(path, Uint8Array.fromBase64(BINARY));
    const name = suitableVariants(path).findLast((each) => wanted === "auto" || each === wanted);
    if (!name) throw new Error("it does not suit this processor");
    return bind(path, name);
  } finally {
    Deno.removeSync(path);
  }
}
