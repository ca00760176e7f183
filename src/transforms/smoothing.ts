/** Exponential smoothing, which the baselines, the shared model and the transform step all run. */
import { indicesFrom, type SeasonalPattern, shifted } from "./seasonal_indices.ts";

/** The weights of exponential smoothing, and its states just before some row. */
export interface SmoothingState {
  alpha: number;
  beta: number;
  phi: number;
  gamma: number;
  level: number;
  slope: number;
  /** The season, whose row 0 is that row. */
  pattern: SeasonalPattern | null;
}

/**
 * The recursion of exponential smoothing, which is the same for additive and multiplicative errors.
 * With the base q = level + φ·slope, the index s and the error e of the forecast q + s:
 *
 *     level ← q + α·e      slope ← φ·slope + β·e      s ← s + γ·e
 *
 * A multiplicative season forecasts q·s, and has e/s in the first two and e/q in the third.
 */
export class Smoother {
  // The caller sets these. Fractions from the start keep the class's shape stable.
  alpha = 0.5;
  beta = 0.5;
  phi = 0.5;
  gamma = 0.5;
  level = 0.5;
  slope = 0.5;
  /** What the latest value added to its seasonal index. */
  indexChange = 0.5;
  multiplies = false;

  /** The next value, whose seasonal index is `index`, or 0 without a season. */
  forecast(index: number): number {
    const base = this.level + this.phi * this.slope;
    return this.multiplies ? base * index : base + index;
  }

  /**
   * Reads `values`, writes the errors of their forecasts, and sums the squares of those. `indices`
   * are those of the first values on, go round, and learn. Without a season there are none.
   * A missing value teaches nothing: the states go on as they were forecast to.
   */
  read(values: Float64Array, indices: Float64Array, errors: Float64Array): number {
    const { alpha, beta, phi, gamma, multiplies } = this, cycle = indices.length;
    let { level, slope } = this, squares = 0, indexChange = 0;
    for (let row = 0, place = 0; row < values.length; row++) {
      slope *= phi;
      const base = level + slope;
      if (Number.isNaN(values[row])) {
        level = base;
        errors[row] = indexChange = 0;
        if (++place >= cycle) place = 0;
        continue;
      }
      let error = values[row] - base;
      let change = error;
      if (cycle > 0) {
        const index = indices[place];
        if (multiplies) {
          change = values[row] / index - base;
          error = change * index;
          indexChange = base > 0 && values[row] > 0 ? gamma * error / base : 0;
        } else {
          change = error = values[row] - index - base;
          indexChange = gamma * error;
        }
        indices[place] = index + indexChange;
        if (++place === cycle) place = 0;
      }
      level = base + alpha * change;
      slope += beta * change;
      errors[row] = error;
      squares += error * error;
    }
    this.level = level;
    this.slope = slope;
    this.indexChange = indexChange;
    return squares;
  }
}

/** A smoother that reads the same values again and again, as a search needs. */
export class SmoothingFilter {
  readonly smoother: Smoother = new Smoother();
  readonly #values: Float64Array;
  readonly #pattern: SeasonalPattern | null;
  readonly #initial: Float64Array;
  readonly #indices: Float64Array;

  constructor(values: Float64Array, pattern: SeasonalPattern | null) {
    this.#values = values;
    this.#pattern = pattern;
    this.smoother.multiplies = pattern?.kind === "multiplicative";
    // No place in a fractional season comes round again, so every row has an index of its own.
    this.#initial = pattern && !Number.isInteger(pattern.season)
      ? indicesFrom(pattern, 0, values.length)
      : pattern?.indices ?? new Float64Array();
    this.#indices = this.#initial.slice();
  }

  /** Reads all values from the present level and slope. Writes the errors; sums their squares. */
  run(errors: Float64Array): number {
    const indices = this.#indices;
    for (let place = 0; place < indices.length; place++) indices[place] = this.#initial[place];
    return this.smoother.read(this.#values, indices, errors);
  }

  /** The state that the last run ended in. */
  state(): SmoothingState {
    const { alpha, beta, phi, gamma, level, slope } = this.smoother;
    const start = this.#pattern;
    const pattern = start && shifted(
      Number.isInteger(start.season) ? { ...start, indices: this.#indices } : start,
      this.#values.length,
    );
    return { alpha, beta, phi, gamma, level, slope, pattern };
  }
}

/** The state after reading `values`, and the sum of the squared one-step errors on the way. */
export function advance(
  { pattern, alpha, beta, phi, gamma, level, slope }: SmoothingState,
  values: Float64Array,
  errors: Float64Array = new Float64Array(values.length),
): { state: SmoothingState; squares: number } {
  const filter = new SmoothingFilter(values, pattern);
  Object.assign(filter.smoother, { alpha, beta, phi, gamma, level, slope });
  const squares = filter.run(errors);
  return { state: filter.state(), squares };
}

/** The `steps` values that follow a state. */
export function extrapolate(state: SmoothingState, steps: number): Float64Array {
  const { pattern, phi } = state;
  let { level, slope } = state;
  const values = pattern ? indicesFrom(pattern, 0, steps) : new Float64Array(steps);
  for (let step = 0; step < steps; step++) {
    level += slope *= phi;
    values[step] = pattern?.kind === "multiplicative" ? level * values[step] : level + values[step];
  }
  return values;
}
