import type { ValidTimeOptions } from "../measures/mod.ts";
import { Series, type SeriesLike } from "../series/mod.ts";
import { checkCount, CisternError } from "../support/mod.ts";
import { checkedOnUse, positive } from "../support/options.ts";
import { curve, extent, type Interval, spread, trace } from "./drawing/marks.ts";
import { drawFigure, figureOptions } from "./drawing/page.ts";
import type { Axis, Panel } from "./drawing/panel.ts";
import type { Ramp } from "./drawing/raster.ts";
import { hue } from "./drawing/svg.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { validTimeMarker } from "./forecast.ts";
import {
  chosenColumns,
  drawable,
  type ForecastPair,
  readForecast,
  type TruthAndOptions,
} from "./inputs.ts";
import { TIME_RULES, type TimeAxisOptions, type Timeline, timeline } from "./time_axis.ts";

/** Options of {@link plotSpaceTime}. */
export interface SpaceTimeOptions extends FigureOptions, TimeAxisOptions, ValidTimeOptions {
  /** The length of the domain. The vertical axis then shows position instead of the column. */
  length?: number;
}

/** Options of {@link plotStates}. */
export interface StatesOptions extends FigureOptions, TimeAxisOptions {
  /** How many nodes to draw as lines, evenly spread, or which ones. Default 6. */
  nodes?: number | readonly number[];
}

type Colors = { domain: Interval; ramp: Ramp };

/**
 * A field with time across and columns up. With a truth there are three panels: truth, forecast
 * and their difference, with the valid time marked. Where rows or columns outnumber pixels, an even
 * sample of them is shown. NaN is left blank.
 */
export async function plotSpaceTime(
  x: SeriesLike | ForecastPair,
  ...rest: TruthAndOptions<SpaceTimeOptions>
): Promise<Figure> {
  const scene = readForecast(x, rest);
  const { prediction } = scene;
  const options = figureOptions("plotSpaceTime", scene.options, {
    ...TIME_RULES,
    length: positive,
    threshold: positive,
    scale: checkedOnUse,
  });
  const truth = scene.truth?.slice(0, prediction.steps);
  const time = timeline(options, prediction.steps);
  const y: Axis = options.length === undefined
    ? indexAxis("Column", prediction.dims)
    : { label: "Position", domain: [0, options.length] };
  const colors = colorsFor(truth ?? prediction);
  const panel = (field: Series, shades: Colors) =>
    fieldPanel(field, prediction.steps, time, y, shades);
  return await drawFigure(options, (Plot) => {
    if (!truth) {
      return { title: "Space–time plot", rows: [[{ ...panel(prediction, colors), height: 240 }]] };
    }
    const reach = (colors.domain[1] - colors.domain[0]) / 2;
    const error = truth.data.map((value, at) => prediction.data[at] - value);
    const difference = panel(new Series(error, truth.dims), {
      domain: [-reach, reach],
      ramp: "burd",
    });
    const { mark, entry } = validTimeMarker(Plot, prediction, scene.truth, options, time);
    return {
      title: "Forecast against truth",
      legend: [entry],
      rows: [
        [{ ...panel(truth, colors), caption: "Truth", stacked: true }],
        [{ ...panel(prediction, colors), caption: "Forecast", stacked: true }],
        [{ ...difference, caption: "Forecast − truth", marks: [mark] }],
      ],
    };
  });
}

/**
 * Reservoir states, with a row for each time step and a column for each node: a few nodes as lines
 * above all of them as an image. Nodes pinned at ±1 are saturated; nodes near 0 are nearly linear.
 */
export async function plotStates(states: SeriesLike, options: StatesOptions = {}): Promise<Figure> {
  options = figureOptions("plotStates", options, { ...TIME_RULES, nodes: checkedOnUse });
  if (!states) {
    throw new CisternError(
      `There are no states to draw, got ${states}: pass saveStates: true first`,
    );
  }
  const series = drawable(states, "states");
  const { nodes = 6 } = options;
  const shown = typeof nodes === "number"
    ? spread(series.dims, checkCount("nodes", nodes, 1))
    : chosenColumns(series, nodes);
  const time = timeline(options, series.steps);
  const lines = shown.map((node) => series.column(node));
  const domain = extent(lines);
  const y = indexAxis("Node", series.dims);
  const image = fieldPanel(series, series.steps, time, y, colorsFor(series), "State");
  return await drawFigure(options, (Plot) => ({
    title: `States of ${series.dims} nodes`,
    legend: shown.map((node, k) => ({ label: `Node ${node}`, color: hue(k) })),
    rows: [
      [{
        x: time.axis,
        y: { label: "State", domain },
        height: 170,
        stacked: true,
        marks: lines.map((values, k) =>
          curve(Plot, trace(values, time.at, domain), { color: hue(k) })
        ),
      }],
      [{ ...image, height: 200 }],
    ],
  }));
}

/** An axis on which each of `count` cells is centred on its number. */
export function indexAxis(label: string, count: number): Axis {
  return { label, type: "count", domain: [-0.5, count - 0.5] };
}

/** Data that swings about 0 gets colours that diverge from 0. */
function colorsFor({ data }: Series): Colors {
  const [low, high] = extent([data], 0);
  const reach = Math.max(-low, high);
  if (Math.min(-low, high) < reach / 4) return { domain: [low, high], ramp: "viridis" };
  return { domain: [-reach, reach], ramp: "burd" };
}

function fieldPanel(
  { data, dims }: Series,
  steps: number,
  time: Timeline,
  y: Axis,
  colors: Colors,
  label = "Value",
): Panel {
  const at = (row: number, column: number) => data[row * dims + column] ?? NaN;
  const raster = { across: steps, up: dims, at, ...colors };
  return { x: time.axis, y, height: 128, raster, colors: { label, ...colors } };
}
