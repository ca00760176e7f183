import { memory } from "./heap.ts";

/** Compiles a kernel module that `deno task build:kernels` embedded as base64. */
export function compileKernels(base64: string): WebAssembly.Module {
  return new WebAssembly.Module(Uint8Array.fromBase64(base64));
}

/** A module's functions, bound to this thread's heap. */
export function instantiateKernels<Exports>(module: WebAssembly.Module): Exports {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as Exports;
}
