/** Series whose truth is known, because they are made here. */
import { randomStream } from "../../src/support/mod.ts";

export const rows = (count, value) => Array.from({ length: count }, (_, row) => value(row));
export const wave = (row, period) => Math.sin(2 * Math.PI * row / period);

/** A function that draws standard normal values. */
export function noise(seed) {
  const random = randomStream(seed, "noise");
  return () => random.normal();
}
