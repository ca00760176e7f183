import {
  checkChoice,
  checkKeys,
  CisternError,
  counted,
  formatNumber,
  loadPolars,
  show,
  type Table,
} from "../support/mod.ts";
import { optionNames } from "./columns.ts";
import { type DataFrame, displayAs } from "./frame.ts";
import { type Metric, METRICS } from "./record.ts";

/** Options of {@link summarizeRuns}. */
export interface SummaryOptions {
  /** The validation figure to rank by. Default: the sweep's own. */
  metric?: Metric;
}

/** A row of a summary. Its other keys are the swept options. */
export interface SummaryRow extends Record<string, unknown> {
  rank: number;
  runs: number;
  ok: number;
  validSteps: number | null;
  nrmse: number;
  testValidSteps: number | null;
  testNrmse: number;
  metric: Metric;
  settingId: string;
  problemId: string;
}

const SCORES = ["validSteps", "nrmse", "testValidSteps", "testNrmse"];
const NEEDED = [...SCORES, "status", "targets", "settingId", "problemId", "metric", "finishedAt"];

/**
 * One row for each setting, best first: `rank`, the swept options, the number of `runs` and how
 * many were `ok`, then the median, least and greatest of each figure over the seeds.
 *
 * Only validation figures decide the rank: the metric first, and the other figure between equals.
 * A run without a figure counts as the worst possible, with 0 valid steps or an infinite error, and
 * a setting with no `ok` run comes last. Runs on different data or splits are ranked apart, by
 * `problemId`.
 */
export async function summarizeRuns(
  runs: DataFrame,
  options: SummaryOptions = {},
): Promise<DataFrame> {
  checkKeys("summarizeRuns", options, ["metric"]);
  const missing = NEEDED.find((name) => !runs?.columns?.includes(name));
  if (missing) {
    throw new CisternError(
      `summarizeRuns takes the runs of sweep or readRuns, got no column ${show(missing)}`,
    );
  }
  const { col, lit, when } = await loadPolars();
  const names = optionNames(runs.columns);
  const metric = options.metric === undefined
    ? col("metric").sortBy("finishedAt").last().over("problemId")
    : lit(checkChoice("metric", options.metric, METRICS));
  const worstIfAbsent = (name: string) =>
    /nrmse/i.test(name)
      ? col(name).fillNull(Infinity)
      : when(col("targets").isNull()).then(col(name).fillNull(0)).otherwise(col(name)).alias(name);
  const settings = runs.withColumns(metric.alias("metric"), ...SCORES.map(worstIfAbsent))
    .groupBy("settingId").agg(
      ...[...names, "metric", "problemId"].map((name) => col(name).first()),
      col("status").count().alias("runs"),
      col("status").eq(lit("ok")).sum().alias("ok"),
      ...SCORES.flatMap((name) => [
        // Halfway between two infinities is NaN to Polars.
        col(name).median().fillNan(Infinity),
        col(name).min().alias(`${name}Min`),
        col(name).max().alias(`${name}Max`),
      ]),
    );
  const shortfall = col("validSteps").mul(-1);
  const first = when(col("metric").eq(lit("nrmse"))).then(col("nrmse")).otherwise(shortfall);
  const summary = settings.withColumns(
    col("ok").eq(0).alias("_none"),
    first.alias("_first"),
    shortfall.alias("_shortfall"),
  )
    .sort(["problemId", "_none", "_first", "nrmse", "_shortfall", "settingId"])
    .withColumn(col("settingId").cumCount().over("problemId").alias("rank"))
    .select(
      ...["rank", ...names, "runs", "ok"],
      ...SCORES.flatMap((name) => [name, `${name}Min`, `${name}Max`]),
      ...["metric", "settingId", "problemId"],
    );
  return displayAs(summary, () => rankingTable("Settings", summary, 20));
}

/** Single runs in order of their validation figures. */
export function bestFirst(runs: DataFrame, metric: Metric): DataFrame {
  const by = [metric, ...METRICS.filter((other) => other !== metric)];
  const descending = by.map((name) => name === "validSteps");
  return runs.sort({ by, descending, nullsLast: true, maintainOrder: true });
}

/** The rows of a summary as plain objects. */
export function summaryRows(summary: DataFrame): SummaryRow[] {
  return summary.toRecords() as SummaryRow[];
}

/** The `top` settings of each problem, for people to read. */
export function rankingTable(title: string, summary: DataFrame, top: number): Table {
  const names = summary.columns.slice(1, summary.columns.indexOf("runs"));
  const rows = summaryRows(summary).filter(({ rank }) => rank <= top);
  const problem = new Set(rows.map(({ problemId }) => problemId)).size > 1 ? ["problemId"] : [];
  const scores = SCORES.filter((name) => rows.some((row) => row[name] !== null));
  const score = (row: SummaryRow, name: string): string => {
    if (row[name] === null) return "";
    const [median, least, greatest] = ["", "Min", "Max"]
      .map((suffix) => formatNumber(row[name + suffix] as number, name.endsWith("Steps") ? 6 : 3));
    return name === row.metric && row.runs > 1 ? `${median} (${least} to ${greatest})` : median;
  };
  const metrics = [...new Set(rows.map(({ metric }) => metric))].join(" or ");
  const shown = rows.length < summary.height
    ? ` The best ${rows.length} of ${summary.height}.`
    : "";
  return {
    title,
    header: [...problem, "rank", ...names, "ok", ...scores],
    rows: rows.map((row) => [
      ...[...problem, "rank", ...names].map((name) => row[name]),
      `${row.ok}/${row.runs}`,
      ...scores.map((name) => score(row, name)),
    ]),
    note: `Medians (and range) over seeds, ranked by ${metrics} on the validation rows.${shown}`,
  };
}

/** How many runs there are, and how they ended: "12 runs (1 diverged)". */
export function countRuns(runs: DataFrame): string {
  const statuses = runs.getColumn("status").toArray();
  const troubles = ["diverged", "failed"].flatMap((status) => {
    const count = statuses.filter((other) => other === status).length;
    return count > 0 ? [`${count} ${status}`] : [];
  });
  const total = counted(runs.height, "run");
  return troubles.length > 0 ? `${total} (${troubles.join(", ")})` : total;
}

/** The ranking of some runs, under the names of their sweeps. */
export async function overview(
  runs: DataFrame,
  top = 10,
  options?: SummaryOptions,
): Promise<Table> {
  const names = runs.getColumn("sweep").unique().sort().toArray().join(", ");
  return rankingTable(`${names}: ${countRuns(runs)}`, await summarizeRuns(runs, options), top);
}
