/** One message for all the cells that are no numbers in columns of numbers. */
import { counted, show } from "../../support/mod.ts";
import { asMissing, type ReadOptions } from "../read_options.ts";
import type { RawColumn, RawTable } from "./raw.ts";

const MOST_LISTED = 10;
/** More different words than this make no remedy that anyone would type. */
const MOST_WORDS = 30;
const LONGEST_WORD = 100;

/** What is wrong with the words among the numbers of `columns`; undefined if they have none. */
export function describeStrays(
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
      if (count++ < MOST_LISTED) listed.push(`${place(row)}, column ${show(name)}: ${show(cell)}`);
      if (words.size <= MOST_WORDS) words.add(cell);
    }
  }
  if (count === 0) return undefined;
  const more = count > MOST_LISTED ? `; and ${count - MOST_LISTED} more` : "";
  const found = count === 1
    ? `${listed[0]} is not a number. If it means a missing value`
    : `${counted(count, "cell")} are not numbers: ${
      listed.join("; ")
    }${more}. If they mean missing values`;
  const typable = words.size <= MOST_WORDS &&
    [...words].every(({ length }) => length <= LONGEST_WORD);
  return `${found}, ${typable ? asMissing([...words], options) : "empty them in the file"}.`;
}
