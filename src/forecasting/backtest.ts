/** Forecasts from many starts, and how they erred. Every scorer of forecasts uses this. */
import { columnScales, DivergenceError, type ValidTimeOptions } from "../measures/mod.ts";
import {
  afterPendingCalls,
  forecastingModel,
  type FreeRun,
  Model,
  runsFromStarts,
  seriesOf,
  spreadStarts,
  startingOn,
} from "../models/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../series/mod.ts";
import {
  checkCount,
  checkKeys,
  CisternError,
  interruptible,
  type OnProgress,
  Pacer,
  ProgressBar,
  show,
} from "../support/mod.ts";
import { Backtest } from "./backtest_result.ts";

/** Anything that continues a series: a trained model, or a baseline. */
export interface Forecaster {
  /** The `steps` rows that follow `spinup`. */
  forecastFrom(spinup: Series, steps: number): Series;
}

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
  /** Receives progress, in place of the bar. */
  onProgress?: OnProgress;
  /** Stops the backtest. */
  signal?: AbortSignal;
}

const OPTION_NAMES = ["starts", "syncSteps", "steps", "threshold", "scale", "columns"];

/** The rows that only spin a model up, when the caller does not say. */
export function defaultSpinUp(rows: number): number {
  return Math.min(300, Math.ceil(rows / 4));
}

function placeStarts(rows: number, options: BacktestOptions): { starts: number[]; steps: number } {
  const { starts = 20, syncSteps } = options;
  const listed = typeof starts !== "number" && Array.from(starts ?? []);
  const lead = checkCount("syncSteps", syncSteps ?? defaultSpinUp(rows), 1);
  const { steps = Math.min(2000, Math.max(1, Math.ceil((rows - lead) / 2))) } = options;
  const last = rows - checkCount("steps", steps, 1);
  const first = syncSteps ?? (listed ? 1 : Math.max(1, Math.min(lead, last)));
  if (first > last) {
    throw new CisternError(
      `x needs at least syncSteps + steps = ${first + steps} rows, got ${rows}`,
    );
  }
  if (!listed) return { starts: spreadStarts(first, last, checkCount("starts", starts, 1)), steps };
  const fits = (row: number): boolean => Number.isInteger(row) && row >= first && row <= last;
  if (listed.length > 0 && listed.every(fits)) return { starts: listed, steps };
  throw new CisternError(
    `starts must be rows from ${first} to ${last}, to leave room for syncSteps and steps, ` +
      `got ${show(starts)}`,
  );
}

/** The run of any forecaster but a model, with NaN from where it diverged. */
export function baselineRun(forecaster: Forecaster, history: Series, steps: number): FreeRun {
  try {
    const prediction = Series.from(forecaster.forecastFrom(history, steps), "A forecast");
    if (prediction.steps === steps) return { prediction, divergedAt: null };
    throw new CisternError(`A forecast of ${steps} steps came back with ${prediction.steps} rows`);
  } catch (error) {
    if (!(error instanceof DivergenceError)) throw error;
    const before = error.step > 0 ? forecaster.forecastFrom(history, error.step) : error.prediction;
    const { columns } = before ?? history;
    const values = new Float64Array(steps * columns.length).fill(NaN);
    values.set(before?.data ?? []);
    return { prediction: new Series(values, columns), divergedAt: error.step };
  }
}

function* runsOf(
  forecaster: Forecaster,
  x: Series,
  { starts, steps }: { starts: number[]; steps: number },
  syncSteps?: number,
): Generator<FreeRun> {
  const model = forecaster instanceof Model && forecastingModel(forecaster, "backtest");
  if (model) return yield* runsFromStarts([startingOn(model, x)], x, starts, steps, syncSteps);
  for (const start of starts) {
    yield baselineRun(forecaster, x.slice(start - (syncSteps ?? start), start), steps);
  }
}

/** A checked backtest: its runs, which are made as they are taken, and what sums them up. */
export function planBacktest(
  call: string,
  given: Forecaster | Forecaster["forecastFrom"],
  x: SeriesLike,
  asked: BacktestOptions,
  usualSyncSteps?: (rows: number) => number,
): { count: number; runs: Iterable<FreeRun>; conclude(runs: FreeRun[]): Backtest } {
  const forecaster = typeof given === "function" ? { forecastFrom: given } : given;
  if (typeof forecaster?.forecastFrom !== "function") {
    throw new CisternError(`${call} takes a trained model first, got ${show(given)}`);
  }
  const structure = forecaster instanceof Model && forecastingModel(forecaster, call).structure;
  const data = structure ? seriesOf(x, structure.inputColumns) : finiteSeries(x, "x");
  const options = { ...asked, syncSteps: asked.syncSteps ?? usualSyncSteps?.(data.steps) };
  const places = placeStarts(data.steps, options);
  const conclude = (runs: FreeRun[]): Backtest => {
    const { columns, dims } = runs[0].prediction;
    const outputs = structure ? structure.feedback! : dims < data.dims ? columns : null;
    const forecast = new Series((outputs ? data.select(outputs) : data).data, columns, data.time);
    const truth = options.columns ? forecast.select(options.columns) : forecast;
    const scored = runs.map(({ prediction, divergedAt }) => (
      { divergedAt, prediction: options.columns ? prediction.select(options.columns) : prediction }
    ));
    const scale = columnScales(truth, options.scale);
    return new Backtest(scored, truth, places.starts, { scale, threshold: options.threshold });
  };
  const runs = runsOf(forecaster, data, places, options.syncSteps);
  return { count: places.starts.length, runs, conclude };
}

/**
 * Forecasts from many starts in `x`, each from the rows before it alone, and compares them with
 * what followed. It takes a trained model, a baseline, or a function such as `persistenceForecast`.
 * The scored rows should be ones that it was not fitted to. A model starts from the zero state,
 * takes its exogenous columns from `x`, and is left unchanged.
 *
 * ```ts
 * import { backtest, ESN, simulate } from "../mod.ts";
 *
 * const x = simulate("lorenz", { dt: 0.02, steps: 4_000 });
 * const esn = new ESN({ nodes: 100, seed: 1 });
 * await esn.train(x.slice(0, 2_000));
 * const { scores, byHorizon } = await backtest(esn, x.slice(2_000), { steps: 200, starts: 10 });
 * console.log(scores.mae, byHorizon.nrmse[199]);
 * ```
 */
export function backtest(
  model: Forecaster | Forecaster["forecastFrom"],
  x: SeriesLike,
  options: BacktestOptions = {},
): Promise<Backtest> {
  const work = async (): Promise<Backtest> => {
    checkKeys("backtest", options, [...OPTION_NAMES, "onProgress", "signal"]);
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
