/** The model that ran last stays in kernel memory, as loading it takes longer than a row does. */
import { Arena } from "../../backends/mod.ts";
import { type StepKernels, stepKernels } from "../engine/kernels.ts";
import type { Stepper } from "../engine/runner.ts";
import type { AnyOptions } from "../options/kinds.ts";
import type { BoundModel } from "../structure/core.ts";
import { heldFunction } from "../structure/portable.ts";
import { openModel } from "./combined_runner.ts";

interface Kept extends Omit<BoundModel, "state"> {
  kernels: StepKernels;
  arena: Arena;
  runner: Stepper;
}

let kept: Kept | undefined;

/** Does `work` with `model` loaded in its state. A runner that has failed is never used again. */
export function withRunner<Result>(model: BoundModel, work: (runner: Stepper) => Result): Result {
  const { structure, settings } = model, kernels = stepKernels();
  const fits = kept?.structure === structure && kept.settings === settings &&
    kept.kernels === kernels;
  if (!fits) kept?.arena[Symbol.dispose]();
  const earlier = fits ? kept : undefined;
  const arena = earlier?.arena ?? new Arena();
  kept = undefined;
  try {
    const runner = earlier?.runner ?? openModel(arena, model);
    if (earlier) runner.load(model.state);
    const result = work(runner);
    // A user's function may change the weights that it is lent, or run another model.
    if (earlier || !heldFunction(settings as AnyOptions)) {
      kept = { structure, settings, kernels, arena, runner };
    }
    return result;
  } finally {
    if (kept?.arena !== arena) arena[Symbol.dispose]();
  }
}
