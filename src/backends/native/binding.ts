import { checkChoice, messageOf, readEnv } from "../../support/mod.ts";
import { Arena, memory } from "../wasm/heap.ts";
import { type Library, systemLibrary } from "./library.ts";

/** The instructions that a build of kernels/native uses. */
export type Variant = "avx2" | "avx512" | "avx512_gather";

/** The functions of kernels/native. Every argument is a count or an address in the kernel heap. */
export type NativeRoutines = Record<
  | `step${"" | "Batch"}${32 | 64}`
  | "sum64"
  | "runParallel"
  | "mix"
  | "writeFeatures"
  | "multiplyBatch"
  | "readOut"
  | "readOutBatch"
  | "drive"
  | "runFree"
  | "addGram"
  | "addProducts"
  | "reflect"
  | "foldRow",
  (...args: number[]) => void
>;

/** The native kernels, loaded for this thread's heap. */
export interface Native {
  library: Library;
  variant: Variant;
  routines: NativeRoutines;
}

/**
 * Loads a shared library, with the first of `variants` that suits the processor.
 * Helper threads run this function's source text, so it must use nothing from outside itself.
 */
export function bindNative(
  library: Library,
  variants: Variant[],
  memory: WebAssembly.Memory,
): Native {
  type Routine = (heap?: Deno.PointerValue, ...args: number[]) => unknown;
  const isFile = typeof library === "string";
  const path = isFile
    ? library
    : Deno.makeTempFileSync({ prefix: "cistern-kernels-", suffix: ".so" });
  // Linux too loads a library only from a file, but knows it by its name from then on. The file
  // goes at once, because a helper may be stopped at any moment.
  if (!isFile) {
    try {
      Deno.writeFileSync(path, library);
      Deno.dlopen(path, {});
    } finally {
      Deno.removeSync(path);
    }
  }
  const bind = (name: string, parameters: Deno.NativeType[], result: "void" | "bool"): Routine =>
    Deno.dlopen(path, { call: { name, parameters, result } }).symbols.call as Routine;
  const variant = variants.find((each) => bind(`suits_${each}`, [], "bool")());
  if (!variant) throw new Error(`this processor is not suited to ${variants.join(" or ")}`);
  const routine = (name: string, count: number): Routine =>
    bind(`${name}_${variant}`, ["pointer", ...Array(count).fill("u32")], "void");
  const heap = Deno.UnsafePointer.of(new Uint8Array(memory.buffer));
  // Each is bound on first use, as that compiles a trampoline and most programs need few.
  const bound: Partial<Record<keyof NativeRoutines, Routine>> = {};
  // V8 calls native code directly, at a twentieth of the cost, only where it calls no other.
  // WebAssembly passes addresses past 2 GB as negative numbers.
  const routines: NativeRoutines = {
    step64: (frame, out) => (bound.step64 ??= routine("step64", 2))(heap, frame, out),
    step32: (frame, out) => (bound.step32 ??= routine("step32", 2))(heap, frame, out),
    sum64: (frame) => (bound.sum64 ??= routine("sum64", 1))(heap, frame),
    runParallel: (operations, count, length, table) =>
      (bound.runParallel ??= routine("runParallel", 4))(heap, operations, count, length, table),
    writeFeatures: (frame, out) =>
      (bound.writeFeatures ??= routine("writeFeatures", 2))(heap, frame, out),
    readOut: (weights, x, stride, rows, out) =>
      (bound.readOut ??= routine("readOut", 5))(heap, weights, x, stride, rows, out),
    drive: (frame, rows, width, steps, out, pitch) =>
      (bound.drive ??= routine("drive", 6))(heap, frame, rows, width, steps, out, pitch),
    runFree: (loop, steps) => (bound.runFree ??= routine("runFree", 2))(heap, loop, steps),
    mix: (out, kept, fresh, rates, count) =>
      (bound.mix ??= routine("mix", 5))(heap, out, kept, fresh, rates, count),
    stepBatch64: (frame, from, to) =>
      (bound.stepBatch64 ??= routine("stepBatch64", 3))(heap, frame, from, to),
    stepBatch32: (frame, from, to) =>
      (bound.stepBatch32 ??= routine("stepBatch32", 3))(heap, frame, from, to),
    multiplyBatch: (block, products, count) =>
      (bound.multiplyBatch ??= routine("multiplyBatch", 3))(heap, block, products, count),
    readOutBatch: (weights, block, places, stride, rows, out) =>
      (bound.readOutBatch ??= routine("readOutBatch", 6))(
        heap,
        weights,
        block,
        places,
        stride,
        rows,
        out,
      ),
    addGram: (job, sign, from) =>
      (bound.addGram ??= routine("addGram", 3))(heap, job >>> 0, sign >>> 0, from >>> 0),
    addProducts: (job) => (bound.addProducts ??= routine("addProducts", 1))(heap, job >>> 0),
    reflect: (job, rows) => (bound.reflect ??= routine("reflect", 2))(heap, job >>> 0, rows),
    foldRow: (block, features) => (bound.foldRow ??= routine("foldRow", 2))(heap, block, features),
  };
  return { library, variant, routines };
}

/** The native kernels, or the reason that they cannot run. */
export type NativeSearch = { native: Native; lack?: never } | { native?: never; lack: string };

/** Best first. */
const VARIANTS: Variant[] = ["avx512_gather", "avx512", "avx2"];

/** Tries a kernel with six arguments, of which Windows passes two on the stack. It is exact. */
function passesSelfCheck({ routines }: Native): boolean {
  using arena = new Arena();
  const vector = (entry: (at: number) => number): Float64Array =>
    arena.copyOf(Float64Array.from({ length: 16 }, (_, at) => entry(at)));
  const [out, kept, fresh, rates] = [() => 0, (at: number) => 4 * at, () => 8, () => 0.25].map(
    vector,
  );
  routines.mix(out.byteOffset, kept.byteOffset, fresh.byteOffset, rates.byteOffset, 8);
  return out.every((value, at) => value === (at < 8 ? 3 * at + 2 : 0));
}

function load(): NativeSearch {
  const setting = readEnv("CISTERN_NATIVE") ?? "auto";
  checkChoice("CISTERN_NATIVE", setting, ["auto", "none", ...VARIANTS]);
  if (setting === "none") return { lack: "CISTERN_NATIVE is none" };
  const variants = VARIANTS.filter((each) => setting === "auto" || setting === each);
  try {
    const native = bindNative(systemLibrary(), variants, memory);
    return passesSelfCheck(native) ? { native } : { lack: "they fail their self-check" };
  } catch (error) {
    return { lack: messageOf(error) };
  }
}

let search: NativeSearch | undefined;

/** Loads the native kernels, once for each thread. */
export function findNative(): NativeSearch {
  return search ??= load();
}
