/** Intervals: each series' own rows give their width, and the panel's backtest the factors on it. */
import { signedQuantiles } from "../../../evaluation/mod.ts";
import { ridgeRegression } from "../../../linalg/mod.ts";
import { type Calibration, quantileAt } from "../../../models/mod.ts";
import { mean, median } from "../../../numerics/mod.ts";
import { knownValues } from "../../../series/mod.ts";
import { concatenate } from "../../../support/mod.ts";
import { type Design, DISCOUNT, type Profile, ROUNDING } from "./features.ts";
import { weightedSum } from "./own_errors.ts";
import { GROWTH, MAX_RATIO, type Spread, USUAL_SPREAD } from "./spread.ts";

/**
 * In a series' warped units, the error at step h is unit(h) · h^growth · exp(w · features(h)) · Z,
 * where w is `Adaptive.spread`, and Z has the `quantiles`.
 */
export interface PanelCalibration extends Pick<Calibration, "quantiles" | "levels"> {
  growth: number;
  /** The median of the series' scales, which a series of very few rows borrows. */
  usualScale: number;
}

/** One backtest's errors, truth less forecast in warped units, and what foretold their size. */
export interface WarpedErrors extends Spread {
  errors: Float64Array;
}

/** A series whose scale is below this never moved. */
const FLAT = 10 * ROUNDING;
/** `USUAL_SPREAD` counts for so many independent errors. */
const PRIOR_ERRORS = 60;
/** The steps of a backtest count for this power of their number, as their errors are alike. */
const INDEPENDENCE = 0.3;
/** In the fit of the spread, an error counts as at most so many times its expected size. */
const MAX_PULL = 4;
const ITERATIONS = 6;
/** A backtest whose errors are so many times the median one's has met a shock. */
const SHOCK = 4;
/** That median counts as within this range of expected sizes, as most may be exact, or shocked. */
const USUAL_SIZES = [0.5, 1.5];
/** Shocks to so few series say nothing of the other series. */
const MAX_LONE_SHOCKS = 3;
/** The values that the quantiles of an intermittent series are taken from. */
const LATEST_ROWS = 100;

function widths(
  { units, features, gap, rows }: Spread,
  { growth, usualScale }: Pick<PanelCalibration, "growth" | "usualScale">,
  weights?: ArrayLike<number>,
): Float64Array {
  const borrowed = Math.max(0, 1 - (rows - 1) / 5) ** 2,
    logs = weights && weightedSum(features, weights);
  return units.map((unit, at) => {
    const step = gap + at + 1;
    return (unit + borrowed * usualScale * step ** 0.25) * step ** growth *
      Math.exp(logs?.[at] ?? 0);
  });
}

/** The mean magnitude of the ratios that are not missing. */
function meanRatio(ratios: Float64Array): number {
  return mean(knownValues(ratios).map((ratio) => Math.min(MAX_RATIO, Math.abs(ratio))));
}

/**
 * Each series' backtests, such that none can set the width of the others. A few shocks are left out.
 * More of them are a risk for all, and are scaled down to the size that makes a shock.
 */
function withoutShocks(
  series: WarpedErrors[][],
  ratios: (backtest: WarpedErrors) => Float64Array,
): WarpedErrors[] {
  const sizes = series.map((own) =>
    own.map((each) => mean(knownValues(ratios(each)).map(Math.abs)))
  );
  const [least, most] = USUAL_SIZES;
  const limit = SHOCK * Math.min(most, Math.max(least, median(sizes.flat())));
  const areLone = sizes.filter((own) => Math.max(...own) > limit).length <= MAX_LONE_SHOCKS;
  return series.flatMap((own, at) =>
    own.flatMap((each, k) => {
      const factor = limit / sizes[at][k];
      if (factor >= 1) return each;
      return areLone ? [] : { ...each, errors: each.errors.map((error) => factor * error) };
    })
  );
}

/** A gamma regression of the errors' magnitudes on the features, by Fisher scoring. */
function fitSpread(backtests: WarpedErrors[], base: Float64Array[]): Float64Array {
  const prior = Float64Array.from(USUAL_SPREAD), all = concatenate(base);
  const isUsed = (_: number, at: number): boolean => Math.abs(all[at]) > 0;
  const ratios = all.filter(isUsed);
  if (ratios.length === 0) return prior;
  const columns = USUAL_SPREAD.map((_, at) =>
    concatenate(backtests.map(({ features }) => features[at])).filter(isUsed)
  );
  const ridge = PRIOR_ERRORS * (all.length / backtests.length) ** (1 - INDEPENDENCE);
  const usual = weightedSum(columns, prior);
  let change: Float64Array = new Float64Array(prior.length);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const target = weightedSum(columns, change).map((log, at) =>
      log + Math.min(MAX_PULL, Math.abs(ratios[at]) / Math.exp(usual[at] + log)) - 1
    );
    change = ridgeRegression(columns, target, ridge);
  }
  return prior.map((weight, at) => weight + change[at]);
}

/** Fits the intervals to each series' errors, which played no part in choosing its forecasts. */
export function calibratePanel(
  all: WarpedErrors[][],
  levels: number[],
  point: Design["point"],
): { calibration: PanelCalibration; spread: Float64Array } {
  // A series that never moved says nothing of how errors compare with changes.
  const series = all.map((own) => own.filter(({ units }) => units[0] > FLAT))
    .filter(({ length }) => length > 0);
  const usualScale = median(series.map(([{ units }]) => units[0])) || 0.1;
  const base = { growth: GROWTH, usualScale };
  const ratiosBy = (weights?: ArrayLike<number>) => (backtest: WarpedErrors): Float64Array =>
    widths(backtest, base, weights).map((width, step) => backtest.errors[step] / width);
  const backtests = withoutShocks(series, ratiosBy(USUAL_SPREAD));
  const spread = fitSpread(backtests, backtests.map(ratiosBy()));

  const ratios = knownValues(concatenate(backtests.map(ratiosBy(spread))));
  const size = ((meanRatio(ratios) || 0) * ratios.length + 1) / (ratios.length + 1);
  // Series rise or fall together in a backtest, which they will not do the same way again. So the
  // median error widens the intervals of a median, and only the skew around it sets them off centre.
  const middle = point ? 0 : median(ratios), centred = ratios.map((each) => each - middle);
  const widening = size / meanRatio(centred);
  const shaped = widening < Infinity ? centred.map((each) => widening * each) : ratios;
  const quantiles = signedQuantiles(shaped, backtests.length, size);
  return { calibration: { ...base, quantiles, levels }, spread };
}

/** The share of the latest values that are 0, and their quantiles. Later ones count for more. */
function latestValues(all: Float64Array): { zeros: number; quantileAt(share: number): number } {
  const values = knownValues(all.subarray(-LATEST_ROWS));
  if (!values.includes(0)) return { zeros: 0, quantileAt: () => 0 };
  const total = (1 - DISCOUNT ** values.length) / (1 - DISCOUNT);
  const sorted = Array.from(values, (value, row) => (
    { value, weight: DISCOUNT ** (values.length - 1 - row) / total }
  )).sort((a, b) => a.value - b.value);
  return {
    zeros: sorted.reduce((sum, { value, weight }) => value === 0 ? sum + weight : sum, 0),
    quantileAt: (share) =>
      (sorted.find(({ weight }) => (share -= weight) <= 0) ?? sorted.at(-1)!).value,
  };
}

/**
 * The lower and the upper end of the interval at each of `levels`, in turn. No law of errors has
 * the many zeros of an intermittent series, so its own quantiles count by the share of those.
 */
export function intervalEnds(
  forecast: Float64Array,
  { values, profile, spread }: { values: Float64Array; profile: Profile; spread: Spread },
  { calibration, adaptive, point }: Design & { calibration: PanelCalibration },
  levels: readonly number[],
): Float64Array[] {
  const { warp, cycles } = profile, sizes = widths(spread, calibration, adaptive?.spread);
  const isFlat = widths(spread, calibration)[0] <= FLAT;
  const centres = forecast.map((value) => warp.apply(value)), latest = latestValues(values);
  // Zeros that come with the season, as at night, are foretold.
  const share = adaptive
    ? latest.zeros * (1 - Math.max(0, ...cycles.map(({ strength }) => strength)))
    : 0;
  return levels.flatMap((level) => [-level, level]).map((level) => {
    if (isFlat) return forecast;
    const reach = quantileAt(calibration, level), own = latest.quantileAt(0.5 + level / 200);
    // Around a mean, which is never 0, a blend would stop just short of 0 and miss every zero.
    if (point === "mean" && level < 0 && own === 0 && share > 0.5 + level / 200) {
      return centres.map(() => 0);
    }
    return centres.map((centre, step) =>
      (1 - share) * warp.invert(centre + reach * sizes[step]) + share * own
    );
  });
}
