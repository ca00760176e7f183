/** Closed-loop calls: the model reads its own output. */
import { Arena } from "../../backends/mod.ts";
import { DivergenceError } from "../../measures/mod.ts";
import { columnPosition, finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { standardize, unstandardize } from "../../transforms/mod.ts";
import type { FreeRunOptions } from "../call_types.ts";
import { loadRunner } from "../engine/load.ts";
import { type Future, type Rows, type Runner, sliceTimeline } from "../engine/runner.ts";
import { allocateTable } from "../options/limits.ts";
import type { Settings } from "../options/settings.ts";
import { timelineAfter } from "../structure/core.ts";
import { DIVERGENCE_FACTOR, exogenousColumns, isNamed } from "../structure/create.ts";
import type { Body, Memory } from "../structure/parts.ts";

/** Which input column each column of `given` is. */
function matchExogenous(body: Body, given: Series, needed: number[]): number[] {
  const { inputColumns } = body;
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

/** Checks a caller's exogenous rows, and spreads them into standardised input rows. */
function knownInputs(body: Body, source: SeriesLike | undefined, steps: number): Future["known"] {
  const needed = exogenousColumns(body);
  const given = source === undefined ? null : finiteSeries(source, "exogenous");
  const places = given ? matchExogenous(body, given, needed) : [];
  const missing = needed.filter((column) => !places.includes(column));
  if (missing.length) {
    throw new CisternError(
      `This model reads ${show(missing.map((at) => body.inputColumns[at]))} (column ` +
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
  const width = body.inputColumns.length;
  const values = allocateTable("A forecast", steps, width);
  for (let step = 0; step < steps; step++) {
    places.forEach((column, at) =>
      values[step * width + column] = given.data[step * given.dims + at]
    );
  }
  // Whole rows are a convenient way to pass the exogenous columns, not a wish to fix all of them.
  const columns = places.length === width && needed.length ? needed : places;
  return { columns, values: standardize(values, body.inputScaling) };
}

/** Rows to feed, then a free run. */
export interface ForecastPlan {
  lead: Rows;
  future: Future;
}

/** The plan through `lead` and `steps` free rows. `spare` more rows of data may have times. */
export function planForecast(
  body: Body,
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
  const known = knownInputs(body, options.exogenous, steps);
  const timeline = timelineAfter(body, body.memory, options, extent);
  const values = lead ? standardize(lead.data, body.inputScaling) : new Float64Array();
  return {
    lead: { values, count, timeline },
    future: { steps, known, timeline: sliceTimeline(timeline, count, count + steps) },
  };
}

/** The free run that stands in for rows `from` up to `from + steps` of `rows`. */
export function futureWithin(body: Body, rows: Rows, from: number, steps: number): Future {
  const columns = exogenousColumns(body);
  const values = rows.values.subarray(from * body.inputColumns.length);
  return {
    steps,
    timeline: sliceTimeline(rows.timeline, from, from + steps),
    known: columns.length ? { columns, values } : null,
  };
}

/** A free run's rows in the data's units. */
export interface FreeRun {
  /** NaN from the row at which the run diverged. */
  prediction: Series;
  /** The row that first left the model's range, or null. */
  divergedAt: number | null;
}

/** Runs free from where `runner` stands. */
export function runFree(
  runner: Runner,
  body: Body,
  future: Future,
): FreeRun {
  const { limit, outputColumns: { length: width } } = body;
  const values = allocateTable("A forecast", future.steps, width).fill(NaN);
  let divergedAt: number | null = null;
  runner.runFree(future, (step, output) => {
    for (let column = 0; column < width; column++) {
      if (Math.abs(output[column]) <= limit) continue;
      divergedAt = step;
      return false;
    }
    for (let column = 0; column < width; column++) values[step * width + column] = output[column];
    return true;
  });
  const prediction = new Series(unstandardize(values, body.outputScaling), body.outputColumns);
  return { prediction, divergedAt };
}

/** Follows `plan` from the body's state. `prepare` may attach a recorder to the runner. */
export function follow(
  body: Body,
  settings: Settings,
  { lead, future }: ForecastPlan,
  prepare?: (runner: Runner) => void,
): { prediction: Series; memory: Memory } {
  using arena = new Arena();
  const runner = loadRunner(arena, body, settings);
  prepare?.(runner);
  for (let row = 0; row < lead.count; row++) runner.feed(lead, row);
  const { prediction, divergedAt } = runFree(runner, body, future);
  if (divergedAt === null) return { prediction, memory: runner.save() };
  throw new DivergenceError(
    `The free run diverged at step ${divergedAt} of ${future.steps}: it left the finite range, ` +
      `taken as ${DIVERGENCE_FACTOR} times that of the training data. A larger ridge or some ` +
      "noise usually steadies it. The rows before that step are in error.prediction.",
    divergedAt,
    prediction.slice(0, divergedAt),
  );
}
