/** The effects of some features on a series whose remainder has a memory, seasons and spikes. */
import {
  addMultiple,
  dot,
  LeastSquares,
  type Moments,
  relevanceRegression,
  ridgeRegression,
} from "../linalg/mod.ts";
import { mean } from "../numerics/mod.ts";

const ROUNDS = 3;
/** Errors beyond this many mean errors count by their size, and not by its square (Huber). */
const HUBER_ERRORS = 2;
/** Evidence is discounted by this factor, so that one feature among many does not pass by luck. */
const CAUTION = 4;

/** A series, and what may explain it. */
export interface EffectsProblem {
  values: Float64Array;
  /** Each row's weight in the fit. A row of weight 0 is only read as the past of others. */
  weights: Float64Array;
  /** The features, a value for each row, in groups that are alike in how much they matter. */
  groups: Float64Array[][];
  /** The rows back at which the remainder helps to foretell itself. */
  lags: number[];
}

/** `column` with a mean of 0 and a spread of 1, and the spread that it had. */
function standardised(column: Float64Array): { unit: Float64Array; spread: number } {
  const centre = mean(column), unit = new Float64Array(column.length);
  for (let row = 0; row < unit.length; row++) unit[row] = column[row] - centre;
  const spread = Math.sqrt(dot(unit, unit) / unit.length);
  // What is left of a constant is rounding.
  if (spread <= 1e-12 * Math.abs(centre)) return { unit: unit.fill(0), spread: 1 };
  for (let row = 0; row < unit.length; row++) unit[row] /= spread;
  return { unit, spread };
}

/** A weighted sum of earlier values, which foretells a part of the next. */
class Filter {
  readonly #reach: number;
  #weights: Float64Array;

  constructor(readonly lags: number[]) {
    this.#reach = Math.max(0, ...lags);
    this.#weights = new Float64Array(lags.length);
  }

  /** Fits the filter to `rest`, whose rows count by the squares of `roots`. */
  fit(rest: Float64Array, roots: Float64Array): void {
    if (this.lags.length === 0) return;
    const back = (lag: number): Float64Array =>
      roots.subarray(this.#reach).map((root, row) => root * rest[this.#reach + row - lag]);
    this.#weights = ridgeRegression(this.lags.map(back), back(0), 1e-8 * dot(back(0), back(0)));
  }

  /** What it does not foretell of rows `from` up to `to` of `column`. */
  apply(column: Float64Array, from = 0, to = column.length): Float64Array {
    const left = column.slice(from, to);
    this.lags.forEach((lag, at) => {
      const first = Math.min(to, Math.max(from, lag));
      addMultiple(left.subarray(first - from), -this.#weights[at], column.subarray(first - lag));
    });
    return left;
  }
}

/** The weighted mean products of `columns`, once they have been filtered. */
function filteredProducts(
  columns: Float64Array[],
  filter: Filter,
  roots: Float64Array,
): Moments["triangle"] {
  const [features, rows, total] = [columns.length, roots.length, dot(roots, roots)];
  using fit = new LeastSquares({ features, outputs: 1, rows, solver: "cholesky", threads: 1 });
  for (const { block, first, rows: count } of fit.blocks(rows)) {
    columns.forEach((column, at) => {
      const left = filter.apply(column, first, first + count), { stride } = fit;
      for (let row = 0; row < count; row++) {
        block[row * stride + at] = left[row] * roots[first + row];
      }
    });
  }
  return fit.sums().triangle.map((sum) => sum / total);
}

/** How many rows of `errors` tell as much as one independent row, if they follow an AR(1). */
function redundancy(errors: Float64Array): number {
  const correlation = Math.max(0, dot(errors.subarray(1), errors) / dot(errors, errors) || 0);
  return (1 + correlation) / (1 - correlation);
}

/**
 * The weight of each feature, group after group. Plain least squares would put the remainder's own
 * swings down to the features, so both sides first lose what their past foretells (Cochrane–Orcutt).
 * Each round fits that filter to what the last round left, and gives its large errors less weight.
 */
export function fitEffects({ values, weights, groups, lags }: EffectsProblem): Float64Array {
  const [target, features] = [standardised(values), groups.flat().map(standardised)];
  const columns = [...features, target].map(({ unit }) => unit);
  let count = 0;
  const members = groups.map((group) => group.map(() => count++));
  const priors = Float64Array.from(groups.flatMap((group) => group.map(() => 1 / group.length)));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const [filter, plainRoots] = [new Filter(lags), weights.map(Math.sqrt)];
  let effects: Float64Array = new Float64Array(count), roots = plainRoots;
  for (let round = 0; round < ROUNDS && total > 0; round++) {
    const rest = target.unit.slice();
    effects.forEach((effect, at) => addMultiple(rest, -effect, columns[at]));
    filter.fit(rest, roots);
    const errors = filter.apply(rest);
    // The first round's errors hold the effects themselves, and those of rare events are large.
    const usual = round ? HUBER_ERRORS * dot(errors.map(Math.abs), weights) / total : Infinity;
    roots = plainRoots.map((root, row) =>
      Math.abs(errors[row]) > usual ? root * Math.sqrt(usual / Math.abs(errors[row])) : root
    );
    const moments = {
      triangle: filteredProducts(columns, filter, roots),
      rows: total ** 2 / dot(weights, weights),
      redundancy: round ? CAUTION * redundancy(errors.map((error, row) => error * roots[row])) : 1,
    };
    effects = relevanceRegression(moments, members, priors);
  }
  return effects.map((effect, at) => effect * target.spread / features[at].spread);
}
