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
