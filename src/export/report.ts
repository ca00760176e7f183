/** What an export says about itself. */
import { exogenousColumns, type ModelParts, type ModelStructure } from "../models/mod.ts";
import { counted, formatBytes, printable } from "../support/mod.ts";
import { errorText, PARTED, type PrecisionChoice, resolution, RUINED } from "./accuracy.ts";
import { constantBytes, type ExportPrecision, withoutLearning } from "./constants.ts";
import type { Emulator } from "./emulate.ts";
import { nodeCount } from "./kernel/plan.ts";
import type { Probe } from "./probe.ts";
import { type ExportPlan, fieldBytes, type Kernel } from "./syntax.ts";

/** How close an export is to the model, and what it needs. Errors are shares of an output's spread. */
export interface ExportReport {
  /** The precision that was exported. */
  precision: ExportPrecision;
  /** The largest difference from the library's outputs that was measured. */
  error: number;
  /** That error for each precision. It is infinite where the model overflows or diverges. */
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
export interface LearningExport {
  plan: ExportPlan;
  emulator: Emulator;
  error: number;
  rows: number;
}

/** What has been decided and measured. */
export interface Findings extends PrecisionChoice {
  parts: ModelParts;
  /** The export without a learner. */
  plan: ExportPlan;
  /** The export with one, or why there is none. */
  learning: LearningExport | string;
  probe: Probe;
  lastRow: Float64Array;
  substeps: number | null;
}

const MARGIN = 10;
const OTHER = { f32: "f64", f64: "f32" } as const;
const NAMES_PER_LINE = 8;

/** The export that is printed, in the chosen precision. */
export function chosenExport(findings: Findings): { plan: ExportPlan; kernel: Kernel } {
  const { plan, emulator } = typeof findings.learning === "string" ? findings : findings.learning;
  return { plan, kernel: emulator.kernel };
}

export const selfTestTolerance = (error: number, least: number): number =>
  MARGIN * Math.min(Math.max(error, least), RUINED);

export function summaryText(lines: string[][]): string {
  return lines.map(([label, text]) => (label && `${label}:`).padEnd(11) + text).join("\n");
}

export function memoryText(constants: number, state: number): string {
  return `${formatBytes(constants)} of constants (flash), ${formatBytes(state)} of state (RAM)`;
}

export function makeReport(findings: Findings): ExportReport {
  const { learning, probe, precision, accuracies, substeps } = findings;
  const { constants, fields } = chosenExport(findings).kernel;
  const [least, allBytes] = [resolution(probe, precision), constantBytes(constants, precision)];
  const { error, matchingSteps } = accuracies[precision];
  const figures = {
    precision,
    error,
    errors: { f32: accuracies.f32.error, f64: accuracies.f64.error },
    tolerance: selfTestTolerance(error, least),
    spread: Array.from(probe.units),
    matchingSteps: probe.canForecast ? matchingSteps : null,
    substeps,
    constantBytes: allBytes,
    stateBytes: fieldBytes(fields.state!, precision),
    learning: typeof learning === "string" ? null : {
      error: learning.error,
      tolerance: selfTestTolerance(learning.error, Math.max(error, least)),
      constantBytes: allBytes - constantBytes(withoutLearning(constants), precision),
      stateBytes: fieldBytes(fields.learner!, precision),
    },
  };
  const summary = summaryText(describe(findings, figures));
  return { ...figures, summary, warnings: findings.warnings };
}

/** Names are quoted, so that none can pass for a line of the summary or steer a terminal. */
export function nameLines(label: string, names: string[]): string[][] {
  return Array.from({ length: Math.ceil(names.length / NAMES_PER_LINE) }, (_, line) => [
    line ? "" : label,
    names.slice(line * NAMES_PER_LINE, (line + 1) * NAMES_PER_LINE)
      .map((name) => printable(JSON.stringify(name))).join(", "),
  ]);
}

const singleCount = ({ members }: ModelStructure): number =>
  members?.reduce((sum, { structure }) => sum + singleCount(structure), 0) ?? 1;

function describe(
  findings: Findings,
  report: Omit<ExportReport, "summary" | "warnings">,
): string[][] {
  const { parts, probe } = findings;
  const structure = parts.structure!;
  const { reservoirs, inputColumns, members } = structure;
  const nodes = nodeCount(structure);
  const several = members
    ? ` in ${counted(singleCount(structure), "model")}`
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
    [
      "error",
      `${errorText(report.error)} of an output's spread, over ${probe.inputs.steps} rows of ` +
      `${probe.source} (tolerance ${errorText(report.tolerance)})`,
    ],
    ["forecast", describeForecast(findings)],
    ["intervals", structure.calibration?.levels.map((level) => `${level}%`).join(", ") ?? "none"],
    [
      "memory",
      memoryText(report.constantBytes - (report.learning?.constantBytes ?? 0), report.stateBytes),
    ],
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

function describeForecast({ probe, precision, accuracies }: Findings): string {
  if (!probe.canForecast) return "none: the outputs are targets, which cannot be fed back";
  const [own, other] = [precision, OTHER[precision]].map((each) => accuracies[each].matchingSteps);
  return `within ${PARTED} of Cistern's for ${own} of ${probe.forecast.steps} rows` +
    (own === other ? "" : ` (${other} in ${OTHER[precision]})`) +
    (probe.diverges ? "; Cistern's then diverges" : "");
}
