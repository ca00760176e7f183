import type { Derivative } from "../numerics/mod.ts";
import { defaultColumns } from "../series/mod.ts";
import { checkKeys, CisternError, show } from "../support/mod.ts";
import { rungeKutta } from "./runge_kutta.ts";
import type { Step, System, SystemParameters } from "./system.ts";

/** A right-hand side: one value for each entry of `state`. Row 0 is at time 0, before any discard. */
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
export function userSystem(source: Equation | Equations, parameters: SystemParameters): System {
  const equations = typeof source === "function" ? { flow: source } : source;
  checkKeys("A system of your own", equations, ["flow", "map", "columns"]);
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
