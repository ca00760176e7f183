/** An axis: its ticks, their labels, and the range that a user gives it. */
import { CisternError, show } from "../../support/mod.ts";
import type { AxisRange, FigureOptions } from "../options.ts";
import type { Interval, Scale } from "./marks.ts";
import { CHARACTER_WIDTH, shorten, tickText } from "./svg.ts";

/** One axis of a panel. */
export interface Axis {
  label: string;
  /** The two ends, or every category in order. */
  domain: readonly number[] | readonly string[];
  /** Default "linear". "count" has whole ticks only; "utc" reads milliseconds as dates. */
  type?: "linear" | "count" | "log" | "utc" | "band";
}

const LONGEST_CATEGORY = 18;

/** Multiples of 1, 2 or 5 times a power of ten, about `count` of them. */
function evenTicks(low: number, high: number, count: number, leastStep: number): number[] {
  const rough = Math.max(leastStep, (high - low) / count);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * 1.42 >= rough)!;
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, k) => (first + k) * step);
}

/** Chosen here, not by Plot, because the margins must fit the labels before Plot draws. */
export function axisTicks({ domain, type }: Axis, count: number): (number | string)[] {
  if (type === "band") {
    const stride = Math.ceil(domain.length / (3 * count));
    return domain.filter((_, k) => k % stride === 0);
  }
  const [low, high] = (domain as number[]).toSorted((a, b) => a - b);
  if (type !== "log" || high / low < 5) {
    return evenTicks(low, high, count, type === "count" ? 1 : 0);
  }
  const few = high / low < 200;
  return evenTicks(Math.floor(Math.log10(low)), Math.log10(high), few ? 9 : count, 1)
    .flatMap((power) => (few ? [1, 2, 5] : [1]).map((factor) => Number(`${factor}e${power}`)))
    .filter((tick) => tick >= low && tick <= high);
}

function tickLabel({ type, domain }: Axis, tick: number | string): string {
  if (typeof tick === "string") return shorten(tick, LONGEST_CATEGORY);
  const [low, high] = domain as number[];
  if (type !== "log" || high / low < 200) return tickText(tick);
  const raised = (digit: string) => digit === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)];
  return `10${String(Math.round(Math.log10(tick))).replace(/./g, raised)}`;
}

/** The room that the longest of about `count` tick labels takes. */
export function labelWidth(axis: Axis, count: number): number {
  const lengths = axisTicks(axis, count).map((tick) => tickLabel(axis, tick).length);
  return (CHARACTER_WIDTH + 0.5) * Math.max(2, ...lengths);
}

/** Plot's options for an axis with about `count` ticks. */
export function axisScale(axis: Axis, count: number): Scale {
  const { domain, type = "linear" } = axis;
  const common = { domain, label: null, tickSize: 4 };
  if (type === "utc") return { ...common, type, ticks: count };
  return {
    ...common,
    type: type === "count" ? "linear" : type,
    ticks: axisTicks(axis, count),
    tickFormat: (tick) => tickLabel(axis, tick),
    ...type === "band" && { padding: 0, round: false },
  };
}

/** The axis with the ends that the option `name` gives it. One that runs downwards still does. */
export function withRange(axis: Axis, range: AxisRange | null | undefined, name: string): Axis {
  if (!range) return axis;
  const refuse = (wanted: string): never => {
    throw new CisternError(`${name} must ${wanted}, got ${show(range)}`);
  };
  if (axis.type === "band") {
    const domain = categoriesWithin(axis.domain as string[], range);
    return domain.length ? { ...axis, domain } : refuse(`name two of ${show(axis.domain)}`);
  }
  const own = axis.domain as number[];
  const [low, high] = own.toSorted((a, b) => a - b).map((end, k) => rangeEnd(range[k]) ?? end);
  if (!(low < high)) refuse(`be numbers or dates that rise; the figure's own are ${show(own)}`);
  if (axis.type === "log" && low <= 0) refuse("lie above 0 on a logarithmic axis");
  return { ...axis, domain: own[0] > own[1] ? [high, low] : [low, high] };
}

/** The categories whose numbers are within the range, or those from one name to another. */
function categoriesWithin(all: string[], [low, high]: AxisRange): string[] {
  if (typeof low !== "string" && typeof high !== "string") {
    return all.filter((name) => +name >= +(low ?? -Infinity) && +name <= +(high ?? Infinity));
  }
  const [first, last] = [low ?? all[0], high ?? all.at(-1)]
    .map((name) => all.map(String).indexOf(String(name))).sort((a, b) => a - b);
  return first < 0 ? [] : all.slice(first, last + 1);
}

/** An end of a range as a number; a date is in milliseconds. */
function rangeEnd(end: AxisRange[number] | undefined): number | undefined {
  if (typeof end === "string") return /^\d{4}-\d\d/.test(end) ? Date.parse(end) : NaN;
  return end === null || end === undefined ? undefined : Number(end);
}

/**
 * `at`, but NaN for the rows that a range leaves out, so that a line is thinned only over what is
 * shown. The row beyond each end stays, to carry the line to the frame.
 */
export function shownRows(
  at: (row: number) => number,
  range: AxisRange | undefined,
): (row: number) => number {
  if (!range) return at;
  const [low, high] = [rangeEnd(range[0]) ?? -Infinity, rangeEnd(range[1]) ?? Infinity];
  return (row) => {
    const near = [at(row - 1), at(row), at(row + 1)].filter(Number.isFinite);
    return Math.max(...near) < low || Math.min(...near) > high ? NaN : at(row);
  };
}

/** `domain`, grown to hold a user's ranges, so that nothing which they show is cut beforehand. */
export function widened(domain: Interval, ranges: FigureOptions["yRange"] = []): Interval {
  const ends = [...domain, ...ranges.flat().filter((end) => typeof end === "number")];
  return [Math.min(...ends), Math.max(...ends)];
}
