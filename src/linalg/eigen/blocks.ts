/** Prepares a matrix for an eigensolver: splits it into irreducible blocks, and balances them. */
import type { CsrArrays } from "../sparse/csr_arrays.ts";
import { addMultiple, dot, scale } from "./kernels.ts";

/** The nodes of each strongly connected component: Tarjan's algorithm, without recursion. */
function* componentNodes({ columns: size, rowOffsets, columnIndices, values }: CsrArrays) {
  const FINISHED = size + 1;
  const order = new Int32Array(size);
  const low = new Int32Array(size);
  const cursor = rowOffsets.slice();
  const path: number[] = [];
  const open: number[] = [];
  let visited = 0;
  for (let root = 0; root < size; root++) {
    if (order[root] === 0) path.push(root);
    while (path.length > 0) {
      const node = path[path.length - 1];
      if (order[node] === 0) {
        order[node] = low[node] = ++visited;
        open.push(node);
      }
      const end = rowOffsets[node + 1];
      let at = cursor[node];
      for (; at < end; at++) {
        if (values[at] === 0) continue;
        if (order[columnIndices[at]] === 0) break;
        low[node] = Math.min(low[node], low[columnIndices[at]]);
      }
      cursor[node] = at;
      if (at < end) path.push(columnIndices[at]);
      else if (low[path.pop()!] === order[node]) {
        const nodes = open.splice(open.lastIndexOf(node));
        for (const member of nodes) low[member] = FINISHED;
        yield nodes;
      }
    }
  }
}

/**
 * The diagonal blocks of a square matrix's block-triangular form, as new arrays without stored
 * zeros, whose columns need not ascend. Together they have every non-zero eigenvalue.
 */
export function irreducibleBlocks(matrix: CsrArrays): CsrArrays[] {
  const { rowOffsets, columnIndices, values } = matrix;
  const position = new Int32Array(matrix.columns).fill(-1);
  const keptColumns = new Uint32Array(values.length);
  const keptValues = new Float64Array(values.length);
  const degree = (node: number) => rowOffsets[node + 1] - rowOffsets[node];
  const blocks: CsrArrays[] = [];
  let kept = 0;
  for (const nodes of componentNodes(matrix)) {
    // Rows of equal length side by side make the product's inner loop predictable.
    nodes.sort((a, b) => degree(a) - degree(b));
    nodes.forEach((node, index) => position[node] = index);
    const start = kept;
    const offsets = [0];
    for (const node of nodes) {
      for (let at = rowOffsets[node]; at < rowOffsets[node + 1]; at++) {
        if (values[at] === 0 || position[columnIndices[at]] < 0) continue;
        keptColumns[kept] = position[columnIndices[at]];
        keptValues[kept++] = values[at];
      }
      offsets.push(kept - start);
    }
    for (const node of nodes) position[node] = -1;
    if (kept === start) continue;
    blocks.push({
      columns: nodes.length,
      rowOffsets: new Uint32Array(offsets),
      columnIndices: keptColumns.subarray(start, kept),
      values: keptValues.subarray(start, kept),
    });
  }
  return blocks;
}

/** What a breadth-first search tells of an irreducible block. */
export interface Shape {
  /** The steps from node 0 to the farthest node. */
  depth: number;
  /** The greatest common divisor of the cycle lengths. So many eigenvalues share each modulus. */
  period: number;
}

/** Measures an irreducible block in O(nnz). */
export function blockShape({ columns: size, rowOffsets, columnIndices }: CsrArrays): Shape {
  const depths = new Int32Array(size).fill(-1);
  const queue = [0];
  depths[0] = 0;
  let period = 0;
  for (const node of queue) {
    for (let at = rowOffsets[node]; at < rowOffsets[node + 1]; at++) {
      const next = columnIndices[at];
      if (depths[next] < 0) {
        depths[next] = depths[node] + 1;
        queue.push(next);
      }
      for (let rest = depths[node] + 1 - depths[next]; rest > 0 && period !== 1;) {
        [period, rest] = [rest, period % rest];
      }
    }
  }
  return { depth: depths[queue[size - 1]], period };
}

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
