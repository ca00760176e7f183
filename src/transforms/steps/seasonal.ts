import { CisternError } from "../../support/mod.ts";
import { indexAt, placeInSeason, seasonalPattern } from "../seasonal_indices.ts";
import { type KindOf, longest } from "./step.ts";

/** Refuses a season that the rows do not cover twice. */
export function checkCycles(season: number, rows: number): void {
  if (rows >= 2 * season) return;
  throw new CisternError(
    `A season of ${season} rows is too long for the data: adjusting for it takes two whole ` +
      `seasons, ${Math.ceil(2 * season)} rows, got ${rows}`,
  );
}

/** Takes away a fixed seasonal pattern. Its parameters are the row of the first index, then all. */
export const seasonal: KindOf<"seasonal"> = {
  fit({ season, cycles }, stretches) {
    const { values, observed = values, position } = longest(stretches);
    checkCycles(season, values.length);
    const fitted = cycles ? observed.subarray(-Math.ceil(cycles * season)) : observed;
    const { indices } = seasonalPattern(fitted, season, "additive");
    return Float64Array.of(position + values.length - fitted.length, ...indices);
  },
  takes: (_, length) => length > 1,
  start({ season }, parameters) {
    const [first, indices] = [parameters[0], parameters.subarray(1)];
    const index = (position: number): number =>
      indexAt(indices, placeInSeason(position - first, season, indices.length));
    return {
      forward: (value, { position }) => value - index(position),
      inverse: (value, { position }) => value + index(position),
    };
  },
};
