/** Decides whether an export can go on learning, and measures how closely it follows `learn`. */
import {
  allReservoirs,
  type BoundModel,
  coreFromParts,
  featureCountOf,
  fromParts,
  type Model,
  type ModelStructure,
  trainedModel,
} from "../models/mod.ts";
import { Series } from "../series/mod.ts";
import { randomStream } from "../support/mod.ts";
import { rowErrors } from "./accuracy.ts";
import type { ExportPrecision } from "./constants.ts";
import { emulate, type Emulator } from "./emulate.ts";
import { type ExportPlan, planOf } from "./kernel/plan.ts";
import { checkRange } from "./precision.ts";
import type { Probe } from "./probe.ts";

/** Unless it is asked for, a learner that holds more numbers than this is left out. */
const MOST_UNASKED = 300_000;
/** The rows that are measured, times the numbers that each of them changes. */
const MOST_WORK = 2e7;
const LEAST_ROWS = 30;
/** The drift over those rows, and the noise on each, in spreads. */
const [DRIFT, NOISE] = [0.5, 0.02];
const FORGETTING = 0.999;

/** An export with a learner. */
export interface LearningExport {
  plan: ExportPlan;
  emulator: Emulator;
  error: number;
  rows: number;
}

function learnerSize({ members, reservoirs, horizon = 1 }: ModelStructure): number {
  const sizes = members?.map(({ structure }) => learnerSize(structure)) ??
    reservoirs.map((each) => {
      const features = featureCountOf(each);
      return features * (features / 2 + horizon * (each.outputs.length + 1));
    });
  return sizes.reduce((sum, size) => sum + size, 0);
}

const longestHorizon = ({ members, horizon = 1 }: ModelStructure): number =>
  Math.max(horizon, ...members?.map(({ structure }) => longestHorizon(structure)) ?? []);

/** Why the export has no learner, or null if it is to have one. */
export function obstacleToLearning({ structure }: BoundModel, asked?: boolean): string | null {
  if (!structure.feedback) return "it predicts targets, which a device is not given";
  if (structure.dt !== null) return "it runs in continuous time";
  if (!allReservoirs(structure).some((each) => featureCountOf(each))) return "it has no readout";
  if (asked === false) return "it was exported without learning";
  const isLarge = !asked && learnerSize(structure) > MOST_UNASKED;
  return isLarge ? "it is large, so it learns only if it is exported with --learn" : null;
}

/** A model learns nothing from its own forecast, so those rows are made to drift. */
function lessonRows(structure: ModelStructure, { inputs, isGiven, units }: Probe): Series {
  const affordable = Math.floor(MOST_WORK / learnerSize(structure));
  const rows = inputs.slice(0, Math.max(affordable, longestHorizon(structure) + LEAST_ROWS));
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
export function withLearner(
  model: Model,
  probe: Probe,
  precision: ExportPrecision,
): LearningExport {
  const copy = fromParts(model.toParts({ learning: true }));
  // This brings the recent rows in line with the state.
  copy.learn(probe.inputs.slice(0, 0));
  const bound = trainedModel(coreFromParts(copy.toParts({ learning: true })), "export");
  const plan = planOf(bound, null, true);
  const emulator = emulate(plan, precision);
  checkRange(emulator.kernel, precision);
  const { module, drive } = emulator;
  const [rows, learner] = [lessonRows(bound.structure, probe), module.createLearner()];
  const expected = copy.learn(rows, { forgetting: FORGETTING });
  const found = drive(
    (row, output) => module.learn(learner, FORGETTING, row, output),
    rows.steps,
    rows.data,
  );
  const error = Math.max(...rowErrors(found, expected, probe.units));
  return { plan, emulator, error, rows: rows.steps };
}
