/** A reservoir's features as the batch kernels take them; see kernels/reservoir/batch_readout.ts. */
import { roundUp } from "../../support/mod.ts";
import type { PackedProducts, PackedReservoir } from "./packed_reservoir.ts";

/** Byte offsets into a lone block, which has room for the products after its end. */
export interface BatchFeatures {
  /** The two factors and the place of each product, the monomials first. */
  products: Int32Array;
  /** The place of each feature, padded with that of a zero. A product with 1 is never made. */
  places: Int32Array;
  /** In doubles. */
  blockLength: number;
}

function forEachProduct(
  { runs, pairs }: PackedProducts,
  visit: (left: number, right: number) => void,
): void {
  for (let run = 0; run < runs.length; run += 4) {
    for (let at = 0; at < runs[run]; at++) {
      visit(runs[run + 1] + 8 * at, runs[run + 2] + runs[run + 3] * at);
    }
  }
  for (let at = 0; at < pairs.length; at += 2) visit(pairs[at], pairs[at + 1]);
}

export function batchFeatures(packed: PackedReservoir): BatchFeatures {
  const { layers: [{ padded, inputs }], starts, lags, dataColumns } = packed;
  const [one, zero] = [8 * (padded + inputs), 8 * packed.blockLength];
  const products: number[] = [];
  let monomial = starts.at(-1)! + lags.length * dataColumns;
  forEachProduct(packed.monomials, (left, right) => products.push(left, right, 8 * monomial++));
  const places = new Int32Array(roundUp(packed.featureCount, 8)).fill(zero);
  let [feature, blockLength] = [0, packed.blockLength + 1];
  forEachProduct(packed.features, (left, right) => {
    places[feature++] = right === one ? left : 8 * blockLength;
    if (right !== one) products.push(left, right, 8 * blockLength++);
  });
  return { products: Int32Array.from(products), places, blockLength };
}
