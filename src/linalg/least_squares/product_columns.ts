import { acceleratorsOfNativeWork, type Arena } from "../../backends/mod.ts";
import { roundUp } from "../../support/mod.ts";
import { type DenseKernels, JobQueue } from "./job_queue.ts";

/** A column as the product of two vectors in the heap, by their addresses. */
interface Column {
  lead: number;
  last: number;
  /** The vectors whose product `lead` is, unless it holds that already. */
  leading: number[];
}

/**
 * Outputs of a fit that are products of a few long vectors. They are multiplied out a block at a time,
 * so they never exist whole. Neighbours that differ only in their last factor share the rest. An odd
 * number of columns is followed by one of ones, for which the fit must have room.
 */
export class ProductColumns {
  /** Each column's sum, and sum of squares, over the rows so far. */
  readonly sums: Float64Array;
  readonly squares: Float64Array;
  readonly #kernels: DenseKernels = JobQueue.of(acceleratorsOfNativeWork()).kernels;
  /** A block's rows of each distinct factor. */
  readonly #copies = new Map<Float64Array, Float64Array>();
  readonly #columns: Column[] = [];

  constructor(arena: Arena, products: readonly (readonly Float64Array[])[], blockRows: number) {
    const count = roundUp(products.length, 2);
    [this.sums, this.squares] = [arena.f64(count), arena.f64(count)];
    const ones = arena.f64(blockRows).fill(1).byteOffset;
    const address = (factor: Float64Array): number =>
      this.#copies.getOrInsertComputed(factor, () => arena.f64(blockRows)).byteOffset;
    // Columns are written in pairs, so two leads are in use at once.
    const leads = [arena.f64(blockRows).byteOffset, arena.f64(blockRows).byteOffset];
    let held = "";
    for (let at = 0; at < count; at++) {
      const factors = products[at]?.map(address) ?? [ones], last = factors.pop()!;
      if (factors.length < 2) this.#columns.push({ lead: factors[0] ?? ones, last, leading: [] });
      else if (String(factors) === held) this.#columns.push({ lead: leads[0], last, leading: [] });
      else {
        held = String(factors);
        this.#columns.push({ lead: leads.reverse()[0], last, leading: factors });
      }
    }
  }

  /** Writes `rows` rows, from row `first` of the factors, into a block of a fit, from `column` on. */
  write(block: Float64Array, stride: number, column: number, first: number, rows: number): void {
    const [kernels, columns, length] = [this.#kernels, this.#columns, roundUp(rows, 2)];
    for (const [factor, copy] of this.#copies) {
      copy.set(factor.subarray(first, first + rows));
      copy.fill(0, rows, length);
    }
    const prepare = ({ lead, leading }: Column): void => {
      for (let at = 1; at < leading.length; at++) {
        kernels.multiply(lead, at > 1 ? lead : leading[0], leading[at], length);
      }
    };
    const [to, sums, squares] = [
      block.byteOffset + 8 * column,
      this.sums.byteOffset,
      this.squares.byteOffset,
    ];
    for (let at = 0; at < columns.length; at += 2) {
      const a = columns[at], b = columns[at + 1], offset = 8 * at;
      prepare(a);
      prepare(b);
      kernels.writeProducts(
        to + offset,
        8 * stride,
        length,
        a.lead,
        a.last,
        b.lead,
        b.last,
        sums + offset,
        squares + offset,
      );
    }
  }
}
