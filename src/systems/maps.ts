import { checkCount, CisternError } from "../support/mod.ts";
import { startNear, type System } from "./system.ts";

export const henon: System = {
  kind: "map",
  dt: 1,
  smooth: true,
  lyapunovExponent: 0.419,
  parameters: { a: 1.4, b: 0.3 },
  transient: 200,
  begin(setup) {
    const { a, b } = setup.parameters;
    return {
      columns: ["x", "y"],
      state: startNear([0, 0], setup),
      step(state) {
        const x = state[0];
        state[0] = 1 - a * x * x + state[1];
        state[1] = b * x;
      },
    };
  },
};

/** NARMA runs away once its target stays above about 1.02, whatever the inputs that follow. */
const NARMA_CEILING = 1;

export const narma: System = {
  kind: "task",
  dt: 1,
  smooth: true,
  lyapunovExponent: null,
  parameters: { order: 10 },
  transient: 200,
  begin({ parameters, start, random }) {
    if (start) throw new CisternError("narma takes no start: seed chooses its random input");
    const order = checkCount("parameters.order", parameters.order, 2);
    // Above order 10 the usual 0.05 has no bounded solution, so the sum keeps order 10's weight.
    const coupling = Math.min(0.05, 0.5 / order);
    const state = new Float64Array(2 * order);
    const [inputs, targets] = [state.subarray(0, order), state.subarray(order)];
    return {
      columns: ["input", "target"],
      state,
      observe: () => [inputs[0], targets[0]],
      step() {
        const memory = targets[0] * (0.3 + coupling * targets.reduce((sum, y) => sum + y)) + 0.1;
        inputs.copyWithin(1, 0);
        targets.copyWithin(1, 0);
        // `memory` is at most 0.9, so some inputs always fit under the ceiling.
        do {
          inputs[0] = random.next() / 2;
          targets[0] = memory + 1.5 * inputs[order - 1] * inputs[0];
        } while (targets[0] > NARMA_CEILING);
      },
    };
  },
};
