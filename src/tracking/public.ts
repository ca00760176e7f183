export type { DataFrame } from "./frame.ts";
export { optionImportance } from "./importance.ts";
export type { Directions } from "./logging/entry.ts";
export {
  Experiment,
  type ExperimentOptions,
  type LogOptions,
  openExperiment,
} from "./logging/experiment.ts";
export { tune, type TuneOptions } from "./logging/tune.ts";
export type { SummaryOptions } from "./ranking.ts";
export { readBaselines, readRuns } from "./read_runs.ts";
export type { Metric, TestOutput } from "./record.ts";
export type { Split } from "./split.ts";
export { summarizeRuns } from "./summary.ts";
export { type Replay, replayRun } from "./trials/replay.ts";
export { type Dashboard, type DashboardOptions, serveRuns } from "./dashboard/serve.ts";
