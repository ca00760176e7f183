import type { Series } from "./series.ts";

/** Each column's sum of differences from `centre`, or of their squares. */
function sumsAbout(
  sequences: readonly Series[],
  centre: Float64Array,
  squared: boolean,
): Float64Array {
  const sums = new Float64Array(centre.length);
  for (const { data } of sequences) {
    for (let at = 0; at < data.length;) {
      for (let column = 0; column < sums.length; column++, at++) {
        const difference = data[at] - centre[column];
        sums[column] += difference * (squared ? difference : 1);
      }
    }
  }
  return sums;
}

/** Each column's mean and population standard deviation over all rows of all sequences. */
export function columnMoments(
  sequences: readonly Series[],
): { mean: Float64Array; deviation: Float64Array } {
  const { dims, data: origin } = sequences[0];
  const rows = sequences.reduce((sum, { steps }) => sum + steps, 0);
  // Summing about the first row makes a constant column's deviation exactly zero.
  const mean = sumsAbout(sequences, origin.subarray(0, dims), false)
    .map((sum, column) => origin[column] + sum / rows);
  const deviation = sumsAbout(sequences, mean, true).map((sum) => Math.sqrt(sum / rows));
  return { mean, deviation };
}
