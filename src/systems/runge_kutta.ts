import { type Derivative, FixedStepper } from "../numerics/mod.ts";
import type { Step } from "./system.ts";

/** One classical Runge–Kutta step of length `dt`. `field` is given the time since it began. */
export function rungeKutta(field: Derivative, dims: number, dt: number): Step {
  const stepper = new FixedStepper(dims);
  return (state) => stepper.integrate(field, state, 0, dt, 1);
}
