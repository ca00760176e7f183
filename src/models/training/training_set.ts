/** Checks a call to `train`, and turns its data into standardised rows and a fresh structure. */
import {
  columnMoments,
  defaultColumns,
  finiteSeries,
  Series,
  type SeriesLike,
} from "../../series/mod.ts";
import { checkCount, CisternError } from "../../support/mod.ts";
import { TransformChain } from "../../transforms/mod.ts";
import type { Sequences, TrainOptions } from "../call_types.ts";
import type { Rows, Timeline } from "../engine/runner.ts";
import { defaultSyncSteps } from "../options/automatic.ts";
import { featureWidth } from "../options/features.ts";
import { checkFeatures } from "../options/limits.ts";
import { distinctSettings, type Settings } from "../options/settings.ts";
import { medianGap, timelineOf } from "../running/timeline.ts";
import { type Core, seriesOf } from "../structure/core.ts";
import { createStructure, isNamed } from "../structure/create.ts";
import type { ModelStructure } from "../structure/parts.ts";
import { type ModelState, restingState, withReservoirs } from "../structure/state.ts";

/** One sequence, standardised. Without explicit targets, `targets` is the rows themselves. */
export interface Sequence {
  rows: Rows;
  targets: Float64Array;
}

/** The training data as plain arrays, which a Worker can be sent. */
export interface TrainingSet {
  sequences: Sequence[];
  syncSteps: number;
  /** The state after row i is fitted to target row i + `shift`. */
  shift: 0 | 1;
  /** The columns of `targets` that are the model's outputs. */
  outputColumns: number[];
  explicitTargets: boolean;
  /** Each reservoir's state at the start of every sequence. */
  initial: Float64Array[];
}

/** The same training set in shared memory, which Workers are sent without a copy for each. */
export function sharedTrainingSet(trainingSet: TrainingSet): TrainingSet {
  const share = (values: Float64Array): Float64Array => {
    const copy = new Float64Array(new SharedArrayBuffer(values.byteLength));
    copy.set(values);
    return copy;
  };
  const sequences = trainingSet.sequences.map(({ rows, targets }) => {
    const values = share(rows.values);
    return {
      rows: { ...rows, values },
      targets: targets === rows.values ? values : share(targets),
    };
  });
  return { ...trainingSet, sequences };
}

/** A place in a training set: before row `row` of a sequence. */
export interface Cursor {
  sequence: number;
  row: number;
}

/** How many rows of a sequence are fitted. */
export function fittedRows({ syncSteps, shift }: TrainingSet, { rows }: Sequence): number {
  return rows.count - syncSteps - shift;
}

/** How many rows are fitted in all. */
export function totalFittedRows(trainingSet: TrainingSet): number {
  return trainingSet.sequences.reduce(
    (sum, sequence) => sum + fittedRows(trainingSet, sequence),
    0,
  );
}

/** The whole state that goes with `reservoirs` after the first `seen` of `rows`. */
export function stateAfter(
  { values, count, timeline }: Rows,
  seen: number,
  reservoirs: Float64Array[],
): ModelState {
  const width = values.length / count;
  const row = (back: number): Float64Array =>
    values.slice((seen - back) * width, (seen - back + 1) * width);
  if (seen === 0) return { reservoirs, input: new Float64Array(width), clock: null };
  if (!timeline) return { reservoirs, input: row(1), clock: null };
  const gap = timeline.gaps[seen - 1];
  const slope = seen > 1 ? row(2).map((before, at) => (row(1)[at] - before) / gap) : null;
  return { reservoirs, input: row(1), clock: { time: timeline.times[seen - 1], slope } };
}

/** The standard deviation of each output in the training set's units, or 1 where it is constant. */
export function outputDeviations({ sequences, outputColumns }: TrainingSet): Float64Array {
  const tables = sequences.map(({ rows, targets }) =>
    new Series(targets, targets.length / rows.count)
  );
  const { deviation } = columnMoments(tables);
  return Float64Array.from(outputColumns, (column) => deviation[column] || 1);
}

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

function alongside(inputs: Series[], source: Sequences, name: string): Series[] {
  const list = listOf(source, name, inputs.length);
  const [wanted, got] = [inputs, list].map((each) => each.map(({ steps }) => steps).join(" + "));
  if (wanted === got) return list;
  throw new CisternError(
    `${name} must have a row for each row of x: expected ${wanted}, got ${got}`,
  );
}

/** For each target, the input column that it continues, by name or by value; else null. */
function findFeedback(inputs: Series[], targets: Series[], byName: boolean): number[] | null {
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

function checkLengths(inputs: Series[], syncSteps: number, shift: number): void {
  const least = syncSteps + shift + 1;
  const at = inputs.findIndex(({ steps }) => steps < least);
  if (at < 0) return;
  throw new CisternError(
    `${inputs.length > 1 ? `x[${at}]` : "x"} has too few rows: training with syncSteps ` +
      `${syncSteps} needs at least ${least}, got ${inputs[at].steps}`,
  );
}

/** Refuses an oversized model before any time goes into drawing it. */
export function checkBuiltInFeatures(settings: Settings): void {
  for (const { nodes, featureMaps } of distinctSettings(settings)) {
    const builtIn = featureMaps.filter((map) => typeof map !== "function");
    checkFeatures(builtIn.reduce((sum, map) => sum + featureWidth(map, { nodes, inputs: 0 }), 0));
  }
}

/** The training set that `x` makes, the structure that will learn it, and the rows as they were given. */
export function prepareTrainingSet(
  { settings, structure: previous, kind }: Pick<Core, "kind" | "settings" | "structure">,
  x: Sequences,
  options: TrainOptions,
): { trainingSet: TrainingSet; structure: ModelStructure; inputs: Series[] } {
  const inputs = listOf(x, "x");
  const given = options.targets === undefined
    ? undefined
    : alongside(inputs, options.targets, "targets");
  const continuous = kind === "ContinuousESN";
  const shift = given || continuous ? 0 : 1;
  const shortest = inputs.reduce((least, { steps }) => Math.min(least, steps), Infinity);
  const syncSteps = checkCount("syncSteps", options.syncSteps ?? defaultSyncSteps(shortest));
  checkLengths(inputs, syncSteps, shift);
  if (!options.trainer) checkBuiltInFeatures(settings);

  const named = given && isNamed(given[0].columns);
  const feedback = given && !continuous ? findFeedback(inputs, given, named!) : null;
  const names = feedback?.map((column) => inputs[0].columns[column]);
  const targets = given?.map((each) =>
    named ? each : new Series(each.data, names ?? defaultColumns(each.dims, "y"))
  );
  const timelines = continuous ? timelinesOf(settings, inputs, options) : null;
  const dt = timelines && medianGap(timelines);
  const structure = createStructure(
    settings,
    { inputs, targets, feedback, fitScale: true, dt },
    previous,
  );
  const sequences = inputs.map(({ data, steps }, at) => {
    const chain = new TransformChain(structure);
    const values = chain.enterAll(data);
    return {
      rows: { values, count: steps, timeline: timelines?.[at] ?? null },
      targets: targets ? chain.enterTargets(targets[at].data) : values,
    };
  });
  const resting = restingState(structure);
  const { reservoirs: initial } = options.initialState === undefined
    ? resting
    : withReservoirs(resting, options.initialState, "initialState");
  const outputColumns = targets ? [...structure.outputColumns.keys()] : structure.feedback!;
  const explicitTargets = targets !== undefined;
  return {
    structure,
    inputs,
    trainingSet: { sequences, syncSteps, shift, outputColumns, explicitTargets, initial },
  };
}
