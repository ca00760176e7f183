/** The program of a classifier, for Deno. */
import {
  args,
  byName,
  csvField,
  findKept,
  flagValue,
  hasValue,
  inOrder,
  isBlank,
  isUnsound,
  keep,
  kept,
  keptFields,
  note,
  otherHeader,
  parseCount,
  print,
  readRecord,
  readValues,
  requireKept,
  spell,
  stop,
  verdict,
} from "./csv.ts";
import { INFO, MAX_ROWS, model, TEST_INPUTS, TEST_OUTPUTS, TEST_ROWS, USAGE } from "./generated.ts";

const state = model.createState();
const scores = new Float64Array(model.OUTPUT_DIM);
let [length, hop, showsScores, showsHeader] = [0, 0, false, false];
let held: Float64Array[] = [];

/** The class of the rows that are held, or -1. */
function classify(): number {
  model.begin(state, held.length);
  return held.every((row) => model.feed(state, row)) ? model.classify(state, scores) : -1;
}

function answer(): void {
  const best = classify();
  if (best < 0) {
    return note("skipped", "its window holds a value that is too large for the classifier");
  }
  const label = csvField(model.OUTPUT_COLUMNS[best]);
  print([...keptFields(), label, ...showsScores ? Array.from(scores, spell) : []].join(","));
}

function endWindow(): void {
  if (!length && held.length) answer();
  if (!length) held = [];
}

async function answerAll(): Promise<void> {
  findKept();
  inOrder();
  for (let isFirst = true, isSettled = false, due = length; await readRecord();) {
    const row = new Float64Array(model.INPUT_DIM);
    if (isBlank()) {
      endWindow();
      continue;
    }
    if ((!isSettled || !hasValue()) && byName()) isSettled = true;
    else if (isFirst && !isUnsound && !hasValue()) otherHeader(true);
    else if (requireKept(), readValues(row, "skipped")) {
      isSettled = true;
      if (held.length === MAX_ROWS && !length) {
        stop(`the most rows that a window can hold is ${MAX_ROWS}`, 1);
      }
      if (held.push(row) > length && length) held.shift();
      if (length && --due === 0) due = (answer(), hop || length);
    }
    isFirst = false;
  }
  endWindow();
}

function selfTest(): number {
  const width = model.INPUT_DIM;
  held = Array.from(
    { length: TEST_ROWS },
    (_, at) => TEST_INPUTS.slice(at * width, (at + 1) * width),
  );
  if (classify() < 0) return verdict(Infinity);
  return verdict(Math.max(...scores.map((score, j) => Math.abs(score - TEST_OUTPUTS[j]))));
}

async function main(): Promise<number | void> {
  for (let flag, value; (flag = args.shift()) !== undefined;) {
    if (flag === "--help" || flag === "-h") return print(USAGE.join("\n"));
    if (flag === "--info") return print(INFO.join("\n"));
    if (flag === "--self-test") return selfTest();
    if (flag === "--scores") showsScores = true;
    else if (flag === "--header") showsHeader = true;
    else if ((value = flagValue(flag, "--keep")) !== undefined) keep(value);
    else if ((value = flagValue(flag, "--window")) !== undefined) {
      length = parseCount("--window", value, 1);
    } else if ((value = flagValue(flag, "--hop")) !== undefined) {
      hop = parseCount("--hop", value, 1);
    } else stop(`unknown argument '${flag}'; see --help`, 2);
  }
  if (length > MAX_ROWS) stop(`the most rows that a window can hold is ${MAX_ROWS}`, 2);
  if (!length && (hop || kept.length)) stop("--hop and --keep need --window N", 2);
  const names = [...kept, "label", ...showsScores ? model.OUTPUT_COLUMNS : []];
  if (showsHeader) print(names.map(csvField).join(","));
  await answerAll();
}

Deno.exit(await main() ?? 0);
