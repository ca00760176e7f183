/** Forecasts from many starts, and how they erred. Every scorer but the automatic ridge uses this. */
import { columnScales, DivergenceError, type ValidTimeOptions } from "../measures/mod.ts";
import {
  afterPendingCalls,
  ForecasterModel,
  forecastingModel,
  type FreeRun,
  inputRows,
  internals,
  Model,
  placedOn,
  runsFromStarts,
  startingOn,
  takesGaps,
  withModelColumns,
} from "../models/mod.ts";
import { quantile } from "../numerics/mod.ts";
import { finiteSeries, gappedSeries, Series, type SeriesLike } from "../series/mod.ts";
import {
  CisternError,
  interruptible,
  joinColumns,
  type OnProgress,
  Pacer,
  ProgressBar,
  show,
} from "../support/mod.ts";
import {
  checkedOnUse,
  givenOptions,
  positive,
  PROGRESS_RULES,
  type Rules,
  whole,
} from "../support/options.ts";
import { fillGaps } from "../transforms/mod.ts";
import { Backtest } from "./backtest_result.ts";
import { asModel, checkForecaster, type ForecasterLike } from "./forecaster.ts";
import { defaultSpinUp, type Origins, planOrigins } from "./origins.ts";

/** Options of {@link backtest}. `scale` defaults to the standard deviations of all of `x`. */
export interface BacktestOptions extends ValidTimeOptions {
  /** The length of each forecast. Default 2,000, or half of the rows after the first start. */
  steps?: number;
  /**
   * How many evenly spaced starts, or the row of `x` that each forecast begins with. Default 20.
   * The first of those that are spaced is at row 300, or a quarter of the way into a shorter `x`.
   */
  starts?: number | readonly number[];
  /** Reads only this many rows before each start. By default all earlier rows of `x` are read. */
  syncSteps?: number;
  /** The columns to score, by name or position in the forecast. Default: all that are forecast. */
  columns?: readonly (string | number)[];
  /** The columns that are known in advance, for a forecaster of your own. A model knows its own. */
  exogenous?: readonly (string | number)[];
  /** Receives progress, in place of the bar. */
  onProgress?: OnProgress;
  /** Stops the backtest. */
  signal?: AbortSignal;
}

const VALID_TIMES_RULES: Rules<ValidTimesOptions> = {
  starts: checkedOnUse,
  syncSteps: whole(1),
  steps: whole(1),
  threshold: positive,
  scale: checkedOnUse,
};

/** The options of a backtest that `calibrate` takes too. */
export const BACKTEST_RULES = { ...VALID_TIMES_RULES, ...PROGRESS_RULES, exogenous: checkedOnUse };

/** The run that `forecast` gives, with NaN from where it diverged. */
function runUntilDiverged(
  forecast: (steps: number) => Series,
  steps: number,
  usualColumns: readonly string[],
): FreeRun {
  try {
    return { prediction: forecast(steps), divergedAt: null };
  } catch (error) {
    if (!(error instanceof DivergenceError)) throw error;
    const before = error.step > 0 ? forecast(error.step) : error.prediction;
    const columns = before?.columns ?? usualColumns;
    const values = new Float64Array(steps * columns.length).fill(NaN);
    values.set(before?.data ?? []);
    return { prediction: new Series(values, columns), divergedAt: error.step };
  }
}

/** A forecast from each start, made from the rows of `x` before it alone, and as it is taken. */
export function* forecastsFrom(
  forecaster: ForecasterLike,
  x: Series,
  { starts, steps, syncSteps }: Origins,
): Generator<FreeRun> {
  const model = asModel(forecaster);
  if (!(model instanceof ForecasterModel)) {
    const bound = forecastingModel(withModelColumns(model, x.columns), "backtest");
    return yield* runsFromStarts([startingOn(bound, x)], x, starts, steps, syncSteps);
  }
  const { exogenous: keys, forecaster: held } = internals(model).core.settings;
  const rows = held!.takesGaps ? x : fillGaps(x), known = keys && rows.select(keys);
  const outputs = x.columns.filter((name) => !known?.columns.includes(name));
  for (const start of starts) {
    const history = rows.slice(start - (syncSteps ?? start), start);
    const forecast = (count: number): Series =>
      model.forecastFrom(history, count, { exogenous: known?.slice(start, start + count) });
    yield runUntilDiverged(forecast, steps, outputs);
  }
}

/**
 * For each of some models that differ only in their readouts, a forecast from each start in `rows`,
 * which follow the models' state. They share one pass over the rows, and are left unchanged. Where
 * a forecast outruns the rows, the last row's exogenous values hold.
 */
export function forecastsAfter(
  models: readonly Model[],
  rows: Series,
  { starts, steps }: Origins,
): FreeRun[][] {
  if (models.length === 0) return [];
  const length = Math.max(rows.steps, steps + starts.reduce((a, b) => Math.max(a, b), 0));
  const values = new Float64Array(length * rows.dims);
  values.set(rows.data);
  for (let at = rows.data.length; at < values.length; at++) values[at] = values[at - rows.dims];
  const bound = models.map((model) => placedOn(forecastingModel(model, "A backtest"), rows));
  const runs = [...runsFromStarts(bound, new Series(values, rows.columns), starts, steps)];
  return models.map(() => runs.splice(0, starts.length));
}

/** The same forecasts beside what followed. All of that must lie within `rows`. */
export function backtestAfter(
  models: readonly Model[],
  rows: Series,
  origins: Origins,
  errors: { scale: Float64Array; threshold?: number },
): Backtest[] {
  return forecastsAfter(models, rows, origins).map((runs, at) =>
    new Backtest(runs, rows.select(models[at].outputColumns), [...origins.starts], errors)
  );
}

/** A checked backtest: its runs, which are made as they are taken, and what sums them up. */
function planBacktest(
  call: string,
  given: ForecasterLike,
  x: SeriesLike,
  options: BacktestOptions,
  usualSyncSteps?: (rows: number) => number,
): { count: number; runs: Iterable<FreeRun>; conclude(runs: FreeRun[]): Backtest } {
  checkForecaster(call, given, "a trained model first");
  const { exogenous } = options;
  const model = asModel(given, { exogenous });
  const { core } = internals(model);
  const read = takesGaps(core) ? gappedSeries : finiteSeries;
  const bound = !(model instanceof ForecasterModel) &&
    forecastingModel(core.structure ? model : withModelColumns(model, read(x, "x").columns), call);
  const structure = bound && bound.structure;
  const data = bound ? inputRows(bound, x) : read(x, "x");
  if (structure && exogenous?.length) {
    const names = new Series(new Float64Array(), structure.inputColumns).select(exogenous).columns;
    const forecast = names.find((name) => structure.outputColumns.includes(name));
    if (forecast !== undefined) {
      throw new CisternError(
        `This model forecasts ${show(forecast)}, so that cannot be exogenous in its backtest. ` +
          "Give exogenous when you make the model.",
      );
    }
  }
  const syncSteps = options.syncSteps ?? usualSyncSteps?.(data.steps);
  const origins = planOrigins(data.steps, { ...options, syncSteps });
  // A slow reservoir has not forgotten its rest after the usual spin-up, so it reads all earlier rows.
  if (structure && options.syncSteps === undefined) origins.syncSteps = undefined;
  const conclude = (runs: FreeRun[]): Backtest => {
    const { columns, dims } = runs[0].prediction;
    const outputs = structure ? structure.feedback! : dims < data.dims ? columns : null;
    const forecast = new Series((outputs ? data.select(outputs) : data).data, columns, data.time);
    const truth = options.columns ? forecast.select(options.columns) : forecast;
    const scored = runs.map(({ prediction, divergedAt }) => (
      { divergedAt, prediction: options.columns ? prediction.select(options.columns) : prediction }
    ));
    const scale = columnScales(truth, options.scale);
    return new Backtest(scored, truth, [...origins.starts], {
      scale,
      threshold: options.threshold,
    });
  };
  return { count: origins.starts.length, runs: forecastsFrom(model, data, origins), conclude };
}

/**
 * Forecasts from many starts in `x`, each from the rows before it alone, and compares them with
 * what followed. It takes any forecaster: a trained model, a baseline, or your own.
 * The scored rows should be ones that it was not fitted to. A model starts from the zero state,
 * takes its exogenous columns from `x`, and is left unchanged.
 *
 * ```ts
 * import { backtest, ESN, simulate } from "../../mod.ts";
 *
 * const x = simulate("lorenz", { dt: 0.02, steps: 4_000 });
 * const esn = new ESN({ nodes: 100, seed: 1 });
 * await esn.train(x.slice(0, 2_000));
 * const { scores, byHorizon } = await backtest(esn, x.slice(2_000), { steps: 200, starts: 10 });
 * console.log(scores.mae, byHorizon.nrmse[199]);
 * ```
 */
export function backtest(
  model: ForecasterLike,
  x: SeriesLike,
  options: BacktestOptions = {},
): Promise<Backtest> {
  const work = async (): Promise<Backtest> => {
    options = givenOptions("backtest", options, { ...BACKTEST_RULES, columns: checkedOnUse });
    const { count: total, runs, conclude } = planBacktest("backtest", model, x, options);
    using bar = new ProgressBar();
    using stop = interruptible(options.signal);
    const [pacer, made] = [new Pacer(stop.signal), [] as FreeRun[]];
    for (const run of runs) {
      (options.onProgress ?? bar.update)({ label: "backtest", done: made.push(run), total });
      await pacer.breathe();
    }
    return conclude(made);
  };
  return model instanceof Model ? afterPendingCalls(model, work) : work();
}

/** Options of {@link validTimes}. `scale` defaults to the standard deviations of all of `x`. */
export interface ValidTimesOptions
  extends ValidTimeOptions, Pick<BacktestOptions, "starts" | "steps"> {
  /**
   * Rows fed before each start. By default the starts leave room for 300, or a quarter of a shorter
   * `x`, and a model with a readout reads all earlier rows.
   */
  syncSteps?: number;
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
  options = givenOptions("validTimes", options, VALID_TIMES_RULES);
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
