import type { Random } from "../support/mod.ts";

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
