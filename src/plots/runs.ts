/** A table of runs as figures read it: its settings and scores, their scales and their trend. */
import { mean } from "../numerics/mod.ts";
import { type FrameLike, isFrame } from "../series/mod.ts";
import { checkChoice, CisternError, formatNumber, show } from "../support/mod.ts";
import type { PlotPoint } from "./drawing/marks.ts";

/** Runs: a Polars `DataFrame`, a list of records, or a result that has either, as `tune`'s does. */
export type RunTable = FrameLike | readonly object[] | { runs: FrameLike | readonly object[] };

function rowsOf(source: RunTable): FrameLike | readonly Record<string, unknown>[] {
  const runs = typeof source === "object" && source !== null && !isFrame(source) && "runs" in source
    ? source.runs
    : source;
  if (Array.isArray(runs) ? runs.length > 0 : isFrame(runs)) return runs as FrameLike;
  throw new CisternError(`runs must be a DataFrame or a list of records, got ${show(runs)}`);
}

export function columnNames(source: RunTable): string[] {
  const runs = rowsOf(source);
  return isFrame(runs) ? runs.columns : [...new Set(runs.flatMap(Object.keys))];
}

/** One column of the runs. `role` is the option that named it. */
export function runColumn(source: RunTable, role: string, name: string): unknown[] {
  const runs = rowsOf(source);
  checkChoice(role, name, columnNames(source));
  const values = isFrame(runs)
    ? Array.from(runs.getColumn(name).toArray())
    : runs.map((run) => run[name]);
  return values.map((value) => typeof value === "bigint" ? Number(value) : value);
}

/** The score to draw when none is named: the valid time, unless the runs are ranked by their own. */
export function usualScore(runs: RunTable): string {
  const names = columnNames(runs);
  if (names.includes("goals")) {
    return runColumn(runs, "metric", "metric").findLast(Boolean) as string ?? "validSteps";
  }
  return !names.includes("validSteps") && names.includes("score") ? "score" : "validSteps";
}

/** All the columns, without the runs that lack a setting which the others drew, as it has no place. */
export function placeable(settings: unknown[][], ...others: unknown[][]): unknown[][] {
  const isSet = (value: unknown): boolean => value !== null && value !== undefined;
  const drawn = settings.filter((values) => {
    const given = values.filter(isSet);
    return allNumbers(given) && looksDrawn(given);
  });
  return [...settings, ...others]
    .map((values) => values.filter((_, run) => drawn.every((each) => isSet(each[run]))));
}

/** A column of scores, with NaN for the runs that have none. */
export function scoreColumn(runs: RunTable, role: string, name: string): number[] {
  return runColumn(runs, role, name).map((value) => {
    if (typeof value === "number" || value === null || value === undefined) {
      return Number.isFinite(value) ? value as number : NaN;
    }
    throw new CisternError(
      `${role} must name a column of numbers; ${show(name)} has ${show(value)}`,
    );
  });
}

/** A setting as a label. Settings that differ get different labels. */
export function settingText(value: unknown): string {
  if (typeof value === "number") return formatNumber(value, 12);
  if (value === null || value === undefined) return "none";
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** The labels of the distinct settings: numbers in ascending order, then the rest as they came. */
export function levels(values: readonly unknown[]): string[] {
  const labels = [...new Set(values.map(settingText))];
  const isNumber = (label: string) => Number.isFinite(Number(label));
  return [
    ...labels.filter(isNumber).sort((a, b) => Number(a) - Number(b)),
    ...labels.filter((label) => !isNumber(label)),
  ];
}

export const allNumbers = (values: readonly unknown[]): values is number[] =>
  values.every(Number.isFinite);

/** The scale that was asked for, or else "log" for positive values that spread over two decades. */
export function scaleType(
  role: string,
  asked: unknown,
  values: readonly number[],
): "linear" | "log" {
  const sorted = distinct(values.filter(Number.isFinite));
  const [least = 1, lowQuarter, greatest] = [0, 0.25, 1]
    .map((share) => sorted[Math.floor(share * (sorted.length - 1))]);
  if (asked === undefined) {
    // Evenly spread values can span any factor, through a single one near 0.
    return least > 0 && greatest >= Math.max(99 * least, 9 * lowQuarter) ? "log" : "linear";
  }
  const type = checkChoice(role, asked, ["linear", "log"]);
  if (type === "linear" || least > 0) return type;
  throw new CisternError(`${role} "log" needs values above 0, got ${least}`);
}

/** Says how many runs have no score, so that a setting that often fails does not look good. */
export function missingNote(scores: readonly number[], name: string): string {
  const missing = scores.filter(Number.isNaN).length;
  return missing ? `${missing} of ${scores.length} runs have no ${name}` : "";
}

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
