/** The variants that suit measured series: copies, smoothers, and direct readouts of past rows. */
import { asModel } from "../../evaluation/mod.ts";
import type { AnyOptions } from "../../models/mod.ts";
import { finiteRange } from "../../numerics/mod.ts";
import type { TransformStep } from "../../transforms/mod.ts";
import { fitNearestNeighbor } from "../methods/nearest_neighbor.ts";
import { findRepeat } from "./repeats.ts";
import { forecasterFit, modelFit, sharedOptions, type Task, type Variant } from "./task.ts";

const RIDGES = [1e-6, 1e-2, 1, 1e1, 1e2, 1e3, 1e4];
/** The size of a readout: the most values that it reads or gives, and the rows that pay for one. */
const MAX_SIZE = { short: 8, long: 200, nodes: 200, outputs: 800 };
const ROWS_PER = { short: 12, long: 6, node: 8 };

/** The steps of a transform, for a fit to so many rows. */
type Steps = (rows: number) => TransformStep[];

/** What is done to the rows first, and how a variant's name then ends. */
interface Preprocessing {
  steps: Steps;
  words: string;
}

const seasonsIn = ({ seasons }: Task, rows: number): number[] =>
  seasons.filter((season) => rows >= 2 * season);
const longestSeason = (task: Task, rows: number): number => seasonsIn(task, rows).at(-1) ?? 1;

/** The least value of any output. */
export const leastValue = ({ sequences, outputs }: Task): number =>
  Math.min(...sequences.map((each) => finiteRange(each.select(outputs).data)[0]));

/** The rows as they are, and their logarithm if they are positive; less the effect of any inputs. */
function preprocessings(task: Task): Preprocessing[] {
  const [least, { dims }] = [leastValue(task), task.sequences[0]];
  const plain: Preprocessing[] = [{ steps: () => [], words: "" }];
  // The floor lets the model read a later zero.
  const logarithm: Steps = () => [{ boxCox: 0, floor: least / 4 }];
  if (least > 0) plain.push({ steps: logarithm, words: ", on logarithms" });
  if (dims === task.outputs.length) return plain;
  const regression: Steps = (rows) => [
    { regression: Math.min(3, Math.floor(rows / 40 / dims)), season: seasonsIn(task, rows)[0] },
  ];
  const regressed = plain.map(({ steps, words }) => ({
    steps: (rows: number) => [...steps(rows), ...regression(rows)],
    words: `${words}, after regression on the inputs`,
  }));
  return [...regressed, plain[0]];
}

/** Each of some named transforms after each preprocessing. */
function transforms(first: Preprocessing[], named: Record<string, Steps>): [string, Steps][] {
  return first.flatMap(({ steps, words }) =>
    Object.entries(named).map(([name, more]): [string, Steps] => [
      name + words,
      (rows) => [...steps(rows), ...more(rows)],
    ])
  );
}

/** A model with no features, which forecasts as its transform does. */
function transformOnly(task: Task, name: string, steps: Steps): Variant {
  const bare = { ...sharedOptions(task), delays: 0, intercept: false, standardize: false };
  return { name, fit: modelFit(task, "NVAR", (rows) => ({ ...bare, transform: steps(rows) })) };
}

export function exactRepeat(task: Task): Variant[] {
  const period = findRepeat(task.sequences.at(-1)!.select(task.outputs))?.period;
  if (!period) return [];
  return [
    transformOnly(task, `a repeat of the last ${period} rows`, () => [{ difference: period }]),
  ];
}

/** The variant that can always be fitted, and never runs away. */
export function persistence(task: Task): Variant[] {
  return [transformOnly(task, "persistence", () => ["difference"])];
}

export function seasonalNaive(task: Task): Variant[] {
  const steps: Steps = (rows) => [
    { difference: Math.round(task.seasons.findLast((season) => season + 2 < rows) ?? 1) },
  ];
  return task.seasons.length ? [transformOnly(task, "the last season", steps)] : [];
}

export function nearestNeighbor(task: Task): Variant[] {
  // Choosing the window takes most of the time, so it is done once, on the earliest rows.
  let window: number | undefined;
  const fit = forecasterFit(task, (x) => {
    const model = fitNearestNeighbor(x.select(task.outputs), { window, searchHistory: false });
    window = model.window;
    return asModel(model);
  });
  return [{ name: "the nearest neighbour", keepsRows: true, fit }];
}

export function exponentialSmoothing(task: Task): Variant[] {
  const season = (rows: number): number => longestSeason(task, rows);
  return transforms(preprocessings(task), {
    "exponential smoothing": (rows) => [{ smoothing: season(rows) }],
    "smoothing with a damped trend": (rows) => [{ smoothing: season(rows), damped: true }],
    "smoothing of the changes": (
      rows,
    ) => [{ difference: Math.round(season(rows)) }, { smoothing: 1 }],
  }).map((each) => transformOnly(task, ...each));
}

export function theta(task: Task): Variant[] {
  return transforms(preprocessings(task), {
    Theta: (rows) => [{ theta: longestSeason(task, rows) }],
  })
    .map((each) => transformOnly(task, ...each));
}

/** The latest rows; for a long readout, also those one season before the targets. */
function delays(task: Task, rows: number, size: "short" | "long"): number[] {
  const { plan: { steps }, sequences: [{ dims }] } = task;
  const most = MAX_SIZE[size] * (size === "short" ? dims : Math.min(dims, 2));
  const count = Math.max(1, Math.floor(Math.min(most, rows / ROWS_PER[size]) / dims));
  const [shortest = 0] = seasonsIn(task, rows);
  const near = Math.min(count, Math.ceil(3 * Math.max(shortest, steps, MAX_SIZE.short)));
  const season = Math.round(longestSeason(task, rows));
  const seasonal = size === "long" && rows > 4 * season
    ? Math.min(steps + 2, season - near + 1, 2 * count - near)
    : 0;
  return [
    ...Array.from({ length: near }, (_, lag) => lag),
    ...Array.from({ length: seasonal }, (_, at) => season - seasonal + 1 + at),
  ];
}

/** A ridge readout for each step of the horizon, of past rows and whatever `more` adds. */
function readout(
  task: Task,
  [name, steps]: [string, Steps],
  size: "short" | "long",
  more: (rows: number) => AnyOptions = () => ({}),
  kind: "NVAR" | "ESN" = "NVAR",
): Variant {
  const longest = Math.max(1, Math.floor(MAX_SIZE.outputs / Math.max(2, task.outputs.length)));
  const fit = modelFit(task, kind, (rows) => ({
    ...sharedOptions(task),
    transform: steps(rows),
    delays: delays(task, rows, size),
    horizon: Math.min(task.plan.steps, longest, Math.floor(rows / 4)),
    seasons: [],
    ...more(rows),
  }));
  return { name, hasReservoir: kind === "ESN", ridges: RIDGES, fit };
}

const adjusted = (task: Task): Steps => (rows) =>
  seasonsIn(task, rows).map((seasonal) => ({ seasonal }));
const adjustedChanges = (task: Task): Steps => (rows) => [...adjusted(task)(rows), "difference"];

export function shortAutoregressions(task: Task): Variant[] {
  const named: Record<string, Steps> = task.seasons.length
    ? { "a readout of the latest adjusted changes": adjustedChanges(task) }
    : {
      "a readout of the latest changes": () => ["difference"],
      "a readout of the latest rows": () => [],
    };
  return transforms(preprocessings(task), named).map((each) => readout(task, each, "short"));
}

export function longAutoregressions(task: Task): Variant[] {
  const first = preprocessings(task);
  const withPhases = transforms(first, {
    "a readout of past rows": () => [],
    "a readout of past changes": () => ["difference"],
  });
  const withoutPhases = transforms(first, {
    "a readout of the errors of smoothing": (
      rows,
    ) => [{ smoothing: longestSeason(task, rows), damped: true }],
    ...task.seasons.length > 0 && {
      "a readout of seasonally adjusted rows": adjusted(task),
      "a readout of seasonally adjusted changes": adjustedChanges(task),
    },
  });
  const phases = (rows: number): AnyOptions => ({ seasons: seasonsIn(task, rows) });
  return [
    ...withPhases.map((each) => readout(task, each, "long", phases)),
    ...withoutPhases.map((each) => readout(task, each, "long")),
  ];
}

export function directReservoirs(task: Task): Variant[] {
  const reservoir = (rows: number): AnyOptions => ({
    seasons: seasonsIn(task, rows),
    nodes: task.nodes ?? Math.min(MAX_SIZE.nodes, Math.floor(rows / ROWS_PER.node)),
    // Slower nodes would not forget a reset within the few hundred rows that users spin up with.
    leakRange: [0.1, 1],
    spectralRadius: 0.9,
    inputScale: 0.7 / Math.sqrt(task.sequences[0].dims),
  });
  return transforms(preprocessings(task).slice(0, 1), {
    "a reservoir that reads the rows": () => [],
    "a reservoir that reads the rows less their level": (
      rows,
    ) => [{ level: Math.max(longestSeason(task, rows), 2 * task.plan.steps) }],
  }).map((each) => readout(task, each, "long", reservoir, "ESN"));
}
