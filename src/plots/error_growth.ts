import { DEFAULT_THRESHOLD, rowsWithin } from "../measures/mod.ts";
import { finiteRange, quantile } from "../numerics/mod.ts";
import type { SeriesLike } from "../series/mod.ts";
import { checkKeys } from "../support/mod.ts";
import { band, curve, marker } from "./drawing/marks.ts";
import { drawFigure, FIGURE_KEYS } from "./drawing/page.ts";
import { clamp, type Interval, spread, trace } from "./drawing/points.ts";
import { DASHES, FORECAST, INK, MARKER } from "./drawing/style.ts";
import { rounded } from "./drawing/text.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { drawable } from "./inputs.ts";
import { TIME_KEYS, type TimeAxisOptions, timeline } from "./time_axis.ts";

/** Options of {@link plotErrorGrowth}. */
export interface ErrorGrowthOptions extends FigureOptions, TimeAxisOptions {
  /** The error that ends a valid forecast. Default: the result's own, or 0.4. */
  threshold?: number;
}

const STARTS_DRAWN = 20;
const SAMPLES = 400;
const START_PEN = { color: INK, width: 0.6, opacity: 0.25 };

/**
 * Forecast error against lead time on a logarithmic axis, where chaos shows as a straight rise: the
 * median and quartiles over all starts, and up to 20 of the starts. Takes the result of
 * `validTimes`, or a table of errors with a column for each start.
 */
export async function plotErrorGrowth(
  result: { errors: SeriesLike; threshold?: number } | SeriesLike,
  options: ErrorGrowthOptions = {},
): Promise<Figure> {
  checkKeys("plotErrorGrowth", options, [...FIGURE_KEYS, ...TIME_KEYS, "threshold"]);
  const measured = typeof result === "object" && result !== null && "errors" in result;
  const errors = drawable(measured ? result.errors : result, "errors");
  const { threshold = (measured ? result.threshold : undefined) ?? DEFAULT_THRESHOLD } = options;
  const starts = errors.columns.map((_, start) => errors.column(start));
  const valid = quantile(starts.map((values) => rowsWithin(values, threshold)), 0.5);
  const time = timeline(options, errors.steps);
  const domain = errorDomain(errors.data, threshold);
  const rows = spread(errors.steps, SAMPLES);
  const timeAt = (k: number) => time.at(rows[k]);
  const [lower, median, upper] = [0.25, 0.5, 0.75].map((share) =>
    rows.map((row) => {
      const values = errors.row(row).map((error) => Number.isNaN(error) ? Infinity : error);
      return clamp(quantile(values, share), domain);
    })
  );
  const validLabel = `${valid === errors.steps ? "at least " : ""}${time.describe(valid)}`;
  return await drawFigure(options, (Plot) => ({
    title: `Error growth over ${errors.dims} ${errors.dims === 1 ? "start" : "starts"}`,
    legend: [
      { label: "Median", color: FORECAST },
      { label: "Quartiles", color: FORECAST, shape: "band", opacity: 0.22 },
      { label: "Single starts", ...START_PEN },
      { label: `Threshold ${rounded(threshold)}`, color: INK, shape: "dashes" },
      { label: `Median valid time: ${validLabel}`, color: MARKER, shape: "dashes" },
    ],
    rows: [[{
      x: time.axis,
      y: { label: "Normalised error", type: "log", domain },
      height: 320,
      marks: [
        spread(starts.length, STARTS_DRAWN).map((start) =>
          curve(Plot, trace(rows.map((row) => starts[start][row]), timeAt, domain), START_PEN)
        ),
        band(Plot, rows.map((_, k) => [timeAt(k), lower[k], upper[k]]), FORECAST),
        curve(Plot, trace(median, timeAt, domain), { color: FORECAST, width: 2 }),
        Plot.ruleY([threshold], { stroke: INK, strokeDasharray: DASHES }),
        marker(Plot, time.at(Math.min(Math.round(valid), errors.steps - 1))),
      ],
    }]],
  }));
}

/** Holds the threshold, and stops short of a runaway forecast, which would flatten the rest. */
function errorDomain(errors: Float64Array, threshold: number): Interval {
  const [least, greatest] = finiteRange(errors.filter((error) => error > 0));
  return [
    clamp(least / 2, [threshold * 1e-17, threshold / 10]),
    clamp(greatest * 2, [threshold * 2, threshold * 100]),
  ];
}
