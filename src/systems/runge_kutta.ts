import type { Step } from "./system.ts";

/** Writes the derivative at `state` into `slope`. `offset` is the time since the step began. */
export type VectorField = (slope: Float64Array, state: Float64Array, offset: number) => void;

/** One classical fourth-order Runge–Kutta step of length `dt`. */
export function rungeKutta(field: VectorField, dims: number, dt: number): Step {
  const [k1, k2, k3, k4, probe] = Array.from({ length: 5 }, () => new Float64Array(dims));
  return (state) => {
    field(k1, state, 0);
    for (let i = 0; i < dims; i++) probe[i] = state[i] + dt / 2 * k1[i];
    field(k2, probe, dt / 2);
    for (let i = 0; i < dims; i++) probe[i] = state[i] + dt / 2 * k2[i];
    field(k3, probe, dt / 2);
    for (let i = 0; i < dims; i++) probe[i] = state[i] + dt * k3[i];
    field(k4, probe, dt);
    for (let i = 0; i < dims; i++) state[i] += dt / 6 * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]);
  };
}
