/** The methods that are no reservoirs, and the two automatic calls. */
export * from "./public.ts";
export { backtestBaselines, BASELINES } from "./methods/baselines.ts";
export { METHODS } from "./stored_methods.ts";
export { intervalNames, type LongLayout, longLayout } from "./panels/long_table.ts";
export { RESERVOIR_INPUTS } from "./panels/features.ts";
export type { StoredShared } from "./panels/shared_model.ts";
export { skillTable } from "./panels/panel_forecast.ts";
export { describeOutlier } from "./auto/account.ts";
export { forecastAutomatically } from "./auto/auto_forecast.ts";
export { defaultSteps } from "./auto/options.ts";
export { rowsAfter, rowsAtNextTimes } from "./panels/entries.ts";
