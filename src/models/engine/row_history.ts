import type { ReservoirProgram } from "./loaded_reservoir.ts";
import type { PackedReservoir } from "./packed_reservoir.ts";

/** The latest standardised rows, for delays, and the count of rows, for seasons. */
export class RowHistory {
  /** The next row's place, counted from the first training row. */
  position = 0;
  /** Every row stands twice, so that the latest ones lie together from `head` on, newest first. */
  readonly values: Float64Array;
  head = 0;
  readonly width: number;
  readonly #length: number;

  /** Holds the last row of `width` columns, and `depth` before it. Null holds none. */
  constructor(width: number, depth: number | null) {
    this.width = width;
    this.#length = depth === null ? 0 : (depth + 1) * width;
    this.values = new Float64Array(2 * this.#length);
  }

  push(row: Float64Array): void {
    this.position++;
    const length = this.#length;
    if (length === 0) return;
    const head = this.head = (this.head || length) - this.width;
    for (let at = 0; at < this.width; at++) {
      this.values[head + at] = this.values[head + length + at] = row[at];
    }
  }

  /** A copy of the rows before the last one, newest first. */
  earlier(): Float64Array {
    return this.values.slice(this.head + this.width, this.head + this.#length);
  }

  /** Goes back to `last`, with the rows that `earlier` gave, or with zeros. */
  load(last: Float64Array, earlier?: Float64Array): void {
    if (this.#length === 0) return;
    this.head = 0;
    this.values.fill(0).set(last.subarray(0, this.width));
    if (earlier) this.values.set(earlier, this.width);
    this.values.copyWithin(this.#length, 0, this.#length);
  }
}

/** What a readout sees of a history: the delayed values, and after their monomials the seasons. */
export class RowTaps {
  /** The number of delayed values. */
  readonly delayed: number;
  /** Where in the history each of them is. */
  readonly #taps: Int32Array;
  readonly #packed: PackedReservoir;
  readonly #history: RowHistory;

  constructor({ packed, inputs }: ReservoirProgram, history: RowHistory) {
    const { lags, dataColumns } = this.#packed = packed;
    this.#history = history;
    this.delayed = lags.length * dataColumns;
    this.#taps = new Int32Array(this.delayed).map((_, at) =>
      lags[Math.floor(at / dataColumns)] * history.width + inputs[at % dataColumns]
    );
  }

  /** Writes them `stride` apart from `out[at]` on, and leaves room for the monomials. */
  write(out: Float64Array, at: number, stride: number): void {
    const taps = this.#taps, { values, head, position } = this.#history;
    for (let tap = 0; tap < taps.length; tap++, at += stride) out[at] = values[head + taps[tap]];
    at += this.#packed.monomialCount * stride;
    for (const { period, harmonics } of this.#packed.seasons) {
      // The phase of the row that is to be forecast. Each harmonic is the last one turned by it.
      const angle = 2 * Math.PI * (position % period) / period;
      const sine = Math.sin(angle), cosine = Math.cos(angle);
      for (let harmonic = 0, y = 0, x = 1; harmonic < harmonics; harmonic++, at += 2 * stride) {
        out[at] = y * cosine + x * sine;
        x = out[at + stride] = x * cosine - y * sine;
        y = out[at];
      }
    }
  }
}
