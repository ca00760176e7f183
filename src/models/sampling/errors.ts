/** Random errors for a forecast: as large as its intervals say, and alike from row to row. */
import { normalCoverage } from "../../numerics/mod.ts";
import { Series } from "../../series/mod.ts";
import { CisternError, type Random } from "../../support/mod.ts";
import type { Future } from "../engine/runner.ts";
import { withRunner } from "../running/driving.ts";
import { rowsRead } from "../running/forecaster_runner.ts";
import { CALIBRATED_SHARES, columnQuantile, errorSizes, quantileAt } from "../running/intervals.ts";
import type { BoundModel } from "../structure/core.ts";
import { exogenousColumns } from "../structure/create.ts";
import { type ModelState, seasonPosition } from "../structure/state.ts";
import { shockedRun, steadyFuture } from "./perturbed_run.ts";

/** The latest rows whose one-step errors stand in for a forecaster's backtest. */
const RESIDUAL_ROWS = 40;
/** Errors count as noise on a trajectory until they are this many times those of the first step. */
const MAX_NOISE_GROWTH = 3;

/** What is known of a model's errors. */
export interface Errors {
  /** The steps over which they were measured. */
  horizon: number;
  /** The first of those, in which they are too small to take a forecast off an attractor. */
  quietSteps: number;
  /** Adds `gain` times a draw of them to a forecast of at most `horizon` steps, from row `first`. */
  add(forecast: Series, random: Random, gain: number, first?: number): void;
}

/** ψ: how each column's forecast answers a shock to its first row, divided by that shock. */
function impulseResponse(
  model: BoundModel,
  steps: number,
  shockAt: (firstRow: Series) => Float64Array,
): Float64Array {
  const dims = model.structure.outputColumns.length;
  const future = steadyFuture(model, steps), plain = shockedRun(model, future, new Float64Array());
  const shock = plain && shockAt(plain.slice(0, 1));
  const shocked = shock && shockedRun(model, future, shock);
  return new Float64Array(steps * dims).map((_, at) =>
    at < dims ? 1 : shocked && (shocked.data[at] - plain!.data[at]) / shock[at % dims] || 0
  );
}

/**
 * For each value of a forecast, the level of the interval on whose edge its sample lies, negative
 * for the lower edge. This is a Gaussian copula: the moving average Σ ψ[j]·ε[h − j] of normal shocks
 * gives the errors their correlation, as it does exactly for a linear model.
 */
function drawLevels(response: Float64Array, { data, dims }: Series, random: Random): Float64Array {
  const shocks = data.map(random.normal);
  return shocks.map((_, at) => {
    let [sum, variance] = [0, 0];
    for (let from = at, lag = at % dims; from >= 0; from -= dims, lag += dims) {
      sum += response[lag] * shocks[from];
      variance += response[lag] ** 2;
    }
    const level = 100 * normalCoverage(sum / Math.sqrt(variance));
    return (sum < 0 ? -1 : 1) * Math.max(Number.EPSILON, level);
  });
}

/** As much of the state as the errors' size depends on, once `rows` sampled rows have been read. */
function afterSampling(state: ModelState, rows: number): ModelState {
  const errors = state.errors && { ...state.errors, missing: state.errors.missing.map(() => 0) };
  return { ...state, errors, position: (seasonPosition(state) ?? 0) + rows };
}

function calibratedErrors(model: BoundModel): Errors {
  const calibration = model.structure.calibration!, dims = model.structure.outputColumns.length;
  const { state } = model, { spread } = calibration, horizon = spread.length / dims;
  const response = impulseResponse(model, horizon, (row) => errorSizes(calibration, state, row));
  const loud = spread.findIndex((size, at) => size > MAX_NOISE_GROWTH * spread[at % dims]);
  return {
    horizon,
    quietSteps: loud < 0 ? horizon : Math.floor(loud / dims),
    add(forecast, random, gain, first = 0) {
      const sizes = errorSizes(calibration, first ? afterSampling(state, first) : state, forecast);
      drawLevels(response, forecast, random).forEach((level, at) => {
        forecast.data[at] += gain * sizes[at] * columnQuantile(calibration, at % dims, level);
      });
    },
  };
}

/** The errors over `future` of a forecaster that gives intervals of its own. */
export function intervalErrors(model: BoundModel, { steps, known }: Future): Errors {
  const { settings: { forecaster }, structure, state } = model, { inputColumns } = structure;
  const levels = CALIBRATED_SHARES.slice(1).map((share) => 100 * share);
  const exogenous = known &&
    new Series(known.values, inputColumns).select(exogenousColumns(structure));
  const history = rowsRead(state.past!, inputColumns);
  const intervals = forecaster!.intervalsFrom!(history, steps, exogenous ?? undefined, levels);
  const response = impulseResponse(
    model,
    steps,
    ({ data }) => data.map((value, at) => intervals[50].upper.data[at] - value),
  );
  const add: Errors["add"] = (forecast, random) =>
    drawLevels(response, forecast, random).forEach((level, at) => {
      const edges = levels.map((each) => intervals[each][level < 0 ? "lower" : "upper"].data[at]);
      const quantiles = Float64Array.of(forecast.data[at], ...edges);
      forecast.data[at] = quantileAt({ quantiles }, Math.min(Math.abs(level), levels.at(-1)!));
    });
  return { horizon: steps, quietSteps: steps, add };
}

/** Normal errors, with the mean square of a forecaster's latest one-step errors. */
function residualErrors(model: BoundModel): Errors | null {
  const { structure: { inputColumns: { length: width }, feedback }, state } = model;
  const past = state.past!, squares = new Float64Array(feedback!.length);
  const rows = past.rows.length / width;
  let count = 0;
  for (let row = rows - 1; row >= rows / 2 && count < RESIDUAL_ROWS; row--, count++) {
    const earlier = { ...state, past: { ...past, rows: past.rows.subarray(0, row * width) } };
    try {
      withRunner({ ...model, state: earlier }, (runner) => runner.readOut()).forEach((value, at) =>
        squares[at] += (value - past.rows[row * width + feedback![at]]) ** 2
      );
    } catch (error) {
      // The method needs more rows than these.
      if (error instanceof CisternError) break;
      throw error;
    }
  }
  if (count === 0) return null;
  const add: Errors["add"] = ({ data }, random, gain) =>
    squares.forEach((sum, at) => data[at] += gain * Math.sqrt(sum / count) * random.normal());
  return { horizon: 1, quietSteps: 1, add };
}

/** A model's errors, if it was calibrated or keeps the rows to measure them on. */
export function knownErrors(model: BoundModel): Errors | null {
  const { calibration, keepsRows } = model.structure;
  return calibration ? calibratedErrors(model) : keepsRows ? residualErrors(model) : null;
}
