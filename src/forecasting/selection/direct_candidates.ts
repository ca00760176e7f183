/** The variants that suit measured series: copies, smoothers, and direct readouts of past rows. */
import { asModel } from "../../evaluation/mod.ts";
import { type AnyOptions, type Season, USUAL_HARMONICS } from "../../models/mod.ts";
import { fitAutoregression } from "../methods/autoregression.ts";
import { fitNearestNeighbor, quickWindow } from "../methods/nearest_neighbor.ts";
import {
  AS_GIVEN,
  damped,
  inputCount,
  leastValue,
  lessInputs,
  longestSeason,
  mayBend,
  type Preprocessing,
  preprocessings,
  scales,
  seasonsIn,
  type Steps,
  transforms,
} from "./preprocessing.ts";
import { findRepeat } from "./repeats.ts";
import {
  calendarSteps,
  forecasterFit,
  latestRows,
  modelFit,
  rowsBefore,
  sharedOptions,
  type Task,
  trainingRows,
  type Variant,
} from "./task.ts";

const RIDGES = [1e-6, 1e-2, 1, 1e1, 1e2, 1e3, 1e4];
/** The size of a readout: the most values that it reads or gives, and the rows that pay for one. */
const MAX_SIZE = {
  short: 8,
  long: 200,
  nodes: 200,
  nodesBesideLags: 100,
  outputs: 800,
  periodic: 3,
};
const ROWS_PER = { short: 12, long: 6, node: 8, periodic: 800 };
/** The full search of a neighbour's window would cost as much as several readouts. */
const WINDOW_SEARCH_SHARE = 0.15;
const NODES_PER_INPUT = 24;
/** A half-life holds enough rows to pay twice for the largest readout, and several seasons. */
const MIN_HALF_LIFE = { rows: 2 * ROWS_PER.long * MAX_SIZE.long, seasons: 4 };
/** How the effects of inputs drift is not known, so half-lives of these multiples are tried too. */
const HALF_LIFE_FACTORS = { short: 1 / 3, long: 4 };
/** Rows that lie further back than this many half-lives have 3% of the weight in all. */
const HALF_LIVES = 5;
/** So many rows settle the order of an autoregression, and outweigh a λ that is quick to solve. */
const MAX_ORDER_ROWS = 2_000;

const usualHalfLife = (task: Task): number =>
  Math.max(MIN_HALF_LIFE.rows, MIN_HALF_LIFE.seasons * longestSeason(task, trainingRows(task)));

/** Whether there are inputs, and rows enough for their effects to have changed. */
const mayDrift = (task: Task): boolean =>
  inputCount(task) > 0 && trainingRows(task) > usualHalfLife(task);

/** A model with no features, which forecasts as its transform does, unless `more` adds some. */
function transformOnly(task: Task, name: string, steps: Steps, more: AnyOptions = {}): Variant {
  const bare = { ...sharedOptions(task), delays: 0, intercept: false, standardize: false, ...more };
  const transform: Steps = (rows) => [...calendarSteps(task, rows), ...steps(rows)];
  const fit = modelFit(task, "NVAR", (rows) => ({ ...bare, transform: transform(rows) }));
  return { name, followsLevel: true, fit };
}

/** Marks the first variant as a baseline, which is cheap enough to go through every block. */
const ledByBaseline = ([first, ...others]: Variant[]): Variant[] => [
  { ...first, isBaseline: true, isSafe: true },
  ...others,
];

export function exactRepeat(task: Task): Variant[] {
  const period = findRepeat(task.sequences.at(-1)!.select(task.outputs))?.period;
  if (!period) return [];
  return [
    transformOnly(task, `a repeat of the last ${period} rows`, () => [{ difference: period }]),
  ];
}

/** The variant that can always be fitted, and never runs away. */
export function persistence(task: Task): Variant[] {
  return ledByBaseline([transformOnly(task, "persistence", () => ["difference"])]);
}

export function seasonalNaive(task: Task): Variant[] {
  const steps: Steps = (rows) => [
    { difference: Math.round(task.seasons.findLast((season) => season + 2 < rows) ?? 1) },
  ];
  return task.seasons.length ? ledByBaseline([transformOnly(task, "the last season", steps)]) : [];
}

/** The level of the last few rows, or their drift, on a seasonal shape. No shock can mislead its fit. */
export function recentLevel(task: Task): Variant[] {
  const first = preprocessings(task);
  const level = transforms(first, {
    "the recent level": (rows) => [...adjusted(task)(rows), { level: 3 }],
  }).map((each) => ({ ...transformOnly(task, ...each), isSafe: true }));
  // A drift of logarithms grows without bound, and is worth that risk only for a season's shape.
  const drift = transforms(task.seasons.length > 0 ? first : first.slice(0, 1), {
    "the mean drift": adjustedChanges(task),
  }).map((each) => transformOnly(task, ...each, { intercept: true, ridge: 1 }));
  return [...level, ...drift];
}

/** The median of a count that is mostly 0, which no method of least squares comes near. */
export function zero(task: Task): Variant[] {
  const values = task.sequences.at(-1)!.select(task.outputs).data.subarray(trainingRows(task));
  const share = values.filter((value) => value === 0).length / values.length;
  const run = values.length - 1 - values.lastIndexOf(0);
  // More values on end than chance would give mean that the zeros are over.
  if (task.point === "mean" || share <= 0.5 || (1 - share) ** run < 0.01) return [];
  const variant = transformOnly(task, "0, as most values are, though their mean is not", () => []);
  return [{ ...variant, isSafe: true, standsAlone: true }];
}

/** The baseline `fitAutoregression`, as a model that can be exported. */
export function recursiveAutoregression(task: Task): Variant[] {
  // As in the baseline, the order is found once, on the earliest rows.
  let order: number | undefined;
  const fit = modelFit(task, "NVAR", (rows) => {
    const x = task.sequences.at(-1)!.slice(Math.max(0, rows - MAX_ORDER_ROWS), rows);
    order ??= fitAutoregression(x.select(task.outputs)).order;
    const transform = calendarSteps(task, rows);
    return {
      ...sharedOptions(task),
      transform,
      delays: order,
      ridge: rows > MAX_ORDER_ROWS ? 1e-3 : 1e-9,
    };
  });
  return [{ name: "a linear autoregression", isBaseline: true, fit }];
}

export function nearestNeighbor(task: Task): Variant[] {
  // Choosing the window takes most of the time, so it is done once, on the earliest rows.
  let window: number | undefined;
  const fit = forecasterFit(task, (x) => {
    const own = x.select(task.outputs);
    window ??= quickWindow(own, WINDOW_SEARCH_SHARE);
    return asModel(fitNearestNeighbor(own, { window, searchHistory: false }));
  });
  return [{ name: "the nearest neighbour", isBaseline: true, keepsRows: true, forgets: true, fit }];
}

export function exponentialSmoothing(task: Task): Variant[] {
  const season = (rows: number): number => longestSeason(task, rows);
  const first = preprocessings(task);
  const levels = transforms(first, {
    "exponential smoothing": (rows) => [{ smoothing: season(rows) }],
    "smoothing with a damped trend": (rows) => [{ smoothing: season(rows), damped: true }],
  });
  const changes = transforms(first.slice(0, 1), {
    "smoothing of the changes": (
      rows,
    ) => [{ difference: Math.round(season(rows)) }, { smoothing: 1 }],
  });
  return ledByBaseline([...levels, ...changes].map((each) => transformOnly(task, ...each)));
}

export function theta(task: Task): Variant[] {
  const [plain] = transforms(preprocessings(task), {
    Theta: (rows) => [{ theta: longestSeason(task, rows) }],
  });
  return ledByBaseline([transformOnly(task, ...plain)]);
}

/** A readout sees a few rows, or a few seasons and horizons of them, or all that it can pay for. */
type Size = "short" | "long" | "longest";

/** The latest rows; for a long readout, also those one season before the targets. */
function delays(task: Task, rows: number, size: Size, dims: number): number[] {
  const { steps } = task.plan;
  const limit = size === "short" ? size : "long";
  const most = MAX_SIZE[limit] * (size === "short" ? dims : Math.min(dims, 2));
  const count = Math.max(1, Math.floor(Math.min(most, rows / ROWS_PER[limit]) / dims));
  const [shortest = 0] = seasonsIn(task, rows);
  const few = Math.ceil(3 * Math.max(shortest, steps, MAX_SIZE.short));
  const near = size === "longest" ? count : Math.min(count, few);
  const season = Math.round(longestSeason(task, rows));
  const seasonal = size !== "short" && rows > 4 * season
    ? Math.min(steps + 2, season - near + 1, 2 * count - near)
    : 0;
  return [
    ...Array.from({ length: near }, (_, lag) => lag),
    ...Array.from({ length: seasonal }, (_, at) => season - seasonal + 1 + at),
  ];
}

/** The seasons of a readout. Over the shortest, the weights of the latest rows vary too. */
function periodicSeasons(task: Task, rows: number): Season[] {
  const paid = Math.min(MAX_SIZE.periodic, rows / ROWS_PER.periodic) / task.outputs.length;
  const delays = Math.round(paid);
  return seasonsIn(task, rows).map((period, at) =>
    at === 0 && delays > 0 ? { period, harmonics: USUAL_HARMONICS, delays } : period
  );
}

/** A ridge readout for each step of the horizon, of past rows and whatever `more` adds. */
function readout(
  task: Task,
  [name, steps]: [string, Steps],
  size: Size,
  more: (rows: number) => AnyOptions = () => ({}),
  kind: "NVAR" | "ESN" = "NVAR",
): Variant {
  const longest = Math.max(1, Math.floor(MAX_SIZE.outputs / Math.max(2, task.outputs.length)));
  const { outputs, sequences: [{ columns }] } = task;
  // The transform has dealt with the inputs, and their past rows would only add noise to the fit.
  const skipsInputs = kind === "NVAR" && inputCount(task) > 0;
  const reads = columns.map((_, column) => outputs.includes(column) ? 2 : 0);
  const fit = modelFit(task, kind, (rows) => ({
    ...sharedOptions(task),
    ...skipsInputs && { neighborhoods: [reads] },
    transform: [...calendarSteps(task, rows), ...steps(rows)],
    delays: delays(task, rows, size, (skipsInputs ? outputs : columns).length),
    horizon: Math.min(task.plan.steps, longest, Math.floor(rows / 4)),
    seasons: [],
    ...more(rows),
  }));
  const followsLevel = steps(trainingRows(task))
    .some((step) => step === "difference" || typeof step === "object" && "smoothing" in step);
  return { name, hasReservoir: kind === "ESN", followsLevel, ridges: RIDGES, fit };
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
  const withoutPhases = [
    ...transforms(first.slice(0, 1), {
      "a readout of the errors of smoothing": (
        rows,
      ) => [{ smoothing: longestSeason(task, rows), damped: true }],
    }),
    ...transforms(task.seasons.length > 0 ? first : [], {
      "a readout of seasonally adjusted rows": adjusted(task),
      "a readout of seasonally adjusted changes": adjustedChanges(task),
    }),
  ];
  const phases = (rows: number): AnyOptions => ({ seasons: periodicSeasons(task, rows) });
  const periodic = withPhases.map((each) => readout(task, each, "long", phases));
  // The readouts with half-lives do better there, and these would only dilute them.
  if (mayDrift(task)) return periodic.filter(({ followsLevel }) => followsLevel);
  return [...periodic, ...withoutPhases.map((each) => readout(task, each, "long"))];
}

export function directReservoirs(task: Task): Variant[] {
  const reservoir = (rows: number): AnyOptions => ({
    seasons: seasonsIn(task, rows),
    nodes: task.nodes ?? Math.min(MAX_SIZE.nodesBesideLags, Math.floor(rows / ROWS_PER.node)),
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
  }).slice(0, mayDrift(task) ? 1 : 2).map((each) => readout(task, each, "long", reservoir, "ESN"));
}

/** A long readout that favours recent rows, and is fitted to no more than those. */
function recentReadout(task: Task, name: string, first: Preprocessing, factor = 1): Variant {
  const halfLife = Math.round(factor * usualHalfLife(task));
  const isLong = trainingRows(task) > usualHalfLife(task);
  const on = (own: Task): Variant =>
    readout(
      own,
      [name + first.words, first.steps],
      isLong ? "longest" : "long",
      (rows) => ({ seasons: periodicSeasons(task, rows), halfLife }),
    );
  const fit: Variant["fit"] = (end, ridges, signal) => {
    const sequences = latestRows(rowsBefore(task, end), HALF_LIVES * halfLife);
    return on({ ...task, sequences }).fit(sequences.at(-1)!.steps, ridges, signal);
  };
  return { ...on(task), forgets: isLong && factor <= 1, fit };
}

const mildlyDamped = (task: Task): Preprocessing => mayBend(task) ? damped(2) : AS_GIVEN;

/**
 * Least squares on asinh values is nearer to least absolute error, by which forecasts are judged.
 * For a positive series that has no inputs, the logarithm does as much.
 */
export function robustAutoregression(task: Task): Variant[] {
  if (inputCount(task) === 0 && leastValue(task) > 0) return [];
  const first = lessInputs(task, mildlyDamped(task));
  const recent = recentReadout(task, "a readout of recent rows", first);
  if (!mayDrift(task)) return [recent];
  return [recent, recentReadout(task, "a readout of a long past", first, HALF_LIFE_FACTORS.long)];
}

/** The effects of the inputs by way of a reservoir that they drive, and the rest from the past. */
export function inputReservoirs(task: Task): Variant[] {
  if (inputCount(task) === 0) return [];
  const nodes = (rows: number): number =>
    Math.min(
      MAX_SIZE.nodes,
      task.nodes ?? Math.min(NODES_PER_INPUT * (1 + inputCount(task)), Math.floor(rows / 2)),
    );
  const name = "a reservoir of the inputs and ";
  const driven = (first: Preprocessing): Preprocessing => (
    { ...lessInputs(task, first, nodes), words: first.words }
  );
  const smoothed = transforms(scales(task).map(driven), {
    [`${name}smoothing`]: (rows) => [{ smoothing: longestSeason(task, rows) }],
  }).map((each) => transformOnly(task, ...each));
  const read = (first: Preprocessing, rows = "recent rows", factor = 1): Variant =>
    recentReadout(task, `${name}a readout of ${rows}`, driven(first), factor);
  const robust = [
    ...mayBend(task) ? [read(damped(1))] : [],
    ...mayDrift(task) ? [read(mildlyDamped(task), "the latest rows", HALF_LIFE_FACTORS.short)] : [],
  ];
  // The first block is the oldest, and an effect that was of no use then may be of use now.
  const kept = robust.map((variant) => ({ ...variant, isSafe: mayDrift(task) }));
  return [read(AS_GIVEN), ...kept, ...mayDrift(task) ? [] : smoothed].map((variant) => ({
    ...variant,
    hasReservoir: true,
  }));
}
