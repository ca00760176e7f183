/** From a spec to its points, and from those to the runs that it asks for. */
import {
  type Distribution,
  roundedValueAt,
  samplePoints,
  type SearchPoint,
} from "../search/mod.ts";
import { CisternError, formatBytes, show, type Warn } from "../support/mod.ts";
import {
  type BaselineScore,
  canonicalJson,
  type Goals,
  hashValue,
  type NewRecord,
  type RunRecord,
  type SearchStep,
} from "../tracking/mod.ts";
import type { Job, JobOutcome, Runner, RunnerOptions } from "./runner.ts";
import type { AdaptiveSearch, SweepSpec } from "./spec.ts";

/** One point with one seed. */
export type PlannedRun = Pick<RunRecord, "runId" | "settingId" | "setting" | "config">;

/** All that differs between sweeps of one kind of trial and of another. */
export interface Objective {
  /** What all its records say. Without a metric, each run names its own. */
  label: Pick<RunRecord, "source" | "problemId"> & { metric?: string };
  higherIsBetter: boolean;
  /** Directions that hold for this sweep, whatever an earlier one recorded. */
  goals?: Goals;
  /** Checks points, and gives their runs. Those of one group are made by one job. */
  plan(points: SearchPoint[], warn: Warn): PlannedRun[][] | Promise<PlannedRun[][]>;
  /** What a runner is given for a group. `withFiles` says that the sweep has a folder. */
  job(runs: PlannedRun[], withFiles: boolean): Job;
  openRunner(options: RunnerOptions): Runner | Promise<Runner>;
  /** An outcome with all else that the record of such a run has. */
  recordFields(run: PlannedRun, outcome: JobOutcome): JobOutcome & Partial<NewRecord>;
  /** Whether a run that ended needs nothing more for this sweep's metric. Default: yes. */
  isMeasured?(record: RunRecord): boolean;
  /** Gives a folder what it should have before `groups` are run. */
  prepareFolder?(out: string, groups: PlannedRun[][], signal?: AbortSignal): Promise<void>;
  baselines?(): Promise<BaselineScore[] | undefined>;

  // These concern an adaptive search.
  /** What decides its course, beside the spec and `label`. */
  basis?: object;
  /** Replaces the spec's `parallel`. */
  parallel?: number;
  /** A figure as the sampler should see it. Default: itself, negated if higher is better. */
  loss?(figure: number): number;
  /** A cheaper form of a run, for the first look at a point that has one seed. */
  shorten?(run: PlannedRun): PlannedRun;
}

/** An adaptive search, with its defaults filled in. */
export interface SearchPlan extends Required<AdaptiveSearch> {
  /** The hash of all that decides its course. */
  id: string;
  scales: SearchStep["scales"];
  /** The runs that each point has, with the grid and the seeds. */
  width: number;
  groupsAt(point: SearchPoint): Promise<PlannedRun[][]>;
}

/** Everything that a spec asks for, checked. */
export interface SweepPlan {
  objective: Objective;
  /** What all its records say. */
  label: Objective["label"] & Pick<RunRecord, "sweep" | "swept">;
  seeds: number[];
  /** The runs, grouped by job. A search starts with none, and adds each point's in turn. */
  groups: PlannedRun[][];
  search?: SearchPlan;
}

/** The parts of any spec that say what varies. */
type PointSpec = Pick<SweepSpec, "name" | "model" | "grid" | "random" | "search" | "seeds">;

const DEFAULT_PARALLEL = 2;
/** The most trials in one sweep. */
const MAX_TRIALS = 250_000;
/** What planning, recording and tabulating one trial keeps in memory. */
const BYTES_PER_TRIAL = 9000;

const specGrids = ({ grid = {} }: PointSpec): Record<string, unknown[]>[] => [grid].flat();

/** The model seeds. */
export function sweepSeeds({ seeds, model }: PointSpec): number[] {
  if (seeds && model?.seed !== undefined) {
    throw new CisternError("Give seeds or model.seed, not both");
  }
  return [...new Set(seeds ?? [(model?.seed ?? 1) as number])];
}

/** The names of the options that vary. */
export function sweptNames(spec: PointSpec): string[] {
  const inGrid = new Set(specGrids(spec).flatMap(Object.keys));
  if (spec.random && spec.search) throw new CisternError("Give random or search, not both");
  const drawn = Object.keys((spec.random ?? spec.search)?.space ?? {});
  const both = drawn.find((name) => inGrid.has(name));
  if (both) {
    const other = spec.search ? "search" : "random";
    throw new CisternError(`${show(both)} is in both grid and ${other}. Keep one of them.`);
  }
  const names = [...inGrid, ...drawn];
  if (names.includes("seed")) throw new CisternError('List seeds under "seeds", not as an option');
  return names;
}

function checkTrialCount(spec: PointSpec): void {
  const gridPoints = specGrids(spec)
    .map((grid) => Object.values(grid).reduce((product, { length }) => product * length, 1))
    .reduce((sum, points) => sum + points);
  const trials = gridPoints * ((spec.random ?? spec.search)?.count ?? 1) * sweepSeeds(spec).length;
  if (trials <= MAX_TRIALS) return;
  throw new CisternError(
    `A sweep may have ${MAX_TRIALS} trials, but this one has ${trials}, whose records would ` +
      `take about ${formatBytes(trials * BYTES_PER_TRIAL)} of memory. Use fewer values, or a ` +
      `random search.`,
  );
}

function cross(first: SearchPoint[], second: SearchPoint[]): SearchPoint[] {
  return first.flatMap((one) => second.map((other) => ({ ...one, ...other })));
}

/** Every point: the grid's, the last option varying fastest, each with every random point. */
function fixedPoints(spec: PointSpec): SearchPoint[] {
  checkTrialCount(spec);
  const grid = specGrids(spec).flatMap((axes) =>
    Object.entries(axes).map(([name, values]) => values.map((value) => ({ [name]: value })))
      .reduce<SearchPoint[]>(cross, [{}])
  );
  const { space = {}, count = 1, seed = 0 } = spec.random ?? {};
  return cross(grid, samplePoints(space, count, seed));
}

/** Distinct points that take each option to its bounds and through its choices, with the others at theirs. */
function edgePoints(space: Record<string, Distribution>): SearchPoint[] {
  const edges = Object.entries(space).map(([name, distribution]): [string, unknown[]] => [
    name,
    "choice" in distribution
      ? distribution.choice
      : [0, 1 - Number.EPSILON].map((u) => roundedValueAt(distribution, u)),
  ]);
  const points = [0, -1].flatMap((end) => {
    const corner = Object.fromEntries(edges.map(([name, values]) => [name, values.at(end)]));
    return edges.flatMap(([name, values]) => values.map((value) => ({ ...corner, [name]: value })));
  });
  return [...new Map(points.map((point) => [canonicalJson(point), point])).values()];
}

/** The options that a spec gives a point, as it wrote them. */
export function pointSetting({ model = {} }: PointSpec, point: SearchPoint): SearchPoint {
  const { seed: _, ...shared } = model;
  return { ...shared, ...point };
}

/** A value that a grid repeats runs once. */
function distinct(groups: PlannedRun[][]): PlannedRun[][] {
  return [...new Map(groups.map((runs) => [runs[0].runId, runs])).values()];
}

/**
 * Checks every point, or the edges of a search, so that no mistake waits for its trial to come up.
 * The objective is made only once the spec's own mistakes are ruled out, as it may load much data.
 */
export async function planSweep(
  spec: PointSpec,
  makeObjective: () => Promise<Objective>,
  warn: Warn,
): Promise<SweepPlan> {
  const [swept, points, seeds] = [sweptNames(spec), fixedPoints(spec), sweepSeeds(spec)];
  const objective = await makeObjective();
  const label = { ...objective.label, sweep: spec.name ?? "sweep", swept };
  if (!spec.search) {
    return { objective, label, seeds, groups: distinct(await objective.plan(points, warn)) };
  }

  const { count, space, seed = 0, prune = false } = spec.search;
  const parallel = objective.parallel ?? spec.search.parallel ?? DEFAULT_PARALLEL;
  const [course, edges] = [{ space, seed, prune, parallel }, edgePoints(space)];
  await objective.plan(cross(points, edges), warn);
  const groupsAt = async (point: SearchPoint): Promise<PlannedRun[][]> =>
    distinct(await objective.plan(cross(points, [point]), () => {}));
  const { problemId, metric } = label;
  const basis = { problemId, metric, ...objective.basis, grid: points, model: spec.model, seeds };
  const search: SearchPlan = {
    ...course,
    count,
    id: hashValue({ ...course, ...basis }),
    scales: Object.fromEntries(
      Object.entries(space).filter(([, each]) => !("choice" in each))
        .map(([name, each]) => [name, "logUniform" in each ? "log" : "linear"]),
    ),
    width: (await groupsAt(edges[0])).flat().length,
    groupsAt,
  };
  return { objective, label, seeds, groups: [], search };
}

/** The test for the groups, by position, that belong to shard "I/N". */
export function shardFilter(shard: unknown = "1/1"): (group: unknown, position: number) => boolean {
  const [, index, count] = (/^(\d{1,9})\/(\d{1,9})$/.exec(String(shard)) ?? []).map(Number);
  if (count >= 1 && index <= count) {
    return (_, position) => (position + 1) % count === index % count;
  }
  throw new CisternError(`A shard is I/N with I from 1 to N, such as 2/8, got ${show(shard)}`);
}
