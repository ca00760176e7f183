/** `compareRuns`: which groups of runs differ by more than their seeds do. */
import { z } from "../deps/zod.ts";
import { meanInterval, type Sample, testAgainstBest, type Verdict } from "../evaluation/mod.ts";
import {
  CisternError,
  counted,
  type DisplayBundle,
  formatNumber,
  JUPYTER_DISPLAY,
  show,
  suggestion,
  tableBundle,
} from "../support/mod.ts";
import { checkOptions, flag, rule, type Rules, satisfying, text } from "../support/options.ts";
import {
  asText,
  type DataFrame,
  frameColumns,
  objectColumns,
  optionNames,
  type RunColumns,
  testName,
} from "./columns.ts";
import { goalOf } from "./logging/entry.ts";
import { latexTable, markdownTable, type TextTable } from "./markup.ts";
import { lossOf, rankableIn, rowsAtHorizon, scoredBySeed, seedMeans } from "./ranking.ts";

/** Options of {@link compareRuns}. */
export interface CompareOptions {
  /** The column, or columns, whose values make the groups. Default: every option that was varied. */
  by?: string | readonly string[];
  /** The column of numbers to compare. Default: what the runs are ranked by. */
  metric?: string;
  /** Whether more of it is better. Default: as it was recorded, or as its name suggests. */
  higherIsBetter?: boolean;
  /** The coverage of the intervals. A group is tied unless its p is below 1 − level. Default 0.95. */
  level?: number;
}

const RULES: Rules<CompareOptions> = {
  by: satisfying(
    "the name of a column, or a list of them",
    (value) =>
      [value].flat().length > 0 && [value].flat().every((name) => typeof name === "string"),
  ),
  metric: text,
  higherIsBetter: flag,
  level: z.number(rule("a number between 0 and 1, such as 0.95")).gt(0).lt(1),
};

/** One group of a {@link Comparison}. A figure that its runs cannot give is NaN. */
export type ComparisonRow = {
  /** The group's value of each column in `by`. A name that is taken below becomes `params.NAME`. */
  [column: string]: unknown;
  /** The seeds that gave a score. */
  count: number;
  /** The mean over those seeds. */
  mean: number;
  /** The lower end of the mean's confidence interval. */
  lower: number;
  /** The upper end of the mean's confidence interval. */
  upper: number;
  /** The corrected p-value of the test against the best group, whose own is 1. */
  p: number;
  /** Whether the runs fail to show that this group is worse than the best. */
  tied: boolean;
};

const STATISTICS = ["count", "mean", "lower", "upper", "p", "tied"];
const rowName = (column: string): string =>
  STATISTICS.includes(column) ? `params.${column}` : column;

const valueText = (value: unknown): string =>
  typeof value === "number" ? formatNumber(value) : asText(value ?? "none");

/** Writes means and their intervals to the second digit of the narrowest interval. */
function figureFormat(rows: ComparisonRow[]): (figure: number) => string {
  const margins = rows.map(({ mean, lower }) => mean - lower).filter((margin) => margin > 0);
  const decimals = Math.max(0, 1 - Math.floor(Math.log10(Math.min(...margins))));
  const isFixed = margins.length > 0 && decimals <= 6;
  return (figure) =>
    (isFixed && Math.abs(figure) < 1e9 ? figure.toFixed(decimals) : formatNumber(figure, 4))
      .replace(/^-/, "−");
}

/** What {@link compareRuns} gives. It shows as a table in a notebook and by `console.log`. */
export class Comparison {
  /** `compareRuns` is the way to get one. */
  constructor(
    /** One row for each group, best first. */
    readonly rows: ComparisonRow[],
    /** The options that were used, with their defaults filled in. */
    readonly options: Required<CompareOptions> & { by: string[] },
    /** The method, and whatever limits the result, in sentences for a caption. */
    readonly notes: string[],
  ) {}

  #table(): TextTable {
    const { rows, options: { by, metric, level } } = this;
    const format = figureFormat(rows);
    const cells = (row: ComparisonRow, at: number): string[] => [
      ...by.map((name) => valueText(row[rowName(name)])),
      String(row.count),
      row.count > 0 ? format(row.mean) : "",
      row.count > 1 ? `${format(row.lower)} to ${format(row.upper)}` : "",
      at === 0 || Number.isNaN(row.p) ? "" : row.p < 0.001 ? "<0.001" : row.p.toFixed(3),
      at === 0 ? "best" : Number.isNaN(row.p) ? "untested" : row.tied ? "tied" : "worse",
    ];
    return {
      header: [...by, "n", metric, `${formatNumber(100 * level)}% interval`, "p", "verdict"],
      rows: rows.map((row, at) => ({ cells: cells(row, at), bold: row.tied && row.p >= 0 })),
      labels: by.length,
      note: this.notes.join(" "),
    };
  }

  /**
   * A `tabular` that needs no package, with the best and its ties in bold. `notes` follow as a
   * comment. Scripts other than Latin and Greek need XeLaTeX or LuaLaTeX, and a font.
   */
  toLatex(): string {
    return latexTable(this.#table());
  }

  /** A Markdown table with the best and its ties in bold, and `notes` below it. */
  toMarkdown(): string {
    return markdownTable(this.#table());
  }

  /** The table that ends a notebook cell. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    const [{ header, rows }, { by, metric, higherIsBetter }] = [this.#table(), this.options];
    const order = higherIsBetter ? "highest" : "lowest";
    return tableBundle({
      title: `Mean ${metric} by ${by.join(" and ")}, ${order} first`,
      header,
      rows: rows.map(({ cells }) => cells),
      note: this.notes.join("\n"),
    });
  }

  /** The table that `console.log` prints. */
  [Symbol.for("Deno.customInspect")](): string {
    return this[JUPYTER_DISPLAY]()["text/plain"];
  }
}

function readColumns(runs: unknown): RunColumns {
  const isList = Array.isArray(runs) && runs.every((run) => typeof run === "object" && run);
  if (!isList && typeof (runs as DataFrame)?.getColumn !== "function") {
    throw new CisternError(
      `compareRuns takes the runs of sweep or readRuns, or a list of records, got ${show(runs)}`,
    );
  }
  const table = isList ? objectColumns(runs) : frameColumns(runs as DataFrame);
  if (table.height === 0) throw new CisternError("compareRuns needs runs, got none");
  return table;
}

/** The options of a table of runs. Other records do not say which of their columns are options. */
const knownOptions = (runs: RunColumns): string[] =>
  runs.names.includes("settingId")
    ? optionNames(runs).filter((name) => name !== "params.seed")
    : [];

function resolveOptions(runs: RunColumns, options: CompareOptions): Comparison["options"] {
  const column = (option: string, name: string | null | undefined): string => {
    if (runs.names.includes(name!)) return name!;
    const advice = suggestion(name ?? "", runs.names) || ` They have ${runs.names.join(", ")}.`;
    throw new CisternError(`${option} must name a column of the runs, got ${show(name)}.${advice}`);
  };
  const [first, ...more] = new Set([options.by ?? knownOptions(runs)].flat());
  const by = [first, ...more].map((name) => column("by", name));
  const ranked = new Set(runs.values<string>("metric").filter((name) => name !== null));
  const usual = ranked.size === 1 ? [...ranked][0] : undefined;
  const metric = column("metric", options.metric ?? usual);
  const word = runs.values(metric).find((value) =>
    value !== null && !/number|bigint/.test(typeof value)
  );
  if (word !== undefined) {
    throw new CisternError(
      `metric must name a column of numbers, but ${metric} holds ${show(word)}`,
    );
  }
  const goals = Object.entries(rankableIn(runs));
  const goal = goals.find(([name]) => name === metric) ??
    goals.find(([name]) => testName(name) === metric);
  const { higherIsBetter = (goal?.[1] ?? goalOf(metric)) === "max", level = 0.95 } = options;
  return { by, metric, higherIsBetter, level };
}

/** The runs that share their values of `by`. */
interface Group {
  name: string;
  rows: number[];
  /** The rows that have a score, by seed. */
  bySeed: Map<unknown, number[]>;
  scores: Sample;
}

const keyAt = (runs: RunColumns, names: string[], row: number): string =>
  JSON.stringify(names.map((name) => asText(runs.values(name)[row])));

function groupRuns(runs: RunColumns, { by, metric }: Comparison["options"]): Group[] {
  const groups = Map.groupBy(runs.values(metric).keys(), (row) => keyAt(runs, by, row));
  return [...groups.values()].map((rows) => {
    const name = by.map((column) => {
      const value = runs.values(column)[rows[0]];
      return typeof value === "string" ? value : `${column} ${valueText(value)}`;
    }).join(" with ");
    const problems = new Set(rows.map((row) => runs.values("problemId")[row])).size;
    if (problems > 1) {
      throw new CisternError(
        `The runs of ${name} have ${problems} values of problemId, so their data, split or code ` +
          "differs. Filter by one, or add problemId to by.",
      );
    }
    const bySeed = scoredBySeed(runs, rows, metric);
    return { name, rows, bySeed, scores: seedMeans(runs, rows, metric) };
  });
}

const MAX_NAMED = 6;

/** A sentence on some things, which it is given as a list in words. None if there are no things. */
function sentence(things: string[], say: (list: string) => string): string[] {
  const more = things.length > MAX_NAMED ? [`${things.length - MAX_NAMED} more`] : [];
  const list = new Intl.ListFormat("en-GB").format([...things.slice(0, MAX_NAMED), ...more]);
  return things.length > 0 ? [say(list)] : [];
}

/** Which tests were made, and what they can say. */
function describeTests(groups: Group[], verdicts: Verdict[], level: number): string[] {
  const tested = (test: Verdict["test"]): string[] =>
    groups.filter(({ scores }, at) => at > 0 && scores.size > 0 && verdicts[at].test === test)
      .map(({ name }) => name);
  const [paired, welch] = [tested("paired"), tested("welch")];
  const test = paired.length > 0
    ? "t-test against the best, paired by seed"
    : "Welch t-test against the best";
  const correction = verdicts.length > 2
    ? `, corrected for the choice of the best among ${verdicts.length} groups`
    : "";
  return [
    ...sentence(
      [...paired, ...welch],
      () =>
        `p is from a two-sided ${test}${correction}. Tied means that the runs do not show a group ` +
        `to be worse at the ${formatNumber(100 * (1 - level))}% level, not that it is as good.`,
    ),
    ...sentence(
      paired.length > 0 ? welch : [],
      (list) => `Too few seeds are shared with ${list}, for which the test is Welch's.`,
    ),
    ...sentence(
      tested("exact"),
      (list) =>
        `The difference from ${list} is the same for every seed, so p is 0, or 1 if there is none.`,
    ),
    ...sentence(
      tested(null),
      (list) =>
        `The runs cannot tell the best from ${list}: a test needs two seeds or more on each side.`,
    ),
  ];
}

/** What about the runs themselves could mislead. */
function describeRuns(
  runs: RunColumns,
  groups: Group[],
  { by, metric }: Comparison["options"],
): string[] {
  const share = (count: (group: Group) => number): string[] =>
    groups.filter(count).map((group) =>
      `${count(group)} of ${counted(group.rows.length, "run")} of ${group.name}`
    );
  const cells = groups.flatMap(({ bySeed }) => [...bySeed.values()]);
  const others = knownOptions(runs).filter((name) =>
    !by.includes(name) &&
    groups.some(({ rows }) => new Set(rows.map((row) => keyAt(runs, [name], row))).size > 1)
  );
  const mix = (rows: number[]): string => rows.map((row) => keyAt(runs, others, row)).sort().join();
  const over = sentence(others, (list) => `, over ${list}`).join("");
  const averaged = `Runs that share a seed are averaged first${over}.`;
  return [
    ...sentence(
      share(({ rows, bySeed }) => rows.length - [...bySeed.values()].flat().length),
      (list) => `Left out for want of a score, which may flatter a group: ${list}.`,
    ),
    ...sentence(
      share(({ rows }) => rowsAtHorizon(runs, rows, metric).length),
      (list) =>
        `The valid time reached the horizon in ${list}, so those means are lower bounds. Longer forecasts would show more.`,
    ),
    ...cells.some((rows) => rows.length > 1) ? [averaged] : [],
    ...sentence(
      new Set(cells.map(mix)).size > 1 ? others : [],
      (list) =>
        `The groups and seeds were not all run with the same ${list}, which may explain a difference.`,
    ),
    ...new Set(runs.values("problemId")).size > 1
      ? ["The groups differ in their data, split or code."]
      : [],
  ];
}

/**
 * Compares groups of runs: each group's mean over its seeds with Student's interval, and a t-test
 * against the best group. Tests are paired by seed where the groups share seeds, and corrected for
 * their number and for the best having been chosen from the same runs. If no group truly differs,
 * about 5% of studies find one that does.
 *
 * `runs` is what `sweep` or `readRuns` gives, or a list of plain records. Runs that failed, were
 * pruned or have no finite score are left out, and `notes` says so.
 *
 * ```ts
 * import { compareRuns } from "../mod.ts";
 *
 * const scores = { ring: [11.8, 12.4, 11.1], star: [9.2, 10.1, 8.7] };
 * const runs = Object.entries(scores).flatMap(([topology, each]) =>
 *   each.map((capacity, seed) => ({ topology, seed, capacity }))
 * );
 * const comparison = await compareRuns(runs, { by: "topology", metric: "capacity" });
 * console.log(comparison.rows[1].tied, comparison.toLatex());
 * ```
 */
export async function compareRuns(
  runs: DataFrame | readonly object[] | Promise<DataFrame | readonly object[]>,
  options: CompareOptions = {},
): Promise<Comparison> {
  checkOptions("compareRuns", options, RULES, { groupBy: "by", confidence: "level" });
  const table = readColumns(await runs);
  const resolved = resolveOptions(table, options);
  const { by, metric, higherIsBetter, level } = resolved;
  const groups = groupRuns(table, resolved)
    .map((group) => ({ ...group, interval: meanInterval([...group.scores.values()], level) }))
    .sort((a, b) =>
      lossOf(a.interval.mean, higherIsBetter) - lossOf(b.interval.mean, higherIsBetter) || 0
    );
  if (groups[0].scores.size === 0) {
    throw new CisternError(
      `None of the ${counted(table.height, "run")} ended with a finite ${metric}`,
    );
  }
  const samples = groups.map(({ scores }) => scores).filter(({ size }) => size > 0);
  const verdicts = testAgainstBest(samples, { higherIsBetter, level });
  const rows = groups.map(({ rows: [row], scores, interval }, at) => ({
    ...Object.fromEntries(by.map((name) => [rowName(name), table.values(name)[row]])),
    count: scores.size,
    ...interval,
    p: verdicts[at]?.p ?? NaN,
    tied: verdicts[at]?.tied ?? false,
  }));
  const notes = describeTests(groups, verdicts, level);
  return new Comparison(rows, resolved, [...notes, ...describeRuns(table, groups, resolved)]);
}
