import { DEFAULT_THRESHOLD, nrmseOverTime, rowsWithin } from "../measures/mod.ts";
import type { FreeRun } from "../models/mod.ts";
import { mean, quantile, rms } from "../numerics/mod.ts";
import { Series } from "../series/mod.ts";
import { counted, type DisplayBundle, JUPYTER_DISPLAY, tableBundle } from "../support/mod.ts";

/** A backtest's errors, over all starts and columns. A run that diverged makes them infinite. */
export interface BacktestScores<Value = number> {
  /** The mean absolute error. */
  mae: Value;
  /** The root of the mean squared error. */
  rmse: Value;
  /** The same, with each column's error divided by its scale. */
  nrmse: Value;
  /** The mean signed error: above zero where the forecasts were too high. */
  bias: Value;
}

/** Forecasts from many starts beside what followed. Lists have an entry for each start. */
export class Backtest {
  /** The row of `x` that each forecast began with. */
  readonly starts: number[];
  /** The length of each forecast. */
  readonly steps: number;
  /** The forecasts, with NaN from where one diverged. */
  readonly predictions: Series[];
  /** The rows that they should match. */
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
    this.truths = starts.map((start) => truth.slice(start, start + steps));
    this.predictions = runs.map(({ prediction: { data, columns } }, at) =>
      new Series(data, columns, this.truths[at].time)
    );
    this.divergedAt = runs.map(({ divergedAt }) => divergedAt);
    this.growth = this.predictions.map((prediction, at) =>
      nrmseOverTime(prediction, this.truths[at], { scale })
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

  /** The scores at each step. */
  get byHorizon(): BacktestScores<Float64Array> {
    const { predictions, truths, scale, steps } = this;
    const [mae, rmse, nrmse, bias] = [0, 1, 2, 3].map(() => new Float64Array(steps));
    predictions.forEach(({ data }, start) => {
      const truth = truths[start].data;
      for (let step = 0, at = 0; step < steps; step++) {
        for (let column = 0; column < scale.length; column++, at++) {
          const error = Number.isNaN(data[at]) ? Infinity : data[at] - truth[at];
          mae[step] += Math.abs(error);
          rmse[step] += error * error;
          nrmse[step] += (error / scale[column]) ** 2;
          bias[step] += error;
        }
      }
    });
    const average = (sums: Float64Array): Float64Array =>
      sums.map((sum) => sum / (predictions.length * scale.length));
    return {
      mae: average(mae),
      rmse: average(rmse).map(Math.sqrt),
      nrmse: average(nrmse).map(Math.sqrt),
      bias: average(bias),
    };
  }

  /** The NRMSE of each column, over all starts and steps. */
  get byColumn(): Float64Array {
    const { errors, scale } = this;
    return scale.map((own, column) =>
      rms(Float64Array.from(errors, (each) => rms(each.column(column)))) / own
    ).map((error) => Number.isNaN(error) ? Infinity : error);
  }

  /** The scores over all steps, and the median valid time. */
  get scores(): BacktestScores & { validSteps: number } {
    const { mae, rmse, nrmse, bias } = this.byHorizon;
    const validSteps = quantile(this.validSteps, 0.5);
    return { mae: mean(mae), rmse: rms(rmse), nrmse: rms(nrmse), bias: mean(bias), validSteps };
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
