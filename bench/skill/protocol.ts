/** The forecasting protocol: what is trained on, and how skill is read from later rows. */
import { columnMoments } from "../../src/series/moments.ts";
import { type Model, type Series, simulate, systemInfo, validTimes } from "../../mod.ts";
import { median } from "../table.ts";

const SEEDS = [1, 2, 3, 4, 5];
const TRAINING_ROWS = 10_000;
const STARTS = 20;
/** Longer than any valid time, in Lyapunov times. */
const HORIZON = 50;
/** Starts are this many Lyapunov times apart, so that they are independent. */
const START_GAP = 5;

/** The training options of every model. */
export const TRAINING = { syncSteps: 300, onProgress: (): void => {} };

/** One trajectory, cut in two. Nothing that is fitted or chosen may see `test`. */
export interface Task {
  train: Series;
  test: Series;
  dt: number;
  stepsPerLyapunovTime: number;
}

/** Each seed has its own trajectory, as well as its own reservoir. */
export function taskOf(system: string, seed: number, noise = 0): Task {
  const { dt, lyapunovExponent } = systemInfo(system);
  const stepsPerLyapunovTime = 1 / (dt * lyapunovExponent!);
  const testRows = Math.ceil((HORIZON + STARTS * START_GAP) * stepsPerLyapunovTime);
  const x = simulate(system, { steps: TRAINING_ROWS + TRAINING.syncSteps + testRows, seed, noise });
  const [train, test] = [x.slice(0, TRAINING_ROWS), x.slice(TRAINING_ROWS)];
  return { train, test, dt, stepsPerLyapunovTime };
}

/** The median valid time over the starts, in Lyapunov times. */
export function lyapunovTimes(model: Model, { train, test, stepsPerLyapunovTime }: Task): number {
  return validTimes(model, test, {
    starts: STARTS,
    syncSteps: TRAINING.syncSteps,
    steps: Math.ceil(HORIZON * stepsPerLyapunovTime),
    scale: columnMoments([train]).deviation,
  }).median / stepsPerLyapunovTime;
}

/** The median over the seeds of each figure that `measure` gives. */
export async function overSeeds(measure: (seed: number) => Promise<number[]>): Promise<number[]> {
  const results: number[][] = [];
  for (const seed of SEEDS) results.push(await measure(seed));
  return results[0].map((_, at) => median(results.map((figures) => figures[at])));
}
