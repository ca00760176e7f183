/** Chooses between f32 and f64, and says what is wrong with a choice. */
import type { ModelParts, ModelStructure, TrainingReport } from "../models/mod.ts";
import { CisternError } from "../support/mod.ts";
import { type Accuracy, ACCURATE, measure, RUINED } from "./accuracy.ts";
import type { ExportPrecision } from "./constants.ts";
import { emulate, type Emulator } from "./emulate.ts";
import type { ExportPlan } from "./kernel/plan.ts";
import type { Kernel } from "./kernel/scope.ts";
import type { Probe } from "./probe.ts";

export interface Choice {
  precision: ExportPrecision;
  accuracies: Record<ExportPrecision, Accuracy>;
  /** The export in that precision. */
  emulator: Emulator;
  warnings: string[];
}

export const EPSILON: Record<ExportPrecision, number> = { f32: 2 ** -23, f64: Number.EPSILON };

/** f32 has shortened a forecast when it lasts less than this share of the one in f64. */
const LEAST_HORIZON = 0.75;

export const errorText = (error: number): string =>
  error < Infinity ? error.toExponential(1) : "unbounded";

const errorClause = (error: number): string =>
  `its error is ${errorText(error)}${error < Infinity ? " of an output's spread" : ""}`;

/** The error, in spreads, of merely rounding the outputs to `precision`. */
export function resolution({ outputs, units }: Probe, precision: ExportPrecision): number {
  return EPSILON[precision] * outputs.data.reduce(
    (most, value, at) => Math.max(most, Math.abs(value) / units[at % units.length]),
    1,
  );
}

/** Whether f32 can hold every constant. If it cannot, and is `wanted`, that is an error. */
export function checkRange({ constants }: Kernel, wanted: ExportPrecision | "auto"): boolean {
  const tooLarge = constants.find(({ type, value }) =>
    type.startsWith("real") &&
    ([value].flat() as number[]).some((each) => !Number.isFinite(Math.fround(each)))
  );
  if (!tooLarge || wanted !== "f32") return !tooLarge;
  throw new CisternError(
    `Cannot export in f32: ${tooLarge.name} holds a value beyond its range. Use precision f64.`,
  );
}

/**
 * Any chaotic forecast parts sooner in f32, which matters only if the model is better than f32.
 * Rounding the features acts as a ridge of about rows·(ε/2)², so a model with less may well be.
 */
function isFinerThanF32({ members }: ModelStructure, { ridge, rows }: TrainingReport): boolean {
  if (members) return members.some((each) => isFinerThanF32(each.structure, each.training));
  return ridge !== null && ridge < rows * (EPSILON.f32 / 2) ** 2;
}

/** How f32 harms the model, with the remedy, or null if it does not. */
function harmOfF32(
  parts: ModelParts,
  probe: Probe,
  { f32, f64 }: Choice["accuracies"],
): string | null {
  // Where f64 is little better, the error has another cause.
  if (f32.error > Math.max(ACCURATE, Math.min(2 * f64.error, RUINED))) {
    const scaling = parts.options.standardize === false ? ", and with standardize on" : "";
    const remedy = resolution(probe, "f32") > Math.max(ACCURATE, f32.error / 100)
      ? "subtract the offset from the data: f32 has too few digits for values so far from zero"
      : `train it with a larger ridge, such as 1e-6${scaling}`;
    return `f32 ${f32.error > RUINED ? "ruins" : "degrades"} this model: ` +
      `${errorClause(f32.error)}, against ${errorText(f64.error)} in f64. ` +
      `Export it in f64, or ${remedy}.`;
  }
  if (
    !isFinerThanF32(parts.structure!, parts.training!) ||
    f32.matchingSteps >= LEAST_HORIZON * f64.matchingSteps
  ) return null;
  return `f32 shortens this model's forecast: it follows Cistern's for ${f32.matchingSteps} rows, ` +
    `against ${f64.matchingSteps} in f64. Export it in f64 if you forecast that far.`;
}

function mismatchOfF64({ options }: ModelParts, { error }: Accuracy): string | null {
  if (error <= RUINED) return null;
  const remedy = options.solver === "tsit5"
    ? 'with solver "rk4", which is exported as it is'
    : "with a larger ridge, such as 1e-6";
  return `The export differs from the model: ${errorClause(error)}. Train it ${remedy}.`;
}

export function choosePrecision(
  parts: ModelParts,
  plan: ExportPlan,
  probe: Probe,
  wanted: ExportPrecision | "auto",
): Choice {
  const emulators = { f32: emulate(plan, "f32"), f64: emulate(plan, "f64") };
  const f32 = checkRange(emulators.f32.kernel, wanted)
    ? measure(emulators.f32, probe)
    : { error: Infinity, matchingSteps: 0 };
  const accuracies = { f32, f64: measure(emulators.f64, probe) };
  const harm = harmOfF32(parts, probe, accuracies);
  const precision = wanted !== "auto" ? wanted : harm ? "f64" : "f32";
  const warning = mismatchOfF64(parts, accuracies.f64) ?? (precision === "f32" ? harm : null);
  return {
    precision,
    accuracies,
    emulator: emulators[precision],
    warnings: warning ? [warning] : [],
  };
}
