/** The edge program for Deno. It needs no permission unless it keeps a state file. */
import {
  args,
  asBlank,
  byName,
  csvField,
  fieldPosition,
  fields,
  findKept,
  fitsLayout,
  flagValue,
  hasValue,
  inOrder,
  isBlank,
  isUnsound,
  keep,
  kept,
  keptFields,
  NO_READING,
  note,
  NUMBER,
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
import {
  ANOMALY_NAMES,
  ANOMALY_QUANTILES,
  calls,
  FAR_MARGIN,
  FORECAST_BY,
  INFO,
  INTERVAL_COUNT,
  INTERVAL_NAMES,
  IS_F32,
  LEARNING_NOTE,
  MISSING_CODES,
  model,
  OUTPUT_NAMES,
  PATIENCE,
  TEST_EXOGENOUS,
  TEST_FORECAST,
  TEST_FORECAST_ROWS,
  TEST_INPUTS,
  TEST_OUTPUTS,
  TEST_ROWS,
  TEST_UNITS,
  USAGE,
} from "./generated.ts";
import {
  keepingState,
  last,
  loadState,
  type Parts,
  saved,
  saveIfDue,
  state,
  strikes,
  usual,
} from "./state_file.ts";

/** The calls of the model's learner if it has one, and otherwise of its state. */
export interface Calls {
  create(): object;
  restore(state: object): void;
  reset(state: object): void;
  distances(state: object, input: Float64Array, distance: Float64Array): void;
  step(state: object, input: Float64Array, output: Float64Array): boolean;
  /** It takes any exogenous values, and then the output. */
  forecastStep?(state: object, ...rows: Float64Array[]): boolean;
  learn?(state: object, forgetting: number, input: Float64Array, output: Float64Array): boolean;
  errorSize?(ahead: number, j: number, value: number): number;
  interval?(ahead: number, level: number, ...rows: Float64Array[]): void;
  /** These three come with intervals that follow the recent errors. */
  markMissing?(state: object, j: number): void;
  latestErrorSize?(state: object, j: number, value: number): number;
  latestInterval?(state: object, level: number, ...rows: Float64Array[]): void;
}

let [steps, forgetting] = [0, 1];
let [fills, learns, catchesUp] = [false, false, false];
let [showsHeader, showsIntervals, showsAnomaly, showsSaved] = [false, false, false, false];

const inputRow = (): Float64Array => new Float64Array(model.INPUT_DIM);
const outputRow = (): Float64Array => new Float64Array(model.OUTPUT_DIM);
/** What the line held, with NaN for what it lacked; and the row that the model is given. */
const [reading, row, distance, known] = [inputRow(), inputRow(), inputRow(), inputRow()];
const [output, expected, lower, upper] = [outputRow(), outputRow(), outputRow(), outputRow()];
/** What a quantile multiplies, for each value of `expected`. */
const sizes = outputRow();
const spare = calls.create();
const isReplaced = Array<boolean>(model.INPUT_DIM);
let filledRun = 0;

const EXOGENOUS = [...FORECAST_BY.keys()].filter((c) => FORECAST_BY[c] === 0);
const takeKnown = (): void => known.set(EXOGENOUS.map((c) => row[c]));
const runDriven = (): boolean => calls.step(state, row, output);
const runFree = (from: object, into: Float64Array): boolean =>
  calls.forecastStep?.(from, ...model.EXOGENOUS_DIM > 0 ? [known] : [], into) ?? false;

/** Judges the readings that the model forecasts, or the others. */
function screen(areForecast: boolean): void {
  calls.distances(state, row, distance);
  row.forEach((value, c) => {
    if (isReplaced[c] || FORECAST_BY[c] > 0 !== areForecast) return;
    const isImpossible = !(distance[c] < 1e29);
    const isFalse = isImpossible || distance[c] > 1 && MISSING_CODES.includes(value);
    const isWild = isFalse || distance[c] > Math.max(1, usual[c]) + FAR_MARGIN;
    const at = fieldPosition(c);
    const what = `field ${at + 1}, ${fields[at].slice(0, 40)}, `;
    if (isWild && fills && (isFalse || ++strikes[c] <= PATIENCE)) {
      [isReplaced[c], row[c]] = [true, last[c]];
      return note("filled", `${what}is far outside the training range`);
    }
    if (isWild && !isImpossible) {
      note(
        "warning",
        what +
          (fills
            ? "has stayed far outside the training range, and is now taken as true"
            : "is far outside the training range"),
      );
    }
    if (!isFalse) [usual[c], strikes[c]] = [distance[c], 0];
  });
}

/** Forecasts the row on a copy of the state, and puts that in place of what is replaced. */
function expect(): void {
  const parts = spare as Parts;
  for (const [name, part] of Object.entries(state)) {
    if (typeof part === "number") parts[name] = part;
    else (parts[name] as Float64Array).set(part);
  }
  takeKnown();
  const isSound = runFree(spare, expected);
  FORECAST_BY.forEach((j, c) => {
    if (j > 0 && !isSound) expected[j - 1] = last[c];
    if (j > 0 && isReplaced[c]) row[c] = expected[j - 1];
  });
  if (!showsAnomaly) return;
  expected.forEach((value, j) =>
    sizes[j] = calls.latestErrorSize?.(state, j, value) ?? calls.errorSize!(0, j, value)
  );
}

/** A long gap teaches nothing, and would only make the readout forget. */
function advance(): boolean {
  FORECAST_BY.forEach((j, c) => j > 0 && isReplaced[c] && calls.markMissing?.(state, j - 1));
  const isTaken = learns && filledRun <= PATIENCE
    ? calls.learn!(state, forgetting, row, output)
    : runDriven();
  if (
    isTaken && (learns || saved.path ? !output.every(Number.isFinite) : output.some(Number.isNaN))
  ) {
    stop("the output is no longer finite, so the state is not saved", 1);
  }
  if (isTaken) last.set(IS_F32 ? row.map(Math.fround) : row);
  return isTaken;
}

function anomaly(j: number): string {
  const error = reading[FORECAST_BY.indexOf(j + 1)] - expected[j];
  const reach = ANOMALY_QUANTILES[2 * j + Number(error > 0)] * sizes[j];
  const score = error && Math.abs(error) / reach;
  return Number.isNaN(error) ? "" : Math.min(score, 1e9).toFixed(2);
}

function printHeader(): void {
  print([
    ...kept.map(csvField),
    ...OUTPUT_NAMES,
    ...showsIntervals ? INTERVAL_NAMES : [],
    ...showsAnomaly ? ANOMALY_NAMES : [],
    ...fills ? ["filled"] : [],
  ].join(","));
}

/** Prints the answer to a line, or row "ahead" of the forecast, which has no line. */
function printOutput(ahead: number | null): void {
  const cells = [
    ...ahead === null ? keptFields() : kept.map(() => ""),
    ...Array.from(output, spell),
  ];
  for (let level = 0; showsIntervals && level < INTERVAL_COUNT; level++) {
    if (calls.latestInterval) calls.latestInterval(state, level, output, lower, upper);
    else calls.interval!(ahead ?? 0, level, output, lower, upper);
    cells.push(...Array.from(lower, spell), ...Array.from(upper, spell));
  }
  if (showsAnomaly) output.forEach((_, j) => cells.push(ahead === null ? anomaly(j) : ""));
  if (fills) cells.push(String(ahead === null ? isReplaced.filter(Boolean).length : 0));
  print(cells.join(","));
}

/** Answers the current line. False if none of its readings could be used. */
function takeRow(): boolean {
  if (!readValues(reading, fills ? "filled" : "skipped") && !fills) return false;
  reading.forEach((value, c) => {
    isReplaced[c] = Number.isNaN(value);
    row[c] = isReplaced[c] ? last[c] : value;
  });
  // A transform may read the exogenous values, so they are put right first.
  screen(false);
  screen(true);
  if (showsAnomaly || isReplaced.includes(true)) expect();
  filledRun = isReplaced.includes(true) ? filledRun + 1 : 0;
  if (!advance()) {
    note(
      fills ? "filled" : "skipped",
      "a value is too large for the model, or is one that its transform cannot take",
    );
    if (!fills) return false;
    isReplaced.fill(true);
    row.set(last);
    if (!advance()) stop("the model can take neither this row nor anything in its place", 1);
  }
  printOutput(null);
  return isReplaced.includes(false);
}

/**
 * Answers each row, up to the end or, if exogenous values are to follow, a line ---. False if there
 * were lines, and all were rejected.
 */
async function answer(): Promise<boolean> {
  let [isFirst, isSettled, isRejected, isUsed] = [true, false, false, false];
  let [toPass, blanks] = [catchesUp ? saved.rows : 0, 0];
  const take = (): void => {
    if (toPass > 0) {
      toPass--;
      isUsed = true;
      isSettled ||= fitsLayout() && hasValue();
      return;
    }
    if (takeRow()) isUsed = isSettled = true;
    else isRejected = true;
    saved.rows++;
    saveIfDue();
  };
  findKept();
  inOrder();
  while (await readRecord()) {
    if (steps > 0 && model.EXOGENOUS_DIM > 0 && fields.length === 1 && fields[0] === "---") break;
    // Whether an early blank line is a row or comes before a header shows only later.
    if (isBlank() && !(fills && isSettled)) {
      blanks += Number(fills);
      continue;
    }
    const isText = !isUnsound && !hasValue() &&
      (fills ? !fields.every((field) => NO_READING.test(field)) : isFirst);
    if ((!isSettled || fills && isText) && byName()) [isSettled, blanks] = [true, 0];
    else if (isText && !isSettled) {
      if (otherHeader(isFirst)) isRejected = true;
      blanks = 0;
    } else {
      requireKept();
      for (; blanks > 0; blanks--) asBlank(take);
      take();
    }
    isFirst &&= isUnsound;
  }
  return isUsed || !isRejected;
}

async function forecast(): Promise<void> {
  inOrder(EXOGENOUS);
  for (let done = 0; done < steps;) {
    if (model.EXOGENOUS_DIM > 0) {
      if (!await readRecord()) {
        stop("--forecast N needs a line --- after the rows, then N lines of exogenous values", 1);
      }
      if (isBlank() || byName(EXOGENOUS) || !readValues(row, "skipped")) continue;
      takeKnown();
    }
    if (!runFree(state, output)) stop(`the forecast diverged at row ${done + 1}`, 1);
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
  calls.restore(state);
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
  if (flag === "--reset") calls.reset(state);
  else if (flag === "--header") showsHeader = true;
  else if (flag === "--intervals") showsIntervals = true;
  else if (flag === "--anomaly") showsAnomaly = true;
  else if (flag === "--learn") learns = true;
  else if (flag === "--catch-up") catchesUp = true;
  else if (flag === "--saved-rows") showsSaved = true;
  else if ((value = flagValue(flag, "--keep")) !== undefined) keep(value);
  else if ((value = flagValue(flag, "--save-every")) !== undefined) {
    saved.every = parseCount("--save-every", value, 1);
  } else if ((value = flagValue(flag, "--forecast")) !== undefined) {
    if (!calls.forecastStep) {
      stop("this model predicts targets, which cannot be fed back, so it has no --forecast", 2);
    }
    steps = parseCount("--forecast", value, 0);
  } else if ((value = flagValue(flag, "--state")) !== undefined) {
    if (!value || value.startsWith("--")) stop(`--state takes a file, got '${value}'`, 2);
    saved.path = value;
  } else if ((value = flagValue(flag, "--missing")) !== undefined) {
    fills = value === "fill";
    if (!fills && value !== "skip") stop(`--missing takes skip or fill, got '${value}'`, 2);
  } else if ((value = flagValue(flag, "--forgetting")) !== undefined) {
    forgetting = NUMBER.test(value) ? Number(value) : 0;
    if (forgetting <= 0 || forgetting > 1) {
      stop(`--forgetting takes a number above 0 and at most 1, got '${value}'`, 2);
    }
  } else stop(`unknown argument '${flag}'; see --help`, 2);
}

function checkFlags(): void {
  if ((showsIntervals || showsAnomaly) && !INTERVAL_COUNT) {
    stop(
      "the errors of this model have not been measured. Export the model that " +
        "autoForecast or calibrate gives, or the one that the forecast command writes",
      2,
    );
  }
  if ((catchesUp || showsSaved) && !saved.path) {
    stop("--catch-up and --saved-rows need --state FILE", 2);
  }
  if (forgetting < 1 && !learns) stop("--forgetting needs --learn", 2);
  if (learns && !calls.learn) stop(LEARNING_NOTE[0], 2);
  if (learns && LEARNING_NOTE[0]) console.error("%s", `warning: ${LEARNING_NOTE[0]}`);
}

async function main(): Promise<number | void> {
  for (let flag; (flag = args.shift()) !== undefined;) {
    if (flag === "--help" || flag === "-h") return print(USAGE.join("\n"));
    if (flag === "--info") return print(INFO.join("\n"));
    if (flag === "--self-test") return selfTest();
    takeFlag(flag);
  }
  checkFlags();
  const isResumed = saved.path !== "" && loadState();
  if (showsSaved) return print(String(saved.rows));
  if (isResumed) console.error("%s", `resuming after row ${saved.rows}, from ${saved.path}`);
  saved.hasLearnt ||= learns;
  if (showsHeader) printHeader();
  let hasRows = false;
  await keepingState(async () => void (hasRows = await answer()));
  if (steps > 0 && !hasRows) {
    stop(
      "every line of the input was rejected, so there is nothing to forecast from. " +
        "Rows must be UTF-8, with commas between fields and points in numbers",
      1,
    );
  }
  await forecast();
}

Deno.exit(await main() ?? 0);
