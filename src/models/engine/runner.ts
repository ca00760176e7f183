import type { Arena } from "../../backends/mod.ts";
import type { Memory } from "../structure/parts.ts";
import { LoadedReservoir, type ReservoirProgram } from "./loaded_reservoir.ts";
import { type NativeFreeRun, STEPS_PER_CALL } from "./native_free_run.ts";

/** Standardised input rows. */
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
}

/** Sees forecast row `step` in standardised units, and says whether to go on. */
export type Visit = (step: number, output: Float64Array) => boolean;

/** Steps a list of reservoirs in discrete time. Every call of every model goes through one. */
export class Runner {
  readonly reservoirs: LoadedReservoir[];
  /** Called when the state has seen a row of a free run. */
  onFreeRow: (() => void) | null = null;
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

  load(memory: Memory): void {
    this.input.set(memory.input);
    this.reservoirs.forEach((reservoir, index) => {
      reservoir.state.set(memory.states[index]);
      reservoir.read(this.input, 0);
    });
  }

  save(): Memory {
    const states = this.reservoirs.map((reservoir) => reservoir.state.slice());
    return { states, input: this.input.slice(), clock: null };
  }

  /** Drives every reservoir with one row. */
  feed({ values }: Rows, row: number): void {
    const { input } = this;
    for (let column = 0; column < input.length; column++) {
      input[column] = values[row * input.length + column];
    }
    this.#advance();
  }

  #advance(): void {
    const { reservoirs } = this;
    for (let index = 0; index < reservoirs.length; index++) {
      reservoirs[index].read(this.input, 0);
      reservoirs[index].advance();
    }
  }

  /** The model's standardised output for the current state, valid until the next call. */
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

  /** Feeds the output back. If `visit` stops the run, the state is undefined until the next `load`. */
  runFree({ steps, known }: Future, visit: Visit): void {
    const native = steps > 1 && !known && !this.onFreeRow && this.#loneNativeRun();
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
      this.onFreeRow?.();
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

/** The memory of reservoirs that have seen nothing. */
export function blankMemory(nodes: number[], inputCount: number): Memory {
  const states = nodes.map((count) => new Float64Array(count));
  return { states, input: new Float64Array(inputCount), clock: null };
}

/** The part of a timeline from row `from` up to `to`, without copying. */
export function sliceTimeline(
  timeline: Timeline | null,
  from: number,
  to: number,
): Timeline | null {
  return timeline &&
    { times: timeline.times.subarray(from, to), gaps: timeline.gaps.subarray(from, to) };
}
