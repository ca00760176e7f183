import { type CsrArrays, groupOffsets, transposed } from "../linalg/mod.ts";
import type { Random } from "../support/mod.ts";
import { checkEntries } from "./checks.ts";
import type { Topology } from "./network.ts";

/** What a topology is drawn from. `degree` is the mean number of entries in a row. */
export interface Structure {
  nodes: number;
  degree: number;
  rewiring: number;
  jumpSize: number;
  jumpWeight: number;
}

/** Edge k lets node `rows[k]` read node `columns[k]`. No edge is listed twice. */
interface Edges {
  rows: number[];
  columns: number[];
}

/** `count` different whole numbers below `bound`, by Floyd's algorithm. */
export function distinctBelow(bound: number, count: number, random: Random): Set<number> {
  const chosen = new Set<number>();
  for (let top = bound - count; top < bound; top++) {
    const pick = random.below(top + 1);
    chosen.add(chosen.has(pick) ? top : pick);
  }
  return chosen;
}

/** Item `index`'s part when each gets `mean` on average, in whole numbers. */
function share(mean: number, index: number): number {
  return Math.round((index + 1) * mean) - Math.round(index * mean);
}

/** Jumps from edge to edge by geometric gaps, so that absent pairs cost nothing. */
function erdosRenyi({ nodes, degree }: Structure, random: Random): Edges {
  const logAbsent = Math.log1p(-degree / (nodes - 1));
  const edges: Edges = { rows: [], columns: [] };
  for (let row = 1, column = -1;;) {
    column += 1 + Math.floor(Math.log(1 - random.next()) / logAbsent);
    while (column >= row && row < nodes) column -= row++;
    if (row === nodes) return edges;
    edges.rows.push(row);
    edges.columns.push(column);
  }
}

/** The first degree + 1 nodes form a clique, which makes the mean degree exact. */
function scaleFree({ nodes, degree }: Structure, random: Random): Edges {
  const rows: number[] = [];
  const columns: number[] = [];
  const linkedTo = new Int32Array(nodes);
  for (let node = 1; node < nodes; node++) {
    const existing = rows.length;
    const links = Math.min(node, Math.round((node + 1) * degree / 2) - existing);
    while (rows.length < existing + links) {
      // A random end of a random edge is a node chosen in proportion to its degree.
      const other = links === node || existing === 0
        ? rows.length - existing
        : (random.next() < 0.5 ? rows : columns)[random.below(existing)];
      if (linkedTo[other] === node) continue;
      linkedTo[other] = node;
      rows.push(node);
      columns.push(other);
    }
  }
  return { rows, columns };
}

/** Links nodes 1, 2, … places apart, and spreads an incomplete last round evenly. */
function lattice({ nodes, degree }: Structure): Edges {
  const edges: Edges = { rows: [], columns: [] };
  for (let apart = 1, left = Math.round(nodes * degree / 2); left > 0; apart++) {
    const pairs = 2 * apart === nodes ? apart : nodes;
    const count = Math.min(left, pairs);
    for (let edge = 0; edge < count; edge++) {
      const node = Math.floor(edge * pairs / count);
      edges.rows.push(node);
      edges.columns.push((node + apart) % nodes);
    }
    left -= count;
  }
  return edges;
}

function smallWorld(structure: Structure, random: Random): Edges {
  const { nodes, rewiring } = structure;
  const { rows, columns } = lattice(structure);
  const key = (a: number, b: number) => Math.min(a, b) * nodes + Math.max(a, b);
  const present = new Set(rows.map((row, edge) => key(row, columns[edge])));
  const degrees = new Uint32Array(nodes);
  for (const ends of [rows, columns]) for (const node of ends) degrees[node]++;
  rows.forEach((node, edge) => {
    if (random.next() >= rewiring || degrees[node] === nodes - 1) return;
    let other = node;
    while (other === node || present.has(key(node, other))) other = random.below(nodes);
    present.delete(key(node, columns[edge]));
    present.add(key(node, other));
    degrees[columns[edge]]--;
    degrees[other]++;
    columns[edge] = other;
  });
  return { rows, columns };
}

function directed({ nodes, degree }: Structure, random: Random): Edges {
  // The factor keeps a product such as 0.07·100² = 700.0000000000001 from rounding up.
  const count = Math.ceil(nodes * degree * (1 - 4 * Number.EPSILON));
  const cells = [...distinctBelow(nodes * nodes, count, random)];
  return {
    rows: cells.map((cell) => Math.floor(cell / nodes)),
    columns: cells.map((cell) => cell % nodes),
  };
}

function rowByRow(
  { nodes, degree }: Structure,
  choose: (row: number, count: number) => Iterable<number>,
): Edges {
  const edges: Edges = { rows: [], columns: [] };
  for (let row = 0; row < nodes; row++) {
    for (const column of choose(row, share(degree, row))) {
      edges.rows.push(row);
      edges.columns.push(column);
    }
  }
  return edges;
}

/** The edges as a matrix whose values are still 0. */
function pattern(nodes: number, { rows, columns }: Edges): CsrArrays {
  const rowOffsets = groupOffsets(columns, nodes);
  const next = rowOffsets.slice();
  const columnIndices = new Uint32Array(rows.length);
  for (let edge = 0; edge < rows.length; edge++) columnIndices[next[columns[edge]]++] = rows[edge];
  // Grouping by column and then transposing leaves each row sorted.
  const values = new Float64Array(rows.length);
  return transposed({ columns: nodes, rowOffsets, columnIndices, values });
}

function weighted(nodes: number, edges: Edges, weight: () => number): CsrArrays {
  const matrix = pattern(nodes, edges);
  for (let at = 0; at < matrix.values.length; at++) matrix.values[at] = weight();
  return matrix;
}

/** Draws a network, before it is scaled to a spectral radius. */
export type Draw = (structure: Structure, random: Random) => CsrArrays;

function undirected(graph: (structure: Structure, random: Random) => Edges): Draw {
  return (structure, random) => {
    const { rows, columns } = graph(structure, random);
    const both = { rows: rows.concat(columns), columns: columns.concat(rows) };
    return weighted(structure.nodes, both, () => random.symmetric(0.5));
  };
}

/** W = A − Aᵀ, on the edges of an Erdős–Rényi graph. Its eigenvalues are imaginary. */
const antisymmetric: Draw = (structure, random) => {
  const { nodes } = structure, { rows, columns } = erdosRenyi(structure, random);
  const weights = new Map(
    rows.map((row, edge) => [row * nodes + columns[edge], random.symmetric(0.5)]),
  );
  const matrix = pattern(nodes, { rows: rows.concat(columns), columns: columns.concat(rows) });
  for (let row = 0; row < nodes; row++) {
    for (let at = matrix.rowOffsets[row]; at < matrix.rowOffsets[row + 1]; at++) {
      const column = matrix.columnIndices[at];
      matrix.values[at] = weights.get(row * nodes + column) ?? -weights.get(column * nodes + row)!;
    }
  }
  return matrix;
};

const fixedInDegree: Draw = (structure, random) => {
  const edges = rowByRow(structure, (_, count) => distinctBelow(structure.nodes, count, random));
  return weighted(structure.nodes, edges, () => random.symmetric(0.5));
};

/** Each node takes the mean of the nodes just before it. */
const ring: Draw = (structure) => {
  const { nodes } = structure;
  const predecessors = (row: number, length: number) =>
    Array.from({ length }, (_, back) => (row + nodes - 1 - back) % nodes);
  const matrix = pattern(nodes, rowByRow(structure, predecessors));
  for (let row = 0; row < nodes; row++) {
    const [start, end] = [matrix.rowOffsets[row], matrix.rowOffsets[row + 1]];
    matrix.values.fill(1 / (end - start), start, end);
  }
  return matrix;
};

/** Each node but the first reads the one before it. */
const delayLine: Draw = (structure) =>
  weighted(structure.nodes, rowByRow(structure, (row) => row ? [row - 1] : []), () => 1);

/** A ring, in which every `jumpSize`th node is linked both ways to the next such (Rodan and Tiňo). */
const cycleWithJumps: Draw = ({ nodes, jumpSize, jumpWeight }) => {
  const reads = Array.from(
    { length: nodes },
    (_, row) => new Map([[(row + nodes - 1) % nodes, 1]]),
  );
  for (let from = 0; from + jumpSize <= nodes; from += jumpSize) {
    const to = (from + jumpSize) % nodes;
    reads[from].set(to, jumpWeight);
    reads[to].set(from, jumpWeight);
  }
  const rows = reads.flatMap((own, row) => Array<number>(own.size).fill(row));
  const matrix = pattern(nodes, { rows, columns: reads.flatMap((own) => [...own.keys()]) });
  // The entries of `pattern` are in the order of their rows too.
  matrix.values.set(rows.map((row, at) => reads[row].get(matrix.columnIndices[at])!));
  return matrix;
};

interface Wiring {
  draw: Draw;
  /** Whether a node may read itself. */
  selfLoops: boolean;
  /** Set where it has at least one entry in a row, to its default degree. */
  usualDegree?(nodes: number): number;
  /** Set where no degree may be given. */
  hasNoDegree?: true;
  /** Set where a draw's largest singular value is 1, and stands for its spectral radius. */
  hasUnitGain?: true;
}

const single = { selfLoops: true, usualDegree: () => 1 };

/** How each topology is drawn. */
export const TOPOLOGIES: Record<Topology, Wiring> = {
  erdos_renyi: { draw: undirected(erdosRenyi), selfLoops: false },
  scale_free: { draw: undirected(scaleFree), selfLoops: false },
  small_world: { draw: undirected(smallWorld), selfLoops: false },
  directed: {
    draw: (structure, random) =>
      weighted(structure.nodes, directed(structure, random), random.normal),
    selfLoops: true,
  },
  fixed_in_degree: { draw: fixedInDegree, selfLoops: true },
  ring: { ...single, draw: ring },
  delay_line: { ...single, draw: delayLine, hasNoDegree: true, hasUnitGain: true },
  cycle_with_jumps: { ...single, draw: cycleWithJumps, hasNoDegree: true },
  orthogonal: {
    draw: ({ nodes, degree }, random) => sparseOrthogonal(nodes, Math.round(degree), random),
    selfLoops: true,
    usualDegree: (nodes) => nodes,
    hasUnitGain: true,
  },
  antisymmetric: { draw: antisymmetric, selfLoops: false },
  none: {
    draw: ({ nodes }) => pattern(nodes, { rows: [], columns: [] }),
    selfLoops: false,
    hasUnitGain: true,
  },
};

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
function sparseOrthogonal(nodes: number, size: number, random: Random): CsrArrays {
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
