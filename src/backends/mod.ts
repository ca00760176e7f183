/** WebAssembly, native code and BLAS. */
export * from "./public.ts";
export {
  type Accelerators,
  acceleratorsOfNativeWork,
  activeAccelerators,
  activeNative,
  BACKEND_NAMES,
  backendName,
  followBackend,
} from "./backend.ts";
export { bindBlas, type BlasLibrary, type BlasRoutines } from "./blas/binding.ts";
export { bindNative, type Native, type NativeRoutines } from "./native/binding.ts";
export { Arena, compileKernels, instantiateKernels, memory } from "./wasm/heap.ts";
export { BINARY as DENSE_KERNELS } from "./wasm/dense_binary.ts";
export { BINARY as EIGEN_KERNELS } from "./wasm/eigen_binary.ts";
export { BINARY as EQUATION_KERNELS } from "./wasm/equations_binary.ts";
export { BINARY as RESERVOIR_KERNELS } from "./wasm/reservoir_binary.ts";
