/** The contract of a reversible step. It acts on one column, a value at a time. */
import type { TimeIndex } from "../../series/mod.ts";
import type { GivenEffects } from "../calendar/dates.ts";

/** A step as plain data, with every setting spelt out. */
export type StepSettings =
  | { name: "power"; lambda: number | null; floor: number | null }
  | { name: "asinh"; width: number }
  | { name: "calendar"; effects: GivenEffects | null }
  | { name: "difference"; lag: number }
  | { name: "seasonal"; season: number; cycles: number | null }
  | {
    name: "smoothing";
    season: number;
    /** A moving level of this many rows, Theta's form, or the form of least AICc. */
    form: number | "theta" | "chosen";
    damped: boolean | null;
  }
  | { name: "regression"; lags: number; season: number | null }
  | {
    name: "inputEffects";
    /** Ascending. */
    lags: number[];
    nodes: number;
    seasons: number[];
    /** These three only shape the fit. */
    horizon: number;
    halfLife: number | null;
    seed: number;
  };

/** Where a value stands. */
export interface Place {
  /** Its row, counted from the first training row. Seasons follow this. */
  position: number;
  /** The rows read since the last reset. */
  seen: number;
  /** The exogenous values of its row. */
  known: Float64Array;
}

/** One column of one training sequence, as the earlier steps left it. */
export interface Stretch {
  values: Float64Array;
  /** The same with NaN where a value was filled in, if any was. A fit passes over those. */
  observed?: Float64Array;
  position: number;
  /** The name of the column, and the times of the rows. */
  column?: string;
  time?: TimeIndex;
  /** The exogenous columns, row after row. */
  known: Float64Array;
}

/** A step at work on one column. */
export interface ColumnStep {
  /** Transforms the next value, and remembers it. NaN where it lies outside the step's domain. */
  forward(value: number, place: Place): number;
  /** The next value that `forward` would turn into `value`. Nothing is remembered. */
  inverse(value: number, place: Place): number;
}

/** A kind of step. `known` counts the exogenous columns. */
export interface StepKind<Settings> {
  /** Its parameters for one column. `what` names the column in errors. */
  fit(settings: Settings, stretches: Stretch[], what: string): Float64Array;
  /** Whether `length` parameters can be its own. */
  takes(settings: Settings, length: number, known: number): boolean;
  /** Whether stored parameters hold together, where some of them count the others. */
  isValid?(parameters: Float64Array): boolean;
  /** The columns that its settings name, which the rows must have. */
  namedColumns?(settings: Settings): string[];
  /** How many numbers it remembers for each column. At rest they are zero. */
  memory?(settings: Settings, known: number): number;
  /** The rows after a reset before its output means anything. */
  warmUp?(settings: Settings): number;
  start(
    settings: Settings,
    parameters: Float64Array,
    memory: Float64Array,
    known: number,
  ): ColumnStep;
}

/** The kind of the step called `Name`. */
export type KindOf<Name> = StepKind<Extract<StepSettings, { name: Name }>>;

/** The stretch to fit to, for steps that need their rows unbroken. */
export function longest(stretches: Stretch[]): Stretch {
  return stretches.reduce((a, b) => b.values.length >= a.values.length ? b : a);
}
