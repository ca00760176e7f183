/** Specs, runners and the queue. */
export * from "./public.ts";
export { mergeFolders } from "./outputs.ts";
export { dataOf, findRun, replay } from "./replay.ts";
export { readSpec } from "./spec_file.ts";
export { checkSpec } from "./spec_schema.ts";
export { type Prepared, prepareSweep, runSweep } from "./sweep.ts";
export { specJsonSchema } from "./json_schema.ts";
export { loadQueueServer } from "./queue/load.ts";
