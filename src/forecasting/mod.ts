/** Backtests and baselines. */
export * from "./public.ts";
export { designOf, featureCount, linearCount, RESERVOIR_INPUTS } from "./panels/features.ts";
export { intervalNames, type LongLayout, longLayout } from "./panels/long_table.ts";
export { MEMBERS } from "./panels/members.ts";
export { skillTable } from "./panels/panel_forecast.ts";
