/** Ridge regression in which the evidence gives each group of features its own penalty. */
import { factorQuadratic, solveFactored } from "./in_memory.ts";
import { LeastSquares, triangleRows } from "./least_squares.ts";

const ITERATIONS = 8;
/** Per row of columns of unit spread: enough to share a weight among collinear ones. */
const MIN_RIDGE = 1e-10;

/** A regression, by the mean products of its features and, in the last place, its target. */
export interface Moments {
  /** The upper triangle, packed. */
  triangle: Float64Array;
  /** The rows that they are the means of. */
  rows: number;
  /** How many of those rows tell as much as one independent row. */
  redundancy: number;
}

/**
 * Automatic relevance determination, by MacKay's updates. The weights of the features in one of
 * `groups` have a normal prior, whose variance is estimated with them. That of a group which
 * explains nothing falls to 0. `priors` has each feature's variance to start from, and is updated.
 */
export function relevanceRegression(
  { triangle, rows, redundancy }: Moments,
  groups: readonly number[][],
  priors: Float64Array,
): Float64Array {
  const moments = triangleRows(triangle), [targetSquare] = moments.pop()!;
  const cross = Float64Array.from(moments, (row) => row.at(-1)!);
  const scaled = new Float64Array(triangle.length - cross.length - 1);
  let weights: Float64Array = new Float64Array(cross.length), noise = targetSquare / rows;
  for (let iteration = 0; iteration < ITERATIONS && targetSquare > 0; iteration++) {
    // With each feature scaled by the root of its prior over the noise, every penalty is 1.
    const scales = priors.map((prior) => (noise / prior + MIN_RIDGE) ** -0.5);
    triangleRows(scaled).forEach((row, i) => {
      for (let at = 0; at < row.length; at++) row[at] = moments[i][at] * scales[i] * scales[i + at];
    });
    const factor = triangleRows(LeastSquares.factorOf({ solver: "cholesky", triangle: scaled }, 1));
    const solved = solveFactored(factor, cross.map((value, at) => value * scales[at]));
    weights = solved.map((value, at) => value * scales[at]);
    let [freedom, error] = [rows, targetSquare];
    for (const group of groups) {
      let [determined, square] = [0, 0];
      for (const at of group) {
        const unit = new Float64Array(cross.length).fill(1, at, at + 1);
        determined += 1 - factorQuadratic(factor, unit, at);
        square += weights[at] ** 2;
        error -= weights[at] * cross[at] + solved[at] ** 2;
      }
      for (const at of group) priors[at] = determined > 0 ? square / determined : 0;
      freedom -= determined;
    }
    noise = redundancy * Math.max(error, Number.EPSILON * targetSquare) / Math.max(1, freedom);
  }
  return weights;
}
