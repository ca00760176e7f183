/** Eight states of one reservoir in kernel memory; kernels/reservoir/batch.ts has the layout. */
import { Buffer } from "../../deps/node.ts";
import type { Arena } from "../../backends/mod.ts";
import { roundUp } from "../../support/mod.ts";
import { kernels, stepKernels } from "./kernels.ts";
import { uploadLayer, uploadRates } from "./loaded_layer.ts";
import { type FreeSteps, padReadout, type ReservoirProgram } from "./loaded_reservoir.ts";
import type { PackedProducts, PackedReservoir } from "./packed_reservoir.ts";
import type { RowTaps } from "./row_history.ts";

/** The lanes of a batch. */
export const BATCH = 8;
/** The rows after its outputs that WebAssembly's readout works in. */
const SCRATCH_ROWS = 12;

/** With less work than this, counted in features, a step's time is all in JavaScript. */
const MIN_WORK = 64;
const FEATURES_IN_A_NODE = 4;

/** Whether a batch can step this reservoir, and would gain by it. */
export function suitsBatch(
  { custom, packed: { layers, nodes, featureCount } }: ReservoirProgram,
): boolean {
  return !custom && layers.every(({ orthogonal, equations }) => !orthogonal && !equations) &&
    FEATURES_IN_A_NODE * nodes + featureCount >= MIN_WORK;
}

/** A batch takes as long with empty lanes, so fewer states than this are faster one at a time. */
export function minLanes(): number {
  return stepKernels() === kernels ? 7 : 4;
}

/** A readout that one or more lanes use. */
interface Readout {
  /** A copy of the weights as they were given, which online learning goes on to change. */
  bytes: Uint8Array;
  weights: Float64Array;
  /** Row by row, for every lane. */
  outputs: Float64Array;
  /** How many of those rows are of the present states. */
  ready: number;
}

/** Steps and reads out all its lanes at once. `ReservoirLane` is the way to use one of them. */
export class ReservoirBatch {
  /** The present values. A step writes the next ones to another block, which then takes its place. */
  block: Float64Array;
  /** The place of each feature in a lone block, in bytes. */
  readonly places: Int32Array;
  /** Each lane's delays and seasons. */
  readonly taps: RowTaps[] = [];
  /** Set by a lane that has its input, and waits for `advance`. */
  waiting = false;
  /** The lanes that run free by `runFree`, and how often it has been called. */
  readonly loops: Omit<FreeSteps, "run">[] = [];
  freeRuns = 0;
  #next: Float64Array;
  readonly #arena: Arena;
  readonly #packed: ReservoirProgram["packed"];
  readonly #kernels = stepKernels();
  readonly #layers: { frame: number; rates: number }[];
  readonly #products: Int32Array;
  readonly #readouts: Readout[] = [];
  readonly #readoutOf: Readout[] = [];
  #hasFeatures = false;

  constructor(arena: Arena, { packed, blends }: ReservoirProgram) {
    const { products, places, blockLength } = batchFeatures(packed);
    [this.#arena, this.#packed] = [arena, packed];
    [this.#products, this.places] = [arena.copyOf(products), arena.copyOf(places)];
    [this.block, this.#next] = [arena.f64(BATCH * blockLength), arena.f64(BATCH * blockLength)];
    this.#layers = packed.layers.map((layer, at) => {
      const one = BATCH * (packed.starts[at] + layer.padded + layer.inputs);
      for (const block of [this.block, this.#next]) block.fill(1, one, one + BATCH);
      return {
        frame: uploadLayer(arena, layer, blends[at], 0, true).byteOffset,
        rates: uploadRates(arena, layer, blends[at], BATCH),
      };
    });
  }

  /** Notes that a lane has been written to. */
  touch(): void {
    this.#hasFeatures = false;
    for (const readout of this.#readouts) readout.ready = 0;
  }

  /** One step of every lane, if any waits for one. */
  advance(): void {
    if (!this.waiting) return;
    const from = this.block, to = this.#next, { layers, starts } = this.#packed;
    for (let at = 0; at < layers.length; at++) {
      const { nodes, padded, inputs, precision } = layers[at], { frame, rates } = this.#layers[at];
      const input = BATCH * (starts[at] + padded);
      if (at === 0) { for (let k = input; k < input + BATCH * inputs; k++) to[k] = from[k]; }
      else from.set(to.subarray(BATCH * starts[at - 1], BATCH * (starts[at - 1] + inputs)), input);
      if (nodes === 0) continue;
      const r = from.byteOffset + 8 * BATCH * starts[at],
        out = to.byteOffset + 8 * BATCH * starts[at];
      if (precision === "f64") this.#kernels.stepBatch64(frame, r, out);
      else this.#kernels.stepBatch32(frame, r, out);
      if (rates) this.#kernels.mix(out, r, out, rates, BATCH * padded);
    }
    this.block = to;
    this.#next = from;
    this.waiting = false;
    this.touch();
  }

  /** The block, with every lane's features at `places`. */
  withFeatures(): Float64Array {
    const { block, taps } = this;
    if (this.#hasFeatures) return block;
    const { starts, lags, seasons } = this.#packed, first = BATCH * starts[this.#layers.length];
    if (lags.length || seasons.length) {
      for (let lane = 0; lane < taps.length; lane++) taps[lane].write(block, first + lane, BATCH);
    }
    const { byteOffset, length } = this.#products;
    if (length) this.#kernels.multiplyBatch(block.byteOffset, byteOffset, length / 3);
    this.#hasFeatures = true;
    return block;
  }

  /** Gives a lane its readout. Lanes that have the same weights share the work. */
  setReadout(lane: number, source: Float64Array, rows: number): void {
    const readouts = this.#readouts;
    const bytes = new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
    let readout = readouts.find((other) => Buffer.compare(other.bytes, bytes) === 0);
    if (!readout) {
      readout = readouts.find((other) => !this.#readoutOf.includes(other));
      if (!readout) {
        const weights = this.#arena.f64(rows * this.places.length);
        const outputs = this.#arena.f64(BATCH * (rows + SCRATCH_ROWS));
        readouts.push(readout = { bytes, weights, outputs, ready: 0 });
      }
      padReadout(source, rows, this.#packed.featureCount, readout.weights);
      Object.assign(readout, { bytes: bytes.slice(), ready: 0 });
    }
    this.#readoutOf[lane] = readout;
  }

  /** The first `rows` rows of a lane's readout, for every lane. */
  outputs(lane: number, rows: number): Float64Array {
    const readout = this.#readoutOf[lane], { weights, outputs } = readout;
    if (readout.ready >= rows) return outputs;
    const block = this.withFeatures().byteOffset, { byteOffset, length } = this.places;
    this.#kernels.readOutBatch(
      weights.byteOffset,
      block,
      byteOffset,
      length,
      rows,
      outputs.byteOffset,
    );
    readout.ready = rows;
    return outputs;
  }

  /** Some steps of every lane's closed loop, each of which has `rows` outputs. */
  runFree(steps: number, rows: number): void {
    const { loops } = this, readouts = this.#readoutOf;
    const first = BATCH * this.#packed.layers[0].padded, [{ sources }] = loops;
    for (let step = 0; step < steps; step++) {
      const { block } = this;
      let all = this.outputs(0, rows);
      for (let lane = 0; lane < loops.length; lane++) {
        if (lane > 0 && readouts[lane] !== readouts[lane - 1]) all = this.outputs(lane, rows);
        const { outputs } = loops[lane];
        for (let row = 0; row < rows; row++) outputs[step * rows + row] = all[BATCH * row + lane];
        for (let k = 0; k < sources.length; k++) {
          if (sources[k] >= 0) block[first + BATCH * k + lane] = all[BATCH * sources[k] + lane];
        }
      }
      this.waiting = true;
      this.advance();
    }
    this.freeRuns++;
  }
}

/** Byte offsets into a lone block, which has room for the products after its end. */
export interface BatchFeatures {
  /** The two factors and the place of each product, the monomials first. */
  products: Int32Array;
  /** The place of each feature, padded with that of a zero. A product with 1 is never made. */
  places: Int32Array;
  /** In doubles. */
  blockLength: number;
}

function forEachProduct(
  { runs, pairs }: PackedProducts,
  visit: (left: number, right: number) => void,
): void {
  for (let run = 0; run < runs.length; run += 4) {
    for (let at = 0; at < runs[run]; at++) {
      visit(runs[run + 1] + 8 * at, runs[run + 2] + runs[run + 3] * at);
    }
  }
  for (let at = 0; at < pairs.length; at += 2) visit(pairs[at], pairs[at + 1]);
}

/** A reservoir's features as kernels/reservoir/batch_readout.ts takes them. */
function batchFeatures(packed: PackedReservoir): BatchFeatures {
  const { layers: [{ padded, inputs }], starts, lags, dataColumns } = packed;
  const [one, zero] = [8 * (padded + inputs), 8 * packed.blockLength];
  const products: number[] = [];
  let monomial = starts.at(-1)! + lags.length * dataColumns;
  forEachProduct(packed.monomials, (left, right) => products.push(left, right, 8 * monomial++));
  const places = new Int32Array(roundUp(packed.featureCount, 8)).fill(zero);
  let [feature, blockLength] = [0, packed.blockLength + 1];
  forEachProduct(packed.features, (left, right) => {
    places[feature++] = right === one ? left : 8 * blockLength;
    if (right !== one) products.push(left, right, 8 * blockLength++);
  });
  return { products: Int32Array.from(products), places, blockLength };
}
