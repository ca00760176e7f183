/** Any columns of a table against another, with error bars. */
import { type FrameLike, isFrame } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { eachCheckedOnUse, flag, oneOf } from "../support/options.ts";
import { type Axis, shownRows } from "./drawing/axis.ts";
import { extent, logExtent, type Mark, type Plotter, trace } from "./drawing/marks.ts";
import { drawFigure, figureOptions } from "./drawing/page.ts";
import { hue } from "./drawing/svg.ts";
import type { Figure } from "./figure.ts";
import type { FigureOptions } from "./options.ts";
import { levels, runColumn, type RunTable, scaleType, scoreColumn, settingText } from "./runs.ts";

/** A Polars `DataFrame`, a list of records, or lists of equal length by name. */
export type LinesTable =
  | FrameLike
  | readonly object[]
  | Readonly<Record<string, ArrayLike<unknown>>>;

/** Options of {@link plotLines}. All but the scales and styles name columns. */
export interface LinesOptions extends FigureOptions {
  /** The column along the horizontal axis: numbers, dates or names. */
  x: string;
  /** The column to draw, or several, with a line for each. */
  y: string | readonly string[];
  /** A column with a line for each of its values, in their sorted order. */
  color?: string;
  /** How far the error bars reach on either side; one column for each of `y`. */
  error?: string | readonly string[];
  /** The lower ends of the error bars, in place of `error`. */
  lower?: string | readonly string[];
  /** The upper ends of the error bars, in place of `error`. */
  upper?: string | readonly string[];
  /** Default "bars". */
  errorStyle?: "bars" | "band";
  /** Sets lines a little apart, so that their bars do not hide each other. Default: if `x` holds names. */
  dodge?: boolean;
  /** Default: a line, or dots if `x` holds names. */
  style?: "line" | "dots";
  /** Default "linear". */
  xScale?: "linear" | "log";
  /** Default "linear". */
  yScale?: "linear" | "log";
}

/** A point's place across, the ends of its error bar, and its value. */
type Point = [x: number, lower: number, upper: number, y: number];

/** The distance between lines that stand apart on an axis of numbers. */
const DODGE = 6;
/** A line of more points is thinned, and one of more than the second number does not mark them. */
const MAX_WHOLE = 700;
const MAX_MARKED = 30;

const RULES = {
  ...eachCheckedOnUse("x", "y", "color", "error", "lower", "upper"),
  errorStyle: oneOf(["bars", "band"]),
  dodge: flag,
  style: oneOf(["line", "dots"]),
  xScale: oneOf(["linear", "log"]),
  yScale: oneOf(["linear", "log"]),
};

/**
 * Lines through the rows of a table in the order of `x`, with error bars or bands. Rows are drawn
 * as they are, and a missing value leaves a gap; `plotSweep` is the one that sums up runs.
 *
 * ```ts
 * import { plotLines } from "../mod.ts";
 *
 * const table = { nodes: [50, 100, 200], steps: [310, 480, 590], sd: [40, 35, 30] };
 * console.log(await plotLines(table, { x: "nodes", y: "steps", error: "sd" }));
 * ```
 */
export async function plotLines(source: LinesTable, options: LinesOptions): Promise<Figure> {
  options = figureOptions("plotLines", options, RULES, {
    yerr: "error",
    hue: "color",
    group: "color",
  });
  const table = asRecords(source);
  const { color, xScale = "linear", yScale = "linear" } = options;
  const ys = [options.y].flat();
  const { axis: x, places } = horizontal(runColumn(table, "x", options.x), options.x, xScale);
  const groups = color === undefined ? null : runColumn(table, "color", color).map(settingText);
  const lines = ys.flatMap((y, k) => {
    const values = scoreColumn(table, "y", y);
    const [lower, upper] = errorEnds(table, options, k, values);
    const rows = [...places.keys()].filter((row) => Number.isFinite(places[row]));
    // Sorted, so that a value has the same colour in every figure, whatever the order of the rows.
    const sorted = levels(groups?.toSorted() ?? []);
    const byGroup = [...Map.groupBy(rows, (row) => groups?.[row])]
      .sort(([a], [b]) => sorted.indexOf(a!) - sorted.indexOf(b!));
    return byGroup.map(([group, own]) => ({
      label: group === undefined ? y : ys.length > 1 ? `${y}, ${group}` : group,
      points: own.map((row): Point => [places[row], lower[row], upper[row], values[row]])
        .sort(([a], [b]) => a - b),
    }));
  });
  const heights = lines.flatMap(({ points }) => points.flatMap((point) => point.slice(1)));
  const type = scaleType("yScale", yScale, lines.flatMap(({ points }) => points.map((p) => p[3])));
  const domain = type === "log" ? logExtent(heights) : extent([heights]);
  // A bar that reaches 0 has no end on a logarithmic axis, and runs to the frame.
  for (const point of lines.flatMap(({ points }) => points)) {
    if (type === "log" && point[1] <= 0) point[1] = domain[0];
  }
  const isNamed = x.type === "band";
  const { style = isNamed ? "dots" : "line", dodge = isNamed } = options;
  const shape = style === "dots" ? "dot" : "line";
  return await drawFigure(options, (Plot) => ({
    title: `${ys.join(", ")} by ${options.x}`,
    legend: groups || ys.length > 1
      ? lines.map(({ label }, k) => ({ label, color: hue(k), shape }))
      : [],
    rows: [[{
      x,
      y: { label: ys.length > 1 ? "" : ys[0], type, domain },
      height: 300,
      marks: ({ width }) =>
        lines.map(({ points }, k) => {
          const gap = isNamed ? Math.min(12, 0.6 * width / x.domain.length / lines.length) : DODGE;
          const place = {
            x: ([at]: Point) => isNamed ? x.domain[at] : at,
            dx: dodge ? (k - (lines.length - 1) / 2) * gap : 0,
          };
          return lineMarks(Plot, points, place, hue(k), { ...options, style });
        }),
    }]],
  }));
}

function asRecords(source: LinesTable): RunTable {
  if (isFrame(source) || Array.isArray(source) && source.length > 0) return source as RunTable;
  const columns = Object.entries((source ?? {}) as Record<string, ArrayLike<unknown>>);
  const length = columns[0]?.[1]?.length;
  if (!length || columns.some(([, list]) => typeof list !== "object" || list?.length !== length)) {
    throw new CisternError(
      "plotLines takes a DataFrame, a list of records, or lists of equal length by name, " +
        `got ${show(source)}`,
    );
  }
  return Array.from(
    { length },
    (_, row) => Object.fromEntries(columns.map(([name, list]) => [name, list[row]])),
  );
}

/** The horizontal axis, and each row's place on it. Names keep the order in which they come. */
function horizontal(
  values: unknown[],
  label: string,
  scale: string,
): { axis: Axis; places: number[] } {
  const given = values.filter((value) => value !== null && value !== undefined);
  const dated = given.length > 0 && given.every((value) => value instanceof Date);
  if (!dated && given.some((value) => typeof value !== "number")) {
    const names = values.map(settingText);
    const domain = [...new Set(names)];
    const places = names.map((name) => domain.indexOf(name));
    return { axis: { label, type: "band", domain }, places };
  }
  const places = values.map((value) => Number(value ?? NaN));
  if (scaleType("xScale", scale, places) === "log") {
    return { axis: { label, type: "log", domain: logExtent(places) }, places };
  }
  const type = dated ? "utc" : given.every(Number.isInteger) ? "count" : "linear";
  return { axis: { label, type, domain: extent([places]) }, places };
}

/** The lower and upper ends of the bars of the `k`-th column of `y`; NaN where there is none. */
function errorEnds(
  table: RunTable,
  options: LinesOptions,
  k: number,
  values: number[],
): number[][] {
  const [error, lower, upper] = (["error", "lower", "upper"] as const).map((role) => {
    if (options[role] === undefined) return undefined;
    const names = [options[role]].flat();
    if (names.length === [options.y].flat().length) return scoreColumn(table, role, names[k]);
    throw new CisternError(`${role} must name a column for each of y, got ${show(options[role])}`);
  });
  if (!lower !== !upper || error && lower) {
    throw new CisternError("Error bars take either error, or both lower and upper");
  }
  const negative = error?.find((reach) => reach < 0);
  if (negative) throw new CisternError(`error must be at least 0, got ${negative}`);
  return lower && upper
    ? [lower, upper]
    : [-1, 1].map((sign) => values.map((value, row) => value + sign * (error?.[row] ?? NaN)));
}

function errorBars(Plot: Plotter, points: Point[], place: object, stroke: string): Mark {
  const ends = { y1: (point: Point) => point[1], y2: (point: Point) => point[2] };
  const known = points.filter((point) => point.every(Number.isFinite));
  // A cap is a short wide rule, as a marker would need an id.
  const cap = { ...place, stroke, strokeWidth: 6, insetTop: -0.6, insetBottom: -0.6 };
  return [
    Plot.ruleX(known, { ...place, ...ends, stroke, strokeWidth: 1.2 }),
    [ends.y1, ends.y2].map((end) => Plot.ruleX(known, { ...cap, y1: end, y2: (p) => end(p) })),
  ];
}

function lineMarks(
  Plot: Plotter,
  points: Point[],
  place: object,
  color: string,
  { style, errorStyle, xRange }: LinesOptions,
): Mark {
  const [y1, y2, y] = [1, 2, 3].map((at) => (point: Point): number => point[at]);
  // A short line needs no thinning, and its places may stand for names, which a range does not count.
  const range = points.length > MAX_WHOLE ? xRange : undefined;
  const shown = shownRows((row) => points[row]?.[0], range);
  const rowAt = (row: number): number => Number.isNaN(shown(row)) ? NaN : row;
  const rows = trace(points.map(y), rowAt, [-Infinity, Infinity]);
  const drawn = style === "dots" ? points : rows.map(([row]) => points[row]);
  return [
    errorStyle === "band"
      ? Plot.areaY(drawn, { ...place, y1, y2, fill: color, fillOpacity: 0.22 })
      : errorBars(Plot, drawn, place, color),
    style === "line" ? Plot.line(drawn, { ...place, y, stroke: color, strokeWidth: 1.6 }) : null,
    style === "dots" || drawn.length <= MAX_MARKED
      ? Plot.dot(drawn, { ...place, y, r: 2.8, fill: color })
      : null,
  ];
}
