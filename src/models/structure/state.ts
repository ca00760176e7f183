/** The one owner of what a model remembers. */
import {
  type Calendar,
  finiteSeries,
  isCalendar,
  knownValues,
  type TimeIndex,
} from "../../series/mod.ts";
import { CisternError, concatenate, show, sum } from "../../support/mod.ts";
import { chainMemoryLength } from "../../transforms/mod.ts";
import { featureNeeds, maxLag } from "../options/features.ts";
import { type ModelStructure, readsOwnOutput, shapeOf, stateLength } from "./parts.ts";

/** All that a model remembers of the rows that it has seen, as a value that can be cloned. */
export interface ModelState {
  /** r of each reservoir, with its layers end to end, and then the other state of its equations. */
  reservoirs: Float64Array[];
  /** The last input row, standardised; zeros after a reset. */
  input: Float64Array;
  /** Continuous time only, and null until a row has been seen. */
  clock: Clock | null;
  /** With `feedback`: the last output, or the target that stood in for it, standardised. */
  output?: Float64Array;
  /** With `delays`: the standardised rows before the last one, newest first. */
  history?: Float64Array;
  /** With `seasons` or `transform`: the next row, counted from the first training row; null at rest. */
  position?: number | null;
  /** What the steps of `transform` remember. */
  transform?: Float64Array;
  /** Where a free run stopped within the block of a `horizon`. */
  block?: { rows: Float64Array; taken: number };
  /** The states of a combination's models. */
  members?: ModelState[];
  /** The rows that a combination has run free since the last one given, which its weights follow. */
  ahead?: number;
  /** With a forecaster that is no reservoir: every row that it has read. */
  past?: Past;
  /** The time of the last row and how time goes on, if the rows had times. */
  calendar?: Calendar;
  /** With intervals that adapt: how large the latest errors were. */
  errors?: RecentErrors;
}

/**
 * What intervals need to know of the latest rows. Each list has a value for each output.
 * @internal
 */
export interface RecentErrors {
  /** The weighted mean of the one-step errors, where 1 is their size in the backtest. */
  scale: Float64Array;
  /** The forecast of the next row. */
  expected: Float64Array;
  /** The rows since the last value that was given, and not missing or forecast. */
  missing: Float64Array;
  /** The rows to come whose errors do not count. */
  skip: number;
}

/**
 * The rows that a forecaster goes on from.
 * @internal
 */
export interface Past {
  rows: Float64Array;
  /** The number of the first in the series that it was sliced from. */
  firstRow: number;
  /** The times of the rows, as far as they were given. */
  time?: TimeIndex;
}

/**
 * Where a continuous-time model stands.
 * @internal
 */
export interface Clock {
  /** The time of the last row. */
  time: number;
  /** The slope of each standardised input over the last interval; null after a single row. */
  slope: Float64Array | null;
}

/** Every reservoir's r, end to end as in `model.state`, or as a list as in `model.states`. */
export type StateLike = ArrayLike<number> | readonly ArrayLike<number>[];

/** The state of reservoirs of these sizes that have seen nothing. */
export function blankState(nodes: number[], inputCount: number): ModelState {
  const reservoirs = nodes.map((count) => new Float64Array(count));
  return { reservoirs, input: new Float64Array(inputCount), clock: null };
}

/** Whether a single model's state shows no trace of any row. */
export function isBlank(
  { reservoirs, input, output, history, transform, clock }: ModelState,
): boolean {
  return !clock &&
    ![...reservoirs, input, output, history, transform].some((part) => part?.some(Boolean));
}

/** The rows before the last one that a model remembers. All its reservoirs have the same delays. */
export function historyDepth({ reservoirs }: ModelStructure): number {
  return maxLag(reservoirs[0]?.features ?? []);
}

/** The errors of a model that has made none yet, and has no forecast for the next `skip` rows. */
export function usualErrors(outputs: number, skip = 1): RecentErrors {
  const zeros = (): Float64Array => new Float64Array(outputs);
  return { scale: zeros().fill(1), expected: zeros(), missing: zeros(), skip };
}

/** The position of the next row in the seasons, if the model or one of its members counts them. */
export function seasonPosition({ position, members }: ModelState): number | undefined {
  return position ?? members?.map(seasonPosition).find((own) => own !== undefined);
}

/** The state of a model that has seen nothing. */
export function restingState(structure: ModelStructure): ModelState {
  const { reservoirs, inputColumns: { length: width }, origin, transform, members } = structure;
  const [depth, adaptation] = [historyDepth(structure), structure.calibration?.adaptation];
  return {
    ...blankState(reservoirs.map(stateLength), width),
    ...readsOwnOutput(structure) && { output: new Float64Array(structure.outputColumns.length) },
    ...depth > 0 && { history: new Float64Array(depth * width) },
    ...origin && { position: null },
    ...transform && { transform: new Float64Array(chainMemoryLength(structure)) },
    ...structure.keepsRows && { past: { rows: new Float64Array(), firstRow: 0 } },
    ...members && { members: members.map((member) => restingState(member.structure)), ahead: 0 },
    ...adaptation && { errors: usualErrors(adaptation.usual.length, adaptation.warmUp) },
  };
}

/** A state with every part that `state` may rightly have, for the shapes of those parts. */
function templateFor(state: ModelState | undefined, structure: ModelStructure): ModelState {
  const template = restingState(structure);
  const { dt, horizon = 1, outputColumns, origin, members } = structure;
  if (dt !== null && state?.clock) {
    template.clock = { time: 0, slope: state.clock.slope && template.input };
  }
  // A checkpoint from before or after `calibrate` fits the model on either side of it.
  if (state?.errors) template.errors = usualErrors(outputColumns.length);
  else delete template.errors;
  if (origin && Number.isInteger(state?.position)) template.position = 0;
  const { taken = 0 } = state?.block ?? {};
  if (Number.isInteger(taken) && taken > 0 && taken < horizon) {
    template.block = { rows: new Float64Array(horizon * outputColumns.length), taken };
  }
  if (template.past) {
    const { rows, time } = state?.past ?? {}, width = template.input.length;
    template.past.rows = new Float64Array(width * Math.floor((rows?.length ?? 0) / width));
    const values = new Float64Array(time?.values?.length ?? 0);
    if (time) template.past.time = { name: "", dated: true, values };
  }
  if (members) {
    template.members = members.map((each, at) => templateFor(state?.members?.[at], each.structure));
  }
  return template;
}

/** What is wrong with `value` as the part of a state that `template` has the shape of. */
function misfit(value: unknown, template: unknown, name: string): string | undefined {
  const strange = (): string => `${name} is ${show(value)}`;
  if (template instanceof Float64Array) {
    if (!(value instanceof Float64Array)) return strange();
    // A forecaster that takes gaps keeps them among its rows.
    const numbers = name.endsWith(".past.rows") ? knownValues(value) : value;
    if (!numbers.every(Number.isFinite)) return `${name} is not finite`;
    const fits = value.length === template.length;
    return fits ? undefined : `${name} has ${value.length} values instead of ${template.length}`;
  }
  if (typeof template === "number") return Number.isFinite(value) ? undefined : strange();
  if (template === null) return value === null ? undefined : strange();
  if (typeof value !== typeof template || value === null) return strange();
  if (typeof template !== "object") return undefined;
  const [parts, wanted] = [value, template] as Record<string, unknown>[];
  const extra = Object.keys(parts).find((key) => !(key in wanted));
  if (extra !== undefined) return `${name}.${extra} is no part of this model`;
  return Object.keys(wanted).values().map((key) =>
    misfit(parts[key], wanted[key], `${name}.${key}`)
  )
    .find(Boolean);
}

/** Why `state` cannot be a state of `structure`, if it cannot. The kernels trust every size. */
export function stateFault(state: ModelState, structure: ModelStructure): string | undefined {
  if (!state?.calendar) return misfit(state, templateFor(state, structure), "state");
  const { calendar, ...rest } = state;
  return isCalendar(calendar) ? stateFault(rest, structure) : "state.calendar cannot go on";
}

/** r of every reservoir, those of a combination's models included. */
function reservoirsIn({ reservoirs, members }: ModelState): Float64Array[] {
  return members?.flatMap(reservoirsIn) ?? reservoirs;
}

/** `base` with a checked copy of `given` as its reservoirs' r. */
function withReservoirs(base: ModelState, given: StateLike, name = "state"): ModelState {
  const nodes = reservoirsIn(base).map(({ length }) => length);
  const listed = Array.isArray(given) && typeof given[0] === "object";
  const parts = (listed ? given : [given]).map((part) => finiteSeries(part, name).data);
  const lengths = parts.map((part) => part.length).join(" + ");
  const expected = listed ? nodes.join(" + ") : String(nodes.reduce((sum, count) => sum + count));
  if (lengths !== expected) {
    throw new CisternError(
      `${name} must have ${expected} values, one for each node and variable, got ${lengths}`,
    );
  }
  const values = concatenate(parts);
  let at = 0;
  const refilled = (state: ModelState): ModelState => ({
    ...state,
    reservoirs: state.reservoirs.map(({ length }) => values.slice(at, at += length)),
    ...state.members && { members: state.members.map(refilled) },
  });
  return refilled(base);
}

/** `resting` with the option `initialState`, which may leave the other variables of equations at 0. */
export function withInitialState(
  resting: ModelState,
  structure: ModelStructure,
  given: StateLike,
): ModelState {
  const nodes = structure.reservoirs.map((reservoir) => shapeOf(reservoir).nodes);
  const count = sum([given].flat().map((part) => typeof part === "object" ? part?.length : 1));
  if (structure.members || count !== sum(nodes)) {
    return withReservoirs(resting, given, "initialState");
  }
  const starts = withReservoirs(blankState(nodes, 0), given, "initialState").reservoirs;
  const filled = (rest: Float64Array, at: number): Float64Array =>
    concatenate([starts[at], rest.subarray(nodes[at])]);
  return { ...resting, reservoirs: resting.reservoirs.map(filled) };
}

/** Programs pass `model.state` back as if it were the whole state, so it brings the rest along. */
const REST = Symbol("the rest of the state");

/** A copy of r, end to end or as a list, for `model.state` and `model.states`. */
export function bareState<Copy extends StateLike>(
  state: ModelState,
  shape: (reservoirs: Float64Array[]) => Copy,
): Copy {
  const copy = shape(reservoirsIn(state).map((values) => values.slice()));
  return Object.defineProperty(copy, REST, { value: state });
}

/** What a model's output depends on besides r. */
export function needsBeyondReservoirs(structure: ModelStructure): string[] {
  const { reservoirs, members = [], transform, increments } = structure;
  return [
    ...new Set([
      ...featureNeeds(reservoirs.flatMap(({ features }) => features)),
      ...increments ? ["the last input row"] : [],
      ...transform || structure.keepsRows ? ["earlier rows"] : [],
      ...readsOwnOutput(structure) ? ["its last output"] : [],
      ...members.flatMap((member) => needsBeyondReservoirs(member.structure)),
    ]),
  ];
}

/** The state that goes with a bare one, and what it lacks, if the rest had to be assumed. */
export function completeState(
  structure: ModelStructure,
  current: ModelState,
  bare: StateLike,
): { state: ModelState; lacks: string[] } {
  const origin = (bare as { [REST]?: ModelState })?.[REST];
  if (origin && !stateFault(origin, structure)) {
    return { state: withReservoirs(origin, bare), lacks: [] };
  }
  const state = withReservoirs(current, bare);
  const [now, before] = [state, current].map((each) => concatenate(reservoirsIn(each)));
  const unchanged = now.length > 0 && now.every((r, node) => r === before[node]);
  return { state, lacks: unchanged ? [] : needsBeyondReservoirs(structure) };
}
