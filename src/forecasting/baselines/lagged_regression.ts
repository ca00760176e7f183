import { CholeskyDecomposition, Matrix } from "../../deps/ml_matrix.ts";
import type { Series } from "../../series/mod.ts";

/** Per row of standardised data: enough to factor collinear lags, and far below any noise. */
const RIDGE = 1e-11;

/**
 * Least squares of each row of `x` on a constant and the `order` rows before it, newest first.
 * One Cholesky factor of the Gram matrix of [1, lags, row] holds the fit of every lower order too.
 */
export class LaggedRegression {
  readonly #factor: Matrix;
  readonly #features: number;
  readonly #dims: number;
  readonly #rows: number;

  constructor(x: Series, readonly order: number) {
    this.#dims = x.dims;
    this.#rows = x.steps - order;
    this.#features = 1 + order * x.dims;
    const gram = laggedGram(x, order);
    for (let i = 0; i < gram.rows; i++) gram.set(i, i, gram.get(i, i) + RIDGE * this.#rows);
    this.#factor = new CholeskyDecomposition(gram).lowerTriangularMatrix;
  }

  /** Akaike's criterion for a lower or equal order, corrected for small samples. */
  criterion(order: number): number {
    const used = 1 + order * this.#dims;
    const penalty = 2 * (used + 1) / Math.max(this.#rows - used - 2, Number.EPSILON);
    let sum = 0;
    for (let column = 0; column < this.#dims; column++) {
      const unexplained = this.#factor.getRow(this.#features + column).slice(used);
      sum += Math.log(unexplained.reduce((squares, value) => squares + value ** 2, 0)) + penalty;
    }
    return sum;
  }

  /** The weights that predict one column: the constant's, then each lag's in turn. */
  weights(column: number): Float64Array {
    const weights = Float64Array.from(this.#factor.getRow(this.#features + column))
      .slice(0, this.#features);
    for (let i = this.#features - 1; i >= 0; i--) {
      weights[i] /= this.#factor.get(i, i);
      for (let j = 0; j < i; j++) weights[j] -= weights[i] * this.#factor.get(i, j);
    }
    return weights;
  }
}

/** Sums one lag further back differ by a row at each end, so only lag 0 takes a pass over the data. */
function laggedGram({ data, dims, steps }: Series, order: number): Matrix {
  const size = 1 + (order + 1) * dims;
  const gram = new Matrix(size, size);
  const place = (lag: number, column: number) => 1 + (lag === 0 ? order : lag - 1) * dims + column;
  const put = (i: number, j: number, value: number) => gram.set(i, j, value).set(j, i, value);
  const columns = Array.from(
    { length: dims },
    (_, column) => new Float64Array(steps).map((_, step) => data[step * dims + column]),
  );
  gram.set(0, 0, steps - order);
  columns.forEach((a, first) => {
    let total = a.subarray(order).reduce((sum, value) => sum + value);
    for (let lag = 0; lag <= order; total += a[order - ++lag] - a[steps - lag]) {
      put(0, place(lag, first), total);
    }
    columns.forEach((b, second) => {
      for (let gap = second < first ? 1 : 0; gap <= order; gap++) {
        let sum = 0;
        for (let step = order; step < steps; step++) sum += a[step] * b[step - gap];
        for (let lag = 0; lag + gap <= order; lag++) {
          put(place(lag, first), place(lag + gap, second), sum);
          const [entering, leaving] = [order - lag - 1, steps - lag - 1];
          sum += a[entering] * b[entering - gap] - a[leaving] * b[leaving - gap];
        }
      }
    });
  });
  return gram;
}
