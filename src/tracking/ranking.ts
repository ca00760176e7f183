/** The one order of runs and of settings, for tables, reports, searches and the dashboard. */
import { testAgainstBest } from "../evaluation/mod.ts";
import { POINT_MEASURES, type PointMeasure } from "../measures/mod.ts";
import { mean, quantile } from "../numerics/mod.ts";
import { CisternError, parseJson, show, suggestion } from "../support/mod.ts";
import { checkedOnUse, flag, type Rules } from "../support/options.ts";
import { asText, goalsIn, type RunColumns, scoreNames, testName } from "./columns.ts";
import { BASIC_GOALS, type Goals, type Metric, type Problem } from "./record.ts";

/** Options of {@link summarizeRuns}. */
export interface SummaryOptions {
  /** The validation figure or logged metric to rank by. Default: that of the latest run. */
  // deno-lint-ignore ban-types
  metric?: Metric | (string & {});
  /** Whether more of it is better. Default: as it was recorded. */
  higherIsBetter?: boolean;
}

export const SUMMARY_RULES: Rules<SummaryOptions> = { metric: checkedOnUse, higherIsBetter: flag };

/** What some runs are ranked by. The metric is null if none of them has any. */
export interface Criterion {
  metric: string | null;
  higherIsBetter: boolean;
}

/** The runs of one setting. */
export interface RankedSetting extends Criterion {
  rank: number;
  problemId: string;
  settingId: string;
  /** Their rows in the table, best first. */
  rows: number[];
  ok: number;
  pruned: boolean;
  /** Whether the runs fail to show that it is worse than the first. Null with too few seeds to test. */
  tied: boolean | null;
  /** Each score that applies, over the seeds. */
  figures: Record<string, { median: number; least: number; greatest: number } | undefined>;
}

/** A figure turned so that less is better. A missing one is the worst. */
export function lossOf(figure: number | null | undefined, higherIsBetter: boolean): number {
  if (figure === null || figure === undefined || Number.isNaN(figure)) return Infinity;
  return higherIsBetter ? -figure : figure;
}

/** The median of losses, of which any may be infinite. */
export function medianLoss(losses: number[]): number {
  return losses.length === 1 ? losses[0] : quantile(losses, 0.5);
}

/** What the runs can be ranked by. */
export function rankableIn(runs: RunColumns): Goals {
  return { ...runs.values("logged").includes(null) && BASIC_GOALS, ...goalsIn(runs) };
}

/** Refuses a metric that none of the runs has. `name` is what the user calls it. */
export function checkMetric(name: string, metric: unknown, runs: RunColumns): void {
  const known = Object.keys(rankableIn(runs));
  if (metric === undefined || known.includes(metric as string)) return;
  const advice = String(metric) in furtherMeasures({ targets: null })
    ? ` A sweep measures it once its spec has "metric": ${show(metric)}.`
    : suggestion(String(metric), known);
  const choices = known.join(", ") || "the logged metrics";
  throw new CisternError(`${name} must be one of ${choices}, got ${show(metric)}.${advice}`);
}

/** Each row's goals. The basic figures of a sweep count for all of its runs that could have them. */
function goalsByRow(runs: RunColumns): Goals[] {
  const known = new Map<string, Goals>();
  const [logged, targets] = [runs.values("logged"), runs.values("targets")];
  return runs.values<string>("goals").map((text, row) => {
    const basic = logged[row] ? {} : targets[row] ? { nrmse: BASIC_GOALS.nrmse } : BASIC_GOALS;
    const key = `${Object.keys(basic).length}${text}`;
    return known.getOrInsertComputed(key, () => ({ ...basic, ...JSON.parse(text ?? "{}") }));
  });
}

/** What `options` ask for if any of `rows` has it, and otherwise the metric of the latest. */
function criterionOf(
  runs: RunColumns,
  rows: number[],
  goals: Goals[],
  options: SummaryOptions,
): Criterion {
  const [metrics, times] = [runs.values<string>("metric"), runs.values<number>("finishedAt")];
  const latest = (among: number[]): number =>
    among.reduce((one, other) => times[other]! >= times[one]! ? other : one, among[0]);
  const having = (name: string): number[] => rows.filter((row) => Object.hasOwn(goals[row], name));
  const metric = options.metric !== undefined && having(options.metric).length > 0
    ? options.metric
    : metrics[latest(rows.filter((row) => metrics[row] !== null))] ?? null;
  const recorded = metric !== null && goals[latest(having(metric))]?.[metric] === "max";
  return { metric, higherIsBetter: options.higherIsBetter ?? recorded };
}

/** Compares lists of numbers by their first difference. Two infinities are equal. */
function byKeys(one: number[], other: number[]): number {
  for (let at = 0; at < one.length; at++) if (one[at] !== other[at]) return one[at] - other[at];
  return 0;
}

/** What runs and settings are sorted by: the metric, then NRMSE, then the valid time. */
function sortKeys(
  { metric, higherIsBetter }: Criterion,
  figure: (name: string) => number | null | undefined,
): number[] {
  return [
    lossOf(figure(metric ?? ""), higherIsBetter),
    lossOf(figure("nrmse"), false),
    lossOf(figure("validSteps"), true),
  ];
}

const rowKeys = (runs: RunColumns, row: number, criterion: Criterion): number[] =>
  sortKeys(criterion, (name) => runs.values<number>(name)[row]);

const lesser = (a: number, b: number): number => Math.min(a, b);
const greater = (a: number, b: number): number => Math.max(a, b);

/** The rows that ended with a finite `metric`, by seed. A run without a seed has a key of its own. */
export function scoredBySeed(
  runs: RunColumns,
  rows: number[],
  metric: string,
): Map<unknown, number[]> {
  const [figures, status] = [runs.values(metric), runs.values("status")];
  // A seed that was logged among the parameters comes before the model's own.
  const [logged, seeds] = [runs.values("params.seed"), runs.values("seed")];
  const scored = rows.filter((row) =>
    Number.isFinite(Number(figures[row] ?? NaN)) && status[row] !== "failed" &&
    status[row] !== "pruned"
  );
  return Map.groupBy(scored, (row) => {
    const seed = logged[row] ?? seeds[row];
    return seed === null ? row : asText(seed);
  });
}

/** The mean `metric` of those rows for each seed, which is the unit that tests count. */
export function seedMeans(
  runs: RunColumns,
  rows: number[],
  metric: string,
): Map<unknown, number> {
  const figures = runs.values(metric);
  const average = (own: number[]): number => mean(own.map((row) => Number(figures[row])));
  return new Map([...scoredBySeed(runs, rows, metric)].map(([seed, own]) => [seed, average(own)]));
}

/** Tests the settings of one problem against the first, as `compareRuns` tests groups. */
function markTies(runs: RunColumns, settings: RankedSetting[]): void {
  for (const setting of settings) if (!setting.ok || setting.pruned) setting.tied = false;
  const rivals = settings.filter(({ tied }) => tied === null);
  const [best] = rivals;
  if (!best?.metric) return;
  best.tied = true;
  if (best.rows.length < 2) return;
  testAgainstBest(rivals.map(({ rows }) => seedMeans(runs, rows, best.metric!)), best)
    .forEach(({ p, tied }, at) => rivals[at].tied = Number.isNaN(p) ? null : tied);
}

function rankProblem(
  runs: RunColumns,
  rows: number[],
  goals: Goals[],
  criterion: Criterion,
): RankedSetting[] {
  const [status, settingIds, problemIds] = ["status", "settingId", "problemId"]
    .map((name) => runs.values<string>(name) as string[]);
  const { metric, higherIsBetter } = criterion;
  const all: Goals = Object.assign({}, ...new Set(rows.map((row) => goals[row])));
  const scores = scoreNames(runs).flatMap((name) => {
    const goal = Object.hasOwn(all, name)
      ? name
      : Object.keys(all).find((each) => testName(each) === name);
    if (goal === undefined) return [];
    const isHigher = goal === metric ? higherIsBetter : all[goal] === "max";
    const absent = goal === "validSteps" ? 0 : isHigher ? -Infinity : Infinity;
    return [{ name, goal, absent, values: runs.values<number>(name) }];
  });
  const failed = (row: number): number => Number(status[row] !== "ok");
  const ofRow = (row: number): number[] => [failed(row), ...rowKeys(runs, row, criterion)];

  const settings = [...Map.groupBy(rows, (row) => settingIds[row])].map(([settingId, own]) => {
    const tried = own.filter((row) => status[row] !== "pruned");
    const figures: RankedSetting["figures"] = {};
    for (const { name, goal, absent, values } of scores) {
      if (!tried.some((row) => goal in goals[row])) continue;
      const each = tried.map((row) => values[row] ?? absent);
      const median = medianLoss(each);
      const [least, greatest] = [each.reduce(lesser), each.reduce(greater)];
      figures[name] = { median: Number.isNaN(median) ? absent : median, least, greatest };
    }
    const ok = own.filter((row) => status[row] === "ok").length;
    const pruned = tried.length < own.length;
    own.sort((a, b) => byKeys(ofRow(a), ofRow(b)));
    const keys = [
      Number(ok === 0 || pruned),
      ...sortKeys(criterion, (name) => figures[name]?.median),
    ];
    return { keys, problemId: problemIds[own[0]], settingId, rows: own, ok, pruned, figures };
  });
  const ranked = settings
    .sort((a, b) => byKeys(a.keys, b.keys) || (a.settingId < b.settingId ? -1 : 1))
    .map(({ keys: _, ...setting }, at) => ({ ...setting, ...criterion, rank: at + 1, tied: null }));
  markTies(runs, ranked);
  return ranked;
}

/** The settings of each problem in turn, best first. `summarizeRuns` gives the rules. */
export function rankSettings(runs: RunColumns, options: SummaryOptions = {}): RankedSetting[] {
  const [goals, problemIds] = [goalsByRow(runs), runs.values<string>("problemId")];
  return [...Map.groupBy(problemIds.keys(), (row) => problemIds[row]!)]
    .sort(([a], [b]) => a < b ? -1 : 1)
    .flatMap(([, rows]) => rankProblem(runs, rows, goals, criterionOf(runs, rows, goals, options)));
}

/** The rows of single runs, best first. */
export function bestFirst(runs: RunColumns, criterion: Criterion): number[] {
  const keys = Array.from({ length: runs.height }, (_, row) => rowKeys(runs, row, criterion));
  return [...keys.keys()].sort((a, b) => byKeys(keys[a], keys[b]));
}

export const isValidTime = (metric: string | null): boolean =>
  /^(test)?(validSteps|validTime|divergenceTime)$/i.test(metric ?? "");

/** The rows whose `metric` is a valid time that lasted as long as the forecasts, and so is a lower bound. */
export function rowsAtHorizon(runs: RunColumns, rows: number[], metric: string | null): number[] {
  if (!isValidTime(metric)) return [];
  const [figures, splits] = [runs.values<number>(metric!), runs.values<string>("split")];
  return [...Map.groupBy(rows, (row) => splits[row])].flatMap(([split, own]) => {
    // A sweep has the first of these, and a logged backtest the second.
    const { predSteps, steps } = Object(parseJson(split ?? ""));
    return own.filter((row) => (figures[row] ?? NaN) >= (predSteps ?? steps));
  });
}

/** The measures that a sweep can rank by, beside its two basic figures. */
export type Measures = Record<string, PointMeasure>;

/** The library's measures that suit a problem. Outputs that are not fed back have no valid time. */
export function furtherMeasures({ targets }: Pick<Problem, "targets">): Measures {
  const { nrmse: _, validTime: __, ...others } = POINT_MEASURES;
  return Object.fromEntries(
    Object.entries(others).filter(([, { higherIsBetter }]) => !(targets && higherIsBetter)),
  );
}

export function goalsOf(measures: Measures): Goals {
  return Object.fromEntries(
    Object.entries(measures).map(([name, each]) => [name, each.higherIsBetter ? "max" : "min"]),
  );
}
