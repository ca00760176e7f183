/** The candidates that learn the rule of a dynamical system, and run free on it. */
import { type AnyOptions, featureWidth, type Range } from "../../models/mod.ts";
import { finiteRange } from "../../numerics/mod.ts";
import { CisternError, formatNumber } from "../../support/mod.ts";
import { tune } from "../../search/mod.ts";
import { latestRows } from "./options.ts";
import { type Candidate, sharedOptions, type Task } from "./task.ts";

/** With fewer rows before the first block, nothing runs free. */
export const LEAST_ROWS = 120;
/** A free run is held this share of the data's range beyond that range, so it cannot run away. */
const MARGIN = 0.25;
const [MOST_PRODUCTS, ROWS_PER_PRODUCT] = [500, 8];
const MOST_TUNING_ROWS = 10_000;
/** Noise limits what a reservoir can learn, so noisy rows get several small ones and a short search. */
const EFFORT = {
  noisy: { nodes: 200, trials: 24, seeds: 5 },
  clean: { nodes: 500, trials: 36, seeds: 3 },
};

function heldOptions(task: Task, rows: number): AnyOptions {
  const { sequences, outputs, bounds } = task;
  const seen = [...sequences.slice(0, -1), sequences.at(-1)!.slice(0, rows)];
  return sharedOptions(
    task,
    outputs.map((column, at): Range => {
      const [least, most] = finiteRange(seen.flatMap((each) => finiteRange(each.column(column))));
      const [lower, upper] = [bounds[at][0] ?? -Infinity, bounds[at][1] ?? Infinity];
      const within = (value: number): number => Math.min(upper, Math.max(lower, value));
      return [within(least - MARGIN * (most - least)), within(most + MARGIN * (most - least))];
    }),
  );
}

function polynomial(task: Task, count: number, degree: number): Candidate[] {
  const { plan: { blocks: [{ from }] }, sequences: [{ dims }] } = task;
  const lags = Array.from({ length: count }, (_, lag) => lag);
  const feature = { kind: "delays", lags, degree, productLags: count } as const;
  const width = featureWidth(feature, { nodes: 0, inputs: dims });
  if (from < LEAST_ROWS || width > Math.min(MOST_PRODUCTS, from / ROWS_PER_PRODUCT)) return [];
  const rows = count === 1 ? "the last row" : `the last ${count} rows`;
  return [{
    name: `a free-running polynomial of degree ${degree} in ${rows}`,
    kind: "NVAR",
    nonlinear: degree > 1,
    runsFree: true,
    optionsFor: (rows) => (
      { ...heldOptions(task, rows), delays: count, polynomial: degree, increments: true }
    ),
  }];
}

/** The rows that it takes to hold a state of about six numbers. */
const embedding = ({ sequences: [{ dims }] }: Task): number => Math.ceil(6 / dims);

/** Cheap candidates, which show whether the rows follow a rule that is worth a search. */
export function probingCandidates(task: Task): Candidate[] {
  const driven = task.sequences[0].dims > task.outputs.length;
  const [probe] = [[embedding(task), 3], [embedding(task), 2], [1, 2]]
    .flatMap(([count, degree]) => polynomial(task, count, degree));
  return [...probe ? [probe] : [], ...driven ? polynomial(task, 2 * embedding(task), 1) : []];
}

/** Polynomials of the highest degrees that the rows can pay for, with a few lengths of memory. */
export function polynomialCandidates(task: Task): Candidate[] {
  const counts = new Set([1, Math.ceil(embedding(task) / 2), embedding(task)]);
  return [...counts].flatMap((count) =>
    [10, 8, 6, 5, 4, 2].flatMap((degree) => polynomial(task, count, degree))
      .slice(0, count === 1 ? 3 : 2)
  );
}

/** The settings that `tune` finds on the rows before the first block; null if those are too few. */
async function tunedSettings(
  task: Task,
  nodes: number,
  trials: number,
): Promise<AnyOptions | null> {
  const { sequences, plan: { blocks: [{ from }] }, seed, workers, signal } = task;
  const rows = latestRows(sequences.with(-1, sequences.at(-1)!.slice(0, from)), MOST_TUNING_ROWS);
  if (rows.length === 0) return null;
  const { exogenous } = sharedOptions(task);
  const search = { nodes, seed, exogenous, workers, signal, trials: Math.max(1, trials) };
  try {
    const { model } = await tune(rows, { ...search, onProgress() {} });
    // λ stays as it was found, so that the fit which is delivered is like those which were scored.
    return { ...model.options, ridge: model.training!.ridge! };
  } catch (error) {
    if (error instanceof CisternError && from < LEAST_ROWS) return null;
    throw error;
  }
}

const FREE_RESERVOIR = { hasReservoir: true, nonlinear: true, runsFree: true };

/** Reservoirs that differ in their seeds alone. */
export function overSeeds(
  task: Task,
  name: string,
  settings: AnyOptions,
  count: number,
  combine: "mean" | "median",
): Candidate {
  const { seed } = task;
  return {
    ...FREE_RESERVOIR,
    name,
    kind: "CombinedModel",
    optionsFor(rows): AnyOptions {
      const held = { ...settings, ...heldOptions(task, rows) };
      const models = Array.from({ length: count }, (_, at) => (
        { options: { ...held, seed: seed + at } }
      ));
      return { seed, models, combine };
    },
  };
}

/** The median of several tuned reservoirs, which differ in their seeds. */
export async function tunedCandidates(task: Task, clean: boolean): Promise<Candidate[]> {
  const { plan: { blocks: [{ from }] } } = task;
  if (from < LEAST_ROWS || task.nodes === 0) return [];
  const effort = EFFORT[clean ? "clean" : "noisy"];
  const { nodes = Math.min(effort.nodes, Math.round(from / 4)), trials = effort.trials } = task;
  const settings = await tunedSettings(task, nodes, trials);
  const name = `the median of ${effort.seeds} tuned free-running reservoirs of ${nodes} nodes`;
  return [overSeeds(task, name, { ...settings }, effort.seeds, "median")];
}

/** One network, with a full search. */
export async function singleNetwork(task: Task): Promise<Candidate> {
  const all = task.sequences.reduce((sum, { steps }) => sum + steps, 0);
  const { nodes = Math.min(500, Math.max(20, Math.round(all / 2))), trials = 48 } = task;
  const settings = await tunedSettings(task, nodes, trials) ?? { nodes };
  const shown = [
    "spectralRadius",
    "inputScale",
    "biasScale",
    "leakRate",
    "features",
    "noise",
    "ridge",
  ] as const;
  const values = shown.filter((name) => name in settings).map((name) => {
    const value = settings[name];
    return `${name} ${typeof value === "number" ? formatNumber(value, 3) : value}`;
  });
  return {
    ...FREE_RESERVOIR,
    name: `an echo state network of ${nodes} nodes${
      values.length ? ` (${values.join(", ")})` : ""
    }`,
    kind: "ESN",
    optionsFor: (rows) => ({ ...settings, ...heldOptions(task, rows) }),
  };
}
