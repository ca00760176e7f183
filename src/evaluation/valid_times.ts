import type { ValidTimeOptions } from "../measures/mod.ts";
import { quantile } from "../numerics/mod.ts";
import { Series, type SeriesLike } from "../series/mod.ts";
import { checkKeys, joinColumns } from "../support/mod.ts";
import { planBacktest } from "./backtest.ts";
import type { ForecasterLike } from "./forecaster.ts";
import { defaultSpinUp } from "./origins.ts";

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
 * trajectory, so compare models by the median. This is a `backtest` that needs no `await`.
 */
export function validTimes(
  model: ForecasterLike,
  x: SeriesLike,
  options: ValidTimesOptions = {},
): ValidTimes {
  checkKeys("validTimes", options, ["starts", "syncSteps", "steps", "threshold", "scale"]);
  const { runs, conclude } = planBacktest("validTimes", model, x, options, defaultSpinUp);
  const { starts, steps, growth, validSteps, threshold } = conclude([...runs]);
  return {
    starts,
    validSteps,
    median: quantile(validSteps, 0.5),
    quartiles: [quantile(validSteps, 0.25), quantile(validSteps, 0.75)],
    errors: new Series(joinColumns(growth, steps), starts.map((start) => `start ${start}`)),
    threshold,
  };
}
