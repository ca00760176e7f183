/**
 * `model.learn`: recursive least squares on each readout.
 *
 * A device that does the same needs `structure.learning` from `model.toParts({ learning: true })`
 * (memory.ts), a writable W_out, and two vectors x and k as long as φ. For one pair of features φ and
 * standardised targets y, with forgetting g, and D on the diagonal of the packed triangle U:
 *
 *     e = y − W·φ;  x = φ;  w = 1
 *     for i ascending:
 *       kept = max(g·D[i], min(D[i], floor));  D[i] = kept + w·x[i]²
 *       c = kept / D[i];  k[i] = w·x[i] / D[i];  w = w·c
 *       for j > i:  (x[j], U[i][j]) = (x[j] − x[i]·U[i][j], c·U[i][j] + k[i]·x[j])
 *     for i descending:  k[i] −= Σ U[i][j]·k[j] over j > i
 *     W += e·kᵀ
 *
 * When a row arrives, the φ of `horizon` rows earlier is paired with the rows since then, each as it
 * left the transform and the scaling, less that earlier row with `increments`. Only then is the new
 * row's output read. With targets, a row's output is read first, and then its own φ is paired with
 * its target. Reservoirs that share a readout add their pairs in turn, with g = 1 after the first.
 * With `feedback`, the next row reads the output of the readout as just updated, which is FORCE.
 * Each model of a combination learns by itself. The scaling and the transform's parameters stay.
 */
import { finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, counted, show } from "../../support/mod.ts";
import { type Scaling, selectScaling, TransformChain } from "../../transforms/mod.ts";
import type { LearnOptions } from "../calls.ts";
import { allocateTable } from "../options/limits.ts";
import { longestSeason } from "../options/row_options.ts";
import { hasOwnRidges, type Settings } from "../options/settings.ts";
import { finiteState } from "../running/driving.ts";
import { ErrorTracker, withRecentErrors } from "../running/recent_errors.ts";
import { placedOn, readyFor } from "../running/starts.ts";
import { calendarThrough, dated, rowsAfter } from "../running/timeline.ts";
import {
  boundModel,
  type Core,
  refuseCombination,
  seriesOf,
  targetRows,
  trainedModel,
} from "../structure/core.ts";
import { columnScaling, createStructure, DIVERGENCE_FACTOR } from "../structure/create.ts";
import { featureCountOf, type ModelStructure } from "../structure/parts.ts";
import { restingState } from "../structure/state.ts";
import { sampleFrom } from "../training/prepare.ts";
import { LearningSession } from "./learner.ts";
import { canLearn } from "./memory.ts";

function checkForgetting(forgetting: unknown = 1): number {
  if (typeof forgetting === "number" && forgetting > 0 && forgetting <= 1) return forgetting;
  throw new CisternError(
    `forgetting must be above 0 and at most 1, got ${show(forgetting)}. It is the weight that ` +
      "earlier rows keep at each step: 0.999 remembers about 1,000 rows, and 1 all of them.",
  );
}

/** The targets of `rows`, checked against what the model was trained to give. */
function targetsFor(
  structure: ModelStructure,
  rows: Series,
  source: SeriesLike | undefined,
): Series | null {
  const { feedback, outputColumns, horizon, increments, transform } = structure;
  if (source === undefined) {
    if (feedback) return null;
    throw new CisternError(
      `This model gives ${show(outputColumns)}, which do not continue its inputs, so learn needs ` +
        "targets",
    );
  }
  if (feedback && (horizon || increments || transform)) {
    const option = horizon ? "horizon" : increments ? "increments" : "transform";
    throw new CisternError(
      `This model was trained on the rows that follow, with ${option}, so learn takes no targets`,
    );
  }
  return targetRows(structure, rows, source);
}

/** `core` after it has learnt from `x`, and each row's output. `core` itself is not changed. */
export function learnRows(
  core: Core,
  x: SeriesLike,
  options: LearnOptions,
  warn: (message: string) => void,
): { core: Core; outputs: Series } {
  const forgetting = checkForgetting(options.forgetting);
  if (options.targets !== undefined) refuseCombination(core, "learn with targets");
  core = readyFor(core, x);
  if (hasOwnRidges(core.settings)) {
    throw new CisternError(
      "learn updates all outputs through one factor, which holds one λ, so it cannot go with " +
        "ridgePerOutput. Leave that out, or train again.",
    );
  }
  if (!core.training) core = { ...core, ...firstStructure(core, x, options, warn) };
  const series = seriesOf(x, core.structure!.inputColumns);
  const model = placedOn(boundModel(core, "learn"), series);
  const { structure, state } = model;
  const targets = targetsFor(structure, series, options.targets);
  const rows = rowsAfter(model, series, options);
  const values = allocateTable("An output", rows.count, structure.outputColumns.length);

  using session = LearningSession.open(core, warn);
  session.resume({ ...core, state });
  const { runner, learners } = session;
  const call = { forgetting, syncSteps: options.syncSteps, targets };
  for (const learner of learners) learner.begin(call);
  const tracker = ErrorTracker.open(model, rows);
  for (let row = 0, at = 0; row < rows.count; row++) {
    tracker?.beforeRow(row, runner);
    runner.feed(rows, row);
    for (const learner of learners) learner.beforeOutput();
    const output = runner.readOut();
    for (let column = 0; column < output.length; column++) values[at++] = output[column];
    for (const learner of learners) learner.afterOutput(row);
    tracker?.afterRow(row, runner);
  }
  const calendar = calendarThrough(state.calendar, series);
  const after = withRecentErrors(dated(finiteState(runner), calendar), tracker?.errors);
  const outputs = finiteSeries(new Series(values, structure.outputColumns), "The output");
  return { core: session.conclude({ ...core, state: after }), outputs };
}

/** Fewer rows than this say little of a column's spread. */
const ENOUGH_ROWS = 20;

/** From few rows the magnitude is taken as the spread, as too large a scale harms less. */
function firstScaling(rows: Series, { standardize, sharedReadout }: Settings): Scaling {
  const pooled = sharedReadout ? [...rows.columns.keys()] : [];
  const { mean, scale } = columnScaling([rows], standardize, pooled);
  if (rows.steps >= ENOUGH_ROWS) return { mean, scale };
  return { mean, scale: scale.map((spread, at) => Math.max(spread, Math.abs(mean[at]))) };
}

/** Whether the rows that a model has seen gave it its scaling, as `synchronize` does not. */
function isScaled({ inputScaling: { mean, scale } }: ModelStructure): boolean {
  return mean.some((centre, at) => centre !== 0 || scale[at] !== 1);
}

/**
 * A structure with readouts of zero, and its state. A model that has its scaling keeps that and its
 * state. Any other takes the scaling from `x`, and starts from rest.
 */
function firstStructure(
  core: Core,
  x: SeriesLike,
  options: LearnOptions,
  warn: (message: string) => void,
): Pick<Core, "structure" | "state"> {
  const { settings, structure: previous } = core;
  if (settings.models) trainedModel(core, "learn on a combination");
  const kept = previous && (!settings.standardize || isScaled(previous)) ? previous : null;
  const rows = kept ? seriesOf(x, kept.inputColumns) : finiteSeries(x, "x");
  if (rows.steps === 0) throw new CisternError("x must have at least 1 row, got 0");
  const sample = sampleFrom(settings, [rows], { ...options, ...kept?.dt && { dt: kept.dt } });
  const fitScale = rows.steps >= Math.max(ENOUGH_ROWS, longestSeason(settings) ?? 0);
  const aims = { fitScale, solvesRidge: true, dt: kept?.dt ?? sample.dt };
  const structure = createStructure(settings, { ...sample, ...aims }, previous);
  if (!canLearn(structure)) {
    throw new CisternError("This model has no features, so learn has nothing to fit. Use train().");
  }
  if (kept) {
    const { inputScaling, transform, origin, limit } = kept;
    Object.assign(
      structure,
      { inputScaling, limit },
      origin && { origin },
      transform && { transform },
    );
  } else if (!fitScale) {
    const entered = new Series(new TransformChain(structure).enterAll(rows.data), rows.dims);
    structure.inputScaling = firstScaling(entered, settings);
    structure.limit = DIVERGENCE_FACTOR;
  }
  structure.outputScaling = structure.feedback
    ? selectScaling(structure.inputScaling, structure.feedback)
    : kept && settings.feedback
    ? kept.outputScaling
    : firstScaling(sample.targets![0], settings);
  if (
    settings.standardize && rows.steps < ENOUGH_ROWS &&
    !(kept && (structure.feedback || settings.feedback))
  ) {
    warn(
      `learn fixes an untrained model's scaling at its first call, which had only ${
        counted(rows.steps, "row")
      }. Start with a longer stretch, or scale the data yourself and set standardize: false.`,
    );
  }
  for (const reservoir of structure.reservoirs) {
    const rows = (structure.horizon ?? 1) * reservoir.outputs.length;
    reservoir.readout = new Float64Array(rows * featureCountOf(reservoir));
  }
  return { structure, state: kept ? core.state : restingState(structure) };
}
