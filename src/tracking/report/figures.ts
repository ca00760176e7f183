import { quantile } from "../../numerics/mod.ts";
import { type Figure, levels, plotHeatmap, plotProgress, plotSweep } from "../../plots/mod.ts";
import type { ReportPart } from "./content.ts";

const WIDTH = 560;
const MOST_OPTIONS = 24;
const MOST_PAIRS = 10;
const BINS = 8;

/** The options that take several values, provided that some run has a score. */
function drawable({ options, runs, metric }: ReportPart): string[] {
  if (metric === null || !runs.values(metric).some(Number.isFinite)) return [];
  return [...options].filter(([, { values }]) => levels(values).length > 1).map(([name]) => name)
    .slice(0, MOST_OPTIONS);
}

/** Rows of the score and some columns. Runs that lack a drawn option have no place on its axis. */
function rowsOf(part: ReportPart, columns: Record<string, unknown[]>): Record<string, unknown>[] {
  const entries = Object.entries({ ...columns, [part.metric!]: part.runs.values(part.metric!) });
  const drawn = entries.filter(([name]) => part.options.get(name)?.isDrawn);
  return part.runs.values("status").flatMap((status, row) =>
    status === "pruned" || drawn.some(([, values]) => values[row] === null)
      ? []
      : [Object.fromEntries(entries.map(([name, values]) => [name, values[row]]))]
  );
}

/** Values in equally full bins, each moved to the middle of its bin. */
function binned(all: (number | null)[]): (number | null)[] {
  const values = [...new Set(all)].filter((value) => value !== null).sort((a, b) => a - b);
  const bins = [...Map.groupBy(values, (_, at) => Math.floor(at * BINS / values.length)).values()];
  const middles = bins.map((bin) => quantile(bin, 0.5));
  const short = middles.map((middle) => Number(middle.toPrecision(3)));
  const centers = new Set(short).size === bins.length ? short : middles;
  const centerOf = new Map(bins.flatMap((bin, at) => bin.map((value) => [value, centers[at]])));
  return all.map((value) => centerOf.get(value!) ?? null);
}

/** The best score so far, for an adaptive search. */
export async function progressFigures(part: ReportPart): Promise<Figure[]> {
  const { runs, metric, higherIsBetter } = part;
  if (!runs.names.includes("trial") || drawable(part).length === 0) return [];
  const rows = rowsOf(part, { trial: runs.values("trial") });
  return [await plotProgress(rows, { y: metric!, higherIsBetter, width: 2 * WIDTH })];
}

/** The score against each option. */
export function optionFigures(part: ReportPart): Promise<Figure[]> {
  return Promise.all(
    drawable(part).flatMap((x) => {
      const { values, isDrawn, scale } = part.options.get(x)!;
      const rows = rowsOf(part, { [x]: values });
      const drawn = isDrawn && { xScale: scale, style: "trend" as const };
      return rows.length > 0 ? plotSweep(rows, { x, y: part.metric!, width: WIDTH, ...drawn }) : [];
    }),
  );
}

/** A heat map for each pair of options, up to a number that can still be taken in. */
export function pairFigures(part: ReportPart): Promise<Figure[]> {
  const [names, value] = [drawable(part), part.metric!];
  const pairs = names.flatMap((x, at) => names.slice(at + 1).map((y) => ({ x, y })));
  return Promise.all(
    pairs.slice(0, MOST_PAIRS).flatMap(({ x, y }) => {
      const both = [x, y].map((name) => part.options.get(name)!);
      // Two drawn options are scattered dots, but one would give a row to each of its values.
      const inBins = both[0].isDrawn !== both[1].isDrawn;
      const [xs, ys] = both.map((each) =>
        inBins && each.isDrawn ? binned(each.values) : each.values
      );
      const [xScale, yScale] = both.map((each) => each.isDrawn ? each.scale : undefined);
      const rows = rowsOf(part, { [x]: xs, [y]: ys });
      const title = `Median ${value} by ${x} and ${y}${inBins ? ", in bins" : ""}`;
      return rows.length > 0
        ? plotHeatmap(rows, { x, y, value, xScale, yScale, title, width: WIDTH })
        : [];
    }),
  );
}
