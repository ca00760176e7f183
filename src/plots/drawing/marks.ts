import type { Mark, Plotter } from "./library.ts";
import type { Interval, PlotPoint } from "./points.ts";
import { DASHES, MARKER } from "./style.ts";

/** How a line or a set of dots looks. */
export interface Pen {
  color: string;
  width?: number;
  opacity?: number;
  /** Never marks single points. */
  bare?: boolean;
}

/** A line through points, with a gap at each NaN. A few points are also marked one by one. */
export function curve(Plot: Plotter, points: PlotPoint[], pen: Pen): Mark {
  const { color, width = 1.3, opacity } = pen;
  return [
    Plot.line(points, { stroke: color, strokeWidth: width, strokeOpacity: opacity }),
    points.length <= 30 && !pen.bare ? dots(Plot, points, { ...pen, width: 3.5 * width }) : null,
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
