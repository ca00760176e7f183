/** Linear autoregression, with its order chosen by AICc. */
import { CholeskyDecomposition, Matrix } from "../../deps/ml_matrix.ts";
import { z } from "../../deps/zod.ts";
import { finiteSeries, observed, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { givenOptions, whole } from "../../support/options.ts";
import { fitScaling, standardize, unstandardize } from "../../transforms/mod.ts";
import {
  type Baseline,
  type Fit,
  fittedMethod,
  lastRows,
  type ModelMembers,
  vector,
} from "./method.ts";

/** Limits that keep a fit to about a second: lags tried, weights per column, and products summed. */
const MAX_ORDER = 100;
const MAX_WEIGHTS = 400;
const MAX_PRODUCTS = 4e8;
/** With fewer rows than this for each weight, a fit mostly learns noise. */
const ROWS_PER_WEIGHT = 3;
const RULES = { order: whole(1) };

/** A fitted linear autoregression. */
export interface Autoregression extends Baseline {
  /** How many past rows it reads. */
  readonly order: number;
  /** Whether columns read each other's past. False when there are too many for the rows. */
  readonly coupled: boolean;
  /** The `steps` rows that follow `history`, which needs at least `order` rows. */
  forecastFrom(history: SeriesLike, steps: number): Series;
}

/**
 * The linear baseline: each row as a constant plus a weighted sum of the `order` rows before it,
 * fitted by least squares. Without `order`, Akaike's corrected criterion chooses one of at most 100
 * on the rows of `x` alone.
 *
 * Columns are fitted jointly while that takes at most 400 weights each and leaves three rows per
 * weight, and otherwise each from its own past. Of very large data only the latest rows are used.
 */
export function fitAutoregression(
  x: SeriesLike,
  options: {
    /** How many earlier rows are read. Default: chosen from `x`. */
    order?: number;
  } = {},
): Autoregression & ModelMembers {
  options = givenOptions("fitAutoregression", options, RULES);
  return AUTOREGRESSION.fit(finiteSeries(x, "x"), options);
}

const shape = () => ({
  order: z.int().min(1),
  coupled: z.boolean(),
  scaling: z.strictObject({ mean: vector(), scale: vector() }),
  /** For each column: the constant's, then each lag's in turn. */
  weights: z.array(vector()),
});

export const AUTOREGRESSION = fittedMethod({
  method: "autoregression",
  name: "autoregression",
  rules: RULES,
  shape,
  isConsistent: ({ columns: { length: dims }, order, coupled, scaling, weights }) =>
    [scaling.mean, scaling.scale, weights].every(({ length }) => length === dims) &&
    weights.every(({ length }) => length === 1 + order * (coupled ? dims : 1)),
  fit,
  describe: ({ order, coupled }) => ({ fields: { order, coupled } }),
  forecast({ order, coupled, scaling, weights }, history, steps) {
    const { data, dims } = lastRows(history, order);
    const values = new Float64Array((order + steps) * dims);
    values.set(standardize(data, scaling));
    extend(values, weights, order, coupled ? dims : 1);
    return unstandardize(values.slice(data.length), scaling);
  },
});

function fit(raw: Series, options: { order?: number }): Fit<typeof shape> {
  const least = options.order ?? 1, gaps = observed(raw);
  const complete = gaps === raw
    ? raw.steps
    : gaps.toArray().filter((row) => !row.includes(NaN)).length;
  if (complete < 2 * least + 1) {
    throw new CisternError(
      `An autoregression of order ${least} needs at least ${2 * least + 1} rows, got ${complete}`,
    );
  }
  const affordable = (dims: number) =>
    Math.floor(Math.min(MAX_WEIGHTS / dims, complete / (ROWS_PER_WEIGHT * dims + 1)));
  const coupled = raw.dims === 1 || affordable(raw.dims) >= least;
  const width = coupled ? raw.dims : 1;
  const most = options.order ?? Math.max(1, Math.min(MAX_ORDER, affordable(width)));
  const rows = Math.max(20 * most * width, MAX_PRODUCTS / ((most + 1) * width * raw.dims));

  const recent = raw.slice(-Math.ceil(rows));
  const scaling = fitScaling([recent]);
  const scaled = Series.filledFrom(observed(recent), standardize(recent.data, scaling));
  const groups = coupled ? [scaled] : scaled.columns.map((_, column) => scaled.select([column]));
  const order = options.order ?? bestOrder(groups, most);
  const weights = groups.flatMap((group) => {
    const fit = new LaggedRegression(group, order);
    return group.columns.map((_, column) => fit.weights(column));
  });
  return { order, coupled, scaling, weights };
}

function bestOrder(groups: Series[], most: number): number {
  const scores = new Float64Array(most);
  for (const group of groups) {
    const fit = new LaggedRegression(group, most);
    for (let order = 1; order <= most; order++) scores[order - 1] += fit.criterion(order);
  }
  return 1 + scores.indexOf(Math.min(...scores));
}

/** Fills every row after the first `order`. Each column reads the `width` columns of its group. */
function extend(values: Float64Array, weights: Float64Array[], order: number, width: number): void {
  const dims = weights.length;
  for (let at = order * dims; at < values.length; at++) {
    const own = weights[at % dims];
    let sum = own[0];
    for (let lag = 1, next = 1, from = at - at % width - dims; lag <= order; lag++, from -= dims) {
      for (let column = 0; column < width; column++) sum += own[next++] * values[from + column];
    }
    values[at] = sum;
  }
}

/** Per row of standardised data: enough to factor collinear lags, and far below any noise. */
const RIDGE = 1e-11;

/**
 * Least squares of each row of `x` on a constant and the `order` rows before it, newest first.
 * One Cholesky factor of the Gram matrix of [1, lags, row] holds the fit of every lower order too.
 */
class LaggedRegression {
  readonly #factor: Matrix;
  readonly #features: number;
  readonly #dims: number;
  readonly #rows: number;

  constructor(x: Series, readonly order: number) {
    this.#dims = x.dims;
    this.#features = 1 + order * x.dims;
    const gram = laggedGram(x, order);
    this.#rows = x.steps - order - removeFilledRows(gram, x, order);
    for (let i = 0; i < gram.rows; i++) gram.set(i, i, gram.get(i, i) + RIDGE * this.#rows);
    this.#factor = new CholeskyDecomposition(gram).lowerTriangularMatrix;
  }

  /** Akaike's criterion for a lower or equal order, corrected for small samples. */
  criterion(order: number): number {
    const used = 1 + order * this.#dims;
    const penalty = 2 * (used + 1) / Math.max(this.#rows - used - 2, Number.EPSILON);
    let sum = 0;
    for (let column = 0; column < this.#dims; column++) {
      const unexplained = this.#factor.getRow(this.#features + column).slice(used);
      sum += Math.log(unexplained.reduce((squares, value) => squares + value ** 2, 0)) + penalty;
    }
    return sum;
  }

  /** The weights that predict one column: the constant's, then each lag's in turn. */
  weights(column: number): Float64Array {
    const weights = Float64Array.from(this.#factor.getRow(this.#features + column))
      .slice(0, this.#features);
    for (let i = this.#features - 1; i >= 0; i--) {
      weights[i] /= this.#factor.get(i, i);
      for (let j = 0; j < i; j++) weights[j] -= weights[i] * this.#factor.get(i, j);
    }
    return weights;
  }
}

/** Takes the rows that have a filled value out of a lagged Gram matrix, and counts them. */
function removeFilledRows(gram: Matrix, x: Series, order: number): number {
  const { data, dims, steps } = x, gaps = observed(x).data;
  const rowAt = (values: Float64Array, row: number): Float64Array =>
    values.subarray(row * dims, (row + 1) * dims);
  const filled = Array.from({ length: steps - order }, (_, at) => order + at)
    .filter((row) => rowAt(gaps, row).includes(NaN));
  const [terms, sums] = [new Float64Array(gram.rows).fill(1), gram.to2DArray()];
  for (const row of filled) {
    for (let lag = 0; lag <= order; lag++) {
      terms.set(rowAt(data, row - lag), 1 + (lag || order + 1) * dims - dims);
    }
    sums.forEach((own, i) => {
      for (let j = 0; j <= i; j++) own[j] -= terms[i] * terms[j];
    });
  }
  for (let i = 0; filled.length > 0 && i < gram.rows; i++) {
    for (let j = 0; j <= i; j++) gram.set(i, j, sums[i][j]).set(j, i, sums[i][j]);
  }
  return filled.length;
}

/** Sums one lag further back differ by a row at each end, so only lag 0 takes a pass over the data. */
function laggedGram({ data, dims, steps }: Series, order: number): Matrix {
  const size = 1 + (order + 1) * dims;
  const gram = new Matrix(size, size);
  const place = (lag: number, column: number) => 1 + (lag === 0 ? order : lag - 1) * dims + column;
  const put = (i: number, j: number, value: number) => gram.set(i, j, value).set(j, i, value);
  const columns = Array.from(
    { length: dims },
    (_, column) => new Float64Array(steps).map((_, step) => data[step * dims + column]),
  );
  gram.set(0, 0, steps - order);
  columns.forEach((a, first) => {
    let total = a.subarray(order).reduce((sum, value) => sum + value);
    for (let lag = 0; lag <= order; total += a[order - ++lag] - a[steps - lag]) {
      put(0, place(lag, first), total);
    }
    columns.forEach((b, second) => {
      for (let gap = second < first ? 1 : 0; gap <= order; gap++) {
        let sum = 0;
        for (let step = order; step < steps; step++) sum += a[step] * b[step - gap];
        for (let lag = 0; lag + gap <= order; lag++) {
          put(place(lag, first), place(lag + gap, second), sum);
          const [entering, leaving] = [order - lag - 1, steps - lag - 1];
          sum += a[entering] * b[entering - gap] - a[leaving] * b[leaving - gap];
        }
      }
    });
  });
  return gram;
}
