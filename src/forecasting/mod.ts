/** Backtests and baselines. */
export * from "./public.ts";
export { designOf, featureCount, linearCount, RESERVOIR_INPUTS } from "./panels/features.ts";
export { intervalNames, type LongLayout, longLayout } from "./panels/long_table.ts";
export { MEMBERS } from "./panels/members.ts";
export { skillTable } from "./panels/panel_forecast.ts";
export { describeOutlier } from "./auto/account.ts";
export { forecastAutomatically } from "./auto/auto_forecast.ts";
export { defaultSteps } from "./auto/options.ts";
export { rowsAfter, rowsAtNextTimes } from "./panels/entries.ts";
