/** What a target gets of a capacity by chance alone. */
import { mean } from "../numerics/mod.ts";
import { columnMoments, Series } from "../series/mod.ts";
import { randomStream } from "../support/mod.ts";
import type { Product } from "./polynomials.ts";
import type { Target } from "./projection.ts";
import type { Sample } from "./source.ts";

const SHUFFLES = 32;
/** How many standard deviations above chance a share must be. */
const SIGNIFICANCE = 4.5;
/** At this share, chance fits every target. */
const MAX_CHANCE = 0.99;
/** The usual rule for the expected count in a cell of a χ² test. */
const MIN_COINCIDENCES = 5;

/** The rows of the input in a random order. */
export function shuffledRows(rows: number, seed: number): Uint32Array {
  const random = randomStream(seed, "shuffled input");
  const order = new Uint32Array(rows);
  for (let row = 0; row < rows; row++) {
    const other = random.below(row + 1);
    order[row] = order[other];
    order[other] = row;
  }
  return order;
}

/** Each polynomial of the shuffled input, at shifts that are far apart. */
export function shuffledTargets(
  polynomials: Float64Array[],
  { states: { steps }, syncSteps }: Sample,
  seed: number,
): Target[] {
  const order = shuffledRows(steps, seed);
  return polynomials.flatMap((values) => {
    const twice = new Float64Array(2 * steps).map((_, at) => values[syncSteps + order[at % steps]]);
    const shifted = (at: number): Target => [twice.subarray(Math.floor(at * steps / SHUFFLES))];
    return Array.from({ length: SHUFFLES }, (_, at) => shifted(at));
  });
}

/** The share that chance usually gives a polynomial, and the threshold that it does not pass. */
export interface Chance {
  usual: number;
  threshold: number;
}

/** The cube root of a sum of squares is nearly normal (Wilson and Hilferty), so few shuffles fix its tail. */
export function chanceByDegree(shares: number[]): Chance[] {
  return Array.from({ length: shares.length / SHUFFLES }, (_, at) => {
    const own = shares.slice(at * SHUFFLES, (at + 1) * SHUFFLES);
    const { mean: [level], deviation: [spread] } = columnMoments([Series.from(own.map(Math.cbrt))]);
    const usual = mean(own);
    // With no more rows than states every target is fitted exactly, and none means anything.
    const threshold = usual > MAX_CHANCE ? Infinity : (level + SIGNIFICANCE * spread) ** 3;
    return { usual, threshold };
  });
}

/**
 * A product's variance comes from about rows/kurtosis of the rows, where its factors are large together.
 * If those hardly occur, it is not orthogonal to the lower degrees, and would count them again.
 */
export function isTooRare({ degrees }: Product, kurtoses: number[], rows: number): boolean {
  const kurtosis = degrees.reduce((product, degree) => product * kurtoses[degree - 1], 1);
  return degrees.length > 1 && rows / kurtosis < MIN_COINCIDENCES;
}
