/** Tables with a row for each year and a column for each month, as climate indices come. */
import type { LeftOutColumn } from "../reading.ts";
import { monthNumber } from "../time/dates.ts";
import { isOrdered } from "../time/spacing.ts";
import { midnight } from "../time/units.ts";
import { isComment, kindOf, type Line, splitFields } from "./lines.ts";
import { parseNumber } from "./numbers.ts";
import { namedColumns, type RawColumn, type RawTable, valuesOf } from "./raw.ts";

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

/** The columns of a year-by-month table. */
export interface YearTable {
  year: RawColumn;
  months: RawColumn[];
}

const monthIn = ({ name }: RawColumn): number =>
  Number(/^(?:m|month)?[ _]?(\d\d?)$/i.exec(name)?.[1]) ||
  monthNumber(name.replace(/\.$/, "").replace(/^(sep)t$/i, "$1"));

/** The year and the twelve months, if the table has such. Without names, one mean may follow. */
export function findYearTable(table: RawTable): YearTable | undefined {
  const { columns } = table;
  if (columns.length < 13 || columns.length > 40) return undefined;
  const unnamed = !columns.some(({ named }) => named);
  const months = unnamed
    ? columns.slice(1, 13)
    : columns.filter((column) => monthIn(column) > 0).sort((a, b) => monthIn(a) - monthIn(b));
  // Columns that are numbered past twelve are not months.
  const fits = unnamed
    ? columns.length <= 14
    : months.length === 12 && months.every((column, at) => monthIn(column) === at + 1);
  if (!fits) return undefined;
  const others = unnamed
    ? columns.slice(0, 1)
    : columns.filter((column) => !months.includes(column));
  const year = others.find((column) => {
    const years = valuesOf(table, column);
    return years.every((value) => YEAR.test(String(value))) &&
      (years.length === 1 ? !unnamed : isOrdered(years) && new Set(years).size === years.length);
  });
  if (!year || months.some(({ kind }) => kind !== "number")) return undefined;
  // Without names, only one year after another is evidence enough.
  const years = valuesOf(table, year);
  return unnamed && years.some((value, at) => at && Math.abs(value - years[at - 1]) !== 1)
    ? undefined
    : { year, months };
}

/** The table as one monthly series, from its first value to its last, and the other columns. */
export function byMonth(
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
