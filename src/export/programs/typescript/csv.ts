/** Reads CSV and prints it, for a model or a classifier. */
import {
  HAS_NAMES,
  IS_F32,
  LINE_LIMIT,
  MAX_KEPT,
  model,
  SHARES_FIELD,
  TEST_TOLERANCE,
  WORD_COLUMNS,
  WORDS,
} from "./generated.ts";

export const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
export const NO_READING = /^(|-+|\?|na|n\/a|nan|null|none)$/i;
const [LF, CR] = [10, 13];
export const args = [...Deno.args];
let lineNumber = 0;

export function writeAll(file: { writeSync(bytes: Uint8Array): number }, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
}

export function print(text: string): void {
  try {
    writeAll(Deno.stdout, new TextEncoder().encode(`${text}\n`));
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) Deno.exit(0);
    stop("cannot write the output", 1);
  }
}

export function stop(message: string, status: number): never {
  console.error("%s", `error: ${message}`);
  Deno.exit(status);
}

/** Says what became of the current line, and why. */
export function note(outcome: string, reason: string): void {
  console.error("%s", `line ${lineNumber} ${outcome}: ${reason}`);
}

/** The value of "--name value" or "--name=value", if that is what the flag is. */
export function flagValue(flag: string, name: string): string | undefined {
  if (flag === name) return args.shift() ?? "";
  return flag.startsWith(`${name}=`) ? flag.slice(name.length + 1) : undefined;
}

export function parseCount(name: string, text: string, least: number): number {
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  stop(`${name} takes a whole number of rows, got '${text}'`, 2);
}

/** Each line as soon as it ends, or null for one that cannot be held. */
async function* rawLines(): AsyncGenerator<string | null> {
  const chunk = new Uint8Array(65536);
  const line = new Uint8Array(LINE_LIMIT);
  const decoder = new TextDecoder();
  let [length, previous, isSound] = [0, 0, true];
  const finish = (): string | null => isSound ? decoder.decode(line.subarray(0, length)) : null;
  for (let count; (count = await Deno.stdin.read(chunk)) !== null;) {
    for (let at = 0; at < count; previous = chunk[at++]) {
      const byte = chunk[at];
      if (byte === LF && previous === CR) continue;
      if (byte === LF || byte === CR) {
        yield finish();
        [length, isSound] = [0, true];
      } else if (byte === 0 || length === LINE_LIMIT) isSound = false;
      else line[length++] = byte;
    }
  }
  if (length > 0 || !isSound) yield finish();
}

const trim = (text: string): string => text.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");

function split(line: string): string[] {
  const fields = [""];
  let isQuoted = false;
  for (let at = 0; at < line.length; at++) {
    if (isQuoted && line.startsWith('""', at)) fields[fields.length - 1] += line[at++];
    else if (line[at] === '"') isQuoted = !isQuoted;
    else if (line[at] === "," && !isQuoted) fields.push("");
    else fields[fields.length - 1] += line[at];
  }
  return fields.map(trim);
}

const lines = rawLines();
/** The fields of the current line: none if it is blank, or if it could not be held. */
export let fields: string[] = [];
export let isUnsound = false;

/** Moves to the next line that is no comment. False at the end of the input. */
export async function readRecord(): Promise<boolean> {
  for (let next; !(next = await lines.next()).done;) {
    lineNumber++;
    isUnsound = next.value === null;
    const line = trim(next.value ?? "");
    fields = line ? split(line) : [];
    if (!line.startsWith("#")) return true;
  }
  return false;
}

/** Calls `use` as if the current line were blank. */
export function asBlank(use: () => void): void {
  const own = fields;
  fields = [];
  use();
  fields = own;
}

export const isBlank = (): boolean => fields.length === 0 && !isUnsound;
/** A decimal number, or True or False as 1 or 0. Anything else is NaN. */
function parseValue(field: string): number {
  if (NUMBER.test(field)) return Number(field);
  return ["false", "true"].includes(field.toLowerCase()) ? Number(/^t/i.test(field)) : NaN;
}

export const hasValue = (): boolean =>
  fields.some((field) => !Number.isNaN(parseValue(field)) || field && WORDS.includes(field));

/** The columns of --keep, and where they stand among a line's fields; -1 until that is known. */
export const kept: string[] = [];
let keptAt: number[] = [];

interface Layout {
  /** How many fields a line has. */
  width: number;
  /** For each input that a line holds: its field, and whether that holds a word. */
  sources: Map<number, { at: number; isWord: boolean }>;
}

/** Without a header, a line may hold a column of words as its indicators, or as the word. */
let layouts: Layout[] = [];
const layout = (): Layout => layouts.find(({ width }) => width === fields.length) ?? layouts[1];
export const fitsLayout = (): boolean => layout().width === fields.length;
export const fieldPosition = (column: number): number => layout().sources.get(column)!.at;

export function keep(column: string): void {
  if (kept.push(column) > MAX_KEPT || !column) {
    stop(`--keep takes a column, at most ${MAX_KEPT} times`, 2);
  }
}

/** Finds the kept columns in the current line, or else by their positions. */
export function findKept(): void {
  keptAt = kept.map((name) =>
    fields.includes(name) ? fields.indexOf(name) : /^\d{1,9}$/.test(name) ? Number(name) - 1 : -1
  );
}

const ALL_INPUTS = [...model.INPUT_COLUMNS.keys()];

/** A line is to hold these inputs in order, and the kept columns unless it holds only some. */
export function inOrder(columns = ALL_INPUTS): void {
  if (columns !== ALL_INPUTS) keptAt = [];
  layouts = [false, true].map((hasWords) => {
    let [at, width] = [-1, keptAt.length];
    const sources: Layout["sources"] = new Map();
    for (const column of columns) {
      if (at < 0 || !(hasWords && SHARES_FIELD[column])) {
        do at++; while (keptAt.includes(at));
        width++;
      }
      sources.set(column, { at, isWord: hasWords && WORDS[column] !== "" });
    }
    return { width, sources };
  });
}

/** Takes the layout from the current line, if that is a header that names each of these inputs. */
export function byName(columns = ALL_INPUTS): boolean {
  const [sources, taken]: [Layout["sources"], Set<number>] = [new Map(), new Set()];
  for (const column of columns) {
    const own = fields.findIndex((name, at) =>
      name === model.INPUT_COLUMNS[column] && !taken.has(at)
    );
    const isWord = own < 0 && WORDS[column] !== "";
    const at = isWord ? fields.indexOf(WORD_COLUMNS[column]) : own;
    if (at < 0) return false;
    sources.set(column, { at, isWord });
    taken.add(at);
  }
  layouts = Array(2).fill({ width: fields.length, sources });
  findKept();
  return true;
}

/** Takes the current line as a header that does not name the inputs. True if it should have. */
export function otherHeader(isFirst: boolean): boolean {
  const isRejected = HAS_NAMES > 0 || !isFirst;
  if (isRejected) {
    note("skipped", "it is not a row, and does not name the inputs that --info lists");
  }
  findKept();
  inOrder();
  return isRejected;
}

export function requireKept(): void {
  const lost = keptAt.findIndex((at) => at < 0 || at >= layouts[0].width);
  const remedy = "Name it in a header line, or give its position from 1";
  if (lost >= 0) stop(`--keep finds no column '${kept[lost]}'. ${remedy}`, 2);
}

/** An indicator's value. As in Cistern, a word that the model does not know is 0 in all of them. */
function readWord(column: number, at: number): number {
  const word = fields[at];
  const isKnown = NO_READING.test(word) ||
    WORDS.some((own, c) => own === word && WORD_COLUMNS[c] === WORD_COLUMNS[column]);
  if (!isKnown && NUMBER.test(word)) return NaN;
  if (!isKnown && !SHARES_FIELD[column]) {
    note(
      "warning",
      `field ${at + 1}, ${word.slice(0, 40)}, is a word that the model does not know`,
    );
  }
  return Number(word === WORDS[column]);
}

/** Reads the inputs, with NaN for any that is not there. Says what became of a bad line. */
export function readValues(values: Float64Array, outcome: string): boolean {
  const { width, sources } = layout();
  values.fill(NaN);
  let fault = "";
  if (isUnsound) fault = "it is too long, or is not text";
  else if (!fitsLayout()) fault = `expected ${width} fields, got ${fields.length}`;
  for (const [column, { at, isWord }] of fault ? [] : sources) {
    const value = isWord ? readWord(column, at) : parseValue(fields[at]);
    const wanted = isWord ? "a word" : "a finite number";
    if (Number.isFinite(value)) values[column] = value;
    else fault ||= `field ${at + 1} is not ${wanted}: ${fields[at].slice(0, 40)}`;
  }
  if (fault) note(outcome, fault);
  return !fault;
}

/** A number with the digits that tell it from every other of the model's precision. */
export const spell = (value: number): string =>
  String(IS_F32 ? Number(value.toPrecision(9)) : value);

/** Text as one field, which no spreadsheet takes for a formula. */
export function csvField(text: string): string {
  const inert = /^[-+=@]/.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  return /[",\r\n]|^#/.test(inert) ? '"' + inert.replaceAll('"', '""') + '"' : inert;
}

export const keptFields = (): string[] => keptAt.map((at) => csvField(fields[at] ?? ""));

export function verdict(error: number): number {
  const passed = error <= TEST_TOLERANCE;
  const [found, allowed] = [error, TEST_TOLERANCE].map((each) => each.toExponential(1));
  print(`self-test ${passed ? "passed" : "FAILED"}: error ${found}, tolerance ${allowed}`);
  return passed ? 0 : 1;
}
