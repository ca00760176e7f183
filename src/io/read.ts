/** Reading series from files. */
import {
  asOneSeries,
  checkReadOptions,
  type Choice,
  type FileColumn,
  type FileTime,
  interpret,
  type LeftOutColumn,
  type RawTable,
  type ReadOptions,
  Series,
  upright,
  withOwnNext,
} from "../series/mod.ts";
import { CisternError, warn } from "../support/mod.ts";
import { type DataSource, withFile } from "./formats/open.ts";
import { monthlySeries } from "./year_table.ts";

/** A file's numbers, and what was decided on the way to them. */
export interface TableReading {
  /** The rows, oldest first. With `missing: "split"`, all the sequences end to end. */
  series: Series;
  /** The unbroken stretches of `series`. There is just one, unless `missing` is `"split"`. */
  sequences: Series[];
  /** The time of each row, or null when the file has none. */
  time: FileTime | null;
  /** The columns of `series`. */
  used: FileColumn[];
  /** The file's other columns. */
  leftOut: LeftOutColumn[];
  /** What was assumed, changed or found suspect, each as a sentence. */
  warnings: string[];
  /** Where a row of `series` is in the file, such as "line 12". A row that was added is "a gap". */
  place(row: number): string;
}

/** A table as one series. With `keepCalendar`, columns of plain numbers stay even if they tell time. */
export function tableReading(
  given: RawTable,
  options: ReadOptions,
  keepCalendar: boolean,
): TableReading & Pick<Choice, "omissions" | "exogenous"> {
  const table = upright(given);
  const { rows, starts, time, used, leftOut, omissions, exogenous } =
    monthlySeries(table, options) ??
      asOneSeries(table, options, () => interpret(table, options, keepCalendar));
  const series = new Series(rows.data, used.map(({ name }) => name), time);
  return {
    series,
    sequences: starts.length > 1
      ? starts.map((from, at) => series.slice(from, starts[at + 1]))
      : [series],
    time: time ? withOwnNext(time) : null,
    used: used.map(({ name, position }) => ({ name, position })),
    leftOut,
    omissions,
    exogenous,
    warnings: table.warnings,
    place: rows.place,
  };
}

function read(
  owner: string,
  source: DataSource,
  options: ReadOptions,
): Promise<ReturnType<typeof tableReading>> {
  checkReadOptions(owner, options);
  const { id, layout = "table" } = options;
  if (id !== undefined || ["long", "rows", "columns"].includes(layout)) {
    const given = id === undefined ? `layout "${layout}"` : "id";
    throw new CisternError(`${owner} reads one series, but ${given} is for many: use readPanel`);
  }
  const keepCalendar = owner === "readSeries";
  return withFile(source, options, async (file) => {
    const reading = tableReading(await file.table(options), options, keepCalendar);
    if (keepCalendar) reading.warnings.push(...reading.omissions);
    return reading;
  });
}

/**
 * Reads one series: the measurements, without any date, time, calendar or index
 * column. It prints nothing; the result tells which columns were used and what was assumed.
 * The formats are those of {@link readSeries}.
 */
export async function readTable(
  source: DataSource,
  options: ReadOptions = {},
): Promise<TableReading> {
  const { omissions: _, exogenous: __, ...reading } = await read("readTable", source, options);
  return reading;
}

/** With `missing: "split"`, the unbroken sequences of a file, as `train` takes them. */
export function readSeries(
  source: DataSource,
  options: ReadOptions & { missing: "split" },
): Promise<Series[]>;
/**
 * Reads a path, a file's bytes or a Polars frame: a text table, JSON, a workbook, `.npy`, `.npz`,
 * Parquet, Arrow, MATLAB, HDF5, NetCDF or WAV, packed or not, told apart by content.
 * Gives every column of numbers, oldest row first. Dates go
 * to `series.time`, and a data frame's row index is dropped; a column such as `year` stays, unless
 * `time` or `columns` says otherwise. Warnings go to the console.
 */
export function readSeries(
  source: DataSource,
  options?: ReadOptions,
): Promise<Series>;
export async function readSeries(
  source: DataSource,
  options: ReadOptions = {},
): Promise<Series | Series[]> {
  const { series, sequences, warnings } = await read("readSeries", source, options);
  for (const warning of warnings) warn(warning);
  return options.missing === "split" ? sequences : series;
}
