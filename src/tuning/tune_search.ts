/** Where `tune` looks: a broad first round, then ever closer to the best settings so far. */
import type { AnyOptions } from "../models/mod.ts";
import { columnMoments, Series } from "../series/mod.ts";
import { randomStream } from "../support/mod.ts";
import { type Distribution, valueAt } from "./space.ts";

/** One option's range, as a function of a coordinate in [0, 1). */
export type Axis = (u: number) => unknown;

/** A point of the search: a coordinate for each axis. */
export type Coordinates = number[];

/** Trials that run side by side. It is fixed, so that the worker count cannot change the result. */
const ROUND = 4;
const FIRST_ROUND_SHARE = 1 / 3;
const WIDEST_STEP = 0.22;
const FINEST_STEP = 0.08;

/**
 * Two regimes that need several options at an extreme at once, so that an even spread of points
 * seldom finds them: a nearly linear reservoir with a long memory, and one with almost none.
 */
const CORNERS: Record<string, number>[] = [
  { spectralRadius: 0.89, inputScale: 0.15, biasScale: 0.2, leakRate: 0, features: 0, noise: 0 },
  { spectralRadius: 0.2, inputScale: 0.5, biasScale: 0.6, leakRate: 0, features: 0, noise: 0 },
];

export const axisOf = (distribution: Distribution): Axis => (u) => valueAt(distribution, u);

/** Gives `plain` to the lower `share` of the axis, for options that are often best left off. */
function orPlain(plain: number, share: number, distribution: Distribution): Axis {
  return (u) => u < share ? plain : valueAt(distribution, (u - share) / (1 - share));
}

/** About how many rows the slowest column takes to change by its standard deviation. */
export function timeScale({ data, dims, steps }: Series): number {
  const changes = data.subarray(dims).map((value, at) => value - data[at]);
  const spread = (values: Float64Array): Float64Array =>
    columnMoments([new Series(values, dims)]).deviation;
  const perRow = spread(changes);
  const scales = spread(data).map((deviation, column) => deviation / perRow[column] || 0);
  // A steady trend has no time scale, and a reservoir must forget its start well within the data.
  return Math.min(steps / 30, scales.reduce((a, b) => Math.max(a, b)));
}

/**
 * The default ranges, for nodes that read `columns` columns and outputs that change over `rows`
 * rows, which in continuous time are `dt` apart.
 */
export function defaultAxes(
  columns: number,
  rows: number,
  dt: number | null,
): Record<string, Axis> {
  const perColumn = 1 / Math.sqrt(columns);
  const slowness = orPlain(1, 0.35, { logUniform: [1, Math.max(20, 3 * rows)] });
  const leak: Axis = (u) => 1 / (slowness(u) as number);
  return {
    spectralRadius: axisOf({ logUniform: [0.02, 1.5] }),
    inputScale: axisOf({ logUniform: [0.03 * perColumn, 3 * perColumn] }),
    biasScale: axisOf({ logUniform: [0.15, 3] }),
    ...dt === null
      ? { leakRate: leak }
      : { timeConstant: axisOf({ logUniform: [0.1 / dt, 3 / dt] }) },
    features: axisOf({
      choice: dt === null ? ["output_bias", "extended"] : ["output_bias", "quadratic"],
    }),
    noise: orPlain(0, 0.7, { logUniform: [1e-6, 1e-1] }),
  };
}

/** The options at `point`, rounded so that they can be typed in again. */
export function settingAt(axes: Record<string, Axis>, point: Coordinates): AnyOptions {
  return Object.fromEntries(
    Object.entries(axes).map(([name, axis], at) => {
      const value = axis(point[at]);
      return [
        name,
        typeof value === "number" && !Number.isInteger(value)
          ? Number(value.toPrecision(3))
          : value,
      ];
    }),
  );
}

/** Proposes `budget` points in rounds, each in the light of the points ranked so far. */
export function* searchRounds(
  names: string[],
  budget: number,
  seed: number,
  ranked: () => Coordinates[],
): Generator<Coordinates[]> {
  const random = randomStream(seed, "tune");
  const first = Math.min(budget, Math.max(ROUND, Math.round(budget * FIRST_ROUND_SHARE)));
  // A Latin hypercube: every axis is covered evenly even by a few points.
  const strata = Array.from(
    names,
    () =>
      Array.from({ length: first }, (_, stratum) => ({ stratum, key: random.next() })).sort((
        a,
        b,
      ) => a.key - b.key),
  );
  const spread = Array.from(
    { length: first },
    (_, at) => strata.map((axis) => (axis[at].stratum + random.next()) / first),
  );
  const corners = CORNERS.slice(0, budget - first)
    .map((corner) => names.map((name) => corner[name] ?? random.next()));
  yield [...spread, ...corners];
  for (let done = first + corners.length; done < budget; done += ROUND) {
    const progress = (done - first) / (budget - first);
    const step = WIDEST_STEP * (FINEST_STEP / WIDEST_STEP) ** progress;
    const parents = ranked().slice(0, progress < 0.5 ? 3 : 2);
    yield Array.from(
      { length: Math.min(ROUND, budget - done) },
      (_, at) => parents[at % parents.length].map((u) => reflect(u + step * random.normal())),
    );
  }
}

/** Folds a coordinate back into [0, 1). */
function reflect(u: number): number {
  return Math.min(1 - Number.EPSILON, Math.abs(u - 2 * Math.round(u / 2)));
}
