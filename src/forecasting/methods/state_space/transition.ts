/**
 * The learned step from one state to the next, and its Jacobian. A map steps to s + W·φ(s). A flow
 * follows ds/dt = W·φ(s) for one row, which takes far fewer features where the rows are far apart.
 */
import { monomialCount } from "../../../models/mod.ts";

/** What φ is made of: 1, the monomials of s up to `degree`, and tanh(a·s + b) for each unit. */
export interface Basis {
  /** The length of the state. */
  width: number;
  degree: number;
  /** For each unit, a and then b. */
  units: Float64Array;
  /** The Runge–Kutta steps that a flow takes for each row. A map has none. */
  substeps?: number;
}

/** The number of monomials up to `degree` in `width` variables. The constant 1 is one more factor. */
export const polynomialSize = (width: number, degree: number): number =>
  monomialCount(width + 1, degree);

/** The length of φ. */
export function featureCount({ width, degree, units }: Basis): number {
  return polynomialSize(width, degree) + units.length / (width + 1);
}

/** Monomial k is monomial `parents[k]` times the variable `factors[k]`. Snapshots rely on the order. */
export function monomials({ width, degree }: Basis): { parents: number[]; factors: number[] } {
  const [parents, factors] = [[0], [0]];
  for (let parent = 0; parents.length < polynomialSize(width, degree); parent++) {
    for (let factor = factors[parent]; factor < width; factor++) {
      parents.push(parent);
      factors.push(factor);
    }
  }
  return { parents, factors };
}

/**
 * The stages of one substep, in rows. Each takes the rate at a point that lies `leads[k]` along the
 * rate before it, and the substep adds `shares[k]` of that. A map is one step of Euler's method.
 */
export function stages({ substeps }: Basis): { leads: number[]; shares: number[] } {
  if (!substeps) return { leads: [0], shares: [1] };
  return {
    leads: [0, 1 / 2, 1 / 2, 1].map((lead) => lead / substeps),
    shares: [1 / 6, 1 / 3, 1 / 3, 1 / 6].map((share) => share / substeps),
  };
}

/** W·φ(s), and its Jacobian. */
export class Field {
  /** φ of the last state that was given. */
  readonly features: Float64Array;
  readonly #basis: Basis;
  readonly #monomials: ReturnType<typeof monomials>;
  /** ∂φ/∂s for one variable. */
  readonly #slopes: Float64Array;

  constructor(basis: Basis) {
    this.#basis = basis;
    this.#monomials = monomials(basis);
    this.features = new Float64Array(featureCount(basis)).fill(1);
    this.#slopes = new Float64Array(this.features.length);
  }

  /** Sets `features` to φ(`state`). */
  evaluate(state: Float64Array): Float64Array {
    const { width, units } = this.#basis,
      { features } = this,
      { parents, factors } = this.#monomials;
    for (let k = 1; k < parents.length; k++) features[k] = features[parents[k]] * state[factors[k]];
    for (let k = parents.length, at = 0; k < features.length; k++) {
      let sum = 0;
      for (let i = 0; i < width; i++) sum += units[at++] * state[i];
      // This is tanh, at half the cost of Math.tanh.
      features[k] = 1 - 2 / (Math.exp(2 * (sum + units[at++])) + 1);
    }
    return features;
  }

  /** Writes W·φ(`state`) to `rate`. */
  rate(weights: Float64Array, state: Float64Array, rate: Float64Array): void {
    const features = this.evaluate(state), count = features.length;
    for (let i = 0, at = 0; i < rate.length; i++) {
      let sum = 0;
      for (let k = 0; k < count; k++) sum += weights[at++] * features[k];
      rate[i] = sum;
    }
  }

  /** Replaces each column of `tangents` by the rate's derivative along it, at the last `state`. */
  differentiate(weights: Float64Array, state: Float64Array, tangents: Float64Array): void {
    const { width, units } = this.#basis, { features } = this, count = features.length;
    const { parents, factors } = this.#monomials, slopes = this.#slopes;
    for (let j = 0; j < width; j++) {
      for (let k = 1; k < parents.length; k++) {
        slopes[k] = slopes[parents[k]] * state[factors[k]] +
          features[parents[k]] * tangents[factors[k] * width + j];
      }
      for (let k = parents.length, at = 0; k < count; k++, at++) {
        let sum = 0;
        for (let i = 0; i < width; i++) sum += units[at++] * tangents[i * width + j];
        slopes[k] = (1 - features[k] * features[k]) * sum;
      }
      for (let i = 0, at = 0; i < width; i++) {
        let sum = 0;
        for (let k = 0; k < count; k++) sum += weights[at++] * slopes[k];
        tangents[i * width + j] = sum;
      }
    }
  }
}

/** Takes the step. A nonlinear one means nothing far from the data, so it stays within ±`limit`. */
export class Transition {
  readonly #field: Field;
  readonly #limit: number;
  readonly #substeps: number;
  readonly #stages: ReturnType<typeof stages>;
  /** The points at which the last step took its rates. */
  readonly #points: Float64Array[];
  readonly #start: Float64Array;
  readonly #rate: Float64Array;
  /** The derivatives of those two with respect to the state before the step. */
  readonly #startTangents: Float64Array;
  readonly #rateTangents: Float64Array;

  constructor(basis: Basis, limit: number) {
    const { width, degree, substeps = 1 } = basis;
    this.#field = new Field(basis);
    this.#limit = degree > 1 ? limit : Infinity;
    this.#substeps = substeps;
    this.#stages = stages(basis);
    const length = substeps * this.#stages.leads.length;
    this.#points = Array.from({ length }, () => new Float64Array(width));
    [this.#start, this.#rate] = [new Float64Array(width), new Float64Array(width)];
    this.#startTangents = new Float64Array(width * width);
    this.#rateTangents = new Float64Array(width * width);
  }

  /** Moves `state` on by one row, and writes the step's Jacobian, row-major, if it is asked for. */
  step(weights: Float64Array, state: Float64Array, jacobian?: Float64Array): void {
    const { leads, shares } = this.#stages, limit = this.#limit, width = state.length;
    const start = this.#start, rate = this.#rate;
    const startTangents = this.#startTangents, tangents = this.#rateTangents;
    if (jacobian) {
      for (let at = 0; at < jacobian.length; at++) jacobian[at] = at % (width + 1) ? 0 : 1;
    }
    for (let stage = 0; stage < this.#points.length; stage++) {
      const point = this.#points[stage], k = stage % leads.length;
      for (let i = 0; i < width; i++) {
        if (k === 0) point[i] = start[i] = state[i];
        else point[i] = Math.max(-limit, Math.min(limit, start[i] + leads[k] * rate[i]));
      }
      this.#field.rate(weights, point, rate);
      for (let i = 0; i < width; i++) {
        state[i] += shares[k] * rate[i];
        if (k === leads.length - 1) state[i] = Math.max(-limit, Math.min(limit, state[i]));
      }
      if (!jacobian) continue;
      for (let at = 0; at < jacobian.length; at++) {
        if (k === 0) tangents[at] = startTangents[at] = jacobian[at];
        else tangents[at] = startTangents[at] + leads[k] * tangents[at];
      }
      this.#field.differentiate(weights, point, tangents);
      for (let at = 0; at < jacobian.length; at++) jacobian[at] += shares[k] * tangents[at];
    }
  }

  /**
   * Writes the mean of φ on the way from `state` to `next`, which W turns into their difference. A
   * flow's way is the one that `weights` take, bent evenly so that it ends at `next`. Noise at the
   * two ends then enters the mean as a sum and the target as a difference, so it biases W little.
   */
  meanFeatures(
    weights: Float64Array,
    field: Field,
    state: Float64Array,
    next: Float64Array,
    mean: Float64Array,
  ): void {
    const { leads, shares } = this.#stages, points = this.#points;
    if (points.length === 1) return mean.set(field.evaluate(state));
    this.step(weights, state);
    mean.fill(0);
    for (let stage = 0; stage < points.length; stage++) {
      const point = points[stage], k = stage % leads.length;
      const time = Math.floor(stage / leads.length) / this.#substeps + leads[k];
      for (let i = 0; i < point.length; i++) point[i] += time * (next[i] - state[i]);
      const features = field.evaluate(point);
      for (let at = 0; at < mean.length; at++) mean[at] += shares[k] * features[at];
    }
  }
}
