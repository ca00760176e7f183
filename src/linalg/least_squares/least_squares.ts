import { Arena } from "../../backends/mod.ts";
import { allFinite, roundUp } from "../../support/mod.ts";
import { CHOLESKY, GRAM, JobQueue, QR, QR_RIDGE } from "./job_queue.ts";
import { chooseEngine, type Layout, planLayout } from "./layout.ts";
import { minimumNorm } from "./minimum_norm.ts";
import { type Factor, Pipeline, type Slot, slotLimit } from "./pipeline.ts";

/** Normal equations, or an orthogonal factorisation: twice the work, and accurate at any λ. */
export type Solver = "cholesky" | "qr";

/** The size of a problem, and how to solve it. */
export interface LeastSquaresOptions {
  features: number;
  outputs: number;
  solver: Solver;
  /** The expected number of rows. It only decides whether helper threads are worth starting. */
  rows: number;
  /** The most threads to keep busy, the caller's included. Results do not depend on it. */
  threads: number;
  /** Solves for many outputs faster, with other rounding than stored results were made with. */
  inTiles?: boolean;
}

/** All that a fit knows of its features: ΦᵀΦ for Cholesky, or R for QR, as a packed triangle. */
export interface RowSums {
  solver: Solver;
  triangle: Float64Array;
}

/** QR treats a smaller λ as zero, as its square root would be lost to underflow. */
const MIN_RIDGE = 1e-270;

function slotBytes({ blockRows, stride, scratchLength }: Layout): number {
  return 8 * (blockRows * stride + scratchLength);
}

/** The heap that a problem needs on one thread. More threads take up to 1 GB more. */
export function leastSquaresBytes(features: number, outputs: number): number {
  const layout = planLayout(features, outputs);
  return 8 * (2 * layout.factorLength + outputs * features) + slotLimit(0) * slotBytes(layout);
}

/** The memory that threads may take for more blocks, and again for more copies of the factor. */
function spareBytes({ features, outputs }: Layout): number {
  return Math.max(0, Math.min(512e6, (3.6e9 - leastSquaresBytes(features, outputs)) / 2));
}

/**
 * Streamed ridge regression: minimises ‖ΦWᵀ − Y‖² + λ‖W‖² over rows that arrive in blocks, keeping
 * only a triangular factor. Results are the same to the bit for any number of threads.
 */
export class LeastSquares {
  /** Doubles in a row of a block: the features, the outputs, then padding that must stay zero. */
  readonly stride: number;
  /** The most rows in a block. */
  readonly blockRows: number;
  readonly #layout: Layout;
  readonly #solver: Solver;
  readonly #inTiles: boolean;
  readonly #queue: JobQueue;
  readonly #helpers: number;
  readonly #pipeline: Pipeline;
  readonly #factor: Factor;
  /** Copies of the factor, in which one λ each is solved. */
  readonly #copies: Factor[] = [];
  #filling: Slot | undefined;
  #rows = 0;
  #disposed = false;

  constructor({ features, outputs, solver, rows, threads, inTiles = false }: LeastSquaresOptions) {
    const { engine, accelerators } = chooseEngine(solver, features);
    const layout = this.#layout = planLayout(features, outputs, engine);
    this.#queue = JobQueue.of(accelerators);
    this.stride = layout.stride;
    this.blockRows = layout.blockRows;
    this.#solver = solver;
    this.#inTiles = inTiles;
    const panel = solver === "qr" ? layout.qrPanel : layout.gramPanel;
    // Blocks follow each other no faster than the first and longest stage lets them.
    const useful = Math.ceil(features / panel / 2);
    const affordable = Math.floor(spareBytes(layout) / slotBytes(layout)) - 1;
    const wanted = Math.max(0, Math.min(threads - 1, useful, affordable));
    const operations = (rows + features) * layout.width ** 2 * (solver === "qr" ? 2 : 1);
    this.#helpers = this.#queue.expect(operations, wanted);
    this.#pipeline = new Pipeline(this.#queue, layout, this.#helpers);
    this.#factor = this.#pipeline.newFactor(panel);
  }

  /** A row-major `blockRows` × `stride` block to fill. It holds leftovers from earlier blocks. */
  nextBlock(): Float64Array {
    this.#checkLive();
    return (this.#filling ??= this.#pipeline.take()).block;
  }

  /** Adds the first `rows` rows of the block, which must not be read or written afterwards. */
  commit(rows: number): void {
    this.#checkLive();
    const slot = this.#filling;
    if (!slot || !Number.isInteger(rows) || rows < 0 || rows > this.blockRows) {
      throw new RangeError(`commit takes 0 to ${this.blockRows} rows after nextBlock, got ${rows}`);
    }
    if (rows === 0) return;
    this.#filling = undefined;
    this.#rows += rows;
    const kind = this.#solver === "qr" ? QR : GRAM;
    this.#pipeline.post(slot, { kind, factor: this.#factor, rows });
  }

  /** The blocks for `count` more rows. Each is committed when the loop that fills it goes on. */
  *blocks(count: number): Generator<{ block: Float64Array; first: number; rows: number }> {
    for (let first = 0; first < count; first += this.blockRows) {
      const rows = Math.min(this.blockRows, count - first);
      yield { block: this.nextBlock(), first, rows };
      this.commit(rows);
    }
  }

  /**
   * The weights for each λ, outputs × features and row-major, from the rows so far. More rows may
   * follow. An entry is null where Cholesky broke down, or where the data were not finite or
   * overflowed. With QR, λ = 0 gives the minimum-norm solution.
   */
  solve(ridges: number[]): (Float64Array | null)[] {
    this.#checkLive();
    this.#pipeline.finish(this.#factor);
    const { features, outputs, factorLength } = this.#layout;
    const results = new Array<Float64Array | null>(ridges.length);
    const regular: number[] = [];
    ridges.forEach((ridge, i) => {
      if (this.#solver === "cholesky" || ridge >= MIN_RIDGE) regular.push(i);
      else {results[i] = minimumNorm(
          this.#factor.values,
          this.#layout,
          this.#rows,
          this.#queue.kernels,
        );}
    });
    const lanes = 1 +
      Math.min(this.#helpers, Math.floor(spareBytes(this.#layout) / (8 * factorLength)));
    using arena = new Arena();
    const weights = arena.f64(outputs * features);
    // Each λ is collected `lanes` turns after it starts, so that the helpers always have work.
    for (let turn = 0; turn < regular.length + lanes; turn++) {
      const [ending, starting] = [regular[turn - lanes], regular[turn]];
      const lane = turn % lanes;
      if (ending !== undefined) {
        results[ending] = this.#collect(this.#copies[lane], ridges[ending], weights);
      }
      if (starting !== undefined) {
        this.#regularise(this.#copies[lane] ??= this.#newCopy(), ridges[starting]);
      }
    }
    return results.map((result) => result && allFinite(result) ? result : null);
  }

  /** A copy of the sums of the rows so far. */
  sums(): RowSums {
    this.#checkLive();
    this.#pipeline.finish(this.#factor);
    return { solver: this.#solver, triangle: this.#packed(this.#factor) };
  }

  /**
   * With Cholesky, a view of the upper triangle of ΦᵀΦ with ΦᵀY beside it, in rows of `stride`. Sums
   * that were made elsewhere may be added to it.
   */
  normalEquations(): Float64Array {
    this.#checkLive();
    this.#pipeline.finish(this.#factor);
    return this.#factor.values;
  }

  /** ΦᵀΦ + λI as the triangle of a `RecursiveFactor`. */
  static factorOf({ solver, triangle }: RowSums, ridge: number): Float64Array {
    const rows = triangleRows(triangle);
    using fit = new LeastSquares({
      features: rows.length,
      outputs: 1,
      solver,
      rows: 0,
      threads: 1,
    });
    rows.forEach((row, i) => fit.#factor.values.set(row, i * (fit.stride + 1)));
    const copy = fit.#newCopy();
    fit.#regularise(copy, ridge);
    fit.#pipeline.finish(copy);
    const factor = fit.#packed(copy);
    for (const row of triangleRows(factor)) {
      for (let at = 1; at < row.length; at++) row[at] /= row[0];
      row[0] **= 2;
    }
    return factor;
  }

  #packed({ values }: Factor): Float64Array {
    const { features, stride } = this.#layout;
    const triangle = new Float64Array(triangleLength(features));
    triangleRows(triangle).forEach((row, i) =>
      row.set(values.subarray(i * stride + i, i * stride + features))
    );
    return triangle;
  }

  #newCopy(): Factor {
    const { qrPanel, choleskyPanel } = this.#layout;
    return this.#pipeline.newFactor(this.#solver === "qr" ? qrPanel : choleskyPanel);
  }

  /** Queues the jobs that turn `copy` into the triangular factor of ΦᵀΦ + λI. */
  #regularise(copy: Factor, ridge: number): void {
    const { features, blockRows } = this.#layout;
    const [kind, height] = this.#solver === "qr" ? [QR_RIDGE, blockRows] : [CHOLESKY, copy.panel];
    copy.tickets = 0;
    copy.turns.fill(0);
    for (let first = 0; first < features; first += height) {
      const rows = Math.min(height, features - first);
      const order = { kind, factor: copy, source: this.#factor, ridge, first, rows };
      this.#pipeline.post(this.#pipeline.take(), order);
    }
  }

  #collect(copy: Factor, ridge: number, weights: Float64Array): Float64Array | null {
    const { features, outputs, stride } = this.#layout;
    this.#pipeline.finish(copy);
    if (this.#solver === "cholesky" && this.#brokeDown(copy, ridge)) return null;
    const [factor, x] = [copy.values.byteOffset, weights.byteOffset];
    const { backSubstitute, backSubstituteTiles } = this.#queue.kernels;
    if (this.#inTiles) {
      using arena = new Arena();
      const scratch = arena.f64(roundUp(features, 4) * (roundUp(outputs, 4) + 4));
      backSubstituteTiles(factor, stride * 8, features, outputs, x, scratch.byteOffset);
    } else backSubstitute(factor, stride * 8, features, features, outputs, x);
    return weights.slice();
  }

  /** An exact pivot is at least λ, and one near the rounding error of its diagonal is noise. */
  #brokeDown(copy: Factor, ridge: number): boolean {
    for (let i = 0; i < this.#layout.features; i++) {
      const at = i * (this.stride + 1);
      const least = Math.max(ridge / 2, 4 * Number.EPSILON * this.#factor.values[at]);
      if (!(copy.values[at] ** 2 > least)) return true;
    }
    return false;
  }

  #checkLive(): void {
    if (this.#disposed) throw new Error("This LeastSquares has been disposed of");
  }

  /** Cancels any blocks in flight and frees the memory. */
  [Symbol.dispose](): void {
    this.#disposed = true;
    this.#pipeline[Symbol.dispose]();
  }
}

/** The values of an upper triangular matrix, packed row after row from the diagonal on. */
export function triangleLength(size: number): number {
  return size * (size + 1) / 2;
}

/** A view of each row of such a triangle. */
export function triangleRows(triangle: Float64Array): Float64Array[] {
  const size = Math.floor(Math.sqrt(2 * triangle.length));
  let at = 0;
  return Array.from({ length: size }, (_, row) => triangle.subarray(at, at += size - row));
}
