/** Measures an export against the library, chooses its fixed step, and judges its precision. */
import {
  type BoundModel,
  heldForecasters,
  type ModelParts,
  type ModelStructure,
  type TrainingReport,
} from "../models/mod.ts";
import type { Series } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import type { ExportPrecision } from "./constants.ts";
import { emulate, type Emulator } from "./emulate.ts";
import { exportPlan } from "./kernel/plan.ts";
import { hasEquations } from "./kernel/reservoir.ts";
import { holdsFilter, type Probe } from "./probe.ts";
import type { ExportPlan, Kernel } from "./syntax.ts";

/** An error up to this share of an output's spread counts as accurate. */
export const ACCURATE = 1e-4;
/** An error beyond this makes an export useless. */
export const RUINED = 1e-2;
/** Two forecasts have parted when they differ by this much. */
export const PARTED = 0.1;

/** The forecast rows that count towards the error. Few, because chaos magnifies rounding. */
export const SELF_TEST_FORECAST_ROWS = 4;

export interface Accuracy {
  /** The largest error over the driven rows and the first few forecast rows. */
  error: number;
  /** The forecast rows before it parts from the library's, if it forecasts. */
  matchingSteps?: number;
}

/** An export in each precision, with its accuracy. */
export type Trials = Record<ExportPrecision, Emulator & Accuracy>;

/** The largest error in each row. NaN counts as infinite. */
export function rowErrors(found: Float64Array, expected: Series, units: Float64Array): number[] {
  const errors = Array<number>(found.length / units.length).fill(0);
  found.forEach((value, at) => {
    const error = Math.abs(value - expected.data[at]) / units[at % units.length];
    const row = Math.floor(at / units.length);
    errors[row] = Math.max(errors[row], Number.isNaN(error) ? Infinity : error);
  });
  return errors;
}

export function measure(
  { module, drive }: Emulator,
  { inputs, outputs, forecast, exogenous, units }: Probe,
  mostRows = Infinity,
): Accuracy {
  const state = module.createState();
  const rows = inputs.slice(0, mostRows);
  const found = drive((row, output) => module.step(state, row, output), rows.steps, rows.data);
  const driven = rowErrors(found, outputs, units);
  const steps = Math.min(forecast.steps, mostRows);
  module.restore(state);
  const ahead = drive(
    (known, output) => module.forecastStep(state, ...exogenous ? [known] : [], output),
    steps,
    exogenous?.slice(0, steps).data,
  );
  const free = rowErrors(ahead, forecast, units);
  const parted = free.findIndex((error) => error > PARTED);
  return {
    error: Math.max(...driven, ...free.slice(0, SELF_TEST_FORECAST_ROWS)),
    matchingSteps: parted < 0 ? steps : parted,
  };
}

const SEARCH_ROWS = 50;
const MAX_SUBSTEPS = 1024;
/** Halving the step must leave less than this share of the error to be worth twice the work. */
const WORTHWHILE = 0.7;

/**
 * The Runge–Kutta steps per row that stand in for an adaptive solver. They are doubled until the
 * export is accurate, or until what remains is the adaptive solver's own error.
 */
export function chooseSubsteps(model: BoundModel, probe: Probe): number {
  const { structure } = model;
  const errorAt = (count: number): number =>
    measure(emulate(exportPlan(model, count), "f64"), probe, SEARCH_ROWS).error;
  let substeps = Math.min(
    MAX_SUBSTEPS,
    Math.max(1, Math.round(structure.timeConstant! * structure.dt!)),
  );
  // Such an error means that the steps are still too long. Equations may set any pace of their own.
  const unstable = hasEquations(structure) ? RUINED : Infinity;
  let error = errorAt(substeps);
  while (error > ACCURATE && 2 * substeps <= MAX_SUBSTEPS) {
    const finer = errorAt(2 * substeps);
    if (error < unstable && finer > WORTHWHILE * error) break;
    [substeps, error] = [2 * substeps, finer];
  }
  return substeps;
}

export const EPSILON: Record<ExportPrecision, number> = { f32: 2 ** -23, f64: Number.EPSILON };

/** f32 has shortened a forecast when it lasts less than this share of the one in f64. */
const MIN_HORIZON = 0.75;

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
function isFinerThanF32(
  { members }: ModelStructure,
  { ridge, ridges, rows }: TrainingReport,
): boolean {
  if (members) return members.some((each) => isFinerThanF32(each.structure, each.training));
  return (ridges ?? [ridge]).some((own) => own !== null && own < rows * (EPSILON.f32 / 2) ** 2);
}

const jumpNote = ({ structure }: ModelParts): string =>
  hasEquations(structure!)
    ? " Equations with a threshold, or that do not forget their past, also magnify rounding."
    : "";

/** How f32 harms the model, with the remedy, or null if it does not. */
export function harmOfF32(parts: ModelParts, probe: Probe, { f32, f64 }: Trials): string | null {
  // Where f64 is little better, the error has another cause.
  if (f32.error > Math.max(ACCURATE, Math.min(2 * f64.error, RUINED))) {
    const scaling = parts.options.standardize === false ? ", and with standardize on" : "";
    const remedy = resolution(probe, "f32") > Math.max(ACCURATE, f32.error / 100)
      ? "subtract the offset from the data: f32 has too few digits for values so far from zero"
      : `train it with a larger ridge, such as 1e-6${scaling}`;
    return `f32 ${f32.error > RUINED ? "ruins" : "degrades"} this model: ` +
      `${errorClause(f32.error)}, against ${errorText(f64.error)} in f64. ` +
      `Export it in f64, or ${remedy}.${jumpNote(parts)}`;
  }
  // The probe's rows are without the noise that tries a filter.
  if (holdsFilter(parts.options)) {
    return "In f32 the Kalman filter may lose the digits of its covariance. Export it in f64 for " +
      "the same forecasts.";
  }
  // Measured rows are often equally near to two states, which the probe's are not.
  if (heldForecasters(parts.options).length > 0) {
    return "In f32 the nearest neighbour may copy other rows than Cistern does, where two are " +
      "about equally near. Export it in f64 for the same forecasts.";
  }
  if (
    !isFinerThanF32(parts.structure!, parts.training!) ||
    f32.matchingSteps! >= MIN_HORIZON * f64.matchingSteps!
  ) return null;
  return `f32 shortens this model's forecast: it follows Cistern's for ${f32.matchingSteps} rows, ` +
    `against ${f64.matchingSteps} in f64. Export it in f64 if you forecast that far.`;
}

export function mismatchOfF64(parts: ModelParts, { error }: Accuracy): string | null {
  if (error <= RUINED) return null;
  const remedy = parts.options.solver === "tsit5"
    ? 'with solver "rk4", which is exported as it is'
    : "with a larger ridge, such as 1e-6";
  return `The export differs from the model: ${errorClause(error)}. Train it ${remedy}.` +
    jumpNote(parts);
}

/** The error is infinite in a precision that cannot hold the constants. */
export function measureBoth(
  plan: ExportPlan,
  wanted: ExportPrecision | "auto",
  accuracy: (emulator: Emulator) => Accuracy,
): Trials {
  const [f32, f64] = [emulate(plan, "f32"), emulate(plan, "f64")];
  const own = checkRange(f32.kernel, wanted)
    ? accuracy(f32)
    : { error: Infinity, matchingSteps: 0 };
  return { f32: { ...f32, ...own }, f64: { ...f64, ...accuracy(f64) } };
}
