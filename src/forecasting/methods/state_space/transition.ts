/** The learned step from one state to the next, s + W·φ(s), and its Jacobian. */

/** What φ is made of: 1, the monomials of s up to `degree`, and tanh(a·s + b) for each unit. */
export interface Basis {
  /** The length of the state. */
  width: number;
  degree: number;
  /** For each unit, a and then b. */
  units: Float64Array;
}

/** The number of monomials up to `degree` in `width` variables, with the constant. */
export function monomialCount(width: number, degree: number): number {
  return degree === 0 ? 1 : monomialCount(width, degree - 1) * (width + degree) / degree;
}

/** The length of φ. */
export function featureCount({ width, degree, units }: Basis): number {
  return monomialCount(width, degree) + units.length / (width + 1);
}

/** Evaluates φ and the step. The order of the features is part of the snapshot format. */
export class Transition {
  /** φ of the last state that was given. */
  readonly features: Float64Array;
  readonly #basis: Basis;
  /** Monomial k is monomial `#parents[k]` times the variable `#factors[k]`. */
  readonly #parents = [0];
  readonly #factors = [0];
  /** ∂φ/∂s, with a row for each variable. */
  readonly #slopes: Float64Array;

  constructor(basis: Basis) {
    this.#basis = basis;
    const monomials = monomialCount(basis.width, basis.degree);
    for (let parent = 0; this.#parents.length < monomials; parent++) {
      for (let factor = this.#factors[parent]; factor < basis.width; factor++) {
        this.#parents.push(parent);
        this.#factors.push(factor);
      }
    }
    this.features = new Float64Array(featureCount(basis)).fill(1);
    this.#slopes = new Float64Array(basis.width * this.features.length);
  }

  /** Sets `features` to φ(`state`). */
  evaluate(state: Float64Array): Float64Array {
    const { width, units } = this.#basis, { features } = this;
    const parents = this.#parents, factors = this.#factors;
    for (let k = 1; k < parents.length; k++) features[k] = features[parents[k]] * state[factors[k]];
    for (let k = parents.length, at = 0; k < features.length; k++) {
      let sum = 0;
      for (let i = 0; i < width; i++) sum += units[at++] * state[i];
      // This is tanh, at half the cost of Math.tanh.
      features[k] = 1 - 2 / (Math.exp(2 * (sum + units[at++])) + 1);
    }
    return features;
  }

  /** Moves `state` on by one row, and writes the step's Jacobian, row-major, if it is asked for. */
  step(weights: Float64Array, state: Float64Array, jacobian?: Float64Array): void {
    const features = this.evaluate(state), count = features.length;
    if (jacobian) this.#differentiate(weights, state, jacobian);
    for (let i = 0, at = 0; i < state.length; i++) {
      let sum = 0;
      for (let k = 0; k < count; k++) sum += weights[at++] * features[k];
      state[i] += sum;
    }
  }

  #differentiate(weights: Float64Array, state: Float64Array, jacobian: Float64Array): void {
    const { width, units } = this.#basis, { features } = this, count = features.length;
    const parents = this.#parents, factors = this.#factors, slopes = this.#slopes;
    for (let j = 0, row = 0; j < width; j++, row += count) {
      for (let k = 1; k < parents.length; k++) {
        slopes[row + k] = slopes[row + parents[k]] * state[factors[k]] +
          (factors[k] === j ? features[parents[k]] : 0);
      }
      for (let k = parents.length, at = j; k < count; k++, at += width + 1) {
        slopes[row + k] = (1 - features[k] * features[k]) * units[at];
      }
      for (let i = 0, at = 0; i < width; i++) {
        let sum = i === j ? 1 : 0;
        for (let k = 0; k < count; k++) sum += weights[at++] * slopes[row + k];
        jacobian[i * width + j] = sum;
      }
    }
  }
}
