/** The one owner of what a model remembers. */
import { finiteSeries } from "../../series/mod.ts";
import { CisternError, concatenate, show } from "../../support/mod.ts";
import { readsInput } from "../options/features.ts";
import type { ModelStructure } from "./parts.ts";

/** All that a model remembers of the rows that it has seen, as a value that can be cloned. */
export interface ModelState {
  /** r of each reservoir. */
  reservoirs: Float64Array[];
  /** The last input row, standardised; zeros after a reset. */
  input: Float64Array;
  /** Continuous time only, and null until a row has been seen. */
  clock: Clock | null;
}

/** Where a continuous-time model stands. */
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

/** The state of a model that has seen nothing. */
export function restingState({ reservoirs, inputColumns }: ModelStructure): ModelState {
  return blankState(reservoirs.map(({ network }) => network.rows), inputColumns.length);
}

/** What is wrong with `value` as the part of a state that `template` has the shape of. */
function misfit(value: unknown, template: unknown, name: string): string | undefined {
  if (template instanceof Float64Array) {
    if (!(value instanceof Float64Array)) return `${name} is ${show(value)}`;
    if (!value.every(Number.isFinite)) return `${name} is not finite`;
    const fits = value.length === template.length;
    return fits ? undefined : `${name} has ${value.length} values instead of ${template.length}`;
  }
  if (typeof template === "number") {
    return Number.isFinite(value) ? undefined : `${name} is ${value}`;
  }
  if (template === null) return value === null ? undefined : `${name} is ${show(value)}`;
  if (typeof value !== "object" || value === null) return `${name} is ${show(value)}`;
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
  const template = restingState(structure);
  if (structure.dt !== null && state?.clock) {
    template.clock = { time: 0, slope: state.clock.slope && template.input };
  }
  return misfit(state, template, "state");
}

/** `base` with a checked copy of `given` as its reservoirs' r. */
export function withReservoirs(base: ModelState, given: StateLike, name = "state"): ModelState {
  const nodes = base.reservoirs.map(({ length }) => length);
  const listed = Array.isArray(given) && typeof given[0] === "object";
  const parts = (listed ? given : [given]).map((part) => finiteSeries(part, name).data);
  const lengths = parts.map((part) => part.length).join(" + ");
  const expected = listed ? nodes.join(" + ") : String(nodes.reduce((sum, count) => sum + count));
  if (lengths !== expected) {
    throw new CisternError(
      `${name} must have ${expected} values, one for each node, got ${lengths}`,
    );
  }
  const values = concatenate(parts);
  let at = 0;
  return { ...base, reservoirs: nodes.map((count) => values.slice(at, at += count)) };
}

/** Programs pass `model.state` back as if it were the whole state, so it brings the rest along. */
const REST = Symbol("the rest of the state");

/** A copy of r, end to end or as a list, for `model.state` and `model.states`. */
export function bareState<Copy extends StateLike>(
  state: ModelState,
  shape: (reservoirs: Float64Array[]) => Copy,
): Copy {
  const copy = shape(state.reservoirs.map((values) => values.slice()));
  return Object.defineProperty(copy, REST, { value: state });
}

/** The state that goes with a bare one, and what it lacks, if the rest had to be assumed. */
export function completeState(
  structure: ModelStructure,
  current: ModelState,
  bare: StateLike,
): { state: ModelState; lacks: string | null } {
  const origin = (bare as { [REST]?: ModelState })?.[REST];
  if (origin && !stateFault(origin, structure)) {
    return { state: withReservoirs(origin, bare), lacks: null };
  }
  const state = withReservoirs(current, bare);
  const unchanged = state.reservoirs.every((own, at) =>
    own.every((r, node) => r === current.reservoirs[at][node])
  );
  const needsInput = structure.reservoirs.some(({ features }) => features.some(readsInput));
  return { state, lacks: needsInput && !unchanged ? "the last input row" : null };
}
