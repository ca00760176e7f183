/** Scores readouts on the last training rows, which they have not been fitted to. */
import type { Arena } from "../../backends/mod.ts";
import { concatenate } from "../../support/mod.ts";
import { loadRunner, wiringOf } from "../engine/load.ts";
import type { Runner } from "../engine/runner.ts";
import type { ModelState } from "../structure/state.ts";
import type { TrainingJob } from "./fitting.ts";
import {
  type Cursor,
  fittedRows,
  outputDeviations,
  stateAfter,
  totalFittedRows,
  type TrainingSet,
} from "./training_set.ts";

const USUAL_SHARE = 0.15;
/** Short data gives up a larger share, as a choice made on few rows is mostly luck. */
const LARGEST_SHARE = 1 / 3;
const ENOUGH_HELD_OUT = 600;
const MOST_HELD_OUT = 3_000;
const LEAST_HELD_OUT = 3;
/** Errors below this are rounding, and should not decide anything. */
export const ERROR_FLOOR = 1e-15;

/** How many of the last of `rows` rows are held out, where nobody has said. */
export function heldOutRows(rows: number): number {
  const wanted = Math.min(MOST_HELD_OUT, Math.max(USUAL_SHARE * rows, ENOUGH_HELD_OUT));
  return Math.floor(Math.min(wanted, LARGEST_SHARE * rows));
}

/** Where the held-out rows begin, or null when the training set is too short to spare any. */
export function holdoutOf(trainingSet: TrainingSet): Cursor | null {
  let wanted = heldOutRows(totalFittedRows(trainingSet));
  if (wanted < LEAST_HELD_OUT) return null;
  for (let sequence = trainingSet.sequences.length - 1;; sequence--) {
    const available = fittedRows(trainingSet, trainingSet.sequences[sequence]);
    if (wanted <= available) return { sequence, row: trainingSet.syncSteps + available - wanted };
    wanted -= available;
  }
}

/** The held-out rows of one sequence, as the rows after which a state is scored. */
export interface Stretch {
  sequence: number;
  from: number;
  to: number;
}

export function stretchesOf(trainingSet: TrainingSet, holdout: Cursor): Stretch[] {
  return trainingSet.sequences.slice(holdout.sequence).map(({ rows }, offset) => ({
    sequence: holdout.sequence + offset,
    from: offset === 0 ? holdout.row : trainingSet.syncSteps,
    to: rows.count - trainingSet.shift,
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
  const { rows } = trainingSet.sequences[sequence];
  runner.load(first ? state : stateAfter(rows, 0, trainingSet.initial));
  return first ? holdout.row : 0;
}

/** log₁₀ of each candidate's one-step NRMSE, all from one pass. */
export function oneStepScores(
  arena: Arena,
  job: TrainingJob,
  holdout: Cursor,
  state: ModelState,
  candidates: Float64Array[][],
): number[] {
  const { trainingSet, structure } = job;
  const { outputCount, outputs } = wiringOf(structure);
  const runner = loadRunner(arena, job);
  // The candidates are stacked into one tall readout, each with its own output columns.
  runner.connect(
    {
      outputCount: outputCount * candidates.length,
      outputs: outputs.map((own) =>
        candidates.flatMap((_, at) => own.map((column) => at * outputCount + column))
      ),
      feedback: null,
    },
    outputs.map((_, index) => concatenate(candidates.map((readouts) => readouts[index]))),
  );
  const deviations = outputDeviations(trainingSet);
  const squares = new Float64Array(candidates.length);
  let count = 0;
  for (const stretch of stretchesOf(trainingSet, holdout)) {
    const { rows, targets } = trainingSet.sequences[stretch.sequence];
    for (let row = enterStretch(job, runner, stretch, holdout, state); row < stretch.to; row++) {
      runner.feed(rows, row);
      if (row < stretch.from) continue;
      const at = (row + trainingSet.shift) * targets.length / rows.count;
      runner.readOut().forEach((value, stacked) => {
        const column = stacked % outputCount;
        const error = (value - targets[at + trainingSet.outputColumns[column]]) /
          deviations[column];
        squares[Math.floor(stacked / outputCount)] += error ** 2;
      });
      count += outputCount;
    }
  }
  return Array.from(squares, (sum) => Math.log10(ERROR_FLOOR + Math.sqrt(sum / count)));
}
