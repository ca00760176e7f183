/** The evidence, as −log p, that one series or many repeat with a given period. */
import { errorWeights, mean, median, quantile } from "../numerics/mod.ts";

/** A wave is a season if it keeps its phase over up to so many stretches of whole cycles. */
const STRETCHES = 8;
const HARMONICS = 12;
/** Chance gives an evidence of 1 for each harmonic, and each is charged twice that. */
const CHARGE = 2;
/** The mean wave costs one degree of freedom, and the trend, which few stretches fix badly, a little. */
const LOST_FREEDOM = 1.3;
/** A stretch counts in full while its variance is within this factor of the median one. */
const USUAL_VARIANCE = 2;
/** One of several series gives no more for a harmonic, so that it cannot speak for them all. */
const MAX_OWN_EVIDENCE = 12;

/** Some whole cycles of a series, with their trend taken out. */
interface Stretch {
  /** The cosine and the sine coefficient of each harmonic, in units of the stretch's spread. */
  waves: Float64Array;
  variance: number;
}

function stretches(values: Float64Array, period: number, harmonics: number): Stretch[] {
  const cycles = Math.floor(values.length / period);
  const count = Math.min(STRETCHES, cycles);
  const bounds = Array.from(
    { length: count + 1 },
    (_, at) => values.length - Math.round(Math.round(cycles * (count - at) / count) * period),
  );
  const middles = bounds.slice(1).map((end, at) => (bounds[at] + end - 1) / 2);
  const levels = middles.map((_, at) => mean(values.subarray(bounds[at], bounds[at + 1])));
  const slopes = levels.slice(1).map((level, at) =>
    (level - levels[at]) / (middles[at + 1] - middles[at])
  );
  const usual = median(slopes);
  const spread = quantile(slopes.map((slope) => Math.abs(slope - usual)), 0.25);
  const [stepCosine, stepSine] = [Math.cos, Math.sin].map((wave) => wave(2 * Math.PI / period));
  return middles.map((middle, at) => {
    // A level shift tilts the line to one neighbour, so the more usual line counts for more.
    const sides = slopes.slice(Math.max(0, at - 1), at + 1);
    const shares = errorWeights(sides.map((side) => Math.abs(side - usual) + spread), 2);
    const slope = sides.reduce((sum, side, which) => sum + shares[which] * side, 0);
    const rows = bounds[at + 1] - bounds[at], angle = 2 * Math.PI * (bounds[at] % period) / period;
    const waves = new Float64Array(2 * harmonics);
    let cosine = Math.cos(angle), sine = Math.sin(angle), squares = 0;
    for (let row = bounds[at]; row < bounds[at + 1]; row++) {
      const value = values[row] - levels[at] - slope * (row - middle);
      squares += value * value;
      for (let k = 0, x = value / rows, y = 0; k < waves.length; k += 2) {
        const turned = x * cosine - y * sine;
        waves[k + 1] += y = y * cosine + x * sine;
        waves[k] += x = turned;
      }
      const next = cosine * stepCosine - sine * stepSine;
      sine = sine * stepCosine + cosine * stepSine;
      cosine = next;
    }
    const variance = squares / rows;
    return { waves: waves.map((wave) => wave / Math.sqrt(variance)), variance };
  });
}

/**
 * For each harmonic, an F test of the stretches' mean wave against how much they differ. A stretch
 * that varies far more or less than most, as in a slump or a gap, counts for little.
 */
function harmonicEvidence(values: Float64Array, period: number, harmonics: number): number[] {
  const rounding = (1e-9 * (Math.abs(values[0]) + Math.abs(mean(values)))) ** 2 || Number.MIN_VALUE;
  const moving = stretches(values, period, harmonics).filter(({ variance }) => variance > rounding);
  if (moving.length < 2) return new Array(harmonics).fill(0);
  const usual = median(moving.map(({ variance }) => variance));
  const counts = moving.map(({ variance }) =>
    Math.min(1, USUAL_VARIANCE * variance / usual, USUAL_VARIANCE * usual / variance) ** 2
  );
  const total = counts.reduce((sum, count) => sum + count);
  const average = (term: (waves: Float64Array) => number): number =>
    moving.reduce((sum, { waves }, at) => sum + counts[at] * term(waves), 0) / total;
  return Array.from({ length: harmonics }, (_, k) => {
    let [power, scatter] = [0, rounding / usual];
    for (const part of [2 * k, 2 * k + 1]) {
      const centre = average((waves) => waves[part]);
      power += centre ** 2;
      scatter += average((waves) => (waves[part] - centre) ** 2);
    }
    // A wave of two rows has no sine, and so half the degrees of freedom.
    const freedom = Math.max(0, total - LOST_FREEDOM) / (2 * (k + 1) === period ? 2 : 1);
    return freedom * Math.log1p(power / scatter);
  });
}

/** The correlation of two series' latest changes over `lag` rows. */
function changeCorrelation(a: Float64Array, b: Float64Array, lag: number): number {
  const rows = Math.min(a.length, b.length) - lag;
  let sumA = 0, sumB = 0, squaresA = 0, squaresB = 0, products = 0;
  for (let back = 1; back <= rows; back++) {
    const x = a[a.length - back] - a[a.length - back - lag];
    const y = b[b.length - back] - b[b.length - back - lag];
    sumA += x, sumB += y, squaresA += x * x, squaresB += y * y, products += x * y;
  }
  const spread = Math.sqrt((squaresA - sumA ** 2 / rows) * (squaresB - sumB ** 2 / rows));
  return spread > 0 ? (products - sumA * sumB / rows) / spread : 0;
}

/** How many independent series these are worth: those that move together share their accidents. */
function independentCount(all: Float64Array[], period: number): number {
  if (all.length === 1) return 1;
  const lag = Math.round(period);
  const alike = mean(all.slice(1).map((values, at) => changeCorrelation(values, all[at], lag)));
  return all.length / (1 + (all.length - 1) * alike ** 2);
}

/** Fisher's method for `count` tests of this mean evidence, by Chernoff's bound on its tail. */
function pooled(evidence: number, count: number): number {
  const [sum, others] = [evidence * count, count - 1];
  if (others < 1e-6) return sum;
  return sum > others ? sum - others * (1 + Math.log(sum / others)) : 0;
}

/** Whether a frequency lies within `resolution` of a harmonic of one of the `periods`. */
export function isHarmonic(frequency: number, periods: number[], resolution: number): boolean {
  return periods.some((period) => {
    const order = Math.round(frequency * period);
    return order > 0 && Math.abs(frequency - order / period) < resolution;
  });
}

/** The evidence that `all` repeat every `period` rows, beyond what the `known` seasons explain. */
export function seasonEvidence(all: Float64Array[], period: number, known: number[]): number {
  const long = all.filter(({ length }) => length >= 2 * period);
  if (period < 2 || long.length === 0) return 0;
  const harmonics = Math.min(HARMONICS, Math.floor(period / 2));
  const tests = long.map((values) => harmonicEvidence(values, period, harmonics));
  const count = independentCount(long, period);
  const most = all.length > 1 ? MAX_OWN_EVIDENCE : Infinity;
  const resolution = 1.5 / median(long.map(({ length }) => length));
  let [sum, best] = [0, 0];
  for (let k = 0; k < harmonics; k++) {
    if (isHarmonic((k + 1) / period, known, resolution)) continue;
    sum += pooled(mean(tests.map((own) => Math.min(most, own[k]))), count) - CHARGE;
    best = Math.max(best, sum);
  }
  return best;
}
