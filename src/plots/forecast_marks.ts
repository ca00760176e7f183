import type { Series } from "../series/mod.ts";
import { comparisonDomain } from "./column_panels.ts";
import type { Mark, Plotter } from "./drawing/library.ts";
import { band, curve, type Pen } from "./drawing/marks.ts";
import type { LegendEntry } from "./drawing/page.ts";
import { envelope, type Interval, trace } from "./drawing/points.ts";
import { INK } from "./drawing/style.ts";
import type { Band } from "./forecast_inputs.ts";
import type { Timeline } from "./time_axis.ts";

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
  bare = false,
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
  const last = past.subarray(-1);
  const line = (values: Float64Array, pen: Pen, first = 0, detail?: number) =>
    curve(Plot, trace(values, (row) => time.at(first + row), domain, detail), { bare, ...pen });
  const joined = (values: Float64Array, pen: Pen) => [
    last.length && values.length
      ? line(Float64Array.of(last[0], values[0]), { ...pen, bare: true }, -1)
      : null,
    line(values, pen),
  ];
  // A band opens from the last known row, so that even one step of it has an area.
  const opening = last.every(Number.isFinite)
    ? envelope([last, last], () => time.at(-1), domain)
    : [];
  const marks = [
    drawn.map(({ color, edges }) =>
      edges.map((ends) =>
        band(Plot, [...opening, ...envelope(ends, time.at, domain)], color, BAND_OPACITY)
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
