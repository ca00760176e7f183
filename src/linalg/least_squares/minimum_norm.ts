/**
 * The minimum-norm solution of R·x = z for a triangular R of any rank, by a complete orthogonal
 * decomposition: QR with column pivoting, then reflections from the right that empty the dependent
 * columns (Golub and Van Loan, Matrix Computations, section 5.4).
 */
import { Arena } from "../../backends/mod.ts";
import type { DenseKernels } from "./job_queue.ts";
import type { Layout } from "./layout.ts";

/** I − τ·[1; v][1; v]ᵀ, with v left in place at the index `tail`. */
interface Reflector {
  tau: number;
  tail: number;
  length: number;
}

/** Vectors in one array of the heap. Each is a head entry and a run of entries, both by index. */
class Vectors {
  constructor(readonly values: Float64Array, readonly kernels: DenseKernels) {}

  norm(start: number, length: number): number {
    const at = this.#address(start);
    return Math.sqrt(this.kernels.dot(at, at, length));
  }

  /** Folds the tail into the head, and keeps the reflector's vector in its place. */
  fold(head: number, tail: number, length: number): Reflector {
    const alpha = this.values[head];
    const size = this.norm(tail, length);
    if (size === 0) return { tau: 0, tail, length: 0 };
    const beta = (alpha < 0 ? 1 : -1) * Math.hypot(alpha, size);
    for (let i = tail; i < tail + length; i++) this.values[i] /= alpha - beta;
    this.values[head] = beta;
    return { tau: (beta - alpha) / beta, tail, length };
  }

  reflect(reflector: Reflector, head: number, tail: number): void {
    const [v, x] = [this.#address(reflector.tail), this.#address(tail)];
    const w = reflector.tau * (this.values[head] + this.kernels.dot(v, x, reflector.length));
    this.values[head] -= w;
    this.kernels.addScaled(x, -w, v, reflector.length);
  }

  #address(index: number): number {
    return this.values.byteOffset + index * 8;
  }
}

/** A column of [R Z], stored contiguously. */
interface Column {
  index: number;
  start: number;
  /** The norm of the part that the pivots so far do not explain. */
  remainder: number;
  /** The rounding error that it may hold. A smaller remainder makes it a dependent column. */
  noise: number;
  /** Its entries from this row on are zero. */
  height: number;
}

/** Pivoted QR. It reorders the features' `columns`, independent ones first, and gives the rank. */
function pivot(vectors: Vectors, columns: Column[], targets: number[], rows: number): number {
  const { values } = vectors;
  const n = columns.length;
  for (let k = 0; k < Math.min(n, rows); k++) {
    let best = k;
    for (let j = k; j < n; j++) {
      const column = columns[j];
      if (column.height < n) continue;
      column.remainder = vectors.norm(column.start + k, n - k);
      if (column.remainder <= column.noise) [column.remainder, column.height] = [0, k];
      if (column.remainder > columns[best].remainder) best = j;
    }
    if (columns[best].height < n) return k;
    [columns[k], columns[best]] = [columns[best], columns[k]];
    const head = columns[k].start + k;
    const reflector = vectors.fold(head, head + 1, n - k - 1);
    columns[k].height = k + 1;
    for (const column of columns.slice(k + 1)) {
      if (column.height < n) continue;
      vectors.reflect(reflector, column.start + k, column.start + k + 1);
      const share = Math.abs(values[column.start + k] / values[head]);
      column.noise = Math.max(column.noise, share * columns[k].noise);
    }
    for (const start of targets) vectors.reflect(reflector, start + k, start + k + 1);
  }
  return Math.min(n, rows);
}

/** Writes the first `rank` rows of the pivoted [R Z] to the start of `values`, row-major. */
function layOutRows(
  values: Float64Array,
  { stride }: Layout,
  columns: Pick<Column, "start" | "height">[],
  rank: number,
): void {
  const kept = columns.map(({ start, height }) =>
    values.slice(start, start + Math.min(height, rank))
  );
  values.fill(0);
  kept.forEach((column, j) => column.forEach((value, i) => values[i * stride + j] = value));
}

/** The weights, outputs × features, given the factor [R Z] of `rows` rows of data. */
export function minimumNorm(
  factor: Float64Array,
  layout: Layout,
  rows: number,
  kernels: DenseKernels,
): Float64Array {
  const { features: n, outputs, stride } = layout;
  using arena = new Arena();
  const solutions = n * stride;
  const values = arena.f64(solutions + outputs * n);
  const vectors = new Vectors(values, kernels);
  for (let i = 0; i < n; i++) {
    for (let j = i; j < n + outputs; j++) values[j * n + i] = factor[i * stride + j];
  }
  // Each column is judged against its own size, so that features may differ widely in scale.
  const tolerance = 4 * Number.EPSILON * (n + Math.sqrt(rows) + 4);
  const columns = Array.from({ length: n }, (_, index): Column => {
    const remainder = vectors.norm(index * n, n);
    return { index, start: index * n, remainder, noise: tolerance * remainder, height: n };
  });
  const targets = Array.from({ length: outputs }, (_, output) => (n + output) * n);
  const rank = pivot(vectors, columns, targets, rows);
  layOutRows(values, layout, [...columns, ...targets.map((start) => ({ start, height: n }))], rank);

  const reflectors: Reflector[] = [];
  for (let k = rank - 1; k >= 0 && rank < n; k--) {
    const reflector = reflectors[k] = vectors.fold(k * stride + k, k * stride + rank, n - rank);
    for (let i = 0; i < k; i++) vectors.reflect(reflector, i * stride + k, i * stride + rank);
  }
  const address = values.byteOffset;
  kernels.backSubstitute(address, stride * 8, rank, n, outputs, address + solutions * 8);
  const weights = new Float64Array(outputs * n);
  for (let output = 0; output < outputs; output++) {
    const x = solutions + output * n;
    reflectors.forEach((reflector, k) => vectors.reflect(reflector, x + k, x + rank));
    columns.forEach(({ index }, j) => weights[output * n + index] = values[x + j]);
  }
  return weights;
}
