/** Checks the sequences that `train` is given. */
import { defaultColumns, finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import type { Sequences, TrainOptions } from "../call_types.ts";
import type { Timeline } from "../engine/runner.ts";
import type { Settings } from "../options/settings.ts";
import { timelineOf } from "../running/timeline.ts";
import { seriesOf } from "../structure/core.ts";
import { isNamed } from "../structure/create.ts";

/** Lists of numbers are the rows of one sequence, unless their lengths show that they cannot be. */
function isList(source: Sequences): source is readonly SeriesLike[] {
  if (!Array.isArray(source) || typeof source[0] !== "object" || source[0] === null) return false;
  const [first] = source;
  if (!Array.isArray(first) && !ArrayBuffer.isView(first)) return true;
  const row = first as ArrayLike<unknown>;
  if (typeof row[0] === "object" && row[0] !== null) return true;
  return source.some((other) => other?.length !== row.length) &&
    source.every((other) => other?.length > source.length);
}

/** One sequence or several, as a list. `count` is how many are expected, if that is known. */
export function listOf(source: Sequences, name: string, count?: number): Series[] {
  const flat = count! > 1 && Array.isArray(source) && source.length === count;
  if (!flat && !isList(source)) return [finiteSeries(source, name)];
  const list = source as SeriesLike[];
  const first = finiteSeries(list[0], `${name}[0]`);
  return [
    first,
    ...list.slice(1).map((each, at) => seriesOf(each, first.columns, `${name}[${at + 1}]`)),
  ];
}

export function alongside(inputs: Series[], source: Sequences, name: string): Series[] {
  const list = listOf(source, name, inputs.length);
  const [wanted, got] = [inputs, list].map((each) => each.map(({ steps }) => steps).join(" + "));
  if (wanted === got) return list;
  throw new CisternError(
    `${name} must have a row for each row of x: expected ${wanted}, got ${got}`,
  );
}

/** For each target, the input column that it continues, by name or by value; else null. */
function findFeedback(
  inputs: Series[],
  targets: Series[],
  byName: boolean,
): number[] | null {
  const continues = (target: number, column: number): boolean =>
    inputs.every(({ data, dims, steps }, sequence) => {
      const next = targets[sequence];
      for (let row = 1; row < steps; row++) {
        if (data[row * dims + column] !== next.data[(row - 1) * next.dims + target]) return false;
      }
      return steps > 1;
    });
  const free = new Set(inputs[0].columns.keys());
  const feedback = targets[0].columns.map((name, target) => {
    const column = free.values().find((at) => continues(target, at)) ??
      free.values().find((at) => byName && inputs[0].columns[at] === name) ?? -1;
    free.delete(column);
    return column;
  });
  return feedback.includes(-1) ? null : feedback;
}

/** Targets with names for their columns, and the input column that each continues, if all do. */
export function namedTargets(
  { solver, transform }: Settings,
  inputs: Series[],
  given: Series[] | undefined,
): { targets?: Series[]; feedback: number[] | null } {
  if (!given) return { feedback: null };
  const named = isNamed(given[0].columns);
  const feedback = solver || transform ? null : findFeedback(inputs, given, named);
  const names = feedback?.map((column) => inputs[0].columns[column]);
  const targets = given.map((each) =>
    named ? each : new Series(each.data, names ?? defaultColumns(each.dims, "y"))
  );
  return { targets, feedback };
}

/** The timeline of each sequence, each from its own beginning. */
export function timelinesOf(
  settings: Settings,
  inputs: Series[],
  { times, dt }: TrainOptions,
): Timeline[] {
  if (times === undefined && dt === undefined && settings.timeConstant !== "auto") {
    throw new CisternError(
      `timeConstant ${settings.timeConstant} is a rate, so the rows need times or dt, and got neither`,
    );
  }
  const lists = times === undefined ? [] : alongside(inputs, times, "times");
  return inputs.map(({ steps: count }, at) =>
    timelineOf({ times: lists[at], dt }, { count, least: count, most: count }, null, 1)
  );
}

export function checkLengths(inputs: Series[], syncSteps: number, ahead: number): void {
  const least = syncSteps + ahead + 1;
  const at = inputs.findIndex(({ steps }) => steps < least);
  if (at < 0) return;
  throw new CisternError(
    `${inputs.length > 1 ? `x[${at}]` : "x"} has too few rows: training with syncSteps ` +
      `${syncSteps}${ahead > 1 ? ` and horizon ${ahead}` : ""} needs at least ${least}, got ${
        inputs[at].steps
      }`,
  );
}
