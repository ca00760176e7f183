/** From a table's cells to the rows of one series. */
import { CisternError, counted, show } from "../../support/mod.ts";
import { type ReadOptions, refuseUntimedGrid, setting } from "../read_options.ts";
import { type FileTime, withHabit } from "../time/calendar.ts";
import { rises } from "../time/spacing.ts";
import { arrange, openGaps } from "./arrange.ts";
import { type Choice, chooseColumns } from "./choose.ts";
import { findTime } from "./find_time.ts";
import { markMissing, settleMissing, warnOfCodes } from "./missing.ts";
import { namedColumns, type RawTable, type Rows, takeColumns, valuesOf, WIDE } from "./raw.ts";

/** A table as one series. */
export interface Interpreted extends Choice {
  rows: Rows;
  time?: FileTime;
  /** The row at which each unbroken sequence starts. */
  starts: number[];
}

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
function withBlanks(rows: Rows, table: RawTable, { missing = "error" }: ReadOptions): Rows {
  const { blanks, place, warnings } = table;
  // Before the first value there is nothing to fill a row from.
  const skipped = blanks.filter((row) => missing === "error" || row === 0);
  const remedy = skipped.at(-1)
    ? ` If values are missing there, set ${setting("missing", "interpolate")} or "split".`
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
export function interpret(
  table: RawTable,
  options: ReadOptions,
  keepCalendar: boolean,
): Interpreted {
  checkFilled(table);
  const warn = (text: string): void => void table.warnings.push(text);
  const found = findTime(table, options);
  const { source } = found;
  if (!source) refuseUntimedGrid(options);
  const choice = chooseColumns(table, found, options, keepCalendar && !options.every);
  const { used } = choice;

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
  warnOfCodes(taken, options, warn);
  const measured = (at: number): boolean =>
    !found.companions.includes(used[at]) && !source?.columns.includes(used[at]);
  const arranged = source && arrange(taken, source, options, warn, { measured });
  const { rows, starts } = settleMissing(
    arranged?.rows ?? withBlanks(taken, table, options),
    options,
    warn,
  );
  const habit = arranged?.habit;
  const time = arranged &&
    withHabit({ ...source, values: arranged.asWritten(rows.times!) }, habit!);
  return { ...choice, rows, time, starts };
}
