/** Intervals around a forecast, from the errors that the model made in a backtest. */
import { Series } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { holdTo } from "../../transforms/mod.ts";
import type { ModelStructure } from "../structure/parts.ts";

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
 * How large a model's errors are. At step h of column c, the error's magnitude is
 *
 *     spread[h, c] · max(|forecast|, floor[c])^exponent[c] · Z
 *
 * where Z has the `quantiles` at the probabilities of `CALIBRATED_SHARES`.
 */
export interface Calibration {
  /** A row for each step that was backtested. */
  spread: Float64Array;
  floor: Float64Array;
  exponent: Float64Array;
  /** Past the last row, the spread grows with this power of the step. */
  growth: Float64Array;
  quantiles: Float64Array;
  /** The levels to give when none are asked for. */
  levels: number[];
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

/** The size that Z multiplies, for each value of a forecast. */
export function errorSizes(calibration: Calibration, { data, dims }: Series): Float64Array {
  const { spread, floor, exponent, growth } = calibration;
  const known = spread.length / dims;
  return data.map((value, at) => {
    const [step, column] = [Math.floor(at / dims), at % dims];
    const beyond = Math.max(1, (step + 1) / known) ** growth[column];
    const size = Math.max(Math.abs(value), floor[column]) ** exponent[column];
    return spread[Math.min(step, known - 1) * dims + column] * beyond * size;
  });
}

/** The intervals around `prediction`, held to the model's bounds. */
export function intervalsAround(
  prediction: Series,
  { calibration, bounds }: Pick<ModelStructure, "calibration" | "bounds">,
  levels: readonly number[] = calibration!.levels,
): Intervals {
  const { data, dims, columns, time } = prediction;
  const sizes = errorSizes(calibration!, prediction);
  const edge = (reach: number): Series => {
    const values = data.map((value, at) => value + reach * sizes[at]);
    for (let at = 0; bounds && at < values.length; at += dims) {
      holdTo(bounds, values.subarray(at, at + dims));
    }
    return new Series(values, columns, time);
  };
  return Object.fromEntries(levels.map((level) => {
    const reach = quantileAt(calibration!, level);
    return [level, { lower: edge(-reach), upper: edge(reach) }];
  }));
}
