/** The variants that learn the rule of a dynamical system, and run free on it. */
import { asModel } from "../../evaluation/mod.ts";
import { type AnyOptions, featureWidth, type Model, type Range } from "../../models/mod.ts";
import { finiteRange } from "../../numerics/mod.ts";
import { tune, type TuneResult } from "../../search/mod.ts";
import { observed, type Series } from "../../series/mod.ts";
import { CisternError, formatNumber, Pacer } from "../../support/mod.ts";
import type { Design } from "../methods/state_space/alternate.ts";
import { QUADRATIC_FLOW } from "../methods/state_space/basis.ts";
import { canFitStateSpace, fitStateSpace } from "../methods/state_space/model.ts";
import { polynomialSize } from "../methods/state_space/transition.ts";
import { leastValue, mayBend } from "./preprocessing.ts";
import {
  forecasterFit,
  latestRows,
  modelFit,
  rowsBefore,
  sharedOptions,
  type Task,
  trainingRows,
  type Variant,
} from "./task.ts";

/** A free run is held this share of the data's range beyond that range, so it cannot run away. */
const RANGE_MARGIN = 0.25;
/** The most products or nodes. */
const MAX_WIDTH = 500;
const ROWS_PER_PRODUCT = 8;
const ENSEMBLE_SEEDS = 7;
/** A few cycles may show only one lobe of an attractor, and a default reservoir can find the rest. */
const WIDE_RANGE_MARGIN = 2;
const [NODES_PER_COLUMN, MAX_SMALL_NODES] = [100, 300];
const MAX_TUNING_ROWS = 10_000;
/** The most rows on which one form of the denoising model is tested, all are searched, and one is fitted. */
const DENOISED_ROWS = { test: 300, search: 1_000, fit: 2_000 };
const ROWS_PER_FLOW_WEIGHT = 4;

/** The shared options, with bounds near the range of the first `rows` rows. */
function boundedOptions(task: Task, rows: number, share = RANGE_MARGIN): AnyOptions {
  const seen = rowsBefore(task, rows);
  const bounds = task.outputs.map((column, at): Range => {
    const [least, most] = finiteRange(seen.flatMap((each) => finiteRange(each.column(column))));
    const [lower, upper] = [task.bounds[at][0] ?? -Infinity, task.bounds[at][1] ?? Infinity];
    const within = (value: number): number => Math.min(upper, Math.max(lower, value));
    const margin = share * (most - least);
    return [within(least - margin), within(most + margin)];
  });
  return sharedOptions(task, bounds);
}

/** A polynomial in the last `count` rows, if the rows can pay for it. */
function polynomial(task: Task, count: number, degree: number): Variant[] {
  const lags = Array.from({ length: count }, (_, lag) => lag);
  const feature = { kind: "delays", lags, degree, productLags: count } as const;
  const width = featureWidth(feature, { nodes: 0, inputs: task.sequences[0].dims });
  if (width > Math.min(MAX_WIDTH, trainingRows(task) / ROWS_PER_PRODUCT)) return [];
  const options = { delays: count, polynomial: degree, increments: true };
  return [{
    name: `a free-running polynomial of degree ${degree} in the last ${
      count === 1 ? "row" : `${count} rows`
    }`,
    runsFree: true,
    fit: modelFit(task, "NVAR", (rows) => ({ ...boundedOptions(task, rows), ...options })),
  }];
}

/** The rows that it takes to hold a state of about six numbers. */
const embedding = ({ sequences: [{ dims }] }: Task): number => Math.ceil(6 / dims);

/** A linear recursion, which alone among linear models meets each input at its own step. */
export function drivenAutoregression(task: Task): Variant[] {
  const isDriven = task.sequences[0].dims > task.outputs.length;
  // It takes no calendar step.
  return isDriven && !task.calendar ? polynomial(task, 2 * embedding(task), 1) : [];
}

/** The richest of a few small polynomials that the rows can pay for. */
export function lowPolynomial(task: Task): Variant[] {
  return [[embedding(task), 3], [embedding(task), 2], [1, 2]]
    .flatMap(([count, degree]) => polynomial(task, count, degree)).slice(0, 1);
}

/** Polynomials of the highest degrees that the rows can pay for, with a few lengths of memory. */
export function highPolynomials(task: Task): Variant[] {
  const counts = new Set([1, Math.ceil(embedding(task) / 2), embedding(task)]);
  const [tried] = lowPolynomial(task);
  return [...counts].flatMap((count) =>
    [10, 8, 6, 5, 4, 2].flatMap((degree) => polynomial(task, count, degree))
      .slice(0, count === 1 ? 3 : 2)
  ).filter(({ name }) => name !== tried?.name);
}

/** Those of some settings that are there, in brackets. */
function described(settings: AnyOptions, names: (keyof AnyOptions)[]): string {
  const values = names.filter((name) => name in settings).map((name) => {
    const value = settings[name];
    return `${name} ${typeof value === "number" ? formatNumber(value, 3) : value}`;
  });
  return values.length ? ` (${values.join(", ")})` : "";
}

/** The options of the median of reservoirs that differ in their seeds alone. */
function overSeeds({ seed }: Task, shared: AnyOptions): AnyOptions {
  const models = Array.from({ length: ENSEMBLE_SEEDS }, (_, at) => (
    { options: { ...shared, seed: seed + at } }
  ));
  return { seed, models, combine: "median" };
}

/** One reservoir, and the median of several that differ from it in their seeds alone. */
function reservoir(task: Task, settings: AnyOptions, words: string): Variant {
  const options = (rows: number): AnyOptions => ({ ...settings, ...boundedOptions(task, rows) });
  const size = `of ${settings.nodes} nodes`;
  const traits = { hasReservoir: true, runsFree: true };
  return {
    ...traits,
    name: `a free-running reservoir ${size}${words}`,
    fit: modelFit(task, "ESN", options),
    ensemble: {
      ...traits,
      name: `the median of ${ENSEMBLE_SEEDS} free-running reservoirs ${size}${words}`,
      keepsScoredFit: true,
      fit: modelFit(task, "CombinedModel", (rows) => overSeeds(task, options(rows))),
    },
  };
}

/**
 * An `ESN` as it comes. On clean rows it gains from more nodes than there are rows, and on few rows
 * a search would only fit its settings to chance.
 */
function defaultReservoir(task: Task, nodes: number): Variant {
  return {
    name: `a free-running reservoir of ${nodes} nodes with the default settings`,
    hasReservoir: true,
    runsFree: true,
    fit: modelFit(
      task,
      "ESN",
      (rows) => ({ nodes, ...boundedOptions(task, rows, WIDE_RANGE_MARGIN) }),
    ),
  };
}

const smallSize = ({ nodes, outputs }: Task): number =>
  Math.min(MAX_WIDTH, nodes ?? Math.min(MAX_SMALL_NODES, NODES_PER_COLUMN * outputs.length));

/**
 * It is cheap enough for any series, and shows whether the rows follow a nonlinear rule. A larger
 * size that the caller has fixed waits for the costly round.
 */
export function smallDefaultReservoir(task: Task): Variant[] {
  return (task.nodes ?? 0) > MAX_WIDTH ? [] : [defaultReservoir(task, smallSize(task))];
}

export function fullDefaultReservoir(task: Task): Variant[] {
  const { nodes = MAX_WIDTH } = task;
  return nodes > smallSize(task) ? [defaultReservoir(task, nodes)] : [];
}

/** The latest `count` rows of the outputs in `x`, with their gaps. */
const measuredRows = ({ outputs }: Task, x: Series, count: number): Series =>
  observed(x.select(outputs).slice(-count));

/**
 * The form of the rule that the last `count` rows before the backtest follow, if they follow one:
 * `design` if that is given, or else the best. It learns from one sequence, so several have none.
 */
async function findRule(task: Task, count: number, design?: Design): Promise<Design | undefined> {
  const { seed, signal } = task, [x, other] = rowsBefore(task, trainingRows(task));
  const rows = measuredRows(task, x, count);
  if (other || !canFitStateSpace(rows)) return undefined;
  return (await fitStateSpace(rows, { seed, pacer: new Pacer(signal), design })).design;
}

function filteredRule(task: Task, name: string, design?: Design): Variant[] {
  const options = { seed: task.seed, design, isKnownRule: true };
  const fit = forecasterFit(task, async (x, signal) => {
    const rows = measuredRows(task, x, DENOISED_ROWS.fit);
    return asModel((await fitStateSpace(rows, { ...options, pacer: new Pacer(signal) })).model);
  });
  return design ? [{ name, runsFree: true, keepsRows: true, fit }] : [];
}

/** The simplest model that `denoise` learns. A few rows show cheaply whether it is of any use. */
export async function quadraticFlow(task: Task): Promise<Variant[]> {
  const dims = task.outputs.length, rows = Math.min(DENOISED_ROWS.test, trainingRows(task));
  // No flow of one variable turns back.
  if (dims < 2 || rows < ROWS_PER_FLOW_WEIGHT * polynomialSize(dims, 2)) return [];
  const design = await findRule(task, rows, {
    embedding: { dims, delays: 1, lag: 1 },
    kind: QUADRATIC_FLOW,
  });
  return filteredRule(task, "a quadratic flow with a Kalman filter", design);
}

/** The model that `denoise` learns, unless the one above is that already. */
export async function denoisingModel(task: Task): Promise<Variant[]> {
  const design = await findRule(task, DENOISED_ROWS.search);
  const isTried = design?.kind === QUADRATIC_FLOW && (await quadraticFlow(task)).length > 0;
  return isTried ? [] : filteredRule(task, "the denoising model", design);
}

/**
 * A grid of short and long memory, little and much training noise, and two scales. Noise teaches a
 * reservoir to return to the data, so it lasts where a sharper fit would leave it.
 */
export function reservoirGrid(task: Task): Variant[] {
  const shared: AnyOptions = {
    nodes: task.nodes ?? Math.min(400, Math.round(trainingRows(task) / 6)),
    inputScale: 0.7 / Math.sqrt(task.sequences[0].dims),
    biasScale: 0.5,
    features: "quadratic",
  };
  const memories = [{ spectralRadius: 0.4, leakRate: 1 }, { spectralRadius: 1.4, leakRate: 0.6 }];
  const roots: AnyOptions = { transform: [{ boxCox: 0.5, floor: Number.MIN_VALUE }] };
  const scales: [AnyOptions, string][] = [[{}, ""]];
  if (leastValue(task) >= 0 && mayBend(task)) scales.push([roots, ", on square roots"]);
  return scales.flatMap(([scale, words]) =>
    memories.flatMap((memory) =>
      [0.003, 0.02].map((noise) => {
        const settings = { ...shared, ...scale, ...memory, noise, ridge: noise ** 2 };
        return reservoir(task, settings, described(settings, ["spectralRadius", "noise"]) + words);
      })
    )
  );
}

/** The rows before the first block that `tune` works on. */
const tuningRows = (task: Task): Series[] =>
  latestRows(rowsBefore(task, trainingRows(task)), MAX_TUNING_ROWS);

function search(task: Task, nodes: number, trials: number): Promise<TuneResult> {
  const { workers, signal } = task, { seed, exogenous } = sharedOptions(task);
  const options = { nodes, seed, exogenous, workers, signal, trials: Math.max(1, trials) };
  // A Worker is sent the gaps themselves, as it could not tell which values were filled.
  const rows = tuningRows(task).map(observed);
  const gaps = rows.some(({ data }) => data.includes(NaN)) && { missing: "fill" as const };
  return tune(rows, { ...options, ...gaps, onProgress() {} });
}

/** λ stays as it was found, so that the fit which is delivered is like those which were scored. */
const withFoundRidge = ({ options: { missing: _, ...options }, training }: Model): AnyOptions => ({
  ...options,
  ridge: training!.ridge!,
});

/** Settings are sought on a small reservoir, and the best three are tried again on a large one. */
export async function tunedReservoirs(task: Task): Promise<Variant[]> {
  const { workers, signal, nodes = MAX_WIDTH } = task;
  const small = task.nodes ?? Math.min(200, Math.round(trainingRows(task) / 4));
  const { model, trials } = await search(task, small, task.trials ?? 32);
  const best = trials.filter(({ score }) => score !== null).sort((a, b) => a.score! - b.score!);
  const larger = best.slice(0, nodes > small ? 3 : 0)
    .map(({ options }) => model.withOptions({ ...options, nodes }));
  for (const each of larger) {
    await each.train(tuningRows(task), { workers, signal, onProgress() {} });
  }
  return [model, ...larger].map(withFoundRidge).map((settings) =>
    reservoir(task, settings, `, tuned${described(settings, ["spectralRadius", "leakRate"])}`)
  );
}

/** One network, with a full search if the rows allow one. */
export async function singleNetwork(task: Task): Promise<Variant[]> {
  const all = task.sequences.reduce((sum, { steps }) => sum + steps, 0);
  const { nodes = Math.min(MAX_WIDTH, Math.max(20, Math.round(all / 2))), trials = 48 } = task;
  let settings: AnyOptions = { nodes };
  try {
    settings = withFoundRidge((await search(task, nodes, trials)).model);
  } catch (error) {
    // If the fault is not in the number of rows, the fit meets it again.
    if (!(error instanceof CisternError)) throw error;
  }
  const words = described(settings, [
    "spectralRadius",
    "inputScale",
    "biasScale",
    "leakRate",
    "features",
    "noise",
    "ridge",
  ]);
  return [{
    name: `an echo state network of ${nodes} nodes${words}`,
    hasReservoir: true,
    runsFree: true,
    fit: modelFit(task, "ESN", (rows) => ({ ...settings, ...boundedOptions(task, rows) })),
  }];
}
