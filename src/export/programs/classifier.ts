/** The constants of the program around a classifier. */
import type { Series } from "../../series/mod.ts";
import { type Constant, real, reals, size } from "../constants.ts";
import type { ExportReport } from "../report.ts";
import { basicConstants } from "./job.ts";

/** The values that the program can hold while it waits for a window to end. */
const MOST_VALUES = 1_000_000;

const USAGE = [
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
  { summary, tolerance }: ExportReport,
): Constant[] {
  return [
    ...basicConstants(USAGE, summary, columns),
    size("MOST_ROWS", Math.ceil(MOST_VALUES / columns.length), "The longest window."),
    size("TEST_ROWS", window.steps, "A window, and the scores that Cistern gave it."),
    reals("TEST_INPUTS", window.data),
    reals("TEST_OUTPUTS", scores.data),
    real("TEST_TOLERANCE", tolerance, "The error allowed."),
  ];
}
