/** The running scale of a calibrated model's one-step errors, which its intervals follow. */
import { allFinite, CisternError } from "../../support/mod.ts";
import type { Rows, Stepper } from "../engine/runner.ts";
import { heldFunction } from "../options/extensions.ts";
import type { AnyOptions } from "../options/kinds.ts";
import type { BoundModel } from "../structure/core.ts";
import {
  type ModelState,
  type RecentErrors,
  seasonPosition,
  usualErrors,
} from "../structure/state.ts";
import { type Calibration, levelFactor, seasonalFactor } from "./intervals.ts";

const HALF_LIFE = 40;
/** The weight of the newest error. Stored models and devices rely on it, as on the limit below. */
export const ERROR_RATE = 1 - 2 ** (-1 / HALF_LIFE);
/** One wild value must not widen the intervals for long, so an error counts as at most so many. */
export const MAX_ERROR_RATIO = 5;
/** The latest rows whose errors matter. Those before them have a weight of 3e-8 in all. */
export const ERROR_MEMORY = 25 * HALF_LIFE;

/** The exponentially weighted mean `scale`, after an error of `ratio` times the usual size. */
export function nextScale(scale: number, ratio: number): number {
  return scale + ERROR_RATE * (Math.min(ratio, MAX_ERROR_RATIO * Math.max(1, scale)) - scale);
}

function keepsRows({ past, members }: ModelState): boolean {
  return past !== undefined || (members?.some(keepsRows) ?? false);
}

/**
 * The first of `count` rows whose one-step forecast is worth its cost. A forecaster that keeps its
 * rows goes through all of them each time.
 */
export function firstTrackedRow({ state }: BoundModel, count: number): number {
  return keepsRows(state) ? Math.max(0, count - ERROR_MEMORY) : 0;
}

const hasInputs = ({ structure }: BoundModel): boolean =>
  structure.inputColumns.length > structure.outputColumns.length;

/**
 * The model's forecast of the next row, or null if it has none: after too few rows, say. If that is
 * row `row` of `rows`, it is told the exogenous values, so that a change in them is no error.
 */
export function nextOutput(
  model: BoundModel,
  runner: Stepper,
  rows?: Rows,
  row = 0,
): Float64Array | null {
  const { settings, structure: { inputColumns: { length: width } } } = model;
  const next = hasInputs(model) ? rows?.values.subarray(row * width, (row + 1) * width) : undefined;
  try {
    const output = runner.readOut(next);
    return allFinite(output) ? output : null;
  } catch (error) {
    if (error instanceof CisternError || heldFunction(settings as AnyOptions)) return null;
    throw error;
  }
}

/** Follows the errors of a model while it reads some rows. */
export class ErrorTracker {
  readonly errors: RecentErrors;
  readonly #model: BoundModel;
  readonly #calibration: Calibration;
  readonly #rows: Rows;
  readonly #position: number;
  readonly #firstTracked: number;

  /** The tracker of a model that is about to read `rows`, if its intervals adapt. */
  static open(model: BoundModel, rows: Rows): ErrorTracker | undefined {
    return model.structure.calibration?.adaptation && new ErrorTracker(model, rows);
  }

  private constructor(model: BoundModel, rows: Rows) {
    [this.#model, this.#calibration, this.#rows] = [model, model.structure.calibration!, rows];
    this.errors = structuredClone(recentErrors(model));
    this.#position = seasonPosition(model.state) ?? 0;
    this.#firstTracked = firstTrackedRow(model, rows.count);
  }

  /** A model with exogenous columns forecasts a row once it has their values. */
  beforeRow(row: number, runner: Stepper): void {
    if (hasInputs(this.#model)) this.#expect(row, runner);
  }

  /** Takes the error of row `row`, which `runner` has just read. */
  afterRow(row: number, runner: Stepper): void {
    const { errors, errors: { scale, expected, missing } } = this;
    const { feedback, inputColumns: { length: width } } = this.#model.structure;
    const { usual, season } = this.#calibration.adaptation!;
    for (let output = 0; output < scale.length; output++) {
      const error = Math.abs(this.#rows.values[row * width + feedback![output]] - expected[output]);
      // The first value after a gap was forecast from further back than one step.
      if (errors.skip === 0 && missing[output] === 0 && !Number.isNaN(error)) {
        const size = usual[output] * levelFactor(this.#calibration, output, expected[output]) *
          seasonalFactor(season, this.#position + row, output, scale.length);
        scale[output] = nextScale(scale[output], error / size);
      }
      missing[output] = Number.isNaN(error) ? missing[output] + 1 : 0;
    }
    errors.skip = Math.max(0, errors.skip - 1);
    // The state always ends with a forecast, which an export may go on from.
    if (!hasInputs(this.#model) || row + 1 === this.#rows.count) this.#expect(row + 1, runner);
  }

  #expect(row: number, runner: Stepper): void {
    const { errors } = this, rows = row < this.#rows.count ? this.#rows : undefined;
    const next = errors.skip === 0 && row >= this.#firstTracked &&
      nextOutput(this.#model, runner, rows, row);
    if (next) errors.expected.set(next);
    else errors.skip ||= 1;
  }
}

/** A model that was a member of a combination has not followed its errors. */
export function recentErrors({ structure, state }: BoundModel): RecentErrors {
  return state.errors ?? usualErrors(structure.outputColumns.length);
}

/** `state` with these errors, if there are any, after `steps` more rows that were only forecast. */
export function withRecentErrors(state: ModelState, errors?: RecentErrors, steps = 0): ModelState {
  if (!errors) return state;
  return { ...state, errors: { ...errors, missing: errors.missing.map((rows) => rows + steps) } };
}
