/** Scaling and the other reversible steps. */
export * from "./public.ts";
export {
  fitScaling,
  identityScaling,
  selectScaling,
  standardize,
  unstandardize,
} from "./scaling.ts";
export type { FittedChain } from "./chain.ts";
export { TransformChain } from "./chain.ts";
export { type Bounds, chainMemoryLength, type FittedSteps, holdTo } from "./chain.ts";
export { fitSteps } from "./fit_steps.ts";
export { kindOfStep, settingsOfStep, transformStepSchema, warmUpOf } from "./steps/catalog.ts";
export { steadiestLambda } from "./steps/power.ts";
export { SMOOTHING_PARAMETERS } from "./steps/smoothing.ts";
export type { StepSettings } from "./steps/step.ts";
export * from "./smoothing/seasonal_indices.ts";
export * from "./smoothing/smoothing_fit.ts";
export { indicesFrom, seasonallyAdjusted, shifted } from "./smoothing/seasonal_indices.ts";
export { advance, extrapolate, type SmoothingState } from "./smoothing/smoothing_filter.ts";
export {
  fitSmoothingValues,
  fitThetaValues,
  type SmoothingFit,
  type SmoothingOptions,
  type ThetaOptions,
} from "./smoothing/smoothing_fit.ts";
