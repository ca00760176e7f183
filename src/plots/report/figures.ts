import type { Figure } from "../figure.ts";
import { plotHeatmap } from "../heatmap.ts";
import { levels } from "../runs.ts";
import { plotSweep } from "../sweep.ts";
import type { Report } from "./page.ts";

const WIDTH = 560;
const MOST_PAIRS = 10;

/** The options that take several values among runs with a score. */
function drawable({ options, scores, metric }: Report): string[] {
  if (!scores.some((run) => Number.isFinite(run[metric]))) return [];
  return options.filter((name) => levels(scores.map((run) => run[name])).length > 1);
}

/** The score against each option. */
export function optionFigures(report: Report): Promise<Figure[]> {
  const { scores, metric: y } = report;
  return Promise.all(drawable(report).map((x) => plotSweep(scores, { x, y, width: WIDTH })));
}

/** A heat map for each pair of options, up to a number that can still be taken in. */
export function pairFigures(report: Report): Promise<Figure[]> {
  const { scores, metric: value } = report;
  const names = drawable(report);
  const pairs = names.flatMap((x, at) => names.slice(at + 1).map((y) => ({ x, y })));
  return Promise.all(
    pairs.slice(0, MOST_PAIRS).map((pair) => plotHeatmap(scores, { ...pair, value, width: WIDTH })),
  );
}
