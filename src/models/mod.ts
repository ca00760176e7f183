/** The model classes and their one core. */
export * from "./public.ts";
export { forecastSiblings, heldOutScore, trainRidges } from "./batch.ts";
export { fromParts } from "./kinds.ts";
export { featureTable } from "./options/features.ts";
export { idleOptions } from "./options/idle.ts";
export { neighborhoodsOf } from "./options/neighborhoods.ts";
export { OPTION_SCHEMAS } from "./options/schemas.ts";
export { mergeOptions, resolveOptions, type Settings } from "./options/settings.ts";
export { seriesOf } from "./structure/core.ts";
export { exogenousColumns, isNamed } from "./structure/create.ts";
export type { Body, ModelParts, Reservoir } from "./structure/parts.ts";
export { assertPortable, heldFunction } from "./structure/portable.ts";
export { listOf, prepareTrainingSet } from "./training/training_set.ts";
