/** Puts series of every size, season and sign into the same units, in which one model can read them. */
import { errorWeights, mean } from "../../numerics/mod.ts";
import { type Cycle, fitCycle, placeOf } from "./seasonal_profile.ts";

/** The weights of the smoothed levels that the model sees. */
export const ALPHAS = [0.05, 0.12, 0.25, 0.45, 0.7, 1];
/** The length of `Profile.traits`. */
export const TRAITS = 7;
/** Changes below this share of the values are rounding. */
export const ROUNDING = 1e-9;
/** How much a row counts beside the next, in what a profile averages. */
export const DISCOUNT = 0.95;
/** Values are lifted to this share of their mean, or of their latest mean if that is less. */
const LEAST_SHARE = 0.05;
/** Past this multiple of the largest value the logarithm goes on as a line, so nothing explodes. */
const KNEE = 4;

/** The latest rows of a series that its profile is made from. */
export function memoryOf(seasons: readonly number[]): number {
  return Math.ceil(Math.max(200, 6 * Math.max(0, ...seasons)));
}

/** The logarithm of a series that has no negative value, in units of its mean. */
export class Warp {
  readonly #size: number;
  readonly #logged: boolean;
  readonly #shift: number;
  readonly #knee: number;
  readonly #floor: number;

  constructor(values: Float64Array) {
    let least = Infinity, most = 0, lately = Infinity, sum = 0, nonzero = 0;
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      if (value < least) least = value;
      if (value > most) most = value;
      if (value < lately && 2 * row + 1 >= values.length) lately = value;
      if (value !== 0) nonzero++;
      sum += Math.abs(value) / values.length;
    }
    const size = this.#size = sum || 1;
    this.#logged = least >= 0;
    const lifted = LEAST_SHARE *
      Math.min(1, mean(values.subarray(-Math.ceil(values.length / 4))) / size);
    // Where zeros still occur, the gap between none and a few must not dwarf every other change.
    this.#shift = lately > 0
      ? Math.max(0, lifted - least / size)
      : values.length / Math.max(1, nonzero) / 2;
    this.#floor = Math.min(LEAST_SHARE, least / size + this.#shift) / 4;
    this.#knee = KNEE * (most / size + this.#shift);
  }

  apply(value: number): number {
    if (!this.#logged) return value / this.#size;
    const share = value / this.#size + this.#shift, knee = this.#knee;
    if (share > knee) return Math.log(knee) + share / knee - 1;
    return Math.log(Math.max(share, this.#floor));
  }

  invert(value: number): number {
    if (!this.#logged) return value * this.#size;
    const beyond = value - Math.log(this.#knee);
    const share = beyond > 0 ? this.#knee * (1 + beyond) : Math.exp(value);
    return this.#size * Math.max(0, share - this.#shift);
  }
}

/** The discounted sum of the absolute one-step errors of simple smoothing. */
function smoothingError(values: Float64Array, alpha: number): number {
  let level = values[0], sum = ROUNDING;
  for (let row = 1; row < values.length; row++) {
    const miss = values[row] - level;
    sum = DISCOUNT * sum + Math.abs(miss);
    level += Math.max(alpha, 1 / (row + 1)) * miss;
  }
  return sum;
}

/**
 * What the rows up to some point say of a series. Nothing later enters it, so the model is trained
 * on profiles exactly as uncertain as those that it will forecast from.
 */
export class Profile {
  readonly warp: Warp;
  /** The known rows, warped and without their seasons. */
  readonly adjusted: Float64Array;
  /** Their mean absolute change of late, which is the model's unit. */
  readonly scale: number;
  /** Their mean change. */
  readonly drift: number;
  /** How likely each of `ALPHAS` is. */
  readonly odds: number[];
  /** Numbers of about unit size that tell one kind of series from another. */
  readonly traits: number[];
  readonly cycles: Cycle[] = [];

  constructor(values: Float64Array, seasons: readonly number[]) {
    const rows = values.length;
    const warp = this.warp = new Warp(values);
    const adjusted = this.adjusted = new Float64Array(rows);
    for (let row = 0; row < rows; row++) adjusted[row] = warp.apply(values[row]);
    for (const period of seasons) {
      const cycle = fitCycle(adjusted, period);
      if (cycle.strength === 0) continue;
      this.cycles.push(cycle);
      for (let row = 0; row < rows; row++) adjusted[row] -= cycle.indices[placeOf(cycle, row)];
    }

    const drift = this.drift = rows > 1 ? (adjusted[rows - 1] - adjusted[0]) / (rows - 1) : 0;
    let change = 0, count = 0, squares = ROUNDING ** 2, products = 0, last = 0, spread = 0;
    for (let row = 1; row < rows; row++) {
      const step = adjusted[row] - adjusted[row - 1], surprise = step - drift;
      change = DISCOUNT * change + Math.abs(step);
      count = DISCOUNT * count + 1;
      squares += surprise * surprise;
      spread += Math.abs(surprise);
      products += surprise * last;
      last = surprise;
    }
    const scale = this.scale = Math.max(ROUNDING, change / (count || 1));
    this.odds = errorWeights(ALPHAS.map((alpha) => smoothingError(adjusted, alpha)), 0.7 * count);
    const alpha = this.odds.reduce((sum, share, at) => sum + share * ALPHAS[at], 0);
    this.traits = [
      4 * Math.tanh((Math.log(scale) + 3) / 3), // how noisy it is for its size
      3 * alpha - 1.5, // how fast its level moves
      2 * products / squares, // whether changes go on or turn back
      2 * Math.tanh(1.5 * drift / scale), // how steady its trend is
      Math.log(Math.min(rows, 120) / 40) / 2, // how much is known of it
      2 * (this.cycles[0]?.strength ?? 0) - 1, // how clear its season is
      4 * (spread / Math.sqrt(squares * rows) - 0.75), // how rare outliers are
    ];
  }

  /** The value of a row, which may lie past the known ones, as the model sees it. */
  standardize(value: number, row: number): number {
    return (this.warp.apply(value) - this.#season(row)) / this.scale;
  }

  /** The inverse of `standardize`. */
  restore(value: number, row: number): number {
    return this.warp.invert(value * this.scale + this.#season(row));
  }

  #season(row: number): number {
    let sum = 0;
    for (const cycle of this.cycles) sum += cycle.indices[placeOf(cycle, row)];
    return sum;
  }
}
