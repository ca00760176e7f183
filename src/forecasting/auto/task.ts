/** What the search for a model works on, and what it tries. */
import type { AnyOptions, ModelKind, Range } from "../../models/mod.ts";
import type { Series } from "../../series/mod.ts";
import type { Pacer } from "../../support/mod.ts";
import type { BacktestPlan } from "./blocks.ts";

/** Some columns of the data, which are modelled together. */
export interface Task {
  /** The last sequence is the one that is backtested and continued. */
  sequences: Series[];
  /** The positions of the columns to forecast. The others are exogenous. */
  outputs: number[];
  /** The range of each of those. */
  bounds: Range[];
  seasons: number[];
  plan: BacktestPlan;
  seed: number;
  /** The size of every reservoir, where the caller has fixed it. 0 leaves them out. */
  nodes?: number;
  /** The settings that `tune` may try, where the caller has fixed that. 0 leaves it out. */
  trials?: number;
  /** Whether the only candidate is one tuned network. */
  single?: boolean;
  workers?: number;
  signal?: AbortSignal;
  pacer: Pacer;
}

/** A model that might serve. */
export interface Candidate {
  /** What it is, in plain words. */
  name: string;
  kind: ModelKind;
  hasReservoir?: boolean;
  /** Whether its readout is more than linear in the rows, as a reservoir's is. */
  nonlinear?: boolean;
  /** Whether every step is fed back, so that a small change in its fit can change much. */
  runsFree?: boolean;
  /** Whether it costs so little that it is tried before any decision. */
  quick?: boolean;
  /** Its options when it is fitted to the first `rows` rows. */
  optionsFor(rows: number): AnyOptions;
  /** The values of λ to choose from, ascending. Default: that of its options. */
  ridges?: number[];
}

/** The options that every candidate has: its seed, its exogenous columns and its bounds. */
export function sharedOptions(task: Task, bounds: Range[] = task.bounds): AnyOptions {
  const { sequences: [{ columns }], outputs, seed } = task;
  const exogenous = columns.filter((_, column) => !outputs.includes(column));
  const ranges = outputs.map((column, at) => [columns[column], bounds[at]] as const)
    .filter(([, range]) => range.some((end) => end !== null));
  return {
    seed,
    ...exogenous.length > 0 && { exogenous },
    ...ranges.length > 0 && { bounds: Object.fromEntries(ranges) },
  };
}
