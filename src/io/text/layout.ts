/** Finds where the data of a text table starts, and what its columns are called. */
import {
  type CellKind,
  checkShape,
  dateParts,
  isTimeName,
  kindOf,
  naWords,
  type ReadOptions,
  setting,
} from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { commonest, type Line, quoteLine, splitFields } from "./lines.ts";

/** The first lines of a file that are not blank. */
export interface Sample {
  lines: Line[];
  comments: Line[];
}

/** How the lines of a file make a table. */
export interface Layout {
  /** The number of the first line of data. */
  start: number;
  /** The number of the first line that may stand for a row: an empty one before `start` does. */
  top: number;
  /** The first column of dates; −1 if there is none. */
  dated: number;
  /** One for each column, and empty where the file gives none. */
  names: string[];
  /** The fewest fields in a row. The columns after these are mostly empty. */
  least: number;
  /** Whether each column mostly holds values. */
  valued: boolean[];
  warnings: string[];
}

interface Row extends Line {
  cells: string[];
  kinds: CellKind[];
}

const has = (row: Row, kind: CellKind): boolean => row.kinds.includes(kind);
const filled = (cells: string[]): number => cells.findLastIndex((cell) => cell !== "") + 1;

/** The cells of a line of names, in an aligned table also where a name has spaces in it. */
function nameCells(text: string, delimiter: string, width: number): string[] {
  const cells = splitFields(text, delimiter).map((cell) => cell.trim());
  if (delimiter !== " " || cells.length <= width) return cells;
  return [/\t\s*|\s{2,}/, /\s+(?![\s[(])/].map((gap) => text.trim().split(gap))
    .find(({ length }) => length === width) ?? cells;
}

/** Finds the layout from the shape that most of the sample's rows have. */
class LayoutFinder {
  readonly rows: Row[];
  readonly body: Row[];
  readonly width: number;
  readonly least: number;
  readonly valued: boolean[];
  readonly warnings: string[] = [];

  constructor(readonly sample: Sample, readonly delimiter: string, readonly options: ReadOptions) {
    const isNaWord = naWords(options);
    this.rows = sample.lines.map((line) => {
      const cells = splitFields(line.text, delimiter).map((cell) => cell.trim());
      checkShape(1, cells.length);
      const kinds = cells.map((cell) => isNaWord(cell) ? "missing" : kindOf(cell));
      return { ...line, cells, kinds };
    }).filter(({ cells }) => filled(cells) > 0);
    const withValues = this.rows.filter((row) => has(row, "value"));
    if (withValues.length === 0) {
      const last = this.rows.at(-1);
      throw new CisternError(
        `it has no rows of numbers${last ? `; line ${last.number} is ${show(last.text)}` : ""}.`,
      );
    }
    this.width = commonest(withValues.map(({ cells }) => cells.length));
    this.body = withValues.filter(({ cells }) => cells.length === this.width);
    const count = (at: number, kind: CellKind): number =>
      this.body.filter(({ kinds }) => kinds[at] === kind).length;
    this.valued = this.body[0].cells.map((_, at) =>
      count(at, "value") >= Math.max(1, count(at, "text"))
    );
    this.least = delimiter === " "
      ? this.width
      : commonest(this.body.map(({ cells }) => filled(cells)));
  }

  /** Whether a row has words where the others have values. */
  isWordy({ kinds }: Row): boolean {
    return kinds.some((kind, at) => kind === "text" && this.valued[at]);
  }

  /**
   * Whether a first row of numbers names the columns, as the 0, 1, 2 that pandas writes does. Where
   * it may, as years over columns of fractions do, there is a warning.
   */
  isNumbering(row: Row): boolean {
    if (row.cells.length !== this.width) return false;
    const labelled = this.width > 1 && row.kinds[0] !== "value";
    const isWhole = ({ cells }: Row): boolean =>
      cells.slice(Number(labelled)).every((cell) => /^-?\d+$/.test(cell));
    const numbers = row.cells.slice(Number(labelled)).map(Number);
    const counts = numbers.every((number, at) => number === at);
    if (!isWhole(row) || row.cells[0] === "" && counts) return isWhole(row);
    const step = numbers[1] - numbers[0];
    const even = step > 0 && numbers.every((number, at) => number === numbers[0] + at * step);
    if (!counts && !(even && numbers.length > 2)) return false;
    const below = this.body.filter((other) => other !== row);
    const numbering = counts && numbers.length > 2 && below.length > 0 && !below.some(isWhole);
    this.warnings.push(
      `${quoteLine(row)} was taken as ${numbering ? "column names" : "data"}. ` +
        `If it is not, set ${setting("header", !numbering)}.`,
    );
    return numbering;
  }

  /** Whether a row has a label, then dates or years over the numbers of the rows below. */
  isTimeAxis(row: Row): boolean {
    const below = this.body.find(({ number }) => number > row.number);
    const places = [...row.kinds.keys()].filter((at) => row.kinds[at] === "value");
    if (!below || places.length < 2 || places[0] === 0) return false;
    const [own, under] = [row, below].map(({ cells }) => places.map((at) => cells[at] ?? ""));
    if (own.length > 2 && own.slice(-3).every(dateParts)) return !under.slice(-3).some(dateParts);
    const years = (cells: string[]): number[] =>
      cells.map((cell) => Number(/^(?:1[89]|2[01])\d\d(?![\d.,])/.exec(cell)));
    const steps = (cells: string[]): number[] =>
      years(cells).map((year, at, all) => year && all[at - 1] ? year - all[at - 1] : 0).slice(1);
    const areYearly = (cells: string[]): boolean =>
      steps(cells.slice(-3)).every((step) => step === 1);
    const ordered = own.length > 2 &&
      [1, -1].some((sign) => steps(own).every((step) => sign * step > 0));
    const overYears = years(under).every(Boolean);
    return areYearly(own) && !(own.length > 2 ? areYearly(under) : overYears) ||
      ordered && !overYears;
  }

  /** The position among `rows` of the first row of data, and the row of names if there is one. */
  divide(): { first: number; header?: Row } {
    const { rows, options, least, width, delimiter } = this;
    if (options.header) {
      const hasUnits = areUnits(rows[1]?.cells ?? ["no"]) && !has(rows[1], "value");
      return { header: rows[0], first: hasUnits ? 2 : 1 };
    }
    const clean = rows.findIndex((row) =>
      has(row, "value") && !this.isWordy(row) && row.cells.length >= least
    );
    const axis = rows.slice(0, Math.max(0, clean) + 1).findIndex((row) => this.isTimeAxis(row));
    if (axis >= 0 && options.header !== false) return { first: axis + 1, header: rows[axis] };
    const above = rows.slice(0, clean < 0 ? rows.indexOf(this.body[0]) : clean);
    const mayName = (row?: Row): boolean => {
      if (!row || !has(row, "text") || row.kinds[0] === "value") return false;
      const { length } = nameCells(row.text, delimiter, width);
      if (delimiter === " ") return length === width || length === width - 1;
      return filled(row.cells) >= Math.min(2, least) || length > 1 && row.cells[0] === "";
    };
    let last = above.findLastIndex((row) => mayName(row) && !has(row, "value"));
    if (last < 0 && mayName(above.at(-1))) last = above.length - 1;
    // A damaged first row must be read, and refused, rather than pass for a title.
    const isData = (row: Row): boolean =>
      has(row, "value")
        ? row.kinds[0] === "value" || last >= 0 && row.cells.length >= least
        : !has(row, "text") && row.cells.length >= least && !(last >= 0 && areUnits(row.cells));
    const damaged = above.findIndex((row, at) => at > last && isData(row));
    const first = damaged < 0 ? above.length : damaged;
    if (options.header === false) return { first };
    if (last < 0 && this.isNumbering(rows[first])) return { first: first + 1, header: rows[first] };
    // Units and the like stand under the names.
    const isFull = (row: Row): boolean => row.cells.length === width && filled(row.cells) >= least;
    while (
      mayName(above[last - 1]) && !has(above[last - 1], "value") &&
      (areUnits(above[last].cells) && above[last - 1].cells.length >= least ||
        delimiter !== " " && least > 2 && isFull(above[last - 1]))
    ) last--;
    // pandas names its index on a line of its own, under several levels of names.
    const namesIndex = width > 1 && above.at(-1)?.cells.length === width &&
      filled(above.at(-1)!.cells) === 1;
    while (namesIndex && last > 0 && isFull(above[last - 1]) && !has(above[last - 1], "value")) {
      last--;
    }
    return { first, header: above[last] };
  }

  /** Names in the last comment before the data, as NumPy and gnuplot write them. */
  commentedNames(start: number): string[] | undefined {
    const candidates = this.sample.comments.filter(({ number }) => number < start).slice(-2)
      .map(({ text }) =>
        nameCells(text.replace(/^\s*[#%!@/]+/, ""), this.delimiter || " ", this.width)
      )
      .map((cells) =>
        cells.length === this.width &&
          cells.every((cell) => kindOf(cell) !== "value" && !/^[-=_]+$|:$/.test(cell))
          ? cells
          : undefined
      );
    const last = candidates.at(-1);
    return last && areUnits(last) && candidates[0] || last;
  }

  /** The names in `header`, one for each column. */
  names(header: Row, start: number): string[] | undefined {
    const { width, least, delimiter, body } = this;
    const cells = nameCells(header.text, delimiter, width);
    if (this.width > 1 && cells.every((cell, at) => cell === (at ? `${at - 1}` : ""))) {
      return ["index"];
    }
    const isGarbled = (cell: string): boolean =>
      kindOf(cell) === "text" && /^[-+]?\d[^\p{L}]*$/u.test(cell) ||
      header !== this.rows[0] && /\s-?[\d.,]+$/.test(cell) && width === 1;
    const mixed = has(header, "value") && has(header, "text") && !this.isTimeAxis(header);
    if (!this.options.header && (mixed || cells.some(isGarbled))) {
      this.warnings.push(`${quoteLine(header)} was taken as column names.`);
    }
    const short = cells.length < least || delimiter === " " && cells.length !== width;
    if (!short) {
      const others = this.rows.filter((row) =>
        row.number < start && row.cells.length === cells.length
      );
      const merged = others.includes(header)
        ? mergeHeader(others.map((row) => row.cells), others.indexOf(header))
        : cells;
      return merged.slice(0, Math.max(width, filled(merged)));
    }
    if (cells.length === width - 1) {
      const firsts = body.map((row) => row.cells[0]);
      // A date and its time of day share a name.
      if (delimiter === " " && dateParts(body[0].cells[1])?.hour) return cells.toSpliced(1, 0, "");
      // R writes no name over its row names.
      const counts = firsts.every((cell, row) => Number(cell) === Number(firsts[0]) + row);
      const dates = dateParts(firsts[0]);
      const labels = dates
        ? !isTimeName(cells[0].toLowerCase())
        : !this.valued[0] || /^\s*"/.test(body[0].text);
      if (counts || labels) return ["", ...cells];
    }
    if (delimiter === " ") return undefined;
    const remedy = delimiter === "," && isTimeName(cells[0].toLowerCase())
      ? "Cells with a decimal comma must be in quotes"
      : `If it is a title, set ${setting("header", false)}`;
    throw new CisternError(
      `line ${header.number} names ${cells.length} columns, but line ${body[0].number} has ` +
        `${width} fields. ${remedy}.`,
    );
  }
}

/** The layout of a table of words alone, such as a plan of promotions, if its columns are wanted. */
function wordLayout(
  { lines }: Sample,
  delimiter: string,
  options: ReadOptions,
): Layout | undefined {
  const rows = lines.map(({ text }) => splitFields(text, delimiter));
  const isValue = (cell: string): boolean => kindOf(cell) === "value";
  const wanted = options.columns?.length || options.exogenous?.length;
  if (!wanted || rows.length < 2 || rows.some((cells) => cells.some(isValue))) return;
  const [names, top] = [rows[0], lines[0].number + 1];
  const valued = names.map(() => false);
  return { start: lines[1].number, top, dated: -1, names, least: 1, valued, warnings: [] };
}

/** The layout of a file whose fields `delimiter` separates. */
export function findLayout(sample: Sample, delimiter: string, options: ReadOptions): Layout {
  const ofWords = wordLayout(sample, delimiter, options);
  if (ofWords) return ofWords;
  const finder = new LayoutFinder(sample, delimiter, options);
  const { rows, width, least, valued, warnings } = finder;
  const { first, header } = finder.divide();
  const start = rows[first]?.number ?? Infinity;
  const given = header && finder.names(header, start) ||
    options.header !== false && finder.commentedNames(start) || [];
  const above = rows[first - 1];
  if (given.length === 0 && above && options.header !== false) {
    warnings.push(`${quoteLine(above)} does not name the ${width} columns, and was skipped.`);
  }
  if (header && above !== header && !has(above, "text")) {
    warnings.push(`${quoteLine(above)} was skipped as a row of units.`);
  }
  const names = Array.from({ length: Math.max(width, given.length) }, (_, at) => given[at] ?? "");
  const bare = rows[0].number === start && sample.comments.every(({ number }) => number > start);
  const afterHeader = header && above === header ? header.number + 1 : bare ? 1 : start;
  const top = names.length > 1 ? start : afterHeader;
  const dated = finder.body[0].cells.findIndex(dateParts);
  return { start, top, dated, names, least, valued, warnings };
}

const UNIT =
  /^(?:[[(].*[\])]|.*[/°%µ²³^$€£¥].*|usd|eur|gbp|[kmg]?wh|[-1]?|[mkc]?[smgvw]|k|c|[kh]?pa|k?hz|pp[mb]|deg ?\w?|sec|min|h|utc|yr|years?|days?|units?|counts?|number|y{4}.*|a\.u\.)$/i;

/** Whether the cells of a line are units. */
const areUnits = (cells: string[]): boolean =>
  cells.every((cell) => UNIT.test(cell) && (kindOf(cell) !== "missing" || /^-?$/.test(cell))) &&
  cells.some((cell) => cell !== "");

function repeats(names: string[]): boolean {
  const given = names.filter((name) => name !== "");
  return new Set(given).size < given.length;
}

/**
 * The names in line `main` of a header, with what the other lines add: the name of the index under
 * pandas' levels, names where it has none, and the other levels where it has one twice.
 */
function mergeHeader(lines: string[][], main: number): string[] {
  let names = lines[main];
  const count = (cells: string[]): number => cells.filter((cell) => cell !== "").length;
  const last = lines.at(-1)!;
  const index = main < lines.length - 1 && names.length > 1 && count(last) === 1 && !areUnits(last)
    ? last[0]
    : "";
  // A title has one cell, at the left.
  const levels = lines.filter((cells, at) =>
    at >= main - 1 && at !== main && count(cells.slice(1)) > 0 && !areUnits(cells)
  );
  for (const level of levels) {
    const above = lines.indexOf(level) < main;
    const spreads = above
      ? repeats(names)
      : names.slice(1).some((name, at) => !name && level[at + 1]);
    if (!spreads && !repeats(names)) {
      if (!above || level.some((cell) => kindOf(cell) === "value")) continue;
      names = names.map((name, at) => name || (at === 0 && count(level) > 1 ? level[0] : ""));
      continue;
    }
    // A merged cell has its text in the first column that it spans.
    let group = "";
    const [upper, lower] = above ? [level, names] : [names, level];
    names = upper.map((cell, at) =>
      `${lower[at] ? group = cell || group : cell} ${lower[at]}`.trim()
    );
  }
  return index ? names.with(0, index) : names;
}
