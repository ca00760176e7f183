/** The methods that are no reservoirs, and the two automatic calls. */
export * from "./public.ts";
export { BASELINES } from "./methods/baselines.ts";
export type { NeighborParts } from "./methods/nearest_neighbor.ts";
export { METHODS } from "./stored_methods.ts";
export { intervalNames, longLayout, skillTable } from "./panel_forecast.ts";
export { RESERVOIR_INPUTS } from "./methods/shared/features.ts";
export type { StoredShared } from "./methods/shared/model.ts";
export { describeOutlier } from "./selection/summary.ts";
export { forecastAutomatically } from "./auto_forecast.ts";
export { defaultSteps } from "./options.ts";
export { rowsAfter } from "./panel.ts";
export { FILTER_LIMITS } from "./methods/state_space/kalman.ts";
export {
  filteredRows,
  fitStateSpace,
  type StateSpaceFit,
  type StateSpaceParts,
} from "./methods/state_space/model.ts";
export { featureCount, monomials, stages } from "./methods/state_space/transition.ts";
