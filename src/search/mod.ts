/** Search spaces, samplers and `tune`. Users get `tune` from tracking/, which adds its `out`. */
export * from "./public.ts";
export { distributionSchema, roundedValueAt, samplePoints } from "./space.ts";
export { tune } from "./tune.ts";
export { importances } from "./importance.ts";
export { Sampler, type SearchPoint, type Tried } from "./sampler.ts";
export { byScore } from "./tune_result.ts";
export { timeScale } from "./tune_axes.ts";
