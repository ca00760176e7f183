/** The training data as the engine takes it. Workers load this file, so it imports little. */
import { sum } from "../../support/mod.ts";
import type { Rows } from "../engine/runner.ts";
import type { ModelState } from "../structure/state.ts";

/** One sequence, standardised. Without explicit targets, `targets` is the rows themselves. */
export interface Sequence {
  rows: Rows;
  targets: Float64Array;
  /** Its first row's place, counted from the first training row. */
  position: number;
  /** What a user's knowledge makes of each row, or with `feedback` the targets of the row before. */
  foreseen?: Float64Array;
}

/** The training data as plain arrays, which a Worker can be sent. */
export interface TrainingSet {
  sequences: Sequence[];
  syncSteps: number;
  /** The state after row i is fitted to target row i + `shift`. */
  shift: number;
  /** And to as many rows from there on. */
  horizon: number;
  /** Whether each target loses the present value of its column. */
  increments: boolean;
  /** The rows over which a row's weight in the fit halves. Without it, all count alike. */
  halfLife?: number;
  /** The rows before the last one that the state holds. */
  depth: number;
  /** The columns of `targets` that are the model's outputs. */
  outputColumns: number[];
  explicitTargets: boolean;
  /** Whether some targets are NaN. Those are neither fitted to nor scored. */
  hasGaps: boolean;
  /** With `feedback`: the reservoirs read the last target in place of the last output. */
  teacherForced: boolean;
  /** Each reservoir's state at the start of every sequence. */
  initial: Float64Array[];
}

/** The same training set in shared memory, which Workers are sent without a copy for each. */
export function sharedTrainingSet(trainingSet: TrainingSet): TrainingSet {
  const share = (values: Float64Array): Float64Array => {
    const copy = new Float64Array(new SharedArrayBuffer(values.byteLength));
    copy.set(values);
    return copy;
  };
  const sequences = trainingSet.sequences.map(({ rows, targets, ...rest }) => {
    const values = share(rows.values);
    return {
      ...rest,
      rows: { ...rows, values },
      targets: targets === rows.values ? values : share(targets),
    };
  });
  return { ...trainingSet, sequences };
}

/** A place in a training set: before row `row` of a sequence. */
export interface Cursor {
  sequence: number;
  row: number;
}

/** How far the last target of a state lies after its row. */
export function lookAhead({ shift, horizon }: Pick<TrainingSet, "shift" | "horizon">): number {
  return shift + horizon - 1;
}

/** How many rows of a sequence are fitted. */
export function fittedRows(trainingSet: TrainingSet, { rows }: Sequence): number {
  return rows.count - trainingSet.syncSteps - lookAhead(trainingSet);
}

/** How many rows are fitted in all. */
export function totalFittedRows(trainingSet: TrainingSet): number {
  return sum(trainingSet.sequences.map((sequence) => fittedRows(trainingSet, sequence)));
}

/** The weight in the fit of the row at `cursor`. The last fitted row has 1, as has any later one. */
export function rowWeight(trainingSet: TrainingSet, { sequence, row }: Cursor): number {
  const { sequences, syncSteps, halfLife } = trainingSet;
  if (!halfLife) return 1;
  const fromHere = totalFittedRows({ ...trainingSet, sequences: sequences.slice(sequence) });
  return 2 ** (-Math.max(0, fromHere - 1 - (row - syncSteps)) / halfLife);
}

/** The engine's state that goes with `reservoirs` after the first `seen` rows of a sequence. */
export function stateAfter(
  { depth, teacherForced }: TrainingSet,
  { rows: { values, count, timeline }, targets, position }: Sequence,
  seen: number,
  reservoirs: Float64Array[],
): ModelState {
  /** The row of `table` that lies `lag` rows before the last one seen, or zeros if none does. */
  const rowAt = (table: Float64Array, lag: number): Float64Array => {
    const width = table.length / count, start = (seen - 1 - lag) * width;
    return start < 0 ? new Float64Array(width) : table.slice(start, start + width);
  };
  const input = rowAt(values, 0), history = new Float64Array(depth * input.length);
  for (let lag = 1; lag <= depth && lag < seen; lag++) {
    history.set(rowAt(values, lag), (lag - 1) * input.length);
  }
  const state: ModelState = { reservoirs, input, clock: null, history, position: position + seen };
  if (teacherForced) state.output = rowAt(targets, 0);
  if (timeline && seen > 0) {
    const gap = timeline.gaps[seen - 1];
    const slope = seen > 1
      ? rowAt(values, 1).map((before, at) => (input[at] - before) / gap)
      : null;
    state.clock = { time: timeline.times[seen - 1], slope };
  }
  return state;
}
