/** Data frames as tables, and as series. Nothing here loads Polars. */
import { CisternError, printable, show, warn } from "../support/mod.ts";
import { checkShape } from "./limits.ts";
import type { TableOptions } from "./read_options.ts";
import type { FrameLike } from "./series.ts";
import { TableBuilder } from "./table/builder.ts";
import { findTime, isTimeName } from "./table/find_time.ts";
import { interpret } from "./table/interpret.ts";
import { namedColumns, type RawTable, rowPlace, valuesOf } from "./table/raw.ts";
import { asOneSeries } from "./table/shape.ts";
import { plainName } from "./table/time_columns.ts";
import { parseKey } from "./table/words.ts";
import type { TimeIndex } from "./time/calendar.ts";
import { rises } from "./time/spacing.ts";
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
  /** For durations, the unit that they count, as NumPy names it. */
  unit?: string;
  /** Whether it is pandas' index, or a level of that. */
  index?: boolean;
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
    // Polars' `dtype` gives "ms" for every duration, but it prints the true unit.
    unit: variant === "Duration"
      ? /\[duration\[(.+)\]\]/.exec(column.slice(0, 0).toString())?.[1].replace("μ", "u")
      : undefined,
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

/** The seconds in each unit of a duration. Months and years have no fixed length. */
// deno-fmt-ignore
const SECONDS: Record<string, number> = {
  W: 604_800, D: 86_400, h: 3600, m: 60, s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9, ps: 1e-12,
};

/**
 * Makes a column of durations the time, in seconds, if `time` names it, if it is the index, or if
 * it rises in a table without dates. Other durations are data, in the unit that they count.
 */
export function markDurations(
  table: RawTable,
  declared: Pick<FrameColumn, "unit" | "index">[],
  { time, columns: asked }: TableOptions,
): void {
  const { columns, data } = table;
  const durations = columns.filter(({ position }) => declared[position].unit);
  const timeless = columns.length > 1 && !columns.some(({ kind, axis }) => axis || kind === "date");
  const free = durations.filter(({ name, position }) =>
    !asked?.includes(name) && !asked?.includes(position)
  );
  const axis = time !== undefined && time !== false
    ? durations.find(({ name, position }) => time === name || `${time}` === `${position}`)
    : free.find(({ position }) => declared[position].index) ??
      free.find((column) => timeless && rises(valuesOf(table, column)));
  for (const column of durations) {
    const unit = declared[column.position].unit!;
    if (column !== axis) {
      column.doubt = `column ${show(column.name)} holds durations, as counts of ${show(unit)}.`;
      continue;
    }
    column.axis = true;
    const seconds = SECONDS[unit] ?? 1;
    for (let at = column.position; at < data.length; at += columns.length) {
      // Dividing by a whole number rounds once.
      data[at] = seconds < 1 ? data[at] / Math.round(1 / seconds) : data[at] * seconds;
    }
  }
}

/** An index of rising numbers is the time, whatever it is called, unless other columns tell that. */
function markIndex(
  table: RawTable,
  declared: FrameColumn[],
  { time, columns }: TableOptions,
): void {
  const [index, ...levels] = table.columns.filter(({ position }) => declared[position].index);
  if (index?.kind !== "number" || levels.length || time !== undefined || columns) return;
  if (table.columns.some(({ kind }) => kind === "date" || kind === "clock")) return;
  if (rises(valuesOf(table, index)) && !findTime(table, {}).source) index.axis = true;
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
  markDurations(table, columns, options);
  markIndex(table, columns, options);
  return table;
}

interface Parts {
  data: Float64Array;
  columns: readonly string[];
  time?: TimeIndex;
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
function timeRemarks(table: RawTable): { remarks: string[]; time?: TimeIndex } {
  const { source, companions } = findTime(table, {});
  const years = source?.values.every((value) => value >= 1500 && value <= 2200);
  const name = source && plainName(source.columns[0]);
  if (!source || !(source.dated || years || isTimeName(name!) || name === "t")) {
    return { remarks: [] };
  }
  const names = [...new Set([...source.columns, ...companions])].map(({ name }) => name);
  return {
    remarks: [
      `${names.map(show).join(", ")} ${
        names.length > 1 ? "tell" : "tells"
      } the time, but will be ` +
      "taken as data, and forecast. To keep time apart, pass (await readTable(frame)).series.",
    ],
    time: !source.dated && rises(source.values) ? source : undefined,
  };
}

function convert(frame: FrameLike, asked: string[]): Parts & { remarks: string[] } {
  const data = frameNumbers(frame);
  if (data) {
    const columns = namedColumns(frame.columns);
    const rows = data.length / columns.length;
    const table = { columns, rows, data, place: rowPlace, blanks: [], warnings: [] };
    return { data, columns: frame.columns, ...rows > 0 ? timeRemarks(table) : { remarks: [] } };
  }
  const table = frameTable(frameColumns(frame, {}), {});
  const isText = (key: string): boolean => {
    const { column, word } = parseKey(table.columns, key);
    return word !== undefined || column.kind === "text";
  };
  const options = { exogenous: asked.filter(isText) };
  const { rows, used, time, omissions } = asOneSeries(
    table,
    options,
    () => interpret(table, options, false),
  );
  return {
    data: rows.data,
    columns: used.map(({ name, position }) =>
      frame.columns[position] + name.slice(table.columns[position].name.length)
    ),
    time,
    remarks: [...table.warnings, ...omissions],
  };
}

/**
 * A frame of numbers is taken whole and as it comes. Any other is read as a file would be, with
 * those columns of text that are `asked` for.
 */
export function frameParts(frame: FrameLike, name: string, asked: string[] = []): Parts {
  if (frame.columns.length === 0) {
    throw new CisternError(`${name} must have at least 1 column, got 0`);
  }
  const where = (text: string): string =>
    printable(/ \(--/.test(text) ? `${text} Such options go to readSeries(frame, options).` : text);
  try {
    const { remarks, ...parts } = convert(frame, asked);
    if (!warned.has(frame)) remarks.forEach((text) => warn(`${name}: ${where(text)}`));
    warned.add(frame);
    return parts;
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    throw new CisternError(`Cannot read the frame given as ${name}: ${where(error.message)}`);
  }
}
