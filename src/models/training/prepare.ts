/** Checks a call to `train`, and turns its data into a training set and a fresh structure. */
import {
  checkKnownValues,
  defaultColumns,
  finiteSeries,
  gappedSeries,
  observed,
  Series,
  type SeriesLike,
  withSameGaps,
  withWords,
} from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { fillGaps, TransformChain, warmUpOf } from "../../transforms/mod.ts";
import type { Sequences, TrainOptions } from "../calls.ts";
import { knowledgeIntake } from "../engine/load.ts";
import type { Timeline } from "../engine/runner.ts";
import { maxLag } from "../options/features.ts";
import { rowFeatures, seasonPeriods, transformSteps } from "../options/row_options.ts";
import { defaultSyncSteps, type Settings } from "../options/settings.ts";
import { calendarThrough, makeTimeline, medianGap } from "../running/timeline.ts";
import { type Core, gappedRows, seriesOf } from "../structure/core.ts";
import { createStructure, isNamed, type Sample } from "../structure/create.ts";
import type { ModelStructure } from "../structure/parts.ts";
import { positionOf } from "../structure/row_stages.ts";
import {
  historyDepth,
  type ModelState,
  restingState,
  withInitialState,
} from "../structure/state.ts";
import { lookAhead, type Sequence, type TrainingSet } from "./training_set.ts";

/** The rows after a reset before the delays are full and the transform has settled. */
export function warmUpRows(settings: Settings): number {
  return maxLag(rowFeatures(settings)) + warmUpOf(transformSteps(settings));
}

function knowledgeRows(
  structure: ModelStructure,
  settings: Settings,
  values: Float64Array,
): Float64Array | undefined {
  const knowledge = knowledgeIntake(structure, settings);
  if (!knowledge) return undefined;
  const width = structure.inputColumns.length;
  const foreseen = new Float64Array(values.length / width * knowledge.count);
  const row = new Float64Array(width + knowledge.count);
  for (let at = 0; at * width < values.length; at++) {
    row.set(values.subarray(at * width, (at + 1) * width));
    knowledge.extend(row, true);
    foreseen.set(row.subarray(width), at * knowledge.count);
  }
  return foreseen;
}

/** For each row of a table, the row before it, which is 0 for the first. */
function rowsBefore(values: Float64Array, width: number): Float64Array {
  return values.slice().copyWithin(width, 0).fill(0, 0, width);
}

/**
 * The training set that `x` makes, the structure that will learn it, the rows as they were
 * given, and the parts of the final state that the engine knows nothing of.
 */
export function prepareTrainingSet(
  { settings, structure: previous }: Pick<Core, "settings" | "structure">,
  x: Sequences,
  options: TrainOptions,
  stepFits?: Sample["stepFits"],
): {
  trainingSet: TrainingSet;
  structure: ModelStructure;
  inputs: Series[];
  ending: Partial<ModelState>;
} {
  const inputs = settings.missing
    ? filledSequences(settings, x)
    : listOf(withWords(x, settings.exogenous), "x");
  const { timelines, ...sample } = sampleFrom(settings, inputs, options), { targets } = sample;
  if (settings.ridgePerOutput && !targets) {
    throw new CisternError(
      "ridgePerOutput needs targets. Without them each output is fed back and acts on all the " +
        "others, so they share one λ.",
    );
  }
  if (settings.halfLife && options.trainer) {
    throw new CisternError(
      `halfLife ${settings.halfLife} weighs the rows of the built-in ridge fit, so it cannot go ` +
        "with a trainer",
    );
  }
  const shift = targets || timelines ? 0 : 1;
  const shortest = inputs.reduce((least, { steps }) => Math.min(least, steps), Infinity);
  const { horizon = 1, increments = false } = settings;
  const usual = Math.max(settings.nodes ? defaultSyncSteps(shortest) : 0, warmUpRows(settings));
  const syncSteps = options.syncSteps ?? usual;
  checkLengths(inputs, syncSteps, lookAhead({ shift, horizon }));

  const aims = { fitScale: true, solvesRidge: !options.trainer, stepFits };
  const structure = createStructure(settings, { ...sample, ...aims }, previous);
  const chains = inputs.map(() => new TransformChain(structure));
  const sequences = inputs.map((series, at): Sequence => {
    const position = structure.origin ? positionOf(series, structure.origin) : 0;
    const values = chains[at].enterAll(series.data, position);
    const wanted = targets ? chains[at].enterTargets(targets[at].data) : values;
    const measured = observed(targets?.[at] ?? series), hasGaps = measured.data.includes(NaN);
    const scored = hasGaps ? withSameGaps(measured.data, wanted) : wanted;
    if (horizon === 1 && !settings.feedback && observed(series) !== series) {
      leaveOutRecovery(scored, observed(series), syncSteps + shift);
    }
    return {
      rows: { values, count: series.steps, timeline: timelines?.[at] ?? null },
      targets: scored,
      position,
      foreseen: settings.feedback
        ? rowsBefore(wanted, targets![at].dims)
        : knowledgeRows(structure, settings, values),
    };
  });
  const resting = restingState(structure);
  const { reservoirs: initial } = options.initialState === undefined
    ? resting
    : withInitialState(resting, structure, options.initialState);
  const outputColumns = targets ? [...structure.outputColumns.keys()] : structure.feedback!;
  const [depth, calendar] = [historyDepth(structure), calendarThrough(undefined, inputs.at(-1)!)];
  const explicitTargets = targets !== undefined;
  return {
    structure,
    inputs: inputs.map(observed),
    ending: {
      ...structure.transform && { transform: chains.at(-1)!.memory },
      ...calendar && { calendar },
    },
    trainingSet: {
      sequences,
      syncSteps,
      shift,
      horizon,
      increments,
      halfLife: settings.halfLife,
      depth,
      outputColumns,
      explicitTargets,
      hasGaps: sequences.some(({ targets }) => targets.includes(NaN)),
      teacherForced: Boolean(settings.feedback),
      initial,
    },
  };
}

/**
 * Takes away the `targets` of the first `rows` rows after each gap in `x`. The state still echoes the
 * filled values there, and a few such rows spoil a fit that is exact on all others. Where gaps are
 * so common that this would halve the rows, it is better to learn to live with them.
 */
function leaveOutRecovery(
  targets: Float64Array,
  { data, dims, steps }: Series,
  rows: number,
): void {
  const [recovering, width]: [number[], number] = [[], targets.length / steps];
  let complete = 0;
  for (let row = 0, lastGap = -Infinity; row < steps; row++) {
    if (data.subarray(row * dims, (row + 1) * dims).includes(NaN)) lastGap = row;
    else if (row >= rows) complete++;
    if (row > lastGap && row - lastGap <= rows) recovering.push(row);
  }
  if (2 * recovering.length > complete) return;
  for (const row of recovering) targets.fill(NaN, row * width, (row + 1) * width);
}

/** The sequences of `x`, with their gaps filled along the model's seasons. */
export function filledSequences(settings: Settings, x: Sequences): Series[] {
  const list = gappedList(withWords(x, settings.exogenous, "x", "keep"), "x");
  if (list.some(({ data }) => data.includes(NaN))) checkKnownValues(list, 1);
  return list.map((each, at) => {
    if (list.length > 1 && each.steps > 0) checkKnownValues([each], 1, `x[${at}]`);
    return fillGaps(each, seasonPeriods(settings));
  });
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

/** What makes a list of sequences, with `readFirst` for the first and `readNext` for the others. */
function listReader(readFirst: typeof finiteSeries, readNext: typeof seriesOf) {
  return (source: Sequences, name: string, count?: number): Series[] => {
    const flat = count! > 1 && Array.isArray(source) && source.length === count;
    if (!flat && !isList(source)) return [readFirst(source, name)];
    const list = source as SeriesLike[];
    const first = readFirst(list[0], `${name}[0]`);
    return [
      first,
      ...list.slice(1).map((each, at) => readNext(each, first.columns, `${name}[${at + 1}]`)),
    ];
  };
}

/** One sequence or several, as a list. `count` is how many are expected, if that is known. */
export const listOf = listReader(finiteSeries, seriesOf);
/** The same, with NaN for a missing value. */
export const gappedList = listReader(gappedSeries, gappedRows);

export function alongside(
  inputs: Series[],
  source: Sequences,
  name: string,
  read = listOf,
): Series[] {
  const list = read(source, name, inputs.length);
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
    inputs.map(observed).every(({ data, dims, steps }, sequence) => {
      const next = targets[sequence];
      for (let row = 1; row < steps; row++) {
        const [value, wanted] = [
          data[row * dims + column],
          next.data[(row - 1) * next.dims + target],
        ];
        if (value !== wanted && !Object.is(value, wanted)) return false;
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

/** The rows of a call, with its targets named and its times checked, for a new structure to fit. */
export function sampleFrom(
  settings: Settings,
  inputs: Series[],
  options: Pick<TrainOptions, "targets" | "times" | "dt">,
): Omit<Sample, "fitScale"> & { timelines: Timeline[] | null } {
  const timelines = settings.solver ? sequenceTimelines(settings, inputs, options) : null;
  const sample = { inputs, timelines, dt: timelines && medianGap(timelines) };
  if (options.targets === undefined) return sample;
  // With feedback the targets are read as well as fitted to, so they must be whole.
  const read = settings.missing && !settings.feedback ? gappedList : listOf;
  const given = alongside(inputs, options.targets, "targets", read);
  if (given.some(({ data }) => data.includes(NaN))) checkKnownValues(given, 1, "targets");
  const named = isNamed(given[0].columns);
  const feedback = settings.solver || settings.transform || settings.feedback
    ? null
    : findFeedback(inputs, given, named);
  const names = feedback?.map((column) => inputs[0].columns[column]);
  const targets = given.map((each) =>
    named ? each : new Series(each.data, names ?? defaultColumns(each.dims, "y"))
  );
  return { ...sample, targets, feedback };
}

/** The timeline of each sequence, each from its own beginning. */
function sequenceTimelines(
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
    makeTimeline({ times: lists[at], dt }, { count }, null, 1)
  );
}

function checkLengths(inputs: Series[], syncSteps: number, ahead: number): void {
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
