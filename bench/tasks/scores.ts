/** Scores deciles by the rules of GIFT-Eval, fev-bench and Chronos's zero-shot set. */
import { mean } from "../../src/numerics/mod.ts";
import { type Deciles, type Errors, rowsBefore, type Task } from "./tasks.ts";

export interface Scores extends Errors {
  /** The share of the values from the first decile to the ninth. */
  coverage: number;
}

/** One value that was forecast. */
interface Outcome {
  truth: number;
  /** The error of the median over MASE's scale, which is not finite where that scale is 0. */
  scaledError: number;
  loss: number;
  isCovered: boolean;
}

/** The changes over one season, other than those that a gap hides. */
export function seasonalChanges(history: Float64Array, season: number): Float64Array {
  return history.subarray(season).map((value, row) => value - history[row]).filter(Number.isFinite);
}

/** Twice the pinball loss, so that at the median it is the absolute error. */
function quantileLoss(truth: number, forecast: number, share: number): number {
  return 2 * (truth > forecast ? share * (truth - forecast) : (1 - share) * (forecast - truth));
}

function outcomes(task: Task, deciles: Deciles, window: number, series: number): Outcome[] {
  const [values, from] = [task.series[series], rowsBefore(task, series, window)];
  const scale = mean(seasonalChanges(values.subarray(0, from), task.season).map(Math.abs));
  return [...values.subarray(from, from + task.horizon)].flatMap((truth, step) => {
    if (Number.isNaN(truth)) return [];
    const own = deciles[window][series].map((decile) => decile[step]);
    if (!own.every(Number.isFinite)) {
      throw new Error(`Series ${series} of ${task.name} has no forecast in window ${window}`);
    }
    return {
      truth,
      scaledError: Math.abs(truth - own[4]) / scale,
      loss: mean(own.map((forecast, at) => quantileLoss(truth, forecast, (at + 1) / 10))),
      isCovered: own[0] <= truth && truth <= own[8],
    };
  });
}

export function score(task: Task, deciles: Deciles): Scores {
  const groups = new Map<string, Outcome[]>();
  for (const window of deciles.keys()) {
    for (const series of task.series.keys()) {
      const key = task.pooling === "pooled" ? "all" : `${window}, ${series % task.dims}`;
      groups.getOrInsert(key, []).push(...outcomes(task, deciles, window, series));
    }
  }
  const all = [...groups.values()];
  // fev-bench keeps a window of values near 0 from deciding the score.
  const minSize = task.benchmark === "fev-bench" ? 1 : 0;
  const mase = (group: Outcome[]): number =>
    mean(group.map(({ scaledError }) => scaledError).filter(Number.isFinite));
  const wql = (group: Outcome[]): number =>
    mean(group.map(({ loss }) => loss)) /
    Math.max(minSize, mean(group.map(({ truth }) => Math.abs(truth))));
  return {
    mase: mean(all.map(mase)),
    wql: mean(all.map(wql)),
    coverage: mean(all.flat().map(({ isCovered }) => Number(isCovered))),
  };
}
