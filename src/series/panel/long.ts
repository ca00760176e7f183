/** Long tables: the rows of many series, told apart by an id. */
import { CisternError, show } from "../../support/mod.ts";
import { type ReadOptions, setting } from "../read_options.ts";
import { findColumn, type RawColumn, type RawTable } from "../table/raw.ts";
import { plainName } from "../time/date_columns.ts";
import { findTime, type TimeColumns } from "../time/find.ts";
import { countOdd, distinct, rises, TOLERANCE } from "../time/spacing.ts";

/** The series that each row belongs to. */
export interface Groups {
  /** In the order in which they first come. */
  ids: string[];
  /** For each row, its position in `ids`. */
  codes: Int32Array;
}

/** What makes a table a long one. */
export interface LongTable extends Groups {
  columns: RawColumn[];
  time: TimeColumns;
}

/** These names say "series" outright, so their column is the id even where no time comes twice. */
const SERIES_NAME = /^(?:(?:unique|series|item|ts|time ?series) ?id|series(?: name)?)$/;
/** Whole numbers under such a name are labels, not measurements. */
const ID_NAME =
  /(?:^| )(?:id|key|code|no|nr|nbr|number)$|^(?:store|shop|item|product|sku|dept|station|sensor|site|region|unit|device|meter|subject|patient|channel|group|run|trial)$/;
const MOST_CANDIDATES = 6;
/** The series whose times show whether an id tells rows apart. */
const SAMPLED_ROWS = 200_000;

/** Numbers the different keys of the rows as they come. */
function groupBy(
  rows: number,
  keyOf: (row: number) => number,
  idOf: (row: number) => string,
): Groups {
  const [known, ids, codes] = [new Map<number, number>(), [] as string[], new Int32Array(rows)];
  for (let row = 0, previous = NaN; row < rows; row++) {
    const key = keyOf(row);
    if (key !== previous && !known.has(key)) known.set(key, ids.push(idOf(row)) - 1);
    codes[row] = key === previous ? codes[row - 1] : known.get(key)!;
    previous = key;
  }
  return { ids, codes };
}

/** The rows by their cell in one column. Empty cells have the id "". */
export function groupsOf({ data, rows, columns }: RawTable, column: RawColumn): Groups {
  const { words, position, kind } = column;
  if (kind === "text" && words) {
    return groupBy(
      rows,
      (row) => words.codes[row],
      (row) => words.list[words.codes[row] - 1] ?? "",
    );
  }
  const valueAt = (row: number): number => data[row * columns.length + position];
  // A word among numbers gets a key that no whole number has.
  return groupBy(
    rows,
    (row) => words?.codes[row] ? words.codes[row] + 0.5 : valueAt(row),
    (row) =>
      words?.list[words.codes[row] - 1] ?? (Number.isNaN(valueAt(row)) ? "" : `${valueAt(row)}`),
  );
}

function joinGroups(all: Groups[]): Groups {
  return all.reduce((a, b) =>
    groupBy(
      a.codes.length,
      (row) => a.codes[row] * b.ids.length + b.codes[row],
      (row) => `${a.ids[a.codes[row]]}/${b.ids[b.codes[row]]}`,
    )
  );
}

/** The rows of each group, in the file's order. */
export function rowsByGroup({ ids, codes }: Groups): (group: number) => Int32Array {
  const starts = new Int32Array(ids.length + 1);
  for (let row = 0; row < codes.length; row++) starts[codes[row] + 1]++;
  for (let group = 0; group < ids.length; group++) starts[group + 1] += starts[group];
  const [order, next] = [new Int32Array(codes.length), starts.slice()];
  for (let row = 0; row < codes.length; row++) order[next[codes[row]]++] = row;
  return (group) => order.subarray(starts[group], starts[group + 1]);
}

const countRepeats = (times: Float64Array): number =>
  times.toSorted().reduce((count, time, at, all) => count + Number(time === all[at - 1]), 0);

/** The share of rows whose time another row of their group has too. */
function shareRepeated(groups: Groups, times: Float64Array): number {
  const rowsOf = rowsByGroup(groups);
  let [repeats, seen] = [0, 0];
  for (let group = 0; group < groups.ids.length && seen < SAMPLED_ROWS; group++) {
    const rows = rowsOf(group);
    repeats += countRepeats(new Float64Array(rows.length).map((_, at) => times[rows[at]]));
    seen += rows.length;
  }
  return repeats / seen;
}

function isWhole({ data, columns }: RawTable, { position }: RawColumn): boolean {
  for (let at = position; at < data.length; at += columns.length) {
    if (!Number.isInteger(data[at])) return false;
  }
  return true;
}

const isSeriesName = (column: RawColumn): boolean => SERIES_NAME.test(plainName(column));
const isLabel = (column: RawColumn): boolean =>
  column.kind === "text" || column.kind === "month" || isSeriesName(column) ||
  ID_NAME.test(plainName(column));

/** The columns that may be ids, likeliest first. The last column of numbers is the data. */
function candidatesIn(table: RawTable, { source, indexes, companions }: TimeColumns): RawColumn[] {
  const others = table.columns.filter((column) =>
    !source?.columns.includes(column) && !indexes.includes(column) &&
    (isLabel(column) || !companions.includes(column))
  );
  const data = others.findLast((column) => column.kind === "number" && !isLabel(column));
  const rank = (column: RawColumn): number => isSeriesName(column) ? 0 : isLabel(column) ? 1 : 2;
  return others
    .filter((column, at) =>
      column !== data &&
      (isLabel(column) ||
        at < MOST_CANDIDATES && column.kind === "number" && isWhole(table, column))
    )
    .sort((a, b) => rank(a) - rank(b)).slice(0, MOST_CANDIDATES);
}

/** The fewest candidates that, with the time, tell the rows apart. */
function idsByTime(table: RawTable, candidates: RawColumn[], times: Float64Array) {
  const known = new Map<RawColumn, Groups>();
  const groupsIn = (column: RawColumn): Groups =>
    known.get(column) ?? known.set(column, groupsOf(table, column)).get(column)!;
  const labels = candidates.filter(isLabel);
  const sets = [
    ...labels.map((column) => [column]),
    ...labels.flatMap((column, at) => labels.slice(at + 1).map((other) => [column, other])),
    ...labels.length > 2 ? [labels] : [],
    ...candidates.filter((column) => !isLabel(column)).map((column) => [column]),
  ];
  for (const set of sets) {
    const columns = set.toSorted((a, b) => a.position - b.position);
    const groups = joinGroups(columns.map(groupsIn));
    if (groups.ids.length < 2 || groups.ids.length > table.rows / 2) continue;
    const repeated = shareRepeated(groups, times);
    // A measurement tells rows apart too, but its values do not come back at most times.
    const fits = isLabel(columns[0])
      ? repeated <= 0.1
      : repeated === 0 && 2 * table.rows >= groups.ids.length * (table.rows - countRepeats(times));
    if (fits) return { columns, ...groups };
  }
}

/** Whether the numbers of the first series are mostly even steps, as a "response time" is not. */
function areSteps({ codes }: Groups, times: Float64Array): boolean {
  const own = distinct(times.filter((_, row) => codes[row] === 0));
  return countOdd(own, TOLERANCE) <= own.length / 3;
}

/** The ids of a long table: those that `id` names, or those that are found. */
export function findLong(table: RawTable, options: ReadOptions): LongTable | undefined {
  const given = [options.id ?? []].flat().map((key) => findColumn(table.columns, key));
  if (given.length === 0 && table.columns.length < 3 && !table.columns.some(isSeriesName)) {
    if (options.layout !== "long") return undefined;
  }
  const time = findTime(table, options, given);
  const withIds = (columns: RawColumn[]): LongTable => ({
    columns,
    time,
    ...joinGroups(columns.map((column) => groupsOf(table, column))),
  });
  if (given.length) return withIds(given);
  const candidates = candidatesIn(table, time);
  const times = time.source?.values;
  const [first] = candidates;
  const mayRepeat = first && times && !rises(times);
  const byName = first && isSeriesName(first) ? withIds([first]) : undefined;
  const named = byName && byName.ids.length <= table.rows / 2 ? byName : undefined;
  if (named && !(mayRepeat && shareRepeated(named, times) > 0.1)) return named;
  const found = mayRepeat && countRepeats(times) >= 0.1 * table.rows &&
    idsByTime(table, candidates, times);
  if (found && (time.source!.dated || areSteps(found, times))) return { ...found, time };
  if (named) return named;
  if (options.layout !== "long") return undefined;
  if (first && isLabel(first)) return withIds([first]);
  throw new CisternError(
    `no column among ${show(table.columns.map(({ name }) => name))} tells its series apart. ` +
      `Name it, as in ${setting("id", table.columns[0].name)}.`,
  );
}
