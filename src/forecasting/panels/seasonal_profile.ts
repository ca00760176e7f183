/** A season's shape, estimated cautiously enough for a series of two or three cycles. */
import { errorWeights } from "../../numerics/mod.ts";
import { detrended } from "../../transforms/mod.ts";

/** One cycle of a season, from row 0 of the values that it was found in. */
export interface Cycle {
  period: number;
  indices: Float64Array;
  /** The share of the indices' variance that was kept as more than noise. */
  strength: number;
}

/** How much a cycle counts beside the one after it. A series takes those that foretold it best. */
const DISCOUNTS = [1, 0.8, 0.6, 0.3];
/** With fewer cycles than this, too few places come round again to tell a season from noise. */
export const LEAST_CYCLES = 1.5;
/** The noise is taken as this much larger than it seems, as a false season costs more than a faint one. */
const CAUTION = { smooth: 1.5, rough: 1.1 };

/** The place of a row in a cycle, whose period may be a fraction. */
export function placeOf({ period, indices }: Cycle, row: number): number {
  return Math.floor(row % period * (indices.length / period));
}

/** The discounted mean at each place, the variance of such a mean, and the errors on the way. */
function discountedMeans(
  rest: Float64Array,
  places: Int32Array,
  size: number,
  discount: number,
): { means: Float64Array; noise: number; misses: number } {
  const means = new Float64Array(size), totals = new Float64Array(size);
  const squares = new Float64Array(size);
  let misses = 0, noise = 0, count = 0, dilution = 0;
  for (let row = 0; row < rest.length; row++) {
    const place = places[row], miss = rest[row] - means[place], before = totals[place];
    const total = totals[place] = discount * before + 1;
    if (before > 0) {
      misses += Math.abs(miss);
      noise += miss * miss / (1 + squares[place] / (before * before));
      count++;
    }
    squares[place] = discount * discount * squares[place] + 1;
    means[place] += miss / total;
  }
  for (let place = 0; place < size; place++) {
    dilution += squares[place] / (totals[place] ** 2 || 1) / size;
  }
  return { means, noise: dilution * noise / count, misses };
}

/** The mean of each index and its neighbours around the cycle, with weights that fall off evenly. */
function smoothed(indices: Float64Array, reach: number): Float64Array {
  const size = indices.length;
  const pass = (values: Float64Array, back: number): Float64Array => {
    const out = new Float64Array(size);
    let sum = 0;
    for (let at = 0; at <= reach; at++) sum += values[(at - back + size) % size];
    for (let at = 0; at < size; at++) {
      out[at] = sum / (reach + 1);
      sum += values[(at - back + reach + 1 + size) % size] - values[(at - back + size) % size];
    }
    return out;
  };
  return pass(pass(indices, 0), reach);
}

/**
 * The indices of the classical decomposition, with later cycles counting for more where the shape
 * moves. Their smooth part and the rest are each shrunk by the share of them that is noise.
 */
export function fitCycle(values: Float64Array, period: number): Cycle {
  const size = Math.floor(period);
  const indices = new Float64Array(size);
  const cycle = { period, indices, strength: 0 };
  if (values.length < Math.max(LEAST_CYCLES * period, period + 4)) return cycle;
  const rest = detrended(values, period);
  const places = new Int32Array(values.length);
  for (let row = 0; row < places.length; row++) places[row] = placeOf(cycle, row);
  const fits = DISCOUNTS.map((discount) => discountedMeans(rest, places, size, discount));
  const odds = errorWeights(
    fits.map(({ misses }) => misses),
    Math.min(values.length - size, 100) / 2,
  );
  let noise = 0, centre = 0;
  fits.forEach((fit, at) => {
    const share = odds[at];
    noise += share * fit.noise;
    for (let place = 0; place < size; place++) indices[place] += share * fit.means[place];
  });
  for (let place = 0; place < size; place++) centre += indices[place] / size;
  for (let place = 0; place < size; place++) indices[place] -= centre;

  const reach = size < 8 ? 0 : Math.round(size / 6);
  const smooth = smoothed(indices, reach);
  // The share of white noise's variance that the smoothing lets through, and that it takes out.
  const passed = (2 * (reach + 1) ** 2 + 1) / (3 * (reach + 1) ** 3);
  const stopped = 1 - 2 / (reach + 1) + passed;
  let smoothPower = 0, roughPower = 0;
  for (let place = 0; place < size; place++) {
    smoothPower += smooth[place] ** 2 / size;
    roughPower += (indices[place] - smooth[place]) ** 2 / size;
  }
  const kept = (power: number, share: number): number =>
    power > 0 ? Math.max(0, 1 - share * noise / power) : 0;
  const keepSmooth = kept(smoothPower, passed * CAUTION.smooth);
  const keepRough = kept(roughPower, stopped * CAUTION.rough);
  for (let place = 0; place < size; place++) {
    indices[place] = keepSmooth * smooth[place] + keepRough * (indices[place] - smooth[place]);
  }
  cycle.strength = (keepSmooth * smoothPower + keepRough * roughPower) /
    (smoothPower + roughPower || 1);
  return cycle;
}
