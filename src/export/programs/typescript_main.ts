/** `main.ts`: the edge program for Deno. It needs no permission. */
import { typeScriptSyntax } from "../languages/typescript.ts";
import { constantLines, sourceText } from "../syntax.ts";
import { has, MESSAGES, type ProgramJob } from "./shared.ts";

export function typeScriptMain(
  { kernel, precision, banner, program: constants }: ProgramJob,
): string {
  const canForecast = has(kernel, "FEEDBACK_IDX");
  const known = has(kernel, "EXOGENOUS_IDX") ? "row, " : "";
  return sourceText([
    banner.map((line) => `// ${line}`),
    "// deno-fmt-ignore-file",
    'import * as model from "./model.ts";',
    constantLines(typeScriptSyntax("f64"), constants),
    "",
    `const CAN_FORECAST: boolean = ${canForecast};`,
    "const state = model.createState();",
    "const row = new Float64Array(model.INPUT_DIM);",
    "const output = new Float64Array(model.OUTPUT_DIM);",
    `const runFree = (): boolean => ${
      canForecast ? `model.forecastStep(state, ${known}output)` : "false"
    };`,
    `const spell = (value: number): string => ${
      precision === "f32" ? "String(Number(value.toPrecision(9)))" : "String(value)"
    };`,
    PROGRAM,
  ]);
}

const PROGRAM = String.raw`
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;
const [LF, CR] = [10, 13];
let lineNumber = 0;

function print(text: string): void {
  const bytes = new TextEncoder().encode(text + "\n");
  try {
    for (let done = 0; done < bytes.length;) done += Deno.stdout.writeSync(bytes.subarray(done));
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) Deno.exit(0);
    stop("cannot write the output", 1);
  }
}

function stop(message: string, status: number): never {
  console.error("%s", "error: " + message);
  Deno.exit(status);
}

function skip(reason: string): false {
  console.error("%s", "line " + lineNumber + " skipped: " + reason);
  return false;
}

/** Each line as soon as it ends, or null for one that cannot be held. */
function* rawLines(): Generator<string | null> {
  const chunk = new Uint8Array(65536);
  const line = new Uint8Array(LINE_LIMIT);
  const decoder = new TextDecoder();
  let [length, previous, isSound] = [0, 0, true];
  const finish = (): string | null => isSound ? decoder.decode(line.subarray(0, length)) : null;
  for (let count; (count = Deno.stdin.readSync(chunk)) !== null;) {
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

/** The fields of each line that is neither blank nor a comment. */
function* records(): Generator<string[]> {
  for (const line of rawLines()) {
    lineNumber++;
    if (line === null) skip("${MESSAGES.tooLong}");
    else if (!/^[ \t]*(#|$)/.test(line)) yield split(line);
  }
}

/** Where the wanted values stand among a line's fields. */
interface Layout {
  width: number;
  positions: number[];
}

const inOrder = (width: number): Layout => ({ width, positions: [...Array(width).keys()] });

/** The layout that a header gives, if it names every input column. */
function byName(header: string[]): Layout | null {
  const positions: number[] = [];
  for (const name of model.INPUT_COLUMNS) {
    positions.push(header.findIndex((field, at) => field === name && !positions.includes(at)));
  }
  return positions.includes(-1) ? null : { width: header.length, positions };
}

function readRow(fields: string[], { width, positions }: Layout): boolean {
  if (fields.length !== width) return skip("expected " + width + " fields, got " + fields.length);
  return positions.every((position, column) => {
    row[column] = Number(fields[position]);
    return NUMBER.test(fields[position]) && Number.isFinite(row[column]) ||
      skip("field " + (position + 1) + " is not a finite number: " + fields[position].slice(0, 40));
  });
}

const printOutput = (): void => print(Array.from(output, spell).join(","));

/** Answers each row, up to the end or, if exogenous values are to follow, a line ---. */
function answer(source: Generator<string[]>, stopsAtMark: boolean): void {
  let layout = inOrder(model.INPUT_DIM);
  let [isFirst, isSettled] = [true, false];
  for (let fields; (fields = source.next().value); isFirst = false) {
    if (stopsAtMark && fields.length === 1 && fields[0] === "---") return;
    const named: Layout | null = isSettled ? null : byName(fields);
    if (named) {
      [layout, isSettled] = [named, true];
    } else if (isFirst && !fields.some((field: string) => NUMBER.test(field))) {
      if (HAS_NAMES) skip("${MESSAGES.otherHeader}");
    } else if (readRow(fields, layout)) {
      isSettled = true;
      if (model.step(state, row, output)) printOutput();
      else skip("${MESSAGES.outOfRange}");
    }
  }
}

function forecast(source: Generator<string[]>, steps: number): void {
  for (let done = 0; done < steps;) {
    if (model.EXOGENOUS_DIM > 0) {
      const fields = source.next().value ?? stop("${MESSAGES.noExogenous}", 1);
      if (!readRow(fields, inOrder(model.EXOGENOUS_DIM))) continue;
    }
    if (!runFree()) stop("${MESSAGES.diverged} " + (done + 1), 1);
    printOutput();
    done++;
  }
}

/** The largest error over some rows from the exported state. */
function largestError(
  advance: () => boolean,
  rows: number,
  given: Float64Array,
  expected: Float64Array,
): number {
  const width = given.length / rows;
  let largest = 0;
  model.restore(state);
  for (let at = 0; at < rows; at++) {
    row.set(given.subarray(at * width, (at + 1) * width));
    if (!advance()) return Infinity;
    output.forEach((value, j) => {
      const error = Math.abs(value - expected[at * output.length + j]) / TEST_UNITS[j];
      largest = Math.max(largest, error);
    });
  }
  return largest;
}

function selfTest(): number {
  const error = Math.max(
    largestError(() => model.step(state, row, output), TEST_ROWS, TEST_INPUTS, TEST_OUTPUTS),
    largestError(runFree, TEST_FORECAST_ROWS, TEST_EXOGENOUS, TEST_FORECAST),
  );
  const passed = error <= TEST_TOLERANCE;
  print(
    "self-test " + (passed ? "passed" : "FAILED") + ": error " + error.toExponential(1) +
      ", tolerance " + TEST_TOLERANCE.toExponential(1),
  );
  return passed ? 0 : 1;
}

function main(args: string[]): number | void {
  let steps = 0;
  for (let flag; (flag = args.shift()) !== undefined;) {
    if (flag === "--help" || flag === "-h") return print(USAGE.join("\n"));
    if (flag === "--info") return print(INFO.join("\n"));
    if (flag === "--self-test") return selfTest();
    if (flag === "--reset") model.reset(state);
    else if (flag === "--forecast" || flag.startsWith("--forecast=")) {
      const count = flag === "--forecast" ? args.shift() ?? "" : flag.slice("--forecast=".length);
      if (!CAN_FORECAST) stop("${MESSAGES.noFeedback}", 2);
      if (!/^\d{1,9}$/.test(count)) stop("${MESSAGES.badCount}, got '" + count + "'", 2);
      steps = Number(count);
    } else stop("unknown argument '" + flag + "'; see --help", 2);
  }
  const source = records();
  answer(source, steps > 0 && model.EXOGENOUS_DIM > 0);
  forecast(source, steps);
}

Deno.exit(main([...Deno.args]) ?? 0);`;
