// @ts-types="npm:@types/seedrandom@3.0.8"
import seedrandom from "npm:seedrandom@3.0.5";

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
  const next = seedrandom.alea(`${purpose}:${seed}`).double;
  return {
    next,
    symmetric: (scale) => (2 * next() - 1) * scale,
    below: (bound) => Math.floor(next() * bound),
    normal: () => Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next()),
  };
}

/** A fresh seed, for callers who gave none. */
export function drawSeed(): number {
  return crypto.getRandomValues(new Uint32Array(1))[0] >>> 1;
}
