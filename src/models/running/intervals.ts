/** Intervals around a forecast, from the errors that the model made in a backtest. */
import { Series } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { holdTo } from "../../transforms/mod.ts";
import type { BoundModel } from "../structure/core.ts";
import type { ModelStructure } from "../structure/parts.ts";
import { type ModelState, seasonPosition } from "../structure/state.ts";

/** The two ends of an interval, at each step. */
export interface Interval {
  /** The lower end. */
  lower: Series;
  /** The upper end. */
  upper: Series;
}

/** Intervals by their level in percent. */
export type Intervals = Record<number, Interval>;

/**
 * How large a model's errors are. At step h of column c, the truth less the forecast is
 *
 *     spread[h, c] · max(|forecast|, floor[c])^exponent[c] · season[c] · (1 − w + w · scale[c]) · Z
 *
 * where w is `adaptation.weights[h, c]`, and `scale` is that of the state's `errors`. Snapshots of
 * format 2 have no `adaptation`, and so neither of the two factors before Z.
 */
export interface Calibration {
  /** A row for each step that was backtested. */
  spread: Float64Array;
  floor: Float64Array;
  exponent: Float64Array;
  /** Past the last row, the spread grows with this power of the step. */
  growth: Float64Array;
  /**
   * Those of Z at `SIGNED_LEVELS`, for one column after another. Without `adaptation`, those of |Z|
   * at `CALIBRATED_SHARES`, for all columns.
   */
  quantiles: Float64Array;
  /** The levels to give when none are asked for. */
  levels: number[];
  adaptation?: Adaptation;
}

/** How the size of the errors changes from one row to another. */
export interface Adaptation {
  /** For each column, the mean one-step error of the backtest, over its other factors. */
  usual: Float64Array;
  /** A row for each row of `spread`: how far the width follows recent errors, from 0 to 1. */
  weights: Float64Array;
  /** For each column, the most that the spread grows past its last row. */
  maxGrowth: Float64Array;
  /** The rows after a reset whose errors say more of the start than of the series. */
  warmUp: number;
  season?: SeasonalFactors;
}

/** Factors on the errors' size at evenly spaced places in a season, joined by straight lines. */
export interface SeasonalFactors {
  period: number;
  /** A row for each place, from position 0. */
  factors: Float64Array;
}

/** The probabilities at which Z is stored. Between them it is interpolated. */
export const CALIBRATED_SHARES: readonly number[] = [
  ...[0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.925],
  ...[0.95, 0.975, 0.99, 0.995, 0.999],
];

/** The ends of the intervals of those shares, in percent and ascending. Lower ends are negative. */
export const SIGNED_LEVELS: readonly number[] = [
  ...CALIBRATED_SHARES.slice(1).map((share) => -100 * share).reverse(),
  ...CALIBRATED_SHARES.map((share) => 100 * share),
];

/** A reading at the edge of the interval of this level has an anomaly of 1. */
export const ANOMALY_LEVEL = 95;

/** The model's calibration, which `call` cannot do without. */
export function calibrationFor(call: string, structure: ModelStructure | null): Calibration {
  if (structure?.calibration) return structure.calibration;
  throw new CisternError(
    `${call} needs to know the model's errors, and nothing has measured them since it was ` +
      "trained. Use the model that calibrate() or autoForecast() gives.",
  );
}

/** Returns `levels` if they are percentages that can be calibrated. */
export function checkLevels(levels: unknown): number[] {
  const fits = (level: unknown): boolean =>
    typeof level === "number" && level >= 1 && level <= 99.9;
  if (Array.isArray(levels) && levels.length > 0 && levels.every(fits)) return [...levels];
  throw new CisternError(
    `levels must be a list of percentages from 1 to 99.9, such as [80, 95], got ${show(levels)}`,
  );
}

/**
 * The Z at the upper end of the interval of `level` percent, or at its lower end for −`level`. The
 * `quantiles` are at `SIGNED_LEVELS`, or for a symmetric Z at `CALIBRATED_SHARES`.
 */
export function quantileAt({ quantiles }: Pick<Calibration, "quantiles">, level: number): number {
  const [share, side] = [Math.abs(level) / 100, Math.sign(level)];
  const middle = quantiles.length - CALIBRATED_SHARES.length;
  const stored = (at: number): number =>
    middle ? quantiles[middle + side * at] : side * quantiles[at];
  const above = Math.max(
    1,
    1 + CALIBRATED_SHARES.slice(0, -1).findLastIndex((each) => each < share),
  );
  const [low, high] = [CALIBRATED_SHARES[above - 1], CALIBRATED_SHARES[above]];
  return stored(above - 1) + (stored(above) - stored(above - 1)) * (share - low) / (high - low);
}

/** The same for one column of a model. */
export function columnQuantile(calibration: Calibration, column: number, level: number): number {
  if (!calibration.adaptation) return quantileAt(calibration, level);
  const { length } = SIGNED_LEVELS;
  const quantiles = calibration.quantiles.subarray(column * length, (column + 1) * length);
  return quantileAt({ quantiles }, level);
}

/** The |Z| below the forecast, and the one above it, at which a reading has an anomaly of 1. */
export function anomalyQuantiles(calibration: Calibration, column: number): number[] {
  return [-1, 1].map((side) =>
    Math.max(0, side * columnQuantile(calibration, column, side * ANOMALY_LEVEL))
  );
}

/** The factor by which the errors of a column grow with its forecast. */
export function levelFactor(
  { floor, exponent }: Pick<Calibration, "floor" | "exponent">,
  column: number,
  forecast: number,
): number {
  return Math.max(Math.abs(forecast), floor[column]) ** exponent[column];
}

/** The factor of the row at `position`, for one of `dims` columns. */
export function seasonalFactor(
  season: SeasonalFactors | undefined,
  position: number,
  column = 0,
  dims = 1,
): number {
  if (!season) return 1;
  const { period, factors } = season, count = factors.length / dims;
  const place = (position % period + period) % period * count / period, before = Math.floor(place);
  const first = factors[before % count * dims + column];
  return first + (factors[(before + 1) % count * dims + column] - first) * (place - before);
}

/** The size that Z multiplies, for each value of a forecast from `state`. */
export function errorSizes(
  calibration: Calibration,
  state: ModelState,
  { data, dims }: Series,
): Float64Array {
  const { spread, growth, adaptation } = calibration;
  const [known, position] = [spread.length / dims, seasonPosition(state) ?? 0];
  return data.map((value, at) => {
    const [row, column] = [Math.floor(at / dims), at % dims];
    // The forecast really began where the values stopped.
    const step = row + (adaptation && state.errors?.missing[column] || 0);
    const entry = Math.min(step, known - 1) * dims + column;
    const beyond = Math.min(
      Math.max(1, (step + 1) / known) ** growth[column],
      adaptation?.maxGrowth[column] ?? Infinity,
    );
    const size = spread[entry] * beyond * levelFactor(calibration, column, value);
    if (!adaptation) return size;
    const recent = 1 + adaptation.weights[entry] * ((state.errors?.scale[column] ?? 1) - 1);
    return size * recent * seasonalFactor(adaptation.season, position + row, column, dims);
  });
}

/** The intervals around a forecast from the model's state, held to its bounds. */
export function intervalsAround(
  prediction: Series,
  { structure: { calibration, bounds }, state }: Pick<BoundModel, "structure" | "state">,
  levels: readonly number[] = calibration!.levels,
): Intervals {
  const { data, dims, columns, time } = prediction;
  const sizes = errorSizes(calibration!, state, prediction);
  const edge = (level: number): Series => {
    const reach = columns.map((_, column) => columnQuantile(calibration!, column, level));
    const values = data.map((value, at) => value + reach[at % dims] * sizes[at]);
    if (bounds) holdTo(bounds, values);
    return new Series(values, columns, time);
  };
  return Object.fromEntries(
    levels.map((level) => [level, { lower: edge(-level), upper: edge(level) }]),
  );
}
