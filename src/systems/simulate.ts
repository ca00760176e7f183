import type { Derivative } from "../numerics/mod.ts";
import { columnMoments, defaultColumns, finiteSeries, Series } from "../series/mod.ts";
import {
  CisternError,
  counted,
  formatBytes,
  type Random,
  randomStream,
  show,
} from "../support/mod.ts";
import {
  checkedOnUse,
  checkOptions,
  eachCheckedOnUse,
  finite,
  givenOptions,
  nonNegative,
  positive,
  type Rules,
  whole,
} from "../support/options.ts";
import { findSystem } from "./catalog.ts";
import {
  rungeKutta,
  type Step,
  type System,
  type SystemParameters,
  type Trajectory,
} from "./system.ts";

/** Options of {@link simulate}. */
export interface SimulateOptions {
  /**
   * The time between rows. Default: the system's own, and 0.01 for your own flow. Maps take only 1.
   */
  dt?: number;
  /** The number of rows. Default 10,000. */
  steps?: number;
  /**
   * The first state, which also sets the size of Lorenz-96 and Kuramoto–Sivashinsky. For
   * Mackey–Glass it is the constant past. Your own equations need one. Default: a point on the
   * attractor, chosen by `seed`.
   */
  start?: ArrayLike<number> | number;
  /** Constants that replace the system's defaults. */
  parameters?: SystemParameters;
  /** Rows to simulate and drop before the first that is kept. Default 0. */
  discardSteps?: number;
  /** Integration steps for each row, for a dt too long to take at once. Default 1. */
  substeps?: number;
  /** Chooses the default start, NARMA's input and the noise. Default 0. */
  seed?: number;
  /** Gaussian measurement noise, as a share of each column's standard deviation. Default 0. */
  noise?: number;
}

const RULES: Rules<SimulateOptions> = {
  dt: positive,
  steps: whole(1),
  start: checkedOnUse,
  parameters: checkedOnUse,
  discardSteps: whole(0),
  substeps: whole(1),
  seed: whole(0),
  noise: nonNegative,
};
/** The most state values that one call may step, which is hours of work. */
const MAX_WORK = 1e12;
const PEER_NAMES = { time_steps: "steps", n_timesteps: "steps", starting_point: "start", h: "dt" };

/**
 * A trajectory of a built-in system (see {@link SYSTEM_NAMES}) or of your own equations.
 *
 * Flows take one classical Runge–Kutta step per row, and Kuramoto–Sivashinsky one ETDRK4 step.
 * Row 0 is `start`; without one, a transient is dropped so that row 0 lies on the attractor. The
 * same options always give the same rows.
 *
 * ```ts
 * import { simulate } from "../../mod.ts";
 *
 * const x = simulate("lorenz", { dt: 0.02, steps: 12_000 });
 * const spring = simulate(([x, v]) => [v, -x], { start: [1, 0], dt: 0.1, steps: 500 });
 * ```
 */
export function simulate(
  system: string | Equation | Equations,
  options: SimulateOptions = {},
): Series {
  options = givenOptions("simulate", options, RULES, PEER_NAMES);
  const { steps = 10_000, discardSteps = 0, substeps = 1, seed = 0, noise = 0 } = options;
  let given = options.parameters ?? {};
  const chosen = typeof system === "string"
    ? findSystem(system)
    : { ...userSystem(system, given), name: "The system" };
  if (typeof system === "string") given = checkParameters(chosen.name, given, chosen.parameters);

  const dt = stepLength(chosen, options);
  const start = readStart(options.start);
  const trajectory = chosen.begin({
    parameters: { ...chosen.parameters, ...given },
    given,
    dt: dt / substeps,
    start,
    random: randomStream(seed, "simulate"),
  });
  const skipped = discardSteps + (start ? 0 : Math.ceil(chosen.transient / dt));
  const series = record(trajectory, { skipped, steps, substeps }, (row) => {
    const place = row < 0 ? "before its first row" : `at row ${row}`;
    const remedy = isDiscrete(chosen) ? "" : `a smaller dt than ${dt}, more substeps, `;
    return `${chosen.name} blew up ${place}. Try ${remedy}another start or other parameters.`;
  });
  if (noise > 0) addNoise(series, noise, randomStream(seed, "measurement noise"));
  return series;
}

const isDiscrete = ({ kind }: System) => kind === "map" || kind === "task";

function stepLength(system: System, { dt = system.dt, substeps = 1 }: SimulateOptions): number {
  if (!isDiscrete(system) || (dt === 1 && substeps === 1)) return dt;
  throw new CisternError(
    `A ${system.kind} takes whole steps, so dt and substeps must be 1, ` +
      `got ${show(dt)} and ${substeps}`,
  );
}

function checkParameters(
  name: string,
  given: SystemParameters,
  known: SystemParameters,
): SystemParameters {
  const rules = Object.fromEntries(Object.keys(known).map((key) => [key, finite]));
  const aliases = { L: "length", F: "force", lambda: "lam" };
  return checkOptions(name, given, rules, aliases, "parameters.");
}

function readStart(start: SimulateOptions["start"]): Float64Array | undefined {
  if (start === undefined) return undefined;
  const { data } = finiteSeries(typeof start === "number" ? [start] : start as number[], "start");
  if (data.length === 0) throw new CisternError("start must have at least 1 value, got none");
  return data.slice();
}

function record(
  { columns, state, step, observe = (state) => state }: Trajectory,
  { skipped, steps, substeps }: { skipped: number; steps: number; substeps: number },
  blowUp: (row: number) => string,
): Series {
  const dims = columns.length;
  const data = allocate(steps, dims);
  const total = (skipped + steps) * substeps;
  if (total * state.length > MAX_WORK) {
    throw new CisternError(
      `This simulation would take ${total.toExponential(1)} integration steps, and the limit for ` +
        `this system is ${(MAX_WORK / state.length).toExponential(1)}. It drops ${skipped} rows ` +
        `(discardSteps and the transient) and keeps ${steps}, ` +
        `with ${counted(substeps, "substep")} each.`,
    );
  }
  for (let row = -skipped; row < steps; row++) {
    if (row > -skipped) { for (let part = 0; part < substeps; part++) step(state); }
    const values = observe(state);
    for (let column = 0; column < dims; column++) {
      if (!Number.isFinite(values[column])) throw new CisternError(blowUp(row));
      if (row >= 0) data[row * dims + column] = values[column];
    }
  }
  return new Series(data, columns);
}

function allocate(steps: number, dims: number): Float64Array {
  try {
    return new Float64Array(steps * dims);
  } catch (cause) {
    const size = formatBytes(8 * steps * dims);
    throw new CisternError(`${steps} steps need ${size}, which is not available`, { cause });
  }
}

function addNoise(series: Series, share: number, random: Random): void {
  const { deviation } = columnMoments([series]);
  for (let at = 0; at < series.data.length; at++) {
    series.data[at] += share * deviation[at % series.dims] * random.normal();
  }
}

/**
 * The right-hand side of your own system, from its state, its parameters and the time: one value
 * for each entry of `state`. Row 0 is at time 0, before any discard.
 */
export type Equation = (
  state: number[],
  parameters: SystemParameters,
  time: number,
) => ArrayLike<number>;

/** Your own system. Give `flow` or `map`; a bare function is taken as a flow. */
export interface Equations {
  /** The time derivative of the state. */
  flow?: Equation;
  /** The next state. */
  map?: Equation;
  /** The names of the state's entries. Default x0, x1, … */
  columns?: readonly string[];
}

/** Wraps a user's equations as a system. */
function userSystem(source: Equation | Equations, parameters: SystemParameters): System {
  const equations = typeof source === "function" ? { flow: source } : source;
  checkOptions("A system of your own", equations, eachCheckedOnUse("flow", "map", "columns"));
  const { flow, map } = equations;
  const equation = flow ?? map;
  if (typeof equation !== "function" || (flow && map)) {
    throw new CisternError(`Give one function, as either flow or map, got ${show(equations)}`);
  }
  return {
    kind: flow ? "flow" : "map",
    dt: flow ? 0.01 : 1,
    smooth: false,
    lyapunovExponent: null,
    parameters,
    transient: 0,
    begin({ start, dt }) {
      if (!start) throw new CisternError("Your own equations need a start, such as [1, 0, 0]");
      const columns = [...equations.columns ?? defaultColumns(start.length)];
      if (columns.length !== start.length) {
        throw new CisternError(`start has ${start.length} values, but columns is ${show(columns)}`);
      }
      let steps = 0;
      const field: Derivative = (offset, state, out) => {
        const values = equation(Array.from(state), parameters, steps * dt + offset);
        if (values?.length === state.length) return out.set(values);
        throw new CisternError(
          `The equations must return ${state.length} values, like start, got ${show(values)}`,
        );
      };
      const advance: Step = flow ? rungeKutta(field, start.length, dt) : (x) => field(0, x, x);
      return {
        columns,
        state: start,
        step(state) {
          advance(state);
          steps++;
        },
      };
    },
  };
}
