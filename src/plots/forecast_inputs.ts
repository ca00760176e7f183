/** Reads the intervals and the history that come with a forecast. */
import type { IntervalLike } from "../measures/mod.ts";
import type { Series, SeriesLike } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { companion, type ForecastPair } from "./inputs.ts";

/** Prediction intervals by their level in percent, such as 80 and 95. */
export type IntervalsByLevel = Readonly<Record<number, IntervalLike>>;

/** A forecast with whatever is known about it, as `autoForecast` or `predict` returns it. */
export interface ForecastResult extends ForecastPair {
  /** Drawn as bands. */
  intervals?: IntervalsByLevel | null;
  /** The rows before the forecast, of which the end is drawn. */
  history?: SeriesLike | null;
}

/** A shaded range about a forecast. */
export interface Band {
  label: string;
  lower: Series;
  upper: Series;
}

const LEAST_HISTORY = 60;
const HISTORY_FACTOR = 3;

/** The bands of `intervals`, widest first. */
export function readBands(
  intervals: IntervalsByLevel | null | undefined,
  prediction: Series,
): Band[] {
  return Object.entries(intervals ?? {}).sort(([a], [b]) => +b - +a).map(([level, ends]) => {
    const [lower, upper] = (["lower", "upper"] as const).map((end) =>
      companion(ends?.[end], `intervals[${level}].${end}`, prediction)?.slice(0, prediction.steps)
    );
    if (!(+level > 0 && +level < 100 && lower && upper)) {
      throw new CisternError(
        `intervals must give { lower, upper } for each level in percent, ` +
          `got ${show(ends)} for ${show(level)}`,
      );
    }
    if (Math.min(lower.steps, upper.steps) === prediction.steps) {
      return { label: `${level}% interval`, lower, upper };
    }
    throw new CisternError(
      `intervals[${level}] must have the forecast's ${prediction.steps} rows, ` +
        `got ${lower.steps} and ${upper.steps}`,
    );
  });
}

/** The last `rows` of a history; by default enough to show where the forecast comes from. */
export function historyEnd(
  source: SeriesLike | null | undefined,
  prediction: Series,
  rows: number = Math.max(LEAST_HISTORY, HISTORY_FACTOR * prediction.steps),
): Series | null {
  const history = companion(source, "history", prediction);
  return rows > 0 ? history?.slice(-rows) ?? null : null;
}
