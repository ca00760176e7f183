/** Data frames as tables. Nothing here loads Polars. */
import { checkShape } from "./limits.ts";
import type { TableOptions } from "./read_options.ts";
import type { FrameLike } from "./series.ts";
import { TableBuilder } from "./table/builder.ts";
import { type RawTable, rowPlace } from "./table/raw.ts";
import { isZone } from "./time/zones.ts";

/** What a column of Polars has, beside what every `FrameLike` promises. */
interface PolarsColumn {
  length: number;
  dtype: { variant: string; timeZone?: string };
  cast(type: { variant: string }): PolarsColumn;
  slice(from: number, count: number): PolarsColumn;
  toArray(): ArrayLike<unknown>;
}

/** A column whose cells are numbers or text. */
export interface FrameColumn {
  name: string;
  length: number;
  cells(from: number, count: number): ArrayLike<unknown>;
  zone?: string;
}

/** Cells pass through JavaScript arrays this many at a time. */
const BATCH_CELLS = 1 << 18;

/** Whether a value is a DataFrame. `in` cannot tell: on a Polars frame it looks for a column. */
export function isFrame(value: unknown): value is FrameLike {
  const { getColumn, columns } = (value ?? {}) as FrameLike;
  // A Matrix has both members too, but its `columns` is a count.
  return typeof getColumn === "function" && Array.isArray(columns);
}

/** Polars refuses to name a type that JavaScript lacks, such as Enum, except in its refusal. */
function typeOf(column: PolarsColumn): PolarsColumn["dtype"] {
  try {
    return column.dtype;
  } catch (error) {
    return { variant: /DataType (\w+)/.exec(String(error))?.[1] ?? "" };
  }
}

/** Dates pass as text, which keeps their precision. So do ids, which may be too long for a float. */
function frameColumn(frame: FrameLike, name: string, isId: boolean): FrameColumn {
  const column = frame.getColumn(name) as PolarsColumn;
  if (typeof column.cast !== "function") {
    const all = Array.from(column.toArray(), (cell) => cell instanceof Date ? cell.toJSON() : cell);
    return { name, length: all.length, cells: (from, count) => all.slice(from, from + count) };
  }
  const { variant, timeZone } = typeOf(column);
  const numeric = /^(?:U?Int|Float|Decimal|Bool|Duration)/.test(variant);
  const textual = /^(?:Date|Time|Categorical|Enum|String|Utf8|Null)/.test(variant);
  const cast = { variant: numeric && !isId ? "Float64" : "String" };
  return {
    name,
    length: column.length,
    zone: isZone(timeZone) && timeZone !== "UTC" ? timeZone : undefined,
    cells: (from, count) =>
      numeric || textual
        ? column.slice(from, count).cast(cast).toArray()
        : Array(count).fill(`a value of type ${variant}`),
  };
}

/** The columns of a frame. */
export function frameColumns(frame: FrameLike, { verbatim = [] }: TableOptions): FrameColumn[] {
  return frame.columns.map((name, at) => frameColumn(frame, name, verbatim.includes(at)));
}

/** A table of such columns. */
export function frameTable(columns: FrameColumn[], options: TableOptions): RawTable {
  const rows = columns[0]?.length ?? 0;
  checkShape(rows, columns.length);
  const builder = new TableBuilder(columns.map(({ name }) => name), rows, options);
  const batch = Math.ceil(BATCH_CELLS / Math.max(1, columns.length));
  for (let from = 0; from < rows; from += batch) {
    const count = Math.min(batch, rows - from);
    const cells = columns.map((column) => column.cells(from, count));
    for (let row = 0; row < count; row++) builder.add(cells.map((each) => each[row]));
  }
  const table = builder.finish(rowPlace);
  for (const { spelling, position } of table.columns) {
    const { zone } = columns[position];
    if (zone && spelling?.kind === "like") spelling.zone = zone;
  }
  return table;
}
