/** Searches the spectrum of one series or many for the periods that are seasons. */
import { fitLine, fourierTransform, median, quantile } from "../numerics/mod.ts";
import { changeDeviations, interpolated } from "../transforms/mod.ts";
import { isHarmonic, seasonEvidence } from "./season_evidence.ts";

export const MAX_SEASONS = 3;
/** The evidence that a period needs if the times suggest it. */
export const CALENDAR_EVIDENCE = 2;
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
const MAX_SHAPE_ROWS = 60;
/** Periods in rows that calendars have, beside the whole numbers. */
const FAMILIAR = [52.18, 365.25];
/** A jump is this many times the upper quartile of the changes: 4.6 deviations of normal ones. */
const JUMP = 4;
/** More jumps than so many, and one for so many rows, are what the series does, and no shocks. */
const [MAX_JUMPS, ROWS_PER_JUMP] = [8, 20];

/** The values from the first known one to the last, with straight lines across their gaps. */
function bridged(column: Float64Array): Float64Array {
  const first = Math.max(0, column.findIndex(Number.isFinite));
  return interpolated(column.slice(first, column.findLastIndex(Number.isFinite) + 1));
}

/** How far each change lies from the median one, and the upper quartile of those distances. */
function deviations(values: Float64Array): { each: Float64Array; quartile: number } {
  const each = changeDeviations(values);
  return { each, quartile: quantile(each.map(Math.abs), 0.75) };
}

function hasRareJumps(values: Float64Array): boolean {
  const { each, quartile } = deviations(values);
  const jumps = each.filter((deviation) => Math.abs(deviation) > JUMP * quartile).length;
  return quartile > 0 && jumps > 0 && jumps <= MAX_JUMPS + values.length / ROWS_PER_JUMP;
}

/** The running sum of the changes, with the jumps left out and the rest held to their quartile. */
function withClippedChanges(values: Float64Array): Float64Array {
  const { each, quartile } = deviations(values), steady = new Float64Array(values.length);
  each.forEach((deviation, row) => {
    const size = Math.abs(deviation) > JUMP * quartile
      ? 0
      : Math.min(Math.abs(deviation), quartile);
    steady[row + 1] = steady[row] + Math.sign(deviation) * size;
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
export class SeasonSearch {
  /** The columns, as logarithms if positive; and without their jumps, which may be accidents or the season itself. */
  readonly #views: Float64Array[][];
  readonly #rows: number;
  readonly #tested = new Map<string, number>();

  constructor(columns: Float64Array[]) {
    const all = columns.map(bridged).filter(({ length }) => length >= 4);
    const logged = all.map((values) =>
      values.every((value) => value > 0) ? values.map(Math.log) : values
    );
    this.#views = logged.some(hasRareJumps) ? [logged, all.map(withClippedChanges)] : [logged];
    this.#rows = median(all.map(({ length }) => length));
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
        if (longer > MAX_SHAPE_ROWS && longer > 4.5 * period) seasons.push(period);
        period = longer;
      }
      seasons.push(period);
    }
    return seasons;
  }
}
