/** The sums of products of a table's columns at many lags, without a pass over the rows for each. */
import { Arena } from "../../backends/mod.ts";
import { JobQueue } from "./job_queue.ts";
import { chooseEngine } from "./layout.ts";

/** The value of `column` in the row `offset` rows on, which is earlier if that is negative. */
export interface Tap {
  offset: number;
  column: number;
}

/** The rows of a table that are summed over. Every tap of each must lie within the table. */
export interface SummedRows {
  /** Row after row, `width` to each. */
  values: Float64Array;
  width: number;
  from: number;
  to: number;
  /** The weight of row `from`, and the factor by which each row outweighs the one before. */
  weight: number;
  growth: number;
}

/**
 * Calls `add(i, j, sum)` once for each pair of one of the first `count` taps with itself or a later
 * one, where `sum` is the weighted sum of their products. The other taps may not lie before any of
 * those. Two pairs that are the same distance apart differ by a few rows at each end, so only one of
 * them takes a pass.
 */
export function laggedProducts(
  { values, width, from, to, weight, growth }: SummedRows,
  taps: readonly Tap[],
  count: number,
  add: (i: number, j: number, sum: number) => void,
): void {
  using arena = new Arena();
  const { dot } = JobQueue.of(chooseEngine("qr", 0).accelerators).kernels;
  const rows = values.length / width;
  const plain = Array.from({ length: width }, () => arena.f64(rows));
  const weighted = plain.map(() => arena.f64(rows));
  for (let row = 0, at = 0, own = weight / growth ** from; row < rows; row++, own *= growth) {
    for (let column = 0; column < width; column++, at++) {
      weighted[column][row] = own * (plain[column][row] = values[at]);
    }
  }
  const order = [...taps.keys()].sort((i, j) => taps[i].offset - taps[j].offset || i - j);
  const span = taps[order.at(-1)!].offset - taps[order[0]].offset + 1;
  // For each pair of columns and each distance: the latest sum, and the offset that it starts at.
  const sums = new Float64Array(width * width * span);
  const starts = new Float64Array(sums.length).fill(-Infinity);
  order.forEach((i, place) => {
    if (i >= count) return;
    const { offset, column } = taps[i], left = weighted[column], scale = growth ** -offset;
    for (let next = place; next < order.length; next++) {
      const j = order[next], distance = taps[j].offset - offset, right = plain[taps[j].column];
      const key = (column * width + taps[j].column) * span + distance;
      if (starts[key] === -Infinity) {
        const first = 8 * (from + offset);
        sums[key] = dot(
          left.byteOffset + first,
          right.byteOffset + first + 8 * distance,
          to - from,
        );
      } else {
        for (let at = starts[key]; at < offset; at++) {
          sums[key] += left[to + at] * right[to + at + distance] -
            left[from + at] * right[from + at + distance];
        }
      }
      starts[key] = offset;
      add(Math.min(i, j), Math.max(i, j), scale * sums[key]);
    }
  });
}
