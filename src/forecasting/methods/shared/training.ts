/** Trains the shared model: a backtest that chooses λ and the weights, and then a fit to all rows. */
import { panelOrigins } from "../../../evaluation/mod.ts";
import { smape } from "../../../measures/mod.ts";
import { errorWeights, mean } from "../../../numerics/mod.ts";
import { randomStream } from "../../../support/mod.ts";
import type { Running, Track } from "../../panel.ts";
import { type AddedCandidate, candidateName } from "./added.ts";
import {
  type Design,
  drawDesign,
  featureCount,
  latestKnown,
  linearCount,
  profileRows,
  Warp,
  withoutGaps,
} from "./features.ts";
import { calibratePanel, type WarpedErrors } from "./intervals.ts";
import {
  backtestTracks,
  combineMembers,
  makeExamples,
  type MemberForecasts,
  MEMBERS,
  runJob,
  type SharedParts,
  SIMPLE_MEMBERS,
  SMOOTHING,
  type TrackBacktest,
  weightedSum,
  withoutInputs,
} from "./members.ts";
import { improveReadout, MIN_ROWS, type Readout, type ReadoutProblem } from "./readouts.ts";

/** What a shared model is trained for. */
export interface SharedSettings
  extends Pick<SharedParts, "seasons" | "exogenous" | "bounds" | "point"> {
  steps: number;
  nodes: number;
  seed: number;
  levels: number[];
  /** Which of `MEMBERS` take part. */
  members: readonly string[];
  /** The tracks have the backtests of these already. */
  added: AddedCandidate[];
}

/** The examples are kept in memory, and each of five passes over them costs their width squared. */
const MAX_EXAMPLES = 120_000;
const MAX_VALUES = 50e6;
const MAX_SERIES = 2_500;
/** Longer forecasts are made block by block. */
const MAX_STEPS = 360;
/** The λ of the passes before the one that tries them all. */
const FIRST_RIDGE = 1e3;
const FOLDS = 4;

/** Which tracks the model learns from, and the most origins that each gives. */
function drawSample(
  tracks: Track[],
  width: number,
  horizon: number,
  seed: number,
): { sample: Set<number>; count: number } {
  const budget = Math.min(MAX_EXAMPLES, MAX_VALUES / width);
  const random = randomStream(seed, "sample");
  const draws = tracks.map(() => random.next());
  const order = [...tracks.keys()].sort((a, b) => draws[a] - draws[b]).slice(0, MAX_SERIES);
  const origins = order.map((at) => Math.max(0, tracks[at].values.length - MIN_ROWS));
  // A series must reach well back behind the rows that its backtest withholds.
  let count = 3 * horizon + 24, taken = 0;
  for (let sum = 0; taken < order.length && sum < budget; taken++) {
    sum += Math.min(count, origins[taken]);
  }
  const fits = (each: number): boolean =>
    origins.slice(0, taken).reduce((sum, own) => sum + Math.min(each, own), 0) <= budget;
  while (count < budget && fits(1.1 * count)) count = Math.floor(1.1 * count);
  return { sample: new Set(order.slice(0, taken)), count };
}

/** The backtest's errors as `calibratePanel` takes them. */
function warpedErrors(
  track: Track,
  backtest: TrackBacktest,
  choice: Weighting,
  seasons: number[],
): WarpedErrors {
  const { values, remove } = withoutInputs(track, seasons, backtest.rows);
  const warp = new Warp(latestKnown(values, profileRows(seasons)));
  const truth = remove(backtest.truth), [forecast] = chosenForecasts(backtest, choice);
  const errors = remove(forecast).map((value, step) =>
    Math.abs(warp.apply(value) - warp.apply(truth[step]))
  );
  return { errors, units: backtest.units, rows: backtest.rows };
}

/**
 * Improves the readout with the reservoir and the linear one, in a pass for each list of λ that
 * `ridges` has for it. Each ends with a readout for every λ of its last pass.
 */
async function fitReadouts(
  label: string,
  problems: ReadoutProblem[],
  starts: (Readout | null)[],
  ridges: number[][][],
  { onProgress }: Running,
): Promise<Readout[][]> {
  const results = starts.map((start) => [start]), total = ridges[0].length;
  for (let done = 0; done < total; done++) {
    onProgress({ label, done, total });
    for (const [at, problem] of problems.entries()) {
      results[at] = await improveReadout(problem, results[at][0], ridges[at][done]);
    }
  }
  return results as Readout[][];
}

/** The trained model, and the skill of every method on each track. */
export async function trainShared(
  tracks: Track[],
  { steps, seasons, nodes, seed, levels, exogenous, bounds, members, added, point }: SharedSettings,
  running: Running,
): Promise<{ parts: SharedParts; skills: PanelSkill[][] }> {
  const horizon = Math.min(steps, MAX_STEPS), plan = { steps, tracks: tracks.length };
  const design = { ...drawDesign(horizon, seasons, nodes, seed), ...point && { point } };
  const width = featureCount(design);
  const { sample, count } = drawSample(tracks, width + horizon, horizon, seed);
  const learnt = tracks.filter((_, at) => sample.has(at));
  const reading = { design, horizon, count, plan };
  const examples = await runJob("reading", makeExamples, reading, learnt, running);
  const { workers: threads, pacer } = running;
  const problems = [width, linearCount(design)]
    .map((features) => ({ examples, width, horizon, features, point, threads, pacer }));

  const withheld = learnt
    .map(({ values: { length } }) => length - (panelOrigins(length, plan).at(-1) ?? length));
  const passes = [[FIRST_RIDGE], [FIRST_RIDGE], RIDGES];
  const withholding = problems.map((problem) => ({ ...problem, withheld }));
  const paths = await fitReadouts("learning", withholding, [null, null], [passes, passes], running);
  const testing = { ...design, readouts: paths.flat(), plan };
  const backtests = await runJob("backtesting", backtestTracks, testing, learnt, running);

  // Each series is scored by what the other folds chose, so no error that is reported chose anything.
  const [choices, priors] = [[] as Weighting[], priorWeights(members, added.length, nodes > 0)];
  for (let fold = 0; fold <= FOLDS; fold++) {
    choices.push(choose(backtests.filter((_, at) => at % FOLDS !== fold).flat(), priors, point));
    await pacer.breathe();
  }
  const choice = choices[FOLDS];
  const names = [
    "forecast",
    "without the reservoir",
    ...SIMPLE_MEMBERS,
    ...added.map(candidateName),
  ];
  const scored = backtests.map((own, at) => trackSkill(own, choices[at % FOLDS], names));
  const errors = backtests.flatMap((own, at) =>
    own.filter(({ exact }) => !(exact && priors[0][SMOOTHING]))
      .map((backtest) => warpedErrors(learnt[at], backtest, choices[at % FOLDS], seasons))
  );

  // The readouts for all rows go on from the likely ones, at the likely λ.
  const starts = paths.map((path, at) => (
    { ...path[0], weights: weightedSum(path.map(({ weights }) => weights), choice.odds[at]) }
  ));
  const likely = choice.odds.map((odds) =>
    RIDGES.reduce((product, ridge, k) => product * ridge ** odds[k], 1)
  )
    .map((ridge) => [[ridge], [ridge]]);
  const readouts = (await fitReadouts("learning from all rows", problems, starts, likely, running))
    .flat();
  examples.length = 0;

  const others = await runJob(
    "backtesting the other series",
    backtestTracks,
    testing,
    tracks.filter((_, at) => !sample.has(at)),
    running,
    (own) => trackSkill(own, choice, names),
  );
  const calibration = calibratePanel(errors, levels);
  const parts = { ...design, readouts, calibration, exogenous, ...bounds && { bounds } };
  const [sampled, rest] = [scored.values(), others.values()];
  return {
    parts: { ...parts, ...withoutIdle(choice.weights, added, seed) },
    skills: tracks.map((_, at) => (sample.has(at) ? sampled : rest).next().value!),
  };
}

/** The weights and the added candidates, without any of those that is not worth its fits. */
function withoutIdle(
  all: Float64Array,
  added: AddedCandidate[],
  seed: number,
): Pick<SharedParts, "weights" | "added"> {
  const isKept = (at: number): boolean =>
    at < MEMBERS.length || all[at] >= MIN_ADDED_WEIGHT * Math.max(...all);
  const kept = all.filter((_, at) => isKept(at)), total = kept.reduce((sum, each) => sum + each);
  const candidates = added.filter((_, at) => isKept(MEMBERS.length + at));
  return {
    weights: kept.length < all.length ? kept.map((weight) => weight / total) : all,
    ...candidates.length > 0 && { added: { candidates, seed } },
  };
}

/** A backtest's `learnt` has a forecast for each of these with the reservoir, and then without it. */
const RIDGES = [30, 300, 1e3, 3e3, 1e4, 3e4, 1e5];

/** What was chosen. */
interface Weighting {
  /** How likely each of `RIDGES` is to be the best, with the reservoir and without it. */
  odds: number[][];
  /** A weight for each of `MEMBERS`. */
  weights: Float64Array;
  /** The same, chosen afresh as if there were no reservoir. */
  weightsWithout: Float64Array;
}

const PRIOR = [0.55, 0.15, 0.12, 0.12, 0.03, 0.03];
/** The prior weight of an added candidate, and the share of the greatest that it must end with. */
const [ADDED_PRIOR, MIN_ADDED_WEIGHT] = [0.15, 0.03];
/** Series share their shocks, so no number of backtests counts for more than so many independent ones. */
const MAX_EVIDENCE = 20;
/** So many backtests count for one. */
const BACKTESTS_PER_EVIDENCE = 6;
/** Neighbouring λ make nearly the same errors, so a smaller difference between them tells. */
const RIDGE_SHARPNESS = 4;
const ITERATIONS = 30;

function absoluteError(forecast: Float64Array, truth: Float64Array): number {
  let sum = 0;
  for (let step = 0; step < truth.length; step++) {
    sum += Math.abs(forecast[step] - truth[step]) || 0;
  }
  return sum / withoutGaps(truth).length;
}

/** MASE's scale, raised where errors far outgrow it, so that one series cannot decide for all. */
function cautiousScale({ scale, simple, learnt, truth }: TrackBacktest): number {
  const errors = [...simple, learnt.at(-1)!].map((forecast) => absoluteError(forecast, truth));
  return scale + Math.max(...errors) / 10;
}

/** The backtest's forecasts with each path of λ reduced to one forecast. */
function atOdds({ learnt, simple, exact }: TrackBacktest, odds: number[][]): MemberForecasts {
  const paths = odds.map((shares, at) =>
    weightedSum(learnt.slice(at * RIDGES.length, (at + 1) * RIDGES.length), shares)
  );
  return { learnt: paths, simple, exact };
}

/** A row for each backtested value, of each member's scaled error over the length of the backtest. */
function scaledErrors(
  backtests: TrackBacktest[],
  scales: number[],
  odds: number[][],
): Float64Array {
  const misses = new Float64Array(
    backtests.reduce(
      (sum, { truth, simple }) => sum + truth.length * (odds.length + simple.length),
      0,
    ),
  );
  let at = 0;
  backtests.forEach((backtest, k) => {
    const { learnt, simple } = atOdds(backtest, odds), forecasts = [...learnt, ...simple];
    const scale = scales[k] * withoutGaps(backtest.truth).length;
    backtest.truth.forEach((value, step) => {
      for (const forecast of forecasts) misses[at++] = (forecast[step] - value) / scale || 0;
    });
  });
  return misses;
}

/** The summed absolute error of the weighted mean and its slope by each weight, or the squared and half its slope. */
function lossAt(
  misses: Float64Array,
  weights: Float64Array,
  point: Design["point"],
): { loss: number; gradient: Float64Array } {
  const count = weights.length, gradient = new Float64Array(count);
  let loss = 0;
  for (let row = 0; row < misses.length; row += count) {
    let miss = 0;
    for (let at = 0; at < count; at++) miss += weights[at] * misses[row + at];
    const slope = point ? miss : Number(miss > 0) - Number(miss < 0);
    loss += slope * miss;
    for (let at = 0; at < count; at++) gradient[at] += slope * misses[row + at];
  }
  return { loss, gradient };
}

/** Mirror descent on evidence · log(loss) + the weights' divergence from the prior. */
function fitWeights(
  misses: Float64Array,
  prior: number[],
  evidence: number,
  point: Design["point"],
): Float64Array {
  let weights = Float64Array.from(prior);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const { loss, gradient } = lossAt(misses, weights, point);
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

/** The weights to start from, with the reservoir and without. A member that is left out has none. */
function priorWeights(members: readonly string[], added: number, hasNodes: boolean): number[][] {
  const [reservoir, linear, ...rest] = MEMBERS.map((name, at) =>
    members.includes(name) ? PRIOR[at] : 0
  );
  const others = [...rest, ...new Array(added).fill(ADDED_PRIOR)];
  const without = [0, reservoir || linear ? PRIOR[0] + PRIOR[1] : 0, ...others];
  return [reservoir && hasNodes ? [reservoir, linear, ...others] : without, without].map(
    (prior) => {
      const total = prior.reduce((sum, each) => sum + each);
      return prior.map((each) => each / total);
    },
  );
}

function choose(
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
  const misses = scaledErrors(backtests, scales, odds);
  const weightsWithout = fitWeights(misses, priorWithout, evidence, point);
  return {
    odds,
    weightsWithout,
    weights: prior[0] > 0 ? fitWeights(misses, prior, evidence, point) : weightsWithout,
  };
}

/** What a choice would have forecast in a backtest, and what it would without the reservoir. */
function chosenForecasts(backtest: TrackBacktest, choice: Weighting): Float64Array[] {
  const forecasts = atOdds(backtest, choice.odds);
  return [choice.weights, choice.weightsWithout].map((weights) =>
    combineMembers(forecasts, weights)
  );
}

/** How well one method forecast the withheld rows, as a mean over the series. */
export interface PanelSkill {
  /** "forecast", "without the reservoir", or the name of a baseline or of a candidate. */
  name: string;
  /** The mean absolute scaled error, without the series that never moved before the backtest. */
  mase: number;
  /** The symmetric mean absolute percentage error, from 0 to 200. */
  smape: number;
}

/** The mean of several tables of skill, without the scores that a series was too short or flat for. */
export function meanSkill(
  tables: PanelSkill[][],
  names: string[] = tables[0].map(({ name }) => name),
): PanelSkill[] {
  return names.map((name, at) => {
    const over = (score: "mase" | "smape"): number =>
      mean(tables.map((table) => table[at][score]).filter(Number.isFinite));
    return { name, mase: over("mase"), smape: over("smape") };
  });
}

/** The skill over one track's backtests. */
function trackSkill(backtests: TrackBacktest[], choice: Weighting, names: string[]): PanelSkill[] {
  const tables = backtests.map((backtest) => {
    const { simple, truth, scale } = backtest;
    return [...chosenForecasts(backtest, choice), ...simple].map((forecast, at) => (
      {
        name: names[at],
        mase: absoluteError(forecast, truth) / scale,
        smape: smape(forecast.filter((_, step) => !Number.isNaN(truth[step])), withoutGaps(truth)),
      }
    ));
  });
  return meanSkill(tables, names);
}
