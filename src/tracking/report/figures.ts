import { quantile } from "../../numerics/mod.ts";
import { allNumbers, type Figure, levels, plotHeatmap, plotSweep } from "../../plots/mod.ts";
import type { Report } from "./page.ts";

const WIDTH = 560;
const MOST_PAIRS = 10;
/** An option with more values than this is, as a rule, drawn at random. */
const MOST_LEVELS = 25;
const BINS = 8;

type Scores = Report["scores"];

/** The options that take several values among runs with a score. */
function drawable({ options, scores, metric }: Report): string[] {
  if (!scores.some((run) => Number.isFinite(run[metric]))) return [];
  return options.filter((name) => levels(scores.map((run) => run[name])).length > 1);
}

function isContinuous(scores: Scores, name: string): boolean {
  const values = scores.map((run) => run[name]);
  return allNumbers(values) && new Set(values).size > MOST_LEVELS;
}

/** The runs with an option's values in equally full bins, each moved to the middle of its bin. */
function binned(scores: Scores, name: string): { runs: Scores; centers: number[] } {
  const values = [...new Set(scores.map((run) => run[name] as number))].sort((a, b) => a - b);
  const bins = [...Map.groupBy(values, (_, at) => Math.floor(at * BINS / values.length)).values()];
  const middles = bins.map((bin) => quantile(bin, 0.5));
  const short = middles.map((middle) => Number(middle.toPrecision(3)));
  const centers = new Set(short).size === BINS ? short : middles;
  const centerOf = new Map(bins.flatMap((bin, at) => bin.map((value) => [value, centers[at]])));
  const runs = scores.map((run) => ({ ...run, [name]: centerOf.get(run[name] as number) }));
  return { runs, centers };
}

/** Whether ascending values are spread by ratio rather than by difference. */
function isGeometric(values: number[]): boolean {
  const [least, greatest] = [values[0], values.at(-1)!];
  return least > 0 && greatest > 10 * least && quantile(values, 0.5) < greatest / 3;
}

/** The score against each option. */
export function optionFigures(report: Report): Promise<Figure[]> {
  const { scores, metric: y } = report;
  const names = drawable(report);
  const continuous = names.filter((name) => isContinuous(scores, name));
  return Promise.all(names.map((x) => {
    // When several are drawn together, a curve through each value would show only the others.
    if (continuous.length < 2 || !continuous.includes(x)) {
      return plotSweep(scores, { x, y, width: WIDTH });
    }
    const { runs, centers } = binned(scores, x);
    const xScale = isGeometric(centers) ? "log" : "linear";
    return plotSweep(runs, { x, y, xScale, width: WIDTH, title: `${y} by ${x}, in ${BINS} bins` });
  }));
}

/** A heat map for each pair of options, up to a number that can still be taken in. */
export function pairFigures(report: Report): Promise<Figure[]> {
  const { scores, metric: value } = report;
  const names = drawable(report);
  const pairs = names.flatMap((x, at) => names.slice(at + 1).map((y) => ({ x, y })));
  return Promise.all(
    pairs.slice(0, MOST_PAIRS).map(({ x, y }) => {
      const continuous = [x, y].filter((name) => isContinuous(scores, name));
      // Two of them are drawn as scattered dots, but one would give a row to each of its values.
      if (continuous.length !== 1) return plotHeatmap(scores, { x, y, value, width: WIDTH });
      const title = `Median ${value} by ${x} and ${y}, in bins`;
      return plotHeatmap(binned(scores, continuous[0]).runs, { x, y, value, width: WIDTH, title });
    }),
  );
}
