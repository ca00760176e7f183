/** Lorenz's method of analogues, with its window chosen on the training rows. */
import { z } from "../../deps/zod.ts";
import { observed, type Series, type SeriesLike } from "../../series/mod.ts";
import { flag, givenOptions, whole } from "../../support/options.ts";
import { fitScaling } from "../../transforms/mod.ts";
import {
  type Baseline,
  enoughRows,
  type Fit,
  fittedMethod,
  type FittedParts,
  type ModelMembers,
  vector,
} from "./method.ts";

/** Options of {@link fitNearestNeighbor}. */
export interface NearestNeighborOptions {
  /** How many rows make a state. Default: the best of 1 to 256 on the training rows. */
  window?: number;
  /** Rows that must follow a neighbour, and that judge a window. Default 30, or a tenth of `x`. */
  horizon?: number;
  /** `false` seeks neighbours in `x` alone, which takes a fixed memory and so can be exported. */
  searchHistory?: boolean;
}

/** A fitted nearest-neighbour forecast. */
export interface NearestNeighbor extends Baseline {
  /** How many rows make a state. */
  readonly window: number;
}

const WINDOWS = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256];
/** Limits that keep the choice of a window to a fraction of a second. */
const MAX_PRODUCTS = 1e8;
const MAX_ROWS = 10_000;
const [MIN_TRIALS, MAX_TRIALS] = [30, 200];
const RULES = { window: whole(1), horizon: whole(1), searchHistory: flag };

/**
 * Lorenz's method of analogues: copies what followed the past state that is nearest to the present
 * one. A state is the last `window` rows of all columns, each in its own standard deviations. It is
 * sought in `x` and in the history; where the copied rows run out, the search starts again.
 */
export function fitNearestNeighbor(
  x: SeriesLike,
  options: NearestNeighborOptions = {},
): NearestNeighbor & ModelMembers {
  options = givenOptions("fitNearestNeighbor", options, RULES);
  return NEAREST_NEIGHBOR.fit(enoughRows(x, "x", 2), options);
}

const shape = () => ({
  /** The training rows. */
  rows: vector(),
  /** What each column is multiplied by in a distance. */
  weights: vector(),
  window: z.int().min(1),
  horizon: z.int().min(1),
});

/** A fitted nearest neighbour as plain data. */
export type NeighborParts = FittedParts<NearestNeighborOptions, typeof shape>;

export const NEAREST_NEIGHBOR = fittedMethod({
  method: "nearestNeighbor",
  name: "nearest neighbour",
  rules: RULES,
  shape,
  isConsistent: ({ columns: { length: dims }, rows, weights, window, horizon }) =>
    weights.length === dims && rows.length % dims === 0 &&
    rows.length >= (window + horizon) * dims,
  fit,
  describe: ({ window, options }) => ({
    fields: { window },
    isExportable: options.searchHistory === false,
  }),
  forecast: copySequels,
});

const usualHorizon = ({ steps }: Series): number => Math.min(30, Math.ceil(steps / 10));
const distanceWeights = (x: Series): Float64Array =>
  fitScaling([x]).scale.map((scale) => 1 / scale);

function fit(training: Series, options: NearestNeighborOptions): Fit<typeof shape> {
  const { horizon = usualHorizon(training), window: least = 1 } = options;
  enoughRows(training, `With a window of ${least} and a horizon of ${horizon}, x`, least + horizon);
  const weights = distanceWeights(training);
  const window = options.window ?? bestWindow(training.slice(-MAX_ROWS), weights, horizon);
  return { rows: training.data.slice(), weights, window, horizon };
}

function copySequels(parts: NeighborParts, history: Series, steps: number): Float64Array {
  const { weights, window, horizon } = parts;
  const past = enoughRows(history, "history", 1), { dims } = past;
  const opening = past.data.subarray(-window * dims);
  const rows = new Float64Array(opening.length + steps * dims);
  rows.set(opening);
  for (let filled = opening.length; filled < rows.length;) {
    const state = rows.subarray(Math.max(0, filled - window * dims), filled);
    const known = nearest(parts.rows, state, weights, horizon);
    const own = parts.options.searchHistory === false
      ? known
      : nearest(past.data, state, weights, horizon);
    const { sequel } = own.distance < known.distance ? own : known;
    rows.set(sequel.subarray(0, rows.length - filled), filled);
    filled += sequel.length;
  }
  return rows.slice(opening.length);
}

/** All that follows the stretch of `data` nearest to `state`. Of equals, the latest is taken. */
function nearest(
  data: Float64Array,
  state: Float64Array,
  weights: Float64Array,
  horizon: number,
): { distance: number; sequel: Float64Array } {
  const dims = weights.length;
  const last = data.length - horizon * dims - state.length;
  let [distance, best] = [Infinity, last];
  for (let start = last; start >= 0; start -= dims) {
    let sum = 0;
    for (let at = 0, column = 0; at < state.length && sum < distance; at++) {
      const difference = (data[start + at] - state[at]) * weights[column];
      sum += difference * difference;
      if (++column === dims) column = 0;
    }
    if (sum < distance) [distance, best] = [sum, start];
  }
  return { distance, sequel: data.subarray(best + state.length) };
}

/** The window that `fitNearestNeighbor` would choose, with only a `share` of the search. */
export function quickWindow(x: Series, share: number): number {
  return bestWindow(x.slice(-MAX_ROWS), distanceWeights(x), usualHorizon(x), share * MAX_PRODUCTS);
}

/** The window whose forecasts from the second half of `x`, each from earlier rows, err least. */
function bestWindow(
  x: Series,
  weights: Float64Array,
  horizon: number,
  products = MAX_PRODUCTS,
): number {
  const first = Math.ceil(x.steps / 2);
  const origins = x.steps - horizon - first + 1;
  const affordable = products / x.data.length;
  const longest = Math.min((first - horizon) / 2, Math.max(4, affordable / MIN_TRIALS));
  const windows = WINDOWS.filter((window) => window <= longest);
  if (windows.length < 2) return 1;
  const trials = Math.min(
    origins,
    MAX_TRIALS,
    Math.max(MIN_TRIALS, Math.floor(affordable / windows.at(-1)!)),
  );
  const { dims } = x, values = x.data.map((value, at) => value * weights[at % dims]);
  const [errors, measured] = [new Float64Array(windows.length), observed(x).data];
  for (let trial = 0; trial < trials; trial++) {
    const origin = first + Math.floor(trial * origins / trials);
    const states = new EarlierStates(values, dims, origin, origin - horizon);
    windows.forEach((window, k) => {
      const best = states.nearest(window);
      for (let at = 0; at < horizon * dims; at++) {
        if (Number.isNaN(measured[origin * dims + at])) continue;
        errors[k] += Math.abs(values[best * dims + at] - values[origin * dims + at]);
      }
    });
  }
  return windows[errors.indexOf(Math.min(...errors))];
}

/**
 * The distances from the state just before row `origin` to those before each row up to `last`, for
 * windows that grow. A longer window adds its lags to a shorter one's, and a distance is summed no
 * further than it takes to rule it out.
 */
export class EarlierStates {
  readonly #values: Float64Array;
  readonly #dims: number;
  readonly #origin: number;
  readonly #distances: Float64Array;
  /** How many lags each distance holds. */
  readonly #lags: Int32Array;
  #best = 0;

  constructor(values: Float64Array, dims: number, origin: number, last: number) {
    [this.#values, this.#dims, this.#origin] = [values, dims, origin];
    [this.#distances, this.#lags] = [new Float64Array(last + 1), new Int32Array(last + 1)];
  }

  /** The row that follows the nearest state of `window` rows. Of equals, the latest is taken. */
  nearest(window: number): number {
    const distances = this.#distances;
    // The shorter window's choice is likely to be near, which rules out most rows at once.
    let best = Math.max(window, this.#best), least = this.#sum(best, window, Infinity);
    for (let row = window; row < distances.length; row++) {
      if (distances[row] > least) continue;
      const distance = this.#sum(row, window, least);
      if (distance > least || distance === least && row < best) continue;
      best = row;
      least = distance;
    }
    return this.#best = best;
  }

  /** A row's distance over `window` lags, or a part of it that is already above `limit`. */
  #sum(row: number, window: number, limit: number): number {
    const values = this.#values, dims = this.#dims, ahead = (this.#origin - row) * dims;
    let distance = this.#distances[row], lag = this.#lags[row];
    while (lag < window && distance <= limit) {
      for (let at = (row - ++lag) * dims, end = at + dims; at < end; at++) {
        const difference = values[at] - values[at + ahead];
        distance += difference * difference;
      }
    }
    this.#lags[row] = lag;
    return this.#distances[row] = distance;
  }
}
