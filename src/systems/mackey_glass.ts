import { checkPositive } from "../support/mod.ts";
import { startNear, type System } from "./system.ts";

/** The longest internal step. It does not depend on dt, so neither does the attractor. */
const GRID = 0.1;

/** The cubic through two values with given slopes, `h` apart, at `share` of the way. */
function hermite(x: Float64Array, slope: Float64Array, at: number, h: number, share: number) {
  const rise = x[at + 1] - x[at];
  const bend = (1 - share) * (h * slope[at] - rise) + share * (rise - h * slope[at + 1]);
  return x[at] + share * (rise + (1 - share) * bend);
}

export const mackeyGlass: System = {
  kind: "delay",
  dt: 1,
  smooth: true,
  lyapunovExponent: 0.005,
  parameters: { tau: 17, beta: 0.2, gamma: 0.1, n: 10 },
  transient: 3000,
  begin(setup) {
    const { tau, beta, gamma, n } = setup.parameters;
    const last = Math.ceil(checkPositive("parameters.tau", tau) / GRID);
    const h = tau / last;
    // The state is the last τ of values and slopes on the grid, oldest first.
    const state = new Float64Array(2 * (last + 1));
    const [x, slope] = [state.subarray(0, last + 1), state.subarray(last + 1)];
    const feedback = (delayed: number) => beta * delayed / (1 + Math.abs(delayed) ** n);
    x.fill(startNear([1.2], setup)[0]);
    slope[last] = feedback(x[0]) - gamma * x[last];
    let [rows, gridSteps] = [0, 0];

    function advanceGrid(): void {
      // The constant past meets the solution at a corner, which a cubic would round off.
      const middle = feedback(gridSteps < last ? x[0] : hermite(x, slope, 0, h, 0.5));
      const [now, end, k1] = [x[last], feedback(x[1]), slope[last]];
      const k2 = middle - gamma * (now + h / 2 * k1);
      const k3 = middle - gamma * (now + h / 2 * k2);
      const k4 = end - gamma * (now + h * k3);
      state.copyWithin(0, 1);
      x[last] = now + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4);
      slope[last] = end - gamma * x[last];
      gridSteps++;
    }

    const position = () => rows * setup.dt / h;
    return {
      columns: ["x"],
      state,
      observe: () => [hermite(x, slope, last - 1, h, 1 + position() - gridSteps)],
      step() {
        for (rows++; gridSteps < position() - 1e-6;) advanceGrid();
      },
    };
  },
};
