import { DEFAULT_THRESHOLD, nrmseOverTime, rowsWithin } from "../measures/mod.ts";
import { finiteRange, quantile } from "../numerics/mod.ts";
import { Series, type SeriesLike } from "../series/mod.ts";
import { counted } from "../support/mod.ts";
import { positive } from "../support/options.ts";
import { widened } from "./drawing/axis.ts";
import {
  band,
  clamp,
  curve,
  dashedLevel,
  evenSample,
  type Interval,
  marker,
  trace,
} from "./drawing/marks.ts";
import { drawFigure, figureOptions } from "./drawing/page.ts";
import { FORECAST, hue, INK, MARKER, rounded } from "./drawing/svg.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { drawable, type ForecastPair, isData, namedEntries } from "./inputs.ts";
import { TIME_RULES, type TimeAxisOptions, timeline } from "./time_axis.ts";

/** Options of {@link plotErrorGrowth}. */
export interface ErrorGrowthOptions extends FigureOptions, TimeAxisOptions {
  /** The error that ends a valid forecast. Default: the result's own, or 0.4. */
  threshold?: number;
}

/** The errors of one model: from `backtest` or `validTimes`, a forecast with its truth, or a table. */
export type ErrorSource =
  | { growth: readonly Float64Array[]; threshold?: number }
  | { errors: SeriesLike; threshold?: number }
  | ForecastPair
  | SeriesLike;

const STARTS_DRAWN = 20;
const SAMPLES = 400;
const START_PEN = { color: INK, width: 0.6, opacity: 0.25 };

function readErrors(source: ErrorSource): { errors: Series; threshold?: number } {
  const isResult = typeof source === "object" && source !== null && !isData(source);
  if (isResult && "growth" in source) {
    const { growth, threshold } = source;
    const rows = Array.from(growth[0] ?? [], (_, row) => growth.map((errors) => errors[row]));
    return { errors: drawable(rows, "growth"), threshold };
  }
  if (isResult && "errors" in source) {
    return { errors: drawable(source.errors, "errors"), threshold: source.threshold };
  }
  if (!isResult || !("prediction" in source)) return { errors: drawable(source, "errors") };
  return { errors: Series.from(nrmseOverTime(source.prediction, source.truth ?? null)) };
}

/**
 * Forecast error against lead time on a logarithmic axis, where chaos shows as a straight rise: the
 * median and quartiles over all starts, and up to 20 of the starts. Takes the result of
 * `backtest` or `validTimes`, a forecast with its truth, or a table with a column for each start.
 * Several of those, given by name, share the axes and leave out the single starts.
 */
export async function plotErrorGrowth(
  result: ErrorSource | Readonly<Record<string, ErrorSource>>,
  options: ErrorGrowthOptions = {},
): Promise<Figure> {
  options = figureOptions("plotErrorGrowth", options, { ...TIME_RULES, threshold: positive });
  const named = namedEntries<ErrorSource>(result, "growth", "errors", "prediction");
  const models = (named ?? [["Median", result as ErrorSource]]).map(([name, source]) => ({
    name,
    ...readErrors(source),
  }));
  const threshold = options.threshold ?? models.find((model) => model.threshold)?.threshold ??
    DEFAULT_THRESHOLD;
  const time = timeline(options, Math.max(...models.map(({ errors }) => errors.steps)));
  const domain = errorDomain(models.map(({ errors }) => errors.data), threshold);
  const reach = widened(domain, options.yRange);
  return await drawFigure(options, (Plot) => {
    const drawn = models.map(({ name, errors }, k) => {
      const color = named ? hue(k) : FORECAST;
      const starts = errors.columns.map((_, start) => errors.column(start));
      const valid = quantile(starts.map((values) => rowsWithin(values, threshold)), 0.5);
      const shown = [...starts[0].keys()].filter((row) => !Number.isNaN(time.at(row)));
      const rows = evenSample(shown, SAMPLES);
      const timeAt = (k: number) => time.at(rows[k]);
      const [lower, median, upper] = [0.25, 0.5, 0.75].map((share) =>
        rows.map((row) => {
          const values = errors.row(row).map((error) => Number.isNaN(error) ? Infinity : error);
          return clamp(quantile(values, share), reach);
        })
      );
      const lasts = `${valid === errors.steps ? "at least " : ""}${time.describe(valid)}`;
      const under = [
        evenSample(starts, named ? 0 : STARTS_DRAWN).map((start) =>
          curve(Plot, trace(rows.map((row) => start[row]), timeAt, reach), START_PEN)
        ),
        band(Plot, rows.map((_, k) => [timeAt(k), lower[k], upper[k]]), color),
      ];
      const end = time.at(Math.min(Math.round(valid), errors.steps - 1));
      const over = [
        curve(Plot, trace(median, timeAt, reach), { color, width: 2 }),
        marker(Plot, end, named ? color : MARKER),
      ];
      return { name, color, lasts, under, over };
    });
    const limit = {
      label: `Threshold ${rounded(threshold)}`,
      color: INK,
      shape: "dashes",
    } as const;
    return {
      title: named
        ? "Error growth"
        : `Error growth over ${counted(models[0].errors.dims, "start")}`,
      note: named ? "Median and quartiles over the starts, with the median valid time" : undefined,
      legend: named
        ? [...drawn.map(({ name, color, lasts }) => ({ label: `${name}: ${lasts}`, color })), limit]
        : [
          { label: "Median", color: FORECAST },
          { label: "Quartiles", color: FORECAST, shape: "band", opacity: 0.22 },
          { label: "Single starts", ...START_PEN },
          limit,
          { label: `Median valid time: ${drawn[0].lasts}`, color: MARKER, shape: "dashes" },
        ],
      rows: [[{
        x: time.axis,
        y: { label: "Normalised error", type: "log", domain },
        height: 320,
        marks: [
          drawn.map(({ under }) => under),
          drawn.map(({ over }) => over),
          dashedLevel(Plot, threshold),
        ],
      }]],
    };
  });
}

/** Holds the threshold, and stops short of a runaway forecast, which would flatten the rest. */
function errorDomain(errors: Float64Array[], threshold: number): Interval {
  const [least, greatest] = finiteRange(
    errors.flatMap((some) => finiteRange(some.filter((error) => error > 0))),
  );
  return [
    clamp(least / 2, [threshold * 1e-17, threshold / 10]),
    clamp(greatest * 2, [threshold * 2, threshold * 100]),
  ];
}
