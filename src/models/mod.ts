/** The model classes and their one core. */
export * from "./public.ts";
export { heldOutScore, trainRidges } from "./batch.ts";
export {
  coreFromParts,
  forecasterModel,
  fromParts,
  withCalibration,
  withModelColumns,
} from "./create.ts";
export { featureTable, featureWidth, monomialCount } from "./options/features.ts";
export type { FeatureTable, Products } from "./options/features.ts";
export { hasEquations, idleOptions, resolveOptions, whyIdle } from "./options/resolve.ts";
export { neighborhoodsOf } from "./options/neighborhoods.ts";
export { MODEL_KINDS, OPTIONS, optionSchema } from "./options/kinds.ts";
export {
  layerSettings,
  mergeOptions,
  type OwnSettings,
  reservoirSettings,
  RIVALS,
  type Settings,
} from "./options/settings.ts";
export {
  type BoundModel,
  gappedRows,
  inColumnOrder,
  inputRows,
  memberModels,
  noRowsRead,
  seriesOf,
  takesGaps,
  trainedModel,
  untrainedCore,
} from "./structure/core.ts";
export {
  checkBuiltInFeatures,
  DIVERGENCE_FACTOR,
  exogenousColumns,
  isNamed,
} from "./structure/create.ts";
export * from "./structure/parts.ts";
export { assertPortable, heldForecasters, heldFunction } from "./options/extensions.ts";
export { gappedList, listOf, prepareTrainingSet, warmUpRows } from "./training/prepare.ts";
export { afterPendingCalls, coreFor, forecastingModel, internals } from "./model_view.ts";
export type { FreeRun } from "./running/free_run.ts";
export { runsFromStarts, spreadStarts } from "./running/many_starts.ts";
export { placedOn, startingOn } from "./running/starts.ts";
export {
  boundsOf,
  rowFeatures,
  seasonPeriods,
  transformSteps,
  USUAL_HARMONICS,
} from "./options/row_options.ts";
export { originOf, positionOf } from "./structure/row_stages.ts";
export { ERROR_FLOOR, heldOutRows } from "./training/held_out.ts";
export type { Learning } from "./learning/memory.ts";
export { historyDepth, type RecentErrors, seasonPosition } from "./structure/state.ts";
export * from "./running/recent_errors.ts";
export * from "./running/intervals.ts";
export type { ClassifierFit, ClassifierParts } from "./classifying/fit.ts";
export { type LaneTask, layerProgram, loadAlone, runInLanes } from "./engine/lane_pool.ts";
export type { ReservoirProgram, SteppedReservoir } from "./engine/loaded_reservoir.ts";
export { checkLayer } from "./structure/check.ts";
export { drawReservoir } from "./structure/draw.ts";
export { type Compression, type SaveOptions, setSnapshotWriter, snapshots } from "./saving.ts";
export { type HeldForecaster, isHeldForecaster } from "./options/held_forecaster.ts";
export { combineModels } from "./combine.ts";
export { rowsRead } from "./running/forecaster_runner.ts";
export { MIN_RISE, STATISTICS } from "./classifying/pooling.ts";
export { labelsOf, recallByClass, sequencesOf } from "./classifying/labels.ts";
export { CLASSIFIER_SCHEMA } from "./classifying/options.ts";
export { checkFeatures, checkTable } from "./options/limits.ts";
export { stepKernels } from "./engine/kernels.ts";
export {
  distributionSchema,
  isTanhActivation,
  layerEquations,
  parameterSchema,
} from "./options/equations.ts";
export { hasNoInput, rowsForTargets } from "./running/no_input.ts";
export { CONDITIONAL_RULES, conditionalGrowth } from "./conditional_lyapunov.ts";
export type { Rows } from "./engine/runner.ts";
export { withFixedSteps } from "./probe.ts";
export { singleModels } from "./running/combining.ts";
export { timelineAfter } from "./running/timeline.ts";
export { oneStepForecasts, withRunner } from "./running/driving.ts";
