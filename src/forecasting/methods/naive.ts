/** The forecasts that repeat the last row, or the last season. */
import { z } from "../../deps/zod.ts";
import { forecasterModel } from "../../models/mod.ts";
import { Series, type SeriesLike } from "../../series/mod.ts";
import { checkCount } from "../../support/mod.ts";
import { type Baseline, checkSeason, lastRows, type Method, type ModelMembers } from "./method.ts";

/** The baseline that repeats the last `season` rows. */
export interface SeasonalNaive extends Baseline {
  /** The length of the season in rows. */
  readonly season: number;
}

/** The `steps` rows that repeat the last `season` rows of `history`. */
export function repeatSeason(history: SeriesLike, steps: number, season: number): Series {
  const rows = Math.round(season);
  const { data, dims, columns } = lastRows(history, rows);
  const values = new Float64Array(checkCount("steps", steps) * dims);
  for (let step = 0; step < steps; step++) {
    const back = Math.round(Math.ceil((step + 0.5) / season) * season);
    const row = Math.max(0, rows + step - back);
    values.set(data.subarray(row * dims, (row + 1) * dims), step * dims);
  }
  return new Series(values, columns);
}

/** Persistence has no season. */
export const NAIVE: Method<{ method: "naive"; season?: number }> = {
  schema: () =>
    z.strictObject({ method: z.literal("naive"), season: z.number().min(1).optional() }),
  forecaster: (parts) => ({
    name: parts.season ? "seasonal naive" : "persistence",
    parts,
    fields: parts.season ? { season: parts.season } : {},
    forecastFrom: (history, steps) => repeatSeason(history, steps, parts.season ?? 1),
  }),
};

/**
 * The baseline that repeats the last season of the history. With a fractional season, each row
 * copies the one nearest to a whole number of seasons before it.
 */
export function seasonalNaive(season: number): SeasonalNaive & ModelMembers {
  return forecasterModel(NAIVE.forecaster({ method: "naive", season: checkSeason(season) }));
}

/** The baseline that repeats the last row of the history. */
export function persistence(): Baseline & ModelMembers {
  return forecasterModel(NAIVE.forecaster({ method: "naive" }));
}

/** The last row of `history`, repeated for `steps` rows. */
export function persistenceForecast(history: SeriesLike, steps: number): Series {
  return repeatSeason(history, steps, 1);
}
