/** From a table's cells to the rows of one series. */
import { CisternError, counted, show } from "../../support/mod.ts";
import { allowsMissing, INTERPOLATE, type ReadOptions, setting } from "../read_options.ts";
import { rises } from "../time/spacing.ts";
import { midnight } from "../time/units.ts";
import { arrange, openGaps, type Settled } from "./arrange.ts";
import { checkCells, type Choice, chooseColumns } from "./choose.ts";
import { findTime } from "./find_time.ts";
import { refuseUntimedGrid } from "./grid.ts";
import { blankCodes, markMissing, warnOfCodes } from "./missing.ts";
import {
  namedColumns,
  numberTable,
  type RawTable,
  type Rows,
  tableWarner,
  takeColumns,
  valuesOf,
  WIDE,
} from "./raw.ts";
import {
  crossSection,
  describeCrossSection,
  findShape,
  findYearTable,
  USE_READ_PANEL,
} from "./shape.ts";

/** A table as one series. */
type Interpreted = Choice & Settled;

/** One long row of numbers is a series of one column. */
export function upright(table: RawTable): RawTable {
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
function withBlanks(rows: Rows, table: RawTable, options: ReadOptions): Rows {
  const { blanks, place, warnings } = table;
  // Before the first value there is nothing to fill a row from.
  const skipped = blanks.filter((row) => !allowsMissing(options) || row === 0);
  const remedy = skipped.at(-1)
    ? ` If values are missing there, set ${INTERPOLATE} or "split".`
    : " If values are missing there, the series starts that much later.";
  if (skipped.length) {
    warnings.push(
      `skipped ${counted(skipped.length, "empty row")}, first before ${place(blanks[0])}.${remedy}`,
    );
  }
  if (skipped.length === blanks.length) return rows;
  const spans = new Float64Array(table.rows - 1).fill(1);
  for (const row of blanks) if (row > 0) spans[row - 1]++;
  return openGaps(rows, spans);
}

/** Refuses a table with nothing in it. */
export function checkFilled({ rows, columns }: RawTable): void {
  if (rows === 0 || columns.length === 0) throw new CisternError("it has no rows of numbers.");
}

/**
 * Finds the time and the measurements, and puts the rows in order. The table is spent afterwards,
 * and has the warnings. With `keepCalendar`, columns of plain numbers stay even if they tell time.
 */
function interpret(table: RawTable, options: ReadOptions, keepCalendar: boolean): Interpreted {
  const warn = tableWarner(table);
  const found = findTime(table, options);
  const { source } = found;
  if (!source) refuseUntimedGrid(options);
  const choice = chooseColumns(table, found, options, keepCalendar && !options.every);
  const { used } = choice;

  const [first] = used;
  const guessing = !source && !keepCalendar && !options.columns && options.time === undefined;
  if (guessing && used.length > 1 && table.rows > WIDE && rises(valuesOf(table, first))) {
    const remedy = setting("time", first.position);
    warn(`column ${show(first.name)} rises in every row. If it is the time, set ${remedy}.`);
  }

  const taken = takeColumns(table, used, source?.values);
  markMissing(taken, options);
  warnOfCodes(taken, options, warn);
  const measured = (at: number): boolean =>
    !found.companions.includes(used[at]) && !source?.columns.includes(used[at]);
  const rows = source ? taken : withBlanks(taken, table, options);
  return { ...choice, ...arrange(rows, source, options, warn, { measured }) };
}

/** What a table holds, if that is not one series down its rows. */
function describe(table: RawTable, options: ReadOptions): string | undefined {
  if (options.layout !== "table" && !options.columns && findYearTable(table)) {
    return "it has a row for each year and a column for each month. To read it as one monthly " +
      `series, set ${setting("layout", "year-by-month")}.`;
  }
  const shape = findShape(table, options);
  if (shape?.layout === "rows") {
    return `it has a row for each of ${table.rows} series, not for each time step. ${USE_READ_PANEL}`;
  }
  const label = !shape && crossSection(table, options);
  if (label) return describeCrossSection(label);
  if (!shape || shape.ids.length < 2) return undefined;
  const names = shape.columns.map(({ name }) => show(name)).join(" and ");
  return `it is a long table of ${shape.ids.length} series, told apart by ${names}. ${USE_READ_PANEL}`;
}

/** Interprets a table, and says so if it holds something else than one series down its rows. */
export function asOneSeries(
  table: RawTable,
  options: ReadOptions,
  keepCalendar: boolean,
): Interpreted {
  checkFilled(table);
  const remark = describe(table, options);
  try {
    const result = interpret(table, options, keepCalendar);
    const steps = options.every ? "one series" : "time steps";
    const here = `Here its ${counted(table.rows, "row")} are taken as ${steps}.`;
    if (remark) table.warnings.unshift(`${remark} ${here}`);
    return result;
  } catch (error) {
    if (!remark || !(error instanceof CisternError)) throw error;
    // The first sentence is the cause. Its remedy would join the series.
    const [cause] = error.message.split(/(?<=\.) (?=[A-Z])/);
    throw new CisternError(`${remark} As it stands, ${cause}`);
  }
}

/** A year-by-month table as one series, from its first value to its last, if `layout` asks for that. */
export function monthlySeries(table: RawTable, options: ReadOptions): Interpreted | undefined {
  const { layout } = options;
  const mayBe = layout === "auto" && !options.columns && options.time === undefined;
  const found = (mayBe || layout === "year-by-month") && findYearTable(table);
  if (!found && layout === "year-by-month") {
    throw new CisternError("it has no column of years with twelve columns of months.");
  }
  if (!found) return undefined;
  const [{ year, months }, { data, columns, warnings }] = [found, table];
  checkCells(table, months, options);
  blankCodes(data, options.naValues);
  if (mayBe) {
    warnings.push(
      "it has a row for each year and a column for each month, and was read as one monthly " +
        `series. To keep the columns apart, set ${setting("layout", "table")}.`,
    );
  }
  const years = valuesOf(table, year);
  const all = [...years.keys()].sort((a, b) => years[a] - years[b]).flatMap((row) =>
    months.map(({ position }, at) => ({
      row,
      month: at + 1,
      value: data[row * columns.length + position],
    }))
  );
  const known = ({ value }: typeof all[0]): boolean => !Number.isNaN(value);
  const cells = all.slice(Math.max(0, all.findIndex(known)), all.findLastIndex(known) + 1);
  const pairs = cells.flatMap(({ row, month, value }) => [midnight(years[row], month, 1), value]);
  const monthly = numberTable(["date", "value"], cells.length, Float64Array.from(pairs));
  Object.assign(monthly.columns[0], { kind: "date", spelling: { kind: "iso", length: 7 } });
  checkFilled(monthly);
  const place = (at: number): string => `${table.place(cells[at].row)}, month ${cells[at].month}`;
  const plain = { ...options, columns: undefined, time: undefined };
  const result = interpret({ ...monthly, place, warnings }, plain, false);
  const leftOut = columns.filter((column) => !months.includes(column)).map((column) => ({
    name: column.name,
    position: column.position,
    reason: column === year ? "it is part of the date" : "it is not a month",
  }));
  return { ...result, leftOut, used: [{ ...result.used[0], position: months[0].position }] };
}
