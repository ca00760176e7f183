import { CisternError } from "../support/errors.ts";
import type { CsrArrays } from "./csr_arrays.ts";
import { CsrMatrix, type DenseLike } from "./csr_matrix.ts";
import { arnoldiRadius } from "./eigen/arnoldi.ts";
import { irreducibleBlocks } from "./eigen/components.ts";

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

function blockRadius(block: CsrArrays): number {
  const { columns: size, values } = block;
  const unit = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  if (values.length === size) {
    // A single cycle: λⁿ is the product of its weights.
    const logs = values.reduce((sum, value) => sum + Math.log(Math.abs(value) / unit), 0);
    return unit * Math.exp(logs / size);
  }
  for (let at = 0; at < values.length; at++) values[at] /= unit;
  const radius = commonRowSum(block) ?? arnoldiRadius(block);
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
 * N nodes takes about 10·√N products with a vector.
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
  return irreducibleBlocks({ columns, rowOffsets, columnIndices, values })
    .reduce((most, block) => Math.max(most, blockRadius(block)), 0);
}
