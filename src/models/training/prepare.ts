/** Checks a call to `train`, and turns its data into a training set and a fresh structure. */
import type { Series } from "../../series/mod.ts";
import { checkCount } from "../../support/mod.ts";
import { TransformChain, warmUpOf } from "../../transforms/mod.ts";
import type { Sequences, TrainOptions } from "../call_types.ts";
import { knowledgeOf } from "../engine/load.ts";
import { defaultSyncSteps } from "../options/automatic.ts";
import { depthOf } from "../options/features.ts";
import { rowFeatures, transformSteps } from "../options/row_settings.ts";
import type { Settings } from "../options/settings.ts";
import { calendarThrough, medianGap } from "../running/timeline.ts";
import type { Core } from "../structure/core.ts";
import { createStructure } from "../structure/create.ts";
import { positionOf } from "../structure/origin.ts";
import type { ModelStructure } from "../structure/parts.ts";
import { historyDepth, type ModelState, restingState, withReservoirs } from "../structure/state.ts";
import { alongside, checkLengths, listOf, namedTargets, timelinesOf } from "./sequences.ts";
import { lookAhead, type Sequence, type TrainingSet } from "./training_set.ts";

/** The rows after a reset before the delays are full and the transform has settled. */
export function warmUpRows(settings: Settings): number {
  return depthOf(rowFeatures(settings)) + warmUpOf(transformSteps(settings));
}

function foreseenOf(
  structure: ModelStructure,
  settings: Settings,
  values: Float64Array,
): Float64Array | undefined {
  const knowledge = knowledgeOf(structure, settings);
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

/**
 * The training set that `x` makes, the structure that will learn it, the rows as they were
 * given, and the parts of the final state that the engine knows nothing of.
 */
export function prepareTrainingSet(
  { settings, structure: previous, kind }: Pick<Core, "kind" | "settings" | "structure">,
  x: Sequences,
  options: TrainOptions,
): {
  trainingSet: TrainingSet;
  structure: ModelStructure;
  inputs: Series[];
  ending: Partial<ModelState>;
} {
  const inputs = listOf(x, "x");
  const given = options.targets === undefined
    ? undefined
    : alongside(inputs, options.targets, "targets");
  const continuous = kind === "ContinuousESN";
  const shift = given || continuous ? 0 : 1;
  const shortest = inputs.reduce((least, { steps }) => Math.min(least, steps), Infinity);
  const { horizon = 1, increments = false } = settings;
  const usual = Math.max(settings.nodes ? defaultSyncSteps(shortest) : 0, warmUpRows(settings));
  const syncSteps = checkCount("syncSteps", options.syncSteps ?? usual);
  checkLengths(inputs, syncSteps, lookAhead({ shift, horizon }));

  const { targets, feedback } = namedTargets(settings, inputs, given);
  const timelines = continuous ? timelinesOf(settings, inputs, options) : null;
  const dt = timelines && medianGap(timelines);
  const structure = createStructure(
    settings,
    { inputs, targets, feedback, fitScale: true, solvesRidge: !options.trainer, dt },
    previous,
  );
  const chains = inputs.map(() => new TransformChain(structure));
  const sequences = inputs.map((series, at): Sequence => {
    const position = structure.origin ? positionOf(series, structure.origin) : 0;
    const values = chains[at].enterAll(series.data, position);
    return {
      rows: { values, count: series.steps, timeline: timelines?.[at] ?? null },
      targets: targets ? chains[at].enterTargets(targets[at].data) : values,
      position,
      foreseen: foreseenOf(structure, settings, values),
    };
  });
  const resting = restingState(structure);
  const { reservoirs: initial } = options.initialState === undefined
    ? resting
    : withReservoirs(resting, options.initialState, "initialState");
  const outputColumns = targets ? [...structure.outputColumns.keys()] : structure.feedback!;
  const [depth, calendar] = [historyDepth(structure), calendarThrough(undefined, inputs.at(-1)!)];
  const explicitTargets = targets !== undefined;
  return {
    structure,
    inputs,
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
      depth,
      outputColumns,
      explicitTargets,
      initial,
    },
  };
}
