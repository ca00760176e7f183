/** Runs as Polars frames: read from folders, and summed up by setting. */
import { CisternError, loadPolars, show, warn } from "../support/mod.ts";
import { givenOptions } from "../support/options.ts";
import {
  BASIC_SCORES,
  type DataFrame,
  displayAs,
  frameColumns,
  optionNames,
  runsFrame,
  scoreNames,
} from "./columns.ts";
import { type BaselineScore, findBaselines } from "./files.ts";
import {
  checkMetric,
  type RankedSetting,
  rankSettings,
  rowsAtHorizon,
  SUMMARY_RULES,
  type SummaryOptions,
} from "./ranking.ts";
import { baselinesId, byProblem, problemValues } from "./record.ts";
import { readFolders } from "./store.ts";
import { overview, rankingTable } from "./tables.ts";

const NEEDED = [
  ...BASIC_SCORES,
  ...["status", "targets", "settingId", "problemId", "metric", "finishedAt"],
];

/**
 * One row for each setting, best first: `rank`, the swept options, the number of `runs` and how
 * many were `ok`, then the median, least and greatest of each figure over the seeds, and the
 * `runId` of its best run. A logged run is a setting of its own. `tied` is true unless the test of
 * `compareRuns` shows it to be worse than the first, and null with too few seeds for that test.
 * `atHorizon` counts the runs whose metric is a valid time that lasted to the forecast's end.
 *
 * Only validation figures decide the rank: the metric first, then NRMSE and the valid time.
 * A run without a figure counts as the worst possible, with 0 valid steps or an infinite error, and
 * a setting that was pruned or has no `ok` run comes last. Runs on different data or splits are
 * ranked apart, by `problemId`.
 */
export async function summarizeRuns(
  runs: DataFrame,
  options: SummaryOptions = {},
): Promise<DataFrame> {
  options = givenOptions("summarizeRuns", options, SUMMARY_RULES);
  const missing = NEEDED.find((name) => !runs?.columns?.includes(name));
  if (missing) {
    throw new CisternError(
      `summarizeRuns takes the runs of sweep or readRuns, got no column ${show(missing)}`,
    );
  }
  const [pl, table] = [await loadPolars(), frameColumns(runs)];
  if (table.height > 0) checkMetric("metric", options.metric, table);
  const settings = rankSettings(table, options);
  const column = (
    name: string,
    type: "UInt32" | "Float64" | "String" | "Bool",
    read: (setting: RankedSetting) => unknown,
  ) => pl.Series(name, settings.map((setting) => read(setting) ?? null), pl[type]);
  const ofBestRun = (name: string) => {
    const values = table.values(name);
    return pl.Series(name, settings.map(({ rows }) => values[rows[0]]), runs.getColumn(name).dtype);
  };
  const statistics = { "": "median", "Min": "least", "Max": "greatest" } as const;
  const statisticColumns = (name: string) =>
    Object.entries(statistics).filter(([suffix]) => !suffix || !table.names.includes(name + suffix))
      .map(([suffix, part]) =>
        column(name + suffix, "Float64", (each) => each.figures[name]?.[part])
      );
  const atHorizon = ({ rows, metric }: RankedSetting) => rowsAtHorizon(table, rows, metric).length;
  const summary = pl.DataFrame([
    column("rank", "UInt32", ({ rank }) => rank),
    ...optionNames(table).map(ofBestRun),
    column("runs", "UInt32", ({ rows }) => rows.length),
    column("ok", "UInt32", ({ ok }) => ok),
    ...scoreNames(table).flatMap(statisticColumns),
    ...(["metric", "settingId", "problemId"] as const)
      .map((name) => column(name, "String", (setting) => setting[name])),
    ...["runId", "tags", "note"].filter((name) => table.names.includes(name)).map(ofBestRun),
    ...[column("tied", "Bool", ({ tied }) => tied), column("atHorizon", "UInt32", atHorizon)]
      .filter(({ name }) => !table.names.includes(name)),
  ]);
  return displayAs(summary, () => rankingTable("Settings", table, settings, 20));
}

/** Has `runs` show as their ranking. `baselines` is called only then. */
export function withOverview(
  runs: DataFrame,
  baselines?: () => Promise<BaselineScore[] | undefined>,
): DataFrame {
  const table = async () => overview(frameColumns(runs), { baselines: await baselines?.() });
  return displayAs(runs, table);
}

/**
 * The runs in one or more run folders, swept or logged, even while they are being written. There is
 * a row for each run, and a column for each metric and each option that varies.
 */
export async function readRuns(...folders: string[]): Promise<DataFrame> {
  const records = [...(await readFolders(folders, warn)).values()];
  const [{ problemId }] = records;
  const isOne = records.every((record) => record.problemId === problemId);
  const baselines = isOne ? await findBaselines(folders, problemId) : undefined;
  return withOverview(await runsFrame(records), () => Promise.resolve(baselines?.scores));
}

/** How the baselines did on each problem of some run folders, with the figures that its runs have. */
export async function readBaselines(
  ...folders: string[]
): Promise<({ baseline: string; problemId: string } & Record<string, unknown>)[]> {
  const rows = [];
  const records = byProblem((await readFolders(folders, warn)).values()).flat();
  for (const [id, [{ problemId, setting }]] of Map.groupBy(records, baselinesId)) {
    const { scores = [] } = await findBaselines(folders, id) ?? {};
    const varied = problemValues(setting);
    rows.push(
      ...scores.map(({ name, figures }) => ({ baseline: name, ...varied, ...figures, problemId })),
    );
  }
  return rows;
}
