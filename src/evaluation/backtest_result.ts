import { DEFAULT_THRESHOLD, rowsWithin } from "../measures/mod.ts";
import type { FreeRun } from "../models/mod.ts";
import { quantile } from "../numerics/mod.ts";
import { observed, Series } from "../series/mod.ts";
import { counted, type DisplayBundle, JUPYTER_DISPLAY, tableBundle } from "../support/mod.ts";

/** A backtest's errors, over all starts and columns. A run that diverged makes them infinite. */
export interface BacktestScores<Value = number> {
  /** The mean absolute error. */
  mae: Value;
  /** The root of the mean squared error. */
  rmse: Value;
  /** The RMSE with each column's error divided by its scale. */
  nrmse: Value;
  /** The mean signed error: above zero where the forecasts were too high. */
  bias: Value;
}

/** The RMS over the columns that have a truth, at each step. A step with none repeats the last. */
function errorGrowth({ data }: Series, truth: Series, scale: Float64Array): Float64Array {
  let error = 0;
  return new Float64Array(truth.steps).map((_, step) => {
    let [squares, count] = [0, 0];
    for (let column = 0, at = step * truth.dims; column < truth.dims; column++, at++) {
      if (Number.isNaN(truth.data[at])) continue;
      const own = (data[at] - truth.data[at]) / scale[column];
      squares += own * own;
      count++;
    }
    return error = count ? Math.sqrt(squares / count) : error;
  });
}

/** The sums that the scores are made of, and the number of errors in them. */
type Sums = BacktestScores & { count: number };

function scoresFrom(parts: Sums[]): BacktestScores {
  const total = (name: keyof Sums): number => parts.reduce((sum, part) => sum + part[name], 0);
  const average = (name: keyof Sums): number => total(name) / total("count");
  return {
    mae: average("mae"),
    rmse: Math.sqrt(average("rmse")),
    nrmse: Math.sqrt(average("nrmse")),
    bias: average("bias"),
  };
}

/** Forecasts from many starts beside what followed. Lists have an entry for each start. */
export class Backtest {
  /** The row of `x` that each forecast began with. */
  readonly starts: number[];
  /** The length of each forecast. */
  readonly steps: number;
  /** The forecasts, with NaN from where one diverged. */
  readonly predictions: Series[];
  /** The rows that they should match. A missing value is NaN, and is left out of every score. */
  readonly truths: Series[];
  /** The step at which each forecast left the model's range, or null. */
  readonly divergedAt: (number | null)[];
  /** What each column's error is divided by in the NRMSE and the valid time. */
  readonly scale: Float64Array;
  /** The error that ends the valid time. */
  readonly threshold: number;
  /** The NRMSE at each step of each forecast, and Infinity from a divergence on. */
  readonly growth: Float64Array[];
  /** Each forecast's valid time, in rows. One that equals `steps` is a lower bound. */
  readonly validSteps: number[];

  /** Compares `runs` with `truth`, whose rows `starts` counts. `backtest` is the way to get one. */
  constructor(
    runs: FreeRun[],
    truth: Series,
    starts: number[],
    { scale, threshold = DEFAULT_THRESHOLD }: { scale: Float64Array; threshold?: number },
  ) {
    const { steps } = runs[0].prediction;
    [this.starts, this.steps, this.scale, this.threshold] = [starts, steps, scale, threshold];
    this.truths = starts.map((start) => observed(truth.slice(start, start + steps)));
    this.predictions = runs.map(({ prediction: { data, columns } }, at) =>
      new Series(data, columns, this.truths[at].time)
    );
    this.divergedAt = runs.map(({ divergedAt }) => divergedAt);
    this.growth = this.predictions.map((prediction, at) =>
      errorGrowth(prediction, this.truths[at], scale)
        .fill(Infinity, this.divergedAt[at] ?? steps)
    );
    this.validSteps = this.growth.map((errors) => rowsWithin(errors, threshold));
  }

  /** The signed errors, prediction − truth, in the data's units. */
  get errors(): Series[] {
    return this.predictions.map(({ data, columns, time }, start) =>
      new Series(data.map((value, at) => value - this.truths[start].data[at]), columns, time)
    );
  }

  /** The sums for each step, or for each column. */
  #sums(by: "step" | "column"): Sums[] {
    const { predictions, truths, scale, steps } = this;
    const sums = Array.from(
      { length: by === "step" ? steps : scale.length },
      () => ({ mae: 0, rmse: 0, nrmse: 0, bias: 0, count: 0 }),
    );
    predictions.forEach(({ data }, start) => {
      const truth = truths[start].data;
      for (let step = 0, at = 0; step < steps; step++) {
        for (let column = 0; column < scale.length; column++, at++) {
          if (Number.isNaN(truth[at])) continue;
          const error = Number.isNaN(data[at]) ? Infinity : data[at] - truth[at];
          const own = sums[by === "step" ? step : column];
          own.mae += Math.abs(error);
          own.rmse += error * error;
          own.nrmse += (error / scale[column]) ** 2;
          own.bias += error;
          own.count++;
        }
      }
    });
    return sums;
  }

  /** The scores at each step; NaN at one whose truth is missing from every start. */
  get byHorizon(): BacktestScores<Float64Array> {
    const scores = this.#sums("step").map((sums) => scoresFrom([sums]));
    const each = (name: keyof BacktestScores): Float64Array =>
      Float64Array.from(scores, (own) => own[name]);
    return { mae: each("mae"), rmse: each("rmse"), nrmse: each("nrmse"), bias: each("bias") };
  }

  /** The NRMSE of each column, over all starts and steps. */
  get byColumn(): Float64Array {
    return Float64Array.from(this.#sums("column"), (sums) => scoresFrom([sums]).nrmse);
  }

  /** The scores over the first `steps` steps. */
  scoresUpTo(steps: number): BacktestScores {
    return scoresFrom(this.#sums("step").slice(0, steps));
  }

  /** The scores over all steps, and the median valid time. */
  get scores(): BacktestScores & { validSteps: number } {
    return { ...this.scoresUpTo(this.steps), validSteps: quantile(this.validSteps, 0.5) };
  }

  /** The summary that ends a notebook cell. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    const { scores: { validSteps, ...scores }, byHorizon, steps } = this;
    const shown = [...new Set([1, Math.ceil(steps / 2), steps])];
    return tableBundle({
      title: `Backtest of ${counted(steps, "step")} from ${counted(this.starts.length, "start")}`,
      header: ["", "all steps", ...shown.map((step) => `step ${step}`)],
      rows: Object.entries(byHorizon).map(([name, values]) => [
        name,
        scores[name as keyof typeof scores],
        ...shown.map((step) => values[step - 1]),
      ]),
      note: `The median forecast is valid for ${counted(validSteps, "step")}.`,
    });
  }

  /** The summary that `console.log` prints. */
  [Symbol.for("Deno.customInspect")](): string {
    return this[JUPYTER_DISPLAY]()["text/plain"];
  }
}
