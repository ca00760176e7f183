/** Figures with a panel for each column of a series. */
import type { Series, SeriesLike } from "../series/mod.ts";
import { checkedOnUse } from "../support/options.ts";
import { clamp, curve, extent, type Interval, type Mark, trace } from "./drawing/marks.ts";
import { drawFigure, figureOptions, type Page } from "./drawing/page.ts";
import type { Axis } from "./drawing/panel.ts";
import { hue } from "./drawing/svg.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { chosenColumns, drawable } from "./inputs.ts";
import { rowTimeline, TIME_RULES, type TimeAxisOptions } from "./time_axis.ts";

/** Options of the figures that give each column a panel. */
export interface SeriesFigureOptions extends FigureOptions, TimeAxisOptions {
  /** The columns to draw, by name or position. Default: the first six. */
  columns?: readonly (string | number)[];
}

export const SERIES_RULES = { ...TIME_RULES, columns: checkedOnUse };

const USUAL_COLUMNS = 6;

/** A stack of panels over one time axis, one for each chosen column. */
export function columnPanels(
  series: Series,
  { columns }: SeriesFigureOptions,
  x: Axis,
  content: (column: number) => { domain: Interval; marks: Mark[] },
): Pick<Page, "rows" | "note"> {
  const shown = chosenColumns(
    series,
    columns ?? [...series.columns.keys()].slice(0, USUAL_COLUMNS),
  );
  const height = Math.max(84, Math.round(250 / Math.sqrt(shown.length) - 10 * (shown.length - 1)));
  const partial = !columns && shown.length < series.dims;
  return {
    note: partial ? `The first ${shown.length} of ${series.dims} columns` : undefined,
    rows: shown.map((column, k) => {
      const { domain, marks } = content(column);
      const y = { label: series.columns[column], domain };
      return [{ x, y, height, marks, stacked: k < shown.length - 1 }];
    }),
  };
}

/** A range that holds what was observed, and a forecast up to `reach` such ranges beyond it. */
export function comparisonDomain(
  observed: Float64Array[],
  forecast: Float64Array[],
  reach = 1,
): Interval {
  if (!observed.some((values) => values.some(Number.isFinite))) return extent(forecast);
  const range = extent(observed, reach);
  const near = forecast.map((values) => values.map((value) => clamp(value, range)));
  return extent([...observed, ...near]);
}

/** Each column against time. A long series keeps its peaks, and NaN leaves a gap. */
export async function plotSeries(
  x: SeriesLike,
  options: SeriesFigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotSeries", options, SERIES_RULES);
  const series = drawable(x, "x");
  const time = rowTimeline(options, [series]);
  return await drawFigure(options, (Plot) => ({
    title: `Series of ${series.steps} rows`,
    ...columnPanels(series, options, time.axis, (column) => {
      const values = series.column(column);
      const domain = extent([values]);
      const pen = { color: hue(0), width: 1.1 };
      return { domain, marks: [curve(Plot, trace(values, time.at, domain), pen)] };
    }),
  }));
}
