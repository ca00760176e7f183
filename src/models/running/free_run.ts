/** Closed-loop calls: the model reads its own output. */
import { DivergenceError } from "../../measures/mod.ts";
import {
  type Calendar,
  columnPosition,
  finiteSeries,
  gappedSeries,
  Series,
  type SeriesLike,
  timesFrom,
  withWords,
} from "../../series/mod.ts";
import { checkCount, CisternError, show } from "../../support/mod.ts";
import type { FreeRunOptions, PredictOptions, SplitOptions } from "../calls.ts";
import { findFault, type Future, type Rows, type Stepper, type Visit } from "../engine/runner.ts";
import { allocateTable } from "../options/limits.ts";
import { defaultSyncSteps } from "../options/settings.ts";
import { type BoundModel, checkSyncSteps, takesGaps } from "../structure/core.ts";
import { DIVERGENCE_FACTOR, exogenousColumns, isNamed } from "../structure/create.ts";
import type { ModelStructure } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import { withRunner } from "./driving.ts";
import { placedOn } from "./starts.ts";
import { calendarThrough, dated, sliceTimeline, timelineAfter } from "./timeline.ts";

/** Which input column each column of `given` is. */
function matchExogenous(structure: ModelStructure, given: Series, needed: number[]): number[] {
  const { inputColumns } = structure;
  if (given.dims === inputColumns.length && !isNamed(given.columns) && needed.length) {
    return [...inputColumns.keys()];
  }
  if (isNamed(given.columns) && given.columns.every((name) => inputColumns.includes(name))) {
    return given.columns.map((name) => columnPosition(inputColumns, name));
  }
  if (given.dims === needed.length) return needed;
  throw new CisternError(
    needed.length
      ? `exogenous must have the ${needed.length} columns ` +
        `${show(needed.map((at) => inputColumns[at]))}, got ${given.dims}`
      : `This model predicts all its columns, ${show(inputColumns)}, and exogenous names none ` +
        "of them. List the known columns in the model's exogenous option before training.",
  );
}

/** Checks a caller's exogenous rows, and spreads them into whole input rows. */
function knownInputs(
  model: BoundModel,
  source: SeriesLike | undefined,
  steps: number,
): Future["known"] {
  const { structure } = model;
  const needed = exogenousColumns(structure);
  const names = needed.map((at) => structure.inputColumns[at]);
  const given = source === undefined
    ? null
    : takesGaps(model)
    ? gappedSeries(withWords(source, names, "exogenous", "keep"), "exogenous")
    : finiteSeries(withWords(source, names, "exogenous"), "exogenous");
  const places = given ? matchExogenous(structure, given, needed) : [];
  const missing = needed.filter((column) => !places.includes(column));
  if (missing.length) {
    throw new CisternError(
      `This model reads ${show(missing.map((at) => structure.inputColumns[at]))} (column ` +
        `${missing.join(", ")}) without predicting it, so a free run needs exogenous rows with ` +
        `those values, and they are missing`,
    );
  }
  if (!given) return null;
  if (given.steps < steps) {
    throw new CisternError(
      `exogenous has too few rows: ${steps} steps need ${steps} rows, got ${given.steps}`,
    );
  }
  const width = structure.inputColumns.length;
  const values = allocateTable("A forecast", steps, width);
  for (let step = 0; step < steps; step++) {
    places.forEach((column, at) =>
      values[step * width + column] = given.data[step * given.dims + at]
    );
  }
  // Whole rows are a convenient way to pass the exogenous columns, not a wish to fix all of them.
  const columns = places.length === width && needed.length ? needed : places;
  return { columns, values };
}

/** Rows to feed, then a free run. */
export interface ForecastPlan {
  lead: Rows;
  future: Future;
  /** The rows of `lead`. */
  given: Series | null;
  /** Where time stands before the free run. */
  calendar?: Calendar;
}

/** The plan through `lead` and `steps` free rows. `spare` more rows of data may have times. */
export function planForecast(
  model: BoundModel,
  lead: Series | null,
  steps: number,
  options: FreeRunOptions,
  spare = steps,
): ForecastPlan {
  const count = lead?.steps ?? 0;
  const extent = {
    count: count + steps,
    least: lead ? count : steps,
    most: count + Math.max(steps, spare),
  };
  const known = knownInputs(model, options.exogenous, steps);
  const timeline = timelineAfter(model, options, extent);
  // Times that the caller chose do not follow the calendar.
  const chosen = options.times !== undefined || options.dt !== undefined;
  return {
    given: lead,
    calendar: chosen ? undefined : calendarThrough(model.state.calendar, lead),
    lead: { values: lead?.data ?? new Float64Array(), count, timeline },
    future: { steps, known, timeline: sliceTimeline(timeline, count, count + steps) },
  };
}

/** A free run's rows in the data's units. */
export interface FreeRun {
  /** NaN from the row at which the run diverged. */
  prediction: Series;
  /** The row that first left the model's range, or null. */
  divergedAt: number | null;
}

/** What takes down the rows of a free run, and what it has made of them by the end. */
export function recordRun(
  { outputColumns }: ModelStructure,
  steps: number,
): { visit: Visit; result(): FreeRun } {
  const width = outputColumns.length;
  const values = allocateTable("A forecast", steps, width);
  let reached = 0;
  return {
    visit(step, output) {
      for (let column = 0; column < width; column++) values[step * width + column] = output[column];
      reached++;
      return true;
    },
    result: () => ({
      prediction: new Series(values.fill(NaN, reached * width), outputColumns),
      divergedAt: reached < steps ? reached : null,
    }),
  };
}

/** Runs free from where `runner` stands. */
export function runFree(runner: Stepper, structure: ModelStructure, future: Future): FreeRun {
  const { visit, result } = recordRun(structure, future.steps);
  runner.runFree(future, visit);
  return result();
}

/**
 * Follows a plan from the model's state. `watch` may add to the free run, and `advice` ends the
 * error of a run that leaves the range.
 */
export function follow(
  model: BoundModel,
  { lead, future, given, calendar }: ForecastPlan,
  watch?: (runner: Stepper) => Partial<Future>,
  advice = "A larger ridge or some noise usually steadies it",
): { prediction: Series; state: ModelState } {
  return withRunner(given ? placedOn(model, given) : model, (runner) => {
    for (let row = 0; row < lead.count; row++) runner.feed(lead, row);
    const run = runFree(runner, model.structure, { ...future, ...watch?.(runner) });
    const { data, columns } = run.prediction, fault = findFault(runner.reservoirs);
    const divergedAt = run.divergedAt ?? (fault ? future.steps : null);
    const prediction = new Series(data, columns, calendar && timesFrom(calendar, future.steps));
    if (divergedAt === null) {
      return { prediction, state: dated(runner.save(), calendarThrough(calendar, prediction)) };
    }
    const cause = fault ??
      `it left the finite range, taken as ${DIVERGENCE_FACTOR} times that of the training data. ` +
        advice;
    throw new DivergenceError(
      `The free run diverged at step ${divergedAt} of ${future.steps}: ${cause}. The rows before ` +
        "that step are in error.prediction.",
      divergedAt,
      prediction.slice(0, divergedAt),
    );
  });
}

/** The forecast of `steps` rows after `lead`, from a state that is not kept. */
export function forecastOf(
  model: BoundModel,
  lead: Series | null,
  steps: number,
  options: FreeRunOptions,
  advice?: string,
): Series {
  const plan = planForecast(model, lead, checkCount("steps", steps), options);
  return follow(model, plan, () => ({ discardsState: true }), advice).prediction;
}

/** The rows that are fed, the rows that follow them, and the length of the free run. */
export interface Cut {
  lead: Series | null;
  rest: Series | null;
  steps: number;
}

function stepsAfter(name: string, given: number | undefined, rest: Series | null): number {
  if (given !== undefined) return given;
  if (rest?.steps) return rest.steps;
  throw new CisternError(`No rows are left to compare with, so give ${name}: how far to predict`);
}

/** The parts of `predict`'s data. */
export function cutForPrediction(x: Series | null, { syncSteps = 0, steps }: PredictOptions): Cut {
  const fed = syncSteps + 1;
  if (x || syncSteps > 0) checkSyncSteps(syncSteps, x?.steps ?? 0);
  const rest = x && x.slice(fed);
  return { lead: x && x.slice(0, fed), rest, steps: stepsAfter("steps", steps, rest) };
}

/** The parts of `trainAndPredict`'s data. Training takes the rows from `from` up to `to`. */
export function cutForTraining(
  x: Series,
  options: SplitOptions,
): Cut & { from: number; to: number; syncSteps: number } {
  const from = options.discardSteps ?? 0;
  const trainSteps = checkCount("trainSteps", options.trainSteps, 1);
  const syncSteps = options.trainSyncSteps ?? defaultSyncSteps(trainSteps);
  const to = from + syncSteps + trainSteps;
  const end = to + (options.predSyncSteps ?? 0);
  if (x.steps < end) {
    throw new CisternError(
      `x has too few rows: discardSteps + trainSyncSteps + trainSteps + predSyncSteps is ${end}, got ${x.steps}`,
    );
  }
  const rest = x.slice(end);
  return {
    from,
    to,
    syncSteps,
    lead: x.slice(to, end),
    rest,
    steps: stepsAfter("predSteps", options.predSteps, rest),
  };
}
