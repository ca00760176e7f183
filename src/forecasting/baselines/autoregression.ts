import { finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { checkCount, checkKeys, CisternError } from "../../support/mod.ts";
import { fitScaling, standardize, unstandardize } from "../../transforms/mod.ts";
import { type Baseline, checkWidth, lastRows } from "./baseline.ts";
import { LaggedRegression } from "./lagged_regression.ts";

/** Limits that keep a fit to about a second: lags tried, weights per column, and products summed. */
const MAX_ORDER = 100;
const MAX_WEIGHTS = 400;
const MAX_PRODUCTS = 4e8;
/** With fewer rows than this for each weight, a fit mostly learns noise. */
const ROWS_PER_WEIGHT = 3;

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
export function fitAutoregression(x: SeriesLike, options: { order?: number } = {}): Autoregression {
  checkKeys("fitAutoregression", options, ["order"]);
  const raw = finiteSeries(x, "x");
  const least = checkCount("order", options.order ?? 1, 1);
  if (raw.steps < 2 * least + 1) {
    throw new CisternError(
      `An autoregression of order ${least} needs at least ${2 * least + 1} rows, got ${raw.steps}`,
    );
  }
  const affordable = (dims: number) =>
    Math.floor(Math.min(MAX_WEIGHTS / dims, raw.steps / (ROWS_PER_WEIGHT * dims + 1)));
  const coupled = raw.dims === 1 || affordable(raw.dims) >= least;
  const width = coupled ? raw.dims : 1;
  const most = options.order ?? Math.max(1, Math.min(MAX_ORDER, affordable(width)));
  const rows = Math.max(20 * most * width, MAX_PRODUCTS / ((most + 1) * width * raw.dims));

  const recent = raw.slice(-Math.ceil(rows));
  const scaling = fitScaling([recent]);
  const scaled = new Series(standardize(recent.data, scaling), raw.dims);
  const groups = coupled ? [scaled] : scaled.columns.map((_, column) => scaled.select([column]));
  const order = options.order ?? bestOrder(groups, most);
  const weights = groups.flatMap((group) => {
    const fit = new LaggedRegression(group, order);
    return group.columns.map((_, column) => fit.weights(column));
  });

  return {
    name: "autoregression",
    order,
    coupled,
    forecastFrom(history, steps) {
      const past = checkWidth(lastRows(history, order), raw.dims);
      const values = new Float64Array((order + checkCount("steps", steps)) * raw.dims);
      values.set(standardize(past.data, scaling));
      extend(values, weights, order, width);
      return new Series(unstandardize(values.slice(past.data.length), scaling), raw.columns);
    },
  };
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
    for (let lag = 1, next = 1; lag <= order; lag++) {
      const from = at - at % width - lag * dims;
      for (let column = 0; column < width; column++) sum += own[next++] * values[from + column];
    }
    values[at] = sum;
  }
}
