import type { SeriesLike } from "../series/mod.ts";
import { checkedOnUse, checkOptions } from "../support/options.ts";
import { columnPanels, type SeriesFigureOptions } from "./column_panels.ts";
import { curve } from "./drawing/marks.ts";
import { drawFigure, FIGURE_RULES } from "./drawing/page.ts";
import { extent, trace } from "./drawing/points.ts";
import { hue } from "./drawing/style.ts";
import type { Figure } from "./figure.ts";
import { drawable } from "./inputs.ts";
import { TIME_RULES, timeline, withOwnTimes } from "./time_axis.ts";

/** Each column against time. A long series keeps its peaks, and NaN leaves a gap. */
export async function plotSeries(
  x: SeriesLike,
  options: SeriesFigureOptions = {},
): Promise<Figure> {
  checkOptions("plotSeries", options, { ...FIGURE_RULES, ...TIME_RULES, columns: checkedOnUse });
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
