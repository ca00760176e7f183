/** Reading labelled sequences, for classification. */
import {
  cellAt,
  defaultColumns,
  findColumn,
  INTERPOLATE,
  kindOf,
  type Mark,
  markMissing,
  namedColumns,
  naWords,
  parseNumber,
  READ_RULES,
  type ReadOptions,
  Series,
  settleMissing,
  USE_READ_PANEL,
} from "../series/mod.ts";
import { CisternError, counted, show, warn } from "../support/mod.ts";
import { givenOptions, oneOf, type Rules, satisfying } from "../support/options.ts";
import { numbersIn, openArchive, type Text } from "./formats/archive_text.ts";
import { withFile } from "./formats/open.ts";
import { decodeChunks, isComment, type Line, linesOf, splitFields } from "./text/lines.ts";

/** Sequences with the class of each. */
export interface LabelledSequences {
  /** Each has a row for each step. Their lengths may differ. */
  sequences: Series[];
  /** Numbers if all of the file's labels are, and else text. Empty if the file has none. */
  labels: string[] | number[];
}

/** How a file of sequences is read. */
export interface SequenceOptions extends Pick<ReadOptions, "naValues" | "encoding" | "delimiter"> {
  /** What a missing value within a sequence does. Those at its end are padding, and are dropped. */
  missing?: "error" | "interpolate";
  /**
   * The column of a table that holds the labels: a name, or a position, where −1 is the last.
   * Default: one with a name such as `label` or `class`, or else the first or the last, whichever
   * holds words or a few whole numbers.
   */
  label?: string | number;
}

const RULES: Rules<SequenceOptions> = {
  missing: oneOf(["error", "interpolate"]),
  naValues: READ_RULES.naValues,
  encoding: READ_RULES.encoding,
  delimiter: READ_RULES.delimiter,
  label: satisfying(
    "a name or a position",
    (key) => typeof key === "string" || Number.isInteger(key),
  ),
};

/** A line as the values of each column, and its label. */
interface Case {
  line: Line;
  columns: Float64Array[];
  label?: string;
}

/** UEA's .ts: columns between colons, values between commas, and the label last. */
function* tsCases(text: Text, options: ReadOptions): Generator<Case> {
  const { header, lines } = openArchive(text);
  const declared = (name: string): string[] | undefined => {
    const [on, ...rest] = header.get(name)?.[0] ?? [];
    return on?.toLowerCase() === "true" ? rest : undefined;
  };
  const classes = declared("@classlabel")?.map((name) => name.toLowerCase());
  const [labelled, stamped] = [classes ?? declared("@targetlabel"), declared("@timestamps")];
  const isNa = naWords(options);
  for (const line of lines) {
    const values = stamped ? line.text.replace(/\([^(),]*,([^(),]*)\)/g, "$1") : line.text;
    const fields = values.split(":");
    const label = labelled && fields.pop()!.trim();
    if (
      fields.length === 0 || label === "" ||
      classes?.length && !classes.includes(label!.toLowerCase())
    ) {
      const among = classes?.length ? ` among ${show(classes)}` : "";
      throw new CisternError(
        `line ${line.number} ends in ${show(label)}, not in a colon and a label${among}.`,
      );
    }
    yield { line, label, columns: fields.map((field) => numbersIn(field.split(","), line, isNa)) };
  }
}

const LABEL_NAME = /^(?:(?:class|target)[ _]?)?(?:labels?|class|target|category|y)$/i;
const ID_NAME = /^(?:|id|index|unnamed: 0)$/i;

/** A table with a sequence on each line. */
interface CaseTable {
  /** The names of its columns, if it gives them. */
  names: string[];
  /** Reads the lines of data anew. */
  rows(): Generator<{ line: Line; cells: string[] }>;
  delimiter: string;
  /** Whether it declares that its last column holds classes. */
  endsInClass?: boolean;
}

const unquoted = (cell: string): string => cell.trim().replace(/^'(.*)'$/s, "$1");

/** Weka's ARFF. A relational attribute is one quoted cell, with \n between its columns. */
function arffTable(text: Text): CaseTable {
  const attributes = openArchive(text).header.get("@attribute")!.map(([name = "", type]) => ({
    name: unquoted(name),
    type: type?.toLowerCase(),
  }));
  const nested = attributes[0].type === "relational";
  function* rows(): ReturnType<CaseTable["rows"]> {
    for (const line of openArchive(text).lines) {
      const cells = splitFields(line.text.replace(/(?<=^|,) *'([^']*)' *(?=,|$)/g, '"$1"'), ",");
      yield { line, cells };
    }
  }
  const names = (nested ? [attributes[0], attributes.at(-1)!] : attributes).map(({ name }) => name);
  const endsInClass = nested || attributes.at(-1)!.type?.startsWith("{");
  return { names, rows, delimiter: ",", endsInClass };
}

/** UCR's .tsv, or any other delimited text, with or without a title and names. */
function textTable({ bytes, encoding }: Text, options: ReadOptions): CaseTable {
  const lines = () =>
    linesOf(bytes, encoding).filter(({ text }) => !isComment(text) && /[^\s,;"]/.test(text));
  let [names, delimiter, start] = [[] as string[], ",", Infinity];
  for (const { number, text } of lines()) {
    delimiter = options.delimiter ?? ["\t", ";", "|", ","].find((mark) => text.includes(mark)) ??
      " ";
    const cells = splitFields(text, delimiter).map((cell) => cell.trim());
    const values = cells.slice(cells.length > 2 ? 1 : 0).filter((cell) => kindOf(cell) === "value");
    // Numbered columns, as pandas writes them, are names where the label has its own. y may be a yes.
    const named = cells.some((cell) => LABEL_NAME.test(cell) && !/^y$/i.test(cell)) ||
      cells.some((cell) => /^y$/i.test(cell)) && values.length > 2 &&
        values.every((cell, at) => Number(cell) === Number(values[0]) + at);
    if (values.length > 0 && cells.length > 1 && !named) {
      start = number;
      break;
    }
    names = cells;
  }
  function* rows(): ReturnType<CaseTable["rows"]> {
    for (const line of lines()) {
      if (line.number >= start) yield { line, cells: splitFields(line.text, delimiter) };
    }
  }
  return { names: names.length > 1 ? names : [], rows, delimiter };
}

/** Where a position that may count from the end is, in a line that may end in empty cells. */
const placeIn = (cells: string[], position: number): number =>
  position < 0 ? cells.findLastIndex((cell) => cell.trim() !== "") + 1 + position : position;

/** The position of the labels: the one given, or named so, or else the end that looks like classes. */
function findLabels({ names, rows, endsInClass }: CaseTable, { label }: SequenceOptions): number {
  if (typeof label === "number") return label;
  const named = label === undefined
    ? names.findIndex((name) => LABEL_NAME.test(name))
    : findColumn(namedColumns(names.length ? names : [""]), label).position;
  if (named >= 0) return named === names.length - 1 ? -1 : named;
  if (endsInClass) return -1;
  const [first, last] = [new Set<string>(), new Set<string>()];
  for (const { cells } of rows()) {
    first.add(cells[0].trim());
    last.add(cells[placeIn(cells, -1)].trim());
  }
  const hasWords = (cells: Set<string>): boolean => [...cells].some((it) => kindOf(it) === "text");
  const areWhole = (cells: Set<string>): boolean =>
    [...cells].every((cell) => cell === "" || Number.isInteger(parseNumber(cell, ".")));
  const [firstName, lastName] = [names[0] ?? "x", names.at(-1) ?? "x"];
  if (hasWords(first) && !ID_NAME.test(firstName)) return 0;
  if ([...last].every((cell) => kindOf(cell) === "text")) return -1;
  // Of t0, t1, t2 and kind, the last is the odd one out.
  if (ID_NAME.test(firstName) && !/\d$/.test(lastName)) return -1;
  if (/\d$/.test(firstName) !== /\d$/.test(lastName)) return /\d$/.test(firstName) ? -1 : 0;
  const lastMayBe = areWhole(last) && last.size > 1;
  if (areWhole(first) && !(lastMayBe && last.size < first.size)) return 0;
  if (lastMayBe && !areWhole(first)) return -1;
  throw new CisternError(
    "it does not show whether its labels come first or last. Set label: 0 for the first column, or " +
      "label: -1 for the last.",
  );
}

function* tableCases(text: Text, options: SequenceOptions): Generator<Case> {
  const [head = ""] = decodeChunks(text.bytes, text.encoding);
  const table = /^[ \t]*@attribute\s/im.test(head) ? arffTable(text) : textTable(text, options);
  const position = findLabels(table, options);
  const skipped = Number(position !== 0 && table.names.length > 2 && ID_NAME.test(table.names[0]));
  const isNa = naWords(options);
  const marks: Mark[] = table.delimiter === "," ? ["."] : [".", ","];
  for (const { line, cells } of table.rows()) {
    const at = placeIn(cells, position);
    const label = cells[at]?.trim();
    if (!label) throw new CisternError(`line ${line.number} has no label.`);
    const values = cells.toSpliced(at, 1).slice(skipped);
    const columns = values.length === 1 && table.delimiter === ","
      ? values[0].split("\\n").map((column) => column.split(","))
      : [values];
    yield { line, label, columns: columns.map((each) => numbersIn(each, line, isNa, marks)) };
  }
}

function caseSeries({ line, columns }: Case, options: ReadOptions, onFilled: () => void): Series {
  const width = columns.length;
  const longest = columns.reduce((most, { length }) => Math.max(most, length), 0);
  const all = new Float64Array(longest * width).fill(NaN);
  columns.forEach((values, at) => values.forEach((value, row) => all[row * width + at] = value));
  const names = defaultColumns(width);
  const place = (row: number): string => `line ${line.number}, step ${row + 1}`;
  const rows = { columns: namedColumns(names), data: all, place };
  markMissing(rows, options);
  const steps = Math.floor(all.findLastIndex((value) => !Number.isNaN(value)) / width) + 1;
  if (steps === 0) throw new CisternError(`line ${line.number} has no values.`);
  const hole = all.findIndex(Number.isNaN);
  if (hole >= 0 && hole < steps * width && options.missing !== "interpolate") {
    throw new CisternError(`${cellAt(rows, hole)} has a missing value. Set ${INTERPOLATE}.`);
  }
  const { data } =
    settleMissing({ ...rows, data: all.slice(0, steps * width) }, options, onFilled).rows;
  return new Series(data, names);
}

/** A label such as 01 or 1a is a name, and then they all are. */
function typedLabels(labels: string[]): string[] | number[] {
  const numbers = labels.map((label) =>
    /^[-+]?(?:0\d|\d{16})/.test(label) ? NaN : parseNumber(label, ".")
  );
  return numbers.every(Number.isFinite) ? numbers : labels;
}

/**
 * Reads labelled sequences from a path or a file's bytes: the `.ts` format of the UEA archive, with
 * one or several columns, Weka's ARFF, or a table such as the UCR archive's `.tsv`, whose lines start
 * or end with the label.
 *
 * ```ts
 * import { readSequences } from "../mod.ts";
 *
 * const file = new TextEncoder().encode("up\t0.1\t0.5\t0.9\ndown\t0.8\t0.2\tNaN");
 * const { sequences, labels } = await readSequences(file);
 * console.log(sequences.map(({ steps }) => steps), labels);
 * ```
 */
export async function readSequences(
  source: string | URL | Uint8Array,
  options: SequenceOptions = {},
): Promise<LabelledSequences> {
  options = givenOptions("readSequences", options, RULES);
  const { warnings, ...found } = await withFile(source, options, ({ format, text }) => {
    if (format === "tsf") {
      throw new CisternError(`it is a .tsf file, without labels. ${USE_READ_PANEL}`);
    }
    if (!text) {
      throw new CisternError("it is neither a .ts file nor a text table of labels and values.");
    }
    const [sequences, labels, filled] = [[] as Series[], [] as string[], new Set<Case>()];
    for (const each of (format === "ts" ? tsCases : tableCases)(text, options)) {
      const { line, columns: { length }, label } = each;
      if (length !== (sequences[0]?.dims ?? length)) {
        const found = `line ${line.number} has ${counted(length, "column")}`;
        throw new CisternError(`${found}, but the first sequence has ${sequences[0].dims}.`);
      }
      sequences.push(caseSeries(each, options, () => filled.add(each)));
      if (label !== undefined) labels.push(label);
    }
    if (sequences.length === 0) throw new CisternError("it has no sequences.");
    const warnings = filled.size
      ? [`mended missing values in ${counted(filled.size, "sequence")}.`]
      : [];
    return { sequences, labels: typedLabels(labels), warnings };
  });
  warnings.forEach((text) => warn(text));
  return found;
}
