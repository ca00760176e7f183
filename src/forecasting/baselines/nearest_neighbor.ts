import { Series, type SeriesLike } from "../../series/mod.ts";
import { checkCount, checkKeys } from "../../support/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import { type Baseline, checkWidth, enoughRows } from "./baseline.ts";
import { EarlierStates } from "./earlier_states.ts";

/** Options of {@link fitNearestNeighbor}. */
export interface NearestNeighborOptions {
  /** How many rows make a state. Default: the best of 1 to 256 on the training rows. */
  window?: number;
  /** Rows that must follow a neighbour, and that judge a window. Default 30, or a tenth of `x`. */
  horizon?: number;
}

/** A fitted nearest-neighbour forecast. */
export interface NearestNeighbor extends Baseline {
  /** How many rows make a state. */
  readonly window: number;
}

const WINDOWS = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256];
/** Limits that keep the choice of a window to a fraction of a second. */
const MOST_PRODUCTS = 1e8;
const MOST_ROWS = 10_000;
const [LEAST_TRIALS, MOST_TRIALS] = [30, 200];

/**
 * Lorenz's method of analogues: copies what followed the past state that is nearest to the present
 * one. A state is the last `window` rows of all columns, each in its own standard deviations. It is
 * sought in `x` and in the history; where the copied rows run out, the search starts again.
 */
export function fitNearestNeighbor(
  x: SeriesLike,
  options: NearestNeighborOptions = {},
): NearestNeighbor {
  checkKeys("fitNearestNeighbor", options, ["window", "horizon"]);
  const training = enoughRows(x, "x", 2).slice();
  const { dims, columns } = training;
  const horizon = checkCount(
    "horizon",
    options.horizon ?? Math.min(30, Math.ceil(training.steps / 10)),
    1,
  );
  const least = checkCount("window", options.window ?? 1, 1);
  enoughRows(training, `With a window of ${least} and a horizon of ${horizon}, x`, least + horizon);
  const weights = Float64Array.from(fitScaling([training]).scale, (scale) => 1 / scale);
  const window = options.window ?? bestWindow(training.slice(-MOST_ROWS), weights, horizon);
  return {
    name: "nearest neighbour",
    window,
    forecastFrom(history, steps) {
      const past = checkWidth(enoughRows(history, "history", 1), dims);
      const opening = past.data.subarray(-window * dims);
      const rows = new Float64Array(opening.length + checkCount("steps", steps) * dims);
      rows.set(opening);
      for (let filled = opening.length; filled < rows.length;) {
        const state = rows.subarray(Math.max(0, filled - window * dims), filled);
        const [own, known] = [past, training].map(({ data }) =>
          nearest(data, state, weights, horizon)
        );
        const { sequel } = own.distance < known.distance ? own : known;
        rows.set(sequel.subarray(0, rows.length - filled), filled);
        filled += sequel.length;
      }
      return new Series(rows.slice(opening.length), columns);
    },
  };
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
    for (let at = 0; at < state.length && sum < distance; at++) {
      sum += ((data[start + at] - state[at]) * weights[at % dims]) ** 2;
    }
    if (sum < distance) [distance, best] = [sum, start];
  }
  return { distance, sequel: data.subarray(best + state.length) };
}

/** The window whose forecasts from the second half of `x`, each from earlier rows, err least. */
function bestWindow(x: Series, weights: Float64Array, horizon: number): number {
  const first = Math.ceil(x.steps / 2);
  const origins = x.steps - horizon - first + 1;
  const affordable = MOST_PRODUCTS / x.data.length;
  const longest = Math.min((first - horizon) / 2, Math.max(4, affordable / LEAST_TRIALS));
  const windows = WINDOWS.filter((window) => window <= longest);
  if (windows.length < 2) return 1;
  const trials = Math.min(
    origins,
    MOST_TRIALS,
    Math.max(LEAST_TRIALS, Math.floor(affordable / windows.at(-1)!)),
  );
  const { dims } = x, values = x.data.map((value, at) => value * weights[at % dims]);
  const errors = new Float64Array(windows.length);
  for (let trial = 0; trial < trials; trial++) {
    const origin = first + Math.floor(trial * origins / trials);
    const states = new EarlierStates(values, dims, origin, origin - horizon);
    windows.forEach((window, k) => {
      const best = states.nearest(window);
      for (let at = 0; at < horizon * dims; at++) {
        errors[k] += Math.abs(values[best * dims + at] - values[origin * dims + at]);
      }
    });
  }
  return windows[errors.indexOf(Math.min(...errors))];
}
