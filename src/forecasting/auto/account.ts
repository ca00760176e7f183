/** What `autoForecast` chose, and what it is worth, in plain words. */
import type { Skill, SkillRow } from "../../evaluation/mod.ts";
import { counted, formatNumber, show } from "../../support/mod.ts";
import type { Choice, ColumnGroup } from "./columns.ts";
import type { Problem } from "./options.ts";
import type { Outlier } from "./outliers.ts";

const MOST_NAMED = 3;
const MOST_GROUPS = 4;
/** A difference in error below this share is put down to chance. */
const NOTICEABLE = 0.02;

const percent = (share: number): string => `${Math.round(100 * share)}%`;
const listed = (items: string[]): string => new Intl.ListFormat("en-GB").format(items);

function columnList(columns: string[]): string {
  const more = columns.length > MOST_GROUPS ? [`${columns.length - MOST_GROUPS} more`] : [];
  return listed([...columns.slice(0, MOST_GROUPS).map(show), ...more]);
}

function describeGroup({ columns, joint, models }: ColumnGroup, only: boolean): string {
  const subject = only && columns.length === 1
    ? "The forecast is"
    : `The forecast of ${columnList(columns)}, from ${
      joint ? "all columns together" : "its own past"
    }, is`;
  if (models.length === 1) return `${subject} ${models[0].name}.`;
  const named = models.slice(0, MOST_NAMED).map(({ name, weight }) =>
    `${name} (${percent(weight)})`
  );
  const lead = models.length > MOST_NAMED ? ", led by" : ":";
  return `${subject} a weighted mean of ${models.length} models${lead} ${named.join("; ")}.`;
}

/** How the error of `own` stands against that of `other`, such as "12% lower than". */
function comparison(own: SkillRow, other: SkillRow): string {
  const ratio = own.nrmse.at(-1)! / other.nrmse.at(-1)!;
  if (!(Math.abs(ratio - 1) >= NOTICEABLE)) return "about the same as";
  if (ratio < 0.1) return `${formatNumber(1 / ratio, 2)} times smaller than`;
  return `${percent(Math.abs(ratio - 1))} ${ratio < 1 ? "lower" : "higher"} than`;
}

function describeReservoirs(groups: ColumnGroup[], { rows: [own, without] }: Skill): string {
  if (without.isBaseline) return "No reservoir was tried.";
  if (!groups.some(({ models }) => models.some(({ hasReservoir }) => hasReservoir))) {
    return "Reservoirs were tried, and none earned a place.";
  }
  const verdict = comparison(own, without);
  const gain = /lower|smaller/.test(verdict) ? "earn their place" : "add nothing here";
  return `The reservoirs ${gain}: with them the error is ${verdict} without.`;
}

/** A sentence for each decision and finding. */
export function accountOf(
  problem: Problem,
  { groups, failures }: Choice,
  skill: Skill,
  single: boolean,
): string[] {
  const { seasons, future } = problem;
  const rest = groups.length - MOST_GROUPS;
  const best = skill.bestBaseline;
  return [
    seasons.length && !single
      ? `It uses ${seasons.length > 1 ? "seasons" : "a season"} of ${
        listed(seasons.map(String))
      } rows.`
      : "It uses no season.",
    ...future ? [`It is given the future of ${columnList([...future.columns])}.`] : [],
    ...groups.slice(0, MOST_GROUPS).map((group) => describeGroup(group, groups.length === 1)),
    ...rest > 0 ? [`And so on for ${counted(rest, "more column")}.`] : [],
    ...single ? [] : [describeReservoirs(groups, skill)],
    ...failures.slice(0, 1).map(({ name, reason }) =>
      `${counted(failures.length, "candidate")} failed${failures.length > 1 ? ", such as" : ":"} ` +
      `${name}. ${reason.replace(/\.?$/, ".")}`
    ),
    `Over ${counted(skill.horizons.at(-1)!, "step")}, its error is ${
      comparison(skill.rows[0], best)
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
export function cautionsOf({ steps, seasons, history }: Problem, backtested: number): string[] {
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
