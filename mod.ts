/**
 * Cistern: echo state networks for forecasting, from notebook to device.
 * @module
 */
export * from "./src/support/public.ts";
export * from "./src/backends/public.ts";
export * from "./src/linalg/public.ts";
export * from "./src/series/public.ts";
export * from "./src/transforms/public.ts";
export * from "./src/networks/public.ts";
export * from "./src/systems/public.ts";
export * from "./src/equations/public.ts";
export * from "./src/measures/public.ts";
export * from "./src/models/public.ts";
// The rest loads on first use, and takes its types and its documentation from the real thing.
// @ts-types="./src/rest.ts"
export * from "./src/rest_on_use.ts";
export { VERSION } from "./src/version.ts";
