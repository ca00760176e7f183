/** From points to the trials that they ask for. */
import { checkBuiltInFeatures, type Settings } from "../models/mod.ts";
import { CisternError, counted, show, type Warn } from "../support/mod.ts";
import {
  hashValue,
  inputsOf,
  type Problem,
  type RunConfig,
  type SweptRun,
  trainingRange,
} from "../tracking/mod.ts";
import { OptionResolver, seedsOf, settingOf, type SweepPoint } from "./points.ts";
import type { Source } from "./source.ts";
import type { CheckedSpec } from "./spec.ts";

/** One point with one seed. */
export type Trial = Pick<SweptRun, "runId" | "settingId" | "setting" | "config">;

/** Checks points, and gives their trials. Those of a group differ only in ridge, and share a pass. */
export type Grouper = (points: SweepPoint[], warn?: Warn) => Trial[][];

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

export function grouperOf(spec: CheckedSpec, source: Source, problem: Problem): Grouper {
  const training = source.series.slice(...trainingRange(problem.split));
  const task = {
    spec,
    problem,
    dt: source.dt,
    resolver: new OptionResolver(inputsOf(training, problem)),
  };
  return (points, warn = () => {}) => groupTrials(task, points, warn);
}

function groupTrials(
  { spec, problem, dt: interval, resolver }: {
    spec: CheckedSpec;
    problem: Problem;
    dt: number;
    resolver: OptionResolver;
  },
  points: SweepPoint[],
  warn: Warn,
): Trial[][] {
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
    const dt = kind === "ContinuousESN" ? interval : null;
    const configWith = (changes: Partial<Settings>): RunConfig => {
      // The models of a combination get their seeds from its own.
      const seeded = options.models
        ? resolver.resolve(setting, changes.seed ?? 0).options
        : options;
      return { problem, kind, dt, options: { ...seeded, ...changes } };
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
