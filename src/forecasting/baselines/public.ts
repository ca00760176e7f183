export { type Autoregression, fitAutoregression } from "./autoregression.ts";
export type { Baseline } from "./baseline.ts";
export { persistence, persistenceForecast, type SeasonalNaive, seasonalNaive } from "./naive.ts";
export { fitNearestNeighbor } from "./nearest_neighbor.ts";
export type { NearestNeighbor, NearestNeighborOptions } from "./nearest_neighbor.ts";
export { fitExponentialSmoothing, fitTheta } from "./smoothing.ts";
export type {
  ExponentialSmoothing,
  SmoothedColumn,
  SmoothingParameters,
  Theta,
} from "./smoothing.ts";
export type { SmoothingOptions, ThetaOptions } from "../../transforms/mod.ts";
