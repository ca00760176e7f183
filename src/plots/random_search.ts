/** Tells a random search from a grid, and finds its scale and its trend. */
import { mean } from "../numerics/mod.ts";
import type { PlotPoint } from "./drawing/points.ts";

const SHORTEST_SEARCH = 5;
const LONGEST_GRID = 25;
/** The share of the runs that each point of a trend is fitted to. */
const SPAN = 0.5;
const TREND_POINTS = 40;

const distinct = (values: readonly number[]): number[] =>
  [...new Set(values)].sort((a, b) => a - b);

function evenlySpaced(values: number[]): boolean {
  const step = (values.at(-1)! - values[0]) / (values.length - 1);
  return values.slice(1).every((value, k) => Math.abs(value - values[k] - step) < step / 5);
}

/** Whether settings were drawn. A grid's are evenly spaced, or few and round, or much repeated. */
export function looksDrawn(settings: readonly number[]): boolean {
  const values = distinct(settings);
  if (values.length > LONGEST_GRID && values.length > settings.length / 2) return true;
  if (
    values.length < SHORTEST_SEARCH || evenlySpaced(values) || evenlySpaced(values.map(Math.log))
  ) {
    return false;
  }
  const round = values.filter((value) => Number(value.toPrecision(2)) === value);
  return values.length > LONGEST_GRID || round.length < values.length / 2;
}

/** "log" if settings are likelier to be log-uniform than uniform, over a range where that shows. */
export function drawnScale(settings: readonly number[]): "linear" | "log" {
  const values = distinct(settings);
  const [least, greatest] = [values[0], values.at(-1)!];
  if (!(least > 0 && greatest > 4 * least)) return "linear";
  const logUniform = mean(values.map(Math.log)) + Math.log(Math.log(greatest / least));
  return logUniform < Math.log(greatest - least) ? "log" : "linear";
}

/** A local linear regression with tricube weights (LOESS), on the scales that the axes have. */
export function trendThrough(points: PlotPoint[], logarithmic: boolean[]): PlotPoint[] {
  const [xs, ys] = logarithmic.map((log, axis) =>
    points.map((point) => log ? Math.log(point[axis]) : point[axis])
  );
  const places = distinct(xs);
  if (places.length < SHORTEST_SEARCH) return [];
  const neighbours = Math.max(SHORTEST_SEARCH, Math.ceil(SPAN * places.length));
  return Array.from({ length: TREND_POINTS }, (_, k) => {
    const x = places[0] + (places.at(-1)! - places[0]) * k / (TREND_POINTS - 1);
    const reach = 1.1 *
      Float64Array.from(places, (place) => Math.abs(place - x)).sort()[neighbours - 1];
    const weights = xs.map((place) => Math.max(0, 1 - Math.abs((place - x) / reach) ** 3) ** 3);
    const average = (values: number[]) =>
      mean(values.map((value, run) => value * weights[run])) / mean(weights);
    const [middle, level] = [average(xs), average(ys)];
    const slope = average(xs.map((place, run) => (place - middle) * (ys[run] - level))) /
      average(xs.map((place) => (place - middle) ** 2));
    return [x, level + slope * (x - middle)].map((value, axis) =>
      logarithmic[axis] ? Math.exp(value) : value
    ) as PlotPoint;
  });
}
