/** The backtest of a panel: the last rows of each series are withheld, and every member forecasts them. */
import { LEAST_ROWS } from "./examples.ts";
import { type Track, undriven } from "./exogenous.ts";
import { meanChange, type MemberForecasts, type Members } from "./members.ts";
import { unitsOf } from "./uncertainty.ts";

/** Where a panel's backtests start. */
export interface TrialPlan {
  steps: number;
  /** The most backtests of one series. */
  origins: number;
  seasons: number[];
}

/** One backtest of one track, with every member's forecast in the data's units. */
export interface Trial extends MemberForecasts {
  /** The rows before it. */
  rows: number;
  truth: Float64Array;
  /** What MASE divides by. It is 0 if the series never moved. */
  scale: number;
  /** See `unitsOf`. */
  units: Float64Array;
}

/** A small panel has several backtests of each series, up to about so many in all. */
const ENOUGH_TRIALS = 300;
const MOST_ORIGINS = 8;

export function planTrials(tracks: number, steps: number, seasons: number[]): TrialPlan {
  return { steps, seasons, origins: Math.min(MOST_ORIGINS, Math.ceil(ENOUGH_TRIALS / tracks)) };
}

/**
 * How many rows are known at each backtest of a series, latest first. The latest withholds the
 * horizon, or half of a short series. Earlier ones withhold no more than a quarter of it.
 */
export function cutsOf(rows: number, { steps, origins }: TrialPlan): number[] {
  if (rows < 2) return [];
  const latest = Math.max(rows - steps, Math.ceil(rows / 2), Math.min(LEAST_ROWS, rows - 1));
  return Array.from({ length: origins }, (_, at) => latest - at * Math.ceil(steps / 2))
    .filter((cut) => cut === latest || cut >= 0.75 * rows);
}

export function trialsOf(track: Track, plan: TrialPlan, members: Members): Trial[] {
  return cutsOf(track.values.length, plan).map((rows) => {
    const truth = track.values.slice(rows, rows + plan.steps);
    const { values, restore } = undriven(track, plan.seasons, rows);
    const { forecasts: { learnt, simple, exact }, profile } = members.forecast(
      values,
      truth.length,
    );
    const past = track.values.subarray(0, rows);
    return {
      learnt: learnt.map(restore),
      simple: simple.map(restore),
      exact,
      rows,
      truth,
      scale: meanChange(past, Math.round(plan.seasons[0] ?? 1)) || meanChange(past, 1) || 0,
      units: unitsOf(profile, truth.length),
    };
  });
}
