/** What the TypeScript and C programs have in common besides their behaviour. */
import { isNamed } from "../../models/mod.ts";
import { type Constant, size, texts } from "../constants.ts";
import type { Kernel } from "../kernel/scope.ts";
import type { SourceJob } from "../languages/job.ts";

export interface ProgramJob extends SourceJob {
  kernel: Kernel;
  /** The program's own constants. Their reals are f64, whatever the model's are. */
  program: Constant[];
}

export const has = (kernel: Kernel, name: string): boolean =>
  kernel.constants.some((constant) => constant.name === name);

/** Room for long fields, and for columns that the model does not read. */
const lineLimit = (columns: number): number => 65_536 + 64 * columns;

/** What every program needs in order to read its input and to describe itself. */
export function basicConstants(
  usage: string[],
  summary: string,
  inputColumns: readonly string[],
): Constant[] {
  const last = [
    "  --info            describe the model",
    "  --self-test       compare with rows that Cistern computed; the status is 1 on a mismatch",
  ];
  return [
    texts("USAGE", [...usage, ...last], "What --help prints."),
    texts("INFO", summary.split("\n"), "What --info prints."),
    size("LINE_LIMIT", lineLimit(inputColumns.length), "The bytes in a line, at most."),
    size("HAS_NAMES", Number(isNamed(inputColumns)), "1 if a header should name the inputs."),
    size("MOST_KEPT", 16, "The columns that --keep can pass on."),
  ];
}

/** The messages of both programs. None holds a quote, a backslash or a percent sign. */
export const MESSAGES = {
  tooLong: "it is too long, or is not text",
  otherHeader: "it is not a row, and does not name the inputs that --info lists",
  outOfRange: "a value is too large for the model, or is one that its transform cannot take",
  far: "is far outside the training range",
  shifted: "has stayed far outside the training range, and is now taken as true",
  noFeedback: "this model predicts targets, which cannot be fed back, so it has no --forecast",
  noCalibration: "the errors of this model have not been measured. Export the model that " +
    "autoForecast or calibrate gives, or the one that the forecast command writes",
  badCount: "takes a whole number of rows",
  badForgetting: "--forgetting takes a number above 0 and at most 1",
  badMissing: "--missing takes skip or fill",
  noKept: "Name it in a header line, or give its position from 1",
  noExogenous: "--forecast N needs a line --- after the rows, then N lines of exogenous values",
  allRejected: "every line of the input was rejected, so there is nothing to forecast from. " +
    "Rows must be UTF-8, with commas between fields and points in numbers",
  diverged: "the forecast diverged at row",
  notFinite: "the output is no longer finite, so the state is not saved",
  stuck: "the model can take neither this row nor anything in its place",
  badWindow: "its window holds a value that is too large for the classifier",
  longWindow: "the most rows that a window can hold is",
  noWindow: "--hop and --keep need --window N",
  foreignState: "is not a state file",
  otherState: "holds the state of another model, or of another export",
  tornState: "is torn or damaged",
  stateRemedy: "It is left as it is: name another file, or remove it to start afresh",
};
