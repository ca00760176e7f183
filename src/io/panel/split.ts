/** Splits a table into its series. */
import {
  allRows,
  blankCodes,
  type Choice,
  chooseColumns,
  findTime,
  groupsOf,
  joinGroups,
  type LongTable,
  namedColumns,
  type RawColumn,
  type RawTable,
  type ReadOptions,
  rowsByGroup,
  type RowTable,
  type Series,
  TableBuilder,
  takeColumns,
  type TimeColumns,
  timeFault,
  timeInName,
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
  const fault = source && timeFault(source, true);
  if (fault) throw new CisternError(fault);
  const timed = timedRows(table, source);
  const { rows, others } = measurements(table, time, options, long.columns);
  const rowsOf = rowsByGroup(long);
  const panel = new PanelAssembler(options, warnerOf(table), source);
  const longest = rowsOf(
    ids.reduce((best, _, at) => rowsOf(at).length > rowsOf(best).length ? at : best, 0),
  );
  if (source) {
    panel.learnFrom(Float64Array.from(longest, (row) => source.values[row]), source.values);
  }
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

/** The times that the names of columns spell, each once, and for each column its time and variable. */
function timesInNames(steps: RawColumn[], options: ReadOptions) {
  const parts = options.time === false ? [] : steps.flatMap((column) => timeInName(column) ?? []);
  if (parts.length < steps.length) return undefined;
  // Beside 2012-13, 2011-12 is no month.
  const yearly = parts.some(({ time }) => /^\d{4}$/.test(time)) &&
    steps.every(({ name }) => /\d{4}[-/]\d\d$/.test(name));
  const spelled = parts.map(({ time }) => yearly ? time.slice(0, 4) : time);
  const times = [...new Set(spelled)];
  const builder = new TableBuilder(["time"], times.length, options);
  for (const time of times) builder.add([time]);
  const { source } = findTime(builder.finish(() => "the header"), { ...options, time: 0 });
  // Where a time comes again, as in pop_2012 and gdp_2012, each variable is a column.
  const own = parts.map(({ rest }) => times.length < steps.length && rest || "value");
  const names = [...new Set(own)];
  const places = spelled.map((time, at) =>
    times.indexOf(time) * names.length + names.indexOf(own[at])
  );
  const twice = places.findIndex((place, at) => places.indexOf(place) < at);
  if (twice >= 0) throw new CisternError(`two columns are for ${spelled[twice]}.`);
  return { source: source!, names, places };
}

/** A series for each row. */
export function splitRows(table: RawTable, shape: RowTable, options: ReadOptions): Split {
  const { columns: ids, steps } = shape;
  if (steps.length === 0) throw new CisternError("it has no column of measurements.");
  const groups = ids.length ? joinGroups(ids.map((id) => groupsOf(table, id))) : undefined;
  const asked = { ...options, columns: options.columns ?? steps.map(({ position }) => position) };
  const none = { indexes: [], companions: [], ids };
  const { used, ...others } = chooseColumns(table, none, asked, false);
  const { source, names = ["value"], places } = timesInNames(used, options) ?? {};
  const { data } = takeColumns(table, used);
  blankCodes(data, options.naValues);
  const columns = namedColumns(names);
  const place = (at: number): string =>
    `${table.place(Math.floor(at / used.length))}, value ${at % used.length + 1}`;
  if (names.length === 1) warnOfCodes({ columns, data, place }, options, warnerOf(table));
  const panel = new PanelAssembler(options, warnerOf(table), source);
  if (source) panel.learnFrom(source.values);
  for (let row = 0; row < table.rows; row++) {
    const cells = data.subarray(row * used.length, (row + 1) * used.length);
    const own = source ? new Float64Array(source.values.length * names.length).fill(NaN) : cells;
    places?.forEach((to, at) => own[to] = cells[at]);
    panel.add(groups ? groups.ids[groups.codes[row]] : String(row), {
      columns,
      data: own,
      times: source?.values,
      place: (at) => place(row * used.length + at),
    });
  }
  return { series: panel.finish(), ...others };
}
