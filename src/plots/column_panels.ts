import type { Series } from "../series/mod.ts";
import type { Mark } from "./drawing/library.ts";
import type { Page } from "./drawing/page.ts";
import type { Axis } from "./drawing/panel.ts";
import { extent, type Interval } from "./drawing/points.ts";
import type { FigureOptions } from "./figure.ts";
import { chosenColumns } from "./inputs.ts";
import type { TimeAxisOptions } from "./time_axis.ts";

/** Options of the figures that give each column a panel. */
export interface SeriesFigureOptions extends FigureOptions, TimeAxisOptions {
  /** The columns to draw, by name or position. Default: the first six. */
  columns?: readonly (string | number)[];
}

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
  const [low, high] = extent(observed, reach);
  const near = forecast.map((values) =>
    values.map((value) => Math.min(high, Math.max(low, value)))
  );
  return extent([...observed, ...near]);
}
