/** The one list of the baselines that forecasts are held against. */
import { Backtest, type Block, forecastsFrom } from "../../evaluation/mod.ts";
import type { FreeRun } from "../../models/mod.ts";
import type { Series } from "../../series/mod.ts";
import { CisternError, type Pacer } from "../../support/mod.ts";
import type { Deadline } from "../deadline.ts";
import { type Autoregression, fitAutoregression } from "./autoregression.ts";
import { type Baseline, gainsFromRefit } from "./method.ts";
import { persistence, seasonalNaive } from "./naive.ts";
import { fitNearestNeighbor, type NearestNeighbor } from "./nearest_neighbor.ts";
import { fitExponentialSmoothing, fitTheta } from "./smoothing.ts";

/** A baseline before it is fitted. */
export interface BaselineMethod {
  name: string;
  /** What a skill table calls it, if not `name`. */
  label?: string;
  /** Whether it is nothing without a season. */
  seasonal?: boolean;
  /** Whether each column takes a search of its own, which is slow for wide data. */
  perColumn?: boolean;
  /** `previous` is its fit to earlier rows, whose order or window is kept: that is the slow part. */
  fit(x: Series, context: { season: number; previous?: Baseline }): Baseline;
}

/** The baselines, from the simplest. */
export const BASELINES: readonly BaselineMethod[] = [
  {
    name: "persistence",
    fit: persistence,
  },
  {
    name: "seasonal naive",
    seasonal: true,
    fit: (_, { season }) => seasonalNaive(season),
  },
  {
    name: "autoregression",
    label: "linear autoregression",
    fit: (x, { previous }) => fitAutoregression(x, { order: (previous as Autoregression)?.order }),
  },
  {
    name: "nearest neighbour",
    fit: (x, { previous }) =>
      fitNearestNeighbor(x, { window: (previous as NearestNeighbor)?.window }),
  },
  {
    name: "exponential smoothing",
    perColumn: true,
    fit: (x, { season }) => fitExponentialSmoothing(x, { season }),
  },
  {
    name: "Theta",
    perColumn: true,
    fit: (x, { season }) => fitTheta(x, { season }),
  },
];

/** These fit nothing, and are scored whatever the time. */
const COPIES = ["persistence", "seasonal naive"];

const IN_TABLE_ORDER = [
  "exponential smoothing",
  "Theta",
  "seasonal naive",
  "nearest neighbour",
  "autoregression",
  "persistence",
].map((name) => BASELINES.find((each) => each.name === name)!);

/** The backtest of each baseline that `x` has enough rows and `deadline` has time for. */
export async function backtestBaselines(
  x: Series,
  blocks: readonly Block[],
  { steps, seasons, scale }: { steps: number; seasons: readonly number[]; scale: Float64Array },
  { pacer, deadline }: { pacer: Pacer; deadline: Deadline },
): Promise<[string, Backtest][]> {
  const results: [string, Backtest][] = [], all = blocks.flatMap(({ starts }) => starts);
  for (const { name, label = name, seasonal, fit } of IN_TABLE_ORDER) {
    if (seasonal && seasons.length === 0) continue;
    const runs: FreeRun[] = [];
    let previous: Baseline | undefined, fitted = { rows: 0, season: 0 };
    // A fit cannot be stopped, so it is not begun if its candidate found no time either.
    const isLate = (): boolean =>
      !COPIES.includes(name) && (deadline.hasPassed || deadline.skipped.includes(name));
    try {
      for (const { from, starts } of blocks) {
        // A season can be copied from one cycle, and learnt from two.
        const season = seasons.findLast((each) => (seasonal ? 1 : 2) * each <= from) ?? 1;
        if (isLate()) break;
        if (season !== fitted.season || gainsFromRefit(fitted.rows, from)) {
          previous = fit(x.slice(0, from), { season, previous });
          fitted = { rows: from, season };
        }
        for (const run of forecastsFrom(previous!, x, { starts, steps })) {
          runs.push(run);
          await pacer.breathe();
          if (isLate()) break;
        }
      }
      if (runs.length < all.length) deadline.skip(name);
      else results.push([label, new Backtest(runs, x, all, { scale })]);
    } catch (error) {
      if (!(error instanceof CisternError)) throw error;
    }
  }
  return results;
}
