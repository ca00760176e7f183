/** Spreadsheets. A sheet is read as the CSV that it would make, so titles and units pass alike. */
import {
  checkShape,
  dateParts,
  DAY,
  HOUR,
  kindOf,
  lookUpName,
  markOf,
  midnight,
  type RawTable,
  setting,
  type TableOptions,
} from "../../series/mod.ts";
import { CisternError, counted, show, suggestion } from "../../support/mod.ts";
import type { Line } from "../text/lines.ts";
import { readLines } from "../text/table.ts";
import { bufferView, loadLibrary, parsing } from "./binary.ts";

type Cell = import("../../deps/sheetjs.ts").CellObject;
type Range = import("../../deps/sheetjs.ts").Range;

interface Sheet {
  name: string;
  hidden: boolean;
  /** With holes where there is no row or no cell. */
  rows: Cell[][];
  merges: Range[];
  numbers: number;
}

/** Gives the midnight from which a serial day of a workbook counts. */
type Epoch = (serial: number) => number;

/** What a number format shows: dates, times of day, or durations. */
type TimeFormat = "date" | "clock" | "elapsed";

/** The built-in formats of dates and times in East Asian and Thai Excel, which no file spells out. */
const LOCAL_FORMATS = {
  "yyyy-mm-dd": [27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 55, 57, 58, 71, 72, 73, 74, 75, 78],
  "hh:mm:ss": [32, 33, 34, 35, 76, 77, 79, 81],
  "[h]:mm:ss": [80],
};
/** Under a format of clocks, a column that starts on a later serial day than this holds dates. */
const MAX_CLOCK_START = 5;

function timeFormat(format: string): TimeFormat | undefined {
  const codes = format.replace(/"[^"]*"|[\\_*].|general|standard|e[-+]|am\/pm|g\/\S+/gi, "");
  if (/\[(?:h+|m+|s+)\]/i.test(codes)) return "elapsed";
  const letters = codes.replace(/\[[^\]]*\]/g, "");
  // Beside digits, a letter is a unit that a careless writer left unquoted.
  if (/[#?]|(?<![.0])0|^\.0/.test(letters) && !/[dy]{2}|[:/]/i.test(letters)) return undefined;
  if (/[dyวดป]/i.test(letters)) return "date";
  if (/[hsชนท]/i.test(letters)) return "clock";
  // A month, an era with its year, a Buddhist year or a weekday alone.
  return /[meg]|bb|aaa/i.test(letters) ? "date" : undefined;
}

const isFilled = (cell?: Cell): boolean => cell?.v !== undefined && cell.v !== "" && cell.t !== "z";

/** The one asked for, or the first that holds a fair share of the numbers: notes often come first. */
function chooseSheet(sheets: Sheet[], key: string | number | undefined, warnings: string[]): Sheet {
  const names = sheets.map(({ name }) => name);
  if (key !== undefined) {
    const found = lookUpName(sheets, key);
    if (found) return found;
    throw new CisternError(
      `it has no sheet ${show(key)} among ${show(names)}.${suggestion(`${key}`, names)}`,
    );
  }
  const shown = sheets.some(({ hidden, numbers }) => !hidden && numbers)
    ? sheets.filter(({ hidden }) => !hidden)
    : sheets;
  const most = shown.reduce((count, { numbers }) => Math.max(count, numbers), 0);
  const sheet = shown.find(({ numbers }) => numbers >= most / 10);
  if (!sheet) throw new CisternError("it has no sheets.");
  const others = shown.filter((other) => other !== sheet && other.numbers > 0)
    .sort((a, b) => b.numbers - a.numbers).map(({ name }) => name);
  if (others.length) {
    const remedy = `To choose, set ${setting("sheet", others[0])}.`;
    warnings.push(`read the sheet ${show(sheet.name)}, and not ${show(others)}. ${remedy}`);
  }
  return sheet;
}

/** A year that is merged over its quarters or months becomes part of each of their names. */
function joinYears({ rows, merges }: Sheet): void {
  for (const { s: { r: row, c: first }, e: last } of merges) {
    const year = `${rows[row]?.[first]?.v}`.trim();
    if (last.r > row || !/^[12]\d{3}$/.test(year)) continue;
    const names = Array.from(rows[row + 1]?.slice(first, last.c + 1) ?? [], (cell) => {
      const part = cell?.t === "s" ? `${cell.v}`.trim() : "";
      return /^q\d$/i.test(part) ? year + part : `${part} ${year}`;
    });
    if (names.length < 2 || !names.every(dateParts)) continue;
    names.forEach((v, at) => rows[row + 1][first + at] = { t: "s", v });
    delete rows[row][first];
    // pandas names its index on a line of its own, under both.
    const [header, next = []] = [rows[row + 1], rows[row + 2]];
    if (next.every((cell, at) => !isFilled(cell) || cell.t === "s" && !isFilled(header[at]))) {
      next.splice(0).forEach((cell, at) => isFilled(cell) && (header[at] = cell));
    }
  }
}

/** Copies a merged cell over its range, in rows of data. A title or a header keeps its one cell. */
function fillMerges({ rows, merges }: Sheet): void {
  const isValue = (cell?: Cell): boolean =>
    isFilled(cell) && (cell!.t !== "s" || kindOf(`${cell!.v}`) === "value");
  const width = rows.reduce((most, cells) => Math.max(most, cells?.length ?? 0), 0);
  for (const { s: first, e: last } of merges) {
    const cell = rows[first.r]?.[first.c];
    for (const cells of cell ? rows.slice(first.r, last.r + 1) : []) {
      if (!cells?.some((other, at) => (at < first.c || at > last.c) && isValue(other))) continue;
      for (let at = first.c; at <= last.c && at < width; at++) cells[at] = cell!;
    }
  }
}

/**
 * Empties the formulas that were never calculated, and warns of them. A program that writes one
 * leaves no result, or leaves 0 and asks the spreadsheet to calculate on opening.
 */
function dropUncalculated({ rows }: Sheet, stale: boolean, warnings: string[]): void {
  const formulas = new Map<number, [number, Cell][]>();
  rows.forEach((cells, row) =>
    cells?.forEach((cell, at) => {
      if (cell?.f) formulas.getOrInsert(at, []).push([row, cell]);
    })
  );
  const dropped = [...formulas.values()].flatMap((column) => {
    const zeros = stale && column.every(([, { v }]) => !v);
    return column.filter(([, { t, v }]) => t === "z" || zeros && v === 0);
  });
  for (const [, cell] of dropped) cell.t = "z";
  if (dropped.length === 0) return;
  const [[row, { f }]] = dropped;
  warnings.push(
    `left out ${counted(dropped.length, "formula")} without a calculated result, such as ` +
      `${show(`=${f}`)} in line ${row + 1}. Open the workbook in a spreadsheet, and save it.`,
  );
}

const DATE_NAME = /^(?:date|date ?time|timestamp|datum|fecha|дата|日期|日付)$/i;
/** The serial days of the years 1927 to 2118. */
const [MIN_SERIAL, MAX_SERIAL] = [10_000, 80_000];

/** Pasting values strips dates of their format. Serial days under a name like "date" get it back. */
function restoreDates({ rows }: Sheet, warnings: string[]): void {
  const isDateName = (cell?: Cell): boolean => DATE_NAME.test(`${cell?.v}`.trim());
  const top = rows.slice(0, 50).findIndex((cells) => cells?.some(isDateName));
  rows[top]?.forEach((name, at) => {
    if (!isDateName(name)) return;
    const cells = rows.slice(top + 1).flatMap((cells) => cells?.[at]?.t === "n" ? cells[at] : []);
    const bare = cells.filter(({ z }) => !timeFormat(`${z ?? ""}`));
    if (!bare.length || bare.some(({ v }) => Number(v) < MIN_SERIAL || Number(v) > MAX_SERIAL)) {
      return;
    }
    for (const cell of bare) cell.z = "yyyy-mm-dd";
    warnings.push(
      `column ${show(name.v)} has numbers such as ${bare[0].v}, which were read as a ` +
        "spreadsheet's dates.",
    );
  });
}

/** What the cells of a column have in common. */
interface ColumnStyle {
  /** How much of an ISO date its finest time needs. */
  length: number;
  /** Its smallest and largest serial day. */
  min: number;
  max: number;
  /** The decimal mark of the numbers that it has as text. */
  mark?: string;
}

/** The cells of a sheet as lines of CSV, each with the number of its row. */
class SheetText {
  /** A number as text that nothing in the sheet settles, such as 1,234. */
  readonly unsure?: string;
  readonly #styles: ColumnStyle[] = [];
  readonly #formats = new Map<string, TimeFormat | undefined>();
  #mark?: string;
  #first = Infinity;
  #rows = 0;

  constructor(readonly sheet: Sheet, readonly epoch: Epoch, readonly decimal?: string) {
    let unsure: string | undefined;
    sheet.rows.forEach((cells, row) =>
      cells?.forEach((cell, at) => {
        if (!isFilled(cell)) return;
        [this.#first, this.#rows] = [Math.min(this.#first, at), row + 1];
        const style = this.#styles[at] ??= { length: 10, min: Infinity, max: -Infinity };
        const mark = cell.t === "s" ? markOf(`${cell.v}`.trim()) : undefined;
        if (mark === "either") unsure ??= `${cell.v}`.includes(",") ? `${cell.v}` : undefined;
        else if (mark) [style.mark, this.#mark] = [style.mark ?? mark, this.#mark ?? mark];
        if (!this.#formatOf(cell)) return;
        const time = this.#elapsed(cell);
        style.length = Math.max(style.length, time % 1000 ? 23 : time % DAY ? 19 : 10);
        [style.min, style.max] = [Math.min(style.min, time / DAY), Math.max(style.max, time / DAY)];
      })
    );
    if (!decimal && !this.#mark) this.unsure = unsure;
    checkShape(this.#rows, Math.max(0, this.#styles.length - this.#first));
  }

  #formatOf({ t, z }: Cell): TimeFormat | undefined {
    if (t !== "n" || typeof z !== "string") return undefined;
    return this.#formats.getOrInsertComputed(z, timeFormat);
  }

  /** A serial day is a float, so a time that is a hair from a whole second is that second. */
  #elapsed({ v }: Cell): number {
    const time = Number(v) * DAY;
    const second = Math.round(time / 1000) * 1000;
    return Math.abs(time - second) < 0.9 ? second : Math.round(time);
  }

  /** A number cell has no decimal mark, so it is written with that of the text around it. */
  #number(value: number, style: ColumnStyle): string {
    // With an exponent, 1.234 cannot be taken for a number with a thousands separator.
    const text = /^-?\d+\.\d{3}$/.test(`${value}`) ? `${value}e0` : `${value}`;
    const mark = this.decimal ?? style.mark ?? this.#mark;
    return mark === "," ? `"${text.replace(".", ",")}"` : text;
  }

  #field(cell: Cell | undefined, style: ColumnStyle): string {
    if (!cell || !isFilled(cell)) return "";
    const { t, v } = cell;
    if (t === "e") return "#N/A";
    if (t === "b") return v ? "1" : "0";
    if (t !== "n") return `"${`${v}`.replace(/\s/g, " ").replaceAll('"', '""')}"`;
    const [format, time] = [this.#formatOf(cell), this.#elapsed(cell)];
    if (!format || !(time >= -6e5 * DAY && time < 2.9e6 * DAY)) {
      return this.#number(Number(v), style);
    }
    const iso = (at: number): string => new Date(at).toISOString().replace("T", " ");
    // Some built-in formats are of dates in one country and of clocks in another.
    const clock = format === "elapsed" || style.min >= 0 &&
        (format === "clock" ? style.min < MAX_CLOCK_START : style.max < 1 && style.length > 10);
    if (!clock) return iso(this.epoch(time / DAY) + time).slice(0, style.length);
    const hours = String(Math.floor(Math.abs(time) / HOUR)).padStart(2, "0");
    return (time < 0 ? "-" : "") + hours +
      iso(Math.abs(time)).slice(13, Math.max(19, style.length));
  }

  *lines(skip = 0): Generator<Line> {
    for (let row = skip; row < this.#rows; row++) {
      const cells = this.sheet.rows[row] ?? [];
      const fields = [];
      for (let at = this.#first; at < this.#styles.length; at++) {
        fields.push(this.#field(cells[at], this.#styles[at]));
      }
      const remark = /^"# /.test(fields[0]) && fields.slice(1).every((field) => !field);
      yield { number: row + 1, text: remark ? fields[0].slice(1, -1) : fields.join(",") };
    }
  }
}

/** Reads a sheet of an .xlsx, .xls or .ods file. `size` is that of its unpacked content. */
export async function readWorkbook(
  bytes: Uint8Array,
  size: number,
  options: TableOptions,
): Promise<RawTable> {
  const { read, SSF } = await loadLibrary("sheetjs");
  // Other formats always have the results of formulas, and an .ods has a million empty cells.
  const xlsx = bufferView(bytes).includes("xl/workbook.xml");
  const settings = {
    type: "array",
    dense: true,
    cellText: false,
    cellHTML: false,
    cellFormula: xlsx,
    sheetStubs: xlsx,
    // The library resets its table of formats for each file, and asks this before it looks there.
    get cellNF(): boolean {
      const known = SSF.get_table();
      for (const [format, ids] of known[80] ? [] : Object.entries(LOCAL_FORMATS)) {
        for (const id of ids) known[id] ??= format;
      }
      return true;
    },
  } as const;
  const book = await parsing("spreadsheet", size, () => {
    try {
      return read(bytes, settings);
    } catch (error) {
      if (!/password|encrypt/i.test(`${error}`)) throw error;
      throw new CisternError("it is a workbook with a password. Save it without one.");
    }
  });
  const sheets = book.SheetNames.map((name, at): Sheet => {
    const rows: Cell[][] = book.Sheets[name]?.["!data"] ?? [];
    let numbers = 0;
    const holdsNumber = ({ t, v }: Cell): boolean => t === "n" || /^[-+]?[\d.,]+$/.test(`${v}`);
    rows.forEach((cells) =>
      cells?.forEach((cell) => numbers += Number(isFilled(cell) && holdsNumber(cell)))
    );
    const hidden = Boolean(book.Workbook?.Sheets?.[at]?.Hidden);
    return { name, hidden, rows, numbers, merges: book.Sheets[name]?.["!merges"] ?? [] };
  });
  const warnings: string[] = [];
  const sheet = chooseSheet(sheets, options.sheet, warnings);
  const { WBProps, CalcPr } = (book.Workbook ?? {}) as Record<string, Record<string, unknown>>;
  dropUncalculated(sheet, /^(?:1|true)$/.test(`${CalcPr?.fullCalcOnLoad}`), warnings);
  restoreDates(sheet, warnings);
  joinYears(sheet);
  fillMerges(sheet);
  // Excel counts a 29 February 1900. The library counts it for all earlier dates of an .ods too.
  const epoch: Epoch = (serial) =>
    WBProps?.date1904
      ? midnight(1904, 1, 1)
      : midnight(1899, 12, serial < 60 && (serial > 0 || book.bookType === "ods") ? 31 : 30);
  const text = new SheetText(sheet, epoch, options.decimal);
  if (text.unsure) {
    warnings.push(
      `${show(text.unsure)} is a number as text, whose comma may be a decimal mark. If it is, ` +
        `set ${setting("decimal", ",")}.`,
    );
  }
  const table = readLines(() => text.lines(options.skipRows), sheet.rows.length, {
    ...options,
    delimiter: ",",
  });
  table.warnings.unshift(...warnings);
  return table;
}
