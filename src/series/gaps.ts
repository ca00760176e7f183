/** Data with missing values, which are NaN. */
import { allFinite, CisternError, show } from "../support/mod.ts";
import { frameParts, isFrame } from "./frame.ts";
import { Series, type SeriesLike } from "./series.ts";

/** Rows or numbers of which some are null, for a value that is missing. */
export type RowsWithNulls = readonly (number | null)[] | readonly (readonly (number | null)[])[];

const nullAsNaN = (cell: unknown): unknown =>
  Array.isArray(cell) ? cell.map(nullAsNaN) : cell === null ? NaN : cell;

/** Converts `source` like `Series.from`, with null as NaN. */
export function nullsAsGaps(source: SeriesLike | RowsWithNulls, name: string): Series {
  const parts = isFrame(source) && frameParts(source, name, [], "keep");
  return parts
    ? new Series(parts.data, parts.columns, parts.time)
    : Series.from((source && nullAsNaN(source)) as SeriesLike, name);
}

/** The same, but it refuses infinities with their place. */
export function gappedSeries(source: SeriesLike | RowsWithNulls, name = "data"): Series {
  const series = nullsAsGaps(source, name), { data, dims } = series;
  const at = allFinite(data) ? -1 : data.findIndex((value) => Math.abs(value) === Infinity);
  if (at < 0) return series;
  throw new CisternError(
    `${name} must be finite, got ${data[at]} at row ${Math.floor(at / dims)}, ` +
      `column ${at % dims} (${show(series.columns[at % dims])}). Write NaN for a missing value.`,
  );
}

/** `x` with NaN wherever a value was filled in. Only these values may be fitted to or scored. */
export function observed(x: Series): Series {
  return x.beforeFilling?.data.includes(NaN) ? x.beforeFilling : x;
}

/** The values that are not missing. Gives `values` itself if that is all of them. */
export function knownValues(values: Float64Array): Float64Array {
  if (!values.includes(NaN)) return values;
  // A loop is ten times as fast as `filter`, and every fit in a panel comes here.
  const known = new Float64Array(values.length);
  let count = 0;
  for (let at = 0; at < values.length; at++) {
    if (!Number.isNaN(values[at])) known[count++] = values[at];
  }
  return known.subarray(0, count);
}

/** A copy of `values` with NaN wherever `gaps` has one. */
export function withSameGaps(gaps: Float64Array, values: Float64Array): Float64Array {
  return values.map((value, at) => Number.isNaN(gaps[at]) ? NaN : value);
}

/** Refuses a column that has fewer than `least` values in all the `sequences`. */
export function checkKnownValues(sequences: readonly Series[], least: number, name = "x"): void {
  sequences[0].columns.forEach((column, at) => {
    const count = sequences.reduce((sum, each) => sum + knownValues(each.column(at)).length, 0);
    if (count >= least) return;
    throw new CisternError(
      count === 0
        ? `Column ${show(column)} of ${name} has no value: all are missing. Leave it out.`
        : `Column ${show(column)} of ${name} needs at least ${least} values that are not ` +
          `missing, got ${count}`,
    );
  });
}
