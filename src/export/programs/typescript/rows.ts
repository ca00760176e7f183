/** The part of `main.ts` that judges a row, fills its gaps, and prints its answer. */
import { MESSAGES } from "../job.ts";

export const ROWS = String.raw`
const ofInputs = (): Float64Array => new Float64Array(model.INPUT_DIM);
const ofOutputs = (): Float64Array => new Float64Array(model.OUTPUT_DIM);
/** What the line held, with NaN for what it lacked; and the row that the model is given. */
const [reading, row, distance, known] = [ofInputs(), ofInputs(), ofInputs(), ofInputs()];
const [output, expected, lower, upper] = [ofOutputs(), ofOutputs(), ofOutputs(), ofOutputs()];
/** For each input: its last value, that value's distance, and the wild readings since. */
const [last, usual, strikes] = [LAST_ROW.slice(), ofInputs(), ofInputs()];
const isReplaced = Array<boolean>(model.INPUT_DIM);
let [filledRun, hasLearnt] = [0, false];

/** Judges the readings that the model forecasts, or the others. */
function screen(areForecast: boolean): void {
  findDistances(state, row, distance);
  row.forEach((value, c) => {
    if (isReplaced[c] || FORECAST_BY[c] > 0 !== areForecast) return;
    const isImpossible = !(distance[c] < 1e29);
    const isFalse = isImpossible || distance[c] > 1 && MISSING_CODES.includes(value);
    const isWild = isFalse || distance[c] > Math.max(1, usual[c]) + FAR_MARGIN;
    const what = "field " + (positions[c] + 1) + ", " + fields[positions[c]].slice(0, 40) + ", ";
    if (isWild && fills && (isFalse || ++strikes[c] <= PATIENCE)) {
      [isReplaced[c], row[c]] = [true, last[c]];
      return note("filled", what + "${MESSAGES.far}");
    }
    if (isWild && !isImpossible) note("warning", what + (fills ? "${MESSAGES.shifted}" : "${MESSAGES.far}"));
    if (!isFalse) [usual[c], strikes[c]] = [distance[c], 0];
  });
}

/** Forecasts the row on a copy of the state, and puts that in place of what is replaced. */
function expect(): void {
  const parts = spare as unknown as Record<string, number | Float32Array | Float64Array>;
  for (const [name, part] of Object.entries(state)) {
    if (typeof part === "number") parts[name] = part;
    else (parts[name] as Float64Array).set(part);
  }
  known.set(row.filter((_, c) => FORECAST_BY[c] === 0 && isKnown(c)));
  const isSound = runFree(spare, expected);
  FORECAST_BY.forEach((j, c) => {
    if (j > 0 && !isSound) expected[j - 1] = last[c];
    if (j > 0 && isReplaced[c]) row[c] = expected[j - 1];
  });
}

/** A long gap teaches nothing, and would only make the readout forget. */
function advance(): boolean {
  const isTaken = learns && filledRun <= PATIENCE ? runLearning() : runDriven();
  if (isTaken && (learns || statePath) && !output.every(Number.isFinite)) stop("${MESSAGES.notFinite}", 1);
  if (isTaken) last.set(row.map(rounded));
  return isTaken;
}

function anomalyOf(j: number): string {
  const error = Math.abs(reading[FORECAST_BY.indexOf(j + 1)] - expected[j]);
  const score = error && error / (ANOMALY_QUANTILE * errorSize(0, j, expected[j]));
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
  const cells = [...ahead === null ? keptFields() : kept.map(() => ""), ...Array.from(output, spell)];
  for (let level = 0; showsIntervals && level < INTERVAL_COUNT; level++) {
    findInterval(ahead ?? 0, level, output, lower, upper);
    cells.push(...Array.from(lower, spell), ...Array.from(upper, spell));
  }
  if (showsAnomaly) output.forEach((_, j) => cells.push(ahead === null ? anomalyOf(j) : ""));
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
    note(fills ? "filled" : "skipped", "${MESSAGES.outOfRange}");
    if (!fills) return false;
    isReplaced.fill(true);
    row.set(last);
    if (!advance()) stop("${MESSAGES.stuck}", 1);
  }
  printOutput(null);
  return isReplaced.includes(false);
}
`;
