/** Scores readouts on the last training rows, which they have not been fitted to. */
import type { Arena } from "../../backends/mod.ts";
import { concatenate } from "../../support/mod.ts";
import { loadRunner, wiringOf } from "../engine/load.ts";
import type { Runner } from "../engine/runner.ts";
import type { Memory } from "../structure/parts.ts";
import type { TrainingJob } from "./fitting.ts";
import {
  type Cursor,
  fittedRows,
  memoryAfter,
  outputDeviations,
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

/** How many of the last fitted rows are held out. */
export function heldOutRows(lesson: TrainingSet): number {
  const rows = totalFittedRows(lesson);
  const wanted = Math.min(MOST_HELD_OUT, Math.max(USUAL_SHARE * rows, ENOUGH_HELD_OUT));
  return Math.floor(Math.min(wanted, LARGEST_SHARE * rows));
}

/** Where the held-out rows begin, or null when the lesson is too short to spare any. */
export function holdoutOf(lesson: TrainingSet): Cursor | null {
  let wanted = heldOutRows(lesson);
  if (wanted < LEAST_HELD_OUT) return null;
  for (let sequence = lesson.sequences.length - 1;; sequence--) {
    const available = fittedRows(lesson, lesson.sequences[sequence]);
    if (wanted <= available) return { sequence, row: lesson.syncSteps + available - wanted };
    wanted -= available;
  }
}

/** The held-out rows of one sequence, as the rows after which a state is scored. */
export interface Stretch {
  sequence: number;
  from: number;
  to: number;
}

export function stretchesOf(lesson: TrainingSet, holdout: Cursor): Stretch[] {
  return lesson.sequences.slice(holdout.sequence).map(({ rows }, offset) => ({
    sequence: holdout.sequence + offset,
    from: offset === 0 ? holdout.row : lesson.syncSteps,
    to: rows.count - lesson.shift,
  }));
}

/** Drives `runner` through the held-out rows, and calls `visit` after each. */
export function walk(
  { lesson }: TrainingJob,
  runner: Runner,
  holdout: Cursor,
  memory: Memory,
  visit: (stretch: Stretch, row: number) => boolean,
): void {
  for (const stretch of stretchesOf(lesson, holdout)) {
    const { rows } = lesson.sequences[stretch.sequence];
    const first = stretch.sequence === holdout.sequence;
    runner.load(first ? memory : memoryAfter(rows, 0, lesson.initial));
    for (let row = first ? holdout.row : 0; row < stretch.to; row++) {
      runner.feed(rows, row);
      if (row >= stretch.from && !visit(stretch, row)) return;
    }
  }
}

/** log₁₀ of each candidate's one-step NRMSE, all from one pass. */
export function oneStepScores(
  arena: Arena,
  job: TrainingJob,
  holdout: Cursor,
  memory: Memory,
  candidates: Float64Array[][],
): number[] {
  const { lesson, body, settings } = job;
  const { outputCount, outputs } = wiringOf(body);
  const runner = loadRunner(arena, body, settings);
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
  const deviations = outputDeviations(lesson);
  const squares = new Float64Array(candidates.length);
  let count = 0;
  walk(job, runner, holdout, memory, ({ sequence }, row) => {
    const { rows, targets } = lesson.sequences[sequence];
    const at = (row + lesson.shift) * targets.length / rows.count;
    runner.readOut().forEach((value, stacked) => {
      const column = stacked % outputCount;
      const error = (value - targets[at + lesson.outputColumns[column]]) / deviations[column];
      squares[Math.floor(stacked / outputCount)] += error ** 2;
    });
    count += outputCount;
    return true;
  });
  return Array.from(squares, (sum) => Math.log10(ERROR_FLOOR + Math.sqrt(sum / count)));
}
