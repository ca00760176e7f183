/** Cells as people, programs and spreadsheets spell them: a column's decimal mark, and its order of dates. */
import { show } from "../../support/mod.ts";
import { type DateOrder, type ReadOptions, setting } from "../read_options.ts";
import {
  type DateParts,
  dateParts,
  isClock,
  type Spelling,
  timeOf,
  zoneOffset,
} from "../time/dates.ts";
import { isRegular } from "../time/learn.ts";
import { distinct } from "../time/spacing.ts";
import { DAY } from "../time/units.ts";
import { isZone, zoneOfOffsets } from "../time/zones.ts";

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

/** Tells the cells that `naValues` names. */
export function naWords({ naValues = [] }: ReadOptions): (cell: string) => boolean {
  const words = new Set(
    naValues.flatMap((word) => typeof word === "string" ? word.trim().toLowerCase() : []),
  );
  return (cell) => words.size > 0 && words.has(cell.toLowerCase());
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
interface Verdict {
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
    const [own, other] = [setting("decimal", separator), show(separator === "." ? "," : ".")];
    const question = "may have a decimal mark or a thousands separator. " +
      `Set ${own} for the first, or ${other} for the second.`;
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

const PADDED_ALIKE = [["first", "middle", "day", "month"], ["hour"], ["week"]];
const HALF_CENTURY = 50 * 365 * DAY;

/** Two-digit years, in the centuries that keep neighbouring rows close and the latest as it is. */
function unwrapCenturies(times: Float64Array): void {
  let [shift, previous] = [0, NaN];
  const shifts = times.map((time) => {
    if (Math.abs(time - previous) > HALF_CENTURY) shift += time < previous ? 100 : -100;
    if (!Number.isNaN(time)) previous = time;
    return shift;
  });
  const latest = shifts.reduce((most, each) => Math.max(most, each), 0);
  times.forEach((time, row) => {
    const date = new Date(time);
    times[row] = date.setUTCFullYear(date.getUTCFullYear() + shifts[row] - latest);
  });
}

/** Reads the date cells of one column, in every order that they all allow. */
export class DateCells {
  /** The longest cell, which shows the most of the format. */
  example = "";
  #parts: DateParts = {};
  #unpadded = new Set<string>();
  #readings: Map<DateOrder, Float64Array>;
  /** The offset from UTC of each row, once a cell has had one. */
  #offsets?: Float32Array;

  constructor(readonly capacity: number, first: DateParts, order?: DateOrder) {
    const orders: DateOrder[] = order ? [order] : first.last ? ["dmy", "mdy", "ymd"] : ["dmy"];
    this.#readings = new Map(orders.map((each) => [each, new Float64Array(capacity).fill(NaN)]));
  }

  /** Whether the cells are times of day alone. */
  get clock(): boolean {
    return isClock(this.#parts);
  }

  /** Takes a cell, unless it is no date in any order that the cells before it allow. */
  read(cell: string, parts: DateParts, row: number): boolean {
    const failed: DateOrder[] = [];
    for (const [order, times] of this.#readings) {
      times[row] = order === "ymd" && parts.last?.length === 4 ? NaN : timeOf(parts, order);
      if (Number.isNaN(times[row])) failed.push(order);
    }
    if (failed.length === this.#readings.size) return false;
    for (const order of failed) this.#readings.delete(order);
    if (cell.length >= this.example.length) [this.example, this.#parts] = [cell, parts];
    if (parts.zone && !/^(?:z|utc)$/i.test(parts.zone)) {
      (this.#offsets ??= new Float32Array(this.capacity))[row] = zoneOffset(parts.zone);
    }
    for (const group of PADDED_ALIKE) {
      if (group.some((part) => parts[part]?.length === 1)) {
        group.forEach((part) => this.#unpadded.add(part));
      }
    }
    return true;
  }

  /** Takes a cell that is the same as the one in an earlier row. */
  repeat(earlier: number, row: number): void {
    for (const times of this.#readings.values()) times[row] = times[earlier];
    if (this.#offsets) this.#offsets[row] = this.#offsets[earlier];
  }

  /**
   * The times, in the first of `orders`. Of several that give different times, only those remain that
   * space the rows evenly.
   */
  finish(rows: number): { times: Float64Array; spelling: Spelling; orders: DateOrder[] } {
    const { last, year, joint, region } = this.#parts;
    let readings = [...this.#readings].map(([order, all]) => ({
      order,
      times: all.subarray(0, rows),
    }));
    if ((last ?? year)?.length === 2) readings.forEach(({ times }) => unwrapCenturies(times));
    const narrow = (keep: (reading: typeof readings[0]) => boolean): void => {
      const kept = readings.length > 1 ? readings.filter(keep) : [];
      if (kept.length) readings = kept;
    };
    narrow(({ times }) => isRegular(times));
    // A long table has each date many times.
    narrow(({ times }) => {
      const each = distinct(times);
      return 1.5 * each.length <= times.length && isRegular(each);
    });
    narrow(({ order }) => joint === "." && order === "dmy");
    const [{ order, times }] = readings;
    const sure = readings.every((other) => other.times.every((t, row) => Object.is(t, times[row])));
    const date = { example: this.example, order, unpadded: [...this.#unpadded] };
    const zone = isZone(region) ? region : this.#offsets && zoneOfOffsets(times, this.#offsets);
    return {
      times,
      spelling: { kind: "like", date, ...zone && { zone } },
      orders: sure ? [order] : readings.map((reading) => reading.order),
    };
  }
}
