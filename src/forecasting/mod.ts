/** Backtests and baselines. */
export * from "./public.ts";
