import { checkedOnUse, checkOptions, flag } from "../support/options.ts";
import { dots } from "./drawing/marks.ts";
import { drawFigure, FIGURE_RULES } from "./drawing/page.ts";
import { extent, type PlotPoint, spread } from "./drawing/points.ts";
import { hue } from "./drawing/style.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import {
  columnNames,
  missingNote,
  runColumn,
  type RunTable,
  scaleType,
  scoreColumn,
  usualScore,
} from "./runs.ts";
import { numberAxis } from "./sweep.ts";

/** Options of {@link plotProgress}. */
export interface ProgressFigureOptions extends FigureOptions {
  /** The score. Default "validSteps", or what logged or tuned runs are ranked by. */
  y?: string;
  /** Whether more of it is better. Default: as it was recorded. */
  higherIsBetter?: boolean;
  /** Default: "log" when the scores are positive and spread over two decades. */
  yScale?: "linear" | "log";
}

const RUNS_DRAWN = 3000;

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
  checkOptions("plotProgress", options, {
    ...FIGURE_RULES,
    y: checkedOnUse,
    higherIsBetter: flag,
    yScale: checkedOnUse,
  });
  const { y = usualScore(runs), higherIsBetter = isRecordedAsHigher(runs, y) } = options;
  const scores = scoreColumn(runs, "y", y);
  const [label, places] = placesOf(runs, scores.length);
  const points = scores.map((score, run): PlotPoint => [places[run], score])
    .filter(([, score]) => !Number.isNaN(score)).sort(([a], [b]) => a - b);
  const sample = spread(points.length, RUNS_DRAWN).map((at) => points[at]);
  return await drawFigure(options, (Plot) => ({
    title: `The best ${y} so far`,
    note: [
      `${higherIsBetter ? "Higher" : "Lower"} is better; dots are single runs`,
      missingNote(scores, y),
    ]
      .filter(Boolean).join(". "),
    rows: [[{
      x: { label, type: "count", domain: extent([places]) },
      y: numberAxis(y, scaleType("yScale", options.yScale, scores), scores),
      height: 280,
      marks: [
        dots(Plot, sample, { color: hue(0), width: 6, opacity: 0.6 }),
        Plot.line(bestSoFar(points, higherIsBetter), {
          stroke: hue(1),
          strokeWidth: 2,
          curve: "step-after",
        }),
      ],
    }]],
  }));
}
