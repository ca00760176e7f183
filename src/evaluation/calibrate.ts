/** Measures how large a model's errors are, so that it can give intervals. */
import {
  type BoundModel,
  checkLevels,
  forecastingModel,
  gappedRows,
  type Model,
  oneStepForecasts,
  seasonPeriods,
  seasonPosition,
  singleModels,
  startingOn,
  warmUpRows,
  withCalibration,
} from "../models/mod.ts";
import { observed, type Series, type SeriesLike } from "../series/mod.ts";
import { allFinite, CisternError, concatenate, show } from "../support/mod.ts";
import { checkedOnUse, givenOptions } from "../support/options.ts";
import { backtest, BACKTEST_RULES, type BacktestOptions } from "./backtest.ts";
import { type ErrorEvidence, fitCalibration, type IntervalAims } from "./error_model.ts";
import { asModel, checkForecaster, type ForecasterLike } from "./forecaster.ts";

export const USUAL_LEVELS: readonly number[] = [80, 95];
/** The rows that a reservoir takes to forget its start, or a forecaster needs, at a guess. */
const SPIN_UP = 50;

/** The rows after a reset whose errors do not count. The backtest's first start had enough. */
function warmUpBefore(model: BoundModel, firstStart: number): number {
  const needs = singleModels(model).map(({ model: { settings } }) => warmUpRows(settings));
  return Math.max(1, Math.min(firstStart, Math.max(...needs) + SPIN_UP));
}

/**
 * A copy of `model` with intervals, from a backtest on `x`. If it has `readAll` of those rows, their
 * latest errors set the width that it starts with.
 */
export function withIntervals(
  model: Model,
  x: Series,
  tested: Pick<ErrorEvidence, "starts" | "steps" | "forecasts" | "seasons">,
  { readAll, ...aims }: IntervalAims & { readAll: boolean },
): Model {
  const bound = forecastingModel(model, "calibrate"), rewound = startingOn(bound, x);
  const first = tested.starts.reduce((least, start) => Math.min(least, start));
  const [warmUp, position] = [warmUpBefore(bound, first), seasonPosition(rewound.state)];
  const { feedback, bounds } = bound.structure, truth = observed(x).select(feedback!);
  const oneStep = oneStepForecasts(rewound, x, warmUp, first);
  const seasons = position === undefined ? [] : tested.seasons;
  const evidence = { ...tested, truth, oneStep, seasons, position: position ?? 0, bounds };
  const { calibration, scale } = fitCalibration(evidence, aims, warmUp);
  const missing = scale.map((_, column) =>
    truth.column(column).reverse().findIndex((value) => !Number.isNaN(value))
  );
  return withCalibration(model, calibration, readAll ? { scale, missing } : undefined);
}

/** Whether `last` is the last row of `x`, but for any gap and the rounding of a model's scaling. */
function endsWith(x: Series, last: Float64Array): boolean {
  return x.slice(-1).data.every((value, at) =>
    !(Math.abs(value - last[at]) > 1e-12 * Math.abs(value) + 1e-12)
  );
}

/** Options of {@link calibrate}. */
export interface CalibrateOptions extends Omit<BacktestOptions, "columns"> {
  /** The levels that `intervals` gives unless it is asked for others. Default 80 and 95. */
  levels?: readonly number[];
}

/**
 * A copy of a trained model that has `intervals`, from its errors in a backtest on `x`. Those rows
 * should have neither fitted nor chosen it. The copy is in the same state as the model, unless
 * that has read nothing, as `persistence()` has not: then it has read `x`. The width of its intervals
 * follows its errors on the rows that it reads.
 *
 * ```ts
 * import { calibrate, loadDataset, NVAR } from "../mod.ts";
 *
 * const x = await loadDataset("elnino");
 * const model = new NVAR({ delays: 24, seasons: [12], horizon: 12 });
 * await model.train(x.slice(0, 500));
 * model.synchronize(x.slice(500));
 * const calibrated = await calibrate(model, x.slice(450), { steps: 12, starts: 100 });
 * console.log(calibrated.intervals(12)[80].upper);
 * ```
 */
export function calibrate<Kind extends Model>(
  model: Kind,
  x: SeriesLike,
  options?: CalibrateOptions,
): Promise<Kind>;
/** A forecaster of your own is given back as a model that has read `x`. */
export function calibrate(
  model: ForecasterLike,
  x: SeriesLike,
  options?: CalibrateOptions,
): Promise<Model>;
export async function calibrate(
  given: ForecasterLike,
  x: SeriesLike,
  options: CalibrateOptions = {},
): Promise<Model> {
  options = givenOptions("calibrate", options, { ...BACKTEST_RULES, levels: checkedOnUse });
  const { levels = USUAL_LEVELS, ...rest } = options;
  const checked = checkLevels(levels);
  checkForecaster("calibrate", given, "a trained model first");
  const { predictions, truths, steps, starts } = await backtest(given, x, {
    starts: 100,
    ...rest,
  });
  const lost = predictions.filter(({ data }) => !allFinite(data)).length;
  if (lost) {
    throw new CisternError(
      `${lost} of ${starts.length} forecasts diverged, so their errors have no size. Give the ` +
        "model bounds or a larger ridge.",
    );
  }
  const model = asModel(given, { exogenous: rest.exogenous });
  const ready = model.inputColumns.length > 0 ? model : asModel(model, { history: x });
  if (ready.outputColumns.length !== truths[0].dims) {
    throw new CisternError(
      `The forecasts have the columns ${show(truths[0].columns)}, of ${
        show(ready.inputColumns)
      }. ` +
        "List the others as exogenous, or leave them out of x.",
    );
  }
  const bound = forecastingModel(ready, "calibrate");
  const rows = gappedRows(x, ready.inputColumns);
  const forecasts = concatenate(predictions.map(({ data }) => data));
  const periods = singleModels(bound).flatMap(({ model }) => seasonPeriods(model.settings));
  const seasons = [...new Set(periods)].sort((a, b) => a - b);
  const readAll = endsWith(rows, ready.lastInput!);
  return withIntervals(ready, rows, { starts, steps, forecasts, seasons }, {
    levels: checked,
    readAll,
  });
}
