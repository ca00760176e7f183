/** Tells how a table holds its series. */
import { CisternError, counted, show } from "../../support/mod.ts";
import { type ReadOptions, setting } from "../read_options.ts";
import { kindOf } from "../table/lines.ts";
import { countValues, findColumn, type RawColumn, type RawTable, WIDE } from "../table/raw.ts";
import { findYearTable } from "../table/year_table.ts";
import { findLong, groupsOf, type LongTable } from "./long.ts";

/** A table with a row for each series. */
export interface RowTable {
  id?: RawColumn;
  steps: RawColumn[];
}

/** How a table holds several series, where that shows. */
export type PanelShape = ({ layout: "long" } & LongTable) | ({ layout: "rows" } & RowTable);

/** Whether names count up as V2, V3, … or d_1, d_2, … do. */
function areNumbered(columns: RawColumn[]): boolean {
  const [, stem, start] = /^(.*?)(\d+)$/.exec(columns[0].name) ?? [];
  return stem !== undefined &&
    columns.every(({ name }, at) =>
      name.startsWith(stem) && Number(name.slice(stem.length)) === Number(start) + at
    );
}

/** Whether the columns are called by dates or years. */
export const areTimes = (columns: RawColumn[]): boolean =>
  columns.every(({ name, named }) =>
    named && kindOf(name) === "value" && /\d{4}|\d[-/.].*[-/.]|\p{L}/u.test(name)
  );

/** With `asked`, the rows are series whatever they look like. */
function findRows(table: RawTable, options: ReadOptions, asked: boolean): RowTable | undefined {
  const { columns, rows } = table;
  const [key] = [options.id ?? []].flat();
  const isKey = (column: RawColumn): boolean => groupsOf(table, column).ids.length === rows;
  const labels = columns.filter(({ kind }) => kind === "text");
  const filled = columns.filter((column) =>
    column.kind === "number" && (column.named || countValues(table, column, 1))
  );
  // Columns before the times, such as a latitude, describe the series.
  const firstTime = filled.length > 3 && areTimes(filled.slice(-3))
    ? filled.findLastIndex((column) => !areTimes([column])) + 1
    : 0;
  if (!asked && (filled.length < 3 || columns.some(({ kind }) => kind === "date"))) {
    return undefined;
  }
  const id = key === undefined
    ? labels.find(isKey) ?? filled.slice(0, firstTime).find(isKey)
    : findColumn(columns, key);
  const steps = filled.slice(firstTime).filter((column) => column !== id);
  if (asked) return { id, steps };
  if (!id || steps.length < 3 || steps[0].position < id.position || !isKey(id)) return undefined;
  const ragged = countValues(table, steps.at(-1)!) < rows;
  const counts = areNumbered(steps) && (key !== undefined || ragged || steps.length > WIDE);
  return areTimes(steps) || counts ? { id, steps } : undefined;
}

/** The shape of a table that is long or has a row for each series; undefined for any other. */
export function findShape(table: RawTable, options: ReadOptions): PanelShape | undefined {
  const { layout = "auto" } = options;
  const rows = (layout === "auto" || layout === "rows") &&
    findRows(table, options, layout === "rows");
  if (rows) return { layout: "rows", ...rows };
  const long = (layout === "auto" || layout === "long") && findLong(table, options);
  return long ? { layout: "long", ...long } : undefined;
}

/** The end of a message about a file that holds several series. */
export const USE_READ_PANEL = "Read it with readPanel, and forecast it with forecastMany.";

function describe(table: RawTable, options: ReadOptions): string | undefined {
  if (options.layout !== "table" && !options.columns && findYearTable(table)) {
    return "it has a row for each year and a column for each month. To read it as one monthly " +
      `series, set ${setting("layout", "year-by-month")}.`;
  }
  const shape = findShape(table, options);
  if (shape?.layout === "rows") {
    return `it has a row for each of ${table.rows} series, not for each time step. ${USE_READ_PANEL}`;
  }
  if (!shape || shape.ids.length < 2) return undefined;
  const names = shape.columns.map(({ name }) => show(name)).join(" and ");
  return `it is a long table of ${shape.ids.length} series, told apart by ${names}. ${USE_READ_PANEL}`;
}

/** Runs `read`, and says so if the table holds something else than one series down its rows. */
export function asOneSeries<Result>(
  table: RawTable,
  options: ReadOptions,
  read: () => Result,
): Result {
  const remark = table.rows > 0 && table.columns.length > 0 ? describe(table, options) : undefined;
  if (!remark) return read();
  try {
    const result = read();
    table.warnings.unshift(
      `${remark} Here its ${counted(table.rows, "row")} are taken as time steps.`,
    );
    return result;
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    // The first sentence is the cause. Its remedy would join the series.
    throw new CisternError(
      `${remark} As it stands, ${error.message.split(/(?<=\.) (?=[A-Z])/)[0]}`,
    );
  }
}
