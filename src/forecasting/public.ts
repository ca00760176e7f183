export * from "./baselines/public.ts";
export { validTimes } from "./valid_times.ts";
export type { Forecaster } from "./backtest.ts";
export type { ValidTimes, ValidTimesOptions } from "./valid_times.ts";
export { backtest, type BacktestOptions } from "./backtest.ts";
export { Backtest, type BacktestScores } from "./backtest_result.ts";
export { findSeasons } from "./seasons.ts";
export * from "./panels/public.ts";
