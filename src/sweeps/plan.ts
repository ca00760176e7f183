import { DEFAULT_THRESHOLD } from "../measures/mod.ts";
import type { AnyOptions } from "../models/mod.ts";
import { calendarSeasons, type Series } from "../series/mod.ts";
import { CisternError, show, type Warn } from "../support/mod.ts";
import {
  encodeDataset,
  hashBytes,
  hashValue,
  type Problem,
  resolveSplit,
  type Runs,
  type SearchStep,
  type SweptRun,
} from "../tracking/mod.ts";
import { type Ranking, rankingOf } from "./metric.ts";
import { cross, edgePoints, pointsOf, seedsOf, type SweepPoint, sweptNames } from "./points.ts";
import { loadSource } from "./source.ts";
import type { AdaptiveSearch, CheckedSpec } from "./spec.ts";
import { type Grouper, grouperOf, type Trial } from "./trials.ts";

const DEFAULT_PARALLEL = 2;

/** An adaptive search, with its defaults filled in. */
export interface SearchPlan extends Required<AdaptiveSearch> {
  /** The hash of all that decides its course. */
  id: string;
  scales: SearchStep["scales"];
  /** The trials that each point has, with the grid and the seeds. */
  width: number;
  trialsAt(point: SweepPoint): Trial[][];
}

/** Everything that a spec asks for, checked. */
export interface SweepPlan {
  /** What all its records say. */
  label: Pick<SweptRun, "sweep" | "source" | "metric" | "swept" | "problemId">;
  problem: Problem;
  ranking: Ranking;
  /** The encoded data, and where it was cut from a longer series. */
  data: Uint8Array;
  firstRow: number;
  /** For the baselines: the periods of the data, and the columns that are not forecast. */
  seasons: number[];
  exogenous: readonly (string | number)[];
  seeds: number[];
  /** The trials, grouped by pass. A search starts with none, and adds each point's in turn. */
  groups: Trial[][];
  search?: SearchPlan;
}

function checkTargetTask({ threshold, split }: CheckedSpec, warn: Warn): void {
  const reason = "applies to forecasts, but data.targets asks for outputs row by row";
  const idle = { threshold, "split.predSteps": split?.predSteps, "split.starts": split?.starts };
  for (const [name, given] of Object.entries(idle)) if (given) warn(`${name} ${reason}`);
}

/** The seasons that the models are told of, or else those of the calendar. */
function seasonsOf({ seasons }: AnyOptions, { time }: Series): number[] {
  const given = seasons?.map((season) => typeof season === "number" ? season : season.period);
  return given?.sort((a, b) => a - b) ?? (time ? calendarSeasons(time) : []);
}

function planSearch(
  spec: CheckedSpec,
  grid: SweepPoint[],
  group: Grouper,
  basis: object,
): SearchPlan {
  const { count, space, seed = 0, prune = false, parallel = DEFAULT_PARALLEL } = spec.search!;
  const course = { space, seed, prune, parallel };
  const trialsAt = (point: SweepPoint): Trial[][] => group(cross(grid, [point]));
  return {
    ...course,
    count,
    id: hashValue({ ...course, ...basis, grid, model: spec.model, seeds: seedsOf(spec) }),
    scales: Object.fromEntries(
      Object.entries(space).filter(([, each]) => !("choice" in each))
        .map(([name, each]) => [name, "logUniform" in each ? "log" : "linear"]),
    ),
    width: trialsAt(edgePoints(space)[0]).flat().length,
    trialsAt,
  };
}

/**
 * Loads the data and checks every point, or the edges of a search, so that no mistake waits for its
 * trial to come up. `held` is what the run folder has.
 */
export async function planSweep(
  spec: CheckedSpec,
  warn: Warn,
  held: Runs = new Map(),
): Promise<SweepPlan> {
  const swept = sweptNames(spec);
  const points = pointsOf(spec);
  const hashes = new Set(held.values().map(({ config }) => config.problem.data));
  const source = await loadSource(spec.data, warn, hashes);
  const { series, targets } = source;
  const ranking = rankingOf(spec.metric, targets);
  if (targets) checkTargetTask(spec, warn);
  const split = resolveSplit(
    targets ? { ...spec.split, predSteps: 1, starts: 1 } : spec.split ?? {},
    series.steps,
    warn,
  );
  const data = encodeDataset(series);
  const problem = {
    data: hashBytes(data),
    targets,
    split,
    threshold: spec.threshold ?? DEFAULT_THRESHOLD,
  };
  const [{ metric, fields }, problemId] = [ranking, hashValue(problem)];
  const group = grouperOf(spec, source, problem);
  const checked = group(spec.search ? cross(points, edgePoints(spec.search.space)) : points, warn);
  return {
    label: { sweep: spec.name ?? "sweep", source: source.label, metric, swept, problemId },
    problem,
    ranking,
    data,
    firstRow: series.firstRow,
    seasons: seasonsOf(checked[0][0].config.options, series),
    exogenous: (checked[0][0].config.options as AnyOptions).exogenous ?? [],
    seeds: seedsOf(spec),
    groups: spec.search ? [] : checked,
    search: spec.search && planSearch(spec, points, group, { problemId, metric, ...fields }),
  };
}

/** The test for the groups, by position, that belong to shard "I/N". */
export function shardFilter(shard: unknown = "1/1"): (group: unknown, position: number) => boolean {
  const [, index, count] = (/^(\d{1,9})\/(\d{1,9})$/.exec(String(shard)) ?? []).map(Number);
  if (count >= 1 && index <= count) {
    return (_, position) => (position + 1) % count === index % count;
  }
  throw new CisternError(`A shard is I/N with I from 1 to N, such as 2/8, got ${show(shard)}`);
}
