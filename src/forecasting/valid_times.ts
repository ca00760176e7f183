import {
  columnScales,
  DEFAULT_THRESHOLD,
  DivergenceError,
  nrmseOverTime,
  rowsWithin,
  type ValidTimeOptions,
} from "../measures/mod.ts";
import { quantile } from "../numerics/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../series/mod.ts";
import { checkCount, checkKeys, CisternError, show } from "../support/mod.ts";

/** Anything that continues a series: a trained model, or a baseline. */
export interface Forecaster {
  /** The `steps` rows that follow `spinup`. */
  forecastFrom(spinup: Series, steps: number): Series;
}

/** Options of {@link validTimes}. `scale` defaults to the standard deviations of all of `x`. */
export interface ValidTimesOptions extends ValidTimeOptions {
  /** How many evenly spaced starts, or the row of `x` that each forecast begins with. Default 20. */
  starts?: number | readonly number[];
  /** Rows fed before each start. Default 300, or a quarter of a shorter `x`. */
  syncSteps?: number;
  /** The length of each forecast. Default 2,000, or half of the rows after the first spin-up. */
  steps?: number;
}

/** Forecast skill over many starts. */
export interface ValidTimes {
  /** The row of `x` that each forecast began with. */
  starts: number[];
  /** Each forecast's valid time, in rows. One that equals `errors.steps` is a lower bound. */
  validSteps: number[];
  /** The median of `validSteps`. */
  median: number;
  /** The lower and upper quartiles of `validSteps`. */
  quartiles: [number, number];
  /** The error at each step, with a column for each start. Infinity from a divergence on. */
  errors: Series;
  /** The threshold that was applied. */
  threshold: number;
}

/**
 * The valid time of forecasts from many places in `x`, which should be rows that the model was not
 * trained on. One forecast's valid time varies by a factor of two or more along a chaotic
 * trajectory, so compare models by the median. The model is left unchanged.
 */
export function validTimes(
  model: Forecaster,
  x: SeriesLike,
  options: ValidTimesOptions = {},
): ValidTimes {
  checkKeys("validTimes", options, ["starts", "syncSteps", "steps", "threshold", "scale"]);
  if (typeof model?.forecastFrom !== "function") {
    throw new CisternError(`validTimes takes a trained model first, got ${show(model)}`);
  }
  const data = finiteSeries(x, "x");
  const {
    syncSteps = Math.min(300, Math.ceil(data.steps / 4)),
    steps = Math.min(2000, Math.max(1, Math.ceil((data.steps - syncSteps) / 2))),
    threshold = DEFAULT_THRESHOLD,
  } = options;
  if (checkCount("syncSteps", syncSteps, 1) + checkCount("steps", steps, 1) > data.steps) {
    throw new CisternError(
      `x needs at least syncSteps + steps = ${syncSteps + steps} rows, got ${data.steps}`,
    );
  }
  const starts = placeStarts(options.starts ?? 20, syncSteps, data.steps - steps);
  const scale = columnScales(data, options.scale);
  const errors = new Float64Array(steps * starts.length).fill(Infinity);
  const validSteps = starts.map((start, column) => {
    const prediction = finitePart(model, data.slice(start - syncSteps, start), steps);
    if (!prediction) return 0;
    const growth = nrmseOverTime(prediction, data.slice(start, start + steps), { scale });
    growth.forEach((error, step) => errors[step * starts.length + column] = error);
    return rowsWithin(growth, threshold);
  });
  return {
    starts,
    validSteps,
    median: quantile(validSteps, 0.5),
    quartiles: [quantile(validSteps, 0.25), quantile(validSteps, 0.75)],
    errors: new Series(errors, starts.map((start) => `start ${start}`)),
    threshold,
  };
}

function placeStarts(starts: number | readonly number[], first: number, last: number): number[] {
  if (typeof starts === "number") {
    const count = Math.min(checkCount("starts", starts, 1), last - first + 1);
    const gap = (last - first) / Math.max(1, count - 1);
    return Array.from({ length: count }, (_, k) => first + Math.round(k * gap));
  }
  const rows = Array.from(starts);
  const fits = (row: number) => Number.isInteger(row) && row >= first && row <= last;
  if (rows.length > 0 && rows.every(fits)) return rows;
  throw new CisternError(
    `starts must be rows from ${first} to ${last}, to leave room for syncSteps and steps, ` +
      `got ${show(starts)}`,
  );
}

/** The forecast up to its divergence, if it has one; null when no row comes before that. */
function finitePart(model: Forecaster, spinup: Series, steps: number): Series | null {
  try {
    return model.forecastFrom(spinup, steps);
  } catch (error) {
    if (!(error instanceof DivergenceError)) throw error;
    return error.step > 0 ? model.forecastFrom(spinup, error.step) : null;
  }
}
