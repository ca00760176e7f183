/** The two figures of the forecast command. */
import type { AutoForecast } from "../../forecasting/mod.ts";
import { type Figure, plotForecast } from "../../plots/mod.ts";
import type { Series } from "../../series/mod.ts";

/** The history is this many times as long as the forecast. */
const HISTORY_FACTOR = 3;
const LEAST_HISTORY = 60;

const endOf = (history: Series, steps: number): Series =>
  history.slice(-Math.max(LEAST_HISTORY, HISTORY_FACTOR * steps));

/** Rows without times are numbered as the file's are, up to `end` for the first forecast row. */
function axisOf(
  history: Series,
  steps: number,
  end: number,
): { times?: number[]; timeLabel?: string } {
  if (history.time) return {};
  const times = Array.from({ length: history.steps + steps }, (_, at) => end - history.steps + at);
  return { times, timeLabel: "step" };
}

/** The end of a file of `rows` rows, and the forecast after it with its bands. */
export function forecastFigure(name: string, rows: number, result: AutoForecast): Promise<Figure> {
  const { steps } = result.prediction;
  const history = endOf(result.history, steps);
  return plotForecast(result, {
    title: `Forecast of ${name}`,
    history,
    ...axisOf(history, steps, rows),
  });
}

/** The backtest's first forecast, over the rows that it should match. */
export function heldOutFigure(name: string, rows: number, result: AutoForecast): Promise<Figure> {
  const { heldOut, rows: [{ backtest: { predictions, truths, steps, scale } }] } = result.skill;
  const history = endOf(result.history.slice(0, -heldOut), steps);
  return plotForecast(predictions[0], truths[0], {
    title: `Forecast of the first held-out rows of ${name}`,
    history,
    scale,
    ...axisOf(history, steps, rows - heldOut),
  });
}
