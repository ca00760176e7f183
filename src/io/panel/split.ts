/** Splits a table into its series. */
import {
  allRows,
  areTimes,
  blankCodes,
  type Choice,
  chooseColumns,
  findTime,
  groupsOf,
  type LongTable,
  namedColumns,
  type RawColumn,
  type RawTable,
  type ReadOptions,
  type Rows,
  rowsByGroup,
  type RowTable,
  type Series,
  TableBuilder,
  takeColumns,
  type TimeColumns,
  type TimeSource,
  valuesOf,
  warnOfCodes,
} from "../../series/mod.ts";
import { CisternError, counted, type Warn } from "../../support/mod.ts";
import { PanelAssembler } from "./assemble.ts";

/** The series of a table, and the columns that are in none of them. */
export interface Split extends Omit<Choice, "used"> {
  series: Map<string, Series>;
}

const warnerOf = (table: RawTable): Warn => (text) => void table.warnings.push(text);

/** Tells the rows that have a time. One row without must not make the others unreadable. */
function timedRows(table: RawTable, source?: TimeSource): (rows: Int32Array) => Int32Array {
  const lacks = (row: number): boolean => !Number.isFinite(source!.values[row]);
  if (!source || source.values.every(Number.isFinite)) return (rows) => rows;
  const lacking = allRows(table.rows).filter(lacks);
  table.warnings.push(
    `dropped ${counted(lacking.length, "row")} without a time that can be read, first at ${
      table.place(lacking[0])
    }.`,
  );
  return (rows) => rows.filter((row) => !lacks(row));
}

function measurements(
  table: RawTable,
  time: TimeColumns,
  options: ReadOptions,
  ids: RawColumn[] = [],
) {
  const { used, ...others } = chooseColumns(table, { ...time, ids }, options, false);
  const rows = takeColumns(table, used, time.source?.values);
  blankCodes(rows.data, options.naValues);
  warnOfCodes(rows, options, warnerOf(table));
  return { rows, others };
}

/** A series for each id of a long table. */
export function splitLong(table: RawTable, long: LongTable, options: ReadOptions): Split {
  const { ids, time, time: { source } } = long;
  const fault = source?.columns.find(({ fault, strayed }) => fault && !strayed)?.fault;
  if (fault) throw new CisternError(fault);
  const timed = timedRows(table, source);
  const { rows, others } = measurements(table, time, options, long.columns);
  const rowsOf = rowsByGroup(long);
  const panel = new PanelAssembler(options, warnerOf(table), source);
  const longest = rowsOf(
    ids.reduce((best, _, at) => rowsOf(at).length > rowsOf(best).length ? at : best, 0),
  );
  if (source) panel.learnFrom(Float64Array.from(longest, (row) => source.values[row]));
  ids.forEach((id, group) => panel.add(id, rows, timed(rowsOf(group))));
  if (ids.includes("")) table.warnings.push('the rows without an id make the series "".');
  return { series: panel.finish(), ...others };
}

/** A series for each column of measurements. */
export function splitColumns(table: RawTable, options: ReadOptions): Split {
  const time = findTime(table, options);
  const order = timedRows(table, time.source)(allRows(table.rows));
  const { rows, others } = measurements(table, time, options);
  const panel = new PanelAssembler(options, warnerOf(table), time.source);
  if (rows.times) panel.learnFrom(rows.times);
  rows.columns.forEach((column, position) => {
    const data = valuesOf({ ...table, ...rows }, { ...column, position });
    panel.add(column.name, { ...rows, columns: [column], data }, order);
  });
  return { series: panel.finish(), ...others };
}

/** The times that the names of columns spell. */
function timesInNames(steps: RawColumn[], options: ReadOptions): TimeSource | undefined {
  if (options.time === false || !areTimes(steps)) return undefined;
  const builder = new TableBuilder(["time"], steps.length, options);
  for (const { name } of steps) builder.add([name]);
  return findTime(builder.finish(() => "the header"), { ...options, time: 0 }).source;
}

/** A series for each row. */
export function splitRows(table: RawTable, { id, steps }: RowTable, options: ReadOptions): Split {
  if (steps.length === 0) throw new CisternError("it has no column of measurements.");
  const groups = id && groupsOf(table, id);
  const columns = options.columns ?? steps.map(({ position }) => position);
  const none = { indexes: [], companions: [], ids: id ? [id] : [] };
  const { used, ...others } = chooseColumns(table, none, { ...options, columns }, false);
  const source = timesInNames(used, options);
  const { data } = takeColumns(table, used);
  blankCodes(data, options.naValues);
  const panel = new PanelAssembler(options, warnerOf(table), source);
  if (source) panel.learnFrom(source.values);
  const value = namedColumns(["value"]);
  for (let row = 0; row < table.rows; row++) {
    const rows: Rows = {
      columns: value,
      data: data.subarray(row * used.length, (row + 1) * used.length),
      times: source?.values,
      place: (at) => `${table.place(row)}, value ${at + 1}`,
    };
    panel.add(groups ? groups.ids[groups.codes[row]] : String(row), rows);
  }
  return { series: panel.finish(), ...others };
}
