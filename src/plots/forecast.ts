import { validTime, type ValidTimeOptions } from "../measures/mod.ts";
import { Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { checkedOnUse, positive, whole } from "../support/options.ts";
import { evenSample, type Mark, marker, type Plotter } from "./drawing/marks.ts";
import { drawFigure, figureOptions, type LegendEntry, type Page } from "./drawing/page.ts";
import { FORECAST, hue, MARKER } from "./drawing/svg.ts";
import type { Figure } from "./figure.ts";
import {
  companion,
  isData,
  namedEntries,
  namedLike,
  readForecast,
  type TruthAndOptions,
} from "./inputs.ts";
import {
  type DrawnForecast,
  type ForecastResult,
  historyEnd,
  type IntervalsByLevel,
  readBands,
  type Scene,
  sceneLegend,
  sceneMarks,
} from "./scene.ts";
import { columnPanels, SERIES_RULES, type SeriesFigureOptions } from "./series.ts";
import { rowTimeline, type Timeline } from "./time_axis.ts";

/** Options of {@link plotForecast} and {@link plotEnsemble}. */
export interface ForecastFigureOptions extends SeriesFigureOptions, ValidTimeOptions {
  /** The rows that lead up to the forecast. Default: the end of the result's own; null for none. */
  history?: SeriesLike | null;
  /** How many rows of history to draw. Default: all of the option's, or 60 or more of a result's. */
  historySteps?: number;
  /** Intervals to draw as bands, by level. Default: the result's own; null for none. */
  intervals?: IntervalsByLevel | null;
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

type Source = SeriesLike | ForecastResult;

const RULES = {
  ...SERIES_RULES,
  history: checkedOnUse,
  historySteps: whole(0),
  intervals: checkedOnUse,
  threshold: positive,
  scale: checkedOnUse,
};
const MEMBERS_DRAWN = 8;

/**
 * A forecast over its truth, a panel for each column, with its intervals as bands and the valid time
 * marked. The valid time is measured on all columns, whichever are drawn. A forecast that runs away
 * leaves the frame. Several forecasts of the same rows, given by name, share the panels.
 *
 * ```ts
 * import { ESN, fitTheta, plotForecast, simulate } from "../../mod.ts";
 *
 * const x = simulate("lorenz", { steps: 2_500 });
 * const esn = new ESN({ nodes: 100, seed: 1 });
 * const result = await esn.trainAndPredict(x, { trainSteps: 1_500, predSteps: 500 });
 * await plotForecast(result, { dt: 0.02, lyapunovExponent: 0.9056 });
 *
 * const [past, truth] = [x.slice(0, 2_400), x.slice(2_400)];
 * const forecasts = { ESN: esn.forecastFrom(past, 100), Theta: fitTheta(past).forecast(100) };
 * await plotForecast(forecasts, truth);
 * ```
 */
export async function plotForecast(
  prediction: SeriesLike | ForecastResult | Readonly<Record<string, SeriesLike | ForecastResult>>,
  ...rest: TruthAndOptions<ForecastFigureOptions>
): Promise<Figure> {
  const named = namedEntries<Source>(prediction, "prediction");
  const sources = named ?? [["Forecast", prediction as Source]];
  const { scene, options } = readScene("plotForecast", sources, rest);
  return await drawFigure(options, (Plot) => forecastPage(Plot, scene, options));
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
  const { scene, options } = readScene("plotEnsemble", [["Mean", forecast.mean]], rest);
  const [drawn] = scene.forecasts;
  const mean = drawn.prediction;
  const beside = (rows: SeriesLike, name: string) =>
    companion(rows, name, mean)?.slice(0, mean.steps);
  const all = forecast.members ?? [];
  drawn.members = evenSample(all, MEMBERS_DRAWN).flatMap((rows) => beside(rows, "A member") ?? []);
  const deviation = beside(forecast.spread, "spread");
  if (deviation) {
    const [lower, upper] = [-1, 1].map((sign) =>
      new Series(deviation.data.map((value, at) => mean.data[at] + sign * value), mean.dims)
    );
    drawn.bands.push({ label: "± spread", lower, upper });
  }
  return await drawFigure(options, (Plot) => ({
    ...forecastPage(Plot, scene, options),
    title: all.length ? `Forecast by an ensemble of ${all.length}` : "Ensemble forecast",
  }));
}

function readScene(
  owner: string,
  sources: [string, Source][],
  rest: TruthAndOptions<ForecastFigureOptions>,
): { scene: Scene; options: ForecastFigureOptions } {
  const pairs = sources.map(([, source]) => readForecast(source, rest));
  const results = sources.map(([, source]): Partial<ForecastResult> =>
    isData(source) ? {} : source
  );
  const options = figureOptions(owner, pairs[0].options, RULES);
  const several = sources.length > 1;
  if (several && options.intervals) {
    throw new CisternError("Give each of several forecasts its own { prediction, intervals }");
  }
  const forecasts = pairs.map(({ prediction }, k): DrawnForecast => {
    const [label] = sources[k];
    companion(prediction, show(label), pairs[0].prediction);
    const { intervals = results[k].intervals } = options;
    // Every level of several models would hide the lines.
    const bands = readBands(intervals, prediction).slice(several ? -1 : 0);
    return { label, color: several ? hue(k) : FORECAST, prediction, bands };
  });
  const { prediction } = longest(forecasts);
  const { history = results.find((result) => result.history)?.history, times } = options;
  const timed = times && Math.max(0, times.length - prediction.steps);
  const rows = options.historySteps ?? (options.history ? Number.MAX_SAFE_INTEGER : timed);
  const truth = pairs.find((pair) => pair.truth)?.truth ?? null;
  return { scene: { forecasts, truth, history: historyEnd(history, prediction, rows) }, options };
}

function longest(forecasts: DrawnForecast[]): DrawnForecast {
  return forecasts.reduce((a, b) => b.prediction.steps > a.prediction.steps ? b : a);
}

/** The valid time's line and legend entry; neither when the truth is missing or has gaps. */
export function validTimeMarker(
  Plot: Plotter,
  prediction: Series,
  truth: Series | null,
  { threshold, scale }: ValidTimeOptions,
  time: Timeline,
  color: string = MARKER,
): { mark?: Mark; entry?: LegendEntry } {
  if (!truth?.data.every(Number.isFinite)) return {};
  const rows = validTime(prediction, truth, { threshold, scale });
  const compared = Math.min(prediction.steps, truth.steps);
  const label = `Valid time: ${rows === compared ? "at least " : ""}${time.describe(rows)}`;
  return {
    mark: marker(Plot, time.at(Math.min(rows, compared - 1)), color),
    entry: { label, color, shape: "dashes" },
  };
}

function forecastPage(Plot: Plotter, whole: Scene, options: ForecastFigureOptions): Page {
  const { forecasts, history } = whole;
  const { prediction } = longest(forecasts);
  const scene = { ...whole, truth: whole.truth?.slice(0, prediction.steps) ?? null };
  const others = [scene.truth, ...forecasts.map((each) => each.prediction)];
  const time = rowTimeline(options, [prediction, ...others], history);
  const several = forecasts.length > 1;
  const valid = forecasts.map(({ prediction, color }) =>
    validTimeMarker(Plot, prediction, whole.truth, options, time, several ? color : MARKER)
  );
  const panels = columnPanels(namedLike(prediction, history), options, time.axis, (column) => {
    const { domain, marks } = sceneMarks(Plot, scene, column, time, options);
    return { domain, marks: [...marks, ...valid.map(({ mark }) => mark)] };
  });
  return {
    ...panels,
    title: `${several ? "Forecasts" : "Forecast"}${scene.truth ? " against truth" : ""}`,
    legend: [
      ...sceneLegend(scene),
      ...valid.map(({ entry }, k) =>
        entry && several ? { ...entry, label: `${entry.label} (${forecasts[k].label})` } : entry
      ),
    ],
  };
}
