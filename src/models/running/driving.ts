/** Open-loop calls: the model reads the rows that it is given. */
import { Arena } from "../../backends/mod.ts";
import { finiteSeries, Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import type { TeacherOptions } from "../calls.ts";
import { type StepKernels, stepKernels } from "../engine/kernels.ts";
import type { Stepper } from "../engine/runner.ts";
import { heldFunction } from "../options/extensions.ts";
import type { AnyOptions } from "../options/kinds.ts";
import { allocateTable } from "../options/limits.ts";
import { type BoundModel, targetRows } from "../structure/core.ts";
import type { ModelState } from "../structure/state.ts";
import { openModel } from "./combined_runner.ts";
import type { ModelRunner } from "./model_runner.ts";
import {
  ERROR_MEMORY,
  ErrorTracker,
  firstTrackedRow,
  nextOutput,
  withRecentErrors,
} from "./recent_errors.ts";
import { placedOn } from "./starts.ts";
import { calendarThrough, dated, rowsAfter, type TimeOptions } from "./timeline.ts";

/** What can be recorded after each row. */
export type Trace = "states" | "features" | "outputs";

/** Column names for a table that has `counts` columns of each reservoir side by side. */
export function sideBySideNames(prefix: string, counts: number[]): string[] {
  return counts.flatMap((count, reservoir) =>
    Array.from(
      { length: count },
      (_, at) => counts.length === 1 ? `${prefix}${at}` : `${prefix}${reservoir}.${at}`,
    )
  );
}

/** A table that takes one row of every reservoir's states or features at a time. */
export class Recorder {
  readonly table: Series;
  readonly #runner: Stepper;
  readonly #features: boolean;
  #at = 0;

  constructor(runner: Stepper, trace: "states" | "features", rows: number) {
    this.#runner = runner;
    this.#features = trace === "features";
    const counts = runner.reservoirs.map((reservoir) =>
      this.#features ? reservoir.featureCount : reservoir.state.length
    );
    const columns = sideBySideNames(this.#features ? "f" : "r", counts);
    if (columns.length === 0) {
      throw new CisternError(`This model has no reservoir, so it has no ${trace} to record`);
    }
    this.table = new Series(allocateTable(`A table of ${trace}`, rows, columns.length), columns);
  }

  record(): void {
    for (const reservoir of this.#runner.reservoirs) {
      const values = this.#features ? reservoir.features() : reservoir.state;
      this.table.data.set(values, this.#at);
      this.#at += values.length;
    }
  }
}

/** A state that is not finite would spoil every later call, so it is never kept. */
export function finiteState(runner: Stepper): ModelState {
  for (const [index, { state }] of runner.reservoirs.entries()) {
    for (let node = 0; node < state.length; node++) {
      if (Number.isFinite(state[node])) continue;
      throw new CisternError(
        `The state of reservoir ${index} stopped being finite: ${state[node]}`,
      );
    }
  }
  return runner.save();
}

/** The checked targets that a model with `feedback` is to read, if any were given. */
export function teacherRows(
  { settings, structure }: BoundModel,
  series: Series,
  { targets }: TeacherOptions,
): Series | null {
  if (targets === undefined) return null;
  if (settings.feedback) return targetRows(structure, series, targets);
  throw new CisternError("Only a model with feedback reads targets, and this one has none");
}

/**
 * Feeds `series` from the model's state, and records `trace` after each row. With `feedback`, the
 * reservoirs read any `targets` in place of the model's own outputs.
 */
export function drive(
  model: BoundModel,
  series: Series,
  options: TimeOptions & TeacherOptions,
  trace: Trace | null,
): { state: ModelState; recorded: Series | null } {
  const rows = rowsAfter(model, series, options);
  const calendar = calendarThrough(model.state.calendar, series);
  const targets = teacherRows(model, series, options);
  const placed = placedOn(model, series), tracker = ErrorTracker.open(placed, rows);
  const columns = model.structure.outputColumns;
  return withRunner(placed, (runner) => {
    const outputs = trace === "outputs" && allocateTable("An output", rows.count, columns.length);
    const recorder = trace && trace !== "outputs" ? new Recorder(runner, trace, rows.count) : null;
    for (let row = 0; row < rows.count; row++) {
      tracker?.beforeRow(row, runner);
      runner.feed(rows, row);
      if (outputs) outputs.set(runner.readOut(), row * columns.length);
      recorder?.record();
      if (targets) (runner as ModelRunner).useOutput(targets, row);
      tracker?.afterRow(row, runner);
    }
    const state = withRecentErrors(dated(finiteState(runner), calendar), tracker?.errors);
    if (!outputs) return { state, recorded: recorder?.table ?? null };
    return { state, recorded: finiteSeries(new Series(outputs, columns), "The output") };
  });
}

/**
 * The one-step forecast of each row of `x`, as a model reads them. It is NaN in the
 * first `warmUp` rows, and where it no longer matters to the running scale at row `from`.
 */
export function oneStepForecasts(
  model: BoundModel,
  x: Series,
  warmUp: number,
  from: number,
): Series {
  const rows = rowsAfter(model, x, {}), columns = model.structure.outputColumns;
  const first = Math.max(warmUp, from - ERROR_MEMORY, firstTrackedRow(model, x.steps));
  const forecasts = new Float64Array(x.steps * columns.length).fill(NaN);
  withRunner(model, (runner) => {
    for (let row = 1; row < x.steps; row++) {
      runner.feed(rows, row - 1);
      const output = row >= first && nextOutput(model, runner, rows, row);
      if (output) forecasts.set(output, row * columns.length);
    }
  });
  return new Series(forecasts, columns);
}

interface Kept extends Omit<BoundModel, "state"> {
  kernels: StepKernels;
  arena: Arena;
  runner: Stepper;
}

/** The model that ran last stays in kernel memory, as loading it takes longer than a row does. */
let kept: Kept | undefined;

/** Does `work` with `model` loaded in its state. A runner that has failed is never used again. */
export function withRunner<Result>(model: BoundModel, work: (runner: Stepper) => Result): Result {
  const { structure, settings } = model, kernels = stepKernels();
  const fits = kept?.structure === structure && kept.settings === settings &&
    kept.kernels === kernels;
  if (!fits) kept?.arena[Symbol.dispose]();
  const earlier = fits ? kept : undefined;
  const arena = earlier?.arena ?? new Arena();
  kept = undefined;
  try {
    const runner = earlier?.runner ?? openModel(arena, model);
    if (earlier) runner.load(model.state);
    const result = work(runner);
    // A user's function may change the weights that it is lent, or run another model.
    if (earlier || !heldFunction(settings as AnyOptions)) {
      kept = { structure, settings, kernels, arena, runner };
    }
    return result;
  } finally {
    if (kept?.arena !== arena) arena[Symbol.dispose]();
  }
}
