/** Long tables: the rows of many series, told apart by an id. */
import { differences } from "../../numerics/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { type ReadOptions, setting } from "../read_options.ts";
import { countOdd, distinct, median, rises, shareOf, TOLERANCE } from "../time/spacing.ts";
import { DAY } from "../time/units.ts";
import { parseKey } from "./choose.ts";
import { findTime, type TimeColumns } from "./find_time.ts";
import {
  allRows,
  findColumn,
  isWhole,
  plainName,
  type RawColumn,
  type RawTable,
  valuesOf,
  wordAt,
} from "./raw.ts";
import type { TimeSource } from "./time_columns.ts";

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
/** What series are of. Such a column tells series apart even where they share no times. */
const OWNER_NAME =
  /^(?:store|shop|item|product|sku|station|sensor|probe|site|device|entity|meter|country|city|location|room|host|node|ticker|symbol|subject|patient|channel|topic|machine)(?: ?(?:id|name|code|no|nr|number))?$/;
const MAX_CANDIDATES = 6;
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
export function groupRows(table: RawTable, column: RawColumn): Groups {
  const { data, rows, columns: { length: width } } = table;
  const { words, position, kind } = column;
  if (kind === "text" && words) {
    const { list, codes } = words;
    return groupBy(rows, (row) => codes[row], (row) => list[codes[row] - 1] ?? "");
  }
  // A word among numbers gets a key that no whole number has.
  const keyAt = (row: number): number =>
    words?.codes[row] ? words.codes[row] + 0.5 : data[row * width + position];
  return groupBy(rows, keyAt, (row) => wordAt(table, column, row));
}

/** The rows by their cells in several columns, whose ids are joined by slashes. */
export function joinGroups(all: Groups[]): Groups {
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

const isSeriesName = (column: RawColumn): boolean => SERIES_NAME.test(plainName(column));
/** Whether a column is called after what series are of, such as a sensor or a country. */
export const isOwnerName = (column: RawColumn): boolean => OWNER_NAME.test(plainName(column));
/** Whether a column holds names or codes, and not measurements. */
export const isLabel = (column: RawColumn): boolean =>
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
        at < MAX_CANDIDATES && column.kind === "number" && isWhole(table, column))
    )
    .sort((a, b) => rank(a) - rank(b)).slice(0, MAX_CANDIDATES);
}

/** The fewest candidates that, with the time, tell the rows apart. */
function idsByTime(table: RawTable, candidates: RawColumn[], times: Float64Array) {
  const known = new Map<RawColumn, Groups>();
  const groupsIn = (column: RawColumn): Groups =>
    known.getOrInsertComputed(column, () => groupRows(table, column));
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

/** The first of `columns`, and each later one that tells more rows apart. */
export function tellingColumns(table: RawTable, columns: RawColumn[]): RawColumn[] {
  let groups: Groups | undefined;
  return columns.filter((column) => {
    const finer = joinGroups([...groups ? [groups] : [], groupRows(table, column)]);
    return finer.ids.length > (groups?.ids.length ?? 0) && (groups = finer);
  });
}

/** Whether each id has one block of rows, and time starts again with a new block. */
function timeRestarts({ ids, codes }: Groups, times: Float64Array): boolean {
  const steps = differences(times);
  const across = steps.filter((_, row) => codes[row] !== codes[row + 1]);
  const within = steps.filter((_, row) => codes[row] === codes[row + 1]);
  const direction = Math.sign(median(within));
  return across.length === ids.length - 1 && across.some((step) => step * direction < 0) &&
    shareOf(within, (step) => step * direction > 0) >= 0.9;
}

/**
 * Whether the rows of one log come from several sources. Their times are then uneven, or the ids take
 * turns, and a value is much nearer to the last of its own id than to the row before.
 */
function areInterleaved({ ids, codes }: Groups, source: TimeSource, values: Float64Array): boolean {
  const order = allRows(Math.min(values.length, SAMPLED_ROWS))
    .filter((row) => Number.isFinite(values[row] + source.values[row]))
    .sort((a, b) => source.values[a] - source.values[b]);
  const times = Float64Array.from(order, (row) => source.values[row]);
  const lap = ids.length * median(differences(times));
  // The weekday, the shift and the quarter take turns too.
  const seasonal = !source.dated || lap >= 0.9 * DAY;
  const inTurn = order.filter((row, at) => codes[row] === codes[order[at - ids.length]]).length;
  const uneven = countOdd(times, TOLERANCE) > times.length / 2;
  if (!uneven && (seasonal || inTurn < 0.9 * order.length)) return false;
  const latest = new Float64Array(ids.length).fill(NaN);
  let [own, any] = [0, 0];
  order.forEach((row, at) => {
    if (!Number.isNaN(latest[codes[row]])) {
      own += Math.abs(values[row] - latest[codes[row]]);
      any += Math.abs(values[row] - values[order[at - 1]]);
    }
    latest[codes[row]] = values[row];
  });
  return own < any / 2;
}

/** Whether rows come at even steps, with a label that changes at no fixed interval, as home and away. */
function isLabelOfSteps({ ids, codes }: Groups, times: Float64Array): boolean {
  const changes = codes.filter((code, row) => row > 0 && code !== codes[row - 1]).length;
  const inTurn = codes.every((code, row) => code === codes[row % ids.length]);
  return changes >= ids.length && !inTurn && rises(times) &&
    countOdd(times, TOLERANCE) < times.length / 4;
}

/** The ids of series that their times do not tell apart, as they share none, or repeat their own. */
function idsByEvidence(table: RawTable, candidates: RawColumn[], source?: TimeSource): RawColumn[] {
  const repeating = candidates.filter((column) =>
    column.kind === "text" || column.kind === "number" && isLabel(column) && isWhole(table, column)
  ).map((column) => ({ column, ...groupRows(table, column) }))
    .filter(({ ids }) => ids.length <= table.rows / 2);
  const several = repeating.filter(({ ids }) => ids.length > 1);
  const named = several.filter(({ column, ...groups }) =>
    (isOwnerName(column) || plainName(column) === "id") &&
    !(source && isLabelOfSteps(groups, source.values))
  );
  if (named.length) return tellingColumns(table, named.map(({ column }) => column));
  const data = table.columns.findLast((column) =>
    column.kind === "number" && !isLabel(column) && !source?.columns.includes(column)
  );
  const shown = source && data &&
    several.find((groups) =>
      timeRestarts(groups, source.values) || areInterleaved(groups, source, valuesOf(table, data))
    );
  // One id in every row makes a panel of one series.
  const found = shown ??
    repeating.find(({ ids, column }) => ids.length === 1 && /(?:^| )id$/.test(plainName(column)));
  return found ? [found.column] : [];
}

/** The ids of a long table: those that `id` names, or those that are found. */
export function findLong(table: RawTable, options: ReadOptions): LongTable | undefined {
  const given = [options.id ?? []].flat().map((key) => findColumn(table.columns, key));
  const mayBe = table.columns.length > 2 || given.length > 0 || options.layout === "long" ||
    table.columns.some((column) => isSeriesName(column) || column.kind === "text");
  if (!mayBe) return undefined;
  const time = findTime(table, options, given);
  const withIds = (columns: RawColumn[]): LongTable => ({
    columns,
    time,
    ...joinGroups(columns.map((column) => groupRows(table, column))),
  });
  if (given.length) return withIds(given);
  const isAmong = (keys: ReadOptions["columns"] = []) => (column: RawColumn): boolean =>
    keys.some((key) => parseKey(table.columns, key).column === column);
  const isInput = isAmong(options.exogenous);
  const candidates = candidatesIn(table, time).filter((column) => !isInput(column));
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
  const isData = isAmong(options.columns);
  const evident = idsByEvidence(table, candidates.filter((each) => !isData(each)), time.source);
  if (evident.length) return withIds(evident);
  if (options.layout !== "long") return undefined;
  if (first && isLabel(first)) return withIds([first]);
  const example = first ?? table.columns.find((column) => !time.source?.columns.includes(column));
  throw new CisternError(
    `no column among ${show(table.columns.map(({ name }) => name))} tells its series apart. ` +
      `Name it, as in ${setting("id", (example ?? table.columns[0]).name)}.`,
  );
}
