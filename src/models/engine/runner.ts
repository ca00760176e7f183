import type { Arena } from "../../linalg/wasm/heap.ts";
import type { Memory } from "../parts.ts";
import { type Burst, BURST_STEPS } from "./burst.ts";
import { Unit, type UnitPlan } from "./unit.ts";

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
  readonly units: Unit[];
  /** Called when the state has seen a row of a free run. */
  onFreeRow: (() => void) | null = null;
  /** The last input row. */
  protected readonly input: Float64Array;
  protected wiring: Wiring = { outputCount: 0, outputs: [], feedback: null };
  #output = new Float64Array();
  #writers = new Float64Array();

  constructor(arena: Arena, plans: UnitPlan[], inputCount: number) {
    this.units = plans.map((plan) => new Unit(arena, plan));
    this.input = new Float64Array(inputCount);
  }

  /** Loads a readout for each reservoir. */
  connect(wiring: Wiring, readouts: Float64Array[]): void {
    this.wiring = wiring;
    this.#output = new Float64Array(wiring.outputCount);
    this.#writers = new Float64Array(wiring.outputCount);
    for (const columns of wiring.outputs) for (const column of columns) this.#writers[column]++;
    this.units.forEach((unit, index) => unit.setReadout(readouts[index]));
  }

  load(memory: Memory): void {
    this.input.set(memory.input);
    this.units.forEach((unit, index) => {
      unit.state.set(memory.states[index]);
      unit.read(this.input, 0);
    });
  }

  save(): Memory {
    const states = this.units.map((unit) => unit.state.slice());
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
    const { units } = this;
    for (let index = 0; index < units.length; index++) {
      units[index].read(this.input, 0);
      units[index].advance();
    }
  }

  /** The model's standardised output for the current state, valid until the next call. */
  readOut(): Float64Array {
    const { units, wiring } = this;
    const output = this.#output;
    for (let column = 0; column < output.length; column++) output[column] = 0;
    for (let index = 0; index < units.length; index++) {
      const unit = units[index];
      const columns = wiring.outputs[index];
      unit.readOut();
      for (let k = 0; k < columns.length; k++) output[columns[k]] += unit.output[k];
    }
    for (let column = 0; column < output.length; column++) output[column] /= this.#writers[column];
    return output;
  }

  /** Feeds the output back. If `visit` stops the run, the state is undefined until the next `load`. */
  runFree({ steps, known }: Future, visit: Visit): void {
    const burst = steps > 1 && !known && !this.onFreeRow && this.#loneBurst();
    if (burst) return this.#runInBursts(burst, steps, visit);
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
  #loneBurst(): Burst | null {
    const { outputs: [columns], outputCount, feedback } = this.wiring;
    const alone = this.units.length === 1 && columns.length === outputCount &&
      columns.every((column, at) => column === at);
    return alone ? this.units[0].burst(feedback!) : null;
  }

  #runInBursts({ run, outputs }: Burst, steps: number, visit: Visit): void {
    const output = this.#output;
    for (let step = 0, at = 0; step < steps; step++) {
      if (step % BURST_STEPS === 0) {
        run(Math.min(BURST_STEPS, steps - step));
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
