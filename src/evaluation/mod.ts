/** The contract of a forecaster, and the one way to backtest, compare and calibrate any. */
export * from "./public.ts";
export { spreadStarts } from "../models/mod.ts";
export { backtestAfter, forecastsAfter, forecastsFrom } from "./backtest.ts";
export { USUAL_LEVELS, withIntervals } from "./calibrate.ts";
export { signedQuantiles } from "./error_quantiles.ts";
export * from "./origins.ts";
export { meanInterval, type Sample, testAgainstBest, type Verdict } from "./significance.ts";
