/** A forecast with its history, truth and intervals: how they are read, and how they are drawn. */
import type { IntervalLike } from "../measures/mod.ts";
import type { Series, SeriesLike } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { widened } from "./drawing/axis.ts";
import {
  band,
  curve,
  envelope,
  type Interval,
  type Mark,
  type Pen,
  type Plotter,
  trace,
} from "./drawing/marks.ts";
import type { LegendEntry } from "./drawing/page.ts";
import { INK } from "./drawing/svg.ts";
import { companion, type ForecastPair } from "./inputs.ts";
import type { FigureOptions } from "./options.ts";
import { comparisonDomain } from "./series.ts";
import type { Timeline } from "./time_axis.ts";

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
interface Band {
  label: string;
  lower: Series;
  upper: Series;
}

const MIN_HISTORY = 60;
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
  rows: number = Math.max(MIN_HISTORY, HISTORY_FACTOR * prediction.steps),
): Series | null {
  const history = companion(source, "history", prediction);
  return rows > 0 ? history?.slice(-rows) ?? null : null;
}

/** One model's forecast. */
export interface DrawnForecast {
  label: string;
  color: string;
  prediction: Series;
  /** Widest first. */
  bands: Band[];
  members?: Series[];
}

/** Forecasts of the same rows, with what came before and what really followed. */
export interface Scene {
  forecasts: DrawnForecast[];
  history: Series | null;
  truth: Series | null;
}

const BAND_OPACITY = 0.2;
/** Intervals are often wider than a calm history; an ensemble's spread is so when it runs away. */
const INTERVAL_REACH = 10;
const PENS = {
  history: { color: INK, width: 1.2, opacity: 0.6 },
  truth: { color: INK, width: 2, opacity: 0.75 },
  member: { width: 0.6, opacity: 0.45 },
};

/** The marks of one column, and a range that holds them. `bare` lines have no dots. */
export function sceneMarks(
  Plot: Plotter,
  { forecasts, history, truth }: Scene,
  column: number,
  time: Timeline,
  { yRange, bare = false }: Pick<FigureOptions, "yRange"> & { bare?: boolean },
): { domain: Interval; marks: Mark[] } {
  const [past, actual] = [history, truth].map((rows) => rows?.column(column) ?? new Float64Array());
  const drawn = forecasts.map(({ color, prediction, bands, members = [] }) => ({
    color,
    mean: prediction.column(column),
    edges: bands.map(({ lower, upper }) => [lower.column(column), upper.column(column)]),
    runs: members.map((member) => member.column(column)),
  }));
  const domain = comparisonDomain(
    [past, actual],
    drawn.flatMap(({ mean, edges, runs }) => [mean, ...edges.flat(), ...runs]),
    forecasts.some(({ bands, members }) => bands.length && !members) ? INTERVAL_REACH : 1,
  );
  const reach = widened(domain, yRange);
  const last = past.subarray(-1);
  const line = (values: Float64Array, pen: Pen, first = 0, detail?: number) =>
    curve(Plot, trace(values, (row) => time.at(first + row), reach, detail), { bare, ...pen });
  const joined = (values: Float64Array, pen: Pen) => [
    last.length && values.length
      ? line(Float64Array.of(last[0], values[0]), { ...pen, bare: true }, -1)
      : null,
    line(values, pen),
  ];
  // A band opens from the last known row, so that even one step of it has an area.
  const opening = last.every(Number.isFinite)
    ? envelope([last, last], () => time.at(-1), reach)
    : [];
  const marks = [
    drawn.map(({ color, edges }) =>
      edges.map((ends) =>
        band(Plot, [...opening, ...envelope(ends, time.at, reach)], color, BAND_OPACITY)
      )
    ),
    drawn.map(({ color, runs }) => runs.map((run) => line(run, { ...PENS.member, color }, 0, 250))),
    line(past, PENS.history, -past.length),
    joined(actual, PENS.truth),
    drawn.map(({ color, mean }) => joined(mean, { color, width: 1.4 })),
  ];
  return { domain, marks };
}

/** The legend of {@link sceneMarks}. */
export function sceneLegend({ forecasts, history, truth }: Scene): (LegendEntry | false)[] {
  return [
    !!history && { label: "History", ...PENS.history },
    !!truth && { label: "Truth", ...PENS.truth },
    ...forecasts.flatMap(({ label, color, bands, members }) => [
      { label, color },
      // A narrower band lies over the wider ones, and so is darker.
      ...bands.map(({ label }, k): LegendEntry => (
        { label, color, shape: "band", opacity: 1 - (1 - BAND_OPACITY) ** (k + 1) }
      )).reverse(),
      !!members?.length && { label: "Members", color, ...PENS.member },
    ]),
  ];
}
