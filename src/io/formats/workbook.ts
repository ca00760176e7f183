/** Spreadsheets. A sheet is read as the CSV that it would make, so titles and units pass alike. */
import { CisternError, show, suggestion } from "../../support/mod.ts";
import {
  checkShape,
  DAY,
  type Line,
  midnight,
  type RawTable,
  setting,
  type TableOptions,
} from "../../series/mod.ts";
import { loadLibrary, parsing } from "./foreign.ts";
import { readLines } from "./text.ts";

type Cell = import("../../deps/sheetjs.ts").CellObject;

interface Sheet {
  name: string;
  hidden: boolean;
  /** With holes where there is no row or no cell. */
  rows: Cell[][];
  numbers: number;
}

/** How the dates of a workbook are told and counted. */
interface Dating {
  isDate(format: string): boolean;
  from1904: boolean;
}

const isFilled = (cell?: Cell): boolean => cell?.v !== undefined && cell.v !== "" && cell.t !== "z";

/** The one asked for, or the first that holds a fair share of the numbers: notes often come first. */
function chooseSheet(sheets: Sheet[], key: string | number | undefined, warnings: string[]): Sheet {
  const names = sheets.map(({ name }) => name);
  if (key !== undefined) {
    const folded = (name: unknown): string => `${name}`.trim().toLowerCase();
    const found = typeof key === "number" ? sheets[key] : sheets.find(({ name }) => name === key) ??
      sheets.find(({ name }) => folded(name) === folded(key)) ??
      sheets[/^\d+$/.test(key) ? Number(key) : -1];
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
    warnings.push(
      `read the sheet ${show(sheet.name)}, and not ${show(others)}. To choose, set ${
        setting("sheet", others[0])
      }.`,
    );
  }
  return sheet;
}

/** The cells of a sheet as lines of CSV, each with the number of its row. */
class SheetText {
  /** For each column, how much of an ISO date its finest cell needs. */
  readonly #lengths: number[] = [];
  readonly #formats = new Map<string, "date" | "clock" | undefined>();
  #first = Infinity;
  #end = 0;
  #rows = 0;

  constructor(readonly sheet: Sheet, readonly dating: Dating) {
    sheet.rows.forEach((cells, row) =>
      cells?.forEach((cell, at) => {
        if (!isFilled(cell)) return;
        [this.#first, this.#end, this.#rows] = [
          Math.min(this.#first, at),
          Math.max(this.#end, at + 1),
          row + 1,
        ];
        if (!this.#kindOf(cell)) return;
        const time = this.#elapsed(cell);
        this.#lengths[at] = Math.max(
          this.#lengths[at] ?? 0,
          time % 1000 ? 23 : time % DAY ? 19 : 10,
        );
      })
    );
    checkShape(this.#rows, Math.max(0, this.#end - this.#first));
  }

  #kindOf({ t, z }: Cell): "date" | "clock" | undefined {
    if (t !== "n" || typeof z !== "string") return undefined;
    if (!this.#formats.has(z)) {
      const bare = z.replace(/"[^"]*"|\[[^\]hms][^\]]*\]|\\.|am\/pm/gi, "");
      const clock = /[hs]/i.test(bare) && !/[dy]/i.test(bare);
      this.#formats.set(z, this.dating.isDate(z) ? clock ? "clock" : "date" : undefined);
    }
    return this.#formats.get(z);
  }

  /** A serial day is a float, so a time that is a hair from a whole second is that second. */
  #elapsed({ v }: Cell): number {
    const time = Number(v) * DAY;
    const second = Math.round(time / 1000) * 1000;
    return Math.abs(time - second) < 0.9 ? second : Math.round(time);
  }

  #field(cell: Cell | undefined, at: number): string {
    if (!cell || !isFilled(cell)) return "";
    const { t, v } = cell;
    if (t === "e") return "#N/A";
    if (t === "b") return v ? "1" : "0";
    if (t !== "n") return `"${`${v}`.replace(/\s/g, " ").replaceAll('"', '""')}"`;
    const [kind, time] = [this.#kindOf(cell), this.#elapsed(cell)];
    // With an exponent, 1.234 cannot be taken for a number with a thousands separator.
    if (!kind || !(time >= -1e5 * DAY && time < 3e6 * DAY)) {
      return /^-?\d+\.\d{3}$/.test(`${v}`) ? `${v}e0` : `${v}`;
    }
    // Excel counts a 29 February 1900.
    const epoch = this.dating.from1904
      ? midnight(1904, 1, 1)
      : midnight(1899, 12, time > 0 && time < 60 * DAY ? 31 : 30);
    const text = new Date(epoch + time).toISOString().replace("T", " ");
    const clock = kind === "clock" && time >= 0 && time < 100 * 3_600_000;
    if (!clock) return text.slice(0, this.#lengths[at]);
    return String(Math.floor(time / 3_600_000)).padStart(2, "0") +
      text.slice(13, Math.max(19, this.#lengths[at]));
  }

  *lines(skip = 0): Generator<Line> {
    for (let row = skip; row < this.#rows; row++) {
      const cells = this.sheet.rows[row] ?? [];
      const fields = [];
      for (let at = this.#first; at < this.#end; at++) fields.push(this.#field(cells[at], at));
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
  const settings = {
    type: "array",
    dense: true,
    cellNF: true,
    cellText: false,
    cellFormula: false,
    cellHTML: false,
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
    return { name, hidden: Boolean(book.Workbook?.Sheets?.[at]?.Hidden), rows, numbers };
  });
  const warnings: string[] = [];
  const sheet = chooseSheet(sheets, options.sheet, warnings);
  const text = new SheetText(sheet, {
    isDate: SSF.is_date,
    from1904: Boolean(book.Workbook?.WBProps?.date1904),
  });
  const table = readLines(() => text.lines(options.skipRows), sheet.rows.length, {
    ...options,
    delimiter: ",",
  });
  table.warnings.unshift(...warnings);
  return table;
}
