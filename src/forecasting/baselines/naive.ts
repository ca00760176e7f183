import { Series, type SeriesLike } from "../../series/mod.ts";
import { checkCount } from "../../support/mod.ts";
import { type Baseline, checkSeason, lastRows } from "./baseline.ts";

/** The baseline that repeats the last `season` rows. */
export interface SeasonalNaive extends Baseline {
  /** The length of the season in rows. */
  readonly season: number;
}

/**
 * The baseline that repeats the last season of the history. With a fractional season, each row
 * copies the one nearest to a whole number of seasons before it.
 */
export function seasonalNaive(season: number): SeasonalNaive {
  const rows = Math.round(checkSeason(season));
  return {
    name: "seasonal naive",
    season,
    forecastFrom(history, steps) {
      const { data, dims, columns } = lastRows(history, rows);
      const values = new Float64Array(checkCount("steps", steps) * dims);
      for (let step = 0; step < steps; step++) {
        const back = Math.round(Math.ceil((step + 0.5) / season) * season);
        const row = Math.max(0, rows + step - back);
        values.set(data.subarray(row * dims, (row + 1) * dims), step * dims);
      }
      return new Series(values, columns);
    },
  };
}

/** The baseline that repeats the last row of the history. */
export function persistence(): Baseline {
  return { name: "persistence", forecastFrom: persistenceForecast };
}

/** The last row of `history`, repeated for `steps` rows. */
export function persistenceForecast(history: SeriesLike, steps: number): Series {
  return seasonalNaive(1).forecastFrom(history, steps);
}
