/**
 * Cistern: echo state networks for forecasting, from notebook to device.
 * @module
 */
export * from "./src/series/mod.ts";
export * from "./src/linalg/mod.ts";
export * from "./src/networks/mod.ts";
export * from "./src/models/mod.ts";
export * from "./src/systems/mod.ts";
export * from "./src/measures/mod.ts";
export * from "./src/snapshot/mod.ts";
export * from "./src/export/mod.ts";
export * from "./src/sweeps/mod.ts";
export * from "./src/plots/mod.ts";
export type { DisplayBundle } from "./src/support/display.ts";
export { CisternError, DivergenceError } from "./src/support/errors.ts";
export type { OnProgress, Progress } from "./src/support/progress.ts";
export { VERSION } from "./src/version.ts";
