/**
 * What the shared readouts see of a series: its profile, which puts series of every size, season
 * and sign into the same units, and at each row its recent past and the reservoir's state.
 */
import {
  drawReservoir,
  type Layer,
  layerProgram,
  type ReservoirProgram,
  resolveOptions,
  type SteppedReservoir,
} from "../../../models/mod.ts";
import { errorWeights, mean, sortedQuantile } from "../../../numerics/mod.ts";
import { knownValues } from "../../../series/mod.ts";
import { type Cycle, fitCycle, placeInCycle } from "../../../transforms/mod.ts";
import type { SharedEffects } from "./input_features.ts";

/** The weights of the smoothed levels that the model sees. */
const ALPHAS = [0.05, 0.12, 0.25, 0.45, 0.7, 1];
/** The length of `Profile.traits`. */
const TRAITS = 7;
/** Changes below this share of the values are rounding. */
export const ROUNDING = 1e-9;
/** How much a row counts beside the next, in what a profile averages. */
export const DISCOUNT = 0.95;
/** Values are lifted to this share of their mean, or of their latest mean if that is less. */
const MIN_SHARE = 0.05;
/** Past this multiple of the largest value the logarithm goes on as a line, so nothing explodes. */
const KNEE = 4;

/** A skew is measured on so many rows at most, and halved if on so few. */
const [SKEW_ROWS, SKEW_PRIOR] = [80, 20];

/** The latest rows of a series that its profile is made from. */
export function profileRows(seasons: readonly number[]): number {
  return Math.ceil(Math.max(200, 6 * Math.max(0, ...seasons)));
}

/** The latest rows that hold `count` values, from the first of those. Empty if all are missing. */
export function latestKnown(values: Float64Array, count: number): Float64Array {
  let first = values.length;
  for (let row = first - 1; row >= 0 && count > 0; row--) {
    if (Number.isNaN(values[row])) continue;
    first = row;
    count--;
  }
  return values.subarray(first);
}

/** The logarithm of a series that has no negative value, in units of its mean. */
export class Warp {
  readonly isLogged: boolean;
  readonly #size: number;
  readonly #shift: number;
  readonly #knee: number;
  readonly #floor: number;

  constructor(rows: Float64Array) {
    const values = knownValues(rows);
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
    this.isLogged = least >= 0;
    const lifted = MIN_SHARE *
      Math.min(1, mean(values.subarray(-Math.ceil(values.length / 4))) / size);
    // Where zeros still occur, the gap between none and a few must not dwarf every other change.
    this.#shift = lately > 0
      ? Math.max(0, lifted - least / size)
      : values.length / Math.max(1, nonzero) / 2;
    this.#floor = Math.min(MIN_SHARE, least / size + this.#shift) / 4;
    this.#knee = KNEE * (most / size + this.#shift);
  }

  apply(value: number): number {
    if (!this.isLogged) return value / this.#size;
    const share = value / this.#size + this.#shift, knee = this.#knee;
    if (share > knee) return Math.log(knee) + share / knee - 1;
    return Math.log(Math.max(share, this.#floor));
  }

  invert(value: number): number {
    if (!this.isLogged) return value * this.#size;
    const beyond = value - Math.log(this.#knee);
    const share = beyond > 0 ? this.#knee * (1 + beyond) : Math.exp(value);
    return this.#size * Math.max(0, share - this.#shift);
  }
}

/** The discounted sum of the absolute one-step errors of simple smoothing, which `errors` gets. */
function smoothingError(values: Float64Array, alpha: number, errors?: Float64Array): number {
  let level = values[0], sum = ROUNDING;
  for (let row = 1; row < values.length; row++) {
    const miss = values[row] - level;
    if (errors) errors[row - 1] = miss;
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
  /** The latest rows, warped and without their seasons. A missing value stays NaN. */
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

  constructor(all: Float64Array, seasons: readonly number[]) {
    const values = latestKnown(all, profileRows(seasons)), span = values.length;
    const warp = this.warp = new Warp(values);
    const adjusted = this.adjusted = new Float64Array(span);
    for (let row = 0; row < span; row++) adjusted[row] = warp.apply(values[row]);
    for (const period of seasons) {
      const cycle = fitCycle(adjusted, period);
      if (cycle.strength === 0) continue;
      this.cycles.push(cycle);
      for (let row = 0; row < span; row++) adjusted[row] -= cycle.indices[placeInCycle(cycle, row)];
    }

    const known = knownValues(adjusted), rows = known.length;
    const drift = this.drift = rows > 1 ? (known[rows - 1] - known[0]) / (span - 1) : 0;
    let change = 0, count = 0, squares = ROUNDING ** 2, products = 0, last = 0, spread = 0;
    for (let row = 1; row < rows; row++) {
      const step = known[row] - known[row - 1], surprise = step - drift;
      change = DISCOUNT * change + Math.abs(step);
      count = DISCOUNT * count + 1;
      squares += surprise * surprise;
      spread += Math.abs(surprise);
      products += surprise * last;
      last = surprise;
    }
    const scale = this.scale = Math.max(ROUNDING, change / (count || 1));
    this.odds = errorWeights(ALPHAS.map((alpha) => smoothingError(known, alpha)), 0.7 * count);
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

  /**
   * What to add to a standardised forecast, so that `restore` gives the mean. The mean of logarithms
   * is too low by log(mean(exp(error))), here over the best smoother's errors (Duan's smearing).
   */
  smearing(): number {
    const { scale, warp } = this, adjusted = knownValues(this.adjusted);
    if (!warp.isLogged || adjusted.length < 2) return 0;
    const errors = new Float64Array(adjusted.length - 1);
    const gaps = ALPHAS.map((alpha) => {
      smoothingError(adjusted, alpha, errors);
      return Math.log(mean(errors.map(Math.exp))) - mean(errors);
    });
    return Math.min(...gaps) / scale;
  }

  /**
   * How far the median lies from the mean, in units of the scale: of the latest errors of the
   * likeliest smoother, and of the latest changes. Levels and drifts are means, which skew misleads.
   */
  skews(): number[] {
    const latest = knownValues(this.adjusted.subarray(-SKEW_ROWS));
    const errors = new Float64Array(Math.max(0, latest.length - 1));
    return [ALPHAS[this.odds.indexOf(Math.max(...this.odds))], 1].map((alpha) => {
      smoothingError(latest, alpha, errors);
      const skew = (sortedQuantile(errors.sort(), 0.5) - mean(errors)) / this.scale || 0;
      return softened(skew, 1) * errors.length / (errors.length + SKEW_PRIOR);
    });
  }

  #season(row: number): number {
    let sum = 0;
    for (const cycle of this.cycles) sum += cycle.indices[placeInCycle(cycle, row)];
    return sum;
  }
}

/** All that is fixed before training. */
export interface Design {
  seasons: number[];
  /** The past rows that the readouts see. */
  lags: number[];
  reservoir: Layer;
  /** The same for the kernels. Unlike a matrix, it survives the way to a Worker. */
  program: ReservoirProgram;
  /** Absent where the forecasts aim at the median. */
  point?: "mean";
  /** Absent from a model of format 2, whose weights are the same for every series. */
  adaptive?: Adaptive;
}

/** What a model needs to suit its weights and its intervals to each series. */
export interface Adaptive {
  /** The steps of a series' own backtests. */
  horizon: number;
  /** The weight of each of `spreadFeatures` in the logarithm of an interval's width. */
  spread: Float64Array;
  /** Each member's mean weight on the series that it learnt from. No forecast depends on it. */
  shares: Float64Array;
  /** Absent without exogenous columns. */
  effects?: SharedEffects;
}

/** The weights of the smoothed slopes. */
const BETAS = [0.05, 0.15, 0.4];
const SIGNALS = 6;
export const RESERVOIR_INPUTS = SIGNALS + TRAITS;
const RESERVOIR = {
  leakRange: [0.2, 1],
  spectralRadius: 0.5,
  inputScale: 0.9,
  inputLayout: 4,
};
/** The reservoir starts at rest so many rows before the first one that is read out. */
const WARM_UP = 16;
/** One λ serves all features, so a feature's gain says how freely it may be weighed. */
const GAINS = { constant: 2, drift: 12, skew: 20, level: 1.5, slope: 6, lag: 0.6, nodes: 30 };

function lagsFor(horizon: number, seasons: readonly number[]): number[] {
  const recent = Math.max(6, ...seasons.map((rows) => rows <= 24 ? 2 * Math.round(rows) + 1 : 13));
  const lags = new Set(Array.from({ length: recent + 1 }, (_, lag) => lag));
  for (const period of seasons.map(Math.round)) {
    // The rows one season before the targets, and before the latest rows.
    for (let lag = Math.max(0, period - Math.min(horizon, 60)); lag <= period + 2; lag++) {
      lags.add(lag);
    }
  }
  return [...lags].sort((a, b) => a - b);
}

/** `horizon` is the most steps that a readout will give. */
export function drawDesign(
  horizon: number,
  seasons: number[],
  nodes: number,
  seed: number,
): Design {
  const degree = Math.min(3, Math.max(1, nodes - 1));
  // A model with no nodes must have delays, though only its empty reservoir is taken here.
  const own = nodes > 0 ? { ...RESERVOIR, degree } : { delays: 1 };
  const settings = resolveOptions("ESN", { nodes, seed, ...own });
  const { features: _, ...reservoir } = drawReservoir(settings, 0, RESERVOIR_INPUTS);
  return { seasons, lags: lagsFor(horizon, seasons), reservoir, program: layerProgram(reservoir) };
}

/** The features that need no reservoir. They come first. */
export function linearCount({ lags, adaptive }: Design): number {
  return (adaptive ? 4 : 2) + ALPHAS.length + BETAS.length + lags.length;
}

export function featureCount(design: Design): number {
  return linearCount(design) + design.program.packed.nodes;
}

/** Leaves usual values nearly alone, and keeps an outlier from carrying a forecast away. */
function softened(value: number, limit: number): number {
  return value / Math.sqrt(1 + (value / limit) ** 2);
}

/** Reads series one row at a time. Everything is in units of the profile's scale. */
export class FeatureReader {
  /** The smoothed level, from which the readouts forecast the change. */
  level = 0;
  readonly #lags: number[];
  readonly #reservoir: SteppedReservoir;
  readonly #rest: Float64Array;
  readonly #input = new Float64Array(RESERVOIR_INPUTS);
  readonly #levels = new Float64Array(ALPHAS.length);
  readonly #slopes = new Float64Array(BETAS.length);
  #values = new Float64Array();
  #profile!: Profile;
  /** The profile's, in an adaptive model. */
  #skews?: number[];
  #row = 0;
  #volatility = 1;

  constructor(reservoir: SteppedReservoir, { lags, adaptive }: Design) {
    this.#reservoir = reservoir;
    this.#rest = new Float64Array(reservoir.featureCount);
    this.#lags = lags;
    this.#skews = adaptive && [];
  }

  /** Starts on a series, and reads `rows` of those that its profile was made from. It yields for each step. */
  *open(profile: Profile, rows: number = profile.adjusted.length): Generator<void> {
    if (profile !== this.#profile) this.#skews &&= profile.skews();
    const { adjusted, traits } = this.#profile = profile;
    if (this.#values.length < 2 * adjusted.length) {
      this.#values = new Float64Array(4 * adjusted.length);
    }
    this.#reservoir.fullState = this.#rest;
    this.#input.set(traits, SIGNALS);
    this.#levels.fill(this.#values[0] = this.level = adjusted[0] / profile.scale);
    this.#slopes.fill(0);
    this.#volatility = 1;
    this.#row = 0;
    for (let row = 1; row < rows; row++) {
      const drives = row >= rows - WARM_UP;
      this.read(adjusted[row] / profile.scale, drives);
      if (drives) yield;
    }
  }

  /** Reads one more row, of at most as many again as the profile's. The level stands in for a gap. */
  read(given: number, drives = true): void {
    const isMissing = Number.isNaN(given), value = isMissing ? this.level : given;
    const { odds } = this.#profile;
    const levels = this.#levels, slopes = this.#slopes, row = ++this.#row;
    const change = value - this.#values[row - 1], surprise = value - this.level;
    this.#values[row] = value;
    if (isMissing) return;
    let level = 0;
    for (let at = 0; at < levels.length; at++) {
      levels[at] += Math.max(ALPHAS[at], 1 / (row + 1)) * (value - levels[at]);
      level += odds[at] * levels[at];
    }
    for (let at = 0; at < slopes.length; at++) {
      slopes[at] += Math.max(BETAS[at], 1 / row) * (level - this.level - slopes[at]);
    }
    this.level = level;
    this.#volatility += 0.15 * (Math.abs(change) - this.#volatility);
    if (!drives) return;
    const input = this.#input;
    input[0] = softened(surprise, 5) / 2;
    input[1] = softened(level - levels[0], 12) / 4;
    input[2] = softened(level - levels[2], 6) / 2;
    input[3] = softened(slopes[0], 2) * 2;
    input[4] = softened(slopes[2], 3);
    input[5] = softened(this.#volatility - 1, 2) * 1.5;
    this.#reservoir.read(input, 0);
    this.#reservoir.advance();
  }

  /** Writes the features of the latest row from `out[at]` on. */
  write(out: Float32Array | Float64Array, at: number): void {
    const { level } = this, values = this.#values, row = this.#row, lags = this.#lags;
    const { drift, scale } = this.#profile;
    out[at++] = GAINS.constant;
    out[at++] = drift / scale * GAINS.drift;
    for (const skew of this.#skews ?? []) out[at++] = skew * GAINS.skew;
    for (let k = 0; k < ALPHAS.length; k++) {
      out[at++] = softened(this.#levels[k] - level, 8) * GAINS.level;
    }
    for (let k = 0; k < BETAS.length; k++) out[at++] = softened(this.#slopes[k], 4) * GAINS.slope;
    for (let k = 0; k < lags.length; k++) {
      out[at++] = softened(values[Math.max(0, row - lags[k])] - level, 8) * GAINS.lag;
    }
    const state = this.#reservoir.features(), nodes = this.#reservoir.featureCount;
    const weight = GAINS.nodes / Math.sqrt(nodes);
    for (let node = 0; node < nodes; node++) out[at++] = weight * state[node];
  }
}
