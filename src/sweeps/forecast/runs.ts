/** From points to the runs that they ask for on one problem, with every option filled in. */
import {
  checkBuiltInFeatures,
  idleOptions,
  mergeOptions,
  MODEL_KINDS,
  type ModelKind,
  neighborhoodsOf,
  presets,
  resolveOptions,
  type Settings,
} from "../../models/mod.ts";
import { findNeighborhoods } from "../../networks/mod.ts";
import type { SearchPoint } from "../../search/mod.ts";
import { columnPositions, type Series } from "../../series/mod.ts";
import {
  checkChoice,
  CisternError,
  counted,
  isFields,
  show,
  type Warn,
} from "../../support/mod.ts";
import { canonicalJson, hashValue, isProblemAxis, type RunConfig } from "../../tracking/mod.ts";
import { type PlannedRun, pointSetting, sweepSeeds } from "../plan.ts";
import type { CheckedSpec } from "../spec.ts";
import type { LoadedProblem } from "./problems.ts";

/** More ridges than this in one pass would leave other workers idle and results unrecorded. */
const MAX_RIDGES = 32;
/** "neighborhoods.cores" names one field of a neighbourhood recipe. */
const RECIPE = "neighborhoods.";

/** Turns settings into complete options, checked against the data's columns too. */
export class OptionResolver {
  readonly #neighborhoods = new Map<string, number[][]>();

  constructor(readonly trainingInputs: Series) {}

  /** `idle` has a sentence for each option of `setting` that can have no effect. */
  resolve(
    setting: SearchPoint,
    seed: number,
  ): { kind: ModelKind; options: Settings; idle: string[] } {
    const { kind: name = "ESN", preset, ...rest } = setting;
    const kind = checkChoice("kind", name, MODEL_KINDS);
    const base: SearchPoint = preset === undefined ? {} : {
      ...presets[checkChoice("preset", preset, Object.keys(presets) as (keyof typeof presets)[])],
    };
    if (kind === "ContinuousESN") delete base.leakRate;
    const given = { ...mergeOptions(base, this.#withNeighborhoods(rest)), seed };
    const options = resolveOptions(kind, given);
    const { columns } = this.trainingInputs;
    const exogenous = columnPositions(columns, options.exogenous ?? []);
    neighborhoodsOf(options, columns.length, exogenous);
    // The checked copy of the weights holds matrices, and what was given is JSON.
    return {
      kind,
      options: rest.weights ? { ...options, weights: rest.weights as never } : options,
      idle: idleOptions(options, rest),
    };
  }

  #withNeighborhoods(setting: SearchPoint): SearchPoint {
    const { fields = [], others = [] } = Object.groupBy(
      Object.entries(setting),
      ([name]) => name.startsWith(RECIPE) ? "fields" : "others",
    );
    const { neighborhoods = fields.length > 0 ? {} : undefined } = setting;
    if (!isFields(neighborhoods)) return setting;
    const recipe = {
      ...neighborhoods,
      ...Object.fromEntries(fields.map(([name, value]) => [name.slice(RECIPE.length), value])),
    };
    const find = () => findNeighborhoods(this.trainingInputs, recipe);
    const found = this.#neighborhoods.getOrInsertComputed(canonicalJson(recipe), find);
    return { ...Object.fromEntries(others), neighborhoods: found };
  }
}

/** Names the point in any mistake that `check` finds. */
async function checkPoint<Result>(
  point: SearchPoint,
  check: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await check();
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    const place = Object.keys(point).length > 0 ? `At the point ${show(point)}` : "In model";
    throw new CisternError(`${place}: ${error.message}`);
  }
}

/**
 * Checks points, and gives their runs. Those of a group differ only in ridge, and share a pass.
 * `identify` gives the id of a configuration at a point.
 */
export async function groupRuns(
  spec: CheckedSpec,
  points: SearchPoint[],
  problemAt: (point: SearchPoint) => Promise<LoadedProblem>,
  identify: (config: RunConfig, point: SearchPoint) => string,
  warn: Warn,
): Promise<PlannedRun[][]> {
  const seeds = sweepSeeds(spec);
  const passes = new Map<string, PlannedRun[]>();
  const settingIds = new Set<string>();
  const repeats: SearchPoint[] = [];
  const remarks = new Set<string>();
  for (const point of points) {
    const setting = pointSetting(spec, point);
    const model = Object.fromEntries(
      Object.entries(setting).filter(([name]) => !(isProblemAxis(name) && name in point)),
    );
    const { problem, dt: interval, resolver } = await checkPoint(point, () => problemAt(point));
    const { kind, options, idle } = await checkPoint(point, () => {
      const resolved = resolver.resolve(model, seeds[0]);
      checkBuiltInFeatures(resolved.options);
      return resolved;
    });
    for (const remark of idle) remarks.add(remark);
    const dt = kind === "ContinuousESN" ? interval : null;
    const configWith = (changes: Partial<Settings>): RunConfig => {
      // The models of a combination get their seeds from its own.
      const seeded = options.models ? resolver.resolve(model, changes.seed ?? 0).options : options;
      return { problem, kind, dt, options: { ...seeded, ...changes } };
    };
    const settingId = identify(configWith({ seed: undefined }), point);
    // Synonyms and repeated values spell one setting, which runs once.
    if (settingIds.has(settingId)) {
      repeats.push(point);
      continue;
    }
    settingIds.add(settingId);
    const pass = hashValue(configWith({ seed: undefined, ridge: undefined }));
    for (const seed of seeds) {
      const config = configWith({ seed });
      passes.getOrInsert(`${pass} ${seed}`, [])
        .push({ runId: identify(config, point), settingId, setting, config });
    }
  }
  for (const remark of remarks) warn(`At some points, ${remark}`);
  if (repeats.length > 0) {
    warn(
      `Left out ${counted(repeats.length, "point")} with the same options as an earlier one, ` +
        `first ${show(repeats[0])}`,
    );
  }
  return [...passes.values()]
    .flatMap((runs) => [...Map.groupBy(runs, (_, at) => Math.floor(at / MAX_RIDGES)).values()]);
}
