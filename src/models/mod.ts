/** The model classes and their one core. */
export * from "./public.ts";
export { heldOutScore, trainRidges } from "./batch.ts";
export { fromParts } from "./create.ts";
export { featureTable } from "./options/features.ts";
export { idleOptions } from "./options/idle.ts";
export { neighborhoodsOf } from "./options/neighborhoods.ts";
export { OPTION_SCHEMAS, OPTIONS } from "./options/kinds.ts";
export { mergeOptions, RIVALS, type Settings } from "./options/settings.ts";
export { resolveOptions } from "./options/resolve.ts";
export {
  type BoundModel,
  memberModels,
  seriesOf,
  trainedModel,
  untrainedCore,
} from "./structure/core.ts";
export { checkBuiltInFeatures, exogenousColumns, isNamed } from "./structure/create.ts";
export type { ModelParts, ModelStructure, Reservoir } from "./structure/parts.ts";
export { assertPortable, heldFunction } from "./structure/portable.ts";
export { listOf } from "./training/sequences.ts";
export { prepareTrainingSet } from "./training/prepare.ts";
export { afterPendingCalls, coreFor, forecastingModel } from "./inside.ts";
export type { FreeRun } from "./running/free_run.ts";
export { runsFromStarts, spreadStarts } from "./running/many_starts.ts";
export { startingOn } from "./running/starts.ts";
export { boundsOf, rowFeatures, transformSteps } from "./options/row_settings.ts";
export type { Layer } from "./structure/parts.ts";
export { originOf, positionOf } from "./structure/origin.ts";
export { ERROR_FLOOR, heldOutRows } from "./training/held_out.ts";
export type { Learning } from "./learning/memory.ts";
export {
  allReservoirs,
  layersOf,
  type Member,
  shapeOf,
  type TrainingReport,
} from "./structure/parts.ts";
export { historyDepth } from "./structure/state.ts";
export { DIVERGENCE_FACTOR } from "./structure/create.ts";
export { quantileAt } from "./running/intervals.ts";
export { insideOf } from "./inside.ts";
export type { ClassifierParts } from "./classifying/parts.ts";
export { type LaneTask, layerProgram, loadAlone, runInLanes } from "./engine/lane_pool.ts";
export type { ReservoirProgram, SteppedReservoir } from "./engine/loaded_reservoir.ts";
export { CALIBRATED_SHARES, type Calibration, checkLevels } from "./running/intervals.ts";
export { checkLayer } from "./structure/check.ts";
export { drawReservoir } from "./structure/draw.ts";
export { snapshots } from "./model.ts";
export type { SaveOptions } from "./model.ts";
export { featureCountOf } from "./structure/parts.ts";
export { coreFromParts } from "./create.ts";
export { LEAST_RISE, STATISTICS } from "./classifying/pooling.ts";
export { warmUpRows } from "./training/prepare.ts";
export { withCalibration } from "./create.ts";
export { featureWidth } from "./options/features.ts";
export { intervalsAround } from "./running/intervals.ts";
export { labelsOf, sequencesOf } from "./classifying/labels.ts";
export { CLASSIFIER_SCHEMA } from "./classifying/options.ts";
export { checkFeatures, checkTable } from "./options/limits.ts";
export { stepKernels } from "./engine/kernels.ts";
