/** Intervals: each series' own changes give their width, and the panel's backtest the factor on it. */
import { errorQuantiles } from "../../../evaluation/mod.ts";
import { type Calibration, quantileAt } from "../../../models/mod.ts";
import { quantile } from "../../../numerics/mod.ts";
import { DISCOUNT, type Profile, ROUNDING } from "./features.ts";

/** In a series' warped units, the error at step h has the size unit(h) · h^growth · Z. */
export interface PanelCalibration extends Pick<Calibration, "quantiles" | "levels"> {
  growth: number;
  /** The median of the series' scales, which a series of very few rows borrows. */
  usualScale: number;
}

/** One backtest's absolute errors, and what its profile foretold of them, both in warped units. */
export interface WarpedErrors {
  errors: Float64Array;
  units: Float64Array;
  rows: number;
}

/** The usual growth of the errors counts for so many backtests. */
const PRIOR_BACKTESTS = 10;
/** A ratio of error to unit counts as at most this, where ratios are averaged. */
const MAX_RATIO = 20;
/** A series whose scale is below this never moved. */
const FLAT = 10 * ROUNDING;

/** For each step, the size of the series' own changes over so many rows, drawn towards its scale. */
export function errorUnits({ adjusted, scale, drift }: Profile, steps: number): Float64Array {
  const reach = Math.floor(adjusted.length / 2);
  const first = Math.max(0, adjusted.length - 100);
  const units = new Float64Array(steps).fill(scale);
  for (let lag = 2; lag <= steps; lag++) {
    if (lag > reach) {
      units[lag - 1] = units[lag - 2] * (lag / (lag - 1)) ** 0.25;
      continue;
    }
    let sum = 0, count = 0;
    for (let row = Math.max(lag, first); row < adjusted.length; row++) {
      const change = Math.abs(adjusted[row] - adjusted[row - lag] - lag * drift / 2);
      if (Number.isNaN(change)) continue;
      sum = DISCOUNT * sum + change;
      count = DISCOUNT * count + 1;
    }
    units[lag - 1] = Math.max(units[lag - 2], Math.sqrt(scale * sum / count) || 0);
  }
  return units;
}

function widthAt(
  { growth, usualScale }: Pick<PanelCalibration, "growth" | "usualScale">,
  { units, rows }: Omit<WarpedErrors, "errors">,
  step: number,
): number {
  const borrowed = Math.max(0, 1 - (rows - 1) / 5) ** 2;
  return (units[step] + borrowed * usualScale * (step + 1) ** 0.25) * (step + 1) ** growth;
}

/** The power of the step with which the errors outgrow their units, drawn towards a quarter. */
function errorGrowth(backtests: WarpedErrors[], usualScale: number): number {
  const sums: number[] = [], counts: number[] = [];
  for (const each of backtests) {
    each.errors.forEach((error, step) => {
      if (Number.isNaN(error)) return;
      const ratio = error / widthAt({ growth: 0, usualScale }, each, step);
      sums[step] = (sums[step] ?? 0) + Math.min(MAX_RATIO, ratio);
      counts[step] = (counts[step] ?? 0) + 1;
    });
  }
  const total = counts.reduce((sum, count) => sum + count, 0);
  const centre = counts.reduce((sum, count, step) => sum + count * Math.log(step + 1), 0) / total;
  let products = 0.25 * PRIOR_BACKTESTS, squares = PRIOR_BACKTESTS;
  counts.forEach((count, step) => {
    const offset = Math.log(step + 1) - centre;
    products += count * offset * Math.log(sums[step] / count + 1e-3);
    squares += count * offset * offset;
  });
  return Math.min(1, Math.max(0, products / squares));
}

/** Fits the intervals to errors that played no part in choosing the forecasts that made them. */
export function calibratePanel(all: WarpedErrors[], levels: number[]): PanelCalibration {
  // A series that never moved says nothing of how errors compare with changes.
  const backtests = all.filter(({ units }) => units[0] > FLAT);
  const usualScale = quantile(backtests.map(({ units }) => units[0]), 0.5) || 0.1;
  const growth = errorGrowth(backtests, usualScale);
  const ratios = backtests.flatMap((each) =>
    Array.from(each.errors, (error, step) => error / widthAt({ growth, usualScale }, each, step))
  ).filter(Number.isFinite);
  const usual = (ratios.reduce((sum, each) => sum + Math.min(MAX_RATIO, each), 0) + 1) /
    (ratios.length + 1);
  const quantiles = errorQuantiles(ratios, backtests.length, usual);
  return { quantiles, growth, usualScale, levels };
}

/** The lower and the upper end of the interval at each of `levels`, in turn. */
export function intervalEnds(
  forecast: Float64Array,
  { profile, gap }: { profile: Profile; gap: number },
  calibration: PanelCalibration,
  levels: readonly number[],
): Float64Array[] {
  const { warp, adjusted: { length: rows } } = profile;
  const units = errorUnits(profile, gap + forecast.length);
  const widths = units.map((_, step) => widthAt(calibration, { units, rows }, step)).slice(gap);
  const centres = forecast.map((value) => warp.apply(value));
  return levels.flatMap((level) => {
    const reach = quantileAt(calibration, level);
    const end = (sign: number, step: number): number =>
      widths[0] > FLAT ? warp.invert(centres[step] + sign * reach * widths[step]) : forecast[step];
    return [
      forecast.map((value, step) => Math.min(value, end(-1, step))),
      forecast.map((value, step) => Math.max(value, end(1, step))),
    ];
  });
}
