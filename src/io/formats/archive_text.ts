/** What the .tsf and .ts formats share: lines of `@name value`, then `@data` and a line a series. */
import { checkShape, isMissing, type Mark, parseNumber } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { type Line, linesOf } from "../text/lines.ts";

/** A file's text, not yet decoded. */
export interface Text {
  bytes: Uint8Array;
  encoding: string;
}

/** The format that the start of a text declares: Monash's for forecasting, or UEA's for classes. */
export function archiveFormat(head: string): "tsf" | "ts" | undefined {
  if (!/^[ \t]*@data[ \t]*$/im.test(head)) return undefined;
  if (/^[ \t]*@(?:problemname|classlabel|targetlabel|univariate|timestamps)\b/im.test(head)) {
    return "ts";
  }
  // Weka's ARFF has attributes too, but commas where a .tsf line has its first colon.
  const isTsf = /^[ \t]*@(?:frequency|horizon|equallength)\b/im.test(head) ||
    /^[ \t]*@data\s+\S[^,\r\n]*:/im.test(head) && /^[ \t]*@attribute\s+series_name/im.test(head);
  return isTsf ? "tsf" : undefined;
}

/** The words after each `@name`, by the name in lower case, and the lines of data. */
export function openArchive(
  { bytes, encoding }: Text,
): { header: Map<string, string[][]>; lines: Iterable<Line> } {
  const lines = linesOf(bytes, encoding).filter(({ text }) => !/^\s*(?:[#%]|$)/.test(text));
  const header = new Map<string, string[][]>();
  for (let line = lines.next(); !line.done; line = lines.next()) {
    const [name, ...words] = line.value.text.trim().split(/\s+/);
    const key = name.toLowerCase();
    if (key === "@data") break;
    header.set(key, [...header.get(key) ?? [], words]);
  }
  return { header, lines };
}

/** The numbers in the cells of a line, with NaN for `?` and its like, and for what `isNa` tells. */
export function numbersIn(
  cells: string[],
  { number }: Line,
  isNa: (cell: string) => boolean,
  marks: Mark[] = ["."],
): Float64Array {
  checkShape(cells.length, 1);
  const values = new Float64Array(cells.length);
  cells.forEach((given, at) => {
    const cell = given.trim();
    values[at] = parseNumber(cell, marks[0]);
    if (Number.isNaN(values[at]) && marks[1]) values[at] = parseNumber(cell, marks[1]);
    if (!Number.isNaN(values[at]) || isMissing(cell) || isNa(cell)) return;
    throw new CisternError(`line ${number}, value ${at + 1}: ${show(cell)} is not a number.`);
  });
  return values;
}
