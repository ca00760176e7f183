import { Arena } from "../backends/mod.ts";
import { lyapunovExponents, type LyapunovOptions } from "../measures/mod.ts";
import { CisternError, concatenate } from "../support/mod.ts";
import { loadRunner } from "./engine/load.ts";
import type { Model } from "./model.ts";
import { forecastingModel } from "./model_view.ts";
import { withFixedSteps } from "./probe.ts";
import { timelineAfter } from "./running/timeline.ts";
import { refuseCombination } from "./structure/core.ts";
import { exogenousColumns } from "./structure/create.ts";
import { isNoisy } from "./structure/parts.ts";
import type { ModelState } from "./structure/state.ts";

/**
 * The largest Lyapunov exponents of a trained model's free run, from its current state, by
 * Benettin's method. Give `dt`, the time between rows, to get them per unit of time; a
 * `ContinuousESN` knows its own. The default is one exponent over 50,000 steps, and the cost is
 * `count + 1` free runs. A model that has learnt the dynamics shares the system's largest exponents.
 */
export function lyapunovSpectrum(model: Model, options: LyapunovOptions = {}): number[] {
  const bound = forecastingModel(model, "lyapunovSpectrum");
  const { structure, state } = bound;
  refuseCombination(bound, "lyapunovSpectrum");
  if (structure.origin || structure.horizon) {
    throw new CisternError(
      "lyapunovSpectrum needs the same step at every row, and this model has seasons, a " +
        "transform or a horizon",
    );
  }
  if (exogenousColumns(structure).length) {
    throw new CisternError(
      "lyapunovSpectrum needs a free run, and this model has exogenous columns",
    );
  }
  const settings = withFixedSteps(bound, options.dt);
  using arena = new Arena();
  const runner = loadRunner(arena, { structure, settings });
  const timeline = timelineAfter(bound, { dt: options.dt }, { count: 1 });
  // The latest inputs are part of the state, because features may read them.
  const stateParts = (
    { reservoirs, input, history }: ModelState,
  ): Float64Array[] => [...reservoirs, input, history ?? new Float64Array()];
  const step = (joint: Float64Array): void => {
    let at = 0;
    const parts = stateParts(state).map(({ length }) => joint.subarray(at, at += length));
    const [input, history] = parts.slice(-2);
    runner.load({ reservoirs: parts.slice(0, -2), input, history, clock: state.clock });
    runner.runFree({ steps: 1, timeline, known: null }, (_, output) => {
      if (!output.every((value) => Math.abs(value) <= structure.limit)) joint.fill(NaN);
      return true;
    });
    if (Number.isNaN(joint[0])) return;
    stateParts(runner.save()).forEach((values, index) => parts[index].set(values));
  };
  // The count of steps that `randn()` follows is in the state, and must not set the distance. It is
  // rounded when it is loaded, so that all trajectories feel the same noise.
  const noisy = structure.reservoirs.some(isNoisy);
  const perturbation = settings.precision === "f32" ? 1e-3 : noisy ? 1e-6 : undefined;
  return lyapunovExponents(step, concatenate(stateParts(state)), {
    ...options,
    steps: options.steps ?? 50_000,
    dt: options.dt ?? structure.dt ?? 1,
    perturbation: options.perturbation ?? perturbation,
  });
}
