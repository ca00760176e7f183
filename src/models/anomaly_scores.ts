/** How surprising each reading is, as the edge program's `--anomaly` prints it. */
import { DivergenceError } from "../measures/mod.ts";
import {
  type Calendar,
  nullsAsGaps,
  type RowsWithNulls,
  Series,
  type SeriesLike,
  withWords,
} from "../series/mod.ts";
import { CisternError, show, warn } from "../support/mod.ts";
import { Model } from "./model.ts";
import { forecastingModel, internals } from "./model_view.ts";
import { anomalyQuantiles, calibrationFor, errorSizes } from "./running/intervals.ts";
import { notNextRow } from "./running/timeline.ts";
import { inColumnOrder } from "./structure/core.ts";
import { exogenousColumns } from "./structure/create.ts";
import type { ModelState } from "./structure/state.ts";

/** The score of an error where the backtest made none. */
const MAX_SCORE = 1e9;

/**
 * For each row of `x` and each column that the model forecasts, the error of its one-step forecast
 * over the distance to the end of its 95% interval on that side. That interval follows the latest
 * errors, so about one score in twenty is above 1 unless the series has just changed. `x` follows the
 * last row that the model has seen, and the model, which comes from `autoForecast` or `calibrate`, is
 * left unchanged.
 *
 * NaN or null in `x` is a missing reading. Its score is NaN, and the model reads its own forecast in
 * its place, or the last value of an exogenous column.
 */
export function anomalyScores(model: Model, x: SeriesLike | RowsWithNulls): Series {
  if (!(model instanceof Model)) {
    throw new CisternError(`anomalyScores takes a model first, got ${show(model)}`);
  }
  const { structure, state } = forecastingModel(model, "anomalyScores");
  const { inputColumns, outputColumns, feedback } = structure;
  const calibration = calibrationFor("anomalyScores", structure);
  const series = inColumnOrder(
    nullsAsGaps(withWords(x as SeriesLike, inputColumns, "x", "keep"), "x"),
    inputColumns,
    "x",
  );
  warnOfGap(state.calendar, series);
  const [copy, exogenous] = [model.clone(), exogenousColumns(structure)];
  const { core } = internals(copy);
  const quantiles = outputColumns.map((_, output) => anomalyQuantiles(calibration, output));
  const scores = new Float64Array(series.steps * outputColumns.length);
  let last = copy.lastInput!;
  for (let step = 0; step < series.steps; step++) {
    const row = series.slice(step, step + 1), reading = row.data.slice();
    row.data.set(reading.map((value, at) => Number.isNaN(value) ? last[at] : value));
    // Without its date, of which `warnOfGap` has already spoken.
    const known = exogenous.length
      ? new Series(row.data, row.columns).select(exogenous)
      : undefined;
    const expected = nextRow(copy, known) ??
      Series.from([feedback!.map((column) => last[column])]);
    const before = core.state!;
    errorSizes(calibration, before, expected).forEach((size, output) => {
      const column = feedback![output], error = reading[column] - expected.data[output];
      scores[step * outputColumns.length + output] = error === 0
        ? 0
        : Math.min(Math.abs(error) / (quantiles[output][Number(error > 0)] * size), MAX_SCORE);
      if (Number.isNaN(error)) row.data[column] = expected.data[output];
    });
    try {
      copy.synchronize(row);
    } catch (cause) {
      if (!(cause instanceof CisternError)) throw cause;
      const reason = cause.message.replace(/\brow 0\b/, `row ${step}`);
      throw new CisternError(`${reason}. NaN marks a reading to leave out.`, { cause });
    }
    const isFilled = feedback!.map((column) => Number.isNaN(reading[column]));
    core.state = withoutFilledErrors(core.state!, before, isFilled);
    last = row.data;
  }
  return new Series(scores, outputColumns.map((name) => `${name}_anomaly`), series.time);
}

/** `state` as it would be if the outputs that were filled in had counted as missing. */
function withoutFilledErrors(
  state: ModelState,
  before: ModelState,
  isFilled: boolean[],
): ModelState {
  const [now, earlier] = [state.errors, before.errors];
  if (!now || !earlier) return state;
  const scale = now.scale.map((own, at) => isFilled[at] ? earlier.scale[at] : own);
  const missing = earlier.missing.map((rows, at) => isFilled[at] ? rows + 1 : 0);
  return { ...state, errors: { ...now, scale, missing } };
}

/** Rows that the model has missed put its seasons out of step, and then every reading looks odd. */
function warnOfGap(calendar: Calendar | undefined, x: Series): void {
  const fault = notNextRow(calendar, x);
  if (!fault) return;
  warn(
    `x ${fault}. anomalyScores goes on from the model's state, so synchronize it with the rows ` +
      "before x first.",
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
