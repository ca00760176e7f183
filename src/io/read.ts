/** Reading a file as one series, as a panel of many, or as whichever it holds. */
import {
  asOneSeries,
  checkFilled,
  checkReadOptions,
  crossSection,
  describeCrossSection,
  type FileColumn,
  type FileTime,
  findShape,
  findTime,
  INTERPOLATE,
  isMostlyEmpty,
  isOwnerName,
  keepsGaps,
  type LeftOutColumn,
  monthlySeries,
  type PanelShape,
  type RawTable,
  type ReadOptions,
  Series,
  setting,
  type Split,
  splitByIdOrColumn,
  splitRows,
  upright,
  valuesOf,
  withOwnNext,
} from "../series/mod.ts";
import { CisternError, show, warn } from "../support/mod.ts";
import { readTsf } from "./formats/archive_text.ts";
import { type DataSource, type OpenFile, sourceName, withFile } from "./formats/open.ts";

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

/** One series, and which of its columns are exogenous. */
export type SeriesReading = TableReading & Pick<PanelReading, "exogenous">;

/**
 * A table as one series. With `keepCalendar`, columns of plain numbers stay even if they tell time,
 * and there is a warning of the others that are left out.
 */
function seriesReading(
  given: RawTable,
  options: ReadOptions,
  keepCalendar: boolean,
): SeriesReading {
  const table = upright(given);
  const { rows, starts, time, used, leftOut, omissions, exogenous } =
    monthlySeries(table, options) ?? asOneSeries(table, options, keepCalendar);
  const series = new Series(rows.data, used.map(({ name }) => name), time);
  return {
    series,
    sequences: starts.length > 1
      ? starts.map((from, at) => series.slice(from, starts[at + 1]))
      : [series],
    time: time ? withOwnNext(time) : null,
    used: used.map(({ name, position }) => ({ name, position })),
    leftOut,
    exogenous,
    warnings: [...table.warnings, ...keepCalendar ? omissions : []],
    place: rows.place,
  };
}

function read(owner: string, source: DataSource, options: ReadOptions): Promise<SeriesReading> {
  options = checkReadOptions(owner, options);
  const { id, layout = "table" } = options;
  if (id !== undefined || ["long", "rows", "columns"].includes(layout)) {
    const given = id === undefined ? `layout "${layout}"` : "id";
    throw new CisternError(`${owner} reads one series, but ${given} is for many: use readPanel`);
  }
  return withFile(
    source,
    options,
    async (file) => seriesReading(await file.table(options), options, owner === "readSeries"),
  );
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
  const { exogenous: _, ...reading } = await read("readTable", source, options);
  return reading;
}

/** With `missing: "split"`, it gives the unbroken sequences of a file, as `train` takes them. */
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
export function readSeries(source: DataSource, options?: ReadOptions): Promise<Series>;
export async function readSeries(
  source: DataSource,
  options: ReadOptions = {},
): Promise<Series | Series[]> {
  const { series, sequences, warnings } = await read("readSeries", source, options);
  for (const warning of warnings) warn(warning);
  return options.missing === "split" ? sequences : series;
}

/** The series of a file that has many, and what was decided on the way to them. */
export interface PanelReading {
  series: Record<string, Series>;
  /** The keys of `series` in the file's order, which a record does not keep for ids such as "10". */
  ids: string[];
  layout: "long" | "rows" | "columns" | "tsf";
  /** What the file calls its ids. */
  idName?: string;
  /** The names of the columns that hold them. */
  idColumns?: string[];
  /** The columns of each series that `exogenous` asked for. */
  exogenous: string[];
  /** The rows to forecast, where the file says so. */
  horizon?: number;
  /** The periods in rows of the frequency that the file declares, shortest first. */
  seasons?: number[];
  leftOut: LeftOutColumn[];
  warnings: string[];
}

/** A warning for the first two ids that may be one, typed in two ways. */
function lookalikes(ids: Iterable<string>): string[] {
  const seen = new Map<string, string>();
  for (const id of ids) {
    const plain = id.normalize("NFKC").toLowerCase().replace(/\s+|\.$/g, "");
    if (seen.has(plain)) {
      return [`${show(seen.get(plain))} and ${show(id)} were taken as two series.`];
    }
    seen.set(plain, id);
  }
  return [];
}

/** The table of a file, and how it holds several series if that shows. */
async function shapedTable(file: OpenFile, options: ReadOptions): Promise<[RawTable, PanelShape?]> {
  const table = await file.table({ ...options, ragged: true });
  checkFilled(table);
  const shape = findShape(table, options);
  const ids = shape?.columns ?? [];
  if (ids.every(({ respelled }) => !respelled)) return [table, shape];
  // Ids such as 007 or NA were taken for numbers or missing values, and are read again as text.
  const verbatim = ids.map(({ position }) => position);
  const again = await file.table({ ...options, ragged: true, verbatim });
  return [again, findShape(again, { ...options, id: verbatim, layout: shape!.layout })];
}

type Panel = PanelReading & Pick<Split, "omissions">;

function finishPanel(
  { series, ...rest }: Omit<Panel, "series" | "ids"> & Pick<Split, "series">,
  { missing }: ReadOptions,
): Panel {
  if (missing === "split") {
    throw new CisternError(
      "it holds many series, which cannot be split at missing values. " +
        `Set ${INTERPOLATE}, or leave it out.`,
    );
  }
  if (series.size === 0) throw new CisternError("it has no series.");
  // Unlike an assignment, this makes "__proto__" a key like any other.
  return { ...rest, series: Object.fromEntries(series), ids: [...series.keys()] };
}

/** The panel in a table. One of no other shape has a column for each series. */
function tablePanel(table: RawTable, shape: PanelShape | undefined, options: ReadOptions): Panel {
  if (options.exogenous?.length && shape?.layout !== "long") {
    throw new CisternError("its series have one column each, and exogenous needs a long table.");
  }
  const split = shape?.layout === "rows"
    ? splitRows(table, shape, options)
    : splitByIdOrColumn(table, shape, options);
  const ids = shape?.columns ?? [];
  table.warnings.push(
    ...ids.flatMap(({ doubt }) => doubt ?? []),
    ...lookalikes(split.series.keys()),
  );
  const idColumns = ids.map(({ name }) => name);
  const idName = ids.some(({ named }) => named) ? idColumns.join("/") : undefined;
  const layout = shape?.layout ?? "columns";
  return finishPanel({ ...split, layout, idName, idColumns, warnings: table.warnings }, options);
}

/** The panel in a .tsf file. */
function tsfPanel(file: OpenFile, options: ReadOptions): Panel {
  const warnings: string[] = [];
  const found = readTsf(file.text!, options, (text) => warnings.push(text));
  return finishPanel(
    { ...found, layout: "tsf", exogenous: [], leftOut: [], omissions: [], warnings },
    options,
  );
}

/** Without `layout`, names that come once are the rows' series, and a column of text their ids. */
function likeliestShape(table: RawTable, options: ReadOptions): PanelShape | undefined {
  const label = table.columns[0];
  const untimed = !table.columns.some(({ kind }) => kind === "date") && options.time === undefined;
  if ((options.layout ?? "auto") !== "auto" || !untimed || label.kind !== "text") return undefined;
  if (findTime(table, options, []).source?.columns.includes(label)) return undefined;
  const once = label.words!.list.length === table.rows;
  return findShape(table, { ...options, id: 0, layout: once ? "rows" : "long" });
}

/**
 * Reads many series from a path, a file's bytes or a Polars frame, each under its id and with its
 * times. It takes a long table (`unique_id, ds, y`, rows in any order), a column for each series, a
 * row for each series, and Monash's `.tsf`. Empty ends are trimmed. A missing value is NaN, which
 * `forecastMany` takes as a gap. A series with a repeated time is given as it is, for that call to
 * report. Warnings go to the console.
 *
 * ```ts
 * import { readPanel } from "../mod.ts";
 *
 * const text = "shop,month,sales\nA,2024-01,5\nB,2024-01,7\nA,2024-02,6\nB,2024-02,9";
 * const panel = await readPanel(new TextEncoder().encode(text));
 * console.log(panel["B"].data, panel["B"].time?.next(1).labels);
 * ```
 */
export async function readPanel(
  source: DataSource,
  options: ReadOptions = {},
): Promise<Record<string, Series>> {
  options = checkReadOptions("readPanel", options);
  const { series, warnings } = await withFile(source, options, async (file) => {
    if (file.format === "tsf") return tsfPanel(file, options);
    const [table, shape] = await shapedTable(file, options);
    const panel = tablePanel(table, shape ?? likeliestShape(table, options), options);
    return { ...panel, warnings: [...panel.warnings, ...panel.omissions] };
  });
  warnings.forEach((text) => warn(text));
  return series;
}

/** What a file turned out to hold. Labelled sequences are only recognised: see `readSequences`. */
export type AnyReading =
  | ({ kind: "series" } & SeriesReading)
  | ({ kind: "panel" } & PanelReading)
  | { kind: "sequences"; warnings: string[] };

/** Nothing in a file of the UCR archive says what it is, but its name does. */
const UCR_NAME = /_(?:TRAIN|TEST)(?:\.(?:tsv|txt|arff))?(?:\.gz)?$/;

/** Whether some of several columns of numbers start late or stop early. */
function hasRaggedEnds(table: RawTable): boolean {
  const { data, columns } = table;
  const numbers = columns.filter((column) =>
    column.kind === "number" && !isMostlyEmpty(table, column)
  );
  return numbers.length > 1 &&
    numbers.some(({ position }) =>
      Number.isNaN(data[position] + data.at(position - columns.length)!)
    );
}

async function readOpen(file: OpenFile, options: ReadOptions, name: string): Promise<AnyReading> {
  if (file.format === "ts") return { kind: "sequences", warnings: [] };
  if (file.format === "tsf") return { kind: "panel", ...tsfPanel(file, options) };
  const [table, shape] = await shapedTable(file, options);
  const [label] = table.columns;
  const unasked = options.layout === "auto" && options.id === undefined;
  if (
    unasked && !options.columns && UCR_NAME.test(name) && !label.named && table.columns.length > 8
  ) {
    const labels = valuesOf(table, label);
    if (/\.arff/.test(name) || label.kind === "text" || labels.every(Number.isInteger)) {
      return { kind: "sequences", warnings: [] };
    }
  }
  // One id makes one series, and `time: false` takes the rows as they come.
  const single = shape?.layout === "long" && unasked &&
    (shape.ids.length < 2 || options.time === false);
  if (shape && !single || options.layout === "columns") {
    return { kind: "panel", ...tablePanel(table, shape, options) };
  }
  const names = !shape && crossSection(table, options);
  if (names && isOwnerName(names)) throw new CisternError(describeCrossSection(names));
  const uneven = hasRaggedEnds(table);
  const remedy = `If each column is a series of its own, set ${setting("layout", "columns")}.`;
  try {
    const reading = seriesReading(table, options, false);
    if (uneven && keepsGaps(options)) {
      reading.warnings.push(`its columns begin or end at different rows. ${remedy}`);
    }
    return { kind: "series", ...reading };
  } catch (error) {
    if (!(error instanceof CisternError && uneven)) throw error;
    throw new CisternError(`${error.message} ${remedy}`);
  }
}

/**
 * Reads a file once, as one series or as a panel, whichever it is. A year-by-month table is one
 * series, and so are several columns side by side unless `layout` is "columns". It prints nothing.
 */
export function readAny(
  source: DataSource,
  options: ReadOptions = {},
  gaps?: "warn",
): Promise<AnyReading> {
  options = checkReadOptions("readAny", options);
  const settled = { ...options, layout: options.layout ?? "auto", gaps };
  return withFile(source, settled, (file) => readOpen(file, settled, sourceName(source)));
}
