/** The constants of the program around a model or a classifier, and what a state file holds. */
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { csvField } from "../../io/mod.ts";
import { ANOMALY_LEVEL, anomalyQuantiles, isNamed, type ModelStructure } from "../../models/mod.ts";
import type { Series } from "../../series/mod.ts";
import { deviceOrigin } from "../../snapshot/mod.ts";
import { errorText, RUINED, SELF_TEST_FORECAST_ROWS } from "../accuracy.ts";
import { type Constant, indices, real, reals, size, texts } from "../constants.ts";
import type { Probe } from "../probe.ts";
import type { ExportReport, Findings } from "../report.ts";
import type { Field, Kernel } from "../syntax.ts";

const SELF_TEST_ROWS = 32;
/** C99 promises no longer strings than 4,095 characters. */
const LONGEST_STRING = 4000;

/** What loggers write for a missing reading. Others, such as 99, may well be true. */
const CODES = [
  ...[99, 999, 9999, 99999].flatMap((nines) => ["", ".9", ".99"].map((end) => -`${nines}${end}`)),
  ...[999.9, 999.99, 9999, 9999.9, 99999, 32767, -32767, -32768, 65535],
];

/** Room for long fields, and for columns that the model does not read. */
const lineLimit = (columns: number): number => 65_536 + 64 * columns;

/**
 * The names `COLUMN=WORD` of indicator inputs, in their two parts. Measurements have such names
 * too, as in `depth=5`. In the `last` row, indicators are 0 or 1, or shares if they are of text.
 */
function wordConstants(inputColumns: readonly string[], last?: Float64Array): Constant[] {
  const split = inputColumns.map((name) => /^(.+?)=(.+)$/s.exec(name) ?? ["", "", ""]);
  const areIndicators = (own: number[]): boolean => {
    const values = last && own.map((at) => Number(last[at].toFixed(9)));
    return own.some((at) => /^\p{L}/u.test(split[at][2]))
      ? !values?.some((value) => value < 0 || value > 1)
      : !!values?.every((value) => value === 0 || value === 1);
  };
  const groups = Map.groupBy(split.keys(), (at) => split[at][1]);
  const parts = split.map((part) =>
    part[1] && areIndicators(groups.get(part[1])!) ? part : ["", "", ""]
  );
  const isContinued = (at: number): boolean =>
    !!parts[at][1] && parts[at][1] === parts[at - 1]?.[1];
  return [
    texts(
      "WORD_COLUMNS",
      parts.map((part) => part[1]),
      "An input may be 1 where a column has a word.",
    ),
    texts("WORDS", parts.map((part) => part[2])),
    indices(
      "SHARES_FIELD",
      parts.map((_, at) => Number(isContinued(at))),
      "1 for an input that is a word of the same column as the input before it.",
    ),
  ];
}

/** What every program needs in order to read its input and to describe itself. */
function basicConstants(
  usage: string[],
  { summary, precision }: ExportReport,
  inputColumns: readonly string[],
  last?: Float64Array,
): Constant[] {
  const common = [
    "  --info            describe the model",
    "  --self-test       compare with rows that Cistern computed; the status is 1 on a mismatch",
  ];
  return [
    texts("USAGE", [...usage, ...common], "What --help prints."),
    texts("INFO", summary.split("\n"), "What --info prints."),
    size("IS_F32", Number(precision === "f32"), "1 if the model is in f32."),
    size("LINE_LIMIT", lineLimit(inputColumns.length), "The bytes in a line, at most."),
    size("HAS_NAMES", Number(isNamed(inputColumns)), "1 if a header should name the inputs."),
    size("MAX_KEPT", 16, "The columns that --keep can pass on."),
    ...wordConstants(inputColumns, last),
  ];
}

function usage({ canForecast, exogenous }: Probe): string[] {
  const forecast = canForecast
    ? "then print the N rows that follow the last one seen"
    : "not available: this model predicts targets, which cannot be fed back";
  const known = [
    "                    End the rows with a line ---, then give N lines of exogenous values.",
  ];
  return [
    "Reads CSV rows on standard input, and prints a row of outputs for each.",
    "",
    `  --forecast N      ${forecast}`,
    ...exogenous ? known : [],
    "  --reset           start from a zero state instead of the exported one",
    "  --missing fill    put the forecast in place of a missing or wild reading; adds `filled`",
    "  --header          print the names of the output's columns first",
    "  --keep COLUMN     pass a column through, by name or by position from 1; may be repeated",
    "  --intervals       add the ends of each interval",
    `  --anomaly         add each reading's error, where 1 is the edge of the ${ANOMALY_LEVEL}% interval`,
    "  --learn           go on fitting the readout to the rows",
    "  --forgetting G    the weight that earlier rows then keep at each step (default 1)",
    "  --state FILE      go on from FILE if it exists, and save to it as rows come and at the end",
    "  --save-every N    save after N rows (default 100), or sooner once 10 seconds have passed",
    "  --catch-up        the input starts from its first row again: pass over those in the state",
    "  --saved-rows      print how many rows the state has seen, and stop",
  ];
}

/** The state's fields as the file has them. The arrays of `learnt` come only after learning. */
export function savedFields(
  { fields: { state, learner } }: Kernel,
): Record<"always" | "learnt", Field[]> {
  const isLearnt = ({ name, type }: Field): boolean =>
    type === "reals" && !state!.some((field) => field.name === name);
  const all = learner ?? state!;
  return { always: all.filter((field) => !isLearnt(field)), learnt: all.filter(isLearnt) };
}

/** The program's own arrays in the file, each with a value for each input column. */
const SAVED_ROWS = ["last", "usual", "strikes"];

/**
 * Tells one export from another, whatever its language. A state file opens only under the same
 * fingerprint, so the constants' names and order, and even the fields' comments, are its format.
 */
function fingerprint({ constants, fields }: Kernel, precision: string): string {
  const hash = createHash("sha256").update(precision + JSON.stringify(fields));
  for (const { name, type, value } of constants) {
    hash.update(name);
    if (type === "texts") hash.update(JSON.stringify(value));
    else hash.update(Buffer.from(Float64Array.from([value].flat() as number[]).buffer));
  }
  return hash.digest("hex").slice(0, 16);
}

function stateConstants({ parts, precision, probe: { last }, kernel }: Findings): Constant[] {
  const { always, learnt } = savedFields(kernel);
  const lengths = [...always, ...learnt]
    .map((field): [string, number] => [field.name, field.type === "reals" ? field.count : 1]);
  const rows = SAVED_ROWS.map((name): [string, number] => [`program_${name}`, last.length]);
  const origin = kernel.fields.learner ? deviceOrigin(parts, [...rows, ...lengths]) : "";
  return [
    texts(
      "FINGERPRINT",
      [fingerprint(kernel, precision)],
      "What a state file knows this model by.",
    ),
    texts(
      "ORIGIN",
      origin.match(new RegExp(`.{1,${LONGEST_STRING}}`, "g")) ?? [""],
      "The model's snapshot. A state that has learnt carries it, so that Cistern can load that.",
    ),
    reals("LAST_ROW", last, "The last row that the exported model had seen."),
  ];
}

function columnConstants(structure: ModelStructure): Constant[] {
  const { inputColumns, outputColumns, feedback, calibration } = structure;
  const named = (suffix: string): string[] => outputColumns.map((name) => csvField(name + suffix));
  const ends = calibration?.levels
    .flatMap((level) => [...named(`_lower_${level}`), ...named(`_upper_${level}`)]);
  return [
    texts("OUTPUT_NAMES", named(""), "What --header prints."),
    texts("INTERVAL_NAMES", ends ?? []),
    texts("ANOMALY_NAMES", named("_anomaly")),
    size("INTERVAL_COUNT", calibration?.levels.length ?? 0, "0 if the errors were not measured."),
    reals(
      "ANOMALY_QUANTILES",
      outputColumns.flatMap((_, column) =>
        calibration ? anomalyQuantiles(calibration, column) : [0, 0]
      ),
      "For each output, the errors below and above the forecast that have an anomaly of 1.",
    ),
    indices(
      "FORECAST_BY",
      inputColumns.map((_, column) => 1 + (feedback?.indexOf(column) ?? -1)),
      "For each input, the output that forecasts it, counted from 1; or 0.",
    ),
    real("FAR_MARGIN", 2, "A reading is wild if its distance is this much above 1 and the last."),
    size("PATIENCE", 5, "After this many wild readings in a row, the level has truly shifted."),
    reals("MISSING_CODES", CODES, "Outside the training range, these are never true readings."),
  ];
}

function testConstants({ inputs, outputs, forecast, exogenous, units }: Probe): Constant[] {
  const rows = Math.min(SELF_TEST_ROWS, inputs.steps);
  const freeRows = Math.min(SELF_TEST_FORECAST_ROWS, forecast.steps);
  return [
    size("TEST_ROWS", rows, "Rows that follow the exported state, and Cistern's outputs for them."),
    reals("TEST_INPUTS", inputs.slice(0, rows).data),
    reals("TEST_OUTPUTS", outputs.slice(0, rows).data),
    size("TEST_FORECAST_ROWS", freeRows, "Cistern's forecast from the exported state."),
    reals("TEST_EXOGENOUS", exogenous?.slice(0, freeRows).data ?? []),
    reals("TEST_FORECAST", forecast.slice(0, freeRows).data),
    reals("TEST_UNITS", units, "Each output's spread."),
  ];
}

function learningNote({ learning, precision }: Findings): string {
  if (typeof learning === "string") return `this model cannot learn: ${learning}`;
  if (learning.error <= RUINED) return "";
  return `learning in ${precision} differs from Cistern's by ${errorText(learning.error)} of an ` +
    `output's spread; ${precision === "f32" ? "export it in f64" : "train it with a larger ridge"}`;
}

export function forecasterConstants(findings: Findings, report: ExportReport): Constant[] {
  const { structure } = findings.model;
  return [
    ...basicConstants(usage(findings.probe), report, structure.inputColumns, findings.probe.last),
    ...columnConstants(structure),
    texts("LEARNING_NOTE", [learningNote(findings)], "What --learn has to say, if anything."),
    ...testConstants(findings.probe),
    real("TEST_TOLERANCE", report.tolerance, "The error allowed, in units of that."),
    ...stateConstants(findings),
  ];
}

/** The values that the program can hold while it waits for a window to end. */
const MAX_VALUES = 1_000_000;

const CLASSIFIER_USAGE = [
  "Reads CSV rows on standard input, and prints a label for each window of them.",
  "A window ends at a blank line, and at the end of the input.",
  "",
  "  --window N        a window is the latest N rows instead",
  "  --hop N           with --window, the rows from one window to the next (default: its length)",
  "  --keep COLUMN     with --window, pass on a column of its last row, by name or position from 1",
  "  --scores          add the score of each class",
  "  --header          print the names of the output's columns first",
];

export function classifierConstants(
  columns: string[],
  window: Series,
  scores: Series,
  report: ExportReport,
): Constant[] {
  return [
    ...basicConstants(CLASSIFIER_USAGE, report, columns),
    size("MAX_ROWS", Math.ceil(MAX_VALUES / columns.length), "The longest window."),
    size("TEST_ROWS", window.steps, "A window, and the scores that Cistern gave it."),
    reals("TEST_INPUTS", window.data),
    reals("TEST_OUTPUTS", scores.data),
    real("TEST_TOLERANCE", report.tolerance, "The error allowed."),
  ];
}
