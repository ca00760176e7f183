/** What foretells the size of a series' errors: its changes, its own errors and how its members differ. */
import { type Design, DISCOUNT, type Profile } from "./features.ts";
import { type OwnBacktest, weightedSum } from "./own_errors.ts";

/** All that the width of one forecast's intervals follows from. */
export interface Spread {
  /** See `errorUnits`. */
  units: Float64Array;
  /** See `spreadFeatures`. */
  features: Float64Array[];
  /** The missing rows before the first step, and the known ones that the profile has. */
  gap: number;
  rows: number;
}

/** Errors usually outgrow their units with this power of the step. */
export const GROWTH = 0.25;
/** A ratio of error to unit counts as at most this, where ratios are averaged. */
export const MAX_RATIO = 20;
/** The weights of `spreadFeatures` before any evidence, from a fit to eleven public panels. */
export const USUAL_SPREAD = [-0.05, -0.1, 0.25, 0.15, 0.2, 0.25, 0.25, -0.1, 0.125];
/** The usual ratio, which counts for two of a series' own. */
const USUAL_RATIO = 0.8;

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

/** The mean of `ratios` and of `count` more that are `usual`. */
function drawnTowards(usual: number, count: number, ratios: number[]): number {
  return ratios.reduce((sum, each) => sum + each, count * usual) / (ratios.length + count);
}

/** A logarithm that stays finite at 0. */
const softLog = (ratio: number): number => Math.log(ratio + 0.1);

/**
 * For each feature, its value at each step of the members' `forecasts`, which follow `rows` rows.
 * `weights` combine the members. They do not depend on the panel's, which are chosen later.
 */
export function spreadFeatures(
  { warp, traits, adjusted }: Profile,
  units: Float64Array,
  { rows, forecasts, backtests }: {
    rows: number;
    forecasts: Float64Array[];
    backtests: OwnBacktest[];
  },
  weights: Float64Array,
  { seasons, adaptive }: Design,
): Float64Array[] {
  const sizes = units.map((unit, step) => unit * (step + 1) ** GROWTH);
  const ratio = (a: number, b: number, step: number): number =>
    Math.min(MAX_RATIO, Math.abs(warp.apply(a) - warp.apply(b)) / sizes[step]);
  const period = seasons[0] ?? 1, place = (row: number): number => Math.floor(row % period);
  const byPlace: number[][] = [];
  const byBacktest = backtests.map(({ rows, forecasts, truth }) => {
    const ratios: number[] = [];
    weightedSum(forecasts, weights).forEach((value, step) => {
      if (Number.isNaN(truth[step])) return;
      ratios.push(ratio(value, truth[step], step));
      (byPlace[place(rows + step)] ??= []).push(ratios.at(-1)!);
    });
    return ratios;
  });
  const overall = drawnTowards(USUAL_RATIO, 2, byBacktest.flat());
  const atPlace = byPlace.map((ratios) => drawnTowards(overall, 3, ratios) / overall);

  const combined = weightedSum(forecasts, weights);
  const disagreement = combined.map((value, step) =>
    forecasts.reduce((sum, each, at) => sum + weights[at] * ratio(each[step], value, step), 0)
  );
  const constant = (value: number): Float64Array => new Float64Array(combined.length).fill(value);
  const [noisiness, levelSpeed] = traits;
  const distance = combined.map((_, step) => Math.log(2 * (step + 1) / adaptive!.horizon));
  return [
    constant(1),
    distance,
    constant(softLog(overall)),
    constant(softLog(drawnTowards(overall, 1, byBacktest.slice(0, 2).flat()))),
    combined.map((_, step) => softLog(atPlace[place(rows + step)] ?? 1)),
    disagreement.map((each) => softLog(2 * each)),
    constant(5 / Math.sqrt(adjusted.length) - 0.5),
    constant(warp.isLogged ? noisiness : 0),
    distance.map((each) => each * levelSpeed),
  ];
}
