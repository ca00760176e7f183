/** CSV, TSV and aligned tables. */
import {
  blankCodes,
  dateParts,
  isMissing,
  isNumber,
  kindOf,
  naWords,
  parseNumber,
  type RawTable,
  setting,
  TableBuilder,
  type TableOptions,
  yearlessParts,
} from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { detectDelimiter } from "./delimiter.ts";
import { findLayout, type Layout, type Sample } from "./layout.ts";
import {
  endsInsideQuotes,
  isComment,
  LEGACY_ENCODING,
  type Line,
  lineBatches,
  linesOf,
  quoteLine,
  splitFields,
} from "./lines.ts";

const SAMPLE_LINES = 400;
const SAMPLE_CHARACTERS = 200_000;
const MAX_FOOTER_LINES = 200;
/** No table of years has more lines. */
const MAX_YEAR_LINES = 3000;
/** This many rows with the same number of decimals show how a program writes them. */
const MIN_ALIKE_ROWS = 20;
const STARTS_AS_NUMBER = /^[-+]?[\d.,]\S*$/;
const SUMMARY = /^(?:(?:grand )?totals?|sum|summe|mean|average|avg|count)\b/i;

function sampleLines(lines: Iterable<Line>): Sample {
  const sample: Sample = { lines: [], comments: [] };
  let characters = 0;
  for (const line of lines) {
    if (isComment(line.text)) sample.comments.push(line);
    else if (line.text.trim()) characters += line.text.length, sample.lines.push(line);
    const { length } = sample.lines;
    if (length >= SAMPLE_LINES || length >= 8 && characters > SAMPLE_CHARACTERS) break;
  }
  return sample;
}

const decimalsIn = (cell: string): number =>
  cell.trim() ? /\d[.,](\d+)\s*$/.exec(cell)?.[1].length ?? 0 : -1;

/** Takes the lines from the first row of data on. */
class Rows {
  /** The rows at which line numbers stop rising by one, and their lines. */
  readonly #jumps: number[] = [];
  readonly #jumpLines: number[] = [];
  readonly #blanks: number[] = [];
  readonly #isNaWord: (cell: string) => boolean;
  /** Lines of words. They are the footer, unless more data follows. */
  #held: Line[] = [];
  /** A line that stops early. It was cut if it is the last, and is an error if it is not. */
  #cut?: Line;
  /** Whether an empty line came after the latest row. */
  #apart = false;
  #lastLine = -1;
  /** The numbers of decimals in the last field of the first rows; −1 for an empty one. */
  readonly #decimals = new Set<number>();

  constructor(readonly builder: TableBuilder, readonly layout: Layout, readonly delimiter: string) {
    this.#isNaWord = naWords(builder.options);
  }

  /** Whether a line is one of a legend or a footnote, which may start with a sign or a number. */
  #isNote(cells: string[], at: number): boolean {
    const { valued, dated } = this.layout;
    const apart = this.#apart || this.#held.length > 0;
    if (!apart && (dated < 0 || /^\s*\d/.test(cells[dated] ?? ""))) return false;
    const isWord = (cell: string): boolean => /\p{L}{2}/u.test(cell) && kindOf(cell) === "text";
    if (!cells.some(isWord) && (dated < 0 || this.#held.length === 0)) return false;
    if (dated >= 0 && dateParts(cells[dated]?.trim() ?? "")) return false;
    return cells.every((cell, other) => other === at || !valued[other] || kindOf(cell) !== "value");
  }

  #isWords(cells: string[], at: number): boolean {
    const cell = cells[at].trim();
    const { valued, least, dated } = this.layout;
    if (!valued.includes(true)) return false;
    if (this.#isNote(cells, at)) return true;
    if (STARTS_AS_NUMBER.test(cell) || this.#isNaWord(cell)) return false;
    if (cells.length >= least) {
      // A label before values, as in a long table.
      const next = valued.indexOf(true);
      if (!valued[at] && !SUMMARY.test(cell) && /^\d[-\d.]*$/.test(cells[next])) return false;
      if (dated > at && dateParts(cells[dated]?.trim() ?? "")) return false;
    }
    if (kindOf(cell) !== "text" || yearlessParts(cell)) return false;
    return valued[at] || cells.length < least || SUMMARY.test(cell) ||
      cells.every((other, position) => !valued[position] || kindOf(other) === "text" || !other);
  }

  /** Whether a line lacks fields, or the file stops in its last one, which all rows write longer. */
  #stopsEarly({ text, unended }: Line, cells: string[]): boolean {
    if (cells.length < this.layout.least) return true;
    if (!unended) return false;
    if (endsInsideQuotes(text)) return true;
    const [usual, own] = [Math.min(...this.#decimals), decimalsIn(cells.at(-1)!)];
    if (this.builder.rows < MIN_ALIKE_ROWS || own >= usual) return false;
    return own < 0 ? this.builder.options.missing === undefined : this.#decimals.size === 1;
  }

  take(line: Line): void {
    // A spreadsheet shows ##### for a number that does not fit its cell.
    if (isComment(line.text) && !(this.layout.names.length === 1 && /^#{3,20}$/.test(line.text))) {
      return;
    }
    const cells = splitFields(line.text, this.delimiter);
    const first = cells.findIndex((cell) => cell.trim() !== "");
    if (first < 0 && line.text.trim() !== '""') {
      const mayBeRow = cells.length > 1 || this.layout.names.length === 1;
      if (mayBeRow) this.#blanks.push(this.builder.rows + this.#held.length);
      this.#apart = true;
    } else if (first >= 0 && this.#held.length < MAX_FOOTER_LINES && this.#isWords(cells, first)) {
      this.#held.push(line);
    } else {
      if (this.#cut || this.#held.length) {
        for (const held of [this.#cut ?? [], this.#held.splice(0)].flat()) {
          this.#add(held, splitFields(held.text, this.delimiter));
        }
      }
      if (this.builder.rows > 0 && this.#stopsEarly(line, cells)) this.#cut = line;
      else this.#add(line, cells);
      this.#apart = false;
    }
  }

  #add({ number, text }: Line, cells: string[]): void {
    const { names: { length: width }, least } = this.layout;
    if (cells.length < least || cells.length > width && cells.slice(width).join("").trim()) {
      const early = this.builder.rows < 5
        ? ` If the table starts after it, set ${setting("skipRows", number)}.`
        : "";
      throw new CisternError(
        `line ${number} has ${cells.length} ${cells.length === 1 ? "field" : "fields"}, but the ` +
          `table has ${width}: ${show(text)}.${early}`,
      );
    }
    if (number !== this.#lastLine + 1) {
      this.#jumps.push(this.builder.rows);
      this.#jumpLines.push(number);
    }
    this.#lastLine = number;
    if (this.builder.rows < SAMPLE_LINES) this.#decimals.add(decimalsIn(cells.at(-1)!));
    this.builder.add(cells);
  }

  finish(): RawTable {
    // One label on line after line is a series that is called "total", not a footer.
    const held = this.#held.map(({ text }) => splitFields(text, this.delimiter));
    if (held.length > 2 && held.every((cells) => cells[0] === held[0][0] && cells.length > 2)) {
      this.#held.splice(0).forEach((line, at) => this.#add(line, held[at]));
    }
    const [jumps, jumpLines] = [this.#jumps, this.#jumpLines];
    const table = this.builder.finish(linePlace(jumps, jumpLines), this.delimiter);
    const blanks = this.#blanks.filter((row) => row < table.rows);
    const doubleSpaced = table.rows > 2 && new Set([0, ...blanks]).size === table.rows;
    const [cut, [footer], { warnings }] = [this.#cut, this.#held, table];
    if (cut) warnings.push(`${quoteLine(cut)} is cut short, and was dropped.`);
    if (footer) warnings.push(`${quoteLine(footer)} and what follows were skipped as a footer.`);
    return { ...table, blanks: doubleSpaced ? [] : blanks };
  }
}

function linePlace(jumps: number[], lines: number[]): (row: number) => string {
  return (row) => {
    const at = jumps.findLastIndex((jump) => jump <= row);
    return `line ${lines[at] + row - jumps[at]}`;
  };
}

/** Fills up lines of different lengths, if all start with a label: each is then a series. */
function evenLines(lines: () => Iterable<Line>, sample: Sample, delimiter: string): typeof lines {
  const rows = sample.lines.slice(1).map(({ text }) => splitFields(text, delimiter));
  const labelled = rows.every(([label, value = "0"]) =>
    kindOf(label) === "text" && (isNumber(value.trim()) || isMissing(value.trim()))
  );
  const lengths = new Set(
    [splitFields(sample.lines[0]?.text ?? "", delimiter), ...rows].map(({ length }) => length),
  );
  const distinct = new Set(rows.map(([label]) => label)).size === rows.length;
  if (!labelled || !distinct || lengths.size < 2 || Math.max(...lengths) < 5) return lines;
  let width = 0;
  for (const { text } of lines()) width = Math.max(width, splitFields(text, delimiter).length);
  const filler = delimiter === " " ? " NA" : delimiter;
  return function* () {
    for (const { number, text } of lines()) {
      const lacking = text.trim() ? width - splitFields(text, delimiter).length : 0;
      yield { number, text: text + filler.repeat(lacking) };
    }
  };
}

const YEAR = /^[12]\d{3}$/;

/**
 * The lines of a year-by-month table, without what its publishers put around it: a line with the
 * range of years, repeats of the header, and a trailer, which may declare a `code` for a missing
 * value. A last year that stops early is filled up. Undefined for the lines of any other table.
 */
function tidyYearLines(
  all: Line[],
  delimiter: string,
): { lines: Line[]; code?: number } | undefined {
  const rows = all.filter(({ text }) => text.trim() && !isComment(text))
    .map((line) => ({ line, cells: splitFields(line.text, delimiter).map((cell) => cell.trim()) }));
  const isYear = ({ cells }: typeof rows[0]): boolean => YEAR.test(cells[0]) && cells.length > 12;
  const years = rows.filter(isYear);
  const step = Number(years[1]?.cells[0]) - Number(years[0]?.cells[0]);
  if (Math.abs(step) !== 1 || years.length < rows.length / 4) return undefined;
  const [first, last] = [rows.indexOf(years[0]), rows.indexOf(years.at(-1)!)];
  const width = years[0].cells.length;
  const partial = rows[step > 0 ? last + 1 : first - 1];
  const latest = Number(years.at(step > 0 ? -1 : 0)!.cells[0]);
  const goesOn = partial?.cells[0] === String(latest + 1) &&
    partial.cells.every((cell) => kindOf(cell) !== "text");

  const code = rows[last + 1]?.cells.length === 1 && !goesOn
    ? parseNumber(rows[last + 1].cells[0], ".")
    : NaN;
  const words = (row?: typeof rows[0]): string | undefined => row?.cells.join();
  const above = new Set(rows.slice(0, first).map(words));
  const dropped = new Set(
    rows.filter((row, at) =>
      at < first
        ? row.cells.length === 2 && row.cells.every((cell) => YEAR.test(cell))
        : above.has(words(row)) || at > last && !Number.isNaN(code)
    ).map(({ line }) => line),
  );
  const short = goesOn ? partial : years.at(step > 0 ? -1 : 0)!;
  const filler = `${delimiter}NA`.repeat(Math.max(0, width - short.cells.length));
  return {
    lines: all.filter((line) => !dropped.has(line))
      .map((line) => line === short.line ? { ...line, text: line.text + filler } : line),
    code: Number.isNaN(code) ? undefined : code,
  };
}

/** Reads a table from lines, which `given` gives anew each time. It has `capacity` rows at most. */
export function readLines(
  given: () => Iterable<Line>,
  capacity: number,
  options: TableOptions,
): RawTable {
  let sample = sampleLines(given());
  // Excel declares its delimiter, and a Campbell logger describes itself, above the names.
  const first = sample.lines[0] ?? { text: "", number: 0 };
  const declared = /^"?sep=(.)"?$/i.exec(first.text)?.[1];
  const skipped = declared || /^"?TOA5"?,/.test(first.text) ? sample.lines.shift()!.number : 0;
  const delimiter = options.delimiter ?? declared ?? detectDelimiter(sample.lines, options);
  const years = capacity < MAX_YEAR_LINES && !options.header &&
      sample.lines.some(({ text }) => /^[\s"]*[12]\d{3}\b/.test(text))
    ? tidyYearLines([...given()], delimiter)
    : undefined;
  const lines = years
    ? () => years.lines
    : options.ragged
    ? evenLines(given, sample, delimiter)
    : given;
  if (lines !== given) {
    sample = sampleLines(Iterator.from(lines()).filter(({ number }) => number > skipped));
  }
  const layout = findLayout(sample, delimiter, options);

  const rows = new Rows(new TableBuilder(layout.names, capacity, options), layout, delimiter);
  for (const line of lines()) if (line.number >= layout.top) rows.take(line);
  const table = rows.finish();
  table.warnings.unshift(...layout.warnings);
  if (years?.code !== undefined) blankCodes(table.data, [years.code]);
  return table;
}

/** Reads a text table. The text is decoded in pieces, so memory holds the bytes and the numbers. */
export function readText(bytes: Uint8Array, encoding: string, options: TableOptions): RawTable {
  let capacity = 1;
  for (const batch of lineBatches(bytes, encoding)) {
    for (const text of batch) if (text) capacity++;
  }
  const table = readLines(() => linesOf(bytes, encoding, options.skipRows), capacity, options);
  if (encoding !== LEGACY_ENCODING || options.encoding) return table;
  const doubtOf = (texts: string[]): string | undefined => {
    const foreign = texts.find((text) => /[^\p{ASCII}°µ²³]/u.test(text));
    return foreign &&
      `the text is not Unicode, and was read as ${encoding}. If ${show(foreign)} looks wrong, ` +
        `name the code page, as in ${setting("encoding", "windows-1251")}.`;
  };
  const doubt = doubtOf(table.columns.map(({ name }) => name));
  if (doubt) table.warnings.push(doubt);
  else for (const column of table.columns) column.doubt ??= doubtOf(column.words?.list ?? []);
  return table;
}
