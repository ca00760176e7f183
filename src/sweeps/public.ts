export type { OwnMetric, ScoreFunction, SweepMetric } from "./metric.ts";
export type { AdaptiveSearch, DataSelection, RandomSearch, SweepData, SweepSpec } from "./spec.ts";
export { sweep, type SweepOptions } from "./sweep.ts";
export type { ClassifierData, ClassifierSweepSpec, Labelled } from "./classifying/plan.ts";
export type { PointMeasureName } from "../measures/mod.ts";
