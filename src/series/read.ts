/** Reading series from files. */
import { CisternError, counted, show, warn } from "../support/mod.ts";
import { openTable, sourceName } from "./formats/open.ts";
import { checkReadOptions, type ReadOptions, setting } from "./read_options.ts";
import type { TableReading } from "./reading.ts";
import { Series } from "./series.ts";
import { type Choice, chooseColumns } from "./table/choose.ts";
import { markMissing, settleMissing, warnOfCodes } from "./table/missing.ts";
import { namedColumns, type RawTable, valuesOf, WIDE } from "./table/raw.ts";
import { type Rows, takeColumns } from "./table/rows.ts";
import { arrange, openGaps } from "./time/arrange.ts";
import { withHabit } from "./time/calendar.ts";
import { findTime } from "./time/find.ts";
import { rises } from "./time/spacing.ts";

/** One long row of numbers is a series of one column. */
function upright(table: RawTable): RawTable {
  const { rows, columns, warnings } = table;
  if (columns.length <= Math.max(WIDE, rows) || columns.some(({ named }) => named)) return table;
  if (rows > 1 || columns.some(({ kind, fault }) => fault || kind !== "number")) {
    warnings.push(
      `it has ${rows} rows of ${columns.length} columns. Rows are taken as time steps.`,
    );
    return table;
  }
  warnings.push(`its one row of ${columns.length} values was read as a column.`);
  return {
    ...table,
    rows: columns.length,
    columns: namedColumns([""]),
    place: (at) => `value ${at + 1}`,
  };
}

/** In a table without time, only `missing` can say that an empty row stands for a time step. */
function withBlanks(rows: Rows, table: RawTable, { missing = "error" }: ReadOptions): Rows {
  const { blanks, place, warnings } = table;
  if (blanks.length === 0) return rows;
  if (missing === "error") {
    warnings.push(
      `skipped ${counted(blanks.length, "empty row")}, first before ${place(blanks[0])}. If ` +
        `values are missing there, set ${setting("missing", "interpolate")} or "split".`,
    );
    return rows;
  }
  const spans = new Float64Array(table.rows - 1).fill(1);
  for (const row of blanks) spans[row - 1]++;
  return openGaps(rows, spans);
}

function interpret(
  table: RawTable,
  options: ReadOptions,
  keepCalendar: boolean,
): TableReading & Pick<Choice, "unexpected"> {
  if (table.rows === 0 || table.columns.length === 0) {
    throw new CisternError("it has no rows of numbers.");
  }
  const { warnings } = table;
  const warn = (text: string): void => void warnings.push(text);
  const found = findTime(table, options);
  const { source } = found;
  const { used, leftOut, unexpected } = chooseColumns(table, found, options, keepCalendar);
  warnings.push(...used.flatMap(({ doubt }) => doubt ?? []).slice(0, 1));

  const [first] = used;
  const guessing = !source && !keepCalendar && !options.columns && options.time === undefined;
  if (guessing && used.length > 1 && table.rows > WIDE && rises(valuesOf(table, first))) {
    warn(
      `column ${show(first.name)} rises in every row. If it is the time, set ${
        setting("time", first.position)
      }.`,
    );
  }

  const taken = takeColumns(table, used, source?.values);
  markMissing(taken, options);
  warnOfCodes(taken, warn);
  const arranged = source && arrange(taken, source, options, warn);
  const { rows, starts } = settleMissing(
    arranged?.rows ?? withBlanks(taken, table, options),
    options,
    warn,
  );

  const index = arranged &&
    withHabit({ ...source, values: arranged.asWritten(rows.times!) }, () => arranged.habit);
  const series = new Series(rows.data, used.map(({ name }) => name), index);
  return {
    series,
    sequences: starts.length > 1
      ? starts.map((from, at) => series.slice(from, starts[at + 1]))
      : [series],
    time: index ?? null,
    used: used.map(({ name, position }) => ({ name, position })),
    leftOut,
    unexpected,
    warnings,
  };
}

async function read(
  source: string | URL | Uint8Array,
  options: ReadOptions,
  keepCalendar: boolean,
): Promise<ReturnType<typeof interpret>> {
  const name = sourceName(source);
  try {
    const reading = interpret(upright(await openTable(source, options)), options, keepCalendar);
    return { ...reading, warnings: reading.warnings.map((text) => `${name}: ${text}`) };
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    throw new CisternError(`Cannot read ${name}: ${error.message}`, { cause: error.cause });
  }
}

/**
 * Reads a file as the commands do: the measurements, without any date, time, calendar or index
 * column. It prints nothing; the result tells which columns were used and what was assumed.
 * The formats are those of {@link readSeries}.
 */
export async function readTable(
  source: string | URL | Uint8Array,
  options: ReadOptions = {},
): Promise<TableReading> {
  checkReadOptions("readTable", options);
  const { unexpected: _, ...reading } = await read(source, options, false);
  return reading;
}

/** With `missing: "split"`, the unbroken sequences of a file, as `train` takes them. */
export function readSeries(
  source: string | URL | Uint8Array,
  options: ReadOptions & { missing: "split" },
): Promise<Series[]>;
/**
 * Reads a path or a file's bytes: a text table, JSON, JSON Lines, `.npy`, `.npz`, Parquet or Arrow,
 * gzipped or not, told apart by content. Gives every column of numbers, oldest row first. Dates go
 * to `series.time`, and a data frame's row index is dropped; a column such as `year` stays, unless
 * `time` or `columns` says otherwise. Warnings go to the console.
 */
export function readSeries(
  source: string | URL | Uint8Array,
  options?: ReadOptions,
): Promise<Series>;
export async function readSeries(
  source: string | URL | Uint8Array,
  options: ReadOptions = {},
): Promise<Series | Series[]> {
  checkReadOptions("readSeries", options);
  const { series, sequences, warnings, unexpected } = await read(source, options, true);
  for (const { name, reason } of unexpected) {
    warnings.push(`${sourceName(source)}: column ${show(name)} is left out, as ${reason}.`);
  }
  for (const warning of warnings) warn(warning);
  return options.missing === "split" ? sequences : series;
}
