/** Search spaces, samplers and the one loop. Users get `tune` from sweeps/, which adds its `out`. */
export * from "./public.ts";
export { importances } from "./gaussian_process.ts";
export { type Evaluation, runSearch, type SearchState } from "./loop.ts";
export { BayesianSampler, listSampler, type SearchPoint } from "./samplers.ts";
export { checkSpace, distributionSchema, roundedValueAt, samplePoints } from "./space.ts";
export { byScore, tune } from "./tune.ts";
