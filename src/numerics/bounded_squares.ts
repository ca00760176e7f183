/** Writes the residuals at `point` and returns their sum of squares; Infinity where it has none. */
export type Residuals = (point: Float64Array, residuals: Float64Array) => number;

const MAX_ITERATIONS = 30;
const DIFFERENCE_STEP = 1e-6;
const [FIRST_DAMPING, MIN_DAMPING, MAX_DAMPING] = [1e-2, 1e-7, 1e4];

/**
 * Levenberg–Marquardt within a box, for a handful of variables of about unit size, with derivatives
 * by finite differences. One instance serves many small problems without allocating.
 */
export class BoundedSquares {
  readonly #slopes: Float64Array[];
  readonly #normal: Float64Array;
  readonly #factor: Float64Array;
  readonly #descent: Float64Array;
  readonly #step: Float64Array;
  readonly #trial: Float64Array;
  readonly #free: Int32Array;
  #residuals: Float64Array;
  #spare: Float64Array;

  constructor(readonly variables: number, readonly rows: number) {
    const sizes = [rows, rows, variables ** 2, variables ** 2, variables, variables, variables];
    [
      this.#residuals,
      this.#spare,
      this.#normal,
      this.#factor,
      this.#descent,
      this.#step,
      this.#trial,
    ] = sizes.map((size) => new Float64Array(size));
    this.#slopes = Array.from({ length: variables }, () => new Float64Array(rows));
    this.#free = new Int32Array(variables);
  }

  /**
   * Moves `point` to a local minimum and returns the sum of squares there. Equal bounds fix a
   * variable. It stops when a step gains less than the share `tolerance` of the sum.
   */
  minimize(
    evaluate: Residuals,
    point: Float64Array,
    lower: Float64Array,
    upper: Float64Array,
    tolerance: number,
  ): number {
    const trial = this.#trial;
    let least = evaluate(point, this.#residuals);
    let damping = FIRST_DAMPING;
    for (let done = 0; done < MAX_ITERATIONS && least > 0 && least < Infinity; done++) {
      const count = this.#linearize(evaluate, point, lower, upper);
      let sum = Infinity;
      for (; count > 0 && damping <= MAX_DAMPING; damping *= 10) {
        this.#solve(count, damping);
        trial.set(point);
        for (let k = 0; k < count; k++) {
          const at = this.#free[k];
          trial[at] = Math.min(upper[at], Math.max(lower[at], point[at] + this.#step[k]));
        }
        sum = evaluate(trial, this.#spare);
        if (sum < least) break;
      }
      if (!(sum < least)) break;
      point.set(trial);
      [this.#residuals, this.#spare] = [this.#spare, this.#residuals];
      const settled = least - sum < tolerance * least;
      least = sum;
      if (settled) break;
      damping = Math.max(MIN_DAMPING, damping / 10);
    }
    return least;
  }

  /** Sets up the normal equations of the variables that can move downhill, and counts them. */
  #linearize(
    evaluate: Residuals,
    point: Float64Array,
    lower: Float64Array,
    upper: Float64Array,
  ): number {
    const { rows, variables } = this;
    const residuals = this.#residuals;
    let count = 0;
    for (let at = 0; at < variables; at++) {
      if (lower[at] === upper[at]) continue;
      const value = point[at];
      const slope = this.#slopes[count];
      point[at] += DIFFERENCE_STEP;
      const defined = evaluate(point, slope) < Infinity;
      point[at] = value;
      let [descent, squares] = [0, 0];
      for (let row = 0; row < rows; row++) {
        const change = (slope[row] - residuals[row]) * (1 / DIFFERENCE_STEP);
        slope[row] = change;
        descent -= change * residuals[row];
        squares += change * change;
      }
      const blocked = descent > 0 ? value >= upper[at] : value <= lower[at];
      if (!defined || blocked || !(squares > 0)) continue;
      for (let k = 0; k < count; k++) {
        const other = this.#slopes[k];
        let sum = 0;
        for (let row = 0; row < rows; row++) sum += slope[row] * other[row];
        this.#normal[count * variables + k] = sum;
      }
      this.#normal[count * variables + count] = squares;
      this.#descent[count] = descent;
      this.#free[count++] = at;
    }
    return count;
  }

  /** The damped step, by Cholesky's method. */
  #solve(count: number, damping: number): void {
    const [factor, step, size] = [this.#factor, this.#step, this.variables];
    for (let i = 0; i < count; i++) {
      let right = this.#descent[i];
      for (let j = 0; j <= i; j++) {
        let sum = this.#normal[i * size + j] * (i === j ? 1 + damping : 1);
        for (let k = 0; k < j; k++) sum -= factor[i * size + k] * factor[j * size + k];
        factor[i * size + j] = i === j ? Math.sqrt(sum) : sum / factor[j * size + j];
        if (j < i) right -= factor[i * size + j] * step[j];
      }
      step[i] = right / factor[i * size + i];
    }
    for (let i = count - 1; i >= 0; i--) {
      for (let j = i + 1; j < count; j++) step[i] -= factor[j * size + i] * step[j];
      step[i] /= factor[i * size + i];
    }
  }
}
