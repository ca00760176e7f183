/** What a simulated system is, and the parts that several of them share. */
import { type Derivative, FixedStepper } from "../numerics/mod.ts";
import { checkCount, CisternError, type Random, show } from "../support/mod.ts";

/** A system's constants, by name. */
export type SystemParameters = Readonly<Record<string, number>>;

/** How a system advances: by an ODE, a map, a delay equation, a PDE, or from a random input. */
export type SystemKind = "flow" | "map" | "delay" | "field" | "task";

/** Advances a state by one step, in place. */
export type Step = (state: Float64Array) => void;

/** What one simulation is asked for. */
export interface Setup {
  /** Every parameter: the caller's over the defaults. */
  parameters: SystemParameters;
  /** Only the parameters that the caller gave. */
  given: SystemParameters;
  /** The time that one step covers. */
  dt: number;
  start?: Float64Array;
  random: Random;
}

/** A simulation in progress. */
export interface Trajectory {
  columns: string[];
  /** Everything that `step` needs to go on. */
  state: Float64Array;
  step: Step;
  /** The row for a state. Default: the state itself. */
  observe?(state: Float64Array): ArrayLike<number>;
}

/** A built-in system or a user's equations. */
export interface System {
  kind: SystemKind;
  dt: number;
  smooth: boolean;
  lyapunovExponent: number | null;
  parameters: SystemParameters;
  /** The time to run before row 0 when no start is given: enough to forget the seed's nudge. */
  transient: number;
  /** Starts at `setup.start`, or else at a seeded point in the attractor's basin. */
  begin(setup: Setup): Trajectory;
}

/** Small enough to stay in every built-in basin of attraction. */
const NUDGE = 0.01;

/** The caller's start, which must be as long as `origin`, or else `origin` nudged by the seed. */
export function startNear(origin: readonly number[], { start, random }: Setup): Float64Array {
  if (!start) return Float64Array.from(origin, (value) => value + random.symmetric(NUDGE));
  if (start.length === origin.length) return start;
  throw new CisternError(
    `start must have ${origin.length} values, got ${start.length}: ${show([...start])}`,
  );
}

/** The size of a system of variable size: the parameter `name`, else the start's, else `usual`. */
export function systemSize(name: string, { given, start }: Setup, usual: number): number {
  return checkCount(`parameters.${name}`, given[name] ?? start?.length ?? usual, 4);
}

/** One classical Runge–Kutta step of length `dt`. `field` is given the time since it began. */
export function rungeKutta(field: Derivative, dims: number, dt: number): Step {
  const stepper = new FixedStepper(dims);
  return (state) => stepper.integrate(field, state, 0, dt, 1);
}
