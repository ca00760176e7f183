import { alea } from "../deps/seedrandom.ts";

/** A seeded source of random numbers. */
export interface Random {
  /** Uniform on [0, 1). */
  next(): number;
  /** Uniform on ±`scale`. */
  symmetric(scale: number): number;
  /** A whole number from 0 to `bound` − 1. */
  below(bound: number): number;
  /** Standard normal. */
  normal(): number;
}

/** Each purpose has its own stream, so changing one option leaves the other draws alone. */
export function randomStream(seed: number, purpose: string): Random {
  const next = alea(`${purpose}:${seed}`).double;
  return {
    next,
    symmetric: (scale) => (2 * next() - 1) * scale,
    below: (bound) => Math.floor(next() * bound),
    normal: () => Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next()),
  };
}

/** Wellons's lowbias32 hash. */
function mix(word: number): number {
  word = Math.imul(word ^ word >>> 16, 0x7feb352d);
  word = Math.imul(word ^ word >>> 15, 0x846ca68b);
  return word ^ word >>> 16;
}

/**
 * Fills `values` with numbers uniform on (0, 1], as a function of a key, a step and a stream. It needs
 * no state and only 32-bit arithmetic, and its 24 bits are exact in f32, so that an exported program
 * on any chip draws the same. Saved models depend on it.
 */
export function fillUniform(values: Float64Array, key: number, step: number, stream: number): void {
  const start = mix(mix(mix(step) + key | 0) + stream | 0);
  for (let at = 0; at < values.length; at++) {
    values[at] = ((mix(start ^ mix(at)) >>> 8) + 1) / 2 ** 24;
  }
}

/** A fresh seed, for callers who gave none. */
export function drawSeed(): number {
  return crypto.getRandomValues(new Uint32Array(1))[0] >>> 1;
}
