import type { Series } from "./series.ts";

/** Per-column standardisation: a value x becomes (x − mean) / scale. */
export interface Scaling {
  /** What is subtracted from each column. */
  mean: Float64Array;
  /** What each column is then divided by. Never zero. */
  scale: Float64Array;
}

/** The scaling that changes nothing. */
export function identityScaling(dims: number): Scaling {
  return { mean: new Float64Array(dims), scale: new Float64Array(dims).fill(1) };
}

/** Each column's mean and population standard deviation over all rows of all sequences. */
export function columnMoments(
  sequences: readonly Series[],
): { mean: Float64Array; deviation: Float64Array } {
  const { dims, data: origin } = sequences[0];
  const rows = sequences.reduce((sum, { steps }) => sum + steps, 0);
  const mean = new Float64Array(dims);
  const deviation = new Float64Array(dims);
  for (let column = 0; column < dims; column++) {
    // Summing about the first value makes a constant column's deviation exactly zero.
    let sum = 0;
    let squares = 0;
    for (const { data } of sequences) {
      for (let at = column; at < data.length; at += dims) sum += data[at] - origin[column];
    }
    const centre = origin[column] + sum / rows;
    for (const { data } of sequences) {
      for (let at = column; at < data.length; at += dims) squares += (data[at] - centre) ** 2;
    }
    mean[column] = centre;
    deviation[column] = Math.sqrt(squares / rows);
  }
  return { mean, deviation };
}

/** The scaling to zero mean and unit variance. A constant column is centred only. */
export function fitScaling(sequences: readonly Series[]): Scaling {
  const { mean, deviation } = columnMoments(sequences);
  return { mean, scale: deviation.map((value) => value || 1) };
}

/** A standardised copy of row-major values. */
export function standardize(values: Float64Array, { mean, scale }: Scaling): Float64Array {
  const scaled = new Float64Array(values.length);
  for (let column = 0; column < mean.length; column++) {
    for (let at = column; at < values.length; at += mean.length) {
      scaled[at] = (values[at] - mean[column]) / scale[column];
    }
  }
  return scaled;
}

/** Returns standardised row-major values to their own units, in place. */
export function unstandardize(values: Float64Array, { mean, scale }: Scaling): Float64Array {
  for (let column = 0; column < mean.length; column++) {
    for (let at = column; at < values.length; at += mean.length) {
      values[at] = values[at] * scale[column] + mean[column];
    }
  }
  return values;
}
