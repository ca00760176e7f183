import { concatenate } from "../support/mod.ts";
import { knownValues, observed } from "./gaps.ts";
import { Series } from "./series.ts";

/** How each column lies about a centre. */
export interface Spread {
  /** The sums of the differences, and of their squares. */
  sums: Float64Array;
  squares: Float64Array;
  /** The largest distance. */
  farthest: Float64Array;
}

/** One flat loop serves all the passes before a fit, so a program waits for its compilation once. */
export function spreadAbout(sequences: readonly Series[], centre: Float64Array): Spread {
  const [sums, squares, farthest] = [0, 1, 2].map(() => new Float64Array(centre.length));
  const spread = { sums, squares, farthest };
  for (const { data } of sequences) addSpread(data, centre, spread);
  return spread;
}

function addSpread(data: Float64Array, centre: Float64Array, spread: Spread): void {
  const { sums, squares, farthest } = spread, dims = centre.length, count = data.length;
  for (let at = 0, column = 0; at < count; at++) {
    const difference = data[at] - centre[column], distance = Math.abs(difference);
    sums[column] += difference;
    squares[column] += difference * difference;
    if (distance > farthest[column]) farthest[column] = distance;
    if (++column === dims) column = 0;
  }
}

/**
 * Each column's mean and population standard deviation over all rows of all sequences, without the
 * values that are missing or were filled in. Both are 0 for a column that has no others.
 */
export function columnMoments(
  sequences: readonly Series[],
): { mean: Float64Array; deviation: Float64Array } {
  const { dims, data: origin } = sequences[0];
  if (sequences.some((each) => observed(each).data.includes(NaN))) {
    const each = sequences[0].columns.map((_, column) => {
      const known = knownValues(concatenate(sequences.map((x) => observed(x).column(column))));
      return columnMoments([new Series(known.length ? known : new Float64Array(1), 1)]);
    });
    return {
      mean: Float64Array.from(each, ({ mean }) => mean[0]),
      deviation: Float64Array.from(each, ({ deviation }) => deviation[0]),
    };
  }
  const rows = sequences.reduce((sum, { steps }) => sum + steps, 0);
  // Summing about the first row makes a constant column's deviation exactly zero.
  const mean = spreadAbout(sequences, origin.subarray(0, dims)).sums
    .map((sum, column) => origin[column] + sum / rows);
  const deviation = spreadAbout(sequences, mean).squares.map((sum) => Math.sqrt(sum / rows));
  return { mean, deviation };
}
