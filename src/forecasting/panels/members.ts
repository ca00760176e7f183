/** The forecasts of one series that are combined: the shared readouts', and the simple methods'. */
import type { Arena } from "../../backends/mod.ts";
import { loadAlone } from "../../models/mod.ts";
import { concatenate, roundUp } from "../../support/mod.ts";
import { fitSmoothingValues, fitThetaValues, forecastValues } from "../../transforms/mod.ts";
import { repeatSeason } from "../methods/naive.ts";
import { LEAST_ROWS } from "./examples.ts";
import { type Design, featureCount, FeatureReader } from "./features.ts";
import { memoryOf, Profile } from "./profile.ts";
import { LoadedReadout, type Readout } from "./readout.ts";

/** The methods that are fitted to each series by itself. */
export const SIMPLE_MEMBERS = [
  "exponential smoothing",
  "Theta",
  "seasonal naive",
  "persistence",
] as const;
/** All members, in the order of their weights. */
export const MEMBERS = ["shared reservoir", "shared linear", ...SIMPLE_MEMBERS] as const;

/** What the members forecast for one series. */
export interface MemberForecasts {
  /** One for each readout. */
  learnt: Float64Array[];
  /** One for each of `SIMPLE_MEMBERS`. */
  simple: Float64Array[];
  /** Whether smoothing follows the series without error, so that no mixture can improve on it. */
  exact: boolean;
}

/** Smoothing is exact if its errors are below this share of the series' changes, over enough rows. */
const EXACT = { share: 1e-3, rows: 6 };

/** The simple methods take one season: the longest that holds the shortest and is seen three times. */
function simpleSeason(seasons: readonly number[], rows: number): number {
  const [shortest = 1] = seasons;
  return seasons.findLast((each) => each % shortest === 0 && 3 * each <= rows) ??
    (shortest <= rows ? shortest : 1);
}

/** The mean absolute change over `lag` rows. NaN without so many. */
export function meanChange(values: Float64Array, lag: number): number {
  let sum = 0;
  for (let row = lag; row < values.length; row++) sum += Math.abs(values[row] - values[row - lag]);
  return sum / Math.max(0, values.length - lag);
}

/** Forecasts series after series with every member, for as long as `arena` lives. */
export class Members {
  readonly #seasons: number[];
  readonly #reader: FeatureReader;
  readonly #readouts: LoadedReadout[];
  readonly #features: Float64Array;

  constructor(arena: Arena, design: Design, readouts: Readout[]) {
    this.#seasons = design.seasons;
    this.#reader = new FeatureReader(loadAlone(arena, design.program), design);
    this.#readouts = readouts.map((readout) => new LoadedReadout(arena, readout));
    this.#features = arena.f64(roundUp(featureCount(design), 8));
  }

  forecast(values: Float64Array, steps: number): { forecasts: MemberForecasts; profile: Profile } {
    const season = simpleSeason(this.#seasons, values.length);
    const smoothing = fitSmoothingValues(values, { season });
    const simple = [
      forecastValues(smoothing, steps),
      forecastValues(fitThetaValues(values, { season }), steps),
      repeatSeason(values.subarray(-Math.ceil(season)), steps, season).data,
      new Float64Array(steps).fill(values.at(-1)!),
    ];
    const exact = values.length >= EXACT.rows &&
      Math.sqrt(smoothing.variance) <=
        EXACT.share * meanChange(values, 1) + 1e-12 * Math.abs(values[0]);
    const profile = this.#open(values);
    const learnt = values.length < LEAST_ROWS
      ? this.#readouts.map(() => simple[1])
      : this.#readouts.map((readout) => this.#readOut(readout, profile))
        .map((block, at) => this.#continued(this.#readouts[at], values, block, steps));
    return { forecasts: { learnt, simple, exact }, profile };
  }

  #open(values: Float64Array): Profile {
    const profile = new Profile(values.subarray(-memoryOf(this.#seasons)), this.#seasons);
    for (const _ of this.#reader.open(profile));
    this.#reader.write(this.#features, 0);
    return profile;
  }

  #readOut(readout: LoadedReadout, profile: Profile): Float64Array {
    const [level, rows] = [this.#reader.level, profile.adjusted.length];
    return readout.apply(this.#features).map((change, step) =>
      profile.restore(level + change, rows + step)
    );
  }

  /** Past its last step, a readout reads its own forecast as if that were data. */
  #continued(
    readout: LoadedReadout,
    values: Float64Array,
    block: Float64Array,
    steps: number,
  ): Float64Array {
    if (block.length >= steps) return block.slice(0, steps);
    const known = values.subarray(-memoryOf(this.#seasons));
    const all = concatenate([known, block, new Float64Array(steps)]);
    for (let end = known.length + block.length; end < known.length + steps; end += block.length) {
      all.set(this.#readOut(readout, this.#open(all.subarray(0, end))), end);
    }
    return all.slice(known.length, known.length + steps);
  }
}

/** Σ weight × forecast, leaving out those of no weight. */
export function weightedSum(forecasts: Float64Array[], weights: ArrayLike<number>): Float64Array {
  const sum = new Float64Array(forecasts[0].length);
  forecasts.forEach((forecast, at) => {
    if (weights[at] === 0) return;
    for (let step = 0; step < sum.length; step++) sum[step] += weights[at] * forecast[step];
  });
  return sum;
}

/** The forecast that a series gets, from two readouts' and a weight for each of `MEMBERS`. */
export function combine(
  { learnt, simple, exact }: MemberForecasts,
  weights: ArrayLike<number>,
): Float64Array {
  return exact ? simple[0] : weightedSum([...learnt, ...simple], weights);
}
