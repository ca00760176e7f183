import { Series } from "../series/mod.ts";

/** `rows` as if cut from row `firstRow` of a longer series, which is what places them in a season. */
export function slicedAt(
  { data, columns }: Pick<Series, "data" | "columns">,
  firstRow: number,
): Series {
  if (firstRow === 0) return new Series(data, columns);
  const padded = new Float64Array(firstRow * columns.length + data.length);
  padded.set(data, padded.length - data.length);
  return new Series(padded, columns).slice(firstRow);
}
