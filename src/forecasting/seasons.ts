/** Finds the seasons of a series or a panel, from its times and from its values. */
import { fitLine, fourierTransform, quantile } from "../numerics/mod.ts";
import { calendarSeasons, gappedSeries, type Series, type SeriesLike } from "../series/mod.ts";
import { interpolated, MIN_CYCLES } from "../transforms/mod.ts";
import { isHarmonic, seasonEvidence } from "./season_evidence.ts";

const MAX_ROWS = 20_000;
const MAX_COLUMNS = 8;
const MAX_SEASONS = 3;
/** The evidence that a period needs if the times suggest it. */
const CALENDAR_EVIDENCE = 2;
/** A period that was searched for needs this much more than the log of the number of rows. */
const SEARCH_EVIDENCE = 3;
/** The evidence for a period that is neither whole nor familiar counts so much. */
const ODD_PERIOD_SHARE = 0.7;
/** The cycles by which a whole period may drift from a peak over the rows: to be tried, to be it. */
const MAX_DRIFT = { plain: 0.3, same: 0.15 };
const PEAKS = 5;
const MULTIPLES = [2, 3, 4, 5, 6, 7];
const PADDING = 2;
/** A multiple of a period takes its place up to this length, and beyond it is a second season. */
const LONGEST_SHAPE = 60;
/** Periods in rows that calendars have, beside the whole numbers. */
const FAMILIAR = [52.18, 365.25];
/** A jump is this many times the upper quartile of the changes: 4.6 deviations of normal ones. */
const JUMP = 4;
/** A gap of more rows than both of these can hide a season that is plain beside it. */
const LONG_GAP = { rows: 8, share: 0.05 };

/** The values from the first known one to the last, with straight lines across their gaps. */
function bridged(column: Float64Array): Float64Array {
  const first = Math.max(0, column.findIndex(Number.isFinite));
  return interpolated(column.slice(first, column.findLastIndex(Number.isFinite) + 1));
}

/** How far each change lies from the median one, and the upper quartile of those distances. */
function surprises(values: Float64Array): { each: Float64Array; quartile: number } {
  const changes = values.subarray(1).map((value, row) => value - values[row]);
  const usual = quantile(changes, 0.5), each = changes.map((change) => change - usual);
  return { each, quartile: quantile(each.map(Math.abs), 0.75) };
}

function hasJumps(values: Float64Array): boolean {
  const { each, quartile } = surprises(values);
  return quartile > 0 && each.some((surprise) => Math.abs(surprise) > JUMP * quartile);
}

/** The running sum of the changes, with the jumps left out and the rest held to their quartile. */
function withoutJumps(values: Float64Array): Float64Array {
  const { each, quartile } = surprises(values), steady = new Float64Array(values.length);
  each.forEach((surprise, row) => {
    const size = Math.abs(surprise) > JUMP * quartile ? 0 : Math.min(Math.abs(surprise), quartile);
    steady[row + 1] = steady[row] + Math.sign(surprise) * size;
  });
  return steady;
}

/** The periods of the highest peaks in the mean spectrum of the changes and in that of the values. */
function peakPeriods(all: Float64Array[]): number[] {
  const rows = Math.max(...all.map(({ length }) => length));
  const size = 2 ** Math.ceil(Math.log2(PADDING * rows)), transform = fourierTransform(size);
  const [padded, spectrum] = [0, 1].map(() => new Float64Array(2 * size));
  const power = new Float64Array(size / 2 + 1);
  const gains = power.map((_, bin) => Math.sin(Math.PI * bin / size) ** 2);
  for (const values of all) {
    const { intercept, slope } = fitLine(values);
    padded.fill(0);
    values.forEach((value, row) => {
      const taper = Math.sin(Math.PI * (row + 0.5) / values.length);
      padded[2 * row] = taper * (value - intercept - slope * row);
    });
    transform(spectrum, padded);
    const own = power.map((_, bin) => spectrum[2 * bin] ** 2 + spectrum[2 * bin + 1] ** 2);
    // Each series counts in units of its changes.
    const unit = own.reduce((sum, each, bin) => sum + each * gains[bin], 0) || 1;
    own.forEach((each, bin) => power[bin] += each / unit);
  }
  const peaks: number[] = [];
  for (let bin = Math.floor(2 * size / rows); bin <= size / 2; bin++) {
    if (power[bin] > power[bin - 1] && !(power[bin] < power[bin + 1])) peaks.push(bin);
  }
  const highest = (height: (bin: number) => number): number[] =>
    peaks.toSorted((a, b) => height(b) - height(a)).slice(0, PEAKS);
  const bins = [...highest((bin) => power[bin]), ...highest((bin) => power[bin] * gains[bin])];
  // The top of a parabola through the logarithms places a peak between the bins.
  return [...new Set(bins)].map((bin) => {
    const [left, top, right] = [bin - 1, bin, bin + 1].map((at) => Math.log(power[at]));
    return size / (bin + ((right - left) / (2 * (2 * top - left - right)) || 0));
  });
}

/** Tests periods on some columns that share their seasons: those of a panel, or one alone. */
class SeasonSearch {
  /** The columns, as logarithms if positive; and without their jumps, which may be accidents or the season itself. */
  readonly #views: Float64Array[][];
  readonly #rows: number;
  readonly #tested = new Map<string, number>();

  constructor(columns: Float64Array[]) {
    const all = columns.map(bridged).filter(({ length }) => length >= 4);
    const logged = all.map((values) =>
      values.every((value) => value > 0) ? values.map(Math.log) : values
    );
    this.#views = logged.some(hasJumps) ? [logged, all.map(withoutJumps)] : [logged];
    this.#rows = quantile(all.map(({ length }) => length), 0.5);
  }

  /** The evidence that a period needs if nothing but the values suggests it. */
  get enough(): number {
    return Math.log(this.#rows * this.#views.length) + SEARCH_EVIDENCE;
  }

  evidence(period: number, known: number[]): number {
    const key = String([period, ...known]);
    if (!this.#tested.has(key)) {
      const each = this.#views.map((all) => seasonEvidence(all, period, known));
      this.#tested.set(key, Math.max(...each));
    }
    return this.#tested.get(key)!;
  }

  /** Of the periods that the rows cannot tell from `period`, a whole or familiar one if it does well. */
  #snapped(period: number, known: number[]): [number, number] {
    const drift = (other: number): number => this.#rows * Math.abs(1 / other - 1 / period);
    const plain = [
      ...new Set([Math.round(period), Math.floor(period), Math.ceil(period), ...FAMILIAR]),
    ]
      .filter((other) => drift(other) < MAX_DRIFT.plain);
    const scored = plain.map((each): [number, number] => [each, this.evidence(each, known)]);
    if (plain.every((other) => drift(other) > MAX_DRIFT.same)) {
      const odd = Number(period.toPrecision(5));
      scored.push([odd, ODD_PERIOD_SHARE * this.evidence(odd, known)]);
    }
    return scored.reduce((a, b) => b[1] > a[1] ? b : a);
  }

  /** Those of the `suggested` periods that the values bear out. */
  confirmed(suggested: number[]): number[] {
    const seasons: number[] = [];
    for (const period of suggested) {
      if (this.evidence(period, seasons) > CALENDAR_EVIDENCE) seasons.push(period);
    }
    return seasons;
  }

  /** The `known` seasons, and those that the peaks of the spectrum lead to. */
  search(known: number[]): number[] {
    const seasons = [...known], { enough } = this;
    for (const peak of this.#rows >= 8 ? this.#views.flatMap(peakPeriods) : []) {
      if (seasons.length >= MAX_SEASONS) break;
      if (isHarmonic(1 / peak, seasons, MAX_DRIFT.plain / this.#rows)) continue;
      let [period, evidence] = this.#snapped(peak, seasons);
      if (evidence < enough) continue;
      // The peak may be a harmonic of the season, or the day of a week.
      while (true) {
        const multiples = MULTIPLES.map((times) =>
          this.#snapped(times * period, [...seasons, period])
        );
        const [longer, more] = multiples.reduce((a, b) => b[1] > a[1] ? b : a);
        if (more < enough) break;
        if (longer > LONGEST_SHAPE && longer > 4.5 * period) seasons.push(period);
        period = longer;
      }
      seasons.push(period);
    }
    return seasons;
  }
}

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
 * Straight lines across regular gaps would pass for a season of their own, so a column with gaps is
 * searched again with its shortest season drawn through them. That may only take seasons away.
 */
function columnSeasons(column: Float64Array, suggested: number[]): number[] {
  const find = (values: Float64Array): number[] => {
    const search = new SeasonSearch([values]);
    return search.search(search.confirmed(suggested));
  };
  const seasons = find(column);
  if (!column.includes(NaN)) return seasons;
  if (seasons.length === 0) return find(longestRun(column));
  const shortest = Math.min(...seasons);
  const again = seasons.length > 1 ? find(interpolated(column, [shortest])) : [];
  return seasons.filter((season) => season === shortest || again.includes(season));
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
  const latest = (rows: number): SeasonSearch =>
    new SeasonSearch(
      sample.map((series) => series.slice(-Math.ceil(Math.min(rows, MAX_ROWS))).column(0)),
    );
  let seasons = given ?? commonest(
    sample.flatMap((series) =>
      suggestedSeasons(series).filter((period) => series.steps >= MIN_CYCLES * period)
    ),
    MIN_SHARE * sample.length,
  );
  const isShown = (period: number): boolean =>
    latest(TESTED_CYCLES * period).confirmed([period]).length > 0;
  if (!given && !seasons.some(isShown)) {
    const found = commonest(latest(SEARCHED_ROWS / sample.length).search([]));
    if (found.length > 0) seasons = found;
  }
  if (seasons.length !== 1) return seasons;
  const week = DAYS * seasons[0], weeks = latest(TESTED_CYCLES * week);
  return weeks.evidence(week, seasons) > weeks.enough ? [...seasons, week] : seasons;
}

/** The sentence that tells a caller of the seasons that were added to the `given` ones, if any. */
export function describeAddedSeasons(seasons: number[], given = seasons): string[] {
  return seasons.filter((season) => !given.includes(season)).map((season) =>
    `A season of ${season} rows was added to the ${given.join(" and ")} that you gave, ` +
    "because the series show it."
  );
}
