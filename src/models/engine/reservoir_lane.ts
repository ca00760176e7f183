import type { Arena } from "../../backends/mod.ts";
import {
  type FreeSteps,
  LoadedReservoir,
  type ReservoirProgram,
  type SteppedReservoir,
  STEPS_PER_CALL,
} from "./loaded_reservoir.ts";
import { BATCH, minLanes, ReservoirBatch, suitsBatch } from "./reservoir_batch.ts";
import { type RowHistory, RowTaps } from "./row_history.ts";
import type { Loader } from "./runner.ts";

/** The next free lane of a batch. Its step is made when the batch advances, and `state` is a copy. */
export class ReservoirLane implements SteppedReservoir {
  readonly input: Float64Array;
  readonly featureCount: number;
  output: Float64Array = new Float64Array();
  readonly #batch: ReservoirBatch;
  readonly #lane: number;
  readonly #packed: ReservoirProgram["packed"];
  readonly #columns: Int32Array;
  /** Where its first input is in the batch's block. */
  readonly #inputAt: number;
  readonly #advances: boolean;
  #features?: Float64Array;

  /** With `advances`, this lane is the last to ask for each step, and so sets the batch off. */
  constructor(
    batch: ReservoirBatch,
    program: ReservoirProgram,
    history: RowHistory,
    { advances = false } = {},
  ) {
    const { layers: [{ padded, inputs }], featureCount } = this.#packed = program.packed;
    this.input = new Float64Array(inputs);
    this.featureCount = featureCount;
    this.#batch = batch;
    this.#advances = advances;
    this.#lane = batch.taps.push(new RowTaps(program, history)) - 1;
    this.#columns = Int32Array.from(program.inputs);
    this.#inputAt = BATCH * padded + this.#lane;
  }

  get state(): Float64Array {
    const { layers, starts, nodes } = this.#packed, { block } = this.#batch;
    const values = new Float64Array(nodes);
    for (let layer = 0, to = 0; layer < layers.length; layer++) {
      let from = BATCH * starts[layer] + this.#lane;
      for (const end = to + layers[layer].nodes; to < end; from += BATCH) {
        values[to++] = block[from];
      }
    }
    return values;
  }

  /** Layers of equations are never stepped in lanes. */
  get fullState(): Float64Array {
    return this.state;
  }

  set fullState(values: Float64Array) {
    const { layers, starts } = this.#packed, { block } = this.#batch;
    for (let layer = 0, from = 0; layer < layers.length; layer++) {
      let to = BATCH * starts[layer] + this.#lane;
      for (const end = from + layers[layer].nodes; from < end; to += BATCH) {
        block[to] = values[from++];
      }
    }
    this.#batch.touch();
  }

  read(values: Float64Array, at: number): void {
    const columns = this.#columns, { input } = this, { block } = this.#batch;
    for (let k = 0, to = this.#inputAt; k < columns.length; k++, to += BATCH) {
      block[to] = input[k] = values[at + columns[k]];
    }
  }

  advance(): void {
    this.#batch.waiting = true;
    if (this.#advances) this.#batch.advance();
  }

  writeFeatures(out: Float64Array, at: number): void {
    const block = this.#batch.withFeatures(), { places } = this.#batch, lane = this.#lane;
    // A lone block's offset in bytes is the batch's in doubles.
    for (let k = 0; k < this.featureCount; k++) out[at + k] = block[places[k] + lane];
  }

  features(): Float64Array {
    this.writeFeatures(this.#features ??= new Float64Array(this.featureCount), 0);
    return this.#features;
  }

  setReadout(weights: Float64Array, rows: number): void {
    if (!this.output.length) this.output = new Float64Array(rows);
    this.#batch.setReadout(this.#lane, weights, rows);
  }

  /** Every lane asks before any runs. Then the first to ask for more steps makes them for all. */
  freeSteps(): FreeSteps | null {
    const batch = this.#batch, { lags, seasons } = this.#packed, rows = this.output.length;
    if (lags.length || seasons.length) return null;
    const loop = batch.loops[this.#lane] ??= {
      outputs: new Float64Array(STEPS_PER_CALL * rows),
      sources: new Int32Array(this.input.length),
    };
    let taken = batch.freeRuns;
    return { ...loop, run: (steps) => taken++ === batch.freeRuns && batch.runFree(steps, rows) };
  }

  readOut(rows: number): void {
    const lane = this.#lane, { output } = this, all = this.#batch.outputs(lane, rows);
    for (let row = 0; row < rows; row++) output[row] = all[BATCH * row + lane];
  }
}

/** Puts a model's reservoirs in lanes, if they are many copies of one, as with `sharedReadout`. */
export function sharedNetworkLoader(
  arena: Arena,
  programs: ReservoirProgram[],
): Loader | undefined {
  const [first] = programs;
  const copies = programs.length >= minLanes() &&
    programs.every(({ packed }) => packed === first.packed);
  if (!copies || !suitsBatch(first)) return undefined;
  const batches: ReservoirBatch[] = [];
  return (program, history, index) => {
    const group = Math.floor(index / BATCH);
    const lanes = Math.min(BATCH, programs.length - group * BATCH);
    if (lanes < minLanes()) return new LoadedReservoir(arena, program, history);
    const batch = batches[group] ??= new ReservoirBatch(arena, program);
    return new ReservoirLane(batch, program, history, { advances: index % BATCH === lanes - 1 });
  };
}
