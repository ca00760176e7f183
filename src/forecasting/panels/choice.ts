/** Chooses λ and the members' weights by backtest, staying near a prior where there is little to go by. */
import { errorWeights } from "../../numerics/mod.ts";
import { combine, type MemberForecasts, MEMBERS, weightedSum } from "./members.ts";
import type { Trial } from "./trials.ts";

/** A trial's `learnt` has a forecast for each of these with the reservoir, and then without it. */
export const RIDGES = [30, 300, 1e3, 3e3, 1e4, 3e4, 1e5];

/** What was chosen. */
export interface Choice {
  /** How likely each of `RIDGES` is to be the best, with the reservoir and without it. */
  odds: number[][];
  /** A weight for each of `MEMBERS`. */
  weights: Float64Array;
  /** The same, chosen afresh as if there were no reservoir. */
  weightsWithout: Float64Array;
}

const PRIOR = [0.55, 0.15, 0.12, 0.12, 0.03, 0.03];
const PRIOR_WITHOUT = [0, PRIOR[0] + PRIOR[1], ...PRIOR.slice(2)];
/** Series share their shocks, so no number of backtests counts for more than so many independent ones. */
const MOST_EVIDENCE = 20;
/** So many backtests count for one. */
const TRIALS_PER_EVIDENCE = 6;
/** Neighbouring λ make nearly the same errors, so a smaller difference between them tells. */
const RIDGE_SHARPNESS = 4;
const ITERATIONS = 30;

export function absoluteError(forecast: Float64Array, truth: Float64Array): number {
  let sum = 0;
  for (let step = 0; step < truth.length; step++) sum += Math.abs(forecast[step] - truth[step]);
  return sum / truth.length;
}

/** MASE's scale, raised where errors far outgrow it, so that one series cannot decide for all. */
function cautiousScale({ scale, simple, learnt, truth }: Trial): number {
  const errors = [...simple, learnt.at(-1)!].map((forecast) => absoluteError(forecast, truth));
  return scale + Math.max(...errors) / 10;
}

/** The trial's forecasts with each path of λ reduced to one forecast. */
function atOdds({ learnt, simple, exact }: Trial, odds: number[][]): MemberForecasts {
  const paths = odds.map((shares, at) =>
    weightedSum(learnt.slice(at * RIDGES.length, (at + 1) * RIDGES.length), shares)
  );
  return { learnt: paths, simple, exact };
}

/** A row for each backtested value, of each member's scaled error over the length of the backtest. */
function missesOf(trials: Trial[], scales: number[], odds: number[][]): Float64Array {
  const misses = new Float64Array(
    MEMBERS.length * trials.reduce((sum, { truth }) => sum + truth.length, 0),
  );
  let at = 0;
  trials.forEach((trial, k) => {
    const { learnt, simple } = atOdds(trial, odds), forecasts = [...learnt, ...simple];
    const scale = scales[k] * trial.truth.length;
    trial.truth.forEach((value, step) => {
      for (const forecast of forecasts) misses[at++] = (forecast[step] - value) / scale;
    });
  });
  return misses;
}

/** The summed absolute error of the weighted mean, and its slope by each weight. */
function lossAt(
  misses: Float64Array,
  weights: Float64Array,
): { loss: number; gradient: Float64Array } {
  const count = weights.length, gradient = new Float64Array(count);
  let loss = 0;
  for (let row = 0; row < misses.length; row += count) {
    let miss = 0;
    for (let at = 0; at < count; at++) miss += weights[at] * misses[row + at];
    loss += Math.abs(miss);
    const sign = Number(miss > 0) - Number(miss < 0);
    for (let at = 0; at < count; at++) gradient[at] += sign * misses[row + at];
  }
  return { loss, gradient };
}

/** Mirror descent on evidence · log(loss) + the weights' divergence from the prior. */
function fitWeights(misses: Float64Array, prior: number[], evidence: number): Float64Array {
  let weights = Float64Array.from(prior);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const { loss, gradient } = lossAt(misses, weights);
    if (!(loss > 0)) break;
    const rate = 1 / (0.4 + iteration / ITERATIONS + 1 / evidence);
    const moved = weights.map((weight, at) => {
      const slope = gradient[at] / loss - 1 + Math.log(weight / prior[at]) / evidence;
      return weight && weight * Math.exp(-Math.max(-1, Math.min(1, rate * slope)));
    });
    const total = moved.reduce((sum, each) => sum + each);
    weights = moved.map((each) => each / total);
  }
  return weights;
}

export function choose(all: Trial[], hasReservoir: boolean): Choice {
  const trials = all.filter((trial) => !trial.exact && cautiousScale(trial) > 0);
  const scales = trials.map(cautiousScale);
  const evidence = 1 / (TRIALS_PER_EVIDENCE / trials.length + 1 / MOST_EVIDENCE);
  const odds = [0, 1].map((path) =>
    errorWeights(
      RIDGES.map((_, at) =>
        trials.reduce((sum, { learnt, truth }, k) =>
          sum + absoluteError(learnt[path * RIDGES.length + at], truth) / scales[k], 0)
      ),
      RIDGE_SHARPNESS * evidence,
    )
  );
  const misses = missesOf(trials, scales, odds);
  const weightsWithout = fitWeights(misses, PRIOR_WITHOUT, evidence);
  return {
    odds,
    weightsWithout,
    weights: hasReservoir ? fitWeights(misses, PRIOR, evidence) : weightsWithout,
  };
}

/** What a choice would have forecast in a trial, and what it would without the reservoir. */
export function chosenForecasts(trial: Trial, choice: Choice): Float64Array[] {
  const forecasts = atOdds(trial, choice.odds);
  return [choice.weights, choice.weightsWithout].map((weights) => combine(forecasts, weights));
}
