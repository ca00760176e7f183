/** Figures of what was measured of a reservoir. */
import type {
  MemoryCapacity,
  ProcessingCapacity,
  ReadoutScore,
  StateRank,
} from "../measures/mod.ts";
import {
  ANOMALY_LEVEL,
  CONDITIONAL_RULES,
  conditionalGrowth,
  type ConditionalLyapunovOptions,
  type Model,
} from "../models/mod.ts";
import type { SeriesLike } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { whole } from "../support/options.ts";
import {
  clamp,
  curve,
  dashedLevel,
  dots,
  extent,
  type Interval,
  logExtent,
  type Plotter,
  trace,
} from "./drawing/marks.ts";
import { drawFigure, figureOptions, type Page } from "./drawing/page.ts";
import { FORECAST, hue, INK, rounded } from "./drawing/svg.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { drawable, namedEntries } from "./inputs.ts";
import { columnPanels, SERIES_RULES, type SeriesFigureOptions } from "./series.ts";
import { rowTimeline } from "./time_axis.ts";

/** One result, or several by name. */
export type OneOrNamed<Result> = Result | Readonly<Record<string, Result>>;

/** The results with their names, if each has the list `key`. A single one has no name. */
function resultsWith<Result>(source: unknown, key: string, wanted: string): [string, Result][] {
  const results = namedEntries<Result>(source, key) ?? [["", source as Result]];
  if (results.every(([, result]) => Array.isArray(Object(result)[key]))) return results;
  throw new CisternError(`${wanted}, got ${show(source)}`);
}

/** The curve of the `k`-th result, whose values stand at 1, 2, 3 and so on. */
const countedCurve = (Plot: Plotter, values: number[], k: number) =>
  curve(Plot, values.map((value, at) => [at + 1, value]), { color: hue(k), width: 2 });

/**
 * Capacity against delay. A result of `memoryCapacity`, or several by name, gives a curve for each.
 * One of `processingCapacity` gives bars by each term's longest delay, stacked by degree.
 */
export async function plotCapacity(
  result: OneOrNamed<MemoryCapacity> | ProcessingCapacity,
  options: FigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotCapacity", options);
  if (Array.isArray((result as ProcessingCapacity)?.terms)) {
    return await drawFigure(options, (Plot) => stackedDegrees(Plot, result as ProcessingCapacity));
  }
  const results = resultsWith<MemoryCapacity>(
    result,
    "byDelay",
    "plotCapacity takes one result of processingCapacity, or any of memoryCapacity by name",
  );
  const last = Math.max(...results.map(([, { byDelay }]) => lastShown(byDelay) + 1));
  return await drawFigure(options, (Plot) => ({
    title: `Memory capacity${results[0][0] ? "" : ` ${rounded(results[0][1].capacity)}`}`,
    legend: results.map(([name, { capacity }], k) =>
      name !== "" && { label: `${name}: ${rounded(capacity)}`, color: hue(k) }
    ),
    rows: [[{
      x: { label: "Delay", type: "count", domain: [0, last + 1] },
      y: { label: "Share of the input recalled", domain: [-0.02, 1.04] },
      height: 280,
      marks: results.map(([, { byDelay }], k) => countedCurve(Plot, byDelay.slice(0, last), k)),
    }]],
  }));
}

/** A little past the last entry that is not 0, as a long run of zeros would squeeze the rest. */
function lastShown(values: number[]): number {
  return Math.min(values.length - 1, Math.ceil(1.25 * values.findLastIndex(Boolean)) + 4);
}

function stackedDegrees(
  Plot: Plotter,
  { capacity, byDegree, terms, delays }: ProcessingCapacity,
): Page {
  const sums = byDegree.map((): number[] => Array(delays + 1).fill(0));
  for (const term of terms) {
    sums[term.degrees.reduce((a, b) => a + b) - 1][term.delays.at(-1)!] += term.capacity;
  }
  const heights: number[] = Array(delays + 1).fill(0);
  const marks = sums.map((byDelay, k) => {
    const bars = byDelay.flatMap((sum, delay) =>
      sum ? { x1: delay - 0.4, x2: delay + 0.4, y1: heights[delay], y2: heights[delay] += sum } : []
    );
    return Plot.rect(bars, { x1: "x1", x2: "x2", y1: "y1", y2: "y2", fill: hue(k) });
  });
  return {
    title: `Processing capacity ${rounded(capacity)}`,
    legend: byDegree.map((sum, k) => ({
      label: `Degree ${k + 1}: ${rounded(sum)}`,
      color: hue(k),
      shape: "band",
      opacity: 1,
    })),
    rows: [[{
      x: {
        label: "Longest delay of the target",
        type: "count",
        domain: [-0.6, lastShown(heights) + 0.6],
      },
      y: { label: "Capacity", domain: [0, 1.05 * heights.reduce((a, b) => Math.max(a, b), 1)] },
      height: 280,
      marks,
    }]],
  };
}

/** The singular values behind `kernelRank` or `generalizationRank`, or several by name, with their thresholds. */
export async function plotRank(
  result: OneOrNamed<StateRank>,
  options: FigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotRank", options);
  const results = resultsWith<StateRank>(
    result,
    "singularValues",
    "plotRank takes results of kernelRank or generalizationRank",
  );
  const [[firstName, first]] = results;
  // Values far below a threshold are rounding error, and are drawn at the foot of the axis.
  const values = results.flatMap((
    [, { singularValues, threshold }],
  ) => [threshold, ...singularValues.map((value) => Math.max(value, threshold / 1e4))]);
  const domain = logExtent(values);
  const count = Math.max(...results.map(([, { singularValues }]) => singularValues.length));
  const kind = first.kind === "kernel" ? "Kernel" : "Generalisation";
  return await drawFigure(options, (Plot) => ({
    title: firstName ? "Ranks of the states" : `${kind} rank ${first.rank} of ${count}`,
    legend: [
      ...results.map(([name, { rank }], k) =>
        name !== "" && { label: `${name}: ${rank}`, color: hue(k) }
      ),
      { label: "Threshold", color: INK, shape: "dashes" },
    ],
    rows: [[{
      x: { label: "Direction", type: "count", domain: [0, count + 1] },
      y: { label: "Singular value", type: "log", domain },
      height: 280,
      marks: results.map(([name, { singularValues, threshold }], k) => [
        threshold > 0 ? dashedLevel(Plot, threshold, name ? hue(k) : INK) : null,
        countedCurve(Plot, singularValues.map((value) => clamp(value, domain)), k),
      ]),
    }]],
  }));
}

/** Options of {@link plotReadout}. */
export interface ReadoutFigureOptions extends SeriesFigureOptions {
  /** How many of the test rows to draw. Default 200. */
  steps?: number;
}

/** The output of `scoreReadout` over its targets, on the first test rows. */
export async function plotReadout(
  score: ReadoutScore,
  options: ReadoutFigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotReadout", options, { ...SERIES_RULES, steps: whole(1) });
  const { steps = 200 } = options;
  if (typeof score?.baseline !== "number") {
    throw new CisternError(`plotReadout takes the result of scoreReadout, got ${show(score)}`);
  }
  const [truth, output] = [score.truth.slice(0, steps), score.prediction.slice(0, steps)];
  const time = rowTimeline(options, [truth]);
  const [own, baseline] = [score.nrmse, score.baseline].map(rounded);
  return await drawFigure(options, (Plot) => ({
    title: `Readout on test rows: NRMSE ${own}, baseline ${baseline}`,
    legend: [{ label: "Target", color: INK }, { label: "Readout", color: FORECAST }],
    ...columnPanels(truth, options, time.axis, (column) => {
      const curves = [truth.column(column), output.column(column)], domain = extent(curves);
      const marks = [INK, FORECAST].map((color, at) =>
        curve(Plot, trace(curves[at], time.at, domain), { color })
      );
      return { domain, marks };
    }),
  }));
}

/** Measures as `conditionalLyapunov` does, and shows how the estimate settles as the rows go by. */
export async function plotConditionalLyapunov(
  model: Model,
  x: SeriesLike,
  options: ConditionalLyapunovOptions & FigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotConditionalLyapunov", options, CONDITIONAL_RULES);
  const own = Object.entries(options).filter(([name]) => name in CONDITIONAL_RULES);
  const logs = await conditionalGrowth(model, x, Object.fromEntries(own));
  let sum = 0;
  const means = logs.map((log, row) => (sum += log) / (row + 1));
  const domain = extent([means, [0]], 0.1);
  return await drawFigure(options, (Plot) => ({
    title: `Conditional Lyapunov exponent ${rounded(means.at(-1)!)} per row`,
    legend: [
      { label: "Mean so far", color: hue(0) },
      { label: "Below 0, the reservoir forgets its start", color: INK, shape: "dashes" },
    ],
    rows: [[{
      x: { label: "Rows averaged", type: "count", domain: [0, means.length] },
      y: { label: "Logarithmic growth per row", domain },
      height: 260,
      marks: [
        dashedLevel(Plot, 0),
        curve(Plot, trace(means, (row) => row + 1, domain), { color: hue(0), width: 2 }),
      ],
    }]],
  }));
}

/** Draws the result of `anomalyScores` against time, with the scores above 1 marked. */
export async function plotAnomalies(
  scores: SeriesLike,
  options: SeriesFigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotAnomalies", options, SERIES_RULES);
  const series = drawable(scores, "scores");
  const time = rowTimeline(options, [series]);
  const known = series.data.filter((score) => !Number.isNaN(score));
  const above = known.filter((score) => score > 1);
  return await drawFigure(options, (Plot) => ({
    title: `Anomaly scores: ${above.length} of ${known.length} above 1`,
    legend: [
      { label: `Edge of the ${ANOMALY_LEVEL}% interval`, color: INK, shape: "dashes" },
      { label: "Outside it", color: FORECAST, shape: "dot" },
    ],
    ...columnPanels(series, options, time.axis, (column) => {
      const values = series.column(column);
      const domain: Interval = [0, extent([values, [0, 1]])[1]];
      const points = trace(values, time.at, domain);
      const marks = [
        curve(Plot, points, { color: hue(0), width: 1.1 }),
        dashedLevel(Plot, 1),
        dots(Plot, points.filter(([, score]) => score > 1), { color: FORECAST, width: 6 }),
      ];
      return { domain, marks };
    }),
  }));
}
