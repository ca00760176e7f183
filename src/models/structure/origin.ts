/** Where rows stand against the training rows, which decides their place in a season. */
import type { Series } from "../../series/mod.ts";

/** The first training row. */
export interface Origin {
  /** Its number in the series that it was sliced from. */
  row: number;
  values: Float64Array;
  /** Its time, and the mean time between rows; null for rows without times. */
  time: { first: number; spacing: number } | null;
}

/** Months and working days are uneven, so a count of rows from times may be off by so many. */
const UNEVEN_ROWS = 3;

export function originOf(series: Series): Origin {
  const { time, steps, dims, data } = series;
  const spacing = time ? (time.values[steps - 1] - time.values[0]) / (steps - 1) : 0;
  return {
    row: series.firstRow,
    values: data.slice(0, dims),
    time: spacing > 0 ? { first: time!.values[0], spacing } : null,
  };
}

/**
 * The position of the first of `rows`: by their times, or else by their place in the series that
 * they were sliced from. Rows with neither start where training did.
 */
export function positionOf(rows: Series, { row, values, time }: Origin): number {
  const counted = rows.firstRow - row;
  if (time && rows.time) {
    const timed = (rows.time.values[0] - time.first) / time.spacing;
    return Math.abs(timed - counted) < UNEVEN_ROWS && rows.firstRow
      ? counted
      : Math.round(timed) || 0;
  }
  if (rows.firstRow === 0 && values.every((value, at) => value === rows.data[at])) return 0;
  return counted;
}
