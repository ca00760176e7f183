/** How a model reads on through missing values. Each is filled from the rows before it. */
import { allFinite } from "../../support/mod.ts";
import type { Future, Rows, Stepper } from "../engine/runner.ts";
import { sliceTimeline } from "./timeline.ts";

/** Whether any of the `width` values of row `row` is missing. */
export function hasGap({ values }: Pick<Rows, "values">, row: number, width: number): boolean {
  for (let at = row * width, end = at + width; at < end; at++) {
    if (Number.isNaN(values[at])) return true;
  }
  return false;
}

/** A copy of rows in which each missing value repeats the one before it. `last` precedes them. */
export function holdLast(values: Float64Array, last: Float64Array): Float64Array {
  const held = values.slice(), width = last.length;
  for (let at = 0; at < held.length; at++) {
    if (Number.isNaN(held[at])) held[at] = at < width ? last[at] : held[at - width];
  }
  return held;
}

/** `future` with its missing inputs held. */
export function withHeldInputs(future: Future, lastRow: () => Float64Array): Future {
  const { known } = future;
  if (!known || allFinite(known.values)) return future;
  return { ...future, known: { ...known, values: holdLast(known.values, lastRow()) } };
}

/**
 * Feeds a row that has a gap. If any of the columns `forecast` is missing, the row is one step of a
 * free run that is given the other columns. Any other value repeats that of the `last` row, and so
 * does one whose forecast diverges.
 */
export function feedGap(
  stepper: Stepper,
  rows: Rows,
  row: number,
  last: Float64Array,
  forecast: readonly number[],
): void {
  const given = rows.values.subarray(row * last.length, (row + 1) * last.length);
  const [values, timeline] = [holdLast(given, last), sliceTimeline(rows.timeline, row, row + 1)];
  const isForecast = (column: number): boolean =>
    Number.isNaN(given[column]) && forecast.includes(column);
  const columns = [...given.keys()].filter((column) => !isForecast(column));
  let isFed = false;
  if (columns.length < given.length) {
    const known = columns.length ? { columns, values } : null;
    stepper.runFree({ steps: 1, timeline, known }, () => isFed = true);
  }
  if (!isFed) stepper.feed({ values, count: 1, timeline, first: (rows.first ?? 0) + row }, 0);
}
