export { fitAutoregression, persistenceForecast } from "./baselines/autoregression.ts";
export type { Autoregression } from "./baselines/autoregression.ts";
export { validTimes } from "./valid_times.ts";
export type { Forecaster, ValidTimes, ValidTimesOptions } from "./valid_times.ts";
