import { mean } from "../../numerics/mod.ts";
import { CisternError } from "../../support/mod.ts";
import type { ModelState } from "../structure/state.ts";
import {
  type FreeSteps,
  type ReservoirProgram,
  type SteppedReservoir,
  STEPS_PER_CALL,
} from "./loaded_reservoir.ts";
import { RowHistory } from "./row_history.ts";

/** Input rows, in the units of whatever is fed them. */
export interface Rows {
  values: Float64Array;
  count: number;
  /** Continuous time only. */
  timeline: Timeline | null;
  /** If they are a part of the caller's rows, the number that errors give to the first. */
  first?: number;
}

/** When rows happen. Intervals are kept apart from times, so that rounding cannot split calls. */
export interface Timeline {
  times: Float64Array;
  /** The interval that each row closes. */
  gaps: Float64Array;
}

/** How the reservoirs' outputs become the model's, and then its next input. */
export interface Wiring {
  outputCount: number;
  /** The output columns of each reservoir. */
  outputs: number[][];
  feedback: number[] | null;
  /** The steps that each readout gives at once. */
  horizon: number;
  /** For each output, the input column that its readout gives the change of. */
  increments?: number[];
  /** Holds a free run's output to its bounds, where no `ModelRunner` does that in the data's units. */
  hold?(output: Float64Array): void;
}

/** What lies ahead of a free run. */
export interface Future {
  steps: number;
  timeline: Timeline | null;
  /** The input columns that are known in advance, and whole input rows that hold them. */
  known: { columns: number[]; values: Float64Array } | null;
  /** Called when a row of the run has been read out, and before it is fed back. */
  beforeRow?(): void;
  /** Called when the state has seen a row of the run. */
  afterRow?(): void;
  /** Set when nobody will ask for the state afterwards. */
  discardsState?: boolean;
}

/** Sees forecast row `step`, and says whether to go on. */
export type Visit = (step: number, output: Float64Array) => boolean;

/** Takes step `step` of a free run, and says whether the run goes on. */
export type Turn = (step: number) => boolean;

/** Gives the reservoir that runs a program. Its delays and seasons come from `history`. */
export type Loader = (
  program: ReservoirProgram,
  history: RowHistory,
  index: number,
) => SteppedReservoir;

/** Something that reads rows and runs free: the engine in standardised units, or a whole model. */
export interface Stepper {
  readonly reservoirs: SteppedReservoir[];
  load(state: ModelState): void;
  save(): ModelState;
  feed(rows: Rows, row: number): void;
  /**
   * The output for the current state, valid until the next call. The last exogenous values hold,
   * except for those in `next`, the row to come.
   */
  readOut(next?: Float64Array): Float64Array;
  /** Feeds the output back. If the run is stopped, the state is undefined until the next `load`. */
  runFree(future: Future, visit: Visit): void;
}

/** The rows that a runner is fed, and what it keeps of them. */
export interface Intake {
  /** The columns of the data. */
  inputCount: number;
  /** Whether the state holds the row's position, for seasons and transforms. */
  positioned?: boolean;
  /** A user's knowledge: it writes `count` more columns after those of a standardised row. */
  knowledge?: { count: number; extend(row: Float64Array, isData: boolean): void };
  /** With `feedback`: those `count` columns are the last output, which `hold` keeps to its bounds. */
  ownOutput?: { count: number; hold?(output: Float64Array): void };
}

/** Makes `row` what a free run reads after `step`: the `output` fed back, and then what is known. */
export function writeNextRow(
  row: Float64Array,
  output: Float64Array,
  feedback: number[],
  known: Future["known"] = null,
  step = 0,
): void {
  for (let at = 0; at < output.length; at++) row[feedback[at]] = output[at];
  if (!known) return;
  for (const at of known.columns) row[at] = known.values[step * row.length + at];
}

/** The value of some layer's equations that has stopped being finite, in words, if one has. */
export function findFault(reservoirs: readonly SteppedReservoir[]): string | undefined {
  for (let index = 0; index < reservoirs.length; index++) {
    const { equations } = reservoirs[index];
    for (let at = 0; equations && at < equations.length; at++) {
      const fault = equations[at]?.fault;
      if (!fault) continue;
      const layer = equations.length > 1 ? ` of layer ${at}` : "";
      return fault + layer + (reservoirs.length > 1 ? ` of reservoir ${index}` : "");
    }
  }
}

/** Throws if reading row `row` has left such a value. */
export function refuseFault(reservoirs: readonly SteppedReservoir[], row: number): void {
  const fault = findFault(reservoirs);
  if (fault) throw new CisternError(`The state stopped being finite at row ${row}: ${fault}`);
}

/** Steps a list of reservoirs in discrete time, in standardised units. */
export class Runner implements Stepper {
  readonly reservoirs: SteppedReservoir[];
  readonly history: RowHistory;
  /** The last input row. */
  readonly input: Float64Array;
  protected wiring: Wiring = { outputCount: 0, outputs: [], feedback: null, horizon: 1 };
  readonly #intake: Intake;
  readonly #depth: number;
  /** The input columns that the first reservoir reads. */
  readonly #firstInputs: number[];
  /** The last input row with a user's knowledge of it, which is not asked for until it is needed. */
  readonly #extended: Float64Array;
  #unread = false;
  /** With `feedback`: the end of that row. */
  readonly #lastOutput: Float64Array;
  /** Set while that is a row behind. It is read out late, so that a readout can learn first. */
  #outputDue = false;
  #output = new Float64Array();
  #writers = new Float64Array();
  /** A direct readout's rows, and how many of them a free run has taken. */
  #block = new Float64Array();
  #taken = 0;

  constructor(load: Loader, programs: ReservoirProgram[], intake: Intake) {
    const { inputCount, knowledge, ownOutput } = this.#intake = intake;
    const lags = programs[0].packed.lags;
    this.#firstInputs = programs[0].inputs;
    this.#depth = lags.at(-1) ?? 0;
    this.history = new RowHistory(inputCount, lags.length ? this.#depth : null);
    this.reservoirs = programs.map((program, index) => load(program, this.history, index));
    this.#extended = new Float64Array(inputCount + ((knowledge ?? ownOutput)?.count ?? 0));
    this.#lastOutput = this.#extended.subarray(inputCount);
    this.input = this.#extended.subarray(0, inputCount);
  }

  /** Joins the reservoirs, and loads a readout for each, unless `useReadouts` is to. */
  connect(wiring: Wiring, readouts: Float64Array[] = []): void {
    const { outputCount, outputs, horizon } = this.wiring = wiring;
    this.#output = new Float64Array(outputCount);
    this.#block = new Float64Array(horizon > 1 ? horizon * outputCount : 0);
    this.#writers = new Float64Array(outputCount);
    for (const columns of outputs) for (const column of columns) this.#writers[column]++;
    this.useReadouts(readouts);
  }

  /** Takes other readouts of the same shapes. */
  useReadouts(readouts: Float64Array[]): void {
    const { outputs, horizon } = this.wiring;
    readouts.forEach((readout, index) =>
      this.reservoirs[index].setReadout(readout, horizon * outputs[index].length)
    );
  }

  load(state: ModelState): void {
    this.input.set(state.input);
    if (state.output) this.useOutput(state.output);
    this.history.load(this.input, state.history);
    this.history.position = state.position ?? 0;
    this.#taken = state.block?.taken ?? 0;
    if (this.#taken) this.#block.set(state.block!.rows);
    this.reservoirs.forEach((reservoir, index) => reservoir.fullState = state.reservoirs[index]);
    this.#unread = true;
    if (!this.#intake.knowledge) this.#read(false);
  }

  save(): ModelState {
    const reservoirs = this.reservoirs.map((reservoir) => reservoir.fullState.slice());
    const state: ModelState = { reservoirs, input: this.input.slice(), clock: null };
    if (this.#intake.ownOutput) state.output = this.#fedBack().slice();
    if (this.#depth) state.history = this.history.earlier();
    if (this.#intake.positioned) state.position = this.history.position;
    if (this.#taken) state.block = { rows: this.#block.slice(), taken: this.#taken };
    return state;
  }

  feed(rows: Rows, row: number): void {
    this.take(rows.values, row * this.input.length, rows, row);
  }

  /** Drives every reservoir with row `row` of `rows`, whose values are those from `values[at]` on. */
  take(values: Float64Array, at: number, { first = 0 }: Rows, row: number): void {
    const { input } = this;
    for (let column = 0; column < input.length; column++) input[column] = values[at + column];
    this.#taken = 0;
    this.#advance(true);
    refuseFault(this.reservoirs, first + row);
  }

  /** Has a free run begin with a fresh block of a direct readout. */
  endBlock(): void {
    this.#taken = 0;
  }

  /** With `feedback`: has the next row read `output`, such as a true target, as the last output. */
  useOutput(output: Float64Array): void {
    this.#lastOutput.set(output);
    this.#outputDue = false;
  }

  /** What the next row reads as the last output. Without a readout that is 0. */
  #fedBack(): Float64Array {
    if (!this.#outputDue) return this.#lastOutput;
    if (this.wiring.outputCount) this.useOutput(this.readOut());
    else this.#lastOutput.fill(0);
    this.#intake.ownOutput!.hold?.(this.#lastOutput);
    return this.#lastOutput;
  }

  #read(isData: boolean): void {
    const { reservoirs } = this;
    this.#intake.knowledge?.extend(this.#extended, isData);
    for (let index = 0; index < reservoirs.length; index++) {
      reservoirs[index].read(this.#extended, 0);
    }
    this.#unread = false;
  }

  #advance(isData: boolean): void {
    const { reservoirs } = this;
    if (this.#intake.ownOutput) {
      this.#fedBack();
      this.#outputDue = true;
    }
    this.history.push(this.input);
    this.#read(isData);
    for (let index = 0; index < reservoirs.length; index++) reservoirs[index].advance();
  }

  readOut(): Float64Array {
    return this.#readInto(this.#output, 1);
  }

  /** The output for every step of the horizon, row after row, valid until the next call. */
  readBlock(): Float64Array {
    const { horizon } = this.wiring;
    return horizon > 1 ? this.#readInto(this.#block, horizon) : this.readOut();
  }

  #readInto(rows: Float64Array, steps: number): Float64Array {
    const { reservoirs, wiring: { outputs, outputCount, increments } } = this;
    if (this.#unread) this.#read(false);
    for (let at = 0; at < rows.length; at++) rows[at] = 0;
    for (let index = 0; index < reservoirs.length; index++) {
      const reservoir = reservoirs[index], columns = outputs[index];
      reservoir.readOut(steps * columns.length);
      for (let row = 0, at = 0; row < rows.length; row += outputCount) {
        for (let k = 0; k < columns.length; k++) rows[row + columns[k]] += reservoir.output[at++];
      }
    }
    for (let at = 0; at < rows.length;) {
      for (let column = 0; column < outputCount; column++, at++) {
        rows[at] /= this.#writers[column];
        if (increments) rows[at] += this.input[increments[column]];
      }
    }
    return rows;
  }

  /** Each reservoir's own part in the latest row of a free run, if every one gives all outputs. */
  ownOutputs(): Float64Array[] {
    const { outputCount, horizon } = this.wiring;
    const first = (this.#taken + horizon - 1) % horizon * outputCount;
    const rows = this.reservoirs.map(({ output }) => output.slice(first, first + outputCount));
    if (!this.wiring.increments) return rows;
    const change = this.#output.map((_, at) => mean(rows.map((row) => row[at])));
    return rows.map((row) => row.map((own, at) => own - change[at] + this.#output[at]));
  }

  #nextOutput(): Float64Array {
    const output = this.#output, { horizon } = this.wiring;
    if (horizon === 1) return this.readOut();
    if (this.#taken === 0) this.readBlock();
    for (let at = 0; at < output.length; at++) {
      output[at] = this.#block[this.#taken * output.length + at];
    }
    this.#taken = (this.#taken + 1) % horizon;
    return output;
  }

  /** `refeed` makes the next input row, in place of the output and the known columns. */
  runFree(future: Future, visit: Visit, refeed?: (input: Float64Array) => void): void {
    const turn = this.beginRun(future, visit, refeed);
    for (let step = 0; step < future.steps && turn(step);) step++;
  }

  /** The same run in discrete time, a step at a time. */
  beginRun(future: Future, visit: Visit, refeed?: (input: Float64Array) => void): Turn {
    const { steps, known, beforeRow, afterRow, discardsState } = future;
    const free = steps > 1 && !known && !afterRow && !beforeRow && !refeed && this.#freeSteps();
    if (free) return this.#inStrides(free, steps, visit);
    // Nothing reads the reservoirs again once the last block has been read out.
    const lastRead = discardsState
      ? steps - 1 - (this.#taken + steps - 1) % this.wiring.horizon
      : steps;
    return (step) => {
      const output = this.#nextOutput();
      this.wiring.hold?.(output);
      if (!visit(step, output)) return false;
      beforeRow?.();
      if (refeed) refeed(this.input);
      else writeNextRow(this.input, output, this.wiring.feedback!, known, step);
      if (step < lastRead) this.#advance(false);
      else this.history.position++;
      afterRow?.();
      return true;
    };
  }

  /** Only a reservoir whose outputs are the model's can run without coming back between steps. */
  #freeSteps(): FreeSteps | null {
    const { outputs: [columns], outputCount, feedback, horizon, increments } = this.wiring;
    const alone = this.reservoirs.length === 1 && columns.length === outputCount &&
      columns.every((column, at) => column === at);
    const plain = horizon === 1 && !increments && !this.wiring.hold && !this.#intake.knowledge;
    const free = alone && plain ? this.reservoirs[0].freeSteps() : null;
    const outputOf = new Map(free && feedback!.map((column, output) => [column, output]));
    free?.sources.set(this.#firstInputs.map((column) => outputOf.get(column) ?? -1));
    return free;
  }

  /** A stride's rows are all visited in its first turn, while the code that sees them is in cache. */
  #inStrides({ run, outputs }: FreeSteps, steps: number, visit: Visit): Turn {
    const output = this.#output;
    return (first) => {
      if (first % STEPS_PER_CALL !== 0) return true;
      const end = Math.min(first + STEPS_PER_CALL, steps);
      run(end - first);
      for (let step = first, at = 0; step < end; step++) {
        for (let column = 0; column < output.length; column++) output[column] = outputs[at++];
        if (!visit(step, output)) return false;
      }
      if (end === steps) writeNextRow(this.input, output, this.wiring.feedback!);
      return true;
    };
  }
}

/**
 * Feeds rows `from` up to `to` to a runner whose one reservoir reads all their columns, and writes
 * φ after each into a row of `block`. The block is in kernel memory, with rows of `stride` values.
 */
export function writeFeatureRows(
  runner: Runner,
  rows: Rows,
  [from, to]: [number, number],
  block: Float64Array,
  stride: number,
): void {
  const [reservoir] = runner.reservoirs, width = reservoir.input.length;
  let row = from;
  // The last row takes the usual way, which leaves the runner as if all had.
  const early = rows.values.subarray(from * width, (to - 1) * width);
  if (!rows.timeline && reservoir.drive?.(early, block, stride)) {
    row = to - 1;
    runner.history.position += row - from;
  }
  for (; row < to; row++) {
    runner.feed(rows, row);
    reservoir.writeFeatures(block, (row - from) * stride);
  }
}
