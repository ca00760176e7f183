export type { DataFrame } from "./frame.ts";
export type { Metric } from "./record.ts";
export type { Split } from "./split.ts";
export { summarizeRuns, type SummaryOptions } from "./summary.ts";
export type { TestOutput } from "./record.ts";
