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
