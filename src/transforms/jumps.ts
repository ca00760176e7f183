/** Tells the jumps of a shock from the usual changes of a series, and takes them out. */
import { differences, median } from "../numerics/mod.ts";
import { knownValues } from "../series/mod.ts";
import type { SeasonalKind } from "./seasonal_indices.ts";

/** In median deviations, which makes it 5.4 standard deviations of normal noise. */
const MIN_JUMP = 8;
/** Of two cycles, neither can be called the odd one. */
export const MIN_JUMP_CYCLES = 3;

/** The median change into each place of a whole season, which no shock can bend. NaN is passed over. */
export function medianChanges(levels: Float64Array, season: number): number[] {
  return Array.from({ length: season }, (_, place) => {
    const changes = new Float64Array(Math.ceil(levels.length / season))
      .map((_, cycle) => levels[cycle * season + place] - levels[cycle * season + place - 1]);
    return median(knownValues(changes)) || 0;
  });
}

/** How far each change from one row to the next lies from the median one at its place in the season. */
export function changeDeviations(levels: Float64Array, season = 1): Float64Array {
  const usual = medianChanges(levels, season);
  return differences(levels).map((change, row) => change - usual[(row + 1) % season]);
}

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
  if (values.length <= MIN_JUMP_CYCLES * season) return values;
  const additive = kind === "additive";
  const levels = additive ? values : values.map(Math.log);
  const deviations = changeDeviations(levels, season);
  // Zeros are left out, or every sale of an item that seldom sells would be a jump.
  const sizes = deviations.map(Math.abs).filter((size) => size > 0);
  const limit = MIN_JUMP * median(sizes);
  if (!sizes.some((size) => size > limit)) return values;
  let shift = 0;
  return levels.map((level, row) => {
    if (Math.abs(deviations[row - 1]) > limit) shift += deviations[row - 1];
    return additive ? level - shift : Math.exp(level - shift);
  });
}
