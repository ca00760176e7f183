export { type Replay, replayRun } from "./replay.ts";
export type { DataSelection, RandomSearch, SweepData, SweepSpec } from "./spec.ts";
export { readRuns, sweep, type SweepOptions } from "./sweep.ts";
