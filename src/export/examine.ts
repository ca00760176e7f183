/** Decides what to export, with or without a learner, and measures it. */
import {
  allReservoirs,
  assertPortable,
  type BoundModel,
  coreFor,
  coreFromParts,
  featureCountOf,
  fromParts,
  type Model,
  type ModelStructure,
  trainedModel,
} from "../models/mod.ts";
import { Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, randomStream, sum } from "../support/mod.ts";
import {
  checkRange,
  chooseSubsteps,
  harmOfF32,
  measure,
  measureBoth,
  mismatchOfF64,
  rowErrors,
} from "./accuracy.ts";
import type { ExportPrecision } from "./constants.ts";
import { emulate } from "./emulate.ts";
import { exportPlan } from "./kernel/plan.ts";
import { refuseUnknown } from "./known_parts.ts";
import { makeProbe, type Probe } from "./probe.ts";
import { forecasterConstants } from "./programs/constants.ts";
import { type ExportReport, type LearningExport, makeReport } from "./report.ts";
import type { SourceJob } from "./syntax.ts";

/** An export that is ready to be printed. */
export type Examined = Pick<SourceJob, "plan" | "kernel" | "program"> & { report: ExportReport };

/** Where learning was asked for, f32 is chosen only if it follows the library this closely. */
const ACCURATE_LEARNING = 1e-3;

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
  const probe = makeProbe(model, bound, data);
  const { solver, substeps: own } = parts.options;
  const substeps = solver === "rk4" ? own as number : solver ? chooseSubsteps(bound, probe) : null;
  const trials = measureBoth(exportPlan(bound, substeps), wanted, (each) => measure(each, probe));
  const harm = harmOfF32(parts, probe, trials);
  let precision: ExportPrecision = wanted !== "auto" ? wanted : harm ? "f64" : "f32";
  const tryLearner = (): LearningExport | string => {
    try {
      return obstacleToLearning(bound, learn) ?? withLearner(model, probe, precision);
    } catch (error) {
      if (!(error instanceof CisternError)) throw error;
      return `a trial failed: ${error.message}`;
    }
  };
  let learning = tryLearner();
  const isClose = typeof learning !== "string" && learning.error <= ACCURATE_LEARNING;
  if (learn && !isClose && wanted === "auto" && precision === "f32") {
    precision = "f64";
    learning = tryLearner();
  }
  if (learn && typeof learning === "string") {
    throw new CisternError(`This model cannot be exported to go on learning: ${learning}.`);
  }
  const { plan, kernel } = typeof learning === "string" ? trials[precision] : learning;
  const findings = { parts, model: bound, probe, substeps, trials, precision, learning, kernel };
  const warning = mismatchOfF64(parts, trials.f64) ?? (precision === "f32" ? harm : null);
  const report = { ...makeReport(findings), warnings: warning ? [warning] : [] };
  return { plan, kernel, report, program: forecasterConstants(findings, report) };
}

/** Unless it is asked for, a learner that holds more numbers than this is left out. */
const MAX_UNASKED = 300_000;
/** The rows that are measured, times the numbers that each of them changes. */
const MAX_WORK = 2e7;
const MIN_ROWS = 30;
/** The drift over those rows, and the noise on each, in spreads. */
const [DRIFT, NOISE] = [0.5, 0.02];
const FORGETTING = 0.999;

function learnerSize({ members, reservoirs, horizon = 1 }: ModelStructure): number {
  const sizes = members?.map(({ structure }) => learnerSize(structure)) ??
    reservoirs.map((each) => {
      const features = featureCountOf(each);
      return features * (features / 2 + horizon * (each.outputs.length + 1));
    });
  return sum(sizes);
}

const longestHorizon = ({ members, horizon = 1 }: ModelStructure): number =>
  Math.max(horizon, ...members?.map(({ structure }) => longestHorizon(structure)) ?? []);

/** Why the export has no learner, or null if it is to have one. */
function obstacleToLearning({ structure }: BoundModel, asked?: boolean): string | null {
  if (!structure.feedback) return "it predicts targets, which a device is not given";
  if (structure.dt !== null) return "it runs in continuous time";
  if (!allReservoirs(structure).some((each) => featureCountOf(each))) return "it has no readout";
  if (asked === false) return "it was exported without learning";
  const isLarge = !asked && learnerSize(structure) > MAX_UNASKED;
  return isLarge ? "it is large, so it learns only if it is exported with --learn" : null;
}

/** A model learns nothing from its own forecast, so those rows are made to drift. */
function driftingRows(structure: ModelStructure, { inputs, isGiven, units }: Probe): Series {
  const affordable = Math.floor(MAX_WORK / learnerSize(structure));
  const rows = inputs.slice(0, Math.max(affordable, longestHorizon(structure) + MIN_ROWS));
  if (isGiven) return rows;
  const [random, data] = [randomStream(0, "export drift"), rows.data.slice()];
  for (let row = 0; row < rows.steps; row++) {
    structure.feedback!.forEach((column, at) =>
      data[row * rows.dims + column] += units[at] *
        (DRIFT * row / rows.steps + NOISE * random.next())
    );
  }
  return new Series(data, rows.columns);
}

/** Throws a `CisternError` if the library cannot learn the rows, or `precision` hold the factor. */
function withLearner(model: Model, probe: Probe, precision: ExportPrecision): LearningExport {
  const copy = fromParts(model.toParts({ learning: true }));
  // This brings the recent rows in line with the state.
  copy.learn(probe.inputs.slice(0, 0));
  const bound = trainedModel(coreFromParts(copy.toParts({ learning: true })), "export");
  const emulator = emulate(exportPlan(bound, null, true), precision);
  checkRange(emulator.kernel, precision);
  const { module, drive } = emulator;
  const [rows, learner] = [driftingRows(bound.structure, probe), module.createLearner()];
  const expected = copy.learn(rows, { forgetting: FORGETTING });
  const found = drive(
    (row, output) => module.learn(learner, FORGETTING, row, output),
    rows.steps,
    rows.data,
  );
  const error = Math.max(...rowErrors(found, expected, probe.units));
  return { ...emulator, error, rows: rows.steps };
}
