/** `main.ts` for a classifier. */
import { MESSAGES, type ProgramJob } from "../job.ts";
import { typeScriptProgram } from "./basics.ts";

export const typeScriptClassifier = (job: ProgramJob): string => typeScriptProgram(job, MAIN);

const MAIN = String.raw`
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
  if (best < 0) return note("skipped", "${MESSAGES.badWindow}");
  const label = csvField(model.OUTPUT_COLUMNS[best]);
  print([...keptFields(), label, ...showsScores ? Array.from(scores, spell) : []].join(","));
}

function endWindow(): void {
  if (!length && held.length) answer();
  if (!length) held = [];
}

async function answerAll(): Promise<void> {
  findKept();
  inOrder(model.INPUT_DIM);
  for (let isFirst = true, isSettled = false, due = length; await readRecord();) {
    const row = new Float64Array(model.INPUT_DIM);
    if (isBlank()) {
      endWindow();
      continue;
    }
    if ((!isSettled || !hasNumber()) && byName()) isSettled = true;
    else if (isFirst && !isUnsound && !hasNumber()) otherHeader(true);
    else if (requireKept(), readValues(row, "skipped")) {
      isSettled = true;
      if (held.length === MOST_ROWS && !length) stop("${MESSAGES.longWindow} " + MOST_ROWS, 1);
      if (held.push(row) > length && length) held.shift();
      if (length && --due === 0) due = (answer(), hop || length);
    }
    isFirst = false;
  }
  endWindow();
}

function selfTest(): number {
  const width = model.INPUT_DIM;
  held = Array.from({ length: TEST_ROWS }, (_, at) => TEST_INPUTS.slice(at * width, (at + 1) * width));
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
    else if ((value = valueOf(flag, "--keep")) !== undefined) keep(value);
    else if ((value = valueOf(flag, "--window")) !== undefined) length = countOf("--window", value, 1);
    else if ((value = valueOf(flag, "--hop")) !== undefined) hop = countOf("--hop", value, 1);
    else stop("unknown argument '" + flag + "'; see --help", 2);
  }
  if (length > MOST_ROWS) stop("${MESSAGES.longWindow} " + MOST_ROWS, 2);
  if (!length && (hop || kept.length)) stop("${MESSAGES.noWindow}", 2);
  const names = [...kept, "label", ...showsScores ? model.OUTPUT_COLUMNS : []];
  if (showsHeader) print(names.map(csvField).join(","));
  await answerAll();
}`;
