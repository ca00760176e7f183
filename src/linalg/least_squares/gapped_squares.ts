/** Least squares in which some targets are missing. */
import { addMultiple, dot, scale } from "../eigen/kernels.ts";
import { solveFactored } from "./in_memory.ts";
import { LeastSquares, type LeastSquaresOptions, triangleRows } from "./least_squares.ts";

/** The iteration ends when a step would move the fitted values by this share of the targets' size. */
const TOLERANCE = 1e-5;
const MAX_ITERATIONS = 30;

/**
 * `LeastSquares` that fits each output to the rows in which its target is not NaN.
 *
 * A row without any target is dropped. The others go into one shared A = ΦᵀΦ + λI, with 0 for a
 * missing target, since a factor for each output of a long horizon would cost too much. An output
 * that lacks the rows M then solves (A − MᵀM)·w = Φᵀy by conjugate gradients, with A as the
 * preconditioner. That takes a few steps unless most of its targets are missing.
 */
export class GappedSquares extends LeastSquares {
  readonly #features: number;
  /** The features of each row that lacks some of its targets. */
  readonly #partialRows: Float64Array[] = [];
  /** For each output, those of them that lack it, and the sum of its squared targets. */
  readonly #lacking: Float64Array[][];
  readonly #squares: Float64Array;

  constructor(options: LeastSquaresOptions) {
    super(options);
    this.#features = options.features;
    this.#lacking = Array.from({ length: options.outputs }, () => []);
    this.#squares = new Float64Array(options.outputs);
  }

  override commit(rows: number): void {
    const [block, features, { stride }] = [this.nextBlock(), this.#features, this];
    let kept = 0;
    for (let at = 0; at < rows * stride; at += stride) {
      const targets = block.subarray(at + features, at + features + this.#lacking.length);
      if (targets.every(Number.isNaN)) continue;
      if (targets.some(Number.isNaN)) this.#partialRows.push(block.slice(at, at + features));
      for (let output = 0; output < targets.length; output++) {
        if (Number.isNaN(targets[output])) {
          this.#lacking[output].push(this.#partialRows.at(-1)!);
          targets[output] = 0;
        }
        this.#squares[output] += targets[output] ** 2;
      }
      block.copyWithin(kept++ * stride, at, at + stride);
    }
    super.commit(kept);
  }

  override solve(ridges: number[]): (Float64Array | null)[] {
    const solved = super.solve(ridges), features = this.#features;
    if (this.#partialRows.length === 0) return solved;
    const sums = this.sums();
    return solved.map((weights, at) => {
      if (!weights) return null;
      const factor = triangleRows(LeastSquares.factorOf(sums, ridges[at]));
      this.#lacking.forEach((rows, output) => {
        const own = weights.subarray(output * features, (output + 1) * features);
        leaveOut(rows, own, factor, TOLERANCE ** 2 * this.#squares[output]);
      });
      return weights.every(Number.isFinite) ? weights : null;
    });
  }
}

/** MᵀM·x for the matrix M of `rows`. */
function gramProduct(rows: Float64Array[], x: Float64Array): Float64Array {
  const product = new Float64Array(x.length);
  for (const row of rows) addMultiple(product, dot(row, x), row);
  return product;
}

/** Turns `weights`, which were fitted with a target of 0 in `rows`, into the fit without those. */
function leaveOut(
  rows: Float64Array[],
  weights: Float64Array,
  factor: Float64Array[],
  tolerance: number,
): void {
  if (rows.length === 0) return;
  const residual = gramProduct(rows, weights);
  // A·direction follows the same recursion as the direction, so A itself is never applied.
  const image = new Float64Array(weights.length);
  let direction: Float64Array = image.slice();
  for (let step = 0, before = Infinity; step < MAX_ITERATIONS; step++) {
    const descent = solveFactored(factor, residual), size = dot(residual, descent);
    if (!(size > tolerance)) return;
    addMultiple(descent, size / before, direction);
    direction = descent;
    scale(image, size / before);
    addMultiple(image, 1, residual);
    const change = image.slice();
    addMultiple(change, -1, gramProduct(rows, direction));
    const curvature = dot(direction, change);
    // What only the missing rows determine is left as it is.
    if (!(curvature > TOLERANCE * size)) return;
    addMultiple(weights, size / curvature, direction);
    addMultiple(residual, -size / curvature, change);
    before = size;
  }
}
