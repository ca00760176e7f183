/** What an export says about itself. */
import { type BoundModel, exogenousColumns, type ModelParts, singleModels } from "../models/mod.ts";
import { counted, formatBytes, printable } from "../support/mod.ts";
import { errorText, PARTED, resolution, RUINED, type Trials } from "./accuracy.ts";
import { constantBytes, type ExportPrecision, withoutLearning } from "./constants.ts";
import type { Emulator } from "./emulate.ts";
import { nodeCount } from "./kernel/reservoir.ts";
import type { Probe } from "./probe.ts";
import { fieldBytes, type Kernel } from "./syntax.ts";

/** How close an export is to the model, and what it needs. Errors are shares of an output's spread. */
export interface ExportReport {
  /** The precision that was exported. */
  precision: ExportPrecision;
  /** The largest difference from the library's outputs that was measured. */
  error: number;
  /** The `error` in each precision. It is infinite where the model overflows or diverges. */
  errors: Record<ExportPrecision, number>;
  /** What `--self-test` allows: ten times `error`, to cover other rows and compilers, up to 0.1. */
  tolerance: number;
  /** The spread of each output, in its own units: its standard deviation in training if known. */
  spread: number[];
  /** The rows, of up to 2,000, before the forecast parts from the library's. Null with targets. */
  matchingSteps: number | null;
  /** Runge–Kutta steps per row. Null in discrete time. */
  substeps: number | null;
  /** The bytes of the read-only arrays, which stay in flash. They include `learning`'s. */
  constantBytes: number;
  /** The bytes of a state, which is all the RAM that the model needs besides a little stack. */
  stateBytes: number;
  /** The same figures for `learn`, with the bytes that it adds. Null if the export cannot learn. */
  learning: { error: number; tolerance: number; constantBytes: number; stateBytes: number } | null;
  /** All of this in words, as `--info` prints it. */
  summary: string;
  /** What is wrong with the export, each with its remedy. Usually empty. */
  warnings: string[];
}

/** An export with a learner. */
export type LearningExport = Emulator & { error: number; rows: number };

/** What has been decided and measured. */
export interface Findings {
  parts: ModelParts;
  model: BoundModel;
  probe: Probe;
  substeps: number | null;
  /** The export without a learner. */
  trials: Trials;
  precision: ExportPrecision;
  /** The export with one, or why there is none. */
  learning: LearningExport | string;
  /** That of the one which is printed. */
  kernel: Kernel;
}

type Figures = Omit<ExportReport, "summary" | "warnings">;

const MARGIN = 10;
const OTHER = { f32: "f64", f64: "f32" } as const;
const NAMES_PER_LINE = 8;

const selfTestTolerance = (error: number, least: number): number =>
  MARGIN * Math.min(Math.max(error, least), RUINED);

export function summaryText(lines: string[][]): string {
  return lines.map(([label, text]) => (label && `${label}:`).padEnd(11) + text).join("\n");
}

/** The bytes of the constants that a program needs if it does not learn. */
export const flashBytes = ({ constantBytes, learning }: Figures): number =>
  constantBytes - (learning?.constantBytes ?? 0);

export const memoryText = (report: Figures): string =>
  `${formatBytes(flashBytes(report))} of constants (flash), ` +
  `${formatBytes(report.stateBytes)} of state (RAM)`;

/** `unit` is what has the spread, and `rows` what the error was measured on. */
export const errorLine = ({ error, tolerance }: Figures, unit: string, rows: string): string =>
  `${errorText(error)} of ${unit}'s spread, over ${rows} (tolerance ${errorText(tolerance)})`;

/** The figures that a classifier has too. `least` is the error of merely rounding the outputs. */
export function basicFigures(
  { trials, precision, kernel }: Pick<Findings, "trials" | "precision" | "kernel">,
  spread: number[],
  least: number,
): Figures {
  const { error } = trials[precision];
  return {
    precision,
    error,
    errors: { f32: trials.f32.error, f64: trials.f64.error },
    tolerance: selfTestTolerance(error, least),
    spread,
    matchingSteps: null,
    substeps: null,
    constantBytes: constantBytes(kernel.constants, precision),
    stateBytes: fieldBytes(kernel.fields.state!, precision),
    learning: null,
  };
}

export function makeReport(findings: Findings): Omit<ExportReport, "warnings"> {
  const { learning, probe, precision, trials, substeps, kernel } = findings;
  const least = resolution(probe, precision);
  const figures = { ...basicFigures(findings, [...probe.units], least), substeps };
  if (probe.canForecast) figures.matchingSteps = trials[precision].matchingSteps!;
  if (typeof learning !== "string") {
    figures.learning = {
      error: learning.error,
      tolerance: selfTestTolerance(learning.error, Math.max(figures.error, least)),
      constantBytes: figures.constantBytes -
        constantBytes(withoutLearning(kernel.constants), precision),
      stateBytes: fieldBytes(kernel.fields.learner!, precision),
    };
  }
  return { ...figures, summary: summaryText(describe(findings, figures)) };
}

/** Names are quoted, so that none can pass for a line of the summary or steer a terminal. */
export function nameLines(label: string, names: string[]): string[][] {
  return Array.from({ length: Math.ceil(names.length / NAMES_PER_LINE) }, (_, line) => [
    line ? "" : label,
    names.slice(line * NAMES_PER_LINE, (line + 1) * NAMES_PER_LINE)
      .map((name) => printable(JSON.stringify(name))).join(", "),
  ]);
}

function describe(findings: Findings, report: Figures): string[][] {
  const { parts, model, probe } = findings, { structure } = model;
  const { reservoirs, inputColumns, members } = structure;
  const nodes = nodeCount(structure);
  const several = members
    ? ` in ${counted(singleModels(model).length, "model")}`
    : reservoirs.length > 1
    ? ` in ${reservoirs.length} reservoirs`
    : "";
  const exogenous = structure.feedback ? exogenousColumns(structure) : [];
  const other = OTHER[report.precision];
  const step = `rows must be ${structure.dt} apart; RK4 steps per row: ${report.substeps}`;
  return [
    ["model", `${parts.kind} of ${nodes || "no"} nodes${several}`],
    ...nameLines("inputs", inputColumns),
    ...nameLines("exogenous", exogenous.map((column) => inputColumns[column])),
    ...nameLines("outputs", structure.outputColumns),
    ...report.substeps === null ? [] : [["time", step]],
    [
      "precision",
      `${report.precision} (the error in ${other} is ${errorText(report.errors[other])})`,
    ],
    ["error", errorLine(report, "an output", `${probe.inputs.steps} rows of ${probe.source}`)],
    ["forecast", describeForecast(findings)],
    ["intervals", structure.calibration?.levels.map((level) => `${level}%`).join(", ") ?? "none"],
    ["memory", memoryText(report)],
    ...describeLearning(findings, report.learning),
  ];
}

function describeLearning({ learning }: Findings, figures: ExportReport["learning"]): string[][] {
  if (typeof learning === "string") return [["learning", `none: ${printable(learning)}`]];
  const { error, tolerance, constantBytes, stateBytes } = figures!;
  return [
    [
      "learning",
      `within ${errorText(error)} over ${learning.rows} rows (tolerance ${errorText(tolerance)})`,
    ],
    [
      "",
      `it takes ${formatBytes(stateBytes)} of state, and ${
        formatBytes(constantBytes)
      } more of constants`,
    ],
  ];
}

function describeForecast({ probe, precision, trials }: Findings): string {
  if (!probe.canForecast) return "none: the outputs are targets, which cannot be fed back";
  const [own, other] = [precision, OTHER[precision]].map((each) => trials[each].matchingSteps);
  return `within ${PARTED} of Cistern's for ${own} of ${probe.forecast.steps} rows` +
    (own === other ? "" : ` (${other} in ${OTHER[precision]})`) +
    (probe.diverges ? "; Cistern's then diverges" : "");
}
