import { quantile } from "../numerics/mod.ts";
import { checkedOnUse, checkOptions, oneOf } from "../support/options.ts";
import type { Mark, Plotter } from "./drawing/library.ts";
import { band, curve, dots } from "./drawing/marks.ts";
import { drawFigure, FIGURE_RULES } from "./drawing/page.ts";
import type { Axis } from "./drawing/panel.ts";
import {
  clamp,
  extent,
  type Interval,
  logExtent,
  type PlotPoint,
  spread,
} from "./drawing/points.ts";
import { hue } from "./drawing/style.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { drawnScale, looksDrawn, trendThrough } from "./random_search.ts";
import {
  allNumbers,
  levels,
  missingNote,
  placeable,
  runColumn,
  type RunTable,
  scaleType,
  scoreColumn,
  settingText,
  usualScore,
} from "./runs.ts";

/** Options of {@link plotSweep}. */
export interface SweepFigureOptions extends FigureOptions {
  /** The setting along the horizontal axis. */
  x: string;
  /** The score. Default "validSteps", or what logged or tuned runs are ranked by. */
  y?: string;
  /** A second setting, with a curve for each of its values. */
  color?: string;
  /** Default: "log" when the values are positive and spread over two decades, or look log-uniform. */
  xScale?: "linear" | "log";
  /** Default: "log" when the scores are positive and spread over two decades. */
  yScale?: "linear" | "log";
  /** How numeric settings are summed up. Default: "trend" if they look drawn at random. */
  style?: "medians" | "trend";
}

const RUNS_DRAWN = 3000;

/** A numeric axis that holds `values`. */
export function numberAxis(label: string, type: "linear" | "log", values: number[]): Axis {
  return { label, type, domain: type === "log" ? logExtent(values) : extent([values]) };
}

/**
 * A score against one setting: the median and quartiles over everything else that varies, with the
 * runs as dots. Named settings stand side by side, and a random search is drawn as dots with a
 * smooth trend.
 */
export async function plotSweep(runs: RunTable, options: SweepFigureOptions): Promise<Figure> {
  checkOptions("plotSweep", options, {
    ...FIGURE_RULES,
    x: checkedOnUse,
    y: checkedOnUse,
    color: checkedOnUse,
    xScale: checkedOnUse,
    yScale: checkedOnUse,
    style: oneOf(["medians", "trend"]),
  });
  const { x, y = usualScore(runs), color } = options;
  const all = runColumn(runs, "x", x);
  const [settings, scores, groups] = placeable(
    [all],
    scoreColumn(runs, "y", y),
    color === undefined ? all.map(() => "") : runColumn(runs, "color", color),
  ) as [unknown[], number[], unknown[]];
  const [names, steps] = [levels(groups), levels(settings)];
  const { style } = options;
  const scattered = allNumbers(settings) && (style ? style === "trend" : looksDrawn(settings));
  const { xScale = scattered ? drawnScale(settings) : undefined } = options;
  // A ridge of 0 among powers of ten fits neither kind of numeric axis.
  const numeric = allNumbers(settings) && (xScale !== undefined ||
    !(steps[0] === "0" && scaleType("x", undefined, settings.filter(Boolean)) === "log"));
  const across: Axis = numeric
    ? numberAxis(x, scaleType("xScale", xScale, settings), settings)
    : { label: x, type: "band", domain: steps };
  const up = numberAxis(y, scaleType("yScale", options.yScale, scores), scores);
  const places = numeric ? settings : settings.map((value) => steps.indexOf(settingText(value)));
  const members = Map.groupBy(
    [...scores.keys()].filter((run) => !Number.isNaN(scores[run])),
    (run) => settingText(groups[run]),
  );
  const summary = scattered
    ? "Dots are single runs; the line is their local trend"
    : "Median and quartiles; dots are single runs";
  return await drawFigure(options, (Plot) => ({
    title: `${y} by ${x}`,
    note: [summary, missingNote(scores, y)].filter(Boolean).join(". "),
    legend: color === undefined ? [] : names.map((name, k) => (
      { label: `${color} = ${name}`, color: hue(k), shape: scattered ? "dot" : "line" }
    )),
    rows: [[{
      x: across,
      y: up,
      height: 300,
      marks: names.map((name, k) => {
        const points = (members.get(name) ?? []).map((
          run,
        ): PlotPoint => [places[run], scores[run]]);
        const sample = spread(points.length, Math.ceil(RUNS_DRAWN / names.length))
          .map((at) => points[at]);
        if (scattered) return trendMarks(Plot, sample, hue(k), [across, up]);
        if (numeric) return curveMarks(Plot, quartiles(points), sample, hue(k));
        const slot = Math.min(26, 0.6 * (options.width ?? 760) / steps.length / names.length);
        const place = { steps, slot, dx: (k - (names.length - 1) / 2) * slot };
        return boxMarks(Plot, quartiles(points), sample, hue(k), place);
      }),
    }]],
  }));
}

/** [x, lower quartile, upper quartile, median] for each distinct x, in ascending order. */
function quartiles(points: PlotPoint[]): number[][] {
  return [...Map.groupBy(points, ([x]) => x)].sort(([a], [b]) => a - b).map(([x, group]) => {
    const scores = group.map(([, score]) => score);
    return [x, ...[0.25, 0.75, 0.5].map((share) => quantile(scores, share))];
  });
}

function trendMarks(Plot: Plotter, runs: PlotPoint[], color: string, axes: Axis[]): Mark {
  const trend = trendThrough(runs, axes.map(({ type }) => type === "log"))
    .map(([x, y]): PlotPoint => [x, clamp(y, axes[1].domain as Interval)]);
  return [
    dots(Plot, runs, { color, width: 6, opacity: 0.6 }),
    curve(Plot, trend, { color, width: 2 }),
  ];
}

function curveMarks(Plot: Plotter, summary: number[][], runs: PlotPoint[], color: string): Mark {
  return [
    band(Plot, summary, color, 0.16),
    dots(Plot, runs, { color, width: 4, opacity: 0.45 }),
    curve(Plot, summary.map(([x, , , median]) => [x, median]), { color, width: 2 }),
  ];
}

function boxMarks(
  Plot: Plotter,
  summary: number[][],
  runs: PlotPoint[],
  color: string,
  { steps, slot, dx }: { steps: string[]; slot: number; dx: number },
): Mark {
  const common = { x: ([step]: number[]) => steps[step], dx };
  const entry = (at: number) => (row: number[]) => row[at];
  const box = { ...common, stroke: color, strokeWidth: 0.8 * slot, strokeOpacity: 0.25 };
  return [
    Plot.ruleX(summary, { ...box, y1: entry(1), y2: entry(2) }),
    Plot.dot(runs, { ...common, y: entry(1), r: 2, fill: color, fillOpacity: 0.55 }),
    Plot.dot(summary, { ...common, y: entry(3), r: 4.5, symbol: "diamond", fill: color }),
  ];
}
