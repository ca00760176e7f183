import { LeastSquares } from "./least_squares.ts";

/** The weights of `columns` that best give `target` under a ridge penalty; zeros if there are none. */
export function ridgeRegression(
  columns: Float64Array[],
  target: Float64Array,
  ridge: number,
): Float64Array {
  const [features, rows] = [columns.length, target.length];
  using fit = new LeastSquares({ features, outputs: 1, rows, solver: "qr", threads: 1 });
  for (let first = 0; first < rows; first += fit.blockRows) {
    const block = fit.nextBlock();
    const count = Math.min(fit.blockRows, rows - first);
    [...columns, target].forEach((column, at) => {
      for (let row = 0; row < count; row++) block[row * fit.stride + at] = column[first + row];
    });
    fit.commit(count);
  }
  return fit.solve([ridge])[0] ?? new Float64Array(features);
}
