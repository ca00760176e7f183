export type { PointMeasureName } from "../measures/mod.ts";
export type { ClassifierData, ClassifierSweepSpec, Labelled, TrialSweepSpec } from "./spec.ts";
export { Experiment, type ExperimentOptions, openExperiment } from "./experiment.ts";
export type { OwnMetric, ScoreFunction, SweepMetric } from "./forecast/metric.ts";
export { type Replay, replayRun, serveRuns, type TrialReplay } from "./replay.ts";
export type { AdaptiveSearch, DataSelection, RandomSearch, SweepData, SweepSpec } from "./spec.ts";
export { sweep, type SweepOptions } from "./sweep.ts";
export type { Trial, TrialContext, TrialOutput, TrialResult } from "./trial.ts";
export { tune, type TuneOptions } from "./tune.ts";
