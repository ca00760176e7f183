/** Forecasts from many starts after one drive, for backtests, sweeps and the automatic ridge. */
import { Arena } from "../../backends/mod.ts";
import type { Series } from "../../series/mod.ts";
import { pickColumns } from "../../support/mod.ts";
import { readoutsOf } from "../engine/load.ts";
import { Lockstep, type Start } from "../engine/lockstep.ts";
import { BATCH } from "../engine/reservoir_batch.ts";
import type { Future, Rows, Stepper } from "../engine/runner.ts";
import { type BoundModel, memberModels } from "../structure/core.ts";
import { exogenousColumns } from "../structure/create.ts";
import type { ModelStructure } from "../structure/parts.ts";
import { openModel } from "./combined_runner.ts";
import { combinerOf, knownTo } from "./combining.ts";
import { type FreeRun, recordRun, runFree } from "./free_run.ts";
import { ModelRunner } from "./model_runner.ts";
import { startingOn } from "./starts.ts";
import { rowsAfter, sliceTimeline, timelineAfter } from "./timeline.ts";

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

/** A start of one of some models that differ only in their readouts. */
interface ModelStart extends Start {
  structure: ModelStructure;
}

/** Loads a model, and gives what makes its free runs, in their order. */
function openRuns(arena: Arena, model: BoundModel): (starts: ModelStart[]) => FreeRun[] {
  if (model.structure.members) return openCombinedRuns(arena, model);
  if (model.structure.keepsRows) {
    return (starts) =>
      starts.map(({ structure, state, lead, future }) => {
        const runner = openModel(arena, { ...model, state });
        for (let row = 0; lead && row < lead.count; row++) runner.feed(lead, row);
        return runFree(runner, structure, future);
      });
  }
  const lockstep = new Lockstep(arena, model, (lanes) => new ModelRunner(arena, model, lanes));
  return (starts) => {
    const records = starts.map(({ structure, future }) => recordRun(structure, future.steps));
    lockstep.run(starts.map(({ structure, state, lead, future }, at) => (
      { state, lead, future, readouts: readoutsOf(structure), visit: records[at].visit }
    )));
    return records.map(({ result }) => result());
  };
}

/** Each member makes all its runs. A combined run ends where any of its members' does. */
function openCombinedRuns(arena: Arena, model: BoundModel): (starts: ModelStart[]) => FreeRun[] {
  const members = memberModels(model).map((member) => openRuns(arena, member));
  const width = model.structure.inputColumns.length;
  const startOf = (member: number, { state, lead, future, ...start }: ModelStart): ModelStart => {
    const { structure, inputs } = start.structure.members![member];
    const own = state.members![member], fed = lead?.count ?? 0, end = fed + future.steps;
    const timeline = timelineAfter({ structure, state: own }, {}, { count: end });
    return {
      structure,
      state: own,
      lead: lead && { ...lead, values: pickColumns(lead.values, width, inputs), timeline },
      future: {
        ...future,
        known: knownTo(inputs, future.known, width),
        timeline: sliceTimeline(timeline, fed, end),
      },
    };
  };
  return (starts) => {
    const made = members.map((run, member) => run(starts.map((start) => startOf(member, start))));
    return starts.map(({ structure, state, lead, future: { steps } }, at) => {
      const tables = made.map((runs) => runs[at].prediction.data);
      const reached = Math.min(...made.map((runs) => runs[at].divergedAt ?? steps));
      const [combine, ahead] = [combinerOf(structure), lead?.count ? 0 : state.ahead!];
      const { visit, result } = recordRun(structure, steps);
      for (let row = 0; row < reached; row++) visit(row, combine(tables, row, ahead + row));
      return result();
    });
  };
}

/** The start at row `start` of `x` for a model at rest that reads only `syncSteps` rows before it. */
function startAfterWindow(
  model: BoundModel,
  x: Series,
  start: number,
  steps: number,
  syncSteps: number,
): Start {
  const window = x.slice(start - syncSteps, start + steps);
  const resting = startingOn(model, window);
  const rows = rowsAfter(resting, window, {});
  return {
    state: resting.state,
    lead: {
      values: rows.values.subarray(0, syncSteps * x.dims),
      count: syncSteps,
      timeline: rows.timeline,
    },
    future: futureWithin(model.structure, rows, syncSteps, steps),
  };
}

/**
 * For each of some models that differ only in their readouts, a free run from each start in turn.
 * Row 0 of a run is row `start` of `x`. With `syncSteps`, each run reads only so many rows before
 * it, from rest; otherwise `x` follows the models' state.
 */
export function* runsFromStarts(
  models: BoundModel[],
  x: Series,
  starts: readonly number[],
  steps: number,
  syncSteps?: number,
): Generator<FreeRun> {
  const [first] = models;
  using arena = new Arena();
  const driven = syncSteps === undefined &&
    driveToStarts(openModel(arena, first), first.structure, rowsAfter(first, x, {}), {
      starts,
      steps,
    });
  const run = openRuns(arena, first);
  const wanted = models.flatMap(({ structure }) => starts.map((_, at) => ({ structure, at })));
  for (let done = 0; done < wanted.length; done += BATCH) {
    yield* run(
      wanted.slice(done, done + BATCH).map(({ structure, at }) => ({
        structure,
        ...driven ? driven[at] : startAfterWindow(first, x, starts[at], steps, syncSteps!),
      })),
    );
  }
}
