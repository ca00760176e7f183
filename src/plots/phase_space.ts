import { columnMoments, columnPosition, Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, counted, show } from "../support/mod.ts";
import { checkedOnUse, oneOf, whole } from "../support/options.ts";
import { widened } from "./drawing/axis.ts";
import { curve, dots, evenSample, type PlotPoint, within } from "./drawing/marks.ts";
import { drawFigure, figureOptions } from "./drawing/page.ts";
import { FORECAST, hue, INK } from "./drawing/svg.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { chosenColumns, type ForecastPair, readForecast, type TruthAndOptions } from "./inputs.ts";
import { comparisonDomain } from "./series.ts";

/** Options of {@link plotAttractor}. */
export interface AttractorOptions extends FigureOptions {
  /** Two columns, across and up, or one to draw against its own past. Default: first and last. */
  columns?: readonly (string | number)[];
  /** The delay in rows for one column. Default: where its autocorrelation falls below 1/e. */
  lag?: number;
  /** Default: a line, or dots when successive rows lie far apart, as a map's do. */
  style?: "line" | "dots";
}

/** Options of {@link plotReturnMap}. */
export interface ReturnMapOptions extends FigureOptions {
  /** The column whose maxima are taken. Default: the last. */
  column?: string | number;
}

const MAX_POINTS = 6000;

/** A trajectory in the plane of two columns. With a truth, the two stand side by side on one scale. */
export async function plotAttractor(
  x: SeriesLike | ForecastPair,
  ...rest: TruthAndOptions<AttractorOptions>
): Promise<Figure> {
  const { prediction, truth, options: given } = readForecast(x, rest);
  const options = figureOptions("plotAttractor", given, {
    columns: checkedOnUse,
    lag: whole(1),
    style: oneOf(["line", "dots"]),
  });
  const plane = choosePlane(truth ?? prediction, prediction.columns, options);
  const sets = [...truth ? [truth] : [], prediction].map(plane.project);
  const { style = isJumpy(sets[0]) ? "dots" : "line" } = options;
  const [across, up] = sharedDomains(sets);
  const reach = [widened(across, options.xRange), widened(up, options.yRange)] as const;
  const cut = style === "line" && sets.some(({ length }) => length > MAX_POINTS);
  return await drawFigure({ width: truth ? 760 : 520, ...options }, (Plot) => ({
    title: "Attractor",
    note: cut ? `The first ${MAX_POINTS} rows` : undefined,
    rows: [sets.map((points, k) => {
      const color = !truth ? hue(0) : k === 0 ? INK : FORECAST;
      const shown = within(
        cut ? points.slice(0, MAX_POINTS) : evenSample(points, MAX_POINTS),
        ...reach,
      );
      return {
        caption: truth ? ["Truth", "Forecast"][k] : undefined,
        x: { label: plane.labels[0], domain: across },
        y: { label: plane.labels[1], domain: up },
        height: "square",
        marks: style === "line"
          ? [curve(Plot, shown, { color, width: 0.5, opacity: 0.8 })]
          : [dots(Plot, shown, { color, width: 1.6 })],
      };
    })],
  }));
}

/**
 * Each maximum of a column against the one before (Lorenz's map). A forecast whose points lie on
 * the truth's curve has the right climate, however long ago it lost the trajectory.
 */
export async function plotReturnMap(
  x: SeriesLike | ForecastPair,
  ...rest: TruthAndOptions<ReturnMapOptions>
): Promise<Figure> {
  const { prediction, truth, options: given } = readForecast(x, rest);
  const options = figureOptions("plotReturnMap", given, { column: checkedOnUse });
  const column = columnPosition(prediction.columns, options.column ?? prediction.dims - 1);
  const name = prediction.columns[column];
  const sets = [...truth ? [truth] : [], prediction]
    .map((series) => evenSample(delayed(maxima(series.column(column)), 1), MAX_POINTS));
  if (sets.every(({ length }) => length === 0)) {
    throw new CisternError(`A return map needs at least 2 maxima, and ${show(name)} has fewer`);
  }
  const [domain] = sharedDomains(
    sets.map((points) => [...points, ...points.map(([a, b]): PlotPoint => [b, a])]),
  );
  const reach = [widened(domain, options.xRange), widened(domain, options.yRange)] as const;
  const truthPen = { label: "Truth", color: INK, width: 6, opacity: 0.5 };
  const pens = truth
    ? [truthPen, { label: "Forecast", color: FORECAST }]
    : [{ label: "Maxima", color: hue(0) }];
  return await drawFigure({ width: 520, ...options }, (Plot) => ({
    title: "Return map",
    legend: [
      ...pens.map((pen) => ({ ...pen, shape: "dot" as const })),
      { label: "Equal maxima", color: INK, opacity: 0.3 },
    ],
    rows: [[{
      x: { label: `Maximum n of ${name}`, domain },
      y: { label: `Maximum n + 1 of ${name}`, domain },
      height: "square",
      marks: [
        Plot.line(domain.map((end) => [end, end]), { strokeOpacity: 0.3, strokeWidth: 1 }),
        sets.map((points, k) => dots(Plot, within(points, ...reach), pens[k])),
      ],
    }]],
  }));
}

function delayed(values: ArrayLike<number>, lag: number): PlotPoint[] {
  return Array.from({ length: values.length - lag }, (_, row) => [values[row], values[row + lag]]);
}

/** The range across and the range up, led by the first set. */
function sharedDomains(sets: PlotPoint[][]) {
  return [0, 1].map((axis) => {
    const [first, ...others] = sets.map((points) =>
      Float64Array.from(points, (point) => point[axis])
    );
    return comparisonDomain([first], others);
  });
}

function choosePlane(series: Series, names: readonly string[], options: AttractorOptions) {
  const keys = options.columns ?? [...new Set([0, series.dims - 1])];
  const chosen = chosenColumns(new Series(series.data, names), keys);
  if (chosen.length > 2) throw new CisternError(`columns takes 1 or 2 columns, got ${show(keys)}`);
  if (chosen.length === 2) {
    return {
      labels: chosen.map((column) => names[column]),
      project: (rows: Series) => rows.select(chosen).toArray() as PlotPoint[],
    };
  }
  const [column] = chosen;
  const lag = options.lag ?? decorrelationLag(series.column(column));
  return {
    labels: [`${names[column]}, ${counted(lag, "row")} earlier`, names[column]],
    project: (rows: Series) => delayed(rows.column(column), lag),
  };
}

function decorrelationLag(column: Float64Array): number {
  const values = column.subarray(0, MAX_POINTS).filter(Number.isFinite);
  const { mean: [level], deviation: [sigma] } = columnMoments([new Series(values, 1)]);
  for (let lag = 1; lag < values.length / 4; lag++) {
    const later = values.subarray(lag);
    const sum = later.reduce((sum, value, row) => sum + (value - level) * (values[row] - level), 0);
    if (sum / later.length <= sigma ** 2 / Math.E) return lag;
  }
  return 1;
}

/** Whether a typical step crosses so much of the picture that lines would hide it. */
function isJumpy(points: PlotPoint[]): boolean {
  const values = Float64Array.from(points.slice(0, MAX_POINTS), ([x]) => x)
    .filter(Number.isFinite);
  const moves = values.subarray(1).map((value, row) => value - values[row]);
  const { deviation: [step] } = columnMoments([new Series(moves, 1)]);
  const { deviation: [size] } = columnMoments([new Series(values, 1)]);
  return step > 0.7 * size;
}

/** The top of the parabola through each local maximum and its neighbours, as rows rarely hit it. */
function maxima(values: Float64Array): number[] {
  const tops = [];
  for (let row = 1; row < values.length - 1; row++) {
    const [before, top, after] = [values[row - 1], values[row], values[row + 1]];
    if (top > before && top >= after) {
      tops.push(top + (after - before) ** 2 / (8 * (2 * top - before - after)));
    }
  }
  return tops;
}
