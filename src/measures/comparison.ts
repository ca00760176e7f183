import { columnMoments, finiteSeries, Series, type SeriesLike } from "../series/mod.ts";
import { checkPositive, CisternError, show } from "../support/mod.ts";

/** One positive number for all columns, or one for each. */
export type ColumnScale = number | ArrayLike<number>;

/** A prediction and its truth, with the number of leading rows that both have. */
export interface Comparison {
  prediction: Series;
  truth: Series;
  steps: number;
}

/** Checks that two series can be compared. The prediction may hold NaN; the truth may not. */
export function compare(predicted: SeriesLike, actual: SeriesLike | null): Comparison {
  if (actual === null || actual === undefined) {
    throw new CisternError(
      `There is no truth to compare with, got ${actual}. A prediction that starts after the ` +
        `last row of the data has none: hold some rows back.`,
    );
  }
  const prediction = Series.from(predicted, "prediction");
  const truth = finiteSeries(actual, "truth");
  const steps = Math.min(prediction.steps, truth.steps);
  if (steps === 0) {
    throw new CisternError(
      `prediction and truth need at least 1 row each, got ${prediction.steps} and ${truth.steps}`,
    );
  }
  if (prediction.dims !== truth.dims) {
    throw new CisternError(
      `prediction and truth must have the same columns, got ${prediction.dims} ` +
        `${show(prediction.columns)} and ${truth.dims} ${show(truth.columns)}`,
    );
  }
  return { prediction, truth, steps };
}

/** A number of at least 0 for each column. */
export function perColumn(name: string, value: ColumnScale, dims: number): Float64Array {
  if (typeof value === "number") return new Float64Array(dims).fill(checkPositive(name, value));
  const values = value?.length === dims ? Array.from(value) : [NaN];
  if (values.every((entry) => Number.isFinite(entry) && entry >= 0)) {
    return Float64Array.from(values);
  }
  throw new CisternError(
    `${name} must be a number above 0, or a list of ${dims} (one for each column), ` +
      `got ${show(value)}`,
  );
}

/** σ for each column. A constant column has no spread to divide by, so its errors stay absolute. */
export function columnScales(truth: Series, scale: ColumnScale | undefined): Float64Array {
  const sigma = scale === undefined
    ? columnMoments([truth]).deviation
    : perColumn("scale", scale, truth.dims);
  return sigma.map((value) => value || 1);
}

/** For each row, the sum over columns of ((prediction − truth)/σ)². σ is 1 unless given. */
export function squaredErrors(
  { prediction, truth, steps }: Comparison,
  sigma: Float64Array = new Float64Array(truth.dims).fill(1),
): Float64Array {
  const sums = new Float64Array(steps);
  const predicted = prediction.data, { data: actual, dims } = truth;
  for (let step = 0, at = 0; step < steps; step++) {
    for (let column = 0; column < dims; column++, at++) {
      const error = (predicted[at] - actual[at]) / sigma[column];
      sums[step] += error * error;
    }
  }
  return sums;
}

/** For each row, the mean over columns of `loss`. `at` is the value's place in the data. */
export function meanByRow(
  { prediction, truth, steps }: Comparison,
  loss: (predicted: number, actual: number, column: number, at: number) => number,
): Float64Array {
  const means = new Float64Array(steps);
  for (let step = 0, at = 0; step < steps; step++) {
    for (let column = 0; column < truth.dims; column++, at++) {
      means[step] += loss(prediction.data[at], truth.data[at], column, at);
    }
    means[step] /= truth.dims;
  }
  return means;
}
