import type { CsrArrays } from "../sparse/csr_arrays.ts";
import { addMultiple, dot, scale } from "./vectors.ts";

/** The squared residual, relative to the first, at which the fit is good enough. */
const TOLERANCE = 1e-12;
/** Any scaling keeps the spectrum, so the fit may stop early after visiting this many entries. */
const WORK_LIMIT = 5e7;

/** The change of each entry's logarithm when node i is scaled by exp(`logScales[i]`). */
function differences(block: CsrArrays, logScales: Float64Array, out: Float64Array): void {
  const { columns: size, rowOffsets, columnIndices } = block;
  for (let row = 0, at = 0; row < size; row++) {
    for (; at < rowOffsets[row + 1]; at++) out[at] = logScales[columnIndices[at]] - logScales[row];
  }
}

/** The negated adjoint of `differences`: each node's row sum of `logs` minus its column sum. */
function imbalances(block: CsrArrays, logs: Float64Array, out: Float64Array): void {
  const { columns: size, rowOffsets, columnIndices } = block;
  out.fill(0);
  for (let row = 0, at = 0; row < size; row++) {
    for (; at < rowOffsets[row + 1]; at++) {
      out[row] += logs[at];
      out[columnIndices[at]] -= logs[at];
    }
  }
}

/** Brings `logs` as near 0 as scaling the nodes can, by conjugate gradients for least squares. */
function level(block: CsrArrays, logs: Float64Array): void {
  const descent = new Float64Array(block.columns);
  const change = new Float64Array(logs.length);
  imbalances(block, logs, descent);
  const direction = descent.slice();
  let residual = dot(descent, descent);
  const enough = TOLERANCE * Math.max(1, residual);
  for (let work = 0; residual > enough && work < WORK_LIMIT; work += logs.length) {
    differences(block, direction, change);
    addMultiple(logs, residual / dot(change, change), change);
    imbalances(block, logs, descent);
    const previous = residual;
    residual = dot(descent, descent);
    scale(direction, residual / previous);
    addMultiple(direction, 1, descent);
  }
}

/**
 * Replaces W by D⁻¹WD for a diagonal D that evens out the magnitudes, if that lowers its norm.
 * Along a chain, unequal weights compound until rounding alone moves the eigenvalues far; scaling
 * node by node, as dense solvers do, does not undo that, but a fit over the whole graph does.
 */
export function balance(block: CsrArrays): void {
  const { values } = block;
  const raw = values.map((value) => Math.log(Math.abs(value)));
  const mean = raw.reduce((sum, value) => sum + value) / raw.length;
  const logs = raw.map((value) => value - mean);
  level(block, logs);
  const balanced = values.map((value, at) => Math.sign(value) * Math.exp(logs[at] + mean));
  if (dot(balanced, balanced) < dot(values, values)) values.set(balanced);
}
