import { CisternError } from "../../support/mod.ts";
import type { CsrArrays } from "../sparse/csr_arrays.ts";
import { CsrMatrix, type DenseLike } from "../sparse/csr_matrix.ts";
import { arnoldiRadius } from "./arnoldi.ts";
import { balance, blockShape, irreducibleBlocks } from "./blocks.ts";
import { largestMagnitude } from "./kernels.ts";

/** Balancing is kept for blocks that are small, where it is cheap, or deep, where it is needed. */
const SMALL_SIZE = 64;
const SHALLOW_DEPTH = 16;

/** A non-negative matrix's radius lies between its row sums, so equal sums give it at once. */
function commonRowSum({ columns: size, rowOffsets, values }: CsrArrays): number | undefined {
  if (values.some((value) => value < 0)) return undefined;
  const rowSum = (row: number) =>
    values.subarray(rowOffsets[row], rowOffsets[row + 1]).reduce((sum, value) => sum + value);
  const first = rowSum(0);
  for (let row = 1; row < size; row++) {
    if (Math.abs(rowSum(row) - first) > 1e-12 * first) return undefined;
  }
  return first;
}

/** Scales the entries to at most 1, and returns the factor that was taken out. */
function takeUnit(values: Float64Array): number {
  const unit = largestMagnitude(values);
  for (let at = 0; at < values.length; at++) values[at] /= unit;
  return unit;
}

function blockRadius(block: CsrArrays): number {
  const { columns: size, values } = block;
  const rowSum = commonRowSum(block);
  if (rowSum !== undefined) return rowSum;
  let unit = takeUnit(values);
  if (values.length === size) {
    // A single cycle: λⁿ is the product of its weights.
    const logs = values.reduce((sum, value) => sum + Math.log(Math.abs(value)), 0);
    return unit * Math.exp(logs / size);
  }
  const { depth, period } = blockShape(block);
  if (size <= SMALL_SIZE || depth > SHALLOW_DEPTH) {
    balance(block);
    unit *= takeUnit(values);
  }
  const radius = arnoldiRadius(block, period);
  if (radius !== undefined && Number.isFinite(radius)) return unit * radius;
  throw new CisternError(
    `The spectral radius did not converge on a component of ${size} nodes and ${values.length} ` +
      "entries: too many of its eigenvalues have almost the same modulus",
  );
}

/**
 * The largest modulus among the eigenvalues of a square matrix.
 *
 * The matrix is split into strongly connected components, so one without a cycle gives exactly 0.
 * A single cycle has a closed form, a small component is solved densely, and a larger one by
 * restarted Arnoldi iteration on a power of the matrix, from a fixed start. A random network of
 * N nodes takes O(√N) products with a vector.
 *
 * ```ts
 * import { spectralRadius } from "../mod.ts";
 *
 * spectralRadius([[0, -2], [2, 0]]); // 2, from the pair ±2i
 * ```
 */
export function spectralRadius(matrix: CsrMatrix | DenseLike): number {
  const sparse = matrix instanceof CsrMatrix ? matrix : CsrMatrix.fromDense(matrix);
  const { rows, columns, rowOffsets, columnIndices, values } = sparse;
  if (rows !== columns) {
    throw new CisternError(`A spectral radius needs a square matrix, got ${rows} × ${columns}`);
  }
  const largest = largestMagnitude(values);
  if (!Number.isFinite(largest)) {
    throw new CisternError(`A spectral radius needs finite entries, got ${largest}`);
  }
  return irreducibleBlocks({ columns, rowOffsets, columnIndices, values })
    .reduce((most, block) => Math.max(most, blockRadius(block)), 0);
}
