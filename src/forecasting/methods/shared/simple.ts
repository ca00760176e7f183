/** The members that are fitted to each series by itself. */
import { meanChange } from "../../../numerics/mod.ts";
import { knownValues } from "../../../series/mod.ts";
import {
  advance,
  extrapolate,
  fillValues,
  fitSmoothingValues,
  fitThetaValues,
  forecastValues,
} from "../../../transforms/mod.ts";
import { repeatSeason } from "../naive.ts";
import { continueChanges, fitChanges } from "./burg.ts";
import { type Design, latestKnown, profileRows } from "./features.ts";

/** The baselines among them. Snapshots rely on their order. */
export const BASELINE_MEMBERS = [
  "exponential smoothing",
  "Theta",
  "seasonal naive",
  "persistence",
] as const;
/** It follows the baselines, in an adaptive model. */
export const AUTOREGRESSION = "own autoregression";

/** Smoothing is exact if its errors are below this share of the series' changes, over enough rows. */
const EXACT = { share: 1e-3, rows: 6 };

/** The baselines take one season: the longest that holds the shortest and is seen three times. */
function simpleSeason(seasons: readonly number[], rows: number): number {
  const [shortest = 1] = seasons;
  return seasons.findLast((each) => each % shortest === 0 && 3 * each <= rows) ??
    (shortest <= rows ? shortest : 1);
}

/** The simple members, fitted to one series. */
export interface SimpleFits {
  /** Whether smoothing follows the series without error, so that no mixture can improve on it. */
  exact: boolean;
  /** The fewest rows that `forecasts` can start from. */
  minRows: number;
  /** What each member forecasts from the first `rows` rows, with its parameters from all rows. */
  forecasts(rows: number, steps: number): Float64Array[];
}

/** Fits them to `values`, whose first and last are not missing. In a hurry, Theta stands in for smoothing. */
export function fitSimple(
  values: Float64Array,
  { seasons, adaptive }: Design,
  isHurried = false,
): SimpleFits {
  const known = knownValues(values), season = simpleSeason(seasons, values.length);
  const filled = known === values ? values : fillValues(values, seasons);
  // A long season costs smoothing ten times as much, and the autoregression does better with it.
  const smoothed = { season: adaptive ? simpleSeason(seasons.slice(0, 1), values.length) : season };
  const latest = adaptive
    ? latestKnown(values, Math.max(profileRows([smoothed.season]), 4 * adaptive.horizon))
    : values;
  const skipped = values.length - latest.length;
  const theta = fitThetaValues(latest, smoothed);
  // Forms with multiplicative errors are half of the cost, and the readouts work on logarithms anyway.
  const error = adaptive && "additive" as const;
  const fits = [isHurried ? theta : fitSmoothingValues(latest, { ...smoothed, error }), theta];
  const weights = adaptive && fitChanges(values, filled, seasons);
  return {
    exact: known.length >= EXACT.rows &&
      Math.sqrt(fits[0].variance) <=
        EXACT.share * meanChange(known, 1) + 1e-12 * Math.abs(known[0]),
    minRows: skipped + fits[0].firstRow + 1,
    forecasts(rows, steps) {
      const continued = fits.map((fit) => {
        if (rows === values.length) return forecastValues(fit, steps);
        const { state } = advance(fit.initial, values.subarray(skipped + fit.firstRow, rows));
        return extrapolate(state, steps);
      });
      const past = filled.subarray(0, rows), period = season <= rows ? season : 1;
      return [
        ...continued,
        repeatSeason(past.subarray(-Math.ceil(period)), steps, period).data,
        new Float64Array(steps).fill(past[rows - 1]),
        ...weights ? [continueChanges(past, weights, steps)] : [],
      ];
    },
  };
}
