/** Where a call starts from. */
import {
  finiteSeries,
  positionByDate,
  Series,
  type SeriesLike,
  withWords,
} from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { stepClock, TransformChain } from "../../transforms/mod.ts";
import type { AdaptOptions, ForecastOptions, TeacherOptions } from "../calls.ts";
import type { Settings } from "../options/settings.ts";
import { withColumns } from "../structure/combine.ts";
import {
  type BoundModel,
  type Core,
  inputRows,
  needsNoTraining,
  seriesOf,
  trainedModel,
} from "../structure/core.ts";
import { createStructure } from "../structure/create.ts";
import type { ModelStructure } from "../structure/parts.ts";
import { positionOf } from "../structure/row_stages.ts";
import {
  completeState,
  type ModelState,
  needsBeyondReservoirs,
  restingState,
  stateFault,
  type StateLike,
} from "../structure/state.ts";
import { filledSequences, sampleFrom } from "../training/prepare.ts";
import { pastBefore } from "./forecaster_runner.ts";
import type { TimeOptions } from "./timeline.ts";

/**
 * `state` about to read `rows`. If it is at rest, it takes its place in the seasons from them. With
 * a calendar step it follows their dates at any time.
 */
function placed(state: ModelState, structure: ModelStructure, rows: Series): ModelState {
  const { origin, members } = structure;
  if (state.past && rows.steps > 0) return { ...state, past: pastBefore(state.past, rows) };
  if (members && needsPlace(state, structure)) {
    const own = members.map((member, at) =>
      placed(state.members![at], member.structure, rows.select(member.inputs))
    );
    return { ...state, members: own };
  }
  if (!origin || rows.steps === 0) return state;
  const counted = state.position ?? positionOf(rows, origin), clock = stepClock(structure);
  const position = clock && rows.time ? positionByDate(clock, rows.time, counted) : counted;
  return position === state.position ? state : { ...state, position };
}

function needsPlace(
  { position, past, members = [] }: ModelState,
  structure: ModelStructure,
): boolean {
  return position === null || past !== undefined || stepClock(structure) !== undefined ||
    members.some((member, at) => needsPlace(member, structure.members![at].structure));
}

/** `model` about to read `rows`. */
export function placedOn(model: BoundModel, rows: Series): BoundModel {
  return { ...model, state: placed(model.state, model.structure, rows) };
}

/** `model` in the zero state, about to read `rows`. */
export function startingOn(model: Omit<BoundModel, "state">, rows: Series): BoundModel {
  return placedOn({ ...model, state: restingState(model.structure) }, rows);
}

/** A checked copy of a checkpoint. */
export function checkedState({ structure }: BoundModel, checkpoint: ModelState): ModelState {
  const fault = stateFault(checkpoint, structure);
  if (!fault) return structuredClone(checkpoint);
  throw new CisternError(`This is no checkpoint() of this model: ${fault}`);
}

/** `model` in the state that a forecast starts from. */
export function forecastStart(model: BoundModel, options: ForecastOptions): BoundModel {
  const { structure } = model;
  const { state: given, lastInput } = options;
  const { state, lacks = [] as string[] } = given === undefined
    ? { state: model.state }
    : isCheckpoint(given)
    ? { state: checkedState(model, given) }
    : completeState(structure, model.state, given);
  const row = lastInput === undefined
    ? null
    : seriesOf([lastInput], structure.inputColumns, "lastInput");
  const onlyRow = needsBeyondReservoirs(structure).every((need) => need === "the last input row") &&
    !structure.members;
  if (row && onlyRow) {
    return {
      ...model,
      state: { ...state, input: new TransformChain(structure).enterAll(row.data) },
    };
  }
  if (!row && lacks.length === 0) return { ...model, state };
  throw new CisternError(
    `This model also reads ${
      needsBeyondReservoirs(structure).join(" and ")
    }, so a forecast from a ` +
      `bare state ${onlyRow ? "also needs lastInput" : "cannot be right, even with lastInput"}. ` +
      "A state from model.checkpoint() is complete.",
  );
}

function isCheckpoint(state: StateLike | ModelState): state is ModelState {
  return typeof state === "object" && state !== null && "reservoirs" in state;
}

/** `core` with the columns of `x`, if those are all that it lacks. */
export function readyFor(core: Core, x: SeriesLike): Core {
  if (core.structure || !needsNoTraining(core.settings)) return core;
  return withColumns(core, Series.from(withWords(x, core.settings.exogenous), "x").columns);
}

/** An untrained model at rest, about to read `inputs`. Only with `feedback` does it know of targets. */
export function firstModel(
  settings: Settings,
  inputs: Series[],
  { targets, times, dt }: AdaptOptions,
  fitScale: boolean,
): BoundModel {
  const sample = sampleFrom(settings, inputs, { times, dt, ...settings.feedback && { targets } });
  const structure = createStructure(settings, { ...sample, fitScale }, null);
  return startingOn({ settings, structure }, inputs[0]);
}

/** The model, and `x` as its rows. A model that has no structure yet is given one for `x`. */
export function bindTo(
  core: Core,
  x: SeriesLike,
  options: TimeOptions & TeacherOptions,
  fitScale: boolean,
): { model: BoundModel; series: Series } {
  const { settings, structure, state } = core;
  if (structure) {
    const series = inputRows({ settings, structure }, x);
    return { model: { settings, structure, state: state! }, series };
  }
  if (settings.models) trainedModel(core, "Reading rows into a combination");
  const [series] = settings.missing ? filledSequences(settings, x) : [finiteSeries(x, "x")];
  if (series.steps === 0) throw new CisternError("x must have at least 1 row, got 0");
  return { model: firstModel(settings, [series], options, fitScale), series };
}
