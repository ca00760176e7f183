import { type FrameLike, isFrame } from "../series/mod.ts";
import { checkChoice, CisternError, formatNumber, show } from "../support/mod.ts";
import { looksDrawn } from "./random_search.ts";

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
  const sorted = [...new Set(values.filter(Number.isFinite))].sort((a, b) => a - b);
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
