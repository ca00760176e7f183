import assert from "node:assert/strict";
import { ProductSums } from "../../../src/linalg/mod.ts";
import { randomStream } from "../../../src/support/mod.ts";
import { onEachBackend } from "../../support/backends.ts";
import { near } from "../../support/matrices.ts";

const ROWS = 903;
const random = randomStream(1, "products");
const vectors = (count) =>
  Array.from({ length: count }, () => new Float64Array(ROWS + 5).map(() => random.symmetric(1)));

function sumsOf(products, columns, threads) {
  // So many rows are announced that helpers start.
  using fit = new ProductSums(products, { features: columns.length, rows: 1e9, threads });
  for (const [from, to] of [[13, ROWS], [0, 13]]) {
    for (const { block, first, rows } of fit.blocks(from, to)) {
      columns.forEach((column, at) => {
        for (let row = 0; row < rows; row++) block[row * fit.stride + at] = column[first + row];
      });
    }
  }
  return { sums: fit.sums().slice(), stride: fit.stride };
}

onEachBackend("products' sums are those of a plain loop, on any number of threads", () => {
  for (const [features, count] of [[1, 1], [8, 9], [37, 261]]) {
    const [columns, factors] = [vectors(features), vectors(6)];
    const products = Array.from(
      { length: count },
      (_, at) => Array.from({ length: 1 + at % 4 }, () => factors[random.below(6)]),
    );
    const { sums, stride } = sumsOf(products, columns, 1);
    products.forEach((own, at) => {
      const y = new Float64Array(ROWS).map((_, row) =>
        own.reduce((all, factor) => all * factor[row], 1)
      );
      const withY = (other) => y.reduce((sum, value, row) => sum + value * other[row], 0);
      columns.forEach((column, k) => near(sums[at * stride + k], withY(column), 1e-10));
      near(sums[(at + 1) * stride - 2], y.reduce((a, b) => a + b), 1e-10);
      near(sums[(at + 1) * stride - 1], withY(y), 1e-10);
    });
    assert.deepEqual(sumsOf(products, columns, 3).sums, sums);
  }
});
