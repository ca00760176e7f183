/** Rankings as tables and sentences for people. */
import { counted, formatNumber, type Table } from "../support/mod.ts";
import {
  asText,
  BASIC_SCORES,
  optionNames,
  type RunColumns,
  scoreNames,
  testName,
} from "./columns.ts";
import type { BaselineScore } from "./files.ts";
import {
  bestFirst,
  type Criterion,
  isValidTime,
  lossOf,
  type RankedSetting,
  rankSettings,
  rowsAtHorizon,
  type SummaryOptions,
} from "./ranking.ts";
import { BASIC_GOALS, isProblemAxis, type RunRecord } from "./record.ts";

const MAX_TEXT_LENGTH = 60;

type SettingColumn = [name: string, cell: (setting: RankedSetting) => unknown];

const brief = (value: unknown): unknown =>
  typeof value === "string" && value.length > MAX_TEXT_LENGTH
    ? `${value.slice(0, MAX_TEXT_LENGTH - 1).toWellFormed()}…`
    : value;

const filled = (runs: RunColumns, names: string[]): string[] =>
  names.filter((name) => runs.values(name).some((value) => value !== null));

/** The scores worth a column: all that were logged, or of a sweep's its metric and the basic ones. */
function shownScores(runs: RunColumns, { metric }: Criterion): string[] {
  const own = metric === null || metric in BASIC_GOALS ? [] : [metric, testName(metric)];
  return filled(runs, [
    ...new Set([...own, ...runs.names.includes("logged") ? scoreNames(runs) : BASIC_SCORES]),
  ]);
}

const scoreText = (name: string, figure: number | null | undefined): string =>
  figure === null || figure === undefined
    ? ""
    : formatNumber(figure, name.endsWith("Steps") ? 6 : 3);

/** Whether more than half of a setting's runs reached the horizon, which makes its median a lower bound. */
export const isAtHorizon = (
  runs: RunColumns,
  { rows }: RankedSetting,
  score: string | null,
): boolean => rowsAtHorizon(runs, rows, score).length > rows.length / 2;

/** A sentence on the runs whose valid time reached the horizon; empty if none did. */
export function describeHorizon(runs: RunColumns, metric: string | null = null): string {
  const score = isValidTime(metric) ? metric : "validSteps";
  const rows = rowsAtHorizon(runs, [...Array(runs.height).keys()], score);
  if (rows.length === 0) return "";
  const option = runs.values("logged")[rows[0]] ? "steps" : "split.predSteps";
  return `In ${rows.length} of ${counted(runs.height, "run")}, ${score} reached the horizon, ` +
    `and is only a lower bound. Raise ${option} to tell such runs apart.`;
}

/** Whether a setting other than the first was tested against it. */
const isTested = ({ rank, tied, ok, pruned }: RankedSetting): boolean =>
  rank > 1 && tied !== null && ok > 0 && !pruned;

/** A sentence on whether the first of `settings` is really the best; empty if it has no rival. */
export function describeTies(settings: RankedSetting[]): string {
  const tested = settings.filter(isTested);
  const tied = tested.filter((setting) => setting.tied).length;
  const untested = settings.filter(({ tied, metric }) => tied === null && metric !== null).length;
  if (tested.length === 0) {
    return untested > 0
      ? "Whether the best is really better cannot be told without more seeds."
      : "";
  }
  const others = counted(tied, "other setting");
  const finding = tied > 0
    ? `The best is tied with ${others}: at the 5% level, the seeds show no real difference.`
    : "No setting is tied with the best: at the 5% level, its lead is real.";
  return untested > 0
    ? `${finding} Too few seeds leave ${counted(untested, "setting")} untested.`
    : finding;
}

/** A row for each of `shown`, which are some of `settings`, and the names of the scores among its columns. */
export function settingsTable(
  runs: RunColumns,
  settings: RankedSetting[],
  shown: RankedSetting[],
  withIds = runs.names.includes("logged"),
): { header: string[]; rows: unknown[][]; scores: string[] } {
  const firsts = settings.filter(({ rank }) => rank === 1);
  const atBest = (name: string, { rows }: RankedSetting) => brief(runs.values(name)[rows[0]]);
  const ofBestRun = (name: string): SettingColumn => [name, (setting) => atBest(name, setting)];
  const ofAllRuns = (name: string): SettingColumn => [
    name,
    ({ rows }) =>
      brief([...new Set(rows.flatMap((row) => runs.values(name)[row] ?? []))].join("; ")),
  ];
  const score = (name: string): SettingColumn => [name, (setting) => {
    const { median, least, greatest } = setting.figures[name] ?? {};
    const hasRange = name === setting.metric && setting.rows.length > 1 && median !== undefined;
    return (isAtHorizon(runs, setting, name) ? "≥" : "") + scoreText(name, median) +
      (hasRange ? ` (${scoreText(name, least)} to ${scoreText(name, greatest)})` : "");
  }];
  const tie: SettingColumn = [
    "tied",
    ({ rank, tied }) => rank === 1 ? "best" : tied === null ? "" : tied ? "yes" : "no",
  ];
  const scores = [...new Set(firsts.flatMap((first) => shownScores(runs, first)))];
  const columns: SettingColumn[] = [
    ...firsts.length > 1 ? [ofBestRun("problemId")] : [],
    ["rank", ({ rank }) => rank],
    ...[...withIds ? ["runId"] : [], ...optionNames(runs)].map(ofBestRun),
    ["ok", ({ pruned, ok, rows }) => pruned ? "pruned" : `${ok}/${rows.length}`],
    ...scores.map(score),
    ...settings.some(isTested) ? [tie] : [],
    ...filled(runs, ["tags", "note"]).map(ofAllRuns),
  ];
  const rows = shown.map((setting) => columns.map(([, cell]) => cell(setting)));
  return { header: columns.map(([name]) => name), rows, scores };
}

/** The `top` settings of each problem and then any baselines, for people to read. */
export function rankingTable(
  title: string,
  runs: RunColumns,
  settings: RankedSetting[],
  top: number,
  baselines: BaselineScore[] = [],
): Table {
  const shown = settings.filter(({ rank }) => rank <= top);
  const [best] = shown;
  if (!best) return { title, rows: [] };
  const { header, rows, scores } = settingsTable(runs, settings, shown);
  const isLogged = !runs.values("logged").includes(null);
  const criterion = ({ metric, higherIsBetter }: Criterion): string =>
    (metric ?? "nothing") + (isLogged ? `, ${higherIsBetter ? "highest" : "lowest"} first` : "");
  const criteria = [...new Set(shown.map(criterion))];
  const hasSeeds = !isLogged || settings.length < runs.height;
  const order = (hasSeeds ? "Medians (and range) over seeds, ranked by " : "Ranked by ") +
    (isLogged
      ? `${criteria.join("; or by ")}.`
      : `${criteria.join(" or ")} on the validation rows.`);
  const cut = shown.length < settings.length
    ? ` The best ${shown.length} of ${settings.length}.`
    : "";
  const varied = isLogged ? "" : header.filter(isProblemAxis).join(" and ");
  const caveat = varied &&
    ` The rows differ with ${varied}, so a better score may only mean an easier task.`;
  return {
    title,
    header,
    rows: [
      ...rows,
      ...rankBaselines(baselines, best).map(({ name, figures }) =>
        header.map((column, at) =>
          at === 0 ? name : scores.includes(column) ? scoreText(column, figures[column]) : ""
        )
      ),
    ],
    note: [
      order + cut + caveat,
      describeTies(settings),
      describeHorizon(runs, best.metric),
      againstBaselines(best, baselines),
    ].filter(Boolean).join("\n"),
  };
}

/** The `top` single runs. */
export function listTable(
  runs: RunColumns,
  criterion: Criterion,
  top: number,
  rows = bestFirst(runs, criterion),
): Table {
  const figures = new Set([...shownScores(runs, criterion), "seconds"]);
  const header = [
    "runId",
    ...new Set(runs.values("sweep")).size > 1 ? ["sweep"] : [],
    ...filled(runs, ["trial"]),
    ...optionNames(runs),
    ...filled(runs, ["seed", "status", ...figures, "tags", "note", "error"]),
  ];
  return {
    title: countRuns(runs),
    header,
    rows: rows.slice(0, top).map((row) =>
      header.map((name) =>
        name === "error" ? runs.values(name)[row] : brief(runs.values(name)[row])
      )
    ),
  };
}

/** How many runs there are, and how they ended: "12 runs (1 diverged)". */
export function countRuns(runs: RunColumns): string {
  const troubles = ["diverged", "failed", "pruned"].flatMap((status) => {
    const count = runs.values("status").filter((other) => other === status).length;
    return count > 0 ? [`${count} ${status}`] : [];
  });
  const total = counted(runs.height, "run");
  return troubles.length > 0 ? `${total} (${troubles.join(", ")})` : total;
}

/** The values of a column, once each. */
export function distinctText(runs: RunColumns, name: string): string {
  return [...new Set(runs.values(name))].filter((value) => value !== null).sort().join(", ");
}

type OverviewOptions = SummaryOptions & { top?: number; baselines?: BaselineScore[] };

/** The ranking of some runs, under the names of their sweeps. `baselines` need a single problem. */
export function overview(
  runs: RunColumns,
  { top = 10, baselines, ...options }: OverviewOptions = {},
): Table {
  const title = `${distinctText(runs, "sweep")}: ${countRuns(runs)}`;
  return rankingTable(title, runs, rankSettings(runs, options), top, baselines);
}

/** The winning setting and its figures, in a few sentences. `sample` is any run on its problem. */
export function describeBest(runs: RunColumns, best: RankedSetting, sample: RunRecord): string {
  if (!best.ok || best.pruned) return "No run ended well, so there is no best setting.";
  const [{ metric, figures }, [row]] = [best, best.rows];
  if (metric === null) return "No run has a metric to rank by.";
  const options = optionNames(runs).flatMap((name) => {
    const value = runs.values(name)[row];
    if (value === null) return [];
    return `${name} ${typeof value === "number" ? formatNumber(value) : brief(asText(value))}`;
  }).join(", ");
  const figure = (name: string): string => scoreText(name, figures[name]?.median);
  const ceiling = isAtHorizon(runs, best, metric)
    ? ` Its ${sample.logged ? "" : "validation "}forecasts were still valid when they ended: ` +
      `raise ${sample.logged ? "steps" : "split.predSteps"} to see how far they go.`
    : isAtHorizon(runs, best, "testValidSteps")
    ? " Those valid steps are the horizon, so they are a lower bound."
    : "";
  if (sample.logged) {
    const which = best.rows.length > 1
      ? `a median of ${figure(metric)} over ${best.rows.length} seeds`
      : `run ${runs.values("runId")[row]}, at ${figure(metric)}`;
    return `Best by ${metric}: ${which}${options && `, with ${options}`}.${ceiling}`;
  }
  const tested = [
    ...metric in BASIC_GOALS ? [] : [`${metric} ${figure(testName(metric))}`],
    ...figures.testValidSteps ? [`${figure("testValidSteps")} valid steps`] : [],
  ].join(", ");
  return `Best on the validation rows: ${options || "the only setting"}. ` +
    `On the test rows: ${tested && `${tested} and `}NRMSE ${figure("testNrmse")}.${ceiling}`;
}

/** Those that have the metric of `best`, in its order and between equals by NRMSE. */
export function rankBaselines(scores: BaselineScore[], best: RankedSetting): BaselineScore[] {
  const { metric, higherIsBetter } = best;
  const loss = ({ figures }: BaselineScore): number => lossOf(figures[metric!], higherIsBetter);
  const error = ({ figures }: BaselineScore): number => lossOf(figures.nrmse, false);
  return scores.filter(({ figures }) => metric! in figures)
    .sort((a, b) => loss(a) - loss(b) || error(a) - error(b) || 0);
}

/** In a sentence, how the best setting does against the baselines; empty without any. */
export function againstBaselines(best: RankedSetting, scores: BaselineScore[]): string {
  if (!best.ok || !best.metric) return "";
  const blocks = [["validation", best.metric], ["test", testName(best.metric)]].flatMap(
    ([block, name]) => {
      const [rival] = rankBaselines(scores, { ...best, metric: name });
      if (!rival) return [];
      const figures = [best.figures[name]?.median, rival.figures[name]];
      const [own, other] = figures.map((figure) => lossOf(figure, best.higherIsBetter));
      const verb = own < other ? "beats" : own > other ? "loses to" : "only ties with";
      const [mine, theirs] = figures.map((figure) => formatNumber(figure ?? NaN, 3));
      return `${verb} ${own < other ? "every baseline" : rival.name} on the ${block} rows ` +
        `(${best.metric} ${mine} against ${theirs}${own < other ? ` for ${rival.name}` : ""})`;
    },
  );
  return blocks.length > 0 ? `The best setting ${blocks.join(", and ")}.` : "";
}
