/** Takes the jumps of a shock out of a seasonal series, so that its season can be judged. */
import { quantile } from "../numerics/mod.ts";
import type { SeasonalKind } from "./seasonal_indices.ts";

/** In median deviations, which makes it 5.4 standard deviations of normal noise. */
const MIN_JUMP = 8;
/** Of two cycles, neither can be called the odd one. */
const MIN_CYCLES = 3;

/**
 * The values as they would be without level shifts, slumps and spikes. A change from one row to the
 * next that lies far from the median change at its place in the season is replaced by that median.
 * Gives `values` itself if there is none. The season must be whole.
 */
export function withoutJumps(
  values: Float64Array,
  season: number,
  kind: SeasonalKind,
): Float64Array {
  if (values.length <= MIN_CYCLES * season) return values;
  const additive = kind === "additive";
  const levels = additive ? values : values.map(Math.log);
  const deviations = levels.subarray(1).map((level, row) => level - levels[row]);
  for (let place = 0; place < season; place++) {
    const changes: number[] = [];
    for (let row = place; row < deviations.length; row += season) changes.push(deviations[row]);
    const usual = quantile(changes, 0.5);
    for (let row = place; row < deviations.length; row += season) deviations[row] -= usual;
  }
  // Zeros are left out, or every sale of an item that seldom sells would be a jump.
  const sizes = deviations.map(Math.abs).filter((size) => size > 0);
  const limit = MIN_JUMP * quantile(sizes, 0.5);
  if (!sizes.some((size) => size > limit)) return values;
  let shift = 0;
  return levels.map((level, row) => {
    if (Math.abs(deviations[row - 1]) > limit) shift += deviations[row - 1];
    return additive ? level - shift : Math.exp(level - shift);
  });
}
