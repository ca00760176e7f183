/** How far Cistern forecasts, beside rescomp's and ORC's default settings. */
import { runSections } from "./sections.ts";
import { family, flows, lorenz, lyapunov, precision } from "./skill/flows.ts";
import { kuramotoSivashinsky } from "./skill/field.ts";
import { mackeyGlass, oneStep } from "./skill/series.ts";

export function run(args: string[]): Promise<void> {
  return runSections(args, {
    lorenz,
    flows,
    "mackey-glass": mackeyGlass,
    "one-step": oneStep,
    lyapunov,
    family,
    precision,
    ks: kuramotoSivashinsky,
  });
}
