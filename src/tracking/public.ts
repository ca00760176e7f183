export type { DataFrame } from "./columns.ts";
export { type CompareOptions, compareRuns, Comparison, type ComparisonRow } from "./comparison.ts";
export type { Dashboard, DashboardOptions } from "./dashboard/server.ts";
export { optionImportance } from "./importance.ts";
export type { Directions } from "./logging/entry.ts";
export type { AnnotateOptions, LogOptions } from "./logging/log.ts";
export type { SummaryOptions } from "./ranking.ts";
export type { Metric, Split, TestOutput } from "./record.ts";
export { readBaselines, readRuns, summarizeRuns } from "./summary.ts";
