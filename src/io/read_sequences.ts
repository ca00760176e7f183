/** Reading labelled sequences, for classification. */
import { checkChoice, checkKeys, CisternError, counted, show, warn } from "../support/mod.ts";
import { numbersIn, openArchive, type Text } from "./formats/archive_text.ts";
import { withFile } from "./formats/open.ts";
import {
  cellAt,
  checkReadOptions,
  defaultColumns,
  isComment,
  kindOf,
  type Line,
  linesOf,
  markMissing,
  namedColumns,
  naWords,
  parseNumber,
  type ReadOptions,
  Series,
  setting,
  settleMissing,
  splitFields,
  USE_READ_PANEL,
} from "../series/mod.ts";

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
}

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
    const fields = (stamped ? line.text.replace(/\([^(),]*,([^(),]*)\)/g, "$1") : line.text).split(
      ":",
    );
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

/** UCR's .tsv: the label, then the values. Its older files have commas or spaces. */
function* tableCases({ bytes, encoding }: Text, options: ReadOptions): Generator<Case> {
  const isNa = naWords(options);
  let { delimiter } = options;
  let started = false;
  for (const line of linesOf(bytes, encoding)) {
    if (isComment(line.text) || !/[^\s,;"]/.test(line.text)) continue;
    const likely = delimiter ?? ["\t", ";", "|", ","].find((mark) => line.text.includes(mark)) ??
      " ";
    const [label, ...cells] = splitFields(line.text, likely);
    // A title, or the names of the columns.
    const worded = cells.every((cell) => kindOf(cell) !== "value") ||
      /^(?:label|class|target|y)$/i.test(label.trim());
    if (!started && worded) continue;
    [started, delimiter] = [true, likely];
    const values = numbersIn(cells, line, isNa, likely === "," ? ["."] : [".", ","]);
    if (!label.trim()) throw new CisternError(`line ${line.number} has no label.`);
    yield { line, label: label.trim(), columns: [values] };
  }
}

function sequenceOf({ line, columns }: Case, options: ReadOptions, onFilled: () => void): Series {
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
    throw new CisternError(
      `${cellAt(rows, hole)} has a missing value. Set ${setting("missing", "interpolate")}.`,
    );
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
 * one or several columns, or the `.tsv` of the UCR archive, whose lines start with the label.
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
  checkKeys("readSequences", options, ["missing", "naValues", "encoding", "delimiter"]);
  checkReadOptions("readSequences", options);
  checkChoice("missing", options.missing ?? "error", ["error", "interpolate"]);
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
        throw new CisternError(
          `line ${line.number} has ${counted(length, "column")}, but the first sequence has ${
            sequences[0].dims
          }.`,
        );
      }
      sequences.push(sequenceOf(each, options, () => filled.add(each)));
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
