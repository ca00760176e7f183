/** Finds the seasons of a series or a panel, from its times and from its values. */
import { calendarSeasons, gappedSeries, type Series, type SeriesLike } from "../series/mod.ts";
import { MIN_CYCLES, seasonallyAdjusted, seasonalPattern } from "../transforms/mod.ts";
import { CALENDAR_EVIDENCE, MAX_SEASONS, SeasonSearch } from "./season_search.ts";

const MAX_ROWS = 20_000;
const MAX_COLUMNS = 8;
/** A gap of more rows than both of these can hide a season that is plain beside it. */
const LONG_GAP = { rows: 8, share: 0.05 };

/** The periods that come at least `least` times, as far as they are the commonest, shortest first. */
function commonest(periods: number[], least = 1): number[] {
  return [...Map.groupBy(periods, (period) => period)].filter(([, each]) => each.length >= least)
    .sort((a, b) => b[1].length - a[1].length).slice(0, MAX_SEASONS)
    .map(([period]) => period).sort((a, b) => a - b);
}

/** The longest run of `values` that has no long gap. */
function longestRun(values: Float64Array): Float64Array {
  const longGap = Math.max(LONG_GAP.rows, LONG_GAP.share * values.length);
  let [from, last, best] = [0, -Infinity, values.subarray(0, 0)];
  values.forEach((value, row) => {
    if (Number.isNaN(value)) return;
    if (row - last > longGap) from = row;
    last = row;
    if (row + 1 - from >= best.length) best = values.subarray(from, row + 1);
  });
  return best;
}

/**
 * Regular gaps in one season, such as weekends in a daily one, would pass for a longer season. So
 * where there are gaps, the longer `seasons` must also show in what the shortest leaves.
 */
function withoutGapSeasons(
  seasons: number[],
  columns: Float64Array[],
  suggested: number[] = [],
): number[] {
  if (seasons.length < 2 || !columns.some((values) => values.includes(NaN))) return seasons;
  const shortest = Math.min(...seasons);
  const search = new SeasonSearch(
    columns.filter(({ length }) => length >= 2 * shortest)
      .map((values) => seasonallyAdjusted(values, seasonalPattern(values, shortest, "additive"))),
  );
  return seasons.filter((season) =>
    season === shortest ||
    search.evidence(season, [shortest]) >
      (suggested.includes(season) ? CALENDAR_EVIDENCE : search.enough)
  );
}

function columnSeasons(column: Float64Array, suggested: number[]): number[] {
  const find = (values: Float64Array): number[] => {
    const search = new SeasonSearch([values]);
    return search.search(search.confirmed(suggested));
  };
  const seasons = find(column);
  if (seasons.length === 0 && column.includes(NaN)) return find(longestRun(column));
  return withoutGapSeasons(seasons, [column], suggested);
}

const suggestedSeasons = ({ time }: Series): number[] => time ? calendarSeasons(time) : [];

/**
 * The lengths in rows of the seasons of `x`, shortest first. A season is a wave that keeps its phase
 * throughout, which the sunspot cycle, say, does not. The periods that the times suggest are tested
 * first, and then the peaks of the spectrum. The rows must cover a season twice. Missing values,
 * outliers, level shifts and a slump do not hide a season.
 *
 * ```ts
 * import { findSeasons, loadDataset } from "../mod.ts";
 *
 * console.log(findSeasons(await loadDataset("elnino"))); // [12]
 * ```
 */
export function findSeasons(x: SeriesLike): number[] {
  const series = gappedSeries(x, "x").slice(-MAX_ROWS);
  const suggested = suggestedSeasons(series);
  const columns = series.columns.slice(0, MAX_COLUMNS).map((_, at) => series.column(at));
  return commonest(columns.flatMap((column) => columnSeasons(column, suggested)));
}

/** So many of a panel's series are looked at, and a season of the times needs this share of them. */
const SAMPLE_SIZE = 64;
const MIN_SHARE = 0.2;
/** The rows that are searched, over all of those series, and the cycles that test a known period. */
const SEARCHED_ROWS = 2 ** 16;
const TESTED_CYCLES = 8;
const DAYS = 7;

/**
 * The `given` seasons, or else those of the times, or else those that the values show together. A
 * lone season gains its sevenfold if the values show that, since hourly series have a week as well
 * as a day. One that a series does not have does it no harm, as its indices shrink to 0.
 */
export function panelSeasons(all: Series[], given?: number[]): number[] {
  if (given && given.length !== 1) return given;
  const stride = Math.ceil(all.length / SAMPLE_SIZE);
  const sample = all.filter((_, at) => at % stride === 0);
  const latest = (rows: number): Float64Array[] =>
    sample.map((series) => series.slice(-Math.ceil(Math.min(rows, MAX_ROWS))).column(0));
  let seasons = given ?? commonest(
    sample.flatMap((series) =>
      suggestedSeasons(series).filter((period) => series.steps >= MIN_CYCLES * period)
    ),
    MIN_SHARE * sample.length,
  );
  const isShown = (period: number): boolean =>
    new SeasonSearch(latest(TESTED_CYCLES * period)).confirmed([period]).length > 0;
  if (!given && !seasons.some(isShown)) {
    const columns = latest(SEARCHED_ROWS / sample.length);
    const found = withoutGapSeasons(commonest(new SeasonSearch(columns).search([])), columns);
    if (found.length > 0) seasons = found;
  }
  if (seasons.length !== 1) return seasons;
  const week = DAYS * seasons[0], weeks = latest(TESTED_CYCLES * week);
  const search = new SeasonSearch(weeks);
  return search.evidence(week, seasons) > search.enough
    ? withoutGapSeasons([...seasons, week], weeks)
    : seasons;
}

/** The sentence that tells a caller of the seasons that were added to the `given` ones, if any. */
export function describeAddedSeasons(seasons: number[], given = seasons): string[] {
  return seasons.filter((season) => !given.includes(season)).map((season) =>
    `A season of ${season} rows was added to the ${given.join(" and ")} that you gave, ` +
    "because the series show it."
  );
}
