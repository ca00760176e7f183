import type { Derivative } from "../numerics/mod.ts";
import { defaultColumns } from "../series/mod.ts";
import {
  rungeKutta,
  startNear,
  type System,
  type SystemParameters,
  systemSize,
  type Trajectory,
} from "./system.ts";

interface Flow extends Partial<Pick<Trajectory, "columns" | "observe">> {
  dt: number;
  lyapunovExponent: number;
  parameters: SystemParameters;
  origin: number[];
  smooth?: boolean;
  slope(x: number, y: number, z: number, parameters: SystemParameters): number[];
}

/** Lyapunov times after which trajectories from different seeds have nothing in common. */
const FORGETTING = 30;

function flow(definition: Flow): System {
  const { dt, lyapunovExponent, parameters, smooth = true } = definition;
  const { origin, slope, columns = ["x", "y", "z"], observe } = definition;
  return {
    kind: "flow",
    dt,
    smooth,
    lyapunovExponent,
    parameters,
    transient: FORGETTING / lyapunovExponent,
    begin(setup) {
      const field: Derivative = (_, state, out) => {
        const values = slope(state[0], state[1], state[2], setup.parameters);
        for (let i = 0; i < 3; i++) out[i] = values[i];
      };
      const step = rungeKutta(field, 3, setup.dt);
      return { columns, state: startNear(origin, setup), step, observe };
    },
  };
}

export const lorenz: System = flow({
  dt: 0.02,
  lyapunovExponent: 0.9056,
  parameters: { sigma: 10, rho: 28, beta: 8 / 3 },
  origin: [1, 2, 3],
  slope: (x, y, z, { sigma, rho, beta }) => [sigma * (y - x), x * (rho - z) - y, x * y - beta * z],
});

export const lorenzModified: System = flow({
  dt: 0.02,
  lyapunovExponent: 0.88,
  parameters: lorenz.parameters,
  origin: [1, 2, 3],
  slope: (x, y, z, p) => [p.sigma * (y - x), x * (p.rho - z) - y, x * y - p.beta * z + x],
});

export const roessler: System = flow({
  dt: 0.1,
  lyapunovExponent: 0.0714,
  parameters: { a: 0.2, b: 0.2, c: 5.7 },
  origin: [-9, 0, 0],
  slope: (x, y, z, { a, b, c }) => [-y - z, x + a * y, b + z * (x - c)],
});

export const chen: System = flow({
  dt: 0.01,
  lyapunovExponent: 2.03,
  parameters: { a: 35, b: 3, c: 28 },
  origin: [-10, 0, 37],
  slope: (x, y, z, { a, b, c }) => [a * (y - x), (c - a) * x - x * z + c * y, x * y - b * z],
});

export const chua: System = flow({
  dt: 0.05,
  lyapunovExponent: 0.33,
  parameters: { alpha: 9, beta: 100 / 7, a: 8 / 7, b: 5 / 7 },
  origin: [0, 0, 0.6],
  smooth: false,
  slope(x, y, z, { alpha, beta, a, b }) {
    const diode = b * x + (a - b) * (Math.abs(x + 1) - Math.abs(x - 1)) / 2;
    return [alpha * (y - x + diode), x - y + z, -beta * y];
  },
});

export const thomas: System = flow({
  dt: 0.2,
  lyapunovExponent: 0.036,
  parameters: { b: 0.18 },
  origin: [0.1, 0, 0],
  slope: (x, y, z, { b }) => [Math.sin(y) - b * x, Math.sin(z) - b * y, Math.sin(x) - b * z],
});

export const rucklidge: System = flow({
  dt: 0.05,
  lyapunovExponent: 0.193,
  parameters: { kappa: 2, lam: 6.7 },
  origin: [1, 0, 4.5],
  slope: (x, y, z, { kappa, lam }) => [-kappa * x + lam * y - y * z, x, y * y - z],
});

export const ueda: System = flow({
  dt: 0.05,
  lyapunovExponent: 0.105,
  parameters: { damping: 0.05, amplitude: 7.5, frequency: 1 },
  origin: [2.5, 0, 0],
  slope: (x, y, phase, { damping, amplitude, frequency }) => {
    return [y, amplitude * Math.sin(phase) - x * x * x - damping * y, frequency];
  },
  // The phase grows without bound, which no stationary model can follow.
  columns: ["x", "y", "drive"],
  observe: (state) => [state[0], state[1], Math.sin(state[2])],
});

export const rabinovichFabrikant: System = flow({
  dt: 0.05,
  lyapunovExponent: 0.197,
  parameters: { alpha: 1.1, gamma: 0.87 },
  origin: [-1, 0, 0.5],
  slope: (x, y, z, { alpha, gamma }) => [
    y * (z - 1 + x * x) + gamma * x,
    x * (3 * z + 1 - x * x) + gamma * y,
    -2 * z * (alpha + x * y),
  ],
});

export const lorenz96: System = {
  kind: "flow",
  dt: 0.05,
  smooth: true,
  lyapunovExponent: 1.68,
  parameters: { force: 8, dims: 40 },
  transient: 50,
  begin(setup) {
    const { force } = setup.parameters;
    const dims = systemSize("dims", setup, setup.parameters.dims);
    const field: Derivative = (_, x, slope) => {
      for (let i = 0, back = dims - 1, twoBack = dims - 2; i < dims; twoBack = back, back = i++) {
        slope[i] = (x[i + 1 < dims ? i + 1 : 0] - x[twoBack]) * x[back] - x[i] + force;
      }
    };
    return {
      columns: defaultColumns(dims),
      state: startNear(Array(dims).fill(force), setup),
      step: rungeKutta(field, dims, setup.dt),
    };
  },
};
