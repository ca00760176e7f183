/** Chooses λ and the members' weights by backtest, staying near a prior where there is little to go by. */
import { combine, type MemberForecasts, weightedSum } from "./members.ts";
import { oddsOf } from "./odds.ts";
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

interface Case {
  forecasts: Float64Array[];
  truth: Float64Array;
  scale: number;
}

/** Mirror descent on evidence · log(mean scaled error) + the weights' divergence from the prior. */
function fitWeights(cases: Case[], prior: number[], evidence: number): Float64Array {
  let weights = Float64Array.from(prior);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const gradient = new Float64Array(prior.length);
    let loss = 0;
    for (const { forecasts, truth, scale } of cases) {
      const share = 1 / (scale * truth.length);
      for (let step = 0; step < truth.length; step++) {
        let miss = -truth[step];
        for (let at = 0; at < prior.length; at++) miss += weights[at] * forecasts[at][step];
        loss += share * Math.abs(miss);
        const pull = share * Math.sign(miss);
        for (let at = 0; at < prior.length; at++) {
          gradient[at] += pull * (forecasts[at][step] - truth[step]);
        }
      }
    }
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
    oddsOf(
      RIDGES.map((_, at) =>
        trials.reduce((sum, { learnt, truth }, k) =>
          sum + absoluteError(learnt[path * RIDGES.length + at], truth) / scales[k], 0)
      ),
      RIDGE_SHARPNESS * evidence,
    )
  );
  const cases = trials.map((trial, k) => {
    const { learnt, simple } = atOdds(trial, odds);
    return { forecasts: [...learnt, ...simple], truth: trial.truth, scale: scales[k] };
  });
  const weightsWithout = fitWeights(cases, PRIOR_WITHOUT, evidence);
  return {
    odds,
    weightsWithout,
    weights: hasReservoir ? fitWeights(cases, PRIOR, evidence) : weightsWithout,
  };
}

/** What a choice would have forecast in a trial, and what it would without the reservoir. */
export function chosenForecasts(trial: Trial, choice: Choice): Float64Array[] {
  const forecasts = atOdds(trial, choice.odds);
  return [choice.weights, choice.weightsWithout].map((weights) => combine(forecasts, weights));
}
