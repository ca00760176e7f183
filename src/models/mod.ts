/** The model classes and their one core. */
export * from "./public.ts";
export { heldOutScore, trainRidges } from "./batch.ts";
export { fromParts } from "./create.ts";
export { featureTable } from "./options/features.ts";
export { idleOptions } from "./options/idle.ts";
export { neighborhoodsOf } from "./options/neighborhoods.ts";
export { OPTION_SCHEMAS } from "./options/kinds.ts";
export { mergeOptions, resolveOptions, type Settings } from "./options/settings.ts";
export { type BoundModel, seriesOf, trainedModel } from "./structure/core.ts";
export { exogenousColumns, isNamed } from "./structure/create.ts";
export type { ModelParts, ModelStructure, Reservoir } from "./structure/parts.ts";
export { assertPortable, heldFunction } from "./structure/portable.ts";
export { checkBuiltInFeatures, listOf, prepareTrainingSet } from "./training/training_set.ts";
export { afterPendingCalls, coreFor, forecastingModel } from "./inside.ts";
export type { FreeRun } from "./running/free_run.ts";
export { runsFromStarts, spreadStarts } from "./running/many_starts.ts";
export { startingOn } from "./running/starts.ts";
