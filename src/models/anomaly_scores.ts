/** How surprising each reading is, as the edge program's `--anomaly` prints it. */
import { DivergenceError } from "../measures/mod.ts";
import {
  type Calendar,
  Series,
  type SeriesLike,
  timeLabels,
  timesFrom,
  withWords,
} from "../series/mod.ts";
import { CisternError, show, warn } from "../support/mod.ts";
import { Model } from "./model.ts";
import { forecastingModel } from "./model_view.ts";
import { ANOMALY_LEVEL, calibrationFor, errorSizes, quantileAt } from "./running/intervals.ts";
import { inColumnOrder } from "./structure/core.ts";
import { exogenousColumns } from "./structure/create.ts";

/** The score of an error where the backtest made none. */
const MAX_SCORE = 1e9;

/**
 * For each row of `x` and each column that the model forecasts, the error of its one-step forecast
 * over the half-width of its 95% interval. About one score in twenty is above 1 while the series
 * behaves as it did in the backtest. `x` follows the last row that the model has seen, and the model,
 * which comes from `autoForecast` or `calibrate`, is left unchanged.
 *
 * NaN in `x` is a missing reading. Its score is NaN, and the model reads its own forecast in its
 * place, or the last value of an exogenous column.
 */
export function anomalyScores(model: Model, x: SeriesLike): Series {
  if (!(model instanceof Model)) {
    throw new CisternError(`anomalyScores takes a model first, got ${show(model)}`);
  }
  const { structure, state } = forecastingModel(model, "anomalyScores");
  const { inputColumns, outputColumns, feedback } = structure;
  const calibration = calibrationFor("anomalyScores", structure);
  const series = inColumnOrder(
    Series.from(withWords(x, inputColumns, "x"), "x"),
    inputColumns,
    "x",
  );
  warnOfGap(state.calendar, series);
  const [copy, exogenous] = [model.clone(), exogenousColumns(structure)];
  const reach = quantileAt(calibration, ANOMALY_LEVEL);
  const scores = new Float64Array(series.steps * outputColumns.length);
  let last = copy.lastInput!;
  for (let step = 0; step < series.steps; step++) {
    const row = series.slice(step, step + 1), reading = row.data.slice();
    row.data.set(reading.map((value, at) => Number.isNaN(value) ? last[at] : value));
    const expected = nextRow(copy, exogenous.length ? row.select(exogenous) : undefined) ??
      Series.from([feedback!.map((column) => last[column])]);
    errorSizes(calibration, expected).forEach((size, output) => {
      const column = feedback![output], error = Math.abs(reading[column] - expected.data[output]);
      scores[step * outputColumns.length + output] = error === 0
        ? 0
        : Math.min(error / (reach * size), MAX_SCORE);
      if (Number.isNaN(error)) row.data[column] = expected.data[output];
    });
    try {
      copy.synchronize(row);
    } catch (cause) {
      if (!(cause instanceof CisternError)) throw cause;
      const reason = cause.message.replace(/\brow 0\b/, `row ${step}`);
      throw new CisternError(`${reason}. NaN marks a reading to leave out.`, { cause });
    }
    last = row.data;
  }
  return new Series(scores, outputColumns.map((name) => `${name}_anomaly`), series.time);
}

/** Rows that the model has missed put its seasons out of step, and then every reading looks odd. */
function warnOfGap(calendar: Calendar | undefined, x: Series): void {
  if (!calendar || !x.time || x.steps === 0) return;
  const coming = timesFrom(calendar, 2), [next, after] = coming.values;
  if (!(Math.abs(x.time.values[0] - next) >= after - next)) return;
  warn(
    `x begins at ${timeLabels(x.slice(0, 1).time!)[0]}, but the model's next row is at ` +
      `${timeLabels(coming)[0]}. anomalyScores goes on from the model's state, so synchronize it ` +
      "with the rows before x first.",
  );
}

/** The one-step forecast; null if a wild reading has thrown it out of the model's range. */
function nextRow(model: Model, exogenous?: Series): Series | null {
  try {
    return model.forecast(1, { exogenous });
  } catch (error) {
    if (error instanceof DivergenceError) return null;
    throw error;
  }
}
