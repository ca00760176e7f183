/** What `autoForecast` chose, and what it is worth, in plain words. */
import type { Skill, SkillRow } from "../../evaluation/mod.ts";
import { heldForecasters } from "../../models/mod.ts";
import { counted, formatNumber, show } from "../../support/mod.ts";
import { type Candidate, SINGLE_NETWORK } from "./candidates.ts";
import type { CandidateFailure, ColumnGroup, Selection } from "./columns.ts";
import { ROUNDING } from "./repeats.ts";
import type { Problem } from "./problem.ts";
import type { Outlier } from "./outliers.ts";

/** The most models, columns or failures that one sentence names. */
const MAX_NAMED = 3;
/** A difference in error below this share is put down to chance. */
const NOTICEABLE = 0.02;

const percent = (share: number): string => `${Math.round(100 * share)}%`;
const listed = (items: string[]): string => new Intl.ListFormat("en-GB").format(items);

function columnList(columns: string[]): string {
  const more = columns.length > MAX_NAMED ? [`${columns.length - MAX_NAMED} more`] : [];
  return listed([...columns.slice(0, MAX_NAMED).map(show), ...more]);
}

function describeGroup(
  { columns, joint, models }: ColumnGroup,
  only: boolean,
  given: string[],
): string {
  const label = (name: string): string =>
    given.includes(name) ? `your candidate ${show(name)}` : name;
  const subject = only && columns.length === 1
    ? "The forecast is"
    : `The forecast of ${columnList(columns)}, from ${
      joint ? "all columns together" : "its own past"
    }, is`;
  if (models.length === 1) return `${subject} ${label(models[0].name)}.`;
  const named = models.slice(0, MAX_NAMED).map(({ name, weight }) =>
    `${label(name)} (${percent(weight)})`
  );
  const lead = models.length > MAX_NAMED ? ", led by" : ":";
  return `${subject} a weighted mean of ${models.length} models${lead} ${named.join("; ")}.`;
}

function describeShock(groups: ColumnGroup[]): string[] {
  const shocked = groups.filter(({ followsShock }) => followsShock).flatMap(({ columns }) =>
    columns
  );
  if (shocked.length === 0) return [];
  return [
    `The latest rows of ${columnList(shocked)} break with the earlier ones, so the forecast is ` +
    "left to the models that followed them. The table is mostly of the time before that.",
  ];
}

/** The error of `own` over that of `other`. Two that are both exact are level. */
const errorRatio = (own: SkillRow, other: SkillRow): number =>
  Math.max(own.nrmse.at(-1)!, ROUNDING) / Math.max(other.nrmse.at(-1)!, ROUNDING);

/** A ratio of errors in words, such as "12% lower than". */
function comparison(ratio: number): string {
  if (!(Math.abs(ratio - 1) >= NOTICEABLE)) return "about the same as";
  if (ratio < 1e-6 || ratio > 1e6) return `far ${ratio < 1 ? "smaller" : "larger"} than`;
  if (ratio < 0.1) return `${formatNumber(1 / ratio, 2)} times smaller than`;
  return `${percent(Math.abs(ratio - 1))} ${ratio < 1 ? "lower" : "higher"} than`;
}

function describeReservoirs({ groups, reservoirs }: Selection, skill: Skill): string {
  if (reservoirs === "untried") return "No reservoir was tried.";
  if (reservoirs === "failed") return "No reservoir could be fitted.";
  if (!groups.some(({ models }) => models.some(({ hasReservoir }) => hasReservoir))) {
    return "Reservoirs were tried, and none earned a place.";
  }
  const [own, without] = skill.rows;
  if (without.isBaseline) return "No candidate without a reservoir was scored.";
  const ratio = errorRatio(own, without);
  const gain = 1 - ratio >= NOTICEABLE ? "earn their place" : "add nothing here";
  return `The reservoirs ${gain}: with them the error is ${comparison(ratio)} without.`;
}

/** A sentence for each of the first few candidates that failed. */
function describeFailures(failures: CandidateFailure[], namesColumns: boolean): string[] {
  const byName = [...Map.groupBy(failures, ({ name }) => name)];
  const rest = byName.length - MAX_NAMED;
  return [
    ...byName.slice(0, MAX_NAMED).map(([name, [{ columns, reason }]]) =>
      `The candidate ${show(name)} failed${namesColumns ? ` on ${columnList(columns)}` : ""}: ` +
      reason.replace(/\.?$/, ".")
    ),
    ...rest > 0 ? [`${counted(rest, "more candidate")} failed.`] : [],
  ];
}

/** A sentence for each decision and finding. */
export function summarize(
  problem: Problem,
  selection: Selection,
  skill: Skill,
  candidates: Candidate[],
): string[] {
  const [{ seasons, future }, { groups, failures }] = [problem, selection];
  const rest = groups.length - MAX_NAMED;
  const held = heldForecasters(selection.model.options);
  const own = [...new Set(held.filter(({ parts }) => !parts).map(({ name }) => show(name)))];
  const single = candidates.includes(SINGLE_NETWORK);
  const given = candidates.filter(({ family }) => !family).map(({ name }) => name);
  const best = skill.bestBaseline;
  return [
    seasons.length && !single
      ? `It uses ${seasons.length > 1 ? "seasons" : "a season"} of ${
        listed(seasons.map(String))
      } rows.`
      : "It uses no season.",
    ...!single && problem.calendar?.describe(problem.outputs.length > 1) || [],
    ...problem.point === "mean" ? ["It aims at the mean, so its rows add up to totals."] : [],
    ...problem.gaps,
    ...future ? [`It is given the future of ${columnList([...future.columns])}.`] : [],
    ...groups.slice(0, MAX_NAMED).map((group) => describeGroup(group, groups.length === 1, given)),
    ...rest > 0 ? [`And so on for ${counted(rest, "more column")}.`] : [],
    ...describeShock(groups),
    ...single ? [] : [describeReservoirs(selection, skill)],
    ...own.length ? [`It cannot be saved or exported, as it holds your own ${listed(own)}.`] : [],
    ...describeFailures(failures, problem.outputs.length > 1),
    `Over ${counted(skill.horizons.at(-1)!, "step")}, its error is ${
      comparison(errorRatio(skill.rows[0], best))
    } ` +
    `that of the best baseline, ${best.name}.`,
  ];
}

/** The warning about an outlier. `place` says where it is, such as "row 12". */
export function describeOutlier({ column, value, replacement }: Outlier, place: string): string {
  return `The value ${formatNumber(value)} of ${
    show(column)
  } at ${place} is far from all others. ` +
    `It is taken for an outlier, and read as ${
      formatNumber(replacement, 3)
    } in the fit and the scores.`;
}

/** What the data was too short for. */
export function cautions(
  { steps, seasons, history, plan: { steps: backtested } }: Problem,
): string[] {
  return [
    ...seasons.filter((season) => history.steps < 2 * season).map((season) =>
      `The ${history.steps} rows do not cover the season of ${season} twice, so it can be copied but not learnt.`
    ),
    ...steps > backtested
      ? [
        `The horizon of ${steps} steps is beyond the ${backtested} that could be backtested on ` +
        `${history.steps} rows. After step ${backtested} the forecast is untested, and its ` +
        "intervals are extrapolated.",
      ]
      : [],
  ];
}
