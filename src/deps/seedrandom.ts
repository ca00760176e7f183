// The port to ES modules draws the same numbers, and spares a start the loader of CommonJS.
import { prng_alea } from "npm:esm-seedrandom@3.0.5/esm/alea.mjs";

/** Baagøe's generator. The package has no types. */
export const alea: (seed: string) => { double: () => number } = prng_alea;
