import { mean } from "../numerics/mod.ts";
import { finiteSeries, type Series, type SeriesLike } from "../series/mod.ts";
import {
  checkCount,
  checkKeys,
  checkPositive,
  CisternError,
  randomStream,
  show,
} from "../support/mod.ts";

/** Options of {@link correlationDimension}. */
export interface CorrelationDimensionOptions {
  /** The range to fit, in the data's units. Default: from the closest 0.05% of pairs to 2%. */
  radii?: readonly [number, number];
  /** Pairs this many rows apart or fewer are left out. Default 1% of the rows, and at most 100. */
  theilerWindow?: number;
  /** How many pairs of rows to draw. Default 1,000,000. */
  pairs?: number;
  /** Chooses the pairs. Default 0. */
  seed?: number;
}

const USUAL_SHARES = [0.0005, 0.02];
const FIT_POINTS = 12;

/**
 * The Grassberger–Procaccia dimension of the set that the rows trace: the slope of log C(r) against
 * log r, where C(r) is the share of pairs of rows within Euclidean distance r. Rows are taken as
 * points as they are, so embed a single measured column first. A fixed point or a short cycle
 * gives 0. Estimates above 2·log₁₀(rows) are not to be trusted.
 */
export function correlationDimension(
  x: SeriesLike,
  options: CorrelationDimensionOptions = {},
): number {
  checkKeys("correlationDimension", options, ["radii", "theilerWindow", "pairs", "seed"]);
  const distances = pairDistances(finiteSeries(x, "x"), options).sort();
  const [least, greatest] = options.radii
    ? checkRadii(options.radii, distances)
    : USUAL_SHARES.map((share) => distances[Math.floor(share * distances.length)]);
  if (least === 0 || least === greatest) return 0;
  const logRadii = new Float64Array(FIT_POINTS)
    .map((_, k) => Math.log(least) + Math.log(greatest / least) * k / (FIT_POINTS - 1));
  const logCounts = logRadii.map((log) => {
    const radius = Math.max(least, Math.exp(log));
    return Math.log(distances.findLastIndex((distance) => distance <= radius) + 1);
  });
  const centred = logRadii.map((log) => log - mean(logRadii));
  return mean(centred.map((log, k) => log * logCounts[k])) / mean(centred.map((log) => log ** 2));
}

function checkRadii(radii: readonly number[], sorted: Float64Array): readonly number[] {
  if (!(checkPositive("radii[0]", radii[0]) < checkPositive("radii[1]", radii[1]))) {
    throw new CisternError(`radii must be [least, greatest], got ${show(radii)}`);
  }
  if (sorted[0] <= radii[0]) return radii;
  throw new CisternError(`No pair of rows is within ${radii[0]}; the closest is at ${sorted[0]}`);
}

function pairDistances(
  { data, dims, steps }: Series,
  options: CorrelationDimensionOptions,
): Float64Array {
  const { theilerWindow = Math.min(100, Math.floor(steps / 100)), pairs = 1e6, seed = 0 } = options;
  const needed = Math.max(100, 2 * checkCount("theilerWindow", theilerWindow));
  if (steps < needed) throw new CisternError(`x needs at least ${needed} rows, got ${steps}`);
  const random = randomStream(checkCount("seed", seed), "correlation dimension");
  return new Float64Array(checkCount("pairs", pairs, 10_000)).map(() => {
    let [a, b, sum] = [0, 0, 0];
    while (Math.abs(a - b) <= theilerWindow) [a, b] = [random.below(steps), random.below(steps)];
    for (let i = 0; i < dims; i++) sum += (data[a * dims + i] - data[b * dims + i]) ** 2;
    return Math.sqrt(sum);
  });
}
