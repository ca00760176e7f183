/** The candidates that suit measured series: smoothers, and direct readouts of the past rows. */
import { finiteRange } from "../../numerics/mod.ts";
import type { TransformStep } from "../../transforms/mod.ts";
import { type Candidate, sharedOptions, type Task } from "./task.ts";

const RIDGES = [1e-6, 1e-2, 1, 1e1, 1e2, 1e3, 1e4];
/** Limits on a direct readout, over all its columns. */
const [MOST_DELAYS, MOST_OUTPUTS] = [200, 800];
const SHORT_DELAYS = 8;
/** The rows that it takes to pay for a delay, among many and among few, and for a node. */
const [ROWS_PER_DELAY, ROWS_PER_SHORT_DELAY, ROWS_PER_NODE] = [6, 12, 8];
/** With fewer rows before the first block, those readouts are not tried. */
const LEAST_ROWS = { short: 12, long: 30, reservoir: 90 };
const MOST_NODES = 200;
/** Slower nodes would not forget a reset within the few hundred rows that users spin up with. */
const LEAST_LEAK = 0.1;
const MOST_INPUT_LAGS = 3;

type Steps = (rows: number) => TransformStep[];

/** What is done to the rows first, and how a candidate's name then ends. */
interface Opening {
  steps: Steps;
  words: string;
}

const seasonsIn = ({ seasons }: Task, rows: number): number[] =>
  seasons.filter((season) => rows >= 2 * season);
const longestIn = (task: Task, rows: number): number => seasonsIn(task, rows).at(-1) ?? 1;

/** The rows as they are, and their logarithm if they are positive; less the effect of any inputs. */
function openingsOf(task: Task): Opening[] {
  const { sequences, outputs } = task;
  const [least] = finiteRange(sequences.flatMap((each) => finiteRange(each.select(outputs).data)));
  // The floor lets the model read a later zero.
  const powers: [TransformStep[], string][] = least > 0
    ? [[[], ""], [[{ boxCox: 0, floor: least / 4 }], ", on logarithms"]]
    : [[[], ""]];
  const plain = powers.map(([steps, words]) => ({ steps: () => steps, words }));
  if (sequences[0].dims === outputs.length) return plain;
  const regression: Steps = (rows) => [{
    regression: Math.min(MOST_INPUT_LAGS, Math.floor(rows / 40 / sequences[0].dims)),
    season: seasonsIn(task, rows)[0],
  }];
  const regressed = plain.map(({ steps, words }) => ({
    steps: (rows: number) => [...steps(), ...regression(rows)],
    words: `${words}, after regression on the inputs`,
  }));
  return [...regressed, plain[0]];
}

/** A model with no features, which forecasts as its transform does. */
function simple(task: Task, name: string, steps: Steps): Candidate {
  const bare = { ...sharedOptions(task), delays: 0, intercept: false, standardize: false };
  return { name, kind: "NVAR", optionsFor: (rows) => ({ ...bare, transform: steps(rows) }) };
}

/** The candidate that can always be fitted, and never runs away. */
export function persistenceCandidate(task: Task): Candidate {
  return { ...simple(task, "persistence", () => ["difference"]), quick: true };
}

function simpleCandidates(task: Task, { steps, words }: Opening): Candidate[] {
  const of = (name: string, more: (season: number) => TransformStep[]): Candidate =>
    simple(task, name + words, (rows) => [...steps(rows), ...more(longestIn(task, rows))]);
  return [
    of("exponential smoothing", (season) => [{ smoothing: season }]),
    of("smoothing with a damped trend", (season) => [{ smoothing: season, damped: true }]),
    of("Theta", (season) => [{ theta: season }]),
    of(
      "smoothing of the changes",
      (season) => [{ difference: Math.round(season) }, { smoothing: 1 }],
    ),
  ];
}

/** The latest rows, and those one season before the targets. */
function delaysOf(task: Task, rows: number, long: boolean): number[] {
  const { plan: { steps }, sequences: [{ dims }] } = task;
  const affordable = long
    ? Math.min(MOST_DELAYS * Math.min(dims, 2), rows / ROWS_PER_DELAY)
    : Math.min(SHORT_DELAYS * dims, rows / ROWS_PER_SHORT_DELAY);
  const most = Math.max(1, Math.floor(affordable / dims));
  const [shortest = 0] = seasonsIn(task, rows);
  const near = Math.min(most, Math.ceil(Math.max(3 * shortest, 3 * steps, 3 * SHORT_DELAYS)));
  const lags = Array.from({ length: near }, (_, lag) => lag);
  const season = Math.round(longestIn(task, rows));
  if (!long || rows <= 4 * season) return lags;
  for (
    let lag = season;
    lag >= Math.max(near, season - steps - 1) && lags.length < 2 * most;
    lag--
  ) {
    lags.push(lag);
  }
  return lags.sort((a, b) => a - b);
}

/** How a direct readout is made. */
interface Readout {
  name: string;
  steps: Steps;
  size: keyof typeof LEAST_ROWS;
  /** Whether it sees the phase of each season. */
  phases?: boolean;
  /** Whether it stands for the long linear readouts, where the others are not tried. */
  witness?: boolean;
}

function directCandidate(task: Task, { name, steps, size, phases, witness }: Readout): Candidate[] {
  const { plan, outputs, sequences: [{ dims }] } = task;
  const hasReservoir = size === "reservoir";
  if (plan.blocks[0].from < LEAST_ROWS[size] || hasReservoir && task.nodes === 0) return [];
  const longest = Math.max(1, Math.floor(MOST_OUTPUTS / Math.max(2, outputs.length)));
  return [{
    name,
    kind: hasReservoir ? "ESN" : "NVAR",
    hasReservoir,
    nonlinear: hasReservoir,
    quick: size === "short" || witness && dims === 1,
    ridges: RIDGES,
    optionsFor: (rows) => ({
      ...sharedOptions(task),
      transform: steps(rows),
      delays: delaysOf(task, rows, size !== "short"),
      horizon: Math.min(plan.steps, longest, Math.floor(rows / 4)),
      seasons: phases ? seasonsIn(task, rows) : [],
      ...hasReservoir && {
        nodes: task.nodes ?? Math.min(MOST_NODES, Math.floor(rows / ROWS_PER_NODE)),
        leakRange: [LEAST_LEAK, 1],
        spectralRadius: 0.9,
        inputScale: 0.7 / Math.sqrt(dims),
      },
    }),
  }];
}

function linearReadouts(task: Task): Readout[] {
  const adjusted: Steps = (rows) => seasonsIn(task, rows).map((seasonal) => ({ seasonal }));
  const changes: Steps = (rows) => [...adjusted(rows), "difference"];
  const misses: Steps = (rows) => [{ smoothing: longestIn(task, rows), damped: true }];
  const seasonal = task.seasons.length > 0;
  return [
    { name: "past rows", steps: () => [], size: "long", phases: true, witness: true },
    { name: "past changes", steps: () => ["difference"], size: "long", phases: true },
    { name: "the errors of smoothing", steps: misses, size: "long" },
    { name: `the latest ${seasonal ? "adjusted " : ""}changes`, steps: changes, size: "short" },
    ...seasonal
      ? [
        { name: "seasonally adjusted rows", steps: adjusted, size: "long" } as const,
        { name: "seasonally adjusted changes", steps: changes, size: "long" } as const,
      ]
      : [{ name: "the latest rows", steps: () => [], size: "short" } as const],
  ];
}

/** Smoothers treat each column by itself, so only a task of one column has them. */
export function measuredCandidates(task: Task): Candidate[] {
  const openings = openingsOf(task);
  const [first] = openings;
  const level: Steps = (rows) => [{ level: Math.max(longestIn(task, rows), 2 * task.plan.steps) }];
  const readouts = [
    ...openings.flatMap((opening) =>
      linearReadouts(task).map((readout) => ({
        ...readout,
        name: `a readout of ${readout.name}${opening.words}`,
        steps: (rows: number) => [...opening.steps(rows), ...readout.steps(rows)],
      }))
    ),
    ...([["the rows", () => []], ["the rows less their level", level]] as [string, Steps][]).map(
      ([name, steps]): Readout => ({
        name: `a reservoir that reads ${name}${first.words}`,
        steps: (rows) => [...first.steps(rows), ...steps(rows)],
        size: "reservoir",
        phases: true,
      }),
    ),
  ].flatMap((readout) => directCandidate(task, readout));
  if (task.outputs.length > 1) return readouts;
  const lastSeason: Steps = (rows) => [{
    difference: Math.round(task.seasons.findLast((season) => season + 2 < rows) ?? 1),
  }];
  return [
    persistenceCandidate(task),
    ...task.seasons.length ? [simple(task, "the last season", lastSeason)] : [],
    ...openings.flatMap((opening) => simpleCandidates(task, opening)),
    ...readouts,
  ];
}
