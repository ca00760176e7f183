/** What the effects of a panel's inputs are made of: their lags, bends, averages and products. */
import { mean, rms } from "../../../numerics/mod.ts";

/** For each input, what puts it into units of about 1 across the panel. */
export interface InputScaling {
  centres: Float64Array;
  spreads: Float64Array;
  /** The spread of an input around its mean in a series, as a share of its size there. */
  relativeSpreads: Float64Array;
}

/** The response that a panel's series share. */
export interface SharedEffects extends InputScaling {
  /** Whether it acts on the series' logarithms, and so multiplies them. */
  multiplies: boolean;
  /** One for each of the shared `inputFeatures`. */
  weights: Float64Array;
}

/** Columns that are alike in how much they matter, and so share a penalty. */
export type FeatureGroup = Float64Array[];

/** An input has an effect up to so many rows later, and a bent one over the first of those. */
const [LAGS, NEAR_LAGS] = [8, 4];
/** Beyond so many inputs, only those of the row itself are bent, and none is multiplied by another. */
const MANY_INPUTS = 6;
/** Where a response may bend, and the square of the width of a bend. */
const KNOTS = [-1.6, -0.8, 0, 0.8, 1.6], BEND = 0.1;
/** The leak rates of the averages that carry an effect further. */
const LEAKS = [0.3, 0.1];

/** An input as a share of its size in the first `known` rows, around its mean there. */
function relative(input: Float64Array, known: number): Float64Array {
  const past = input.subarray(0, known), centre = mean(past), size = mean(past.map(Math.abs));
  return input.map((value) => size && (value - centre) / size);
}

/** The scaling of each input, from its past rows in every series. */
export function fitInputScaling(series: Float64Array[][]): InputScaling {
  const over = (measure: (input: Float64Array, at: number) => number): Float64Array =>
    Float64Array.from(series[0], (_, at) => mean(series.map((inputs) => measure(inputs[at], at))));
  const spread = (square: number): number => Math.sqrt(square) || 1, centres = over(mean);
  return {
    centres,
    spreads: over((input, at) => rms(input.map((value) => value - centres[at])) ** 2).map(spread),
    relativeSpreads: over((input) => rms(relative(input, input.length)) ** 2).map(spread),
  };
}

/** Before a series begins, a column is at its mean of 0. */
function delayed(column: Float64Array, lag: number): Float64Array {
  const later = new Float64Array(column.length);
  if (lag < column.length) later.set(column.subarray(0, column.length - lag), lag);
  return later;
}

/** A group for each of the first `count` lags of `columns`. */
function lagGroups(columns: Float64Array[], count: number): FeatureGroup[] {
  return Array.from({ length: count }, (_, lag) => columns.map((each) => delayed(each, lag)));
}

function bends(column: Float64Array): Float64Array[] {
  const bend = (offset: number): number => Math.sqrt(BEND + offset * offset);
  return KNOTS.map((knot) => column.map((value) => bend(value - knot) - bend(knot)));
}

function leaky(column: Float64Array, leak: number): Float64Array {
  let state = 0;
  return column.map((value) => state += leak * (value - state));
}

const product = (a: Float64Array, b: Float64Array): Float64Array =>
  a.map((value, row) => value * b[row]);

/**
 * For each input of a series, the features whose weights the panel shares, and the fewer that the
 * series can weigh for itself. An input enters both in the panel's units, as suits a temperature,
 * and relative to its size in the series' first `known` rows, as suits a price.
 */
export function inputFeatures(
  inputs: Float64Array[],
  known: number,
  { centres, spreads, relativeSpreads }: InputScaling,
): { shared: FeatureGroup[]; own: FeatureGroup[] }[] {
  const areFew = inputs.length <= MANY_INPUTS, near = areFew ? NEAR_LAGS : 1;
  const scaled = inputs.map((input, at) => input.map((each) => (each - centres[at]) / spreads[at]));
  return scaled.map((common, at) => {
    const share = relative(inputs[at], known).map((each) => each / relativeSpreads[at]);
    const own = [...lagGroups([share], near), bends(share)];
    const factors = areFew ? [delayed(common, 1), ...scaled.slice(0, at)] : [];
    const shared = [
      ...own,
      ...lagGroups([common], LAGS),
      ...lagGroups(bends(common), near),
      LEAKS.map((leak) => leaky(common, leak)),
      ...factors.map((factor) => [product(common, factor)]),
    ];
    return { shared, own };
  });
}
