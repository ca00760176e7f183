/** Columns of text as numbers: True and False as 1 and 0, and a few words as indicators. */
import { CisternError, show } from "../../support/mod.ts";
import { findColumn, lookUpColumn, type RawColumn, type RawTable } from "./raw.ts";

const MAX_WORDS = 50;

/** Whether a cell is True or False, in any letter case. */
const isBoolean = (cell: string): boolean => /^(?:true|false)$/i.test(cell.trim());

/** Whether a column holds few enough words for indicators, and not numbers that were not read. */
export function hasFewWords({ kind, words }: RawColumn): boolean {
  return kind === "text" && words !== undefined && words.list.length <= MAX_WORDS &&
    words.list.some((word) => /^\p{L}/u.test(word));
}

/** What is said of words in `column` that a model has not learnt from. */
export const unknownWords = (column: string, words: string[]): string =>
  `column ${show(column)} has ${words.slice(0, 5).map(show).join(", ")}, which the data did not ` +
  "have. Those rows are 0 in all its indicators.";

/** The cell of each row as a word. An empty cell is no word. */
function wordReader({ data, columns }: RawTable, { words, position }: RawColumn) {
  return (row: number): string | undefined => {
    const value = data[row * columns.length + position];
    return words?.list[words.codes[row] - 1] ?? (Number.isNaN(value) ? undefined : String(value));
  };
}

function allWords(table: RawTable, column: RawColumn): string[] {
  const wordAt = wordReader(table, column);
  const words = new Set<string>();
  for (let row = 0; row < table.rows; row++) words.add(wordAt(row) ?? "");
  return [...words].filter((word) => word !== "").sort();
}

function derived(column: RawColumn, name: string, valueAt: (row: number) => number): RawColumn {
  return { name, position: column.position, named: true, kind: "number", valueAt };
}

function indicator(table: RawTable, column: RawColumn, word: string): RawColumn {
  const wordAt = wordReader(table, column);
  return derived(column, `${column.name}=${word}`, (row) => Number(wordAt(row) === word));
}

/** A column itself if it holds no words, else 1 and 0, or an indicator for each word. */
function asNumbers(table: RawTable, column: RawColumn): RawColumn[] {
  const { words, name, kind } = column;
  if (words?.list.every(isBoolean)) {
    const wordAt = wordReader(table, column);
    return [derived(column, name, (row) => {
      const word = wordAt(row) ?? "NaN";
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
  const column = word && !lookUpColumn(columns, key) && lookUpColumn(columns, name);
  return column ? { column, word } : { column: findColumn(columns, key) };
}

/** The columns of numbers that `keys` ask for. */
export function askedColumns(table: RawTable, keys: readonly (string | number)[]): RawColumn[] {
  const asked = keys.map((key) => parseKey(table.columns, key));
  const indicated = Map.groupBy(asked.filter(({ word }) => word), ({ column }) => column);
  for (const [column, own] of indicated) {
    const others = allWords(table, column).filter((word) => !own.some((key) => key.word === word));
    if (others.length) table.warnings.push(unknownWords(column.name, others));
  }
  return asked.flatMap(({ column, word }) =>
    word ? indicator(table, column, word) : asNumbers(table, column)
  );
}
