/** What is drawn in a panel: lines, dots and bands, and the few points that stand for many. */
import type * as dependencies from "../../deps/plot.ts";
import { finiteRange } from "../../numerics/mod.ts";
import { DASHES, INK, MARKER } from "./svg.ts";

/** Observable Plot, a DOM for it to draw in, and a PNG encoder. */
export type Library = typeof dependencies;
export type Plotter = Library["Plot"];
export type Mark = dependencies.Plot.Markish;
export type PlotOptions = dependencies.Plot.PlotOptions;
export type Scale = dependencies.Plot.ScaleOptions;

export type PlotPoint = [x: number, y: number];
export type Interval = [low: number, high: number];

/** About one for each pixel across a panel. */
const BUCKETS = 700;

/** The finite values' range with `padding` of it added at each end. Never empty. */
export function extent(lists: readonly Iterable<number>[], padding = 0.05): Interval {
  const [low, high] = finiteRange(lists.flatMap(finiteRange));
  if (low > high) return [0, 1];
  const flat = high - low <= 1e-11 * Math.abs(high);
  const margin = flat ? Math.abs(high) / 10 || 1 : padding * high - padding * low;
  return [low - margin, high + margin];
}

/** Like {@link extent}, for a logarithmic axis. Values up to 0 are left out. */
export function logExtent(values: readonly number[], padding = 0.05): Interval {
  return extent([values.map(Math.log10)], padding).map((power) => 10 ** power) as Interval;
}

/** At most `count` positions from 0 to `length` − 1, evenly spread, with both ends. */
export function spread(length: number, count: number): number[] {
  const taken = Math.min(length, count);
  const gap = (length - 1) / Math.max(1, taken - 1);
  return Array.from({ length: taken }, (_, k) => Math.round(k * gap));
}

/** The items at those positions. */
export const evenSample = <Item>(items: readonly Item[], count: number): Item[] =>
  spread(items.length, count).map((at) => items[at]);

/** The first and last row of each of at most `count` runs that cover the rows which have a time. */
function buckets(length: number, timeAt: (row: number) => number, count: number): Interval[] {
  let [start, end] = [0, length];
  while (start < end && Number.isNaN(timeAt(start))) start++;
  while (start < end && Number.isNaN(timeAt(end - 1))) end--;
  const size = Math.ceil((end - start) / count);
  return Array.from(
    { length: Math.ceil((end - start) / size) || 0 },
    (_, k) => [start + k * size, Math.min(end, start + (k + 1) * size) - 1],
  );
}

/** Where the least and greatest finite values from `first` to `last` are; `first` if none is. */
function extremes(values: ArrayLike<number>, [first, last]: Interval): Interval {
  let [least, greatest] = [first, first];
  for (let at = first; at <= last; at++) {
    if (!Number.isFinite(values[at])) continue;
    if (!Number.isFinite(values[least])) least = greatest = at;
    if (values[at] < values[least]) least = at;
    if (values[at] > values[greatest]) greatest = at;
  }
  return [least, greatest];
}

export const clamp = (value: number, [low, high]: Interval): number =>
  Math.min(high, Math.max(low, value));

/**
 * A curve that looks like `values` from two points per bucket, its least and its greatest, so that
 * no spike is lost. It breaks at NaN, and where it stays outside `domain`.
 */
export function trace(
  values: ArrayLike<number>,
  timeAt: (row: number) => number,
  domain: Interval,
  count = BUCKETS,
): PlotPoint[] {
  const rows = buckets(values.length, timeAt, count).flatMap((bucket, _, all) => {
    const ends = bucket.filter((row) => row === all[0][0] || row === all.at(-1)![1]);
    return [...new Set([...extremes(values, bucket), ...ends])].sort((a, b) => a - b);
  });
  const side = (k: number) => Math.sign(values[rows[k]] - clamp(values[rows[k]], domain));
  return rows.map((row, k) => {
    const crosses = [k - 1, k + 1].some((other) => Math.abs(side(other) - side(k)) > 0);
    const visible = Number.isFinite(values[row]) && (side(k) === 0 || crosses);
    return [timeAt(row), visible ? clamp(values[row], domain) : NaN];
  });
}

/** The outline of the band from `lower` to `upper`, as [x, low, high] for each bucket. */
export function envelope(
  [lower, upper]: readonly ArrayLike<number>[],
  timeAt: (row: number) => number,
  domain: Interval,
): number[][] {
  return buckets(lower.length, timeAt, BUCKETS).map((bucket) => [
    timeAt(bucket[0]),
    clamp(lower[extremes(lower, bucket)[0]], domain),
    clamp(upper[extremes(upper, bucket)[1]], domain),
  ]);
}

/** How a line or a set of dots looks. */
export interface Pen {
  color: string;
  width?: number;
  opacity?: number;
  /** Never marks single points. */
  bare?: boolean;
}

/**
 * A line through points, with a gap at each NaN. A few points are also marked one by one, and so is
 * any that lies between two gaps, which no line reaches.
 */
export function curve(Plot: Plotter, points: PlotPoint[], pen: Pen): Mark {
  const { color, width = 1.3, opacity } = pen;
  const isGap = (at: number): boolean => Number.isNaN(points[at]?.[1]);
  const lone = points.filter((_, at) => !isGap(at) && isGap(at - 1) && isGap(at + 1));
  return [
    Plot.line(points, { stroke: color, strokeWidth: width, strokeOpacity: opacity }),
    points.length <= 30 && !pen.bare ? dots(Plot, points, { ...pen, width: 3.5 * width }) : null,
    lone.length > 0 ? dots(Plot, lone, { ...pen, width: 2.5 * width }) : null,
  ];
}

/** Dots as one path of round line ends, which is a quarter the size of as many circles. */
export function dots(Plot: Plotter, points: PlotPoint[], { color, width = 3, opacity }: Pen): Mark {
  const apart = points.flatMap((point) => [point, [NaN, NaN]]);
  return Plot.line(apart, { stroke: color, strokeWidth: width, strokeOpacity: opacity });
}

/** The area between the second and third entry of each row. */
export function band(Plot: Plotter, rows: number[][], color: string, opacity = 0.22): Mark {
  const [x, y1, y2] = [0, 1, 2].map((at) => rows.map((row) => row[at]));
  return Plot.areaY(rows, { x, y1, y2, fill: color, fillOpacity: opacity });
}

/** A dashed vertical line. */
export function marker(Plot: Plotter, x: number, color = MARKER): Mark {
  return Plot.ruleX([x], { stroke: color, strokeWidth: 1.6, strokeDasharray: DASHES });
}

/** A dashed horizontal line. */
export function dashedLevel(Plot: Plotter, y: number, color = INK): Mark {
  return Plot.ruleY([y], { stroke: color, strokeDasharray: DASHES });
}

/** The points inside a rectangle, with NaN for those outside it. */
export function within(
  points: PlotPoint[],
  [left, right]: Interval,
  [low, high]: Interval,
): PlotPoint[] {
  return points.map(([x, y]) =>
    x >= left && x <= right && y >= low && y <= high ? [x, y] : [NaN, NaN]
  );
}
