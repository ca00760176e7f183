/**
 * Cistern: echo state networks for forecasting, from notebook to device.
 * @module
 */
export * from "./src/support/public.ts";
export * from "./src/backends/public.ts";
export * from "./src/linalg/public.ts";
export * from "./src/series/public.ts";
export * from "./src/io/public.ts";
export * from "./src/transforms/public.ts";
export * from "./src/networks/public.ts";
export * from "./src/systems/public.ts";
export * from "./src/equations/public.ts";
export * from "./src/measures/public.ts";
export * from "./src/models/public.ts";
export * from "./src/evaluation/public.ts";
export * from "./src/search/public.ts";
export * from "./src/forecasting/public.ts";
export * from "./src/dynamics/public.ts";
export * from "./src/snapshot/public.ts";
export * from "./src/export/public.ts";
export * from "./src/plots/public.ts";
export * from "./src/tracking/public.ts";
export * from "./src/sweeps/public.ts";
export { VERSION } from "./src/version.ts";
