/**
 * Free-running reservoirs that need no search. Noise in training teaches them to return to the
 * data, so they last where a sharper fit would leave it.
 */
import type { AnyOptions } from "../../models/mod.ts";
import { finiteRange, mean } from "../../numerics/mod.ts";
import { timeScale } from "../../search/mod.ts";
import { LEAST_ROWS, overSeeds } from "./dynamic_candidates.ts";
import type { Candidate, Task } from "./task.ts";

const [MOST_NODES, ROWS_PER_NODE] = [400, 6];
const [HEDGING_SEEDS, STIFF_SEEDS] = [8, 3];
/** The skewness beyond which square roots are the more even scale. */
const LEANING = 0.5;
/** For states that change in bursts: little noise with and without memory, and much noise. */
const STIFF: [string, AnyOptions][] = [
  ["short-memory", { noise: 0.003, spectralRadius: 0.2, leakRate: 1 }],
  ["leaky", { noise: 0.003, spectralRadius: 0.9, leakRate: 0.4 }],
  ["noise-trained", { noise: 0.02, spectralRadius: 0.9, leakRate: 0.4 }],
];

/** The size of these reservoirs, or 0 if there are to be none. */
function nodesOf({ plan: { blocks: [{ from }] }, nodes }: Task): number {
  return from < LEAST_ROWS ? 0 : nodes ?? Math.min(MOST_NODES, Math.round(from / ROWS_PER_NODE));
}

/** Whether the outputs are never negative and lean to the right, as intensities and counts do. */
function wantsRoots({ sequences, outputs, plan: { blocks: [{ from }] } }: Task): boolean {
  const seen = sequences.at(-1)!.slice(0, from);
  return outputs.every((column) => {
    const values = seen.column(column);
    const middle = mean(values);
    const moment = (power: number): number => mean(values.map((each) => (each - middle) ** power));
    return sequences.every((each) => finiteRange(each.column(column))[0] >= 0) &&
      moment(3) / moment(2) ** 1.5 > LEANING;
  });
}

/** A high spectral radius gives a long memory, and where the runs part, their mean hedges. */
export function hedgingCandidates(task: Task): Candidate[] {
  const { plan: { blocks: [{ from }] }, sequences, outputs } = task;
  const nodes = nodesOf(task);
  if (nodes === 0) return [];
  const slowness = timeScale(sequences.at(-1)!.slice(0, from).select(outputs));
  const roots = wantsRoots(task);
  const settings: AnyOptions = {
    nodes,
    spectralRadius: 1.5,
    inputScale: 0.6 / Math.sqrt(sequences[0].dims),
    biasScale: 0.5,
    leakRate: 0.7 / Math.sqrt(Math.max(1, slowness)),
    features: "quadratic",
    noise: 0.03,
    ridge: 1e-3,
    ...roots && { transform: [{ boxCox: 0.5, floor: Number.MIN_VALUE }] },
  };
  const name = `the mean of ${HEDGING_SEEDS} free-running reservoirs of ${nodes} nodes` +
    (roots ? ", on square roots" : "");
  return [overSeeds(task, name, settings, HEDGING_SEEDS, "mean")];
}

/** Strongly driven reservoirs, which tell apart states that lie close together. */
export function stiffCandidates(task: Task): Candidate[] {
  const nodes = nodesOf(task);
  const inputScale = 1.5 / Math.sqrt(task.sequences[0].dims);
  const shared = { nodes, inputScale, biasScale: 1, features: "quadratic", ridge: 1e-6 } as const;
  return (nodes ? STIFF : []).map(([word, own]) => {
    const name = `the median of ${STIFF_SEEDS} ${word} free-running reservoirs of ${nodes} nodes`;
    return overSeeds(task, name, { ...shared, ...own }, STIFF_SEEDS, "median");
  });
}
