import type { ExportPrecision } from "../constants.ts";
import type { ExportPlan } from "../kernel/plan.ts";

/** What a model's file is printed from. */
export interface SourceJob {
  plan: ExportPlan;
  precision: ExportPrecision;
  /** The comment that the file starts with. */
  banner: string[];
  /** What the names in C start with, if not the usual ones. */
  prefix?: string;
}
