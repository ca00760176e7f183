/** What the TypeScript and C programs have in common besides their behaviour. */
import { isNamed } from "../../models/mod.ts";
import { type Constant, real, reals, size, texts } from "../constants.ts";
import type { Kernel } from "../kernel/scope.ts";
import type { SourceJob } from "../languages/job.ts";
import type { Probe } from "../probe.ts";

export interface ProgramJob extends SourceJob {
  kernel: Kernel;
  program: Constant[];
}

export const has = (kernel: Kernel, name: string): boolean =>
  kernel.constants.some((constant) => constant.name === name);

const SELF_TEST_ROWS = 32;
/** Few, because a chaotic forecast magnifies rounding. */
export const SELF_TEST_FORECAST_ROWS = 4;

/** Room for long fields, and for columns that the model does not read. */
const lineLimit = (columns: number): number => 65_536 + 64 * columns;

function usage(kernel: Kernel): string[] {
  const forecast = has(kernel, "FEEDBACK_IDX")
    ? "then print the N rows that follow the last one seen"
    : "not available: this model predicts targets, which cannot be fed back";
  const exogenous = [
    "                End the rows with a line ---, then give N lines of exogenous values.",
  ];
  return [
    "Reads CSV rows on standard input, and prints a row of outputs for each.",
    "",
    `  --forecast N  ${forecast}`,
    ...has(kernel, "EXOGENOUS_IDX") ? exogenous : [],
    "  --reset       start from a zero state instead of the exported one",
    "  --info        describe the model",
    "  --self-test   compare with rows that Cistern computed; the status is 1 on a mismatch",
  ];
}

/** The constants of a program. Their reals are f64, whatever the model's are. */
export function programConstants(
  kernel: Kernel,
  probe: Probe,
  tolerance: number,
  info: string[],
): Constant[] {
  const { inputs, outputs, forecast, exogenous, units } = probe;
  const rows = Math.min(SELF_TEST_ROWS, inputs.steps);
  const freeRows = Math.min(SELF_TEST_FORECAST_ROWS, forecast.steps);
  const known = exogenous?.slice(0, freeRows).data ?? [];
  return [
    texts("USAGE", usage(kernel), "What --help prints."),
    texts("INFO", info, "What --info prints."),
    size("LINE_LIMIT", lineLimit(inputs.dims), "The bytes in a line, at most."),
    size("HAS_NAMES", Number(isNamed(inputs.columns)), "1 if a header should name the inputs."),
    size("TEST_ROWS", rows, "Rows that follow the exported state, and Cistern's outputs for them."),
    reals("TEST_INPUTS", inputs.slice(0, rows).data),
    reals("TEST_OUTPUTS", outputs.slice(0, rows).data),
    size("TEST_FORECAST_ROWS", freeRows, "Cistern's forecast from the exported state."),
    reals("TEST_EXOGENOUS", known),
    reals("TEST_FORECAST", forecast.slice(0, freeRows).data),
    real("TEST_TOLERANCE", tolerance, "The error allowed, in units of each output's spread."),
    reals("TEST_UNITS", units),
  ];
}

/** The messages of both programs. None holds a quote, a backslash or a percent sign. */
export const MESSAGES = {
  tooLong: "it is too long, or is not text",
  otherHeader: "it is not a row, and does not name the inputs that --info lists",
  outOfRange: "a value is too large for the model",
  noFeedback: "this model predicts targets, which cannot be fed back, so it has no --forecast",
  badCount: "--forecast takes a whole number of rows",
  noExogenous: "--forecast N needs a line --- after the rows, then N lines of exogenous values",
  diverged: "the forecast diverged at row",
};
