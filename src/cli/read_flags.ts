/** The flags that say how a file is read, and reading one as the commands do. */
import { type AnyReading, type DataSource, readAny, splitFields } from "../io/mod.ts";
import type { ReadOptions } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { callerPath, countFlag, type parseFlags } from "./command.ts";

/** The part of a command's usage that describes these flags, but for those of columns. */
export const READ_USAGE =
  `FILE is a text table, JSON, a workbook, .npy, .npz, Parquet, Arrow, MATLAB, HDF5, NetCDF, WAV or
.tsf, packed or not.

  --missing WHAT     error (default), interpolate, zero, keep, or split into sequences
  --every STEP       makes one row of those in each step of time, such as 15min, 1h, 1d, 1w or 1mo
  --aggregate HOW    by their mean (default), sum or last
  --na-values a,b    further numbers or words that mean a missing value, such as -999
  --time COLUMN      the column that holds time; --no-time takes the rows as they come
  --time-zone ZONE   the zone of the clock that took the times, such as Europe/Berlin
  --id a,b           the column, or columns, that tell the series of a long table apart
  --layout NAME      table, year-by-month, long, or a series in each of the rows or columns
  --sheet NAME       the sheet of a workbook, by name or 0-based position
  --array a,b        the arrays or variables to read, or the key in a JSON file
  --delimiter C      one character, or tab or space
  --decimal C        . or ,
  --header           the first line names the columns; --no-header says that none does
  --skip-rows N      lines to ignore at the top
  --date-order ORDER dmy, mdy or ymd
  --encoding NAME    the code page of text that is not Unicode, such as windows-1251`;

/** The kinds of flag: with a value, with a list that may be repeated, and without either. */
export const TEXT = { type: "string" } as const;
export const LIST = { type: "string", multiple: true } as const;
export const SWITCH = { type: "boolean" } as const;

/** For `parseFlags`, beside a command's own. */
export const READ_FLAGS = {
  "columns": LIST,
  "exogenous": LIST,
  "missing": TEXT,
  "every": TEXT,
  "aggregate": TEXT,
  "na-values": LIST,
  "time": TEXT,
  "no-time": SWITCH,
  "time-zone": TEXT,
  "id": LIST,
  "layout": TEXT,
  "sheet": TEXT,
  "array": TEXT,
  "delimiter": TEXT,
  "decimal": TEXT,
  "header": SWITCH,
  "no-header": SWITCH,
  "skip-rows": TEXT,
  "date-order": TEXT,
  "encoding": TEXT,
};

type ReadFlags = ReturnType<typeof parseFlags<typeof READ_FLAGS>>["values"];

const DELIMITERS = new Map([["tab", "\t"], ["\\t", "\t"], ["space", " "]]);

/** Joins `--na-values -999` and `--time-zone -05:00`, whose values would pass for flags. */
export function joinNegatives(args: string[]): string[] {
  const isValue = (at: number): boolean =>
    ["--na-values", "--time-zone"].includes(args[at - 1]) && /^-[^-]/.test(args[at] ?? "");
  return args.flatMap((word, at) =>
    isValue(at) ? [] : isValue(at + 1) ? `${word}=${args[at + 1]}` : word
  );
}

/** The items of a flag that may be repeated, each time with a list. */
export const listFlag = (lists?: string[]): string[] | undefined =>
  lists?.flatMap((list) => splitFields(list, ",")).map((item) => item.trim());

/** The options that the flags stand for. The reader checks their values. */
export function readOptionsOf(values: ReadFlags): ReadOptions {
  for (const flag of ["time", "header"]) {
    if (flag in values && `no-${flag}` in values) {
      throw new CisternError(`Give --${flag} or --no-${flag}, not both`);
    }
  }
  return {
    columns: listFlag(values.columns),
    exogenous: listFlag(values.exogenous),
    missing: values.missing,
    every: values.every,
    aggregate: values.aggregate,
    naValues: listFlag(values["na-values"]),
    time: values["no-time"] ? false : values.time,
    timeZone: values["time-zone"],
    id: listFlag(values.id),
    layout: values.layout,
    sheet: values.sheet,
    array: values.array,
    delimiter: DELIMITERS.get(values.delimiter ?? "") ?? values.delimiter,
    decimal: values.decimal,
    header: values["no-header"] ? false : values.header,
    skipRows: countFlag("skip-rows", values["skip-rows"]),
    dateOrder: values["date-order"],
    encoding: values.encoding,
  } as ReadOptions;
}

/**
 * Reads a path as the user typed it, or bytes, once: as one series, as a panel, or just far enough
 * to tell that it is for classification. The warnings, not yet printed, say what was assumed.
 */
export function readInput(source: DataSource, options: ReadOptions): Promise<AnyReading> {
  const isPath = typeof source === "string" && !/^\w{2,}:\/\//.test(source);
  return readAny(isPath ? callerPath(source) : source, options);
}
