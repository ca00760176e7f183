/** The contract of a forecaster, and the one way to backtest, compare and calibrate any. */
export * from "./public.ts";
export { spreadStarts } from "../models/mod.ts";
export { backtestAfter, forecastsAfter, forecastsFrom } from "./backtest.ts";
export { calibrationOf, errorQuantiles, signedQuantiles, USUAL_LEVELS } from "./calibrate.ts";
export * from "./origins.ts";
export { meanInterval, type Sample, testAgainstBest, type Verdict } from "./significance.ts";
