/** Data frames as tables, and as series. Nothing here loads Polars. */
import { CisternError, printable, show, warn } from "../support/mod.ts";
import type { TableOptions } from "./read_options.ts";
import type { FrameLike } from "./series.ts";
import { parseKey } from "./table/choose.ts";
import { findTime, isTimeName } from "./table/find_time.ts";
import { asOneSeries } from "./table/interpret.ts";
import { numberTable, plainName, type RawTable } from "./table/raw.ts";
import { type TypedColumn, typedTable } from "./table/typed_columns.ts";
import type { TimeIndex } from "./time/calendar.ts";
import { rises } from "./time/spacing.ts";
import { isZone } from "./time/zones.ts";

/** What a column of Polars has, beside what every `FrameLike` promises. */
interface PolarsColumn {
  dtype: { variant: string; timeZone?: string };
  cast(type: { variant: string }): PolarsColumn;
  slice(from: number, count: number): PolarsColumn;
  toArray(): ArrayLike<unknown>;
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
function frameColumn(frame: FrameLike, name: string, isId: boolean, batch: number): TypedColumn {
  const column = frame.getColumn(name) as PolarsColumn;
  if (typeof column.cast !== "function") {
    const all = Array.from(column.toArray(), (cell) => cell instanceof Date ? cell.toJSON() : cell);
    return { name, textual: true, at: (row) => all[row] };
  }
  const { variant, timeZone } = typeOf(column);
  const numeric = /^(?:U?Int|Float|Decimal|Bool|Duration)/.test(variant);
  const textual = /^(?:Date|Time|Categorical|Enum|String|Utf8|Null)/.test(variant);
  const cast = { variant: numeric && !isId ? "Float64" : "String" };
  let [from, cells]: [number, ArrayLike<unknown>] = [0, []];
  return {
    name,
    textual: true,
    zone: isZone(timeZone) && timeZone !== "UTC" ? timeZone : undefined,
    // Polars' `dtype` gives "ms" for every duration, but it prints the true unit.
    unit: variant === "Duration"
      ? /\[duration\[(.+)\]\]/.exec(column.slice(0, 0).toString())?.[1].replace("μ", "u")
      : undefined,
    at(row) {
      if (!numeric && !textual) return `a value of type ${variant}`;
      if (row < from || row >= from + cells.length) {
        [from, cells] = [row, column.slice(row, batch).cast(cast).toArray()];
      }
      return cells[row - from];
    },
  };
}

/** The table of a frame. `amend` adds what a file says of a column, and the frame does not. */
export function frameTable(
  frame: FrameLike,
  options: TableOptions,
  amend = (column: TypedColumn): TypedColumn => column,
): RawTable {
  const { columns: names, height } = frame as FrameLike & { height?: number };
  const rows = names.length && (height ?? frame.getColumn(names[0]).toArray().length);
  const batch = Math.ceil(BATCH_CELLS / names.length);
  const isId = (at: number): boolean => options.verbatim?.includes(at) ?? false;
  const columns = names.map((name, at) => amend(frameColumn(frame, name, isId(at), batch)));
  return typedTable(columns, rows, options);
}

/** What a series is made of. `remarks` are warnings. */
interface Parts {
  data: Float64Array;
  columns: readonly string[];
  time?: TimeIndex;
  remarks: string[];
}

/** One call converts its data several times, and should warn once. */
const warned = new WeakSet<FrameLike>();

/** The cells of a frame, if all are numbers. */
function frameNumbers(frame: FrameLike): Float64Array | undefined {
  const width = frame.columns.length;
  let data: Float64Array | undefined;
  for (const [column, name] of frame.columns.entries()) {
    let values;
    try {
      values = frame.getColumn(name).toArray();
    } catch {
      // Polars has types, such as Decimal, that it gives only after a cast.
      return undefined;
    }
    data ??= new Float64Array(values.length * width);
    for (let row = 0; row < values.length; row++) {
      if (typeof values[row] !== "number" && typeof values[row] !== "bigint") return undefined;
      data[row * width + column] = Number(values[row]);
    }
  }
  return data;
}

/** Says which columns that stay in the data tell the time, as a file's reader would find. */
function timeRemarks(table: RawTable): Pick<Parts, "remarks" | "time"> {
  const { source, companions } = findTime(table, {});
  const years = source?.values.every((value) => value >= 1500 && value <= 2200);
  const name = source && plainName(source.columns[0]);
  if (!source || !(source.dated || years || isTimeName(name!) || name === "t")) {
    return { remarks: [] };
  }
  const names = [...new Set([...source.columns, ...companions])].map(({ name }) => name);
  const subject = `${names.map(show).join(", ")} ${names.length > 1 ? "tell" : "tells"}`;
  const remark = `${subject} the time, but will be taken as data, and forecast. To keep time ` +
    "apart, pass (await readTable(frame)).series.";
  return { remarks: [remark], time: !source.dated && rises(source.values) ? source : undefined };
}

function convert(frame: FrameLike, asked: string[], gaps?: "keep"): Parts {
  const { columns } = frame;
  const data = frameNumbers(frame);
  if (data) {
    const table = numberTable(columns, data.length / columns.length, data);
    return { data, columns, ...table.rows > 0 ? timeRemarks(table) : { remarks: [] } };
  }
  const table = frameTable(frame, {});
  const isText = (key: string): boolean => {
    const { column, word } = parseKey(table.columns, key);
    return word !== undefined || column.kind === "text";
  };
  const options: TableOptions = { exogenous: asked.filter(isText), gaps };
  const { rows, used, time, omissions } = asOneSeries(table, options, false);
  return {
    data: rows.data,
    columns: used.map(({ name, position }) =>
      columns[position] + name.slice(table.columns[position].name.length)
    ),
    time,
    remarks: [...table.warnings, ...omissions],
  };
}

/**
 * A frame of numbers is taken whole and as it comes. Any other is read as a file would be, with
 * those columns of text that are `asked` for. With `gaps`, its nulls and skipped dates are NaN.
 */
export function frameParts(
  frame: FrameLike,
  name: string,
  asked: string[] = [],
  gaps?: "keep",
): Parts {
  if (frame.columns.length === 0) {
    throw new CisternError(`${name} must have at least 1 column, got 0`);
  }
  const where = (text: string): string =>
    printable(/ \(--/.test(text) ? `${text} Such options go to readSeries(frame, options).` : text);
  try {
    const parts = convert(frame, asked, gaps);
    if (!warned.has(frame)) parts.remarks.forEach((text) => warn(`${name}: ${where(text)}`));
    warned.add(frame);
    return parts;
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    throw new CisternError(`Cannot read the frame given as ${name}: ${where(error.message)}`);
  }
}
