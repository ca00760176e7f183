/** Scores readouts on the last training rows, which they have not been fitted to. */
import { Arena } from "../../backends/mod.ts";
import { columnMoments, Series } from "../../series/mod.ts";
import { concatenate, sum } from "../../support/mod.ts";
import { loadRunner, readoutWiring } from "../engine/load.ts";
import type { Runner } from "../engine/runner.ts";
import type { ModelState } from "../structure/state.ts";
import type { TrainingJob } from "./fitting.ts";
import {
  type Cursor,
  fittedRows,
  lookAhead,
  stateAfter,
  totalFittedRows,
  type TrainingSet,
} from "./training_set.ts";

const USUAL_SHARE = 0.15;
/** Short data gives up a larger share, as a choice made on few rows is mostly luck. */
const MAX_SHARE = 1 / 3;
const ENOUGH_HELD_OUT = 600;
const MAX_HELD_OUT = 3_000;
const MIN_HELD_OUT = 3;
/** A fit that forgets says little about rows that lie further ahead than this many half-lives. */
const MAX_HALF_LIVES = 10;
/** Errors below this are rounding, and should not decide anything. */
export const ERROR_FLOOR = 1e-15;

/** How many of the last of `rows` rows are held out, where nobody has said. */
export function heldOutRows(rows: number): number {
  const wanted = Math.min(MAX_HELD_OUT, Math.max(USUAL_SHARE * rows, ENOUGH_HELD_OUT));
  return Math.floor(Math.min(wanted, MAX_SHARE * rows));
}

/** Where the held-out rows begin, or null when the training set is too short to spare any. */
export function holdoutStart(trainingSet: TrainingSet): Cursor | null {
  const { sequences, syncSteps, shift, hasGaps, outputColumns } = trainingSet;
  /** For each sequence, the rows whose first target is not wholly missing. */
  const fitted = sequences.map((sequence) => {
    const { targets } = sequence, width = targets.length / sequence.rows.count;
    const rows = new Int32Array(fittedRows(trainingSet, sequence)).map((_, at) => syncSteps + at);
    const hasTarget = (row: number): boolean =>
      outputColumns.some((column) => !Number.isNaN(targets[(row + shift) * width + column]));
    return hasGaps ? rows.filter(hasTarget) : rows;
  });
  const most = Math.ceil(MAX_HALF_LIVES * (trainingSet.halfLife ?? Infinity));
  let wanted = Math.min(most, heldOutRows(fitted.reduce((sum, { length }) => sum + length, 0)));
  if (wanted < MIN_HELD_OUT) return null;
  for (let sequence = sequences.length - 1;; sequence--) {
    if (wanted <= fitted[sequence].length) return { sequence, row: fitted[sequence].at(-wanted)! };
    wanted -= fitted[sequence].length;
  }
}

/** The held-out rows of one sequence, as the rows after which a state is scored. */
export interface Stretch {
  sequence: number;
  from: number;
  to: number;
}

export function heldOutStretches(trainingSet: TrainingSet, holdout: Cursor): Stretch[] {
  return trainingSet.sequences.slice(holdout.sequence).map(({ rows }, offset) => ({
    sequence: holdout.sequence + offset,
    from: offset === 0 ? holdout.row : trainingSet.syncSteps,
    to: rows.count - lookAhead(trainingSet),
  }));
}

/** Puts `runner` where a stretch's rows begin, and gives the number of rows that it has seen. */
export function enterStretch(
  { trainingSet }: TrainingJob,
  runner: Runner,
  { sequence }: Stretch,
  holdout: Cursor,
  state: ModelState,
): number {
  const first = sequence === holdout.sequence;
  runner.load(
    first
      ? state
      : stateAfter(trainingSet, trainingSet.sequences[sequence], 0, trainingSet.initial),
  );
  return first ? holdout.row : 0;
}

/** The standard deviation of each output in the training set's units, or 1 where it is constant. */
export function outputDeviations({ sequences, outputColumns }: TrainingSet): Float64Array {
  const tables = sequences.map(({ rows, targets }) =>
    new Series(targets, targets.length / rows.count)
  );
  const { deviation } = columnMoments(tables);
  return Float64Array.from(outputColumns, (column) => deviation[column] || 1);
}

/** Neighbouring rows share most of a long horizon, so this many of them say as much as all. */
const MAX_BLOCKS = 400;

/** How one candidate does on the held-out rows. */
export interface DirectScore {
  /** log₁₀ of the NRMSE over all outputs. */
  score: number;
  /** Each output's mean squared error over its variance, which is 1 − r². */
  byOutput: Float64Array;
}

/** log₁₀ of the root of a mean square. A run that is not finite scores worst. */
export function logError(meanSquare: number): number {
  return Number.isNaN(meanSquare) ? Infinity : Math.log10(ERROR_FLOOR + Math.sqrt(meanSquare));
}

/**
 * The errors of each candidate's outputs, all from one pass. With `feedback` each makes a
 * pass of its own, since the reservoirs read its outputs once they are synchronised.
 */
export function directScores(
  arena: Arena,
  job: TrainingJob,
  holdout: Cursor,
  state: ModelState,
  candidates: Float64Array[][],
): DirectScore[] {
  const { trainingSet, structure } = job;
  if (trainingSet.teacherForced && candidates.length > 1) {
    return candidates.flatMap((readouts) => {
      using own = new Arena();
      return directScores(own, job, holdout, state, [readouts]);
    });
  }
  const wiring = readoutWiring(structure);
  const { outputCount, horizon } = wiring;
  const runner = loadRunner(arena, job);
  // The candidates are stacked into one tall readout, as if each gave further steps.
  runner.connect(
    { ...wiring, horizon: horizon * candidates.length },
    wiring.outputs.map((_, index) => concatenate(candidates.map((readouts) => readouts[index]))),
  );
  const deviations = outputDeviations(trainingSet);
  const squares = new Float64Array(candidates.length);
  const byOutput = candidates.map(() => new Float64Array(outputCount));
  const stride = horizon > 1
    ? Math.ceil(heldOutRows(totalFittedRows(trainingSet)) / MAX_BLOCKS)
    : 1;
  const block = horizon * outputCount;
  const counts = new Float64Array(outputCount);
  for (const stretch of heldOutStretches(trainingSet, holdout)) {
    const { rows, targets } = trainingSet.sequences[stretch.sequence];
    const width = targets.length / rows.count;
    for (let row = enterStretch(job, runner, stretch, holdout, state); row < stretch.to; row++) {
      runner.feed(rows, row);
      if (row < stretch.from && trainingSet.teacherForced) {
        runner.useOutput(targets.subarray(row * width, (row + 1) * width));
      }
      if (row < stretch.from || (row - stretch.from) % stride) continue;
      runner.readBlock().forEach((value, stacked) => {
        const column = stacked % outputCount;
        const target = row + trainingSet.shift + Math.floor(stacked % block / outputCount);
        const error = value - targets[target * width + trainingSet.outputColumns[column]];
        if (Number.isNaN(targets[target * width + trainingSet.outputColumns[column]])) return;
        if (stacked < block) counts[column]++;
        const candidate = Math.floor(stacked / block), square = (error / deviations[column]) ** 2;
        squares[candidate] += square;
        byOutput[candidate][column] += square;
      });
    }
  }
  return byOutput.map((sums, at) => ({
    score: logError(squares[at] / sum(counts)),
    byOutput: sums.map((total, column) => total / counts[column]),
  }));
}
