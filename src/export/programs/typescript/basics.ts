/** The part of `main.ts` that reads CSV and prints, for a model or a classifier. */
import { typeScriptSyntax } from "../../languages/typescript.ts";
import { type Code, constantLines, sourceText } from "../../syntax.ts";
import { MESSAGES, type ProgramJob } from "../job.ts";

export function typeScriptProgram({ banner, precision, program }: ProgramJob, own: Code): string {
  const spelt = precision === "f32" ? "String(Number(value.toPrecision(9)))" : "String(value)";
  return sourceText([
    banner.map((line) => `// ${line}`),
    "// deno-fmt-ignore-file",
    'import * as model from "./model.ts";',
    constantLines(typeScriptSyntax("f64"), program),
    "",
    `const spell = (value: number): string => ${spelt};`,
    BASICS,
    own,
    "",
    "Deno.exit(await main() ?? 0);",
  ]);
}

const BASICS = String.raw`
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const [LF, CR] = [10, 13];
const args = [...Deno.args];
let lineNumber = 0;

function writeAll(file: { writeSync(bytes: Uint8Array): number }, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
}

function print(text: string): void {
  try {
    writeAll(Deno.stdout, new TextEncoder().encode(text + "\n"));
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) Deno.exit(0);
    stop("cannot write the output", 1);
  }
}

function stop(message: string, status: number): never {
  console.error("%s", "error: " + message);
  Deno.exit(status);
}

/** Says what became of the current line, and why. */
function note(outcome: string, reason: string): void {
  console.error("%s", "line " + lineNumber + " " + outcome + ": " + reason);
}

/** The value of "--name value" or "--name=value", if that is what the flag is. */
function valueOf(flag: string, name: string): string | undefined {
  if (flag === name) return args.shift() ?? "";
  return flag.startsWith(name + "=") ? flag.slice(name.length + 1) : undefined;
}

function countOf(name: string, text: string, least: number): number {
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  stop(name + " ${MESSAGES.badCount}, got '" + text + "'", 2);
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
let fields: string[] = [];
let isUnsound = false;

/** Moves to the next line that is no comment. False at the end of the input. */
async function readRecord(): Promise<boolean> {
  for (let next; !(next = await lines.next()).done;) {
    lineNumber++;
    isUnsound = next.value === null;
    const line = trim(next.value ?? "");
    fields = line ? split(line) : [];
    if (!line.startsWith("#")) return true;
  }
  return false;
}

const isBlank = (): boolean => fields.length === 0 && !isUnsound;
const hasNumber = (): boolean => fields.some((field) => NUMBER.test(field));

/** The columns of --keep, and where they stand among a line's fields; -1 until that is known. */
const kept: string[] = [];
let keptAt: number[] = [];
/** Where the wanted values stand, and how many fields a line has. */
let positions: number[] = [];
let width = 0;

function keep(column: string): void {
  if (kept.push(column) > MOST_KEPT || !column) stop("--keep takes a column, at most " + MOST_KEPT + " times", 2);
}

/** Finds the kept columns in the current line, or else by their positions. */
function findKept(): void {
  keptAt = kept.map((name) =>
    fields.includes(name) ? fields.indexOf(name) : /^\d{1,9}$/.test(name) ? Number(name) - 1 : -1
  );
}

/** A line is to hold so many values in order, and the kept columns. */
function inOrder(count: number): void {
  width = count + keptAt.length;
  positions = [...Array(width).keys()].filter((at) => !keptAt.includes(at)).slice(0, count);
}

/** Takes the layout from the current line, if that is a header that names every input. */
function byName(): boolean {
  const found: number[] = [];
  for (const name of model.INPUT_COLUMNS) {
    found.push(fields.findIndex((field, at) => field === name && !found.includes(at)));
  }
  if (found.includes(-1)) return false;
  [positions, width] = [found, fields.length];
  findKept();
  return true;
}

/** Takes the current line as a header that does not name the inputs. True if it should have. */
function otherHeader(isFirst: boolean): boolean {
  const isRejected = HAS_NAMES > 0 || !isFirst;
  if (isRejected) note("skipped", "${MESSAGES.otherHeader}");
  findKept();
  inOrder(model.INPUT_DIM);
  return isRejected;
}

function requireKept(): void {
  const lost = keptAt.findIndex((at) => at < 0 || at >= width);
  if (lost >= 0) stop("--keep finds no column '" + kept[lost] + "'. ${MESSAGES.noKept}", 2);
}

/** Reads the wanted values, with NaN for any that is not there. Says what became of a bad line. */
function readValues(values: Float64Array, outcome: string): boolean {
  values.fill(NaN);
  let fault = isUnsound ? "${MESSAGES.tooLong}" : "expected " + width + " fields, got " + fields.length;
  if (fields.length === width) {
    fault = "";
    positions.forEach((at, column) => {
      if (NUMBER.test(fields[at]) && Number.isFinite(Number(fields[at]))) values[column] = Number(fields[at]);
      else fault ||= "field " + (at + 1) + " is not a finite number: " + fields[at].slice(0, 40);
    });
  }
  if (fault) note(outcome, fault);
  return !fault;
}

/** Text as one field, which no spreadsheet takes for a formula. */
function csvField(text: string): string {
  const inert = /^[-+=@]/.test(text) && !NUMBER.test(text) ? "'" + text : text;
  return /[",\r\n]|^#/.test(inert) ? '"' + inert.replaceAll('"', '""') + '"' : inert;
}

const keptFields = (): string[] => keptAt.map((at) => csvField(fields[at] ?? ""));

function verdict(error: number): number {
  const passed = error <= TEST_TOLERANCE;
  print(
    "self-test " + (passed ? "passed" : "FAILED") + ": error " + error.toExponential(1) +
      ", tolerance " + TEST_TOLERANCE.toExponential(1),
  );
  return passed ? 0 : 1;
}
`;
