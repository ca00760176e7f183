import { dot } from "../linalg/mod.ts";
import { finiteSeries } from "../series/mod.ts";
import {
  checkCount,
  checkKeys,
  checkPositive,
  CisternError,
  randomStream,
} from "../support/mod.ts";
import { DivergenceError } from "./divergence_error.ts";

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
  const keys = ["count", "steps", "discardSteps", "dt", "perturbation", "seed"];
  checkKeys("lyapunovExponents", options, keys);
  const state = finiteSeries(start as number[], "start").data.slice();
  const count = checkCount("count", options.count ?? 1, 1);
  const steps = checkCount("steps", options.steps ?? 10_000, 1);
  const discardSteps = checkCount("discardSteps", options.discardSteps ?? Math.floor(steps / 10));
  const dt = checkPositive("dt", options.dt ?? 1);
  const usualDistance = 1e-7 * Math.max(1, Math.sqrt(dot(state, state)));
  const distance = checkPositive("perturbation", options.perturbation ?? usualDistance);
  if (count > state.length) {
    throw new CisternError(`count must be at most the state's size, ${state.length}, got ${count}`);
  }

  const random = randomStream(checkCount("seed", options.seed ?? 0), "lyapunov");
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
