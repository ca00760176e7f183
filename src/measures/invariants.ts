/** Invariants of an attractor: Lyapunov exponents, correlation dimension and power spectrum. */
import { z } from "../deps/zod.ts";
import { dot } from "../linalg/mod.ts";
import { fourierTransform, mean } from "../numerics/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, randomStream } from "../support/mod.ts";
import { givenOptions, positive, rule, type Rules, whole } from "../support/options.ts";
import { DivergenceError } from "./forecast_error.ts";

/** Options of {@link lyapunovExponents}. */
export interface LyapunovOptions {
  /** How many exponents, from the largest down. Default 1. */
  count?: number;
  /** Steps to average over. The estimate's error falls as 1/√steps. Default 10,000. */
  steps?: number;
  /** Steps before the average begins, in which the directions settle. Default steps/10. */
  discardSteps?: number;
  /** The time that one step covers. Default 1, which gives exponents per step. */
  dt?: number;
  /** The distance at which neighbours are kept. Default 1e-7 times the norm of `start`, or 1e-7. */
  perturbation?: number;
  /** Chooses the first directions. Default 0. */
  seed?: number;
}

const LYAPUNOV_RULES: Rules<LyapunovOptions> = {
  count: whole(1),
  steps: whole(1),
  discardSteps: whole(0),
  dt: positive,
  perturbation: positive,
  seed: whole(0),
};

/**
 * The largest Lyapunov exponents of a map, per unit of time, by Benettin's method.
 *
 * `count` neighbours follow the trajectory from `start`. After each step their offsets are made
 * orthonormal again (QR by modified Gram–Schmidt), and the exponents are the mean logarithms of
 * R's diagonal. `step` must advance the state that it is given in place, and depend on nothing
 * else. It is called `count + 1` times per step. A direction that shrinks below rounding error in
 * one step gets only an upper bound.
 */
export function lyapunovExponents(
  step: (state: Float64Array) => void,
  start: ArrayLike<number>,
  options: LyapunovOptions = {},
): number[] {
  options = givenOptions("lyapunovExponents", options, LYAPUNOV_RULES);
  const state = finiteSeries(start as number[], "start").data.slice();
  const { count = 1, steps = 10_000, discardSteps = Math.floor(steps / 10), dt = 1 } = options;
  const distance = options.perturbation ?? 1e-7 * Math.max(1, Math.sqrt(dot(state, state)));
  if (count > state.length) {
    throw new CisternError(`count must be at most the state's size, ${state.length}, got ${count}`);
  }

  const random = randomStream(options.seed ?? 0, "lyapunov");
  const directions = Array.from({ length: count }, () => state.map(random.normal));
  directions.forEach((_, k) => orthonormalize(directions, k));
  const sums = new Float64Array(count);
  for (let done = 0; done < discardSteps + steps; done++) {
    for (const neighbour of directions) {
      for (let i = 0; i < state.length; i++) neighbour[i] = state[i] + distance * neighbour[i];
      step(neighbour);
    }
    step(state);
    directions.forEach((offset, k) => {
      for (let i = 0; i < state.length; i++) offset[i] = (offset[i] - state[i]) / distance;
      const growth = orthonormalize(directions, k);
      if (!Number.isFinite(growth)) {
        throw new DivergenceError(`The trajectory left the finite range at step ${done}`, done);
      }
      if (growth === 0) {
        offset.set(state.map(random.normal));
        orthonormalize(directions, k);
      }
      if (done >= discardSteps) sums[k] += Math.log(Math.max(growth, Number.EPSILON));
    });
  }
  return Array.from(sums, (sum) => sum / (steps * dt)).sort((a, b) => b - a);
}

/** Makes vector `k` a unit vector at right angles to those before it; gives the length it had. */
function orthonormalize(vectors: Float64Array[], k: number): number {
  const vector = vectors[k];
  for (let earlier = 0; earlier < k; earlier++) {
    const unit = vectors[earlier];
    const along = dot(vector, unit);
    for (let i = 0; i < vector.length; i++) vector[i] -= along * unit[i];
  }
  const length = Math.sqrt(dot(vector, vector));
  for (let i = 0; i < vector.length; i++) vector[i] /= length;
  return length;
}

/** Options of {@link correlationDimension}. */
export interface CorrelationDimensionOptions {
  /** The range to fit, in the data's units. Default: from the closest 0.05% of pairs to 2%. */
  radii?: readonly [number, number];
  /** Pairs this many rows apart or fewer are left out. Default 1% of the rows, and at most 100. */
  theilerWindow?: number;
  /** How many pairs of rows to draw. Default 1,000,000. */
  pairs?: number;
  /** Chooses the pairs. Default 0. */
  seed?: number;
}

const radiiRule = z.tuple([positive, positive], rule("[least, greatest]"))
  .refine(([least, greatest]) => least < greatest, rule("[least, greatest]"));

const USUAL_SHARES = [0.0005, 0.02];
const FIT_POINTS = 12;

/**
 * The Grassberger–Procaccia dimension of the set that the rows trace: the slope of log C(r) against
 * log r, where C(r) is the share of pairs of rows within Euclidean distance r. Rows are taken as
 * points as they are, so embed a single measured column first. A fixed point or a short cycle
 * gives 0. Estimates above 2·log₁₀(rows) are not to be trusted.
 */
export function correlationDimension(
  x: SeriesLike,
  options: CorrelationDimensionOptions = {},
): number {
  options = givenOptions("correlationDimension", options, {
    radii: radiiRule,
    theilerWindow: whole(0),
    pairs: whole(10_000),
    seed: whole(0),
  });
  const distances = pairDistances(finiteSeries(x, "x"), options).sort();
  const [least, greatest] = options.radii
    ? checkRadii(options.radii, distances)
    : USUAL_SHARES.map((share) => distances[Math.floor(share * distances.length)]);
  if (least === 0 || least === greatest) return 0;
  const logRadii = new Float64Array(FIT_POINTS)
    .map((_, k) => Math.log(least) + Math.log(greatest / least) * k / (FIT_POINTS - 1));
  const logCounts = logRadii.map((log) => {
    const radius = Math.max(least, Math.exp(log));
    return Math.log(distances.findLastIndex((distance) => distance <= radius) + 1);
  });
  const centred = logRadii.map((log) => log - mean(logRadii));
  return mean(centred.map((log, k) => log * logCounts[k])) / mean(centred.map((log) => log ** 2));
}

function checkRadii(radii: readonly number[], sorted: Float64Array): readonly number[] {
  if (sorted[0] <= radii[0]) return radii;
  throw new CisternError(`No pair of rows is within ${radii[0]}; the closest is at ${sorted[0]}`);
}

function pairDistances(
  { data, dims, steps }: Series,
  options: CorrelationDimensionOptions,
): Float64Array {
  const { theilerWindow = Math.min(100, Math.floor(steps / 100)), pairs = 1e6, seed = 0 } = options;
  const needed = Math.max(100, 2 * theilerWindow);
  if (steps < needed) throw new CisternError(`x needs at least ${needed} rows, got ${steps}`);
  const random = randomStream(seed, "correlation dimension");
  return new Float64Array(pairs).map(() => {
    let [a, b, sum] = [0, 0, 0];
    while (Math.abs(a - b) <= theilerWindow) [a, b] = [random.below(steps), random.below(steps)];
    for (let i = 0; i < dims; i++) sum += (data[a * dims + i] - data[b * dims + i]) ** 2;
    return Math.sqrt(sum);
  });
}

/** Options of {@link powerSpectrum}. */
export interface PowerSpectrumOptions {
  /** The time between rows. Default 1, which gives cycles per row. */
  dt?: number;
  /** Rows per segment: longer resolves more, shorter averages more. Default 1,024, or all rows. */
  segmentSteps?: number;
}

/** Power by frequency. */
export interface PowerSpectrum {
  /** Cycles per unit of time, from 0 to 1/(2·dt). */
  frequencies: Float64Array;
  /** The density at each frequency, with the columns of the data. */
  power: Series;
}

/**
 * Each column's one-sided power spectral density by Welch's method: half-overlapping segments,
 * each with its mean removed and under a Hann window. Its integral estimates the variance.
 */
export function powerSpectrum(x: SeriesLike, options: PowerSpectrumOptions = {}): PowerSpectrum {
  options = givenOptions("powerSpectrum", options, { dt: positive, segmentSteps: whole(2) }, {
    nperseg: "segmentSteps",
  });
  const series = finiteSeries(x, "x");
  const { dt = 1, segmentSteps: size = Math.max(2, Math.min(1024, series.steps)) } = options;
  if (size > series.steps) {
    throw new CisternError(`x needs at least one segment of ${size} rows, got ${series.steps}`);
  }
  const hann = new Float64Array(size).map((_, i) => Math.sin(Math.PI * i / size) ** 2);
  const hop = Math.ceil(size / 2);
  const segments = Math.floor((series.steps - size) / hop) + 1;
  const weight = dt / (segments * hann.reduce((sum, value) => sum + value ** 2, 0));
  const frequencies = new Float64Array(Math.floor(size / 2) + 1).map((_, k) => k / (size * dt));
  const power = new Float64Array(frequencies.length * series.dims);
  const transform = fourierTransform(size);
  const [windowed, spectrum] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  for (let column = 0; column < series.dims; column++) {
    const values = series.column(column);
    for (let from = 0; from + size <= series.steps; from += hop) {
      const level = mean(values.subarray(from, from + size));
      for (let i = 0; i < size; i++) windowed[2 * i] = (values[from + i] - level) * hann[i];
      transform(spectrum, windowed);
      for (let k = 0; k < frequencies.length; k++) {
        const sides = k === 0 || 2 * k === size ? 1 : 2;
        const squared = spectrum[2 * k] ** 2 + spectrum[2 * k + 1] ** 2;
        power[k * series.dims + column] += sides * weight * squared;
      }
    }
  }
  return { frequencies, power: new Series(power, series.columns) };
}
