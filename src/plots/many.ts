import { columnPosition, type SeriesLike } from "../series/mod.ts";
import { checkCount, CisternError, show, suggestion } from "../support/mod.ts";
import { checkedOnUse, eachCheckedOnUse, whole } from "../support/options.ts";
import { drawFigure, figureOptions, inRows } from "./drawing/page.ts";
import type { Panel } from "./drawing/panel.ts";
import { FORECAST } from "./drawing/svg.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { companion, drawable, isData } from "./inputs.ts";
import {
  historyEnd,
  type IntervalsByLevel,
  readBands,
  type Scene,
  sceneLegend,
  sceneMarks,
} from "./scene.ts";
import { rowTimeline } from "./time_axis.ts";

/** Forecasts of many series by name, as `forecastMany` returns them. */
export interface NamedForecasts {
  /** Each series' forecast. */
  predictions: Readonly<Record<string, SeriesLike>>;
  /** Each series' intervals. */
  intervals?: Readonly<Record<string, IntervalsByLevel>>;
}

/** Options of {@link plotMany}. */
export interface ManyFigureOptions extends FigureOptions {
  /** The series that were forecast, by name. The end of each is drawn. */
  history?: Readonly<Record<string, SeriesLike>>;
  /** How many rows of each history to draw. Default: three horizons, and at least 24. */
  historySteps?: number;
  /** What really followed, by name. */
  truth?: Readonly<Record<string, SeriesLike>>;
  /** The names to draw, or how many from the first on. Default 12. */
  series?: number | readonly string[];
  /** The column to draw of series that have several. Default: the first. */
  column?: string | number;
}

const USUAL_SERIES = 12;
const MIN_HISTORY = 24;
const PANEL = { width: 240, compactWidth: 170, height: 110 };

function entry<T>(record: Readonly<Record<string, T>> | undefined, name: string): T | undefined {
  return record && Object.hasOwn(record, name) ? record[name] : undefined;
}

function chosenNames(
  all: string[],
  series: ManyFigureOptions["series"] = USUAL_SERIES,
): readonly string[] {
  if (typeof series === "number") return all.slice(0, checkCount("series", series, 1));
  if (!Array.isArray(series) || series.length === 0) {
    throw new CisternError(`series must be a count or a list of names, got ${show(series)}`);
  }
  const unknown = series.find((name) => !all.includes(name));
  if (unknown === undefined) return series;
  throw new CisternError(
    `There is no forecast of ${show(unknown)}.${suggestion(String(unknown), all)}`,
  );
}

/** Small multiples: a panel for each named series, with its own axes, its forecast and its bands. */
export async function plotMany(
  result: NamedForecasts,
  options: ManyFigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotMany", options, {
    history: checkedOnUse,
    historySteps: whole(0),
    ...eachCheckedOnUse("truth", "series", "column"),
  });
  const all = Object.keys(result?.predictions ?? {});
  if (all.length === 0) {
    throw new CisternError(
      `plotMany takes { predictions } with at least 1 series by name, got ${show(result)}`,
    );
  }
  for (const key of ["history", "truth"] as const) {
    if (!isData(options[key])) continue;
    throw new CisternError(`${key} must hold the series by name, got ${show(options[key])}`);
  }
  const names = chosenNames(all, options.series);
  const scenes = names.map((name): Scene => {
    const prediction = drawable(result.predictions[name], `The forecast of ${show(name)}`);
    const bands = readBands(entry(result.intervals, name), prediction);
    const { historySteps = Math.max(MIN_HISTORY, 3 * prediction.steps) } = options;
    return {
      forecasts: [{ label: "Forecast", color: FORECAST, prediction, bands }],
      history: historyEnd(entry(options.history, name), prediction, historySteps),
      truth:
        companion(entry(options.truth, name), "truth", prediction)?.slice(0, prediction.steps) ??
          null,
    };
  });
  const legend = new Map(
    scenes.flatMap(sceneLegend).flatMap((each) => each ? [[each.label, each]] : []),
  );
  return await drawFigure(options, (Plot) => {
    const panels = scenes.map((scene, k): Panel => {
      const { forecasts: [{ prediction }], history, truth } = scene;
      const time = rowTimeline({ xRange: options.xRange }, [prediction, truth], history);
      const column = columnPosition(prediction.columns, options.column ?? 0);
      const { domain, marks } = sceneMarks(Plot, scene, column, time, { ...options, bare: true });
      const x = { ...time.axis, label: "" };
      return { caption: names[k], x, y: { label: "", domain }, height: PANEL.height, marks };
    });
    const share = names.length < all.length ? `${names.length} of ${all.length}` : all.length;
    return {
      title: `Forecasts of ${share} series`,
      legend: [...legend.values()],
      rows: ({ width, compact }) =>
        inRows(panels, Math.floor(width / (compact ? PANEL.compactWidth : PANEL.width))),
    };
  });
}
