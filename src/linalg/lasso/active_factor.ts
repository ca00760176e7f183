/** The Cholesky factor L of a Gram matrix's rows and columns `members`, as they come and go. */
export class ActiveFactor {
  /** The features in the factor, in its order. */
  readonly members: number[] = [];
  readonly #rows: Float64Array[] = [];

  /** Solves L·x = b in place. */
  forward(b: Float64Array): Float64Array {
    for (let i = 0; i < b.length; i++) {
      const row = this.#rows[i];
      let rest = b[i];
      for (let j = 0; j < i; j++) rest -= row[j] * b[j];
      b[i] = rest / row[i];
    }
    return b;
  }

  /** Solves Lᵀ·x = b in place. */
  backward(b: Float64Array): Float64Array {
    for (let i = b.length - 1; i >= 0; i--) {
      const row = this.#rows[i];
      const solved = b[i] /= row[i];
      for (let j = 0; j < i; j++) b[j] -= row[j] * solved;
    }
    return b;
  }

  /** The members' entries of a vector over all features. */
  gather(values: Float64Array): Float64Array {
    return new Float64Array(this.members.length).map((_, at) => values[this.members[at]]);
  }

  /** Adds a feature, given `forward` of its Gram column and the length that this leaves over. */
  add(feature: number, projection: Float64Array, pivot: number): void {
    const row = new Float64Array(projection.length + 1);
    row.set(projection);
    row[projection.length] = pivot;
    this.#rows.push(row);
    this.members.push(feature);
  }

  /** Drops the member at `position`. Givens rotations make the later rows triangular again. */
  remove(position: number): void {
    const rows = this.#rows;
    rows.splice(position, 1);
    this.members.splice(position, 1);
    for (let j = position; j < rows.length; j++) {
      const length = Math.hypot(rows[j][j], rows[j][j + 1]);
      const cos = rows[j][j] / length, sin = rows[j][j + 1] / length;
      for (let i = j; i < rows.length; i++) {
        const row = rows[i], left = row[j], right = row[j + 1];
        row[j] = cos * left + sin * right;
        row[j + 1] = cos * right - sin * left;
      }
    }
  }
}
