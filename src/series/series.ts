import type { MatrixLike } from "../linalg/mod.ts";
import {
  allFinite,
  CisternError,
  counted,
  type DisplayBundle,
  JUPYTER_DISPLAY,
  pickColumns,
  show,
  type Table,
  tableBundle,
} from "../support/mod.ts";
import { frameParts, isFrame } from "./frame.ts";
import { continuable, type FileTime, sliceTimes, type TimeIndex } from "./time/calendar.ts";

/** Any typed array of numbers. */
export type NumericArray = ArrayBufferView & ArrayLike<number | bigint>;

/** The part of a Polars `DataFrame` that Cistern reads. */
export interface FrameLike {
  /** The column names. */
  columns: string[];
  /** One column by name. */
  getColumn(name: string): { toArray(): ArrayLike<unknown> };
}

/** Everything that is accepted as data. Rows are time steps. */
export type SeriesLike =
  | Series
  | readonly number[]
  | readonly ArrayLike<number>[]
  | NumericArray
  | MatrixLike
  | FrameLike;

/** The names that columns get when the data has none: x0, x1, … */
export function defaultColumns(dims: number, prefix = "x"): string[] {
  return Array.from({ length: dims }, (_, column) => `${prefix}${column}`);
}

/** A table of numbers whose rows are time steps. */
export class Series {
  /** The values, row after row. */
  readonly data: Float64Array;
  /** The name of each column. */
  readonly columns: readonly string[];
  /** The number of rows. */
  readonly steps: number;
  /** The number of columns. */
  readonly dims: number;
  /** The time of each row, where a file gave it. Models take rows as evenly spaced regardless. */
  declare readonly time?: FileTime;

  #firstRow = 0;
  #beforeFilling?: Series;

  /** Wraps row-major `data` without copying it. `columns` is their names, or their number. */
  constructor(data: Float64Array, columns: readonly string[] | number, time?: TimeIndex) {
    this.columns = typeof columns === "number" ? defaultColumns(columns) : [...columns];
    this.dims = this.columns.length;
    this.steps = data.length / this.dims;
    this.data = data;
    if (!Number.isInteger(this.steps)) {
      throw new CisternError(`${data.length} values do not fill rows of ${this.dims} columns`);
    }
    if (time && time.values.length !== this.steps) {
      throw new CisternError(`time has ${time.values.length} values for ${this.steps} rows`);
    }
    if (time) this.time = continuable(time);
  }

  /**
   * Converts any accepted kind of data; `name` is what errors call it. A Series is not copied.
   * A frame's dates become `time`, and its columns of text are left out, as a file's are.
   */
  static from(source: SeriesLike, name = "data"): Series {
    if (typeof name === "object" && name !== null) {
      throw new CisternError(
        `Series.from takes no options, got ${show(name)}. To name the columns, write ` +
          "new Series(Series.from(rows).data, columns). To choose some, use select.",
      );
    }
    if (source instanceof Series) return source;
    if (ArrayBuffer.isView(source)) {
      return new Series(Float64Array.from(source as NumericArray, Number), 1);
    }
    if (Array.isArray(source)) return fromRows(source, name);
    if (isFrame(source)) {
      const { data, columns, time } = frameParts(source, name);
      return new Series(data, columns, time);
    }
    if (typeof source === "object" && source !== null && "to2DArray" in source) {
      return fromRows(source.to2DArray(), name);
    }
    throw new CisternError(
      `${name} must be a Series, an array of rows or numbers, a typed array, a Matrix or a ` +
        `DataFrame, got ${show(source)}`,
    );
  }

  /**
   * Rows as if cut from row `firstRow` of a longer series, which is what places them in a season.
   * @internal
   */
  static slicedAt(rows: Pick<Series, "data" | "columns" | "time">, firstRow: number): Series {
    const part = new Series(rows.data, rows.columns, rows.time);
    part.#firstRow = firstRow;
    return part;
  }

  /**
   * `gapped` with the values `data`, which have something in place of each NaN.
   * @internal
   */
  static filledFrom(gapped: Series, data: Float64Array): Series {
    const filled = Series.slicedAt({ ...gapped, data }, gapped.firstRow);
    filled.#beforeFilling = gapped;
    return filled;
  }

  /**
   * If `filledFrom` made these rows, the same with their gaps. Slices and selections keep that.
   * @internal
   */
  get beforeFilling(): Series | undefined {
    return this.#beforeFilling;
  }

  /** The number of row 0 in the series that this one was sliced from. Seasons follow it. */
  get firstRow(): number {
    return this.#firstRow;
  }

  /** A copy of rows `from` up to `to`. Negative positions count from the end, as for arrays. */
  slice(from = 0, to: number = this.steps): Series {
    const [start, end] = [Math.trunc(from) * this.dims, Math.trunc(to) * this.dims];
    const time = this.time && sliceTimes(this.time, from, to);
    const part = new Series(this.data.slice(start, end), this.columns, time);
    const first = Math.trunc(from < 0 ? Math.max(0, this.steps + from) : from);
    part.#firstRow = this.#firstRow + first;
    part.#beforeFilling = this.#beforeFilling?.slice(from, to);
    return part;
  }

  /** A copy of one row. */
  row(step: number): number[] {
    if (!(Number.isInteger(step) && step >= -this.steps && step < this.steps)) {
      throw new CisternError(`There is no row ${show(step)} in a series of ${this.steps} rows`);
    }
    const start = (step < 0 ? step + this.steps : step) * this.dims;
    return Array.from(this.data.subarray(start, start + this.dims));
  }

  /** A copy of one column, by name or position. */
  column(key: string | number): Float64Array {
    return pickColumns(this.data, this.dims, [columnPosition(this.columns, key)]);
  }

  /** A copy of some columns, by name or position, in the order given. `COLUMN` gives each `COLUMN=WORD`. */
  select(keys: readonly (string | number)[]): Series {
    const positions = columnPositions(this.columns, keys);
    const data = pickColumns(this.data, this.dims, positions);
    const part = new Series(data, positions.map((position) => this.columns[position]), this.time);
    part.#firstRow = this.#firstRow;
    part.#beforeFilling = this.#beforeFilling?.select(positions);
    return part;
  }

  /** The rows as plain arrays. */
  toArray(): number[][] {
    return Array.from({ length: this.steps }, (_, step) => this.row(step));
  }

  /** The notebook display: the shape, the first and last rows, and column statistics. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    return tableBundle(summarize(this));
  }

  /** The same summary, for `console.log`. */
  [Symbol.for("Deno.customInspect")](): string {
    return this[JUPYTER_DISPLAY]()["text/plain"];
  }
}

/** The position of a column that is given by name or position. */
export function columnPosition(columns: readonly string[], key: string | number): number {
  const position = typeof key === "number" ? key : columns.indexOf(key);
  if (Number.isInteger(position) && position >= 0 && position < columns.length) return position;
  throw new CisternError(`There is no column ${show(key)} among ${show(columns)}`);
}

/** The positions of several columns. The name of a column of words means all its indicators. */
export function columnPositions(
  columns: readonly string[],
  keys: readonly (string | number)[],
): number[] {
  return keys.flatMap((key) => {
    const indicators = typeof key === "string" && !columns.includes(key)
      ? [...columns.keys()].filter((at) => columns[at].startsWith(`${key}=`))
      : [];
    return indicators.length ? indicators : columnPosition(columns, key);
  });
}

/** Converts `source` like `Series.from`, and refuses NaN and infinities with their place. */
export function finiteSeries(source: SeriesLike, name = "data"): Series {
  const series = Series.from(source, name);
  const { data, dims } = series;
  if (allFinite(data)) return series;
  const at = data.findIndex((value) => !Number.isFinite(value));
  throw new CisternError(
    `${name} must be finite, got ${data[at]} at row ${Math.floor(at / dims)}, ` +
      `column ${at % dims} (${show(series.columns[at % dims])})`,
  );
}

function isRow(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

function toNumber(value: unknown, name: string, step: number, column: string | number): number {
  if (typeof value === "number") return value;
  if (typeof value === "bigint") return Number(value);
  throw new CisternError(
    `${name} must hold numbers, got ${show(value)} at row ${step}, column ${show(column)}`,
  );
}

function fromRows(rows: readonly unknown[], name: string): Series {
  if (!isRow(rows[0])) {
    return new Series(Float64Array.from(rows, (value, step) => toNumber(value, name, step, 0)), 1);
  }
  const dims = rows[0].length;
  if (dims === 0) throw new CisternError(`${name} must have at least 1 column, got 0`);
  const data = new Float64Array(rows.length * dims);
  for (let step = 0; step < rows.length; step++) {
    const row = rows[step];
    if (!isRow(row) || row.length !== dims) {
      const found = isRow(row) ? `has ${row.length}` : `is ${show(row)}`;
      throw new CisternError(
        `${name} is ragged: row 0 has ${dims} values, but row ${step} ${found}`,
      );
    }
    for (let column = 0; column < dims; column++) {
      data[step * dims + column] = toNumber(row[column], name, step, column);
    }
  }
  return new Series(data, dims);
}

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
function summarize(series: Series): Table {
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
    title: `Series: ${counted(steps, "row")} × ${counted(dims, "column")}`,
    header: line("row", (column) => series.columns[column]),
    rows,
    note: missing ? `Not finite, and left out of the statistics: ${missing}` : undefined,
  };
}
