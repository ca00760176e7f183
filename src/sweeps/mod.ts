/** Specs, trials, runners and the queue, on the search loop. */
export * from "./public.ts";
export { replay, replayTrial } from "./replay.ts";
export { loadQueue } from "./runner.ts";
export { checkSpec } from "./spec.ts";
export { readSpec, specJsonSchema } from "./spec_file.ts";
export { openSweep } from "./sweep.ts";
