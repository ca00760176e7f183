/** How much each option matters to a metric, and where the runs cannot tell. */
import { finiteRange } from "../numerics/mod.ts";
import { importances } from "../search/mod.ts";
import { CisternError, counted, show, warn } from "../support/mod.ts";
import { checkOptions } from "../support/options.ts";
import {
  asText,
  type DataFrame,
  frameColumns,
  optionNames,
  type OptionValues,
  optionValues,
  type RunColumns,
  someRows,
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
/** An option has hardly varied if fewer runs than both of these leave its commonest value. */
const [MIN_VARIED_RUNS, MIN_VARIED_SHARE] = [20, 0.25];
/** An option has shown an effect if the scores are ten times likelier with it than without. */
const MIN_EVIDENCE = Math.log(10);
/** A share below this claims no effect, so it needs no evidence. */
const MIN_SHARE = 0.1;

/** The options' shares, greatest first, and why any are NaN or missing. */
export interface Importance {
  shares: [name: string, share: number][];
  notes: string[];
}

interface Axis {
  name: string;
  unordered: boolean;
  coordinates: number[];
}

/** Values as coordinates from 0 to 1. Runs that lack the option stand apart from the others. */
function coordinatesOf({ scale, values }: OptionValues): number[] {
  if (scale === "levels") {
    const levels = new Map([...new Set(values.map(asText))].map((text, at) => [text, at]));
    return values.map((value) => levels.get(asText(value))!);
  }
  const numbers = values.map((value) => scale === "log" ? Math.log(value ?? NaN) : value ?? NaN);
  const [low, high] = finiteRange(numbers);
  return numbers.map((value) => Number.isNaN(value) ? -1 : (value - low) / (high - low) || 0);
}

/** The runs to fit. Their order sways the fit, so it is that of their ids, whoever asks. */
function fittedRuns(runs: RunColumns): { fitted: RunColumns; notes: string[] } {
  const [ids, status] = [runs.values<string>("runId"), runs.values("status")];
  let rows = [...ids.keys()].filter((row) => status[row] !== "pruned");
  const notes = [];
  for (const name of optionNames(runs)) {
    const [given, { values }] = [runs.values(name), optionValues(runs, name)];
    const placed = rows.filter((row) => values[row] !== null || given[row] === null);
    if (placed.length === rows.length) continue;
    notes.push(
      `Left out, as their ${name} is not a number: ${counted(rows.length - placed.length, "run")}.`,
    );
    rows = placed;
  }
  return { fitted: someRows(runs, rows.sort((a, b) => ids[a]! < ids[b]! ? -1 : 1)), notes };
}

/** How many runs leave an option's commonest value. */
function variedRuns({ coordinates }: Axis): number {
  const sizes = Map.groupBy(coordinates, (value) => value).values().map(({ length }) => length);
  return coordinates.length - sizes.reduce((a, b) => Math.max(a, b), 0);
}

/** The importance of each option that varies among runs on one problem. */
export function importanceIn(runs: RunColumns, { metric, higherIsBetter }: Criterion): Importance {
  const { fitted, notes } = fittedRuns(runs);
  const varying = optionNames(fitted).map((name): Axis => {
    const values = optionValues(fitted, name);
    return { name, unordered: values.scale === "levels", coordinates: coordinatesOf(values) };
  }).filter((axis) => variedRuns(axis) > 0);
  if (metric === null || varying.length === 0 || fitted.height < MIN_RUNS) {
    const reason =
      "The runs cannot tell what matters: that takes six scores, and an option that varies.";
    return { shares: [], notes: [reason] };
  }
  const values = fitted.values<number>(metric).map((figure) => lossOf(figure, higherIsBetter));
  const fit = (axes: Axis[]): ReturnType<typeof importances> =>
    importances({
      points: values.map((_, row) => axes.map(({ coordinates }) => coordinates[row])),
      values,
      unordered: axes.map(({ unordered }) => unordered),
    });

  // An option that has hardly varied can take the blame for a few odd runs, so the fit does without.
  const whole = fit(varying);
  const least = Math.min(MIN_VARIED_RUNS, MIN_VARIED_SHARE * fitted.height);
  const rare = varying.filter((axis, at) =>
    variedRuns(axis) < least && whole.evidenceFor(at) < MIN_EVIDENCE
  );
  const axes = varying.filter((axis) => !rare.includes(axis));
  const { shares, evidenceFor } = rare.length > 0 ? fit(axes) : whole;
  const shown = axes.filter((_, at) => shares[at] >= MIN_SHARE && evidenceFor(at) >= MIN_EVIDENCE);
  // Shares of mere noise also sum to 1, so a small one means something only beside a real effect.
  const doubtful = axes.filter((axis, at) =>
    !shown.includes(axis) && (shares[at] >= MIN_SHARE || shown.length === 0)
  );

  for (const axis of rare) {
    const rest = `all but ${variedRuns(axis)} of ${fitted.height}`;
    notes.push(`The runs cannot tell whether ${axis.name} matters: ${rest} have one value of it.`);
  }
  if (doubtful.length > 0) {
    const names = new Intl.ListFormat("en-GB", { type: "disjunction" })
      .format(doubtful.map(({ name }) => name));
    notes.push(
      `The runs cannot tell whether ${names} matters: noise or another option explains ${metric} about as well.`,
    );
  }
  const told = axes.flatMap((axis, at): Importance["shares"] =>
    doubtful.includes(axis) ? [] : [[axis.name, shares[at]]]
  );
  const untold = [...doubtful, ...rare].map(({ name }): [string, number] => [name, NaN]);
  return { shares: [...told.sort((a, b) => b[1] - a[1]), ...untold], notes };
}

/**
 * How much each option that varies matters to the metric, as shares that sum to 1, greatest first.
 * A share is the option's total Sobol index, which counts its interactions, in a Gaussian process
 * fitted to the scores. It holds for the ranges that were tried.
 *
 * Where the runs cannot tell, the share is NaN, and a warning says why: the option has hardly
 * varied, or the scores are explained about as well without it. Fewer than six runs give none.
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
  const { shares, notes } = importanceIn(table, rankSettings(table, options)[0]);
  if (notes.length > 0) warn(notes.join(" "));
  return Object.fromEntries(shares);
}
