/** Figures of many runs: a score against one setting, against two, and in the order of the runs. */
import { quantile } from "../numerics/mod.ts";
import { checkedOnUse, eachCheckedOnUse, flag, oneOf } from "../support/options.ts";
import { widened } from "./drawing/axis.ts";
import {
  band,
  clamp,
  curve,
  dots,
  evenSample,
  extent,
  type Interval,
  logExtent,
  type Mark,
  type PlotPoint,
  type Plotter,
} from "./drawing/marks.ts";
import { drawFigure, figureOptions } from "./drawing/page.ts";
import type { Axis, Panel } from "./drawing/panel.ts";
import { hue, rounded } from "./drawing/svg.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import {
  allNumbers,
  columnNames,
  drawnScale,
  levels,
  looksDrawn,
  missingNote,
  placeable,
  runColumn,
  type RunTable,
  scaleType,
  scoreColumn,
  settingText,
  trendThrough,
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

/** A numeric axis that holds `values`, on the scale that the option `role` asked for, if any. */
function numberAxis(label: string, values: number[], role: string, asked?: string): Axis {
  const type = scaleType(role, asked, values);
  return { label, type, domain: type === "log" ? logExtent(values) : extent([values]) };
}

/**
 * A score against one setting: the median and quartiles over everything else that varies, with the
 * runs as dots. Named settings stand side by side, and a random search is drawn as dots with a
 * smooth trend.
 */
export async function plotSweep(runs: RunTable, options: SweepFigureOptions): Promise<Figure> {
  options = figureOptions("plotSweep", options, {
    ...eachCheckedOnUse("x", "y", "color", "xScale", "yScale"),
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
    ? numberAxis(x, settings, "xScale", xScale)
    : { label: x, type: "band", domain: steps };
  const up = numberAxis(y, scores, "yScale", options.yScale);
  const reach = { ...up, domain: widened(up.domain as Interval, options.yRange) };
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
      marks: (frame) =>
        names.map((name, k) => {
          const own = members.get(name) ?? [];
          const points = own.map((run): PlotPoint => [places[run], scores[run]]);
          const sample = evenSample(points, Math.ceil(RUNS_DRAWN / names.length));
          if (scattered) return trendMarks(Plot, sample, hue(k), [across, reach]);
          if (numeric) return curveMarks(Plot, quartiles(points), sample, hue(k));
          const slot = Math.min(26, 0.68 * frame.width / steps.length / names.length);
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

/** Options of {@link plotHeatmap}. */
export interface HeatmapOptions extends FigureOptions {
  /** The setting along the horizontal axis. */
  x: string;
  /** The setting along the vertical axis. */
  y: string;
  /** The score that gives the colour. Default "validSteps", or what logged or tuned runs are ranked by. */
  value?: string;
  /** Default: "log" when the scores are positive and spread over two decades. */
  valueScale?: "linear" | "log";
  /** The horizontal scale of scattered points. Default: "log" if they look log-uniform. */
  xScale?: "linear" | "log";
  /** The vertical scale of scattered points. Default: "log" if they look log-uniform. */
  yScale?: "linear" | "log";
}

/** The runs that share a pair of settings. `shade` is the median's place on the colour bar. */
interface Cell {
  x: unknown;
  y: unknown;
  median: number;
  shade: number;
}

/**
 * The median of a score over a grid of two settings. A pair without a score stays blank, and the
 * scattered points of a random search are drawn as coloured dots.
 */
export async function plotHeatmap(runs: RunTable, options: HeatmapOptions): Promise<Figure> {
  const rules = eachCheckedOnUse("x", "y", "value", "valueScale", "xScale", "yScale");
  options = figureOptions("plotHeatmap", options, rules);
  const { value = usualScore(runs) } = options;
  const [xs, ys, scores] = placeable(
    [runColumn(runs, "x", options.x), runColumn(runs, "y", options.y)],
    scoreColumn(runs, "value", value),
  ) as [unknown[], unknown[], number[]];
  const pairs = Map.groupBy(scores.keys(), (run) => JSON.stringify([xs[run], ys[run]]));
  const medians = [...pairs.values()].map((group) => ({
    x: xs[group[0]],
    y: ys[group[0]],
    median: quantile(group.map((run) => scores[run]).filter(Number.isFinite), 0.5),
  })).filter(({ median }) => !Number.isNaN(median));
  const values = medians.map(({ median }) => median);
  const type = scaleType("valueScale", options.valueScale, values);
  const domain = type === "log" ? logExtent(values, 0) : extent([values], 0);
  const warp = type === "log" ? Math.log : (score: number) => score;
  const [low, high] = domain.map((end) => warp(end));
  const shade = (median: number): number => (warp(median) - low) / (high - low);
  const cells = medians.map((cell) => ({ ...cell, shade: shade(cell.median) }));
  const sparse = pairs.size > 8 && pairs.size < levels(xs).length * levels(ys).length / 4;
  return await drawFigure(options, (Plot) => ({
    title: `Median ${value} by ${options.x} and ${options.y}`,
    note: missingNote(scores, value),
    rows: [[{
      ...sparse && allNumbers(xs) && allNumbers(ys)
        ? scatterPanel(Plot, cells, [xs, ys], options)
        : gridPanel(Plot, cells, [levels(xs), levels(ys)], options),
      colors: { label: value, type, domain, ramp: "viridis" },
    }]],
  }));
}

function gridPanel(
  Plot: Plotter,
  cells: Cell[],
  [across, up]: string[][],
  options: HeatmapOptions,
): Panel {
  const place = { x: ({ x }: Cell) => settingText(x), y: ({ y }: Cell) => settingText(y) };
  const labels = (fill: string, filter: (cell: Cell) => boolean) =>
    Plot.text(cells.filter(filter), { ...place, text: ({ median }) => rounded(median), fill });
  return {
    x: { label: options.x, type: "band", domain: across },
    y: { label: options.y, type: "band", domain: up.toReversed() },
    height: clamp(44 * up.length, [130, 400]),
    marks({ width, height }) {
      const roomy = width / across.length >= 44 && height / up.length >= 16;
      return [
        Plot.cell(cells, { ...place, fill: "shade", inset: roomy ? 0.5 : 0 }),
        labels("#ffffff", ({ shade }) => roomy && shade < 0.5),
        labels("#000000", ({ shade }) => roomy && shade >= 0.5),
      ];
    },
  };
}

function scatterPanel(
  Plot: Plotter,
  cells: Cell[],
  [xs, ys]: number[][],
  options: HeatmapOptions,
): Panel {
  const shown = evenSample(cells, RUNS_DRAWN);
  const outline = { stroke: "currentColor", strokeWidth: 0.5 };
  return {
    x: numberAxis(options.x, xs, "xScale", options.xScale ?? drawnScale(xs)),
    y: numberAxis(options.y, ys, "yScale", options.yScale ?? drawnScale(ys)),
    height: 340,
    marks: [Plot.dot(shown, { x: "x", y: "y", fill: "shade", r: 5, ...outline })],
  };
}

/** Options of {@link plotProgress}. */
export interface ProgressFigureOptions extends FigureOptions {
  /** The score. Default "validSteps", or what logged or tuned runs are ranked by. */
  y?: string;
  /** Whether more of it is better. Default: as it was recorded. */
  higherIsBetter?: boolean;
  /** Default: "log" when the scores are positive and spread over two decades. */
  yScale?: "linear" | "log";
}

/** The points, which are in order, that beat all before them, and then the end of the last step. */
export function bestSoFar(points: PlotPoint[], higherIsBetter: boolean): PlotPoint[] {
  const steps: PlotPoint[] = [];
  for (const point of points) {
    const best = steps.at(-1)?.[1];
    if (best === undefined || (higherIsBetter ? point[1] > best : point[1] < best)) {
      steps.push(point);
    }
  }
  return steps.length > 0 ? [...steps, [points.at(-1)![0], steps.at(-1)![1]]] : [];
}

function isRecordedAsHigher(runs: RunTable, name: string): boolean {
  const texts = columnNames(runs).includes("goals") ? runColumn(runs, "goals", "goals") : [];
  const goals = [...new Set(texts)].map((text) => JSON.parse(text as string ?? "{}")[name]);
  return goals.includes("max") || /^(testV|v)alidSteps$/.test(name);
}

/** Each run's place: the number of its trial if all have one, or else its turn in ending. */
function placesOf(runs: RunTable, count: number): [label: string, places: number[]] {
  const column = (name: string): number[] =>
    columnNames(runs).includes(name)
      ? runColumn(runs, name, name).map((value) => Number(value ?? NaN))
      : [NaN];
  const [trials, times] = [column("trial"), column("finishedAt")];
  if (trials.every(Number.isFinite)) return ["trial", trials];
  const places = Array<number>(count);
  [...places.keys()].sort((a, b) => times[a] - times[b] || 0).forEach((run, at) =>
    places[run] = at + 1
  );
  return ["run", places];
}

/**
 * The score of each trial of `tune` or run of a sweep in turn, and the best so far. A line that has
 * long been flat says that more trials will gain little.
 *
 * ```ts
 * import { plotProgress, simulate, tune } from "../mod.ts";
 *
 * const result = await tune(simulate("henon", { steps: 600 }), { nodes: 30, seed: 1, trials: 8 });
 * console.log(await plotProgress(result));
 * ```
 */
export async function plotProgress(
  runs: RunTable,
  options: ProgressFigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotProgress", options, {
    y: checkedOnUse,
    higherIsBetter: flag,
    yScale: checkedOnUse,
  });
  const { y = usualScore(runs), higherIsBetter = isRecordedAsHigher(runs, y) } = options;
  const scores = scoreColumn(runs, "y", y);
  const [label, places] = placesOf(runs, scores.length);
  const points = scores.map((score, run): PlotPoint => [places[run], score])
    .filter(([, score]) => !Number.isNaN(score)).sort(([a], [b]) => a - b);
  const remark = `${higherIsBetter ? "Higher" : "Lower"} is better; dots are single runs`;
  const steps = bestSoFar(points, higherIsBetter);
  return await drawFigure(options, (Plot) => ({
    title: `The best ${y} so far`,
    note: [remark, missingNote(scores, y)].filter(Boolean).join(". "),
    rows: [[{
      x: { label, type: "count", domain: extent([places]) },
      y: numberAxis(y, scores, "yScale", options.yScale),
      height: 280,
      marks: [
        dots(Plot, evenSample(points, RUNS_DRAWN), { color: hue(0), width: 6, opacity: 0.6 }),
        Plot.line(steps, { stroke: hue(1), strokeWidth: 2, curve: "step-after" }),
      ],
    }]],
  }));
}
