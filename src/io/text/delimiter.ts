/** Finds what separates the fields of a text table. */
import { dateParts, isNumber, kindOf, type ReadOptions, setting } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { commonest, type Line, NO_DELIMITER, splitFields } from "./lines.ts";

/** Of two that fit equally well, the earlier is taken. */
const CANDIDATES = ["\t", ";", "|", ",", "，", " ", NO_DELIMITER];
/** Among this many decimal fractions, some would start with a zero. */
const LINES_TO_TELL = 50;

/** Whether a cell looks like pieces of several, as a wrong delimiter leaves them. */
function isFragment(cell: string, delimiter: string): boolean {
  if (/\d[,;]$/.test(cell)) return true;
  const joined = delimiter === " " && /\d[,;|]|[,;|][-+]?\d/.test(cell) ||
    /^[-+.\de]*[,;|\s][-+.\de,;|\s]*$/i.test(cell) ||
    / [-+]?\d+$/.test(cell) && dateParts(cell.replace(/ +\S+$/, "")) !== undefined;
  return joined && kindOf(cell) === "text";
}

/**
 * How many lines fall into the same number of fields, with values among them. A time alone makes no
 * table, so 00:00:00,12 is a time and a number rather than a time with a fraction.
 */
function fit(lines: Line[], delimiter: string): number {
  const all = lines.map(({ text }) => splitFields(text, delimiter).map((cell) => cell.trim()));
  const rows = all.filter((cells) => cells.some((cell) => kindOf(cell) === "value"));
  const width = commonest(rows.map((cells) => cells.length));
  if (width < 2 && delimiter !== NO_DELIMITER) return 0;
  const weight = (cells: string[]): number =>
    (cells.some((cell) => isFragment(cell, delimiter)) ? 0.4 : 1) *
    (cells.length === width ? 1 : 0.5) *
    (cells.some(isNumber) ? 1 : delimiter === NO_DELIMITER ? 0 : 0.5);
  // A comma may be a decimal mark too, and loses a tie where the header has none.
  const unheaded = delimiter === "," && all[all.indexOf(rows[0]) - 1]?.length === 1;
  return rows.reduce((sum, cells) => sum + weight(cells), 0) * (unheaded ? 0.99 : 1);
}

/** Whether lines such as 3,14 or 1 250, which could all be one number, are several fields. */
function separates(delimiter: string, lines: Line[], { decimal }: ReadOptions): boolean {
  if (decimal && delimiter === ",") return decimal === ".";
  const start = lines.findIndex(({ text }) => kindOf(text) === "value");
  const numbers = lines.filter(({ text }) => kindOf(text) === "value");
  const rows = numbers.map(({ text }) => splitFields(text, delimiter));
  const split = rows.filter((cells) => cells.length > 1);
  if (split.length === 0) return false;
  // pandas writes this over an index and one column without a name.
  if (lines[0].text === ",0") return true;
  const names = start > 0 ? splitFields(lines[start - 1].text, delimiter).length : 0;
  const padded = split.some((cells) => /^0\d/.test(cells[1]) || cells[0] === "-0");
  const counted = rows.length > 2 &&
    rows.every((cells, row) => cells.length > 1 && Number(cells[0]) === Number(rows[0][0]) + row);
  const whole = padded || split.length < rows.length;
  if (names > 1 && !padded && (delimiter === "," || !whole)) return true;
  if (counted) return true;
  if (whole && (names < 2 || delimiter === " ")) return false;
  if (delimiter === " ") return names !== 1;
  const long = split.filter((cells) => cells[1].length > 1).length >= LINES_TO_TELL;
  if (names === 1 && !long) return false;
  if (names === 0 && (long || split.some((cells) => cells[0].includes(".")))) return true;
  const { number, text } = numbers[rows.indexOf(split[0])];
  throw new CisternError(
    `line ${number}: ${show(text)} may be two columns or one number. ` +
      `Set ${setting("delimiter", ",")} for the first, ` +
      `or ${setting("decimal", ",")} for the second.`,
  );
}

/** The delimiter that fits the first lines of a file, comments aside. */
export function detectDelimiter(lines: Line[], options: ReadOptions): string {
  const fits = CANDIDATES.map((delimiter) =>
    lines.some(({ text }) => text.includes(delimiter) || delimiter === " " && text.includes("\t"))
      ? fit(lines, delimiter)
      : 0
  );
  const most = Math.max(...fits);
  if (most === 0) {
    return CANDIDATES.find((mark) => mark !== " " && lines[0]?.text.includes(mark)) ?? NO_DELIMITER;
  }
  if (fits.at(-1)! < most) return CANDIDATES[fits.indexOf(most)];
  // Each line reads as one value, but that may be chance.
  const undated = lines.filter(({ text }) =>
    !/\d[:/]\d|\d-\d|[a-z]{3}.*\d{4}/i.test(text) || kindOf(text) !== "value"
  );
  return [",", " "].find((delimiter) => separates(delimiter, undated, options)) ?? NO_DELIMITER;
}
