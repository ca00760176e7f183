import type { CsrArrays } from "../linalg/mod.ts";
import type { Random } from "../support/mod.ts";
import { checkEntries } from "./checks.ts";

/** A uniformly random orthogonal matrix, row-major: normal rows, made orthonormal in turn. */
export function randomOrthogonal(nodes: number, random: Random): Float64Array {
  checkEntries("An orthogonal matrix", nodes ** 2, "Lower nodes.");
  const matrix = new Float64Array(nodes ** 2).map(random.normal);
  for (let row = 0; row < matrix.length; row += nodes) {
    // A second pass removes what rounding left of the earlier rows.
    for (let pass = 0; pass < 2; pass++) {
      for (let earlier = 0; earlier <= row; earlier += nodes) {
        let overlap = 0;
        for (let at = 0; at < nodes; at++) overlap += matrix[row + at] * matrix[earlier + at];
        const share = earlier < row ? overlap : 1 - 1 / Math.sqrt(overlap);
        for (let at = 0; at < nodes; at++) matrix[row + at] -= share * matrix[earlier + at];
      }
    }
  }
  return matrix;
}

function shuffled(length: number, random: Random): Uint32Array {
  const order = new Uint32Array(length).map((_, at) => at);
  for (let at = length - 1; at > 0; at--) {
    const other = random.below(at + 1);
    [order[at], order[other]] = [order[other], order[at]];
  }
  return order;
}

/** Random orthogonal blocks of `size` rows, and one of the rest, that each read random nodes. */
export function sparseOrthogonal(nodes: number, size: number, random: Random): CsrArrays {
  const order = shuffled(nodes, random);
  const entries = (nodes - nodes % size) * size + (nodes % size) ** 2;
  const [columnIndices, values] = [new Uint32Array(entries), new Float64Array(entries)];
  const rowOffsets = new Uint32Array(nodes + 1);
  for (let first = 0; first < nodes; first += size) {
    const columns = order.subarray(first, first + size).sort();
    values.set(randomOrthogonal(columns.length, random), rowOffsets[first]);
    for (let row = first; row < first + columns.length; row++) {
      columnIndices.set(columns, rowOffsets[row]);
      rowOffsets[row + 1] = rowOffsets[row] + columns.length;
    }
  }
  return { columns: nodes, rowOffsets, columnIndices, values };
}
