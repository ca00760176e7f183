/** The shape of a season, for smoothing, the seasonal step and the shared model. */
import { errorWeights, fitLine, mean } from "../numerics/mod.ts";
import { withoutJumps } from "./jumps.ts";

/** Whether a season adds to the level or multiplies it. */
export type SeasonalKind = "additive" | "multiplicative";

/** One cycle of a season. */
export interface SeasonalPattern {
  kind: SeasonalKind;
  /** The length of the cycle in rows. */
  season: number;
  /** Evenly spaced over the cycle from row 0: one for each row, or more in a fractional season. */
  indices: Float64Array;
  /** The rows by which `indices` starts before row 0. Only a fractional season needs any. */
  phase: number;
  /** How many numbers were estimated for it. */
  parameters: number;
}

/** Longer seasons have too few cycles, as a rule, to pay for a free index at every row. */
export const MAX_FREE_SEASON = 24;
const MAX_HARMONICS = 200;
/** The 95% point of χ² with two degrees of freedom, which a harmonic must pass to be kept. */
const HARMONIC_THRESHOLD = 5.99;
const INDICES_PER_ROW = 8;
/** Keeps a division by a multiplicative index in bounds. */
const MIN_FACTOR = 1e-4;

/**
 * The test of the Theta method and the M4 benchmarks: whether the autocorrelation at the season's
 * lag differs from 0 at the 90% level, by Bartlett's formula. False with under two seasons of rows.
 */
export function isSeasonal(values: Float64Array, season: number): boolean {
  if (season < 2 || values.length < 2 * season) return false;
  const [level, last] = [mean(values), Math.round(season)];
  const centred = values.map((value) => value - level);
  const covariance = (lag: number): number => {
    let sum = 0;
    for (let row = lag; row < centred.length; row++) sum += centred[row] * centred[row - lag];
    return sum;
  };
  const variance = covariance(0);
  let spread = 1;
  for (let lag = 1; lag < last; lag++) spread += 2 * (covariance(lag) / variance) ** 2;
  return Math.abs(covariance(last) / variance) > 1.6449 * Math.sqrt(spread / values.length);
}

/** The centred mean over one season, for the rows from `reach` up to `reach` before the end. */
function movingAverage(
  values: Float64Array,
  season: number,
): { trend: Float64Array; reach: number } {
  const reach = Math.ceil((season - 1) / 2);
  const endWeight = (season - (2 * reach - 1)) / 2;
  const trend = new Float64Array(values.length - 2 * reach);
  let inner = 0;
  for (let row = 1; row < 2 * reach; row++) inner += values[row];
  for (let row = 0; row < trend.length; row++) {
    trend[row] = (inner + endWeight * (values[row] + values[row + 2 * reach])) / season;
    inner += values[row + 2 * reach] - values[row + 1];
  }
  return { trend, reach };
}

/**
 * The indices of the classical decomposition, from row 0: the mean, at each place in the season, of
 * the values less (or over) their centred moving average. They average 0 (or 1). Needs a whole
 * season of at least 2, two seasons of rows and, if multiplicative, positive values.
 */
export function seasonalIndices(
  values: Float64Array,
  season: number,
  kind: SeasonalKind,
): Float64Array {
  const { trend, reach } = movingAverage(values, season);
  const additive = kind === "additive";
  const indices = new Float64Array(season);
  for (let first = 0; first < season; first++) {
    let [sum, count] = [0, 0];
    for (let row = first; row < trend.length; row += season, count++) {
      sum += additive ? values[row + reach] - trend[row] : values[row + reach] / trend[row];
    }
    indices[(first + reach) % season] = sum / count;
  }
  const centre = mean(indices);
  return indices.map((index) => additive ? index - centre : Math.max(MIN_FACTOR, index / centre));
}

/** The classical indices of a short whole season, and the significant harmonics of any other. */
export function seasonalPattern(
  values: Float64Array,
  season: number,
  kind: SeasonalKind,
): SeasonalPattern {
  if (values.includes(NaN)) return patternThroughGaps(values, season, kind);
  if (Number.isInteger(season) && season <= MAX_FREE_SEASON) {
    return {
      kind,
      season,
      phase: 0,
      indices: seasonalIndices(withoutJumps(values, season, kind), season, kind),
      parameters: season - 1,
    };
  }
  const additive = kind === "additive";
  const { indices, parameters } = harmonics(additive ? values : values.map(Math.log), season);
  if (additive) return { kind, season, phase: 0, indices, parameters };
  const factors = indices.map(Math.exp);
  const centre = mean(factors);
  return { kind, season, phase: 0, indices: factors.map((factor) => factor / centre), parameters };
}

/** Each round leaves of the first guess about the share of the values that is missing. */
const GAP_ROUNDS = 5;

/** The values with each gap bridged by the season, on a straight line between the levels around it. */
function bridged(values: Float64Array, pattern: SeasonalPattern | null): Float64Array {
  const levels = seasonallyAdjusted(values, pattern).slice();
  let last = -1;
  levels.forEach((level, row) => {
    if (Number.isNaN(level)) return;
    for (let between = last + 1; between < row; between++) {
      const rise = last < 0 ? 0 : (level - levels[last]) / (row - last);
      levels[between] = level - rise * (row - between);
    }
    last = row;
  });
  levels.fill(levels[last] ?? 1, last + 1);
  if (!pattern) return levels;
  return indicesFrom(pattern, 0, values.length).map((index, row) => {
    if (!Number.isNaN(values[row])) return values[row];
    return pattern.kind === "additive" ? levels[row] + index : levels[row] * index;
  });
}

/** Expectation–maximisation: a gap that the pattern itself bridges has no say in that pattern. */
function patternThroughGaps(
  values: Float64Array,
  season: number,
  kind: SeasonalKind,
): SeasonalPattern {
  let pattern: SeasonalPattern | null = null;
  for (let round = 0; round < GAP_ROUNDS; round++) {
    pattern = seasonalPattern(bridged(values, pattern), season, kind);
  }
  return pattern!;
}

/**
 * The values with their gaps bridged from both sides, along any `seasons`. That looks ahead, so it
 * serves to estimate what holds for all rows, and never as the rows that a model reads.
 */
export function interpolated(values: Float64Array, seasons: readonly number[] = []): Float64Array {
  if (!values.includes(NaN)) return values;
  if (seasons.length === 0) return bridged(values, null);
  const waves = new Float64Array(values.length);
  const rest = (): Float64Array => values.map((value, row) => value - waves[row]);
  for (const season of seasons.filter((each) => each >= 2 && 2 * each <= values.length)) {
    indicesFrom(seasonalPattern(rest(), season, "additive"), 0, values.length)
      .forEach((index, row) => waves[row] += index);
  }
  return bridged(rest(), null)
    .map((level, row) => Number.isNaN(values[row]) ? level + waves[row] : values[row]);
}

/** The values less their moving average, which is continued in straight lines to both ends. */
function detrended(values: Float64Array, season: number): Float64Array {
  const { trend, reach } = movingAverage(values, season);
  const last = trend.length - 1;
  const [early, late] = [trend.subarray(0, 2 * reach), trend.subarray(-2 * reach)]
    .map((part) => fitLine(part).slope);
  return values.map((value, row) => {
    const at = row - reach;
    if (at < 0) return value - trend[0] - early * at;
    return value - (at > last ? trend[last] + late * (at - last) : trend[at]);
  });
}

function harmonics(
  values: Float64Array,
  season: number,
): Pick<SeasonalPattern, "indices" | "parameters"> {
  // Harmonics are orthogonal over whole cycles, so each can be fitted by itself.
  const first = values.length - Math.round(Math.floor(values.length / season) * season);
  const rest = detrended(values, season).subarray(first);
  const wave = new Float64Array(rest.length);
  const count = Math.min(MAX_HARMONICS, Math.floor(season / 2));
  const found = Array.from({ length: count }, (_, k) => {
    const angle = 2 * Math.PI * (k + 1) / season;
    const [cosine, sine] = [Math.PI / 2, 0].map((shift) => {
      wave[0] = Math.sin(angle * first + shift);
      wave[1] = Math.sin(angle * (first + 1) + shift);
      return removeWave(rest, wave, 2 * Math.cos(angle));
    });
    return { order: k + 1, cosine, sine, power: (cosine ** 2 + sine ** 2) * rest.length / 2 };
  });
  const noise = rest.reduce((sum, value) => sum + value ** 2, 0) / (rest.length - 2 * count);
  const kept = found.filter(({ power }) => power > HARMONIC_THRESHOLD * noise);
  const size = Number.isInteger(season) ? season : Math.ceil(INDICES_PER_ROW * season);
  const indices = new Float64Array(size).map((_, at) =>
    kept.reduce((sum, { order, cosine, sine }) => {
      const angle = 2 * Math.PI * order * at / size;
      return sum + cosine * Math.cos(angle) + sine * Math.sin(angle);
    }, 0)
  );
  return { indices, parameters: 2 * kept.length };
}

/**
 * Continues `wave` from its first two values, each `turn` times the last less the one before. Takes
 * its best multiple out of `values`, and returns that.
 */
function removeWave(values: Float64Array, wave: Float64Array, turn: number): number {
  let product = 0, squares = 0, now = wave[0], next = wave[1];
  for (let row = 0; row < wave.length; row++) {
    product += values[row] * now;
    squares += now * now;
    wave[row] = now;
    now = next;
    next = turn * now - wave[row];
  }
  // The sine of a two-row cycle is 0 at every row.
  const weight = squares > 1e-3 * wave.length ? product / squares : 0;
  for (let row = 0; row < wave.length; row++) values[row] -= weight * wave[row];
  return weight;
}

/** The place of `row` among `size` indices that are evenly spread over a season from row 0. */
export function placeInSeason(row: number, season: number, size: number): number {
  // Most smoothers have no season, and a remainder of doubles is slow.
  if (size === 0) return 0;
  if (size === season && row >= 0 && row === (row | 0)) return (row | 0) % size;
  return (row % season + season) % season * (size / season);
}

/** The index at a place, which in a fractional season lies between two entries. */
export function indexAt(indices: Float64Array, place: number): number {
  const below = Math.floor(place);
  if (below === place && place < indices.length) return indices[below];
  const index = indices[below % indices.length];
  return index + (place - below) * (indices[(below + 1) % indices.length] - index);
}

/** The indices of `rows` rows from row `first` on. */
export function indicesFrom(
  { indices, season, phase }: SeasonalPattern,
  first: number,
  rows: number,
): Float64Array {
  return new Float64Array(rows).map((_, row) =>
    indexAt(indices, placeInSeason(phase + first + row, season, indices.length))
  );
}

/** The values without their season. */
export function seasonallyAdjusted(
  values: Float64Array,
  pattern: SeasonalPattern | null,
): Float64Array {
  if (!pattern) return values;
  return indicesFrom(pattern, 0, values.length).map((index, row) =>
    pattern.kind === "additive" ? values[row] - index : values[row] / index
  );
}

/** The pattern whose row 0 is row `rows` of this one. */
export function shifted(pattern: SeasonalPattern, rows: number): SeasonalPattern {
  if (!Number.isInteger(pattern.season)) return { ...pattern, phase: pattern.phase + rows };
  return { ...pattern, indices: indicesFrom(pattern, rows, pattern.season) };
}

/** One cycle of a season, from row 0 of the values that it was found in. */
export interface Cycle {
  period: number;
  indices: Float64Array;
  /** The share of the indices' variance that was kept as more than noise. */
  strength: number;
}

/** How much a cycle counts beside the one after it. A series takes those that foretold it best. */
const DISCOUNTS = [1, 0.8, 0.6, 0.3];
/** With fewer cycles than this, too few places come round again to tell a season from noise. */
export const MIN_CYCLES = 1.5;
/** The noise is taken as this much larger than it seems, as a false season costs more than a faint one. */
const CAUTION = { smooth: 1.5, rough: 1.1 };

/** The place of a row in a cycle, whose period may be a fraction. */
export function placeInCycle({ period, indices }: Cycle, row: number): number {
  return Math.floor(row % period * (indices.length / period));
}

/** The discounted mean at each place, the variance of such a mean, and the errors on the way. */
function discountedMeans(
  rest: Float64Array,
  places: Int32Array,
  size: number,
  discount: number,
): { means: Float64Array; noise: number; misses: number } {
  const means = new Float64Array(size), totals = new Float64Array(size);
  const squares = new Float64Array(size);
  let misses = 0, noise = 0, count = 0, dilution = 0;
  for (let row = 0; row < rest.length; row++) {
    if (Number.isNaN(rest[row])) continue;
    const place = places[row], miss = rest[row] - means[place], before = totals[place];
    const total = totals[place] = discount * before + 1;
    if (before > 0) {
      misses += Math.abs(miss);
      noise += miss * miss / (1 + squares[place] / (before * before));
      count++;
    }
    squares[place] = discount * discount * squares[place] + 1;
    means[place] += miss / total;
  }
  for (let place = 0; place < size; place++) {
    dilution += squares[place] / (totals[place] ** 2 || 1) / size;
  }
  return { means, noise: count ? dilution * noise / count : Number.MAX_VALUE, misses };
}

/** The mean of each index and its neighbours around the cycle, with weights that fall off evenly. */
function smoothed(indices: Float64Array, reach: number): Float64Array {
  const size = indices.length;
  const pass = (values: Float64Array, back: number): Float64Array => {
    const out = new Float64Array(size);
    let sum = 0;
    for (let at = 0; at <= reach; at++) sum += values[(at - back + size) % size];
    for (let at = 0; at < size; at++) {
      out[at] = sum / (reach + 1);
      sum += values[(at - back + reach + 1 + size) % size] - values[(at - back + size) % size];
    }
    return out;
  };
  return pass(pass(indices, 0), reach);
}

/**
 * Additive indices that are cautious enough for a series of two or three cycles: those of the
 * classical decomposition, with later cycles counting for more where the shape
 * moves. Their smooth part and the rest are each shrunk by the share of them that is noise.
 */
export function fitCycle(values: Float64Array, period: number): Cycle {
  const size = Math.floor(period);
  const indices = new Float64Array(size);
  const cycle = { period, indices, strength: 0 };
  if (values.length < Math.max(MIN_CYCLES * period, period + 4)) return cycle;
  const rest = detrended(interpolated(values), period);
  for (let row = 0; row < rest.length; row++) if (Number.isNaN(values[row])) rest[row] = NaN;
  const places = new Int32Array(values.length);
  for (let row = 0; row < places.length; row++) places[row] = placeInCycle(cycle, row);
  const fits = DISCOUNTS.map((discount) => discountedMeans(rest, places, size, discount));
  const odds = errorWeights(
    fits.map(({ misses }) => misses),
    Math.min(values.length - size, 100) / 2,
  );
  let noise = 0, centre = 0;
  fits.forEach((fit, at) => {
    const share = odds[at];
    noise += share * fit.noise;
    for (let place = 0; place < size; place++) indices[place] += share * fit.means[place];
  });
  for (let place = 0; place < size; place++) centre += indices[place] / size;
  for (let place = 0; place < size; place++) indices[place] -= centre;

  const reach = size < 8 ? 0 : Math.round(size / 6);
  const smooth = smoothed(indices, reach);
  // The share of white noise's variance that the smoothing lets through, and that it takes out.
  const passed = (2 * (reach + 1) ** 2 + 1) / (3 * (reach + 1) ** 3);
  const stopped = 1 - 2 / (reach + 1) + passed;
  let smoothPower = 0, roughPower = 0;
  for (let place = 0; place < size; place++) {
    smoothPower += smooth[place] ** 2 / size;
    roughPower += (indices[place] - smooth[place]) ** 2 / size;
  }
  const kept = (power: number, share: number): number =>
    power > 0 ? Math.max(0, 1 - share * noise / power) : 0;
  const keepSmooth = kept(smoothPower, passed * CAUTION.smooth);
  const keepRough = kept(roughPower, stopped * CAUTION.rough);
  for (let place = 0; place < size; place++) {
    indices[place] = keepSmooth * smooth[place] + keepRough * (indices[place] - smooth[place]);
  }
  cycle.strength = (keepSmooth * smoothPower + keepRough * roughPower) /
    (smoothPower + roughPower || 1);
  return cycle;
}
