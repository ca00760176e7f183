/** Decides which columns make the series. True and False become 1 and 0, and a few words indicators. */
import { CisternError, counted, show } from "../../support/mod.ts";
import { asMissing, type ReadOptions, setting } from "../read_options.ts";
import { isRecordName, type TimeColumns } from "./find_time.ts";
import {
  countValues,
  findColumn,
  isMostlyEmpty,
  lookUpName,
  type RawColumn,
  type RawTable,
  wordAt,
} from "./raw.ts";
import { areSerialDays } from "./time_columns.ts";

/** A column of a file. */
export interface FileColumn {
  /** Its name, or x0, x1, … by position when the file gives none. */
  name: string;
  /** Its 0-based position in the file. */
  position: number;
}

/** A column that is not in the series. */
export interface LeftOutColumn extends FileColumn {
  /** Why, such as "it holds text". */
  reason: string;
}

/** The columns that are used, and why the others are not. */
export interface Choice {
  used: RawColumn[];
  /** The names of those of them that `exogenous` asked for. */
  exogenous: string[];
  leftOut: LeftOutColumn[];
  /** A warning for each of `leftOut` that the user may have expected to get. */
  omissions: string[];
}

const MAX_WORDS = 50;

/** Whether a cell is True or False, in any letter case. */
const isBoolean = (cell: string): boolean => /^(?:true|false)$/i.test(cell.trim());

/** Whether a column holds few enough words for indicators, and not numbers that were not read. */
function hasFewWords({ kind, words }: RawColumn): boolean {
  return kind === "text" && words !== undefined && words.list.length <= MAX_WORDS &&
    words.list.some((word) => /^\p{L}/u.test(word));
}

/** What is said of words in `column` that a model has not learnt from. */
export const unknownWords = (column: string, words: string[]): string =>
  `column ${show(column)} has ${words.slice(0, 5).map(show).join(", ")}, which the data did not ` +
  "have. Those rows are 0 in all its indicators.";

function allWords(table: RawTable, column: RawColumn): string[] {
  const words = new Set<string>();
  for (let row = 0; row < table.rows; row++) words.add(wordAt(table, column, row));
  return [...words].filter((word) => word !== "").sort();
}

function derived(column: RawColumn, name: string, valueAt: (row: number) => number): RawColumn {
  return { name, position: column.position, named: true, kind: "number", valueAt };
}

function indicator(table: RawTable, column: RawColumn, word: string): RawColumn {
  return derived(
    column,
    `${column.name}=${word}`,
    (row) => Number(wordAt(table, column, row) === word),
  );
}

/** A column itself if it holds no words, else 1 and 0, or an indicator for each word. */
function asNumbers(table: RawTable, column: RawColumn): RawColumn[] {
  const { words, name, kind } = column;
  if (words?.list.every(isBoolean)) {
    return [derived(column, name, (row) => {
      const word = wordAt(table, column, row) || "NaN";
      return isBoolean(word) ? Number(/^t/i.test(word)) : Number(word);
    })];
  }
  if (kind !== "text") return [column];
  const all = hasFewWords(column) ? allWords(table, column) : [];
  if (all.length > 0 && all.length <= MAX_WORDS) {
    return all.map((word) => indicator(table, column, word));
  }
  throw new CisternError(
    `${column.fault} A column of text is read only if it has at most ${MAX_WORDS} different words.`,
  );
}

/** The column that a key means, and the word, if the key is `COLUMN=WORD` and names no column. */
export function parseKey(
  columns: RawColumn[],
  key: string | number,
): { column: RawColumn; word?: string } {
  const [, name, word] = /^(.+?)=(.+)$/s.exec(`${key}`) ?? [];
  const column = word && !lookUpName(columns, key) && lookUpName(columns, name);
  return column ? { column, word } : { column: findColumn(columns, key) };
}

/** The columns of numbers that the keys of an option ask for. */
function askedColumns(
  table: RawTable,
  option: string,
  keys: readonly (string | number)[],
): RawColumn[] {
  const asked = keys.map((key) => parseKey(table.columns, key));
  const indicated = Map.groupBy(asked.filter(({ word }) => word), ({ column }) => column);
  for (const [column, own] of indicated) {
    const others = allWords(table, column).filter((word) => !own.some((key) => key.word === word));
    if (others.length) table.warnings.push(unknownWords(column.name, others));
  }
  const used = asked.flatMap(({ column, word }) =>
    word ? indicator(table, column, word) : asNumbers(table, column)
  );
  const names = new Set<string>();
  for (const { name, kind } of used) {
    if (names.has(name)) throw new CisternError(`${option} has ${show(name)} twice.`);
    names.add(name);
    if (kind === "date" || kind === "clock") {
      throw new CisternError(
        `column ${show(name)} holds dates or times. Leave it out of ${option}: it is read as time.`,
      );
    }
  }
  return used;
}

/** Refuses columns with a fault. If `lenient`, words among numbers are missing values instead. */
export function checkCells(
  table: RawTable,
  columns: RawColumn[],
  options: ReadOptions,
  lenient = false,
): void {
  const strays = describeStrays(table, columns, options);
  const fault = columns.find(({ fault, strayed, kind, words }) =>
    fault && !(strayed && (lenient || words && kind === "number"))
  )?.fault;
  if (fault || strays && !lenient) throw new CisternError(fault ?? strays);
  const stray = columns.find(({ strayed }) => strayed)?.fault;
  if (stray) table.warnings.push(`${stray} Such cells are taken as missing.`);
  table.warnings.push(...columns.flatMap(({ doubt }) => doubt ?? []).slice(0, 1));
}

/**
 * With `keepCalendar`, columns of plain numbers stay even when they tell the time. A table with
 * `ids` is a panel's, in which a bad cell spoils only its own series.
 */
export function chooseColumns(
  table: RawTable,
  { source, indexes, companions, ids }: TimeColumns & { ids?: RawColumn[] },
  options: ReadOptions,
  keepCalendar: boolean,
): Choice {
  if (source && areSerialDays(source)) {
    table.warnings.push(
      `column ${show(source.name)} looks like a spreadsheet's serial days, which stay numbers. ` +
        "To have dates and their seasons, format it as dates there.",
    );
  }
  const spellsDates = source?.dated && source.columns.length === 1;
  const keepsSource = keepCalendar && options.time === undefined && !spellsDates;
  const timeReason = (column: RawColumn): string | undefined => {
    if (ids?.includes(column)) return "it names the series";
    if (column.axis) return "it is the time";
    if (indexes.includes(column)) return "it numbers the rows";
    const plain = column.kind === "number";
    if (source?.columns.includes(column) && !(plain && keepsSource)) {
      return source.columns.length > 1 ? "it is part of the date" : "it is the time";
    }
    if (!plain && column.kind !== "text") return "it holds dates or times";
    if (keepCalendar || !companions.includes(column)) return undefined;
    return isRecordName(column) ? "it numbers the rows" : "it also tells the time";
  };
  const contentReason = (column: RawColumn): string | undefined => {
    if (column.kind === "text") return "it holds text";
    if (!isMostlyEmpty(table, column)) return undefined;
    const count = countValues(table, column);
    // One of many series may be short.
    if (count > 1 && ids?.length === 0) return undefined;
    return count ? `it is filled in only ${count} of ${table.rows} rows` : "it is empty";
  };

  const wanted = options.columns && askedColumns(table, "columns", options.columns);
  const inputs = askedColumns(table, "exogenous", options.exogenous ?? [])
    .map((column) => ({ ...column, exogenous: true }));
  const exogenous = inputs.map(({ name }) => name);
  const choice: Choice = { used: [], exogenous, leftOut: [], omissions: [] };
  const isWanted = new Set([...wanted ?? [], ...inputs].map(({ position }) => position));
  const found: RawColumn[] = [];
  for (const column of table.columns.filter(({ position }) => !isWanted.has(position))) {
    const { name, position, named } = column;
    const [ofTime, ofContent] = [timeReason(column), contentReason(column)];
    const reason = ofTime ?? ofContent ?? (wanted && "it was not asked for");
    // A delimiter at the end of each line makes no column.
    if (reason === "it is empty" && !named) continue;
    if (!reason) found.push(column);
    else choice.leftOut.push({ name, position, reason });
    if (wanted || ofTime || !ofContent) continue;
    const remedy = hasFewWords(column) && column.words!.list.length <= table.rows / 2
      ? ` To read it as 1 and 0, set ${setting("exogenous", [...options.exogenous ?? [], name])}.`
      : "";
    choice.omissions.push(`column ${show(name)} is left out, as ${reason}.${remedy}`);
  }
  // Exogenous columns keep their place in `columns`, or else in the file.
  const byName = new Map([...wanted ?? found, ...inputs].map((column) => [column.name, column]));
  choice.used = [...byName.values()];
  if (!wanted) choice.used.sort((a, b) => a.position - b.position);
  const first = table.columns.find(({ fault }) => fault);
  if (choice.used.length === 0 && first) throw new CisternError(first.fault);
  checkCells(table, choice.used, options, ids !== undefined);
  if (choice.used.length) return choice;
  const reasons = choice.leftOut.slice(0, 5).map(({ name, reason }) => `${show(name)}: ${reason}`);
  throw new CisternError(
    `it has no column of measurements (${reasons.join("; ") || "all are empty"}).`,
  );
}

const MAX_LISTED = 10;
/** More different words than this make no remedy that anyone would type. */
const MAX_TYPED_WORDS = 30;
const MAX_WORD_LENGTH = 100;

/** What is wrong with the words among the numbers of `columns`; undefined if they have none. */
function describeStrays(
  { place, rows }: RawTable,
  columns: RawColumn[],
  options: ReadOptions,
): string | undefined {
  const worded = columns.filter(({ kind, words }) => kind === "number" && words);
  const [listed, words] = [[] as string[], new Set<string>()];
  let count = 0;
  for (let row = 0; row < rows && worded.length > 0; row++) {
    for (const { name, words: own } of worded) {
      const cell = own!.list[own!.codes[row] - 1];
      if (cell === undefined) continue;
      if (count++ < MAX_LISTED) listed.push(`${place(row)}, column ${show(name)}: ${show(cell)}`);
      if (words.size <= MAX_TYPED_WORDS) words.add(cell);
    }
  }
  if (count === 0) return undefined;
  const more = count > MAX_LISTED ? `; and ${count - MAX_LISTED} more` : "";
  const cells = listed.join("; ") + more;
  const found = count === 1
    ? `${listed[0]} is not a number. If it means a missing value`
    : `${counted(count, "cell")} are not numbers: ${cells}. If they mean missing values`;
  const typable = words.size <= MAX_TYPED_WORDS &&
    [...words].every(({ length }) => length <= MAX_WORD_LENGTH);
  return `${found}, ${typable ? asMissing([...words], options) : "empty them in the file"}.`;
}
