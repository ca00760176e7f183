import type { SeriesLike } from "../series/mod.ts";
import { checkKeys } from "../support/mod.ts";
import { columnPanels, type SeriesFigureOptions } from "./column_panels.ts";
import { curve } from "./drawing/marks.ts";
import { drawFigure, FIGURE_KEYS } from "./drawing/page.ts";
import { extent, trace } from "./drawing/points.ts";
import { hue } from "./drawing/style.ts";
import type { Figure } from "./figure.ts";
import { drawable } from "./inputs.ts";
import { TIME_KEYS, timeline, withOwnTimes } from "./time_axis.ts";

/** Each column against time. A long series keeps its peaks, and NaN leaves a gap. */
export async function plotSeries(
  x: SeriesLike,
  options: SeriesFigureOptions = {},
): Promise<Figure> {
  checkKeys("plotSeries", options, [...FIGURE_KEYS, ...TIME_KEYS, "columns"]);
  const series = drawable(x, "x");
  const time = timeline(withOwnTimes(options, [series]), series.steps);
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
