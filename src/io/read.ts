/** Reading series from files. */
import {
  asOneSeries,
  blankCodes,
  byMonth,
  checkCells,
  checkReadOptions,
  type Choice,
  findYearTable,
  interpret,
  type Interpreted,
  type RawTable,
  type ReadOptions,
  Series,
  setting,
  type TableReading,
  upright,
  withOwnNext,
} from "../series/mod.ts";
import { CisternError, warn } from "../support/mod.ts";
import { withFile } from "./formats/open.ts";
import type { DataSource } from "./formats/source.ts";

/** A year-by-month table as one series, if `layout` asks for that. */
function monthly(table: RawTable, options: ReadOptions): Interpreted | undefined {
  const { layout, columns, time } = options;
  const mayBe = layout === "auto" && !columns && time === undefined;
  const found = (mayBe || layout === "year-by-month") && findYearTable(table);
  if (!found && layout === "year-by-month") {
    throw new CisternError("it has no column of years with twelve columns of months.");
  }
  if (!found) return undefined;
  checkCells(table, found.months, options);
  blankCodes(table.data, options.naValues);
  if (mayBe) {
    table.warnings.push(
      "it has a row for each year and a column for each month, and was read as one monthly " +
        `series. To keep the columns apart, set ${setting("layout", "table")}.`,
    );
  }
  const { table: months, leftOut } = byMonth(table, found);
  const result = interpret(months, { ...options, columns: undefined, time: undefined }, false);
  return { ...result, leftOut, used: [{ ...result.used[0], position: found.months[0].position }] };
}

/** A table as one series. With `keepCalendar`, columns of plain numbers stay even if they tell time. */
export function tableReading(
  given: RawTable,
  options: ReadOptions,
  keepCalendar: boolean,
): TableReading & Pick<Choice, "omissions" | "exogenous"> {
  const table = upright(given);
  const { rows, starts, time, used, leftOut, omissions, exogenous } = monthly(table, options) ??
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
