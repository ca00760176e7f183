export { type Autoregression, fitAutoregression } from "./methods/autoregression.ts";
export type { Baseline, ModelMembers } from "./methods/method.ts";
export {
  persistence,
  persistenceForecast,
  type SeasonalNaive,
  seasonalNaive,
} from "./methods/naive.ts";
export {
  fitNearestNeighbor,
  type NearestNeighbor,
  type NearestNeighborOptions,
} from "./methods/nearest_neighbor.ts";
export {
  type ExponentialSmoothing,
  fitExponentialSmoothing,
  fitTheta,
  type SmoothedColumn,
  type SmoothingParameters,
  type Theta,
} from "./methods/smoothing.ts";
export type { SmoothingOptions, ThetaOptions } from "../transforms/mod.ts";
export { findSeasons } from "./seasons.ts";
export type { PanelLike } from "./panel.ts";
export { forecastMany, type ForecastManyOptions } from "./forecast_many.ts";
export { type PanelFailure, PanelForecast, type SeriesSkill } from "./panel_forecast.ts";
export {
  type SharedForecastOptions,
  type SharedIntervalOptions,
  SharedModel,
} from "./methods/shared/model.ts";
export type { PanelSkill } from "./methods/shared/training.ts";
export type {
  CandidateLike,
  CustomCandidate,
  FitContext,
  ForecastCallOptions,
  ModelCandidate,
} from "./options.ts";
export { type AutoForecast, autoForecast } from "./auto_forecast.ts";
export { CANDIDATE_NAMES } from "./selection/candidate_names.ts";
export type { CandidateFailure, ColumnGroup } from "./selection/columns.ts";
export type { ChosenModel } from "./selection/ensemble.ts";
export type { Outlier } from "./selection/outliers.ts";
export type { AutoForecastOptions } from "./selection/problem.ts";
