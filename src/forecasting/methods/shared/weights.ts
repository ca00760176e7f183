/** Chooses λ and the members' weights, from the backtests of a panel. */
import { errorWeights, mean, proportions } from "../../../numerics/mod.ts";
import { knownValues } from "../../../series/mod.ts";
import type { Design } from "./features.ts";
import {
  combineMembers,
  type MemberForecasts,
  MEMBERS,
  PRIOR,
  SMOOTHING,
  type TrackBacktest,
} from "./members.ts";
import { weightedSum } from "./own_errors.ts";

/** A backtest's `learnt` has a forecast for each of these with the reservoir, and then without it. */
export const RIDGES = [50, 600, 8e3, 1e5];

/** What was chosen. */
export interface Weighting {
  /** How likely each of `RIDGES` is to be the best, with the reservoir and without it. */
  odds: number[][];
  /** A weight for each of `MEMBERS`. */
  weights: Float64Array;
  /** The same, chosen afresh as if there were no reservoir. */
  weightsWithout: Float64Array;
  /** The mean of the series' own weights. */
  shares: Float64Array;
}

/** The prior weight of an added candidate. */
const ADDED_PRIOR = 0.15;
/** Series share their shocks, so no number of backtests counts for more than so many independent ones. */
const MAX_EVIDENCE = 60;
/** So many backtests count for one. */
const BACKTESTS_PER_EVIDENCE = 6;
/** Neighbouring λ make nearly the same errors, so a smaller difference between them tells. */
const RIDGE_SHARPNESS = 1.5;
const ITERATIONS = 20;
/** The weights are fitted to about so many backtests at most, as more add no evidence. */
const MAX_BACKTESTS = 600;
/** A member clearly beats the forecast if its error is lower by this share, and so many standard errors. */
const CLEAR = { share: 0.05, errors: 2 };
/** Then the evidence counts for so many times as much, until that is no longer so. */
const EVIDENCE_FACTORS = [1, 5, 25, 125];

export function absoluteError(forecast: Float64Array, truth: Float64Array): number {
  let sum = 0, count = 0;
  for (let step = 0; step < truth.length; step++) {
    if (Number.isNaN(truth[step])) continue;
    sum += Math.abs(forecast[step] - truth[step]);
    count++;
  }
  return sum / count;
}

/** MASE's scale, raised where errors far outgrow it, so that one series cannot decide for all. */
function cautiousScale({ scale, simple, learnt, truth }: TrackBacktest): number {
  const errors = [...simple, learnt.at(-1)!].map((forecast) => absoluteError(forecast, truth));
  return scale + Math.max(...errors) / 10;
}

/** The backtest's forecasts with each path of λ reduced to one forecast. */
function atOdds(backtest: TrackBacktest, odds: number[][]): MemberForecasts {
  const paths = odds.map((shares, at) =>
    weightedSum(backtest.learnt.slice(at * RIDGES.length, (at + 1) * RIDGES.length), shares)
  );
  return { ...backtest, learnt: paths };
}

/** One backtest, as the weights are fitted to it. */
interface Misses {
  /** A row for each known value, of each member's scaled error over the number of those values. */
  errors: Float64Array;
  /** See `memberOdds`. */
  odds: Float64Array;
}

function scaledErrors(backtest: TrackBacktest, scale: number, ridgeOdds: number[][]): Misses {
  const { learnt, simple, odds } = atOdds(backtest, ridgeOdds), forecasts = [...learnt, ...simple];
  const { length } = knownValues(backtest.truth), errors = new Float64Array(length * odds.length);
  let at = 0;
  backtest.truth.forEach((value, step) => {
    if (Number.isNaN(value)) return;
    for (const forecast of forecasts) errors[at++] = (forecast[step] - value) / (scale * length);
  });
  return { errors, odds };
}

/** What a choice of weights does on some backtests. */
interface Outcome {
  /** The summed absolute error, or for the mean the squared. */
  loss: number;
  /** Its slope by the logarithm of each weight, or half that for the mean. */
  gradient: Float64Array;
  /** The mean of the series' own weights. */
  shares: Float64Array;
}

function outcome(all: Misses[], weights: Float64Array, point: Design["point"]): Outcome {
  const count = weights.length;
  const [gradient, shares, own] = [0, 1, 2].map(() => new Float64Array(count));
  let loss = 0;
  for (const { errors, odds } of all) {
    let total = 0;
    for (let at = 0; at < count; at++) total += own[at] = weights[at] * odds[at];
    for (let at = 0; at < count; at++) shares[at] += (own[at] /= total) / all.length;
    for (let row = 0; row < errors.length; row += count) {
      let miss = 0;
      for (let at = 0; at < count; at++) miss += own[at] * errors[row + at];
      const slope = point ? miss : Number(miss > 0) - Number(miss < 0);
      loss += slope * miss;
      for (let at = 0; at < count; at++) {
        gradient[at] += slope * own[at] * (errors[row + at] - miss);
      }
    }
  }
  return { loss, gradient, shares };
}

/** Mirror descent on evidence · log(loss) + the weights' divergence from the prior. */
function descend(
  misses: Misses[],
  prior: number[],
  evidence: number,
  point: Design["point"],
): Float64Array {
  let weights = Float64Array.from(prior);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const { loss, gradient, shares } = outcome(misses, weights, point);
    if (!(loss > 0)) break;
    const rate = 1 / (0.4 + iteration / ITERATIONS + 1 / evidence);
    const moved = weights.map((weight, at) => {
      const slope = gradient[at] / shares[at] / loss + Math.log(weight / prior[at]) / evidence;
      return weight && weight * Math.exp(-Math.max(-1, Math.min(1, rate * slope || 0)));
    });
    weights = proportions(moved);
  }
  return weights;
}

/** Whether any member that takes part clearly beats the forecast, in a paired test over the backtests. */
function isBeaten(misses: Misses[], weights: Float64Array, point: Design["point"]): boolean {
  const losses = misses.map((each) => outcome([each], weights, point).loss);
  return weights.some((weight, member) => {
    const gains = misses.map(({ errors }, at) => {
      let gain = losses[at];
      for (let row = member; row < errors.length; row += weights.length) {
        gain -= point ? errors[row] ** 2 : Math.abs(errors[row]);
      }
      return gain;
    });
    const gain = mean(gains), variance = mean(gains.map((each) => (each - gain) ** 2));
    return weight > 0 && gain > CLEAR.share * mean(losses) &&
      gain > CLEAR.errors * Math.sqrt(variance / (gains.length - 1));
  });
}

/** The weights that the evidence warrants, or that leave no member clearly better. */
function fitWeights(
  misses: Misses[],
  prior: number[],
  evidence: number,
  point: Design["point"],
): Float64Array {
  let weights!: Float64Array;
  for (const factor of EVIDENCE_FACTORS) {
    weights = descend(misses, prior, factor * evidence, point);
    if (!isBeaten(misses, weights, point)) break;
  }
  return weights;
}

/** The weights to start from, with the reservoir and without. A member that is left out has none. */
export function priorWeights(
  members: readonly string[],
  added: number,
  hasNodes: boolean,
): number[][] {
  const [reservoir, linear, ...rest] = MEMBERS.map((name, at) =>
    members.includes(name) ? PRIOR[at] : 0
  );
  const others = [...rest, ...new Array(added).fill(ADDED_PRIOR)];
  const without = [0, reservoir || linear ? PRIOR[0] + PRIOR[1] : 0, ...others];
  return [reservoir && hasNodes ? [reservoir, linear, ...others] : without, without].map(
    proportions,
  );
}

/** The choice that the backtests make, from the `priorWeights`. */
export function choose(
  all: TrackBacktest[],
  [prior, priorWithout]: number[][],
  point: Design["point"],
): Weighting {
  const backtests = all.filter((backtest) =>
    !(backtest.exact && prior[SMOOTHING]) && cautiousScale(backtest) > 0
  );
  const scales = backtests.map(cautiousScale);
  const evidence = 1 / (BACKTESTS_PER_EVIDENCE / backtests.length + 1 / MAX_EVIDENCE);
  const odds = [0, 1].map((path) =>
    errorWeights(
      RIDGES.map((_, at) =>
        backtests.reduce((sum, { learnt, truth }, k) =>
          sum + absoluteError(learnt[path * RIDGES.length + at], truth) / scales[k], 0)
      ),
      RIDGE_SHARPNESS * evidence,
    )
  );
  const stride = Math.max(1, Math.round(backtests.length / MAX_BACKTESTS));
  const misses = backtests.flatMap((backtest, at) =>
    at % stride ? [] : scaledErrors(backtest, scales[at], odds)
  );
  const weightsWithout = fitWeights(misses, priorWithout, evidence, point);
  const weights = prior[0] > 0 ? fitWeights(misses, prior, evidence, point) : weightsWithout;
  const shares = misses.length > 0 ? outcome(misses, weights, point).shares : weights;
  return { odds, weights, weightsWithout, shares };
}

/** What a choice would have forecast in a backtest, and what it would without the reservoir. */
export function chosenForecasts(backtest: TrackBacktest, choice: Weighting): Float64Array[] {
  const forecasts = atOdds(backtest, choice.odds);
  return [choice.weights, choice.weightsWithout].map((weights) =>
    combineMembers(forecasts, weights)
  );
}
