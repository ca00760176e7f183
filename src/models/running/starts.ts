/** Where a call starts from. */
import { finiteSeries, type Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { TransformChain } from "../../transforms/mod.ts";
import type { ForecastOptions } from "../call_types.ts";
import { type BoundModel, type Core, seriesOf } from "../structure/core.ts";
import { createStructure } from "../structure/create.ts";
import {
  completeState,
  type ModelState,
  restingState,
  stateFault,
  type StateLike,
} from "../structure/state.ts";
import { timelinesOf } from "../training/training_set.ts";
import { medianGap, type TimeOptions } from "./timeline.ts";

/** `model` in the zero state, about to read `rows`. */
export function startingOn(model: Omit<BoundModel, "state">, _rows: Series): BoundModel {
  return { ...model, state: restingState(model.structure) };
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
  const { state, lacks = null } = given === undefined
    ? { state: model.state }
    : isCheckpoint(given)
    ? { state: checkedState(model, given) }
    : completeState(structure, model.state, given);
  if (lastInput !== undefined) {
    const { data } = seriesOf([lastInput], structure.inputColumns, "lastInput");
    return { ...model, state: { ...state, input: new TransformChain(structure).enterAll(data) } };
  }
  if (!lacks) return { ...model, state };
  throw new CisternError(
    `This model's features read ${lacks}, so a forecast from a bare state also needs ` +
      "lastInput. A state from model.checkpoint() is complete.",
  );
}

function isCheckpoint(state: StateLike | ModelState): state is ModelState {
  return typeof state === "object" && state !== null && "reservoirs" in state;
}

/** The model, and `x` as its rows. A model that has no structure yet is given one for `x`. */
export function bindTo(
  core: Core,
  x: SeriesLike,
  options: TimeOptions,
  fitScale: boolean,
): { model: BoundModel; series: Series } {
  const { settings, structure, state } = core;
  if (structure) {
    return {
      model: { settings, structure, state: state! },
      series: seriesOf(x, structure.inputColumns),
    };
  }
  const series = finiteSeries(x, "x");
  if (series.steps === 0) throw new CisternError("x must have at least 1 row, got 0");
  const dt = settings.solver ? medianGap(timelinesOf(settings, [series], options)) : null;
  const fresh = createStructure(settings, { inputs: [series], fitScale, dt }, null);
  return { model: startingOn({ settings, structure: fresh }, series), series };
}
