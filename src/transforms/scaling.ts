import { columnMoments, type Series } from "../series/mod.ts";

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

/** The scaling to zero mean and unit variance. A constant column is centred only. */
export function fitScaling(sequences: readonly Series[]): Scaling {
  const { mean, deviation } = columnMoments(sequences);
  return { mean, scale: deviation.map((value) => value || 1) };
}

/** A standardised copy of row-major values. */
export function standardize(values: Float64Array, { mean, scale }: Scaling): Float64Array {
  const scaled = new Float64Array(values.length);
  for (let at = 0, column = 0; at < values.length; at++) {
    scaled[at] = (values[at] - mean[column]) / scale[column];
    if (++column === mean.length) column = 0;
  }
  return scaled;
}

/** Returns standardised row-major values to their own units, in place. */
export function unstandardize(values: Float64Array, { mean, scale }: Scaling): Float64Array {
  for (let at = 0; at < values.length;) {
    for (let column = 0; column < mean.length; column++, at++) {
      values[at] = values[at] * scale[column] + mean[column];
    }
  }
  return values;
}

/** The scaling of some columns. */
export function selectScaling({ mean, scale }: Scaling, columns: readonly number[]): Scaling {
  return {
    mean: Float64Array.from(columns, (column) => mean[column]),
    scale: Float64Array.from(columns, (column) => scale[column]),
  };
}
