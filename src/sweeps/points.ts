/** From a spec to its points, and from a point to a model's options. */
import {
  idleOptions,
  mergeOptions,
  type ModelKind,
  neighborhoodsOf,
  OPTION_SCHEMAS,
  presets,
  resolveOptions,
  type Settings,
} from "../models/mod.ts";
import { findNeighborhoods } from "../networks/mod.ts";
import { columnPosition, type Series } from "../series/mod.ts";
import { checkChoice, CisternError, formatBytes, show } from "../support/mod.ts";
import { canonicalJson } from "../tracking/mod.ts";
import { type Distribution, roundedValueAt, samplePoints } from "../search/mod.ts";
import type { SweepSpec } from "./spec.ts";

/** Values by option name. "neighborhoods.cores" names one field of a neighbourhood recipe. */
export type SweepPoint = Record<string, unknown>;

/** The most trials in one sweep. */
const MOST_TRIALS = 250_000;
/** What planning, recording and tabulating one trial keeps in memory. */
const BYTES_PER_TRIAL = 9000;
const RECIPE = "neighborhoods.";

const gridsOf = ({ grid = {} }: SweepSpec): Record<string, unknown[]>[] => [grid].flat();

/** The model seeds. */
export function seedsOf({ seeds, model }: SweepSpec): number[] {
  if (seeds && model?.seed !== undefined) {
    throw new CisternError("Give seeds or model.seed, not both");
  }
  return [...new Set(seeds ?? [(model?.seed ?? 1) as number])];
}

/** The names of the options that vary. */
export function sweptNames(spec: SweepSpec): string[] {
  const inGrid = new Set(gridsOf(spec).flatMap(Object.keys));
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

function checkTrialCount(spec: SweepSpec): void {
  const gridPoints = gridsOf(spec)
    .map((grid) => Object.values(grid).reduce((product, { length }) => product * length, 1))
    .reduce((sum, points) => sum + points);
  const trials = gridPoints * ((spec.random ?? spec.search)?.count ?? 1) * seedsOf(spec).length;
  if (trials <= MOST_TRIALS) return;
  throw new CisternError(
    `A sweep may have ${MOST_TRIALS} trials, but this one has ${trials}, whose records would ` +
      `take about ${formatBytes(trials * BYTES_PER_TRIAL)} of memory. Use fewer values, or a ` +
      `random search.`,
  );
}

export function cross(first: SweepPoint[], second: SweepPoint[]): SweepPoint[] {
  return first.flatMap((one) => second.map((other) => ({ ...one, ...other })));
}

/** Every point: the grid's, the last option varying fastest, each with every random point. */
export function pointsOf(spec: SweepSpec): SweepPoint[] {
  checkTrialCount(spec);
  const grid = gridsOf(spec).flatMap((axes) =>
    Object.entries(axes).map(([name, values]) => values.map((value) => ({ [name]: value })))
      .reduce<SweepPoint[]>(cross, [{}])
  );
  const { space = {}, count = 1, seed = 0 } = spec.random ?? {};
  return cross(grid, samplePoints(space, count, seed));
}

/** Distinct points that take each option to its bounds and through its choices, with the others at theirs. */
export function edgePoints(space: Record<string, Distribution>): SweepPoint[] {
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

const isRecipe = (value: unknown): value is SweepPoint =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** The options that a spec gives a point, as it wrote them. */
export function settingOf({ model = {} }: SweepSpec, point: SweepPoint): SweepPoint {
  const { seed: _, ...shared } = model;
  return { ...shared, ...point };
}

/** Turns settings into complete options, checked against the data's columns too. */
export class OptionResolver {
  readonly #trainingInputs: Series;
  readonly #neighborhoods = new Map<string, number[][]>();

  constructor(trainingInputs: Series) {
    this.#trainingInputs = trainingInputs;
  }

  /** `idle` has a sentence for each option of `setting` that can have no effect. */
  resolve(
    setting: SweepPoint,
    seed: number,
  ): { kind: ModelKind; options: Settings; idle: string[] } {
    const { kind: name = "ESN", preset, ...rest } = setting;
    const kind = checkChoice("kind", name, Object.keys(OPTION_SCHEMAS) as ModelKind[]);
    const base: SweepPoint = preset === undefined ? {} : {
      ...presets[checkChoice("preset", preset, Object.keys(presets) as (keyof typeof presets)[])],
    };
    if (kind === "ContinuousESN") delete base.leakRate;
    const given = { ...mergeOptions(base, this.#withNeighborhoods(rest)), seed };
    const options = resolveOptions(kind, given);
    const { columns } = this.#trainingInputs;
    const exogenous = options.exogenous?.map((key) => columnPosition(columns, key)) ?? [];
    neighborhoodsOf(options, columns.length, exogenous);
    // The checked copy of the weights holds matrices, and what was given is JSON.
    return {
      kind,
      options: rest.weights ? { ...options, weights: rest.weights as never } : options,
      idle: idleOptions(options, rest),
    };
  }

  #withNeighborhoods(setting: SweepPoint): SweepPoint {
    const { fields = [], others = [] } = Object.groupBy(
      Object.entries(setting),
      ([name]) => name.startsWith(RECIPE) ? "fields" : "others",
    );
    const { neighborhoods = fields.length > 0 ? {} : undefined } = setting;
    if (!isRecipe(neighborhoods)) return setting;
    const recipe = {
      ...neighborhoods,
      ...Object.fromEntries(fields.map(([name, value]) => [name.slice(RECIPE.length), value])),
    };
    const key = canonicalJson(recipe);
    if (!this.#neighborhoods.has(key)) {
      this.#neighborhoods.set(key, findNeighborhoods(this.#trainingInputs, recipe));
    }
    return { ...Object.fromEntries(others), neighborhoods: this.#neighborhoods.get(key) };
  }
}
