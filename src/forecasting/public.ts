export * from "./baselines/public.ts";
export { validTimes } from "./valid_times.ts";
export type { Forecaster, ValidTimes, ValidTimesOptions } from "./valid_times.ts";
