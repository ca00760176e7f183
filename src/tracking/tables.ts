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
  lossOf,
  type RankedSetting,
  rankSettings,
  type SummaryOptions,
} from "./ranking.ts";
import { BASIC_GOALS, isProblemAxis, type RunRecord } from "./record.ts";

const MAX_TEXT_LENGTH = 60;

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
  const problem = new Set(shown.map(({ problemId }) => problemId)).size > 1 ? ["problemId"] : [];
  const isLogged = !runs.values("logged").includes(null);
  const names = [...runs.names.includes("logged") ? ["runId"] : [], ...optionNames(runs)];
  const scores = [
    ...new Set(shown.filter(({ rank }) => rank === 1).flatMap((first) => shownScores(runs, first))),
  ];
  const remarks = filled(runs, ["tags", "note"]);
  const score = ({ figures, metric, rows }: RankedSetting, name: string): string => {
    const { median, least, greatest } = figures[name] ?? {};
    const range = ` (${scoreText(name, least)} to ${scoreText(name, greatest)})`;
    return scoreText(name, median) +
      (name === metric && rows.length > 1 && figures[name] ? range : "");
  };
  const cells = ({ rows }: RankedSetting, columns: string[]): unknown[] =>
    columns.map((name) => brief(runs.values(name)[rows[0]]));
  const criteria = shown.map(({ metric, higherIsBetter }) =>
    `${metric ?? "nothing"}${isLogged ? `, ${higherIsBetter ? "highest" : "lowest"} first` : ""}`
  );
  const order = isLogged
    ? `Ranked by ${[...new Set(criteria)].join("; or by ")}.`
    : `Medians (and range) over seeds, ranked by ${
      [...new Set(criteria)].join(" or ")
    } on the validation rows.`;
  const cut = shown.length < settings.length
    ? ` The best ${shown.length} of ${settings.length}.`
    : "";
  const varied = isLogged ? [] : names.filter(isProblemAxis);
  const caveat = varied.length > 0
    ? ` The rows differ with ${
      varied.join(" and ")
    }, so a better score may only mean an easier task.`
    : "";
  return {
    title,
    header: [...problem, "rank", ...names, "ok", ...scores, ...remarks],
    rows: [
      ...shown.map((setting) => [
        ...cells(setting, problem),
        setting.rank,
        ...cells(setting, names),
        setting.pruned ? "pruned" : `${setting.ok}/${setting.rows.length}`,
        ...scores.map((name) => score(setting, name)),
        ...cells(setting, remarks),
      ]),
      ...rankBaselines(baselines, best).map(({ name, figures }) => [
        name,
        ...names.map(() => ""),
        "",
        ...scores.map((score) => scoreText(score, figures[score])),
      ]),
    ],
    note: `${order}${cut}${caveat}\n${againstBaselines(best, baselines)}`.trim(),
  };
}

/** The `top` single runs. */
export function listTable(
  runs: RunColumns,
  criterion: Criterion,
  top: number,
  rows = bestFirst(runs, criterion),
): Table {
  const header = [
    "runId",
    ...new Set(runs.values("sweep")).size > 1 ? ["sweep"] : [],
    ...filled(runs, ["trial"]),
    ...optionNames(runs),
    ...filled(runs, [
      "seed",
      "status",
      ...new Set([...shownScores(runs, criterion), "seconds"]),
      "tags",
      "note",
      "error",
    ]),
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

/** The ranking of some runs, under the names of their sweeps. `baselines` need a single problem. */
export function overview(
  runs: RunColumns,
  { top = 10, baselines, ...options }: SummaryOptions & {
    top?: number;
    baselines?: BaselineScore[];
  } = {},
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
  if (sample.logged) {
    const winner = best.rows.length > 1
      ? `a median of ${figure(metric)} over ${best.rows.length} seeds`
      : `run ${runs.values("runId")[row]}, at ${figure(metric)}`;
    return `Best by ${metric}: ${winner}${options && `, with ${options}`}.`;
  }
  const tested = [
    ...metric in BASIC_GOALS ? [] : [`${metric} ${figure(testName(metric))}`],
    ...figures.testValidSteps ? [`${figure("testValidSteps")} valid steps`] : [],
  ].join(", ");
  const ceiling =
    metric === "validSteps" && figures.validSteps?.median === sample.config.problem.split.predSteps
      ? " Its forecasts were still valid when they ended: raise split.predSteps to see how far they go."
      : "";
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
