import { DEFAULT_THRESHOLD } from "../measures/mod.ts";
import { checkBuiltInFeatures, type Settings } from "../models/mod.ts";
import { CisternError, counted, show, type Warn } from "../support/mod.ts";
import {
  encodeDataset,
  hashBytes,
  hashValue,
  type Problem,
  resolveSplit,
  type RunConfig,
  type RunRecord,
  trainingRange,
} from "../tracking/mod.ts";
import {
  OptionResolver,
  pointsOf,
  seedsOf,
  settingOf,
  type SweepPoint,
  sweptNames,
} from "./points.ts";
import { loadSource, type Source } from "./source.ts";
import type { CheckedSpec } from "./spec.ts";
import { inputsOf } from "./trial.ts";

/** One point with one seed. */
export type Trial = Pick<RunRecord, "runId" | "settingId" | "setting" | "config">;

/** Everything that a spec asks for, checked. */
export interface SweepPlan {
  /** What all its records say. */
  label: Pick<RunRecord, "sweep" | "source" | "metric" | "swept" | "problemId">;
  problem: Problem;
  /** The encoded data. */
  data: Uint8Array;
  seeds: number[];
  /** The trials. Those of one group differ only in ridge, and share a pass over the data. */
  groups: Trial[][];
}

/** More ridges than this in one pass would leave other workers idle and results unrecorded. */
const MOST_RIDGES = 32;

function checkPoint<Result>(point: SweepPoint, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    const place = Object.keys(point).length > 0 ? `At the point ${show(point)}` : "In model";
    throw new CisternError(`${place}: ${error.message}`);
  }
}

function groupTrials(
  spec: CheckedSpec,
  points: SweepPoint[],
  source: Source,
  problem: Problem,
  warn: Warn,
): Trial[][] {
  const resolver = new OptionResolver(
    inputsOf(source.series.slice(...trainingRange(problem.split)), problem),
  );
  const seeds = seedsOf(spec);
  const passes = new Map<string, Trial[]>();
  const settingIds = new Set<string>();
  const repeats: SweepPoint[] = [];
  const remarks = new Set<string>();
  for (const point of points) {
    const setting = settingOf(spec, point);
    const { kind, options, idle } = checkPoint(point, () => resolver.resolve(setting, seeds[0]));
    checkPoint(point, () => checkBuiltInFeatures(options));
    for (const remark of idle) remarks.add(remark);
    const dt = kind === "ContinuousESN" ? source.dt : null;
    const configWith = (changes: Partial<Settings>): RunConfig => {
      return { problem, kind, dt, options: { ...options, ...changes } };
    };
    const settingId = hashValue(configWith({ seed: undefined }));
    // Synonyms and repeated values spell one setting, which runs once.
    if (settingIds.has(settingId)) {
      repeats.push(point);
      continue;
    }
    settingIds.add(settingId);
    const pass = hashValue(configWith({ seed: undefined, ridge: undefined }));
    for (const seed of seeds) {
      const config = configWith({ seed });
      const trials = passes.get(`${pass} ${seed}`) ?? [];
      trials.push({ runId: hashValue(config), settingId, setting, config });
      passes.set(`${pass} ${seed}`, trials);
    }
  }
  for (const remark of remarks) warn(`At some points, ${remark}`);
  if (repeats.length > 0) {
    warn(
      `Left out ${counted(repeats.length, "point")} with the same options as an earlier one, ` +
        `first ${show(repeats[0])}`,
    );
  }
  return [...passes.values()].flatMap((trials) =>
    Array.from(
      { length: Math.ceil(trials.length / MOST_RIDGES) },
      (_, part) => trials.slice(part * MOST_RIDGES, (part + 1) * MOST_RIDGES),
    )
  );
}

function checkTargetTask({ metric, threshold, split }: CheckedSpec, warn: Warn): void {
  const reason = "applies to forecasts, but data.targets asks for outputs row by row";
  if (metric === "validSteps") throw new CisternError(`The metric "validSteps" ${reason}`);
  const idle = { threshold, "split.predSteps": split?.predSteps, "split.starts": split?.starts };
  for (const [name, given] of Object.entries(idle)) if (given) warn(`${name} ${reason}`);
}

/** Loads the data and checks every point, so that no mistake waits for its trial to come up. */
export async function planSweep(spec: CheckedSpec, warn: Warn): Promise<SweepPlan> {
  const swept = sweptNames(spec);
  const points = pointsOf(spec);
  const source = await loadSource(spec.data, warn);
  const { series, targets } = source;
  const { metric = targets ? "nrmse" : "validSteps", threshold = DEFAULT_THRESHOLD } = spec;
  if (targets) checkTargetTask(spec, warn);
  const split = resolveSplit(
    targets ? { ...spec.split, predSteps: 1, starts: 1 } : spec.split ?? {},
    series.steps,
    warn,
  );
  const data = encodeDataset(series);
  const problem = { data: hashBytes(data), targets, split, threshold };
  const name = spec.name ?? "sweep";
  return {
    label: { sweep: name, source: source.label, metric, swept, problemId: hashValue(problem) },
    problem,
    data,
    seeds: seedsOf(spec),
    groups: groupTrials(spec, points, source, problem, warn),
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
