import type { Table } from "../support/mod.ts";
import type { Series } from "./series.ts";

const ROWS_AT_EACH_END = 4;
const COLUMNS_AT_EACH_END = 4;
const GAP = -1;

/** The positions at both ends of a long range, with `GAP` between them. */
function ends(length: number, each: number): number[] {
  if (length <= 2 * each + 1) return Array.from({ length }, (_, at) => at);
  const first = Array.from({ length: each }, (_, at) => at);
  return [...first, GAP, ...first.map((at) => length - each + at)];
}

function statistics(column: Float64Array): Record<string, number> {
  const values = column.filter(Number.isFinite);
  const mean = values[0] +
    values.reduce((sum, value) => sum + value - values[0], 0) / values.length;
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  return {
    mean,
    std: Math.sqrt(squares / values.length),
    min: values.reduce((least, value) => Math.min(least, value), values[0]),
    max: values.reduce((greatest, value) => Math.max(greatest, value), values[0]),
  };
}

/** The shape, the first and last rows, and each shown column's statistics. */
export function summarize(series: Series): Table {
  const { steps, dims, data } = series;
  const shown = ends(dims, COLUMNS_AT_EACH_END);
  const line = <T>(label: T, cell: (column: number) => T) => [
    label,
    ...shown.map((column) => column === GAP ? "…" : cell(column)),
  ];
  const rows = ends(steps, ROWS_AT_EACH_END).map((step) =>
    line<unknown>(step === GAP ? "⋮" : step, (at) => step === GAP ? "" : data[step * dims + at])
  );
  const summaries = new Map(
    shown.filter((column) => column !== GAP).map((at) => [at, statistics(series.column(at))]),
  );
  for (const name of steps > 1 ? ["mean", "std", "min", "max"] : []) {
    rows.push(line<unknown>(name, (column) => summaries.get(column)![name]));
  }
  const missing = data.reduce((count, value) => count + Number(!Number.isFinite(value)), 0);
  return {
    title: `Series: ${steps} ${steps === 1 ? "row" : "rows"} × ${dims} ${
      dims === 1 ? "column" : "columns"
    }`,
    header: line("row", (column) => series.columns[column]),
    rows,
    note: missing ? `Not finite, and left out of the statistics: ${missing}` : undefined,
  };
}
