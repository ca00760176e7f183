/** Forecasts from many starts after one drive, for backtests, sweeps and the automatic ridge. */
import { Arena } from "../../backends/mod.ts";
import type { Series } from "../../series/mod.ts";
import type { Future, Rows, Stepper } from "../engine/runner.ts";
import type { BoundModel } from "../structure/core.ts";
import { exogenousColumns } from "../structure/create.ts";
import type { ModelStructure } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import { openModel } from "./combined_runner.ts";
import { type FreeRun, runFree } from "./free_run.ts";
import type { ModelRunner } from "./model_runner.ts";
import { rowsAfter, sliceTimeline } from "./timeline.ts";

/** Up to `count` rows from `first` to `last`, evenly spread. */
export function spreadStarts(
  first: number,
  last: number,
  count: number,
  round: (row: number) => number = Math.round,
): number[] {
  const length = Math.max(0, Math.min(count, last - first + 1));
  const gaps = Math.max(1, length - 1);
  return Array.from({ length }, (_, at) => first + round(at * (last - first) / gaps));
}

/** A place to run free from. */
export interface Start {
  state: ModelState;
  future: Future;
}

/** The free run that stands in for rows `from` up to `from + steps` of `rows`. */
export function futureWithin(
  structure: ModelStructure,
  rows: Rows,
  from: number,
  steps: number,
): Future {
  const columns = exogenousColumns(structure);
  const width = rows.values.length / rows.count;
  const values = rows.values.subarray(from * width, (from + steps) * width);
  return {
    steps,
    timeline: sliceTimeline(rows.timeline, from, from + steps),
    known: columns.length ? { columns, values } : null,
    discardsState: true,
  };
}

/** Feeds `rows` from row `fed` on, and notes where `stepper` stands before each row of `starts`. */
export function driveToStarts(
  stepper: Stepper,
  structure: ModelStructure,
  rows: Rows,
  { starts, steps, fed = 0 }: { starts: readonly number[]; steps: number; fed?: number },
): Start[] {
  const states = new Map(
    starts.toSorted((a, b) => a - b).map((start) => {
      while (fed < start) stepper.feed(rows, fed++);
      return [start, stepper.save()];
    }),
  );
  return starts.map((start) => ({
    state: states.get(start)!,
    future: futureWithin(structure, rows, start, steps),
  }));
}

/**
 * For each of some models that differ only in their readouts, a free run from each start in turn.
 * `x` follows their state, and row 0 of a run is row `start` of it.
 */
export function* runsFromStarts(
  models: BoundModel[],
  x: Series,
  starts: readonly number[],
  steps: number,
): Generator<FreeRun> {
  const [first] = models;
  using arena = new Arena();
  const runner = openModel(arena, first);
  const places = driveToStarts(runner, first.structure, rowsAfter(first, x, {}), { starts, steps });
  for (const { structure } of models) {
    if (models.length > 1) (runner as ModelRunner).useReadouts(structure);
    for (const { state, future } of places) {
      runner.load(state);
      yield runFree(runner, structure, future);
    }
  }
}
