/** Tables with a row for each year and a column for each month, as climate indices come. */
import {
  blankCodes,
  checkCells,
  findYearTable,
  interpret,
  type Interpreted,
  kindOf,
  type LeftOutColumn,
  midnight,
  namedColumns,
  parseNumber,
  type RawTable,
  type ReadOptions,
  setting,
  valuesOf,
  type YearTable,
} from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { isComment, type Line, splitFields } from "./text/lines.ts";

const YEAR = /^[12]\d{3}$/;

/** The lines of such a table without what its publishers put around it. */
export interface TidyLines {
  lines: Line[];
  /** The number that the trailer declares to mean a missing value. */
  code?: number;
}

/**
 * Drops a first line with the range of years, repeats of the header and a trailer, and fills up a
 * last year that stops early. Undefined unless the lines are years with twelve or more values.
 */
export function tidyYearLines(all: Line[], delimiter: string): TidyLines | undefined {
  const rows = all.filter(({ text }) => text.trim() && !isComment(text))
    .map((line) => ({ line, cells: splitFields(line.text, delimiter).map((cell) => cell.trim()) }));
  const isYear = ({ cells }: typeof rows[0]): boolean => YEAR.test(cells[0]) && cells.length > 12;
  const years = rows.filter(isYear);
  const step = Number(years[1]?.cells[0]) - Number(years[0]?.cells[0]);
  if (Math.abs(step) !== 1 || years.length < rows.length / 4) return undefined;
  const [first, last] = [rows.indexOf(years[0]), rows.indexOf(years.at(-1)!)];
  const width = years[0].cells.length;
  const partial = rows[step > 0 ? last + 1 : first - 1];
  const latest = Number(years.at(step > 0 ? -1 : 0)!.cells[0]);
  const goesOn = partial?.cells[0] === String(latest + 1) &&
    partial.cells.every((cell) => kindOf(cell) !== "text");

  const code = rows[last + 1]?.cells.length === 1 && !goesOn
    ? parseNumber(rows[last + 1].cells[0], ".")
    : NaN;
  const words = (row?: typeof rows[0]): string | undefined => row?.cells.join();
  const above = new Set(rows.slice(0, first).map(words));
  const dropped = new Set(
    rows.filter((row, at) =>
      at < first
        ? row.cells.length === 2 && row.cells.every((cell) => YEAR.test(cell))
        : above.has(words(row)) || at > last && !Number.isNaN(code)
    ).map(({ line }) => line),
  );
  const short = goesOn ? partial : years.at(step > 0 ? -1 : 0)!;
  const filler = `${delimiter}NA`.repeat(Math.max(0, width - short.cells.length));
  return {
    lines: all.filter((line) => !dropped.has(line))
      .map((line) => line === short.line ? { ...line, text: line.text + filler } : line),
    code: Number.isNaN(code) ? undefined : code,
  };
}

/** The table as one monthly series, from its first value to its last, and the other columns. */
function byMonth(
  table: RawTable,
  { year, months }: YearTable,
): { table: RawTable; leftOut: LeftOutColumn[] } {
  const { data, columns } = table;
  const years = valuesOf(table, year);
  const all = [...years.keys()].sort((a, b) => years[a] - years[b]).flatMap((row) =>
    months.map(({ position }, month) => ({
      row,
      month,
      value: data[row * columns.length + position],
    }))
  );
  const known = ({ value }: typeof all[0]): boolean => !Number.isNaN(value);
  const cells = all.slice(Math.max(0, all.findIndex(known)), all.findLastIndex(known) + 1);
  const [date, value] = namedColumns(["date", "value"]);
  return {
    table: {
      ...table,
      columns: [{ ...date, kind: "date", spelling: { kind: "iso", length: 7 } }, value],
      rows: cells.length,
      data: Float64Array.from(
        cells.flatMap(({ row, month, value }) => [midnight(years[row], month + 1, 1), value]),
      ),
      place: (at) => `${table.place(cells[at].row)}, month ${cells[at].month + 1}`,
    },
    leftOut: columns.filter((column) => !months.includes(column)).map((column) => ({
      name: column.name,
      position: column.position,
      reason: column === year ? "it is part of the date" : "it is not a month",
    })),
  };
}

/** A year-by-month table as one series, if `layout` asks for that. */
export function monthlySeries(table: RawTable, options: ReadOptions): Interpreted | undefined {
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
