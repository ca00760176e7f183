/** Where `tune` looks: a broad first round, then ever closer to the best settings so far. */
import type { AnyOptions } from "../models/mod.ts";
import { randomStream } from "../support/mod.ts";
import { latinHypercube, reflect } from "./space.ts";
import type { Axes } from "./tune_axes.ts";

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

/** The options at `point`, rounded so that they can be typed in again. */
export function settingAt(axes: Axes, point: Coordinates): AnyOptions {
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
  const spread = latinHypercube(names.length, first, random);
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
