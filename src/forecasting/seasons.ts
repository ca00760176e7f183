/** Finds the seasons of a series, from its times and from its values. */
import { fitLine, fourierTransform, mean } from "../numerics/mod.ts";
import { calendarSeasons, finiteSeries, type Series, type SeriesLike } from "../series/mod.ts";
import { MIN_CYCLES } from "../transforms/mod.ts";
import { Profile } from "./methods/shared/features.ts";

const MAX_ROWS = 20_000;
const MAX_COLUMNS = 8;
const MAX_SEASONS = 3;
/** A wave is a season if it keeps its phase over up to so many stretches of whole cycles. */
const STRETCHES = 8;
const HARMONICS = 12;
/** Evidence is −log p. Chance gives 1 for each harmonic, and each is charged twice that. */
const CHARGE = 2;
const CALENDAR_EVIDENCE = 2;
/** A period that was searched for needs this much more than the log of the number of rows. */
const SEARCH_EVIDENCE = 3;
/** The evidence for a period that is neither whole nor familiar counts so much. */
const ODD_PERIOD_SHARE = 0.7;
const PEAKS = 5;
const PADDING = 8;
/** A multiple of a period takes its place up to this length, and beyond it is a second season. */
const LONGEST_SHAPE = 60;
/** Periods in rows that calendars have, beside the whole numbers. */
const FAMILIAR = [52.18, 365.25];

/** The mean of each stretch's waves at the harmonics of `period`, with its trend taken out. */
function stretchWaves(values: Float64Array, period: number, harmonics: number): Float64Array[] {
  const cycles = Math.floor(values.length / period);
  const count = Math.min(STRETCHES, cycles);
  const bounds = Array.from(
    { length: count + 1 },
    (_, at) => values.length - Math.round(Math.round(cycles * (count - at) / count) * period),
  );
  const middles = bounds.slice(1).map((end, at) => (bounds[at] + end - 1) / 2);
  const levels = middles.map((_, at) => mean(values.subarray(bounds[at], bounds[at + 1])));
  return middles.map((middle, at) => {
    const [before, after] = [Math.max(0, at - 1), Math.min(count - 1, at + 1)];
    const slope = (levels[after] - levels[before]) / (middles[after] - middles[before]);
    const sums = new Float64Array(2 * harmonics);
    for (let row = bounds[at]; row < bounds[at + 1]; row++) {
      const value = values[row] - levels[at] - slope * (row - middle);
      const angle = 2 * Math.PI * (row % period) / period;
      const sine = Math.sin(angle), cosine = Math.cos(angle);
      for (let k = 0, x = value, y = 0; k < sums.length; k += 2) {
        const turned = x * cosine - y * sine;
        sums[k + 1] += y = y * cosine + x * sine;
        sums[k] += x = turned;
      }
    }
    return sums.map((sum) => sum / (bounds[at + 1] - bounds[at]));
  });
}

/**
 * The evidence that `values` repeat every `period` rows, beyond what the `known` seasons explain.
 * For each harmonic, an F test sets the stretches' mean wave against how much they differ.
 */
function evidenceFor(values: Float64Array, period: number, known: number[]): number {
  if (period < 2 || values.length < 2 * period) return 0;
  const harmonics = Math.min(HARMONICS, Math.floor(period / 2));
  const waves = stretchWaves(values, period, harmonics);
  const rounding = (1e-9 * mean(values.map(Math.abs))) ** 2;
  let [sum, best] = [0, 0];
  for (let k = 0; k < harmonics; k++) {
    const frequency = (k + 1) / period;
    const explained = known.some((other) =>
      Math.abs(frequency - Math.round(frequency * other) / other) < 1.5 / values.length &&
      Math.round(frequency * other) > 0
    );
    if (explained) continue;
    let [power, scatter] = [0, rounding || Number.MIN_VALUE];
    for (const part of [2 * k, 2 * k + 1]) {
      const own = waves.map((stretch) => stretch[part]);
      const centre = mean(own);
      power += centre ** 2;
      scatter += mean(own.map((value) => (value - centre) ** 2));
    }
    // A wave of two rows has no sine, and so half the degrees of freedom.
    const freedom = (waves.length - 1) / (frequency === 0.5 ? 2 : 1);
    best = Math.max(best, sum += freedom * Math.log1p(power / scatter) - CHARGE);
  }
  return best;
}

/** The periods of the highest peaks in the spectrum of the changes and in that of the values. */
function peakPeriods(values: Float64Array): number[] {
  const size = 2 ** Math.ceil(Math.log2(PADDING * values.length));
  const { intercept, slope } = fitLine(values);
  const [padded, spectrum] = [0, 1].map(() => new Float64Array(2 * size));
  values.forEach((value, row) => {
    const taper = Math.sin(Math.PI * (row + 0.5) / values.length);
    padded[2 * row] = taper * (value - intercept - slope * row);
  });
  fourierTransform(size)(spectrum, padded);
  const power = (bin: number): number => spectrum[2 * bin] ** 2 + spectrum[2 * bin + 1] ** 2;
  const peaks: number[] = [];
  for (let bin = Math.ceil(2.5 * size / values.length); bin <= size / 2; bin++) {
    if (power(bin) > power(bin - 1) && (bin === size / 2 || power(bin) >= power(bin + 1))) {
      peaks.push(bin);
    }
  }
  const highest = (height: (bin: number) => number): number[] =>
    peaks.map((bin) => [bin, height(bin)]).sort((a, b) => b[1] - a[1]).slice(0, PEAKS).map((
      [bin],
    ) => bin);
  const bins = [
    ...highest(power),
    ...highest((bin) => power(bin) * Math.sin(Math.PI * bin / size) ** 2),
  ];
  return [...new Set(bins)].map((bin) => size / bin);
}

/** Of the periods that the rows cannot tell from `period`, a whole or familiar one if it does well. */
function snapped(values: Float64Array, period: number, known: number[]): [number, number] {
  const near = (other: number): boolean => Math.abs(1 / other - 1 / period) < 0.3 / values.length;
  const tried = [Math.round(period), Math.floor(period), Math.ceil(period), ...FAMILIAR].filter(
    near,
  );
  const scored = [...new Set([...tried, Number(period.toPrecision(5))])].map(
    (each): [number, number] => {
      const evidence = evidenceFor(values, each, known);
      return [each, tried.includes(each) ? evidence : ODD_PERIOD_SHARE * evidence];
    },
  );
  return scored.reduce((a, b) => b[1] > a[1] ? b : a);
}

function columnSeasons(column: Float64Array, suggested: number[]): number[] {
  const values = column.every((value) => value > 0) ? column.map(Math.log) : column;
  const seasons: number[] = [];
  for (const period of suggested) {
    if (evidenceFor(values, period, seasons) > CALENDAR_EVIDENCE) seasons.push(period);
  }
  const enough = Math.log(values.length) + SEARCH_EVIDENCE;
  for (const peak of values.length >= 8 ? peakPeriods(values) : []) {
    if (seasons.length >= MAX_SEASONS) break;
    let [period, evidence] = snapped(values, peak, seasons);
    if (evidence < enough) continue;
    // The peak may be a harmonic of the season, or the day of a week.
    for (let times = 2; times <= 7; times++) {
      const [longer, more] = snapped(values, times * period, [...seasons, period]);
      if (more < enough - CHARGE) continue;
      if (longer > LONGEST_SHAPE && times > 4) seasons.push(period);
      [period, times] = [longer, 1];
    }
    seasons.push(period);
  }
  return seasons;
}

/**
 * The lengths in rows of the seasons of `x`, shortest first. A season is a wave that keeps its phase
 * throughout, which the sunspot cycle, say, does not. The periods that the times suggest are tested
 * first, and then the peaks of the spectrum. The rows must cover a season twice.
 *
 * ```ts
 * import { findSeasons, loadDataset } from "../mod.ts";
 *
 * console.log(findSeasons(await loadDataset("elnino"))); // [12]
 * ```
 */
export function findSeasons(x: SeriesLike): number[] {
  const series = finiteSeries(x, "x").slice(-MAX_ROWS);
  const suggested = series.time ? calendarSeasons(series.time) : [];
  const found = series.columns.slice(0, MAX_COLUMNS)
    .flatMap((_, column) => columnSeasons(series.column(column), suggested));
  const commonest = [...Map.groupBy(found, (period) => period)].sort((a, b) =>
    b[1].length - a[1].length
  );
  return commonest.slice(0, MAX_SEASONS).map(([period]) => period).sort((a, b) => a - b);
}

/** So many of a panel's series are looked at, and a season needs this share of them. */
const SAMPLE_SIZE = 48;
const MIN_SHARE = 0.2;
const DAYS = 7;
/** Short series may each be too short to prove a season, and yet show one of these together. */
const SHORT_PERIODS = [4, 7, 12, 24];

const rising = (seasons: number[]): number[] => [...new Set(seasons)].sort((a, b) => a - b);

/** The periods that `find` gives for enough of the `sample`, commonest first. */
function commonSeasons(sample: Series[], find: (series: Series) => number[]): number[] {
  return [...Map.groupBy(sample.flatMap(find), (period) => period)]
    .filter(([, found]) => found.length >= MIN_SHARE * sample.length)
    .sort((a, b) => b[1].length - a[1].length).map(([period]) => period);
}

/** The series that hold so many cycles of `period`, if they are enough. */
function covering(sample: Series[], period: number, cycles: number): Series[] {
  const long = sample.filter(({ steps }) => steps >= cycles * period);
  return long.length >= MIN_SHARE * sample.length ? long : [];
}

/** Whether, on average, `period` is stronger in what the `known` seasons leave than chance makes it. */
function isStrong(sample: Series[], period: number, known: number[]): boolean {
  const seasons = [...known, period];
  const strengths = covering(sample, period, 3).map((series) => {
    const { cycles } = new Profile(series.column(0), seasons);
    return cycles.find((cycle) => cycle.period === period)?.strength ?? 0;
  });
  return mean(strengths) > 0.15 + 0.5 / Math.sqrt(strengths.length);
}

function foundSeasons(sample: Series[]): number[] {
  const timed = commonSeasons(sample, ({ time }) => time ? calendarSeasons(time) : [])
    .filter((period) => covering(sample, period, MIN_CYCLES).length > 0);
  const named = timed.length > 0 ? timed : commonSeasons(sample, findSeasons);
  if (named.length > 0) return rising(named.slice(0, MAX_SEASONS));
  return SHORT_PERIODS.reduce<number[]>(
    (known, period) => isStrong(sample, period, known) ? [period] : known,
    [],
  );
}

/**
 * The `given` seasons, or else those of the times, or else those of the values. A lone season gains
 * its sevenfold if the values show that, since hourly series have a week as well as a day. One
 * that a series does not have does it no harm, as its indices shrink to 0.
 */
export function panelSeasons(all: Series[], given?: number[]): number[] {
  const stride = Math.ceil(all.length / SAMPLE_SIZE);
  const sample = all.filter((_, at) => at % stride === 0);
  const seasons = given ?? foundSeasons(sample);
  const week = DAYS * seasons[0];
  return seasons.length === 1 && isStrong(sample, week, seasons) ? [...seasons, week] : seasons;
}
