/** Where a call starts from: the states that users hand back, and bodies for untrained models. */
import { finiteSeries, type Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, concatenate } from "../../support/mod.ts";
import { standardize } from "../../transforms/mod.ts";
import type { ForecastOptions } from "../call_types.ts";
import { type Core, nodeCounts, seriesOf, splitState } from "../structure/core.ts";
import { createBody } from "../structure/create.ts";
import type { Body, Memory } from "../structure/parts.ts";
import { timelinesOf } from "../training/training_set.ts";
import { medianGap, type TimeOptions } from "./timeline.ts";

/** r is not all that a model remembers, so each state handed out is tied to the rest. */
const origins = new WeakMap<object, Memory>();

/** A copy of every reservoir's r, end to end. */
export function handOutState(memory: Memory): Float64Array {
  const state = concatenate(memory.states);
  origins.set(state, memory);
  return state;
}

/** A copy of each reservoir's r. */
export function handOutStates(memory: Memory): Float64Array[] {
  const states = memory.states.map((state) => state.slice());
  origins.set(states, memory);
  return states;
}

/** The memory that goes with `state`, and whether its last input is known rather than assumed. */
export function memoryWith(
  body: Body,
  { state, lastInput }: ForecastOptions,
): { memory: Memory; complete: boolean } {
  const states = state === undefined ? body.memory.states : splitState(state, nodeCounts(body));
  const origin = state && origins.get(state);
  const known = origin?.input.length === body.inputColumns.length ? origin : undefined;
  const memory = { ...known ?? body.memory, states };
  if (lastInput !== undefined) {
    const { data } = seriesOf([lastInput], body.inputColumns, "lastInput");
    memory.input = standardize(data, body.inputScaling);
  }
  const current = states.every((own, at) =>
    own.every((r, node) => r === body.memory.states[at][node])
  );
  return { memory, complete: Boolean(known) || lastInput !== undefined || current };
}

/** The memory that a forecast starts from. */
export function forecastMemory(body: Body, options: ForecastOptions): Memory {
  if (options.state === undefined && options.lastInput === undefined) return body.memory;
  const { memory, complete } = memoryWith(body, options);
  const readsInput = body.reservoirs.some(({ features }) => features.includes("extended"));
  if (complete || !readsInput) return memory;
  throw new CisternError(
    'This model\'s "extended" features include the last input row, so a forecast from a bare ' +
      "state also needs lastInput. An array taken from model.state already knows it.",
  );
}

/** The model's body and `x` as its rows. A model that has no body yet is given one for `x`. */
export function bodyFor(
  { body, settings }: Core,
  x: SeriesLike,
  options: TimeOptions,
  fitScale: boolean,
): { body: Body; series: Series } {
  if (body) return { body, series: seriesOf(x, body.inputColumns) };
  const series = finiteSeries(x, "x");
  if (series.steps === 0) throw new CisternError("x must have at least 1 row, got 0");
  const dt = settings.solver ? medianGap(timelinesOf(settings, [series], options)) : null;
  return { body: createBody(settings, { inputs: [series], fitScale, dt }, null), series };
}
