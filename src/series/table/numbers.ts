/** Numbers as people, programs and spreadsheets spell them, and the decimal mark of a column. */
import { show } from "../../support/mod.ts";
import { setting } from "../read_options.ts";
import { dateParts } from "../time/dates.ts";

/** A decimal mark. */
export type Mark = "." | ",";

const MISSING = new RegExp(
  "^(?:|[-+]?nan(?:\\(\\w*\\))?|na|n/a|n\\.a\\.?|nat|<na>|null|none|nil|missing|undefined|\\\\n|" +
    ":(?: [a-z]{1,3})?|\\?|\\.{1,3}|[-–—]{1,3}|\\*+|#{3,}|-?1\\.#(?:qnan|snan|ind)0*|" +
    "#(?:n/a|na|nv|div/0!|value!|ref!|num!|name\\?|null!|wert!|zahl!))$",
  "i",
);
const INFINITE = /^[-+]?(?:inf|infinity|∞|1\.#inf0*)$/i;
const PLAIN = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
/** Groups of three, or of two before the last three as in India. */
const grouped = (separator: string): string =>
  `[1-9]\\d{0,2}(?:(?:${separator}\\d{3})+|(?:${separator}\\d{2})+${separator}\\d{3})`;
const spelling = (mark: string, other: string): RegExp =>
  new RegExp(
    `^[-+]?(?:(?:\\d+|${
      grouped(`[${other} '’_]`)
    })(?:[${mark}]\\d*)?|[${mark}]\\d+)(?:e[-+]?\\d+)?$`,
    "i",
  );
const SPELLINGS = { ".": spelling(".", ","), ",": spelling(",", ".") };
const SEPARATORS = { ".": /[, '’_]/g, ",": /[. '’_]/g };
const MAX_NUMBER_LENGTH = 400;

/** Whether a trimmed cell is one of the usual ways to write that there is no value. */
export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** Rewrites signs, digits and exponents in ASCII, and drops currency and percent signs. */
function normalize(cell: string): string {
  return cell
    .replace(/\s?[×x*·]\s?10(?:\^|(?=[⁻⁺⁰¹²³⁴-⁹]))/, "e")
    // Other superscripts and fractions would turn into digits of the number.
    .replace(/(?<!e[⁻⁺⁰¹²³⁴-⁹]*)[⁰¹²³⁴-⁹]|[¼-¾⅐-⅞₀-₉]/g, "?")
    .normalize("NFKC")
    .replace(/[٠-٩۰-۹]/g, (digit) => String(digit.charCodeAt(0) % 16))
    .replace(/[०-९]/g, (digit) => String(digit.charCodeAt(0) - 0x966))
    .replace(/[\u200b-\u200f\ufeff]/g, "")
    .replaceAll("٫", ".").replaceAll("٬", "'")
    .replace(/[−–‐]/g, "-")
    .replace(/^(?:np\.)?(?:float|int)\d+\((.*)\)$|^'(.*?)'?$|^="(.*)"$/, "$1$2$3")
    .replace(/^([-+(]?)\p{Sc} ?| ?[\p{Sc}%](\)?)$/gu, "$1$2")
    .replace(/^\(([\d.,].*)\)$|^([\d.,].*)-$/, "-$1$2")
    .replace(/^([-+]) /, "$1")
    // Fortran writes 1.0D+03 and 1.0-100, Julia 1.0f3, and Mathematica 1.0*^3.
    .replace(/(?<=[.,]\d*)(?:[df]|\*\^)(?=[-+]?\d+$)|(?<=\d)d(?=[-+]\d+$)/i, "e")
    .replace(/(?<=^[-+]?\d?\.\d{3,})(?=[-+]\d{3}$)/, "e");
}

/** The value of a trimmed cell, or NaN when it is no number with that decimal mark. */
export function parseNumber(cell: string, mark: Mark): number {
  if (mark === "." && PLAIN.test(cell)) return Number(cell);
  if (cell.length > MAX_NUMBER_LENGTH || !/[\p{Nd}∞]|inf/iu.test(cell)) return NaN;
  const text = SPELLINGS[mark].test(cell) ? cell : normalize(cell);
  if (INFINITE.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  if (!SPELLINGS[mark].test(text)) return NaN;
  return Number(text.replace(SEPARATORS[mark], "").replace(",", "."));
}

/** Whether a trimmed cell is a number with either decimal mark. */
export function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell, ".")) || !Number.isNaN(parseNumber(cell, ","));
}

/** The mark that a cell proves, `"either"` for one like 1,234, and undefined if it has none. */
export function markOf(cell: string): Mark | "either" | undefined {
  if (!/[.,٫．，]/.test(cell)) return undefined;
  const [point, comma] = [parseNumber(cell, "."), parseNumber(cell, ",")];
  if (Number.isNaN(point)) return Number.isNaN(comma) ? undefined : ",";
  if (Number.isNaN(comma)) return ".";
  if (point === comma) return undefined;
  // Nobody groups the digits before an exponent.
  return /\d[^\d.,．，]+\d/.test(cell) ? (/[,，]/.test(cell) ? "," : ".") : "either";
}

/**
 * The marks that statistical offices put after a figure, such as p for provisional: letters after a
 * space or in brackets, and signs of footnotes. Those that may be a factor, as k, M and bn, are not.
 */
const FLAGGED =
  /^(.*\d)(?: (?!bn$)([b-finprsuvxz]{1,3}|[AC-FINPRSUX])| ?([[(](?![kKmMB][\])]|bn)(?:[a-zA-Z]{1,2}|\d\d?)[\])]|[*†‡]+)|([prPR]))$/;

/** The number and the flag of a trimmed cell such as `9.9 p`. */
export function splitFlag(cell: string): { number: string; flag: string } | undefined {
  const [, number, ...flags] = cell.length < MAX_NUMBER_LENGTH && FLAGGED.exec(cell) || [];
  return number && isNumber(number) ? { number, flag: flags.join("") } : undefined;
}

/** What a cell holds, as far as the layout of a table goes. */
export type CellKind = "value" | "missing" | "text";

/** Numbers, with a flag or without, and dates are values. */
export function kindOf(field: string): CellKind {
  const cell = field.trim();
  if (isMissing(cell)) return "missing";
  return isNumber(cell) || dateParts(cell) || splitFlag(cell) ? "value" : "text";
}

/** A cell that a message may point to. */
export interface PlacedCell {
  row: number;
  cell: string;
}

/** How cells such as 1,234 are to be read. */
export interface Verdict {
  mark?: Mark;
  /** The end of a sentence that starts with the cell and its place. */
  question?: string;
}

/** Reads the number cells of one column. */
export class NumberCells {
  /** The decimal mark, once it is given or a cell has proved it. */
  mark?: Mark;
  /** The first cell such as 1,234 that came before the mark was known. */
  unsure?: PlacedCell;
  /** For each such cell, the code of its separator. They are read as decimals for the time being. */
  #separators?: Uint8Array;
  /** Whether some cell has no separator, as the small numbers of a grouped column do. */
  #bare = false;

  constructor(readonly capacity: number, mark?: Mark) {
    this.mark = mark;
  }

  /** The value of a trimmed cell; NaN if it is no number. */
  read(cell: string, row: number): number {
    if (this.mark) return parseNumber(cell, this.mark);
    const found = markOf(cell);
    if (found !== "either") {
      const value = parseNumber(cell, found ?? ".");
      this.mark = found;
      this.#bare ||= Math.abs(value) < 1000;
      return value;
    }
    const separator = separatorOf(cell);
    this.unsure ??= { row, cell };
    (this.#separators ??= new Uint8Array(this.capacity))[row] = separator.charCodeAt(0);
    return parseNumber(cell, separator);
  }

  /** Decides by this column, else by the mark of the file's other columns, else by custom. */
  verdict(others: Mark | undefined, delimiter: string | undefined): Verdict {
    if (this.mark || !this.unsure) return { mark: this.mark };
    const separator = separatorOf(this.unsure.cell);
    const question = `may have a decimal mark or a thousands separator. Set ${
      setting("decimal", separator)
    } for the first, or ${show(separator === "." ? "," : ".")} for the second.`;
    if (others === separator) return { mark: others };
    if (others) return { mark: others, question: this.#bare ? undefined : question };
    if (separator === ".") {
      if (delimiter === ";") return { mark: this.#bare ? undefined : ".", question };
      return { mark: ".", question: this.#bare && delimiter !== "," ? question : undefined };
    }
    if (delimiter === "," && this.#bare) return { mark: "." };
    return { mark: delimiter === ";" && !this.#bare ? "," : undefined, question };
  }

  /** Calls `regroup` for each row whose separator turns out to have stood between thousands. */
  forEachGrouped(mark: Mark, regroup: (row: number) => void): void {
    this.#separators?.forEach((code, row) => code && code !== mark.charCodeAt(0) && regroup(row));
  }
}

const separatorOf = (cell: string): Mark => /[,，]/.test(cell) ? "," : ".";
