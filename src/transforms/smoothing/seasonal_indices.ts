import { fitLine, mean } from "../../numerics/mod.ts";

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
const LONGEST_FREE_SEASON = 24;
const MOST_HARMONICS = 200;
/** The 95% point of χ² with two degrees of freedom, which a harmonic must pass to be kept. */
const HARMONIC_THRESHOLD = 5.99;
const INDICES_PER_ROW = 8;
/** Keeps a division by a multiplicative index in bounds. */
const LEAST_FACTOR = 1e-4;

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
  return indices.map((index) => additive ? index - centre : Math.max(LEAST_FACTOR, index / centre));
}

/** The classical indices of a short whole season, and the significant harmonics of any other. */
export function seasonalPattern(
  values: Float64Array,
  season: number,
  kind: SeasonalKind,
): SeasonalPattern {
  if (Number.isInteger(season) && season <= LONGEST_FREE_SEASON) {
    return {
      kind,
      season,
      phase: 0,
      indices: seasonalIndices(values, season, kind),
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

/** The values less their moving average, which is continued in straight lines to both ends. */
export function detrended(values: Float64Array, season: number): Float64Array {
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
  const count = Math.min(MOST_HARMONICS, Math.floor(season / 2));
  const found = Array.from({ length: count }, (_, k) => {
    const angle = 2 * Math.PI * (k + 1) / season;
    const [cosine, sine] = [Math.PI / 2, 0].map((shift) => {
      wave[0] = Math.sin(angle * first + shift);
      wave[1] = Math.sin(angle * (first + 1) + shift);
      const turn = 2 * Math.cos(angle);
      for (let row = 2; row < wave.length; row++) wave[row] = turn * wave[row - 1] - wave[row - 2];
      return removeWave(rest, wave);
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

/** Takes the best multiple of `wave` out of `values`, and returns it. */
function removeWave(values: Float64Array, wave: Float64Array): number {
  let [product, squares] = [0, 0];
  for (let row = 0; row < wave.length; row++) {
    product += values[row] * wave[row];
    squares += wave[row] ** 2;
  }
  // The sine of a two-row cycle is 0 at every row.
  const weight = squares > 1e-3 * wave.length ? product / squares : 0;
  for (let row = 0; row < wave.length; row++) values[row] -= weight * wave[row];
  return weight;
}

/** The indices of `rows` rows from row `first` on. */
export function indicesFrom(
  { indices, season, phase }: SeasonalPattern,
  first: number,
  rows: number,
): Float64Array {
  const size = indices.length;
  return new Float64Array(rows).map((_, row) => {
    const place = ((phase + first + row) % season + season) % season * (size / season);
    const below = Math.floor(place);
    const index = indices[below % size];
    return index + (place - below) * (indices[(below + 1) % size] - index);
  });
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
