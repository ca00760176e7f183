import type { CsrArrays } from "../csr_arrays.ts";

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

/**
 * The greatest common divisor d of an irreducible block's cycle lengths. The spectrum is unchanged
 * by a turn of 2π/d, so d eigenvalues share the largest modulus.
 */
export function period({ columns: size, rowOffsets, columnIndices }: CsrArrays): number {
  const depth = new Int32Array(size).fill(-1);
  const queue = [0];
  depth[0] = 0;
  let divisor = 0;
  for (let head = 0; head < queue.length && divisor !== 1; head++) {
    const node = queue[head];
    for (let at = rowOffsets[node]; at < rowOffsets[node + 1]; at++) {
      const next = columnIndices[at];
      if (depth[next] < 0) {
        depth[next] = depth[node] + 1;
        queue.push(next);
      }
      for (let rest = depth[node] + 1 - depth[next]; rest > 0;) {
        [divisor, rest] = [rest, divisor % rest];
      }
    }
  }
  return divisor;
}
