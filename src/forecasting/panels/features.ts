/** What the shared readouts see of a series at a row: its recent past, and the reservoir's state. */
import {
  drawReservoir,
  type Layer,
  layerProgram,
  type ReservoirProgram,
  resolveOptions,
  type SteppedReservoir,
} from "../../models/mod.ts";
import { ALPHAS, type Profile, TRAITS } from "./profile.ts";

/** All that is fixed before training. */
export interface Design {
  seasons: number[];
  /** The past rows that the readouts see. */
  lags: number[];
  reservoir: Layer;
  /** The same for the kernels. Unlike a matrix, it survives the way to a Worker. */
  program: ReservoirProgram;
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
const GAINS = { constant: 2, drift: 12, level: 1.5, slope: 6, lag: 0.6, nodes: 30 };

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
  return designOf(seasons, lagsFor(horizon, seasons), reservoir);
}

export function designOf(seasons: number[], lags: number[], reservoir: Layer): Design {
  return { seasons, lags, reservoir, program: layerProgram(reservoir) };
}

/** The features that need no reservoir. They come first. */
export function linearCount({ lags }: Design): number {
  return 2 + ALPHAS.length + BETAS.length + lags.length;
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
  #row = 0;
  #volatility = 1;

  constructor(reservoir: SteppedReservoir, { lags }: Design) {
    this.#reservoir = reservoir;
    this.#rest = new Float64Array(reservoir.featureCount);
    this.#lags = lags;
  }

  /** Starts on a series, and reads the rows that its profile was made from. It yields for each step. */
  *open(profile: Profile): Generator<void> {
    const { adjusted, traits } = this.#profile = profile;
    if (this.#values.length < 2 * adjusted.length) {
      this.#values = new Float64Array(4 * adjusted.length);
    }
    this.#reservoir.state = this.#rest;
    this.#input.set(traits, SIGNALS);
    this.#levels.fill(this.#values[0] = this.level = adjusted[0] / profile.scale);
    this.#slopes.fill(0);
    this.#volatility = 1;
    this.#row = 0;
    for (let row = 1; row < adjusted.length; row++) {
      const drives = row >= adjusted.length - WARM_UP;
      this.read(adjusted[row] / profile.scale, drives);
      if (drives) yield;
    }
  }

  /** Reads one more row, of at most as many again as the profile's. */
  read(value: number, drives = true): void {
    const { odds } = this.#profile;
    const levels = this.#levels, slopes = this.#slopes, row = ++this.#row;
    const change = value - this.#values[row - 1], surprise = value - this.level;
    this.#values[row] = value;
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
