import type { Arena } from "../../backends/mod.ts";
import type { ModelState } from "../structure/state.ts";
import { LoadedReservoir, type ReservoirProgram } from "./loaded_reservoir.ts";
import { type NativeFreeRun, STEPS_PER_CALL } from "./native_free_run.ts";

/** Input rows, in the units of whatever is fed them. */
export interface Rows {
  values: Float64Array;
  count: number;
  /** Continuous time only. */
  timeline: Timeline | null;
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
}

/** What lies ahead of a free run. */
export interface Future {
  steps: number;
  timeline: Timeline | null;
  /** The input columns that are known in advance, and whole input rows that hold them. */
  known: { columns: number[]; values: Float64Array } | null;
  /** Called when the state has seen a row of the run. */
  afterRow?(): void;
}

/** Sees forecast row `step`, and says whether to go on. */
export type Visit = (step: number, output: Float64Array) => boolean;

/** Something that reads rows and runs free: the engine in standardised units, or a whole model. */
export interface Stepper {
  readonly reservoirs: LoadedReservoir[];
  load(state: ModelState): void;
  save(): ModelState;
  feed(rows: Rows, row: number): void;
  /** The output for the current state, valid until the next call. */
  readOut(): Float64Array;
  /** Feeds the output back. If the run is stopped, the state is undefined until the next `load`. */
  runFree(future: Future, visit: Visit): void;
}

/** Steps a list of reservoirs in discrete time, in standardised units. */
export class Runner implements Stepper {
  readonly reservoirs: LoadedReservoir[];
  /** The last input row. */
  protected readonly input: Float64Array;
  protected wiring: Wiring = { outputCount: 0, outputs: [], feedback: null };
  #output = new Float64Array();
  #writers = new Float64Array();

  constructor(arena: Arena, plans: ReservoirProgram[], inputCount: number) {
    this.reservoirs = plans.map((plan) => new LoadedReservoir(arena, plan));
    this.input = new Float64Array(inputCount);
  }

  /** Loads a readout for each reservoir. */
  connect(wiring: Wiring, readouts: Float64Array[]): void {
    this.wiring = wiring;
    this.#output = new Float64Array(wiring.outputCount);
    this.#writers = new Float64Array(wiring.outputCount);
    for (const columns of wiring.outputs) for (const column of columns) this.#writers[column]++;
    this.reservoirs.forEach((reservoir, index) => reservoir.setReadout(readouts[index]));
  }

  load(state: ModelState): void {
    this.input.set(state.input);
    this.reservoirs.forEach((reservoir, index) => {
      reservoir.state.set(state.reservoirs[index]);
      reservoir.read(this.input, 0);
    });
  }

  save(): ModelState {
    const reservoirs = this.reservoirs.map((reservoir) => reservoir.state.slice());
    return { reservoirs, input: this.input.slice(), clock: null };
  }

  feed({ values, timeline }: Rows, row: number): void {
    this.take(values, row * this.input.length, timeline, row);
  }

  /** Drives every reservoir with the row that starts at `values[at]`. */
  take(values: Float64Array, at: number, _timeline: Timeline | null, _row: number): void {
    const { input } = this;
    for (let column = 0; column < input.length; column++) input[column] = values[at + column];
    this.#advance();
  }

  #advance(): void {
    const { reservoirs } = this;
    for (let index = 0; index < reservoirs.length; index++) {
      reservoirs[index].read(this.input, 0);
      reservoirs[index].advance();
    }
  }

  readOut(): Float64Array {
    const { reservoirs, wiring } = this;
    const output = this.#output;
    for (let column = 0; column < output.length; column++) output[column] = 0;
    for (let index = 0; index < reservoirs.length; index++) {
      const reservoir = reservoirs[index];
      const columns = wiring.outputs[index];
      reservoir.readOut();
      for (let k = 0; k < columns.length; k++) output[columns[k]] += reservoir.output[k];
    }
    for (let column = 0; column < output.length; column++) output[column] /= this.#writers[column];
    return output;
  }

  runFree({ steps, known, afterRow }: Future, visit: Visit): void {
    const native = steps > 1 && !known && !afterRow && this.#loneNativeRun();
    if (native) return this.#runNatively(native, steps, visit);
    for (let step = 0; step < steps; step++) {
      const output = this.readOut();
      if (!visit(step, output)) return;
      this.feedBack(output, this.input);
      if (known) {
        const at = step * this.input.length;
        for (const column of known.columns) this.input[column] = known.values[at + column];
      }
      this.#advance();
      afterRow?.();
    }
  }

  /** Only a reservoir whose outputs are the model's can run without coming back between steps. */
  #loneNativeRun(): NativeFreeRun | null {
    const { outputs: [columns], outputCount, feedback } = this.wiring;
    const alone = this.reservoirs.length === 1 && columns.length === outputCount &&
      columns.every((column, at) => column === at);
    return alone ? this.reservoirs[0].nativeFreeRun(feedback!) : null;
  }

  #runNatively({ run, outputs }: NativeFreeRun, steps: number, visit: Visit): void {
    const output = this.#output;
    for (let step = 0, at = 0; step < steps; step++) {
      if (step % STEPS_PER_CALL === 0) {
        run(Math.min(STEPS_PER_CALL, steps - step));
        at = 0;
      }
      for (let column = 0; column < output.length; column++) output[column] = outputs[at++];
      if (!visit(step, output)) return;
    }
    this.feedBack(output, this.input);
  }

  protected feedBack(output: Float64Array, input: Float64Array): void {
    const feedback = this.wiring.feedback!;
    for (let column = 0; column < output.length; column++) input[feedback[column]] = output[column];
  }
}
