/** The baselines, and their inner functions on one column, which check nothing. */
export * from "./public.ts";
export {
  indicesFrom,
  isSeasonal,
  seasonalIndices,
  seasonallyAdjusted,
  seasonalPattern,
} from "./seasonal_indices.ts";
export type { SeasonalKind, SeasonalPattern } from "./seasonal_indices.ts";
export { fitSmoothingValues, fitThetaValues, forecastValues } from "./smoothing_fit.ts";
export type { ChosenSmoothing, SmoothingFit } from "./smoothing_fit.ts";
