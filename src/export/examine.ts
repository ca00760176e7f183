/** Decides what to export, and measures it. */
import { assertPortable, coreFor, type Model, trainedModel } from "../models/mod.ts";
import type { SeriesLike } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { chooseSubsteps } from "./accuracy.ts";
import type { Constant, ExportPrecision } from "./constants.ts";
import { type ExportPlan, planOf } from "./kernel/plan.ts";
import type { Kernel } from "./kernel/scope.ts";
import { refuseUnknown } from "./known_parts.ts";
import { type LearningExport, obstacleToLearning, withLearner } from "./learning.ts";
import { choosePrecision } from "./precision.ts";
import { type Probe, probeOf } from "./probe.ts";
import { forecasterConstants } from "./programs/forecaster.ts";
import { exportOf, type ExportReport, reportOf } from "./report.ts";

/** An export that is ready to be printed. */
export interface Examined {
  plan: ExportPlan;
  kernel: Kernel;
  report: ExportReport;
  /** The constants of the program around it. */
  program: Constant[];
}

/** Where learning was asked for, f32 is chosen only if it follows the library this closely. */
const ACCURATE_LEARNING = 1e-3;

/** The learner, or why there can be none. */
function tryLearner(
  model: Model,
  probe: Probe,
  precision: ExportPrecision,
): LearningExport | string {
  try {
    return withLearner(model, probe, precision);
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    return `a trial failed: ${error.message}`;
  }
}

export function examine(
  model: Model,
  wanted: ExportPrecision | "auto",
  { data, learn }: { data?: SeriesLike; learn?: boolean },
): Examined {
  const parts = model.toParts({ learning: false });
  assertPortable(parts, "export");
  if (!model.trained) throw new CisternError("Cannot export this model: it has not been trained.");
  const bound = trainedModel(coreFor(model, "export"), "export");
  refuseUnknown(bound);
  const probe = probeOf(model, bound, data);
  const { solver, substeps: own } = parts.options;
  const substeps = solver === "rk4" ? own as number : solver ? chooseSubsteps(bound, probe) : null;
  const plan = planOf(bound, substeps);
  let choice = choosePrecision(parts, plan, probe, wanted);
  const learnerIn = (precision: ExportPrecision): LearningExport | string =>
    obstacleToLearning(bound, learn) ?? tryLearner(model, probe, precision);
  let learning = learnerIn(choice.precision);
  const isClose = typeof learning !== "string" && learning.error <= ACCURATE_LEARNING;
  if (learn && !isClose && wanted === "auto" && choice.precision === "f32") {
    choice = choosePrecision(parts, plan, probe, "f64");
    learning = learnerIn("f64");
  }
  if (learn && typeof learning === "string") {
    throw new CisternError(`This model cannot be exported to go on learning: ${learning}.`);
  }
  const findings = { parts, plan, probe, substeps, learning, lastRow: model.lastInput!, ...choice };
  const [exported, report] = [exportOf(findings), reportOf(findings)];
  return { ...exported, report, program: forecasterConstants(findings, exported.kernel, report) };
}
