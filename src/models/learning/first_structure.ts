/** The structure with which an untrained model starts to learn. */
import { finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, counted } from "../../support/mod.ts";
import { type Scaling, selectScaling, TransformChain } from "../../transforms/mod.ts";
import type { LearnOptions } from "../call_types.ts";
import { longestSeason } from "../options/row_settings.ts";
import type { Settings } from "../options/settings.ts";
import { medianGap } from "../running/timeline.ts";
import { type Core, seriesOf, trainedModel } from "../structure/core.ts";
import { createStructure, DIVERGENCE_FACTOR, scalingOf } from "../structure/create.ts";
import { featureCountOf, type ModelStructure } from "../structure/parts.ts";
import { restingState } from "../structure/state.ts";
import { alongside, namedTargets, timelinesOf } from "../training/sequences.ts";
import { canLearn } from "./memory.ts";

/** Fewer rows than this say little of a column's spread. */
const ENOUGH_ROWS = 20;

/** From few rows the magnitude is taken as the spread, as too large a scale harms less. */
function firstScaling(rows: Series, { standardize, sharedReadout }: Settings): Scaling {
  const { mean, scale } = scalingOf(
    [rows],
    standardize,
    sharedReadout ? [...rows.columns.keys()] : [],
  );
  if (rows.steps >= ENOUGH_ROWS) return { mean, scale };
  return { mean, scale: scale.map((spread, at) => Math.max(spread, Math.abs(mean[at]))) };
}

/** Whether the rows that a model has seen gave it its scaling, as `synchronize` does not. */
function isScaled({ inputScaling: { mean, scale } }: ModelStructure): boolean {
  return mean.some((centre, at) => centre !== 0 || scale[at] !== 1);
}

/**
 * A structure with readouts of zero, and its state. A model that has its scaling keeps that and its
 * state. Any other takes the scaling from `x`, and starts from rest.
 */
export function firstStructure(
  core: Core,
  x: SeriesLike,
  options: LearnOptions,
  warn: (message: string) => void,
): Pick<Core, "structure" | "state"> {
  const { settings, structure: previous } = core;
  if (settings.models) trainedModel(core, "learn on a combination");
  const kept = previous && (!settings.standardize || isScaled(previous)) ? previous : null;
  const rows = kept ? seriesOf(x, kept.inputColumns) : finiteSeries(x, "x");
  if (rows.steps === 0) throw new CisternError("x must have at least 1 row, got 0");
  const inputs = [rows];
  const given = options.targets === undefined
    ? undefined
    : alongside(inputs, options.targets, "targets");
  const { targets, feedback } = namedTargets(settings, inputs, given);
  const { times, dt: spacing } = options;
  const dt = settings.solver
    ? kept?.dt ?? medianGap(timelinesOf(settings, inputs, { times, dt: spacing }))
    : null;
  const fitScale = rows.steps >= Math.max(ENOUGH_ROWS, longestSeason(settings) ?? 0);
  const sample = { inputs, targets, feedback, fitScale, solvesRidge: true, dt };
  const structure = createStructure(settings, sample, previous);
  if (!canLearn(structure)) {
    throw new CisternError("This model has no features, so learn has nothing to fit. Use train().");
  }
  if (kept) {
    const { inputScaling, transform, origin, limit } = kept;
    Object.assign(
      structure,
      { inputScaling, limit },
      origin && { origin },
      transform && { transform },
    );
  } else if (!fitScale) {
    const entered = new Series(new TransformChain(structure).enterAll(rows.data), rows.dims);
    structure.inputScaling = firstScaling(entered, settings);
    structure.limit = DIVERGENCE_FACTOR;
  }
  structure.outputScaling = structure.feedback
    ? selectScaling(structure.inputScaling, structure.feedback)
    : firstScaling(targets![0], settings);
  if (settings.standardize && rows.steps < ENOUGH_ROWS && !(kept && structure.feedback)) {
    warn(
      `learn fixes an untrained model's scaling at its first call, which had only ${
        counted(rows.steps, "row")
      }. Start with a longer stretch, or scale the data yourself and set standardize: false.`,
    );
  }
  for (const reservoir of structure.reservoirs) {
    const rows = (structure.horizon ?? 1) * reservoir.outputs.length;
    reservoir.readout = new Float64Array(rows * featureCountOf(reservoir));
  }
  return { structure, state: kept ? core.state : restingState(structure) };
}
