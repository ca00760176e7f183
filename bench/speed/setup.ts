/** The data and settings that every contender is given. */
import { Series } from "../../src/series/series.ts";
import { fitScaling, standardize } from "../../src/transforms/scaling.ts";
import { simulate } from "../../src/systems/simulate.ts";

export const SIZES = { trainRows: 20_000, syncSteps: 200, forecastSteps: 2_000, checkedRows: 100 };

export const MODEL = {
  degree: 6,
  spectralRadius: 0.3,
  inputScale: 0.3,
  leakRate: 0.5,
  ridge: 1e-6,
  seed: 1,
};

/** Lorenz rows, standardised beforehand because the peers do not do it themselves. */
export function lorenzRows(): Series {
  const x = simulate("lorenz", { dt: 0.02, steps: SIZES.trainRows + SIZES.forecastSteps });
  return new Series(standardize(x.data, fitScaling([x.slice(0, SIZES.trainRows)])), x.columns);
}

/** What a contender is asked to time. */
export type Request =
  | { task: "ready" | "describe" }
  | { task: "starts"; nodes: number; starts: number; steps: number }
  | { task: "learn"; nodes: number; rows: number; rowsPerCall: number }
  | { task: "dsyrk"; nodes: number }
  | {
    task: "job";
    nodes: number;
    activation?: string;
    options?: { ridge?: number | "auto"; precision?: "f32" };
  }
  | { task: "sweep"; nodes: number; steps: number; grid: Record<string, number[]>; seeds: number[] }
  | { task: "chunks"; nodes: number; workers: number };

/** What it answers. Each task gives the fields that apply to it. */
export interface Reply {
  seconds: number;
  forecastSeconds: number;
  /** Non-zero entries of the network. */
  entries: number;
  validSteps: number;
  /** The RMSE of one-step forecasts after learning. */
  error: number;
  /** When its libraries were loaded, in seconds since 1970. */
  loadedAt: number;
  trials: number;
  blas: string;
  native: string;
}
