const NAMES = [
  "exact repeat",
  "persistence",
  "seasonal naive",
  "recent level",
  "autoregression",
  "polynomial",
  "default reservoir",
  "denoising model",
  "exponential smoothing",
  "Theta",
  "reservoir",
  "nearest neighbour",
  "free-running reservoir",
  "tuned reservoir",
] as const;

/** The name of a built-in candidate. */
export type CandidateName = typeof NAMES[number];

/**
 * The names of the built-in candidates of `autoForecast`, from the cheapest to the costliest. They
 * are the default of its option `candidates`, and docs/forecasting.md describes each.
 *
 * ```ts
 * import { autoForecast, CANDIDATE_NAMES, loadDataset } from "../../../mod.ts";
 *
 * const candidates = [...CANDIDATE_NAMES, { kind: "ESN", options: { nodes: 50 } } as const];
 * console.log(await autoForecast(await loadDataset("sunspots"), { candidates, seed: 1 }));
 * ```
 */
export const CANDIDATE_NAMES: readonly string[] = Object.freeze(NAMES);
