/** Finds a cycle that the rows repeat exactly. */
import { finiteRange } from "../../numerics/mod.ts";
import type { Series } from "../../series/mod.ts";

/** A difference below this share of a column's spread is rounding. */
export const ROUNDING = 1e-11;
/** After rows that are no part of it, a repeat must have copied so many changes to rule out chance. */
const MIN_COPIED_CHANGES = 16;

/** A cycle at the end of a series. */
export interface Repeat {
  period: number;
  /** How many of the last rows equal the one a period before them. */
  copied: number;
}

/**
 * The cycle whose repeats reach furthest back from the last row, if it is there twice or more. It
 * may follow other rows, such as a transient, if it fills at least half of the series.
 */
export function findRepeat(x: Series): Repeat | null {
  const { data, dims, steps, columns } = x;
  const tolerances = columns.map((_, column) => {
    const [least, most] = finiteRange(x.column(column));
    return ROUNDING * (most - least);
  });
  const back = (rows: number, column: number): number => data[(steps - 1 - rows) * dims + column];
  const same = (a: number, b: number): boolean =>
    tolerances.every((tolerance, at) => Math.abs(back(a, at) - back(b, at)) <= tolerance);
  // Gusfield's Z algorithm, from the last row backwards, gives `copied` for every lag in linear time.
  const copies = new Int32Array(steps);
  let [period, reach] = [0, 0];
  for (let lag = 1, from = 0, to = 0; 2 * lag <= steps; lag++) {
    let count = lag < to ? Math.min(to - lag, copies[lag - from]) : 0;
    while (lag + count < steps && same(count, lag + count)) count++;
    copies[lag] = count;
    if (lag + count > to) [from, to] = [lag, lag + count];
    if (count >= lag && lag + count > reach) [period, reach] = [lag, lag + count];
  }
  if (period < 2 || 2 * reach < steps) return null;
  const copied = reach - period;
  let changes = 0;
  for (let row = 0; row < copied; row++) if (!same(row, row + 1)) changes++;
  return reach === steps || changes >= MIN_COPIED_CHANGES ? { period, copied } : null;
}

/**
 * One column with each gap copied from a period earlier, for the shortest period at which all its
 * values repeat exactly. Without such a period, and in its first cycle, the gaps stay.
 */
export function withRepeatsCopied(values: Float64Array): Float64Array {
  const [least, most] = finiteRange(values), tolerance = ROUNDING * (most - least);
  if (!values.includes(NaN) || !(most > least)) return values;
  const copy = new Float64Array(values.length);
  for (let period = 2; 2 * period <= values.length; period++) {
    let [row, changes, last] = [0, 0, NaN];
    for (; row < values.length; row++) {
      const earlier = row < period ? NaN : copy[row - period];
      copy[row] = Number.isNaN(values[row]) ? earlier : values[row];
      const difference = Math.abs(values[row] - earlier);
      if (difference > tolerance) break;
      if (Number.isNaN(difference)) continue;
      if (Math.abs(earlier - last) > tolerance) changes++;
      last = earlier;
    }
    if (row === values.length && changes >= MIN_COPIED_CHANGES) return copy;
  }
  return values;
}
