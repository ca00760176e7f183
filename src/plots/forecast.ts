import { validTime, type ValidTimeOptions } from "../measures/mod.ts";
import type { Series, SeriesLike } from "../series/mod.ts";
import { checkKeys, CisternError, show } from "../support/mod.ts";
import { columnPanels, comparisonDomain, type SeriesFigureOptions } from "./column_panels.ts";
import type { Mark, Plotter } from "./drawing/library.ts";
import { band, curve, marker, type Pen } from "./drawing/marks.ts";
import { drawFigure, FIGURE_KEYS, type LegendEntry, type Page } from "./drawing/page.ts";
import { envelope, spread, trace } from "./drawing/points.ts";
import { FORECAST, INK, MARKER } from "./drawing/style.ts";
import type { Figure } from "./figure.ts";
import { companion, type ForecastPair, readForecast, type TruthAndOptions } from "./inputs.ts";
import { TIME_KEYS, type Timeline, timeline, withOwnTimes } from "./time_axis.ts";

/** Options of {@link plotForecast} and {@link plotEnsemble}. */
export interface ForecastFigureOptions extends SeriesFigureOptions, ValidTimeOptions {
  /** The rows that lead up to the forecast, drawn before it. */
  history?: SeriesLike;
}

/** An ensemble's forecast, as `forecastSpread` returns it. */
export interface SpreadForecast {
  /** The mean over members. */
  mean: SeriesLike;
  /** The standard deviation over members. */
  spread: SeriesLike;
  /** Each member's own forecast. */
  members?: readonly SeriesLike[];
}

interface Scene {
  prediction: Series;
  truth: Series | null;
  options: ForecastFigureOptions;
  deviation?: Series | null;
  members?: Series[];
}

const KEYS = [...FIGURE_KEYS, ...TIME_KEYS, "columns", "history", "threshold", "scale"];
const MEMBERS_DRAWN = 8;
const PENS = {
  history: { color: INK, width: 1.2, opacity: 0.6 },
  truth: { color: INK, width: 2, opacity: 0.75 },
  forecast: { color: FORECAST, width: 1.4 },
  member: { color: FORECAST, width: 0.6, opacity: 0.45 },
};

/**
 * A forecast over its truth, a panel for each column, with the valid time marked. The valid time
 * is measured on all columns, whichever are drawn. A forecast that runs away leaves the frame.
 *
 * ```ts ignore
 * await plotForecast(await esn.trainAndPredict(x, split), { dt: 0.02, lyapunovExponent: 0.9056 });
 * await plotForecast(esn.forecast(100), null, { history: x.slice(-300) });
 * ```
 */
export async function plotForecast(
  prediction: SeriesLike | ForecastPair,
  ...rest: TruthAndOptions<ForecastFigureOptions>
): Promise<Figure> {
  const scene = readForecast(prediction, rest);
  checkKeys("plotForecast", scene.options, KEYS);
  return await drawFigure(scene.options, (Plot) => forecastPage(Plot, scene));
}

/** Like {@link plotForecast}, with a band of ± the spread about the mean, and up to 8 members. */
export async function plotEnsemble(
  forecast: SpreadForecast,
  ...rest: TruthAndOptions<ForecastFigureOptions>
): Promise<Figure> {
  if (!forecast?.mean || !forecast.spread) {
    throw new CisternError(
      `plotEnsemble takes the { mean, spread, members } of forecastSpread, got ${show(forecast)}`,
    );
  }
  const scene = readForecast(forecast.mean, rest);
  checkKeys("plotEnsemble", scene.options, KEYS);
  const beside = (rows: SeriesLike, name: string) =>
    companion(rows, name, scene.prediction)?.slice(0, scene.prediction.steps);
  const all = forecast.members ?? [];
  const members = spread(all.length, MEMBERS_DRAWN).flatMap((k) =>
    beside(all[k], "A member") ?? []
  );
  const deviation = beside(forecast.spread, "spread");
  return await drawFigure(scene.options, (Plot) => ({
    ...forecastPage(Plot, { ...scene, members, deviation }),
    title: all.length ? `Forecast by an ensemble of ${all.length}` : "Ensemble forecast",
  }));
}

/** The valid time's line and legend entry; neither when the truth is missing or has gaps. */
export function validTimeMarker(
  Plot: Plotter,
  { prediction, truth, options }: Pick<Scene, "prediction" | "truth" | "options">,
  time: Timeline,
): { mark?: Mark; entry?: LegendEntry } {
  if (!truth?.data.every(Number.isFinite)) return {};
  const rows = validTime(prediction, truth, { threshold: options.threshold, scale: options.scale });
  const compared = Math.min(prediction.steps, truth.steps);
  const label = `Valid time: ${rows === compared ? "at least " : ""}${time.describe(rows)}`;
  return {
    mark: marker(Plot, time.at(Math.min(rows, compared - 1))),
    entry: { label, color: MARKER, shape: "dashes" },
  };
}

function forecastPage(Plot: Plotter, scene: Scene): Page {
  const { prediction, options, deviation, members = [] } = scene;
  const truth = scene.truth?.slice(0, prediction.steps);
  const history = companion(options.history, "history", prediction);
  const before = history?.steps ?? 0;
  const time = timeline(
    withOwnTimes(options, [history, truth], before + prediction.steps),
    prediction.steps,
    before,
  );
  const valid = validTimeMarker(Plot, scene, time);
  const panels = columnPanels(prediction, options, time.axis, (column) => {
    const [past, actual, mean, width] = [history, truth, prediction, deviation]
      .map((series) => series?.column(column) ?? new Float64Array());
    const edges = [-1, 1].map((sign) => width.map((value, row) => mean[row] + sign * value));
    const runs = members.map((member) => member.column(column));
    const domain = comparisonDomain([past, actual], [mean, ...edges, ...runs]);
    const line = (values: Float64Array, pen: Pen, first = 0, detail?: number) =>
      curve(Plot, trace(values, (row) => time.at(first + row), domain, detail), pen);
    const join = (values: Float64Array, pen: Pen) =>
      before && values.length
        ? line(Float64Array.of(past[before - 1], values[0]), { ...pen, bare: true }, -1)
        : null;
    const marks = [
      band(Plot, envelope(edges, time.at, domain), FORECAST),
      ...runs.map((values) => line(values, PENS.member, 0, 250)),
      line(past, PENS.history, -before),
      [join(actual, PENS.truth), line(actual, PENS.truth)],
      [join(mean, PENS.forecast), line(mean, PENS.forecast)],
      valid.mark,
    ];
    return { domain, marks };
  });
  return {
    ...panels,
    title: truth ? "Forecast against truth" : "Forecast",
    legend: [
      !!history && { label: "History", ...PENS.history },
      truth && { label: "Truth", ...PENS.truth },
      { label: deviation ? "Mean" : "Forecast", ...PENS.forecast },
      !!deviation && { label: "± spread", color: FORECAST, shape: "band", opacity: 0.22 },
      members.length > 0 && { label: "Members", ...PENS.member },
      valid.entry,
    ],
  };
}
