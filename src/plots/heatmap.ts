import { quantile } from "../numerics/mod.ts";
import { checkedOnUse, checkOptions } from "../support/options.ts";
import type { Plotter } from "./drawing/library.ts";
import { drawFigure, FIGURE_RULES } from "./drawing/page.ts";
import type { Panel } from "./drawing/panel.ts";
import { clamp, extent, logExtent, spread } from "./drawing/points.ts";
import { rounded } from "./drawing/text.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { drawnScale } from "./random_search.ts";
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
import { numberAxis } from "./sweep.ts";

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
  /** The same for the vertical axis. */
  yScale?: "linear" | "log";
}

/** The runs that share a pair of settings. `shade` is the median's place on the colour bar. */
interface Cell {
  x: unknown;
  y: unknown;
  median: number;
  shade: number;
}

const DOTS_DRAWN = 3000;

/**
 * The median of a score over a grid of two settings. A pair without a score stays blank, and the
 * scattered points of a random search are drawn as coloured dots.
 */
export async function plotHeatmap(runs: RunTable, options: HeatmapOptions): Promise<Figure> {
  checkOptions("plotHeatmap", options, {
    ...FIGURE_RULES,
    x: checkedOnUse,
    y: checkedOnUse,
    value: checkedOnUse,
    valueScale: checkedOnUse,
    xScale: checkedOnUse,
    yScale: checkedOnUse,
  });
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
  const cells = medians.map((cell) => ({
    ...cell,
    shade: (warp(cell.median) - low) / (high - low),
  }));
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
  const height = clamp(44 * up.length, [130, 400]);
  const roomy = ((options.width ?? 760) - 200) / across.length >= 44 && height / up.length >= 16;
  const place = { x: ({ x }: Cell) => settingText(x), y: ({ y }: Cell) => settingText(y) };
  const labels = (fill: string, filter: (cell: Cell) => boolean) =>
    Plot.text(cells.filter(filter), { ...place, text: ({ median }) => rounded(median), fill });
  return {
    x: { label: options.x, type: "band", domain: across },
    y: { label: options.y, type: "band", domain: up.toReversed() },
    height,
    marks: [
      Plot.cell(cells, { ...place, fill: "shade", inset: roomy ? 0.5 : 0 }),
      labels("#ffffff", ({ shade }) => roomy && shade < 0.5),
      labels("#000000", ({ shade }) => roomy && shade >= 0.5),
    ],
  };
}

function scatterPanel(
  Plot: Plotter,
  cells: Cell[],
  [xs, ys]: number[][],
  options: HeatmapOptions,
): Panel {
  const shown = spread(cells.length, DOTS_DRAWN).map((at) => cells[at]);
  const outline = { stroke: "currentColor", strokeWidth: 0.5 };
  return {
    x: numberAxis(options.x, scaleType("xScale", options.xScale ?? drawnScale(xs), xs), xs),
    y: numberAxis(options.y, scaleType("yScale", options.yScale ?? drawnScale(ys), ys), ys),
    height: 340,
    marks: [Plot.dot(shown, { x: "x", y: "y", fill: "shade", r: 5, ...outline })],
  };
}
