/** What an export says about itself. */
import type { ModelParts } from "../models/parts.ts";
import { exogenousColumns } from "../models/body.ts";
import { formatBytes } from "../support/errors.ts";
import { type Accuracy, PARTED, RUINED } from "./accuracy.ts";
import { constantBytes, type ExportPrecision, REAL_BYTES } from "./constants.ts";
import type { Plan } from "./plan.ts";
import type { Probe } from "./probe.ts";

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
  /** The rows, of up to 500, before the forecast parts from the library's. Null with targets. */
  matchingSteps: number | null;
  /** Runge–Kutta steps per row. Null in discrete time. */
  substeps: number | null;
  /** The bytes of the read-only arrays, which can stay in flash. */
  constantBytes: number;
  /** The bytes of the state's arrays, which is all the RAM that the model needs. */
  stateBytes: number;
  /** All of this in words, as `--info` prints it. */
  summary: string;
  /** What is wrong with the export, each with its remedy. Usually empty. */
  warnings: string[];
}

/** What has been decided and measured. */
export interface Findings {
  parts: ModelParts;
  plan: Plan;
  probe: Probe;
  substeps: number | null;
  precision: ExportPrecision;
  accuracies: Record<ExportPrecision, Accuracy>;
}

const MARGIN = 10;
const EPSILON = { f32: 2 ** -23, f64: Number.EPSILON };
const NAMES_PER_LINE = 8;

const short = (error: number): string => error < Infinity ? error.toExponential(1) : "unbounded";

export function reportOf(findings: Findings): ExportReport {
  const { plan, probe, precision, accuracies, substeps } = findings;
  const { error, matchingSteps } = accuracies[precision];
  const figures = {
    precision,
    error,
    errors: { f32: accuracies.f32.error, f64: accuracies.f64.error },
    tolerance: MARGIN * Math.min(Math.max(error, EPSILON[precision]), RUINED),
    spread: Array.from(probe.units),
    matchingSteps: plan.has("FEEDBACK_IDX") ? matchingSteps : null,
    substeps,
    constantBytes: constantBytes(plan.constants, precision),
    stateBytes: plan.fields.reduce((sum, { count }) => sum + count * REAL_BYTES[precision], 0),
  };
  const summary = describe(findings, figures)
    .map(([label, text]) => (label && `${label}:`).padEnd(11) + text).join("\n");
  return { ...figures, summary, warnings: warningsOf(findings) };
}

/** Names are quoted, so that none can pass for a line of the summary or steer a terminal. */
function nameLines(label: string, names: string[]): string[][] {
  return Array.from({ length: Math.ceil(names.length / NAMES_PER_LINE) }, (_, line) => [
    line ? "" : label,
    names.slice(line * NAMES_PER_LINE, (line + 1) * NAMES_PER_LINE)
      .map((name) => JSON.stringify(name)).join(", "),
  ]);
}

function describe(
  { parts, probe }: Findings,
  report: Omit<ExportReport, "summary" | "warnings">,
): string[][] {
  const body = parts.body!;
  const { reservoirs, inputColumns } = body;
  const nodes = reservoirs.reduce((sum, { network }) => sum + network.rows, 0);
  const several = reservoirs.length > 1 ? ` in ${reservoirs.length} reservoirs` : "";
  const exogenous = body.feedback ? exogenousColumns(body) : [];
  const other = report.precision === "f32" ? "f64" : "f32";
  const step = `rows must be ${body.dt} apart; RK4 steps per row: ${report.substeps}`;
  return [
    ["model", `${parts.kind} of ${nodes} nodes${several}`],
    ...nameLines("inputs", inputColumns),
    ...nameLines("exogenous", exogenous.map((column) => inputColumns[column])),
    ...nameLines("outputs", body.outputColumns),
    ...report.substeps === null ? [] : [["time", step]],
    ["precision", `${report.precision} (the error in ${other} is ${short(report.errors[other])})`],
    [
      "error",
      `${short(report.error)} of an output's spread, over ${probe.inputs.steps} rows of ` +
      `${probe.source} (tolerance ${short(report.tolerance)})`,
    ],
    ["forecast", describeForecast(probe, report.matchingSteps)],
    [
      "memory",
      `${formatBytes(report.constantBytes)} of constants, ${
        formatBytes(report.stateBytes)
      } of state`,
    ],
  ];
}

function describeForecast({ forecast, inputs }: Probe, matchingSteps: number | null): string {
  if (matchingSteps === null) return "none: the outputs are targets, which cannot be fed back";
  const ending = forecast.steps < inputs.steps ? ", after which Cistern's diverges" : "";
  return `within ${PARTED} of Cistern's for ${matchingSteps} of ${forecast.steps} rows${ending}`;
}

function warningsOf({ parts, precision, accuracies }: Findings): string[] {
  const { error } = accuracies[precision];
  if (error <= RUINED) return [];
  const size = `its error is ${short(error)} of an output's spread`;
  if (precision === "f32" && accuracies.f64.error < error / 2) {
    return [
      `f32 ruins this model: ${size}, against ${short(accuracies.f64.error)} in f64. Export it ` +
      "in f64, or train it with a larger ridge, such as 1e-6, and with standardize on.",
    ];
  }
  const remedy = parts.options.solver === "tsit5"
    ? 'with solver "rk4", which is exported as it is'
    : "with a larger ridge, such as 1e-6";
  return [`The export differs from the model: ${size}. Train it ${remedy}.`];
}
