/** Measures an export against the library, and chooses its fixed step. */
import type { BoundModel } from "../models/mod.ts";
import type { Series } from "../series/mod.ts";
import { emulate, type Emulator } from "./emulate.ts";
import { planOf } from "./kernel/plan.ts";
import type { Probe } from "./probe.ts";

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
  /** The forecast rows before it parts from the library's. */
  matchingSteps: number;
}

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
const MOST_SUBSTEPS = 1024;
/** Halving the step must leave less than this share of the error to be worth twice the work. */
const WORTHWHILE = 0.7;

/**
 * The Runge–Kutta steps per row that stand in for an adaptive solver. They are doubled until the
 * export is accurate, or until what remains is the adaptive solver's own error.
 */
export function chooseSubsteps(model: BoundModel, probe: Probe): number {
  const { structure } = model;
  const errorAt = (count: number): number =>
    measure(emulate(planOf(model, count), "f64"), probe, SEARCH_ROWS).error;
  let substeps = Math.min(
    MOST_SUBSTEPS,
    Math.max(1, Math.round(structure.timeConstant! * structure.dt!)),
  );
  let error = errorAt(substeps);
  while (error > ACCURATE && 2 * substeps <= MOST_SUBSTEPS) {
    const finer = errorAt(2 * substeps);
    // An infinite error means that the steps are still too long to be stable.
    if (error < Infinity && finer > WORTHWHILE * error) break;
    [substeps, error] = [2 * substeps, finer];
  }
  return substeps;
}
