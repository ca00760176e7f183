/** Cells to numbers, row by row, for every format whose cells can be text. */
import { show } from "../../support/mod.ts";
import { checkShape } from "../limits.ts";
import { setting, type TableOptions } from "../read_options.ts";
import { type DateParts, dateParts, monthNumber } from "../time/dates.ts";
import {
  DateCells,
  isMissing,
  isNumber,
  type Mark,
  naWords,
  NumberCells,
  type PlacedCell,
  splitFlag,
} from "./cells.ts";
import { namedColumns, type RawColumn, type RawTable } from "./raw.ts";

type Kind = "number" | "date" | "month" | "text";

/** What the cells of one column have been so far. */
interface Tally {
  numbers: NumberCells;
  dates?: DateCells;
  counts: Record<Kind, number>;
  first: Partial<Record<Kind, PlacedCell>>;
  /** The cells that are text, and the code of each, from 1. */
  words?: RawColumn["words"];
  codes: Map<string, number>;
  /** A row in which each date stands. A long table has the same few many times. */
  dateRows: Map<string, number>;
  verbatim: boolean;
  respelled: boolean;
}

/** The most different dates and words of a column that are remembered. */
const [MAX_DATES, MAX_WORDS] = [20_000, 4_000_000];

/** A piece of a long string keeps all of it in memory, and a copy does not. */
const detached = (cell: string): string => cell.length < 13 ? cell : structuredClone(cell);

/** Collects up to `capacity` rows. */
export class TableBuilder {
  rows = 0;
  readonly #columns: RawColumn[];
  readonly #tallies: Tally[];
  readonly #data: Float64Array;
  readonly #isNaWord: (cell: string) => boolean;

  constructor(names: readonly string[], readonly capacity: number, readonly options: TableOptions) {
    checkShape(capacity, names.length);
    this.#columns = namedColumns(names);
    this.#data = new Float64Array(capacity * names.length);
    this.#isNaWord = naWords(options);
    this.#tallies = names.map((_, position) => ({
      numbers: new NumberCells(capacity, options.decimal),
      counts: { number: 0, date: 0, month: 0, text: 0 },
      first: {},
      codes: new Map(),
      dateRows: new Map(),
      verbatim: options.verbatim?.includes(position) ?? false,
      respelled: false,
    }));
  }

  /** Adds a row. Cells that it lacks are missing. */
  add(cells: ArrayLike<unknown>): void {
    const width = this.#tallies.length;
    for (let at = 0; at < width; at++) {
      this.#data[this.rows * width + at] = this.#read(this.#tallies[at], cells[at]);
    }
    this.rows++;
  }

  #count(tally: Tally, kind: Kind, cell: unknown, value: number, row = this.rows): number {
    if (tally.counts[kind]++ === 0) tally.first[kind] = { row, cell: String(cell) };
    return value;
  }

  #word(tally: Tally, cell: string, row = this.rows): number {
    const { list, codes } = tally.words ??= { list: [], codes: new Int32Array(this.capacity) };
    let code = tally.codes.get(cell);
    if (code === undefined && list.length < MAX_WORDS) {
      // An accent can be written in two ways.
      const word = detached(cell.normalize());
      code = tally.codes.get(word) ?? list.push(word);
      tally.codes.set(word, code);
    }
    codes[row] = code ?? list.length;
    return this.#count(tally, "text", cell, NaN, row);
  }

  #date(tally: Tally, cell: string, parts: DateParts): number {
    tally.dates ??= new DateCells(this.capacity, parts, this.options.dateOrder);
    if (!tally.dates.read(cell, parts, this.rows)) return this.#word(tally, cell);
    if (tally.dateRows.size < MAX_DATES) tally.dateRows.set(detached(cell), this.rows);
    return this.#count(tally, "date", cell, NaN);
  }

  #read(tally: Tally, given: unknown): number {
    if (given === null || given === undefined || Number.isNaN(given)) return NaN;
    if (typeof given === "object") return this.#word(tally, show(given));
    if (typeof given !== "string" && !tally.verbatim) {
      tally.respelled ||= !Number.isSafeInteger(given);
      return this.#count(tally, "number", given, Number(given));
    }
    const cell = String(given).trim();
    if (cell === "") return NaN;
    const above = tally.words?.codes[this.rows - 1];
    // A long table has one id in row after row.
    if (above && tally.words!.list[above - 1] === cell) {
      tally.words!.codes[this.rows] = above;
      tally.counts.text++;
      return NaN;
    }
    if (tally.verbatim || tally.words && tally.codes.has(cell)) return this.#word(tally, cell);
    // Most cells of a column of dates are dates, and ruling out a number is slow.
    const earlier = tally.dates && tally.dateRows.get(cell);
    if (earlier !== undefined) {
      tally.dates!.repeat(earlier, this.rows);
      return this.#count(tally, "date", cell, NaN);
    }
    const isNa = this.#isNaWord(cell);
    let parts = isNa ? undefined : tally.dates && dateParts(cell);
    const value = isNa || parts ? NaN : tally.numbers.read(cell, this.rows);
    if (!Number.isNaN(value)) {
      tally.respelled ||= !Number.isSafeInteger(value) || String(value) !== cell;
      return this.#count(tally, "number", cell, value);
    }
    if (isNa || isMissing(cell)) return tally.respelled = true, NaN;
    if ((parts ??= dateParts(cell))) return this.#date(tally, cell, parts);
    const month = monthNumber(cell);
    return month ? this.#count(tally, "month", cell, month) : this.#word(tally, cell);
  }

  /** The table. Each column is of the kind that most of its cells are. */
  finish(place: (row: number) => string, delimiter?: string): RawTable {
    const [columns, rows] = [this.#columns, this.rows];
    const warnings = this.#readFlagged(place);
    const marks = new Set(this.#tallies.flatMap(({ numbers }) => numbers.mark ?? []));
    for (const column of columns) {
      const tally = this.#tallies[column.position];
      const where = ({ row, cell }: PlacedCell): string =>
        `${place(row)}, column ${show(column.name)}: ${show(cell)}`;
      const kinds = Object.keys(tally.counts) as Kind[];
      const kind = kinds.reduce((a, b) => tally.counts[b] > tally.counts[a] ? b : a);
      column.kind = kind;
      column.words = tally.words;
      column.respelled = tally.respelled ||
        kinds.some((other) =>
          tally.counts[other] > 0 && (other !== kind || kind === "date" || kind === "month")
        );
      if (kind === "date") this.#finishDates(column, where);
      if (kind === "number") {
        this.#finishNumbers(column, where, marks.size === 1 ? [...marks][0] : undefined, delimiter);
      }
      const strays = kinds.flatMap((other) =>
        (kind === "text" ? other === kind : other !== kind) && tally.first[other] || []
      );
      const [stray] = strays.sort((a, b) => a.row - b.row);
      if (stray) {
        const { mark } = tally.numbers;
        const misfit = kind === "number" && mark && tally.words?.list.some(isNumber);
        column.strayed = !column.fault && !misfit && kind !== "text";
        column.fault = `${where(stray)} ${complaint(stray.cell, kind, mark)}`;
      }
    }
    const data = this.#data.subarray(0, rows * columns.length);
    return { columns, rows, data, place, blanks: [], warnings };
  }

  /** Turns cells such as `9.9 p` into their numbers, and gives a warning that lists the flags. */
  #readFlagged(place: (row: number) => string): string[] {
    const flags = new Map<string, number>();
    let first: PlacedCell & { name: string } | undefined;
    for (const { name, position } of this.#columns) {
      const tally = this.#tallies[position];
      const { words, counts } = tally;
      // Without a plain number, "12 A" is a label, unless the column is one year among others.
      if (!words || tally.verbatim || counts.number === 0 && !/\d{4}/.test(name)) continue;
      const flagged = words.list.map(splitFlag);
      if (!flagged.some(Boolean)) continue;
      const [codes, textRows] = [words.codes, [] as [number, string][]];
      for (let row = 0; row < this.rows; row++) {
        const [cell, parts] = [words.list[codes[row] - 1], flagged[codes[row] - 1]];
        const value = parts ? tally.numbers.read(parts.number, row) : NaN;
        if (Number.isNaN(value)) {
          if (cell !== undefined) textRows.push([row, cell]);
          continue;
        }
        this.#data[row * this.#columns.length + position] = value;
        counts.number++;
        flags.set(parts!.flag, (flags.get(parts!.flag) ?? 0) + 1);
        if (!first || row < first.row) first = { row, cell, name };
      }
      Object.assign(tally, { words: undefined, codes: new Map(), respelled: true });
      [counts.text, tally.first.text] = [0, undefined];
      for (const [row, cell] of textRows) this.#word(tally, cell, row);
    }
    if (!first) return [];
    const listed = [...flags].slice(0, 10).map(([flag, count]) => `${show(flag)} (${count})`);
    return [
      `numbers with the flags ${listed.join(", ")} were read without them, first at ` +
      `${place(first.row)}, column ${show(first.name)}: ${show(first.cell)}.`,
    ];
  }

  #finishDates(column: RawColumn, where: (cell: PlacedCell) => string): void {
    const { dates, first } = this.#tallies[column.position];
    const { times, spelling, orders: [order, ...others] } = dates!.finish(this.rows);
    times.forEach((time, row) => this.#data[row * this.#columns.length + column.position] = time);
    column.spelling = spelling;
    if (dates!.clock) column.kind = "clock";
    if (others.length === 0) return;
    column.fault = `${where(first.date!)} and the dates after it can be read in more than one ` +
      `order. Set ${setting("dateOrder", order)} or ${others.map(show).join(" or ")}.`;
  }

  #finishNumbers(
    column: RawColumn,
    where: (cell: PlacedCell) => string,
    others?: Mark,
    delimiter?: string,
  ): void {
    const { numbers } = this.#tallies[column.position];
    const { mark, question } = numbers.verdict(others, delimiter);
    if (question) column[mark ? "doubt" : "fault"] = `${where(numbers.unsure!)} ${question}`;
    if (question && mark) column.doubt += ` ${show(mark)} was taken as the decimal mark.`;
    if (!mark) return;
    numbers.forEachGrouped(mark, (row) => {
      const at = row * this.#columns.length + column.position;
      this.#data[at] = Math.round(this.#data[at] * 1000);
    });
  }
}

function complaint(cell: string, kind: Kind, mark?: Mark): string {
  if (kind === "date" || kind === "month") return `is not a ${kind} like the others.`;
  if (mark && isNumber(cell)) return `does not fit the column's decimal mark, ${show(mark)}.`;
  return "is not a number.";
}
