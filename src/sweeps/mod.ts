/** Specs, runners and the queue. */
export * from "./public.ts";
export { recordedSteps } from "./search.ts";
export { readSpec } from "./spec_file.ts";
export { checkSpec } from "./spec_schema.ts";
export { type Prepared, prepareSweep, runsOf, runSweep } from "./sweep.ts";
export { specJsonSchema } from "./json_schema.ts";
export { loadQueueServer } from "./queue/load.ts";
export { isClassifierSpec, planClassifierSweep } from "./classifying/plan.ts";
export { sweepClassifier } from "./classifying/sweep.ts";
