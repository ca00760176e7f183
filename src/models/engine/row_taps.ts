import type { ReservoirProgram } from "./loaded_reservoir.ts";
import type { PackedReservoir } from "./packed_reservoir.ts";
import type { RowHistory } from "./row_history.ts";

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
