/** Scaling and the other reversible steps, with the smoothing and the seasons that they rest on. */
export * from "./public.ts";
export {
  type Bounds,
  chainMemoryLength,
  fitSteps,
  type FittedChain,
  type FittedSteps,
  holdTo,
  TransformChain,
} from "./chain.ts";
export {
  fitScaling,
  identityScaling,
  selectScaling,
  standardize,
  unstandardize,
} from "./scaling.ts";
export {
  type Cycle,
  fitCycle,
  indicesFrom,
  MIN_CYCLES,
  placeInCycle,
  seasonalIndices,
  seasonallyAdjusted,
  shifted,
} from "./seasonal_indices.ts";
export { advance, extrapolate, type SmoothingState } from "./smoothing.ts";
export {
  type ChosenSmoothing,
  fitSmoothingValues,
  fitThetaValues,
  forecastValues,
  type SmoothingFit,
  type SmoothingOptions,
  type ThetaOptions,
} from "./smoothing_fit.ts";
export { kindOfStep, settingsOfStep, transformStepSchema, warmUpOf } from "./steps/catalog.ts";
export { steadiestLambda } from "./steps/power.ts";
export { inputEffect } from "./steps/regression.ts";
export { SMOOTHING_PARAMETERS } from "./steps/smoothing.ts";
export type { StepSettings } from "./steps/step.ts";
