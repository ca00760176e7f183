import { finiteRange } from "../numerics/mod.ts";
import { importances } from "../search/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { checkOptions } from "../support/options.ts";
import {
  asText,
  type DataFrame,
  frameColumns,
  optionNames,
  type OptionValues,
  optionValues,
  type RunColumns,
} from "./columns.ts";
import {
  checkMetric,
  type Criterion,
  lossOf,
  rankSettings,
  SUMMARY_RULES,
  type SummaryOptions,
} from "./ranking.ts";

/** With fewer runs than this, any order is chance. */
const MIN_RUNS = 6;

/** Values as coordinates from 0 to 1. Runs without a number stand apart, below the others. */
function coordinatesOf({ scale, values }: OptionValues): number[] {
  if (scale === "levels") {
    const levels = new Map([...new Set(values.map(asText))].map((text, at) => [text, at]));
    return values.map((value) => levels.get(asText(value))!);
  }
  const numbers = values.map((value) => scale === "log" ? Math.log(value ?? NaN) : value ?? NaN);
  const [low, high] = finiteRange(numbers);
  return numbers.map((value) => Number.isNaN(value) ? -1 : (value - low) / (high - low) || 0);
}

/** Each option that varies among runs on one problem with its share, greatest first. */
export function importanceIn(
  runs: RunColumns,
  { metric, higherIsBetter }: Criterion,
): [name: string, share: number][] {
  const axes = optionNames(runs).map((name) => {
    const values = optionValues(runs, name);
    return { name, unordered: values.scale === "levels", coordinates: coordinatesOf(values) };
  }).filter(({ coordinates }) => coordinates.some((value) => value !== coordinates[0]));
  const rows = runs.values("status").flatMap((status, row) => status === "pruned" ? [] : row);
  if (metric === null || axes.length === 0 || rows.length < MIN_RUNS) return [];
  const figures = runs.values<number>(metric);
  const shares = importances({
    points: rows.map((row) => axes.map(({ coordinates }) => coordinates[row])),
    values: rows.map((row) => lossOf(figures[row], higherIsBetter)),
    unordered: axes.map(({ unordered }) => unordered),
  });
  return axes.map(({ name }, at): [string, number] => [name, shares[at]]).sort((a, b) =>
    b[1] - a[1]
  );
}

/**
 * How much each option that varies matters to the metric, as shares that sum to 1, greatest first.
 * A share is the option's total Sobol index, which counts its interactions, in a Gaussian process
 * fitted to the scores. It holds for the ranges that were tried. Fewer than six runs give none.
 */
export function optionImportance(
  runs: DataFrame,
  options: SummaryOptions = {},
): Record<string, number> {
  checkOptions("optionImportance", options, SUMMARY_RULES);
  if (!runs?.columns?.includes("problemId")) {
    throw new CisternError(
      `optionImportance takes the runs of sweep or readRuns, got ${show(runs)}`,
    );
  }
  const table = frameColumns(runs);
  const problems = new Set(table.values("problemId")).size;
  if (problems !== 1) {
    throw new CisternError(
      `optionImportance needs runs that can be compared, got ${problems} values of problemId. Filter by one.`,
    );
  }
  checkMetric("metric", options.metric, table);
  return Object.fromEntries(importanceIn(table, rankSettings(table, options)[0]));
}
