import { Arena } from "../../backends/mod.ts";
import { roundUp } from "../../support/mod.ts";
import { JobQueue, PRODUCTS } from "./job_queue.ts";
import { chooseEngine, planLayout } from "./layout.ts";
import { type Factor, Pipeline } from "./pipeline.ts";

const BLOCK_ROWS = 384;
/** The products in one stage, which is what a thread takes at a time. */
const PANEL = 128;
/** The kernels take products, and the rows of factors, eight at a time. */
const STRIP = 8;

/**
 * Streamed YᵀΦ, where each column of Y is the product of a few long vectors. The kernels multiply
 * those out in the cache, so Y never exists. kernels/dense/products.ts describes the layout.
 */
export class ProductSums {
  /** Doubles in a row of a block, and of the sums. */
  readonly stride: number;
  readonly #arena = new Arena();
  readonly #pipeline: Pipeline;
  readonly #sums: Factor;
  readonly #plan: Int32Array;
  /** Where in a block each distinct factor goes. A vector of ones comes before them. */
  readonly #places = new Map<Float64Array, number>();

  constructor(
    products: readonly (readonly Float64Array[])[],
    { features, rows, threads }: { features: number; rows: number; threads: number },
  ) {
    // A row has a spare strip for its totals, and an odd number of cache lines.
    const stride = this.stride = (Math.ceil(features / STRIP) + 1 | 1) * STRIP;
    const count = roundUp(products.length, STRIP), ones = BLOCK_ROWS * stride;
    const depth = products.reduce((most, { length }) => Math.max(most, length), 1);
    this.#plan = this.#arena.i32(1 + count * depth).fill(8 * ones).fill(depth, 0, 1);
    const nextPlace = (): number => ones + BLOCK_ROWS * (1 + this.#places.size);
    products.forEach((factors, product) =>
      factors.forEach((factor, at) => {
        this.#plan[1 + product * depth + at] = 8 *
          this.#places.getOrInsertComputed(factor, nextPlace);
      })
    );
    // Like those of QR, these products are too thin for a BLAS to beat the native kernels.
    const { engine, accelerators } = chooseEngine("qr", features);
    const queue = JobQueue.of(accelerators);
    const useful = Math.min(threads - 1, Math.floor(count / PANEL));
    this.#pipeline = new Pipeline(queue, {
      ...planLayout(features, 0, engine),
      features: count,
      stride,
      blockRows: Math.ceil(nextPlace() / stride),
      factorLength: count * stride,
      scratchLength: BLOCK_ROWS * (stride + PANEL),
    }, queue.expect(2 * rows * features * count, useful));
    this.#sums = this.#pipeline.newFactor(PANEL);
  }

  /** The blocks to fill with the features of the rows `from` up to `to`. Each is added as the loop goes on. */
  *blocks(
    from: number,
    to: number,
  ): Generator<{ block: Float64Array; first: number; rows: number }> {
    for (let first = from; first < to; first += BLOCK_ROWS) {
      const rows = Math.min(BLOCK_ROWS, to - first);
      const slot = this.#pipeline.take(), { block } = slot;
      block.fill(1, BLOCK_ROWS * this.stride, BLOCK_ROWS * (this.stride + 1));
      for (const [factor, place] of this.#places) {
        block.set(factor.subarray(first, first + rows), place);
        block.fill(0, place + rows, place + roundUp(rows, STRIP));
      }
      yield { block, first, rows };
      this.#pipeline.post(slot, {
        kind: PRODUCTS,
        factor: this.#sums,
        rows,
        source: { values: this.#plan },
      });
    }
  }

  /**
   * A view of the sums so far, with a row of `stride` for each product: its sums with the features
   * first, and its own sum and sum of squares last.
   */
  sums(): Float64Array {
    this.#pipeline.finish(this.#sums);
    return this.#sums.values;
  }

  /** Cancels any blocks in flight and frees the memory. */
  [Symbol.dispose](): void {
    this.#pipeline[Symbol.dispose]();
    this.#arena[Symbol.dispose]();
  }
}
