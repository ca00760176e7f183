/** `main.ts`: the edge program for Deno. It needs no permission unless it keeps a state file. */
import { savedFields } from "../forecaster.ts";
import { has, MESSAGES, type ProgramJob } from "../job.ts";
import { typeScriptProgram } from "./basics.ts";
import { ROWS } from "./rows.ts";
import { STATE_FILE } from "./state_file.ts";

export function typeScriptMain(job: ProgramJob): string {
  const { kernel } = job;
  const canLearn = !!kernel.fields.learner;
  const [canForecast, isDriven, isCalibrated] = ["FEEDBACK_IDX", "EXOGENOUS_IDX", "LEVELS"]
    .map((name) => has(kernel, name));
  const type = canLearn ? "Learner" : "State";
  const call = (name: string): string =>
    `model.${canLearn ? `learner${name[0].toUpperCase()}${name.slice(1)}` : name}`;
  const { always, learnt } = savedFields(kernel);
  const names = (list: { name: string }[]): string[] => list.map(({ name }) => name);
  const free = `${call("forecastStep")}(from, ${isDriven ? "known, " : ""}into)`;
  return typeScriptProgram(job, [
    `const CAN_FORECAST: boolean = ${canForecast}, CAN_LEARN: boolean = ${canLearn};`,
    `const ALWAYS_SAVED: string[] = ${JSON.stringify(names(always))};`,
    `const LEARNT: string[] = ${JSON.stringify(names(learnt))};`,
    `const rounded = ${job.precision === "f32" ? "Math.fround" : "Number"};`,
    `const [state, spare] = [model.create${type}(), model.create${type}()];`,
    `const [restore, reset, findDistances] = [${
      ["restore", "reset", "distances"].map(call).join(", ")
    }] as const;`,
    `const runDriven = (): boolean => ${call("step")}(state, row, output);`,
    `const runLearning = (): boolean => ${
      canLearn ? "model.learn(state, forgetting, row, output)" : "forgetting < 0"
    };`,
    `const runFree: (from: typeof state, into: Float64Array) => boolean = ${
      canForecast ? `(from, into) => ${free}` : "() => false"
    };`,
    `const isKnown: (column: number) => boolean = ${
      isDriven ? "(column) => model.EXOGENOUS_IDX.includes(column)" : "() => false"
    };`,
    `const errorSize: (ahead: number, j: number, value: number) => number = ${
      isCalibrated ? "model.errorSize" : "() => 0"
    };`,
    `const findInterval: (...args: [number, number, ...Float64Array[]]) => void = ${
      isCalibrated
        ? "(a, b, ...rows) => model.interval(a, b, rows[0], rows[1], rows[2])"
        : "() => {}"
    };`,
    FLAGS,
    ROWS,
    STATE_FILE,
    MAIN,
  ]);
}

const FLAGS = String.raw`
let [steps, saveEvery, forgetting, statePath] = [0, 100, 1, ""];
let [fills, learns, catchesUp] = [false, false, false];
let [showsHeader, showsIntervals, showsAnomaly, showsSaved] = [false, false, false, false];
/** The lines of data that the state has seen, over all runs. */
let rows = 0;`;

const MAIN = String.raw`
const NO_READING = /^(|-+|\?|na|n\/a|nan|null|none)$/i;

/**
 * Answers each row, up to the end or, if exogenous values are to follow, a line ---. False if there
 * were lines, and all were rejected.
 */
async function answer(): Promise<boolean> {
  let [isFirst, isSettled, isRejected, isUsed] = [true, false, false, false];
  let [toPass, blanks] = [catchesUp ? rows : 0, 0];
  const take = (): void => {
    if (toPass > 0) {
      toPass--;
      isUsed = true;
      isSettled ||= fields.length === width && hasNumber();
      return;
    }
    if (takeRow()) isUsed = isSettled = true;
    else isRejected = true;
    rows++;
    saveIfDue();
  };
  findKept();
  inOrder(model.INPUT_DIM);
  while (await readRecord()) {
    if (steps > 0 && model.EXOGENOUS_DIM > 0 && fields.length === 1 && fields[0] === "---") break;
    // Whether an early blank line is a row or comes before a header shows only later.
    if (isBlank() && !(fills && isSettled)) {
      blanks += Number(fills);
      continue;
    }
    const isText = !isUnsound && !hasNumber() &&
      (fills ? !fields.every((field) => NO_READING.test(field)) : isFirst);
    if ((!isSettled || fills && isText) && byName()) [isSettled, blanks] = [true, 0];
    else if (isText && !isSettled) {
      if (otherHeader(isFirst)) isRejected = true;
      blanks = 0;
    } else {
      requireKept();
      const own = fields;
      for (fields = []; blanks > 0; blanks--) take();
      fields = own;
      take();
    }
    isFirst &&= isUnsound;
  }
  return isUsed || !isRejected;
}

async function forecast(): Promise<void> {
  keptAt = [];
  inOrder(model.EXOGENOUS_DIM);
  for (let done = 0; done < steps;) {
    if (model.EXOGENOUS_DIM > 0) {
      if (!await readRecord()) stop("${MESSAGES.noExogenous}", 1);
      if (isBlank() || !readValues(known, "skipped")) continue;
    }
    if (!runFree(state, output)) stop("${MESSAGES.diverged} " + (done + 1), 1);
    printOutput(done++);
  }
}

/** The largest error over some rows from the exported state, each of which is put in "given". */
function largestError(
  move: () => boolean,
  given: Float64Array,
  count: number,
  inputs: Float64Array,
  outputs: Float64Array,
): number {
  const length = inputs.length / count;
  let largest = 0;
  restore(state);
  for (let at = 0; at < count; at++) {
    given.set(inputs.subarray(at * length, (at + 1) * length));
    if (!move()) return Infinity;
    output.forEach((value, j) => {
      const error = Math.abs(value - outputs[at * output.length + j]) / TEST_UNITS[j];
      largest = Math.max(largest, error);
    });
  }
  return largest;
}

function selfTest(): number {
  const free = (): boolean => runFree(state, output);
  return verdict(Math.max(
    largestError(runDriven, row, TEST_ROWS, TEST_INPUTS, TEST_OUTPUTS),
    largestError(free, known, TEST_FORECAST_ROWS, TEST_EXOGENOUS, TEST_FORECAST),
  ));
}

function takeFlag(flag: string): void {
  let value;
  if (flag === "--reset") reset(state);
  else if (flag === "--header") showsHeader = true;
  else if (flag === "--intervals") showsIntervals = true;
  else if (flag === "--anomaly") showsAnomaly = true;
  else if (flag === "--learn") learns = true;
  else if (flag === "--catch-up") catchesUp = true;
  else if (flag === "--saved-rows") showsSaved = true;
  else if ((value = valueOf(flag, "--keep")) !== undefined) keep(value);
  else if ((value = valueOf(flag, "--save-every")) !== undefined) {
    saveEvery = countOf("--save-every", value, 1);
  } else if ((value = valueOf(flag, "--forecast")) !== undefined) {
    if (!CAN_FORECAST) stop("${MESSAGES.noFeedback}", 2);
    steps = countOf("--forecast", value, 0);
  } else if ((value = valueOf(flag, "--state")) !== undefined) {
    if (!value || value.startsWith("--")) stop("--state takes a file, got '" + value + "'", 2);
    statePath = value;
  } else if ((value = valueOf(flag, "--missing")) !== undefined) {
    fills = value === "fill";
    if (!fills && value !== "skip") stop("${MESSAGES.badMissing}, got '" + value + "'", 2);
  } else if ((value = valueOf(flag, "--forgetting")) !== undefined) {
    forgetting = NUMBER.test(value) ? Number(value) : 0;
    if (forgetting <= 0 || forgetting > 1) stop("${MESSAGES.badForgetting}, got '" + value + "'", 2);
  } else stop("unknown argument '" + flag + "'; see --help", 2);
}

function checkFlags(): void {
  if ((showsIntervals || showsAnomaly) && !INTERVAL_COUNT) stop("${MESSAGES.noCalibration}", 2);
  if ((catchesUp || showsSaved) && !statePath) stop("--catch-up and --saved-rows need --state FILE", 2);
  if (forgetting < 1 && !learns) stop("--forgetting needs --learn", 2);
  if (learns && !CAN_LEARN) stop(LEARNING_NOTE[0], 2);
  if (learns && LEARNING_NOTE[0]) console.error("%s", "warning: " + LEARNING_NOTE[0]);
}

async function main(): Promise<number | void> {
  for (let flag; (flag = args.shift()) !== undefined;) {
    if (flag === "--help" || flag === "-h") return print(USAGE.join("\n"));
    if (flag === "--info") return print(INFO.join("\n"));
    if (flag === "--self-test") return selfTest();
    takeFlag(flag);
  }
  checkFlags();
  const isResumed = statePath !== "" && loadState();
  if (showsSaved) return print(String(rows));
  if (isResumed) console.error("%s", "resuming after row " + rows + ", from " + statePath);
  hasLearnt ||= learns;
  if (showsHeader) printHeader();
  let hasRows = false;
  await keepingState(async () => void (hasRows = await answer()));
  if (steps > 0 && !hasRows) stop("${MESSAGES.allRejected}", 1);
  await forecast();
}`;
