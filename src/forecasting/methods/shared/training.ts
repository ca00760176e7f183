/** Trains the shared model: a backtest that chooses λ and the weights, and then a fit to all rows. */
import { panelOrigins } from "../../../evaluation/mod.ts";
import { smape } from "../../../measures/mod.ts";
import { mean } from "../../../numerics/mod.ts";
import { knownValues } from "../../../series/mod.ts";
import { randomStream } from "../../../support/mod.ts";
import type { Running, Track } from "../../panel.ts";
import { type AddedCandidate, candidateName } from "./added.ts";
import { fitSharedEffects } from "./effects.ts";
import {
  type Adaptive,
  type Design,
  drawDesign,
  featureCount,
  latestKnown,
  linearCount,
  profileRows,
  Warp,
} from "./features.ts";
import { withoutInputs } from "./inputs.ts";
import { calibratePanel, type WarpedErrors } from "./intervals.ts";
import { runJob } from "./jobs.ts";
import { withoutLevelShifts } from "./level_shifts.ts";
import {
  backtestTracks,
  makeExamples,
  MEMBERS,
  type SharedParts,
  SMOOTHING,
  type TrackBacktest,
} from "./members.ts";
import { weightedSum } from "./own_errors.ts";
import { improveReadout, MIN_ROWS, type Readout, type ReadoutProblem } from "./readouts.ts";
import { BASELINE_MEMBERS } from "./simple.ts";
import {
  absoluteError,
  choose,
  chosenForecasts,
  priorWeights,
  RIDGES,
  type Weighting,
} from "./weights.ts";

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

/** The examples are kept in memory, and a pass over them costs their width squared. */
const MAX_EXAMPLES = 120_000;
const MAX_VALUES = 50e6;
const MAX_SERIES = 2_500;
/** Older origins of the same series teach less than more series do, and get this share of that room. */
const DEEP_SHARE = 0.5;
/** Longer forecasts are made block by block. */
const MAX_STEPS = 360;
/** The first passes only bring the readouts near, on few examples. The last tries every λ. */
const BACKTEST_PASSES = [
  { examples: 10_000, ridges: [[1e3], [1e3]] },
  { examples: 20_000, ridges: [[1e3], [1e3]] },
  { examples: 50_000, ridges: [RIDGES, RIDGES] },
];
/** The examples in the passes over all rows. */
const FINAL_PASSES = [30_000, Infinity];
/** The examples of the one pass that is made however late it is. */
const MIN_EXAMPLES = 2_000;
const FOLDS = 4;
/** An added candidate must end with this share of the greatest weight. */
const MIN_ADDED_WEIGHT = 0.03;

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
    origins.slice(0, taken).reduce((sum, own) => sum + Math.min(each, own), 0) <=
      DEEP_SHARE * budget;
  while (count < budget && fits(1.1 * count)) count = Math.floor(1.1 * count);
  return { sample: new Set(order.slice(0, taken)), count };
}

/** The backtest's errors as `calibratePanel` takes them. */
function warpedErrors(
  track: Track,
  backtest: TrackBacktest,
  choice: Weighting,
  design: Design,
): WarpedErrors {
  const { values, remove } = withoutInputs(track, design, backtest.rows);
  const warp = new Warp(
    latestKnown(withoutLevelShifts(values, design.seasons), profileRows(design.seasons)),
  );
  const truth = remove(backtest.truth), [forecast] = chosenForecasts(backtest, choice);
  const errors = remove(forecast).map((value, step) => warp.apply(truth[step]) - warp.apply(value));
  return { ...backtest.spread, errors };
}

/**
 * Improves the readout with the reservoir and the linear one, in a pass over each number of examples
 * in `passes`. Each ends with a readout for every λ that `ridges` has for it in the last pass.
 */
async function fitReadouts(
  label: string,
  problems: ReadoutProblem[],
  starts: (Readout | null)[],
  passes: { examples: number; ridges: number[][] }[],
  { onProgress, deadline }: Running,
): Promise<Readout[][]> {
  // A pass cannot be stopped, and takes about as long as all those before it.
  const [results, lastStart] = [starts.map((start) => [start]), deadline.share(0.5)];
  for (const [done, { examples: wanted, ridges }] of passes.entries()) {
    const isLate = lastStart.skips(`${label} in full`), examples = isLate ? MIN_EXAMPLES : wanted;
    if (isLate && (starts[0] || done < passes.length - 1)) continue;
    onProgress({ label, done, total: passes.length });
    for (const [at, problem] of problems.entries()) {
      results[at] = await improveReadout(problem, results[at][0], ridges[at], examples);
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
  const adaptive: Adaptive = { horizon, spread: new Float64Array(), shares: new Float64Array() };
  const design = { ...drawDesign(horizon, seasons, nodes, seed), ...point && { point }, adaptive };
  const width = featureCount(design);
  const { sample, count } = drawSample(tracks, width + horizon, horizon, seed);
  const learnt = tracks.filter((_, at) => sample.has(at));
  const beforeBacktests = learnt.map((track) => {
    const rows = track.values.length;
    return { track, known: panelOrigins(rows, plan).at(-1) ?? rows };
  });
  if (exogenous.length > 0) {
    adaptive.effects = await fitSharedEffects(beforeBacktests, seasons, running.pacer);
  }
  // Each stage may take a share of the time that is left.
  const within = (share: number): Running => ({
    ...running,
    deadline: running.deadline.share(share),
  });
  const reading = { design, horizon, count, plan };
  const examples = await runJob("reading", makeExamples, reading, learnt, within(0.2));
  const { workers: threads, pacer } = running;
  const problems = [width, linearCount(design)]
    .map((features) => ({ examples, width, horizon, features, point, threads, pacer }));

  const withheld = beforeBacktests.map(({ track, known }) => track.values.length - known);
  const withholding = problems.map((problem) => ({ ...problem, withheld }));
  const paths = await fitReadouts(
    "learning",
    withholding,
    [null, null],
    BACKTEST_PASSES,
    within(0.5),
  );
  const testing = { ...design, readouts: paths.flat(), plan };
  const backtests = await runJob("backtesting", backtestTracks, testing, learnt, within(0.6));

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
    ...BASELINE_MEMBERS,
    ...added.map(candidateName),
  ];
  const scored = backtests.map((own, at) => trackSkill(own, choices[at % FOLDS], names));
  const errors = backtests.map((own, at) =>
    own.filter(({ exact }) => !(exact && priors[0][SMOOTHING]))
      .map((backtest) => warpedErrors(learnt[at], backtest, choices[at % FOLDS], design))
  );

  // The readouts for all rows go on from the likely ones, at the likely λ.
  const starts = paths.map((path, at) => (
    { ...path[0], weights: weightedSum(path.map(({ weights }) => weights), choice.odds[at]) }
  ));
  const ridges = choice.odds.map((odds) => [
    RIDGES.reduce((product, ridge, k) => product * ridge ** odds[k], 1),
  ]);
  const passes = FINAL_PASSES.map((examples) => ({ examples, ridges }));
  const readouts = (await fitReadouts("learning from all rows", problems, starts, passes, running))
    .flat();
  examples.length = 0;

  const others = await runJob(
    "backtesting the other series",
    backtestTracks,
    testing,
    tracks.filter((_, at) => !sample.has(at)),
    running,
    { keep: (own) => trackSkill(own, choice, names) },
  );
  if (adaptive.effects && !running.deadline.skips("learning from all rows in full")) {
    const whole = learnt.map((track) => ({ track, known: track.values.length }));
    adaptive.effects = await fitSharedEffects(whole, seasons, pacer, [adaptive.effects.multiplies]);
  }
  const { calibration, spread } = calibratePanel(errors, levels, point);
  const { shares, ...kept } = withoutIdle(choice, added, seed);
  const parts = { ...design, readouts, calibration, exogenous, ...bounds && { bounds } };
  const [sampled, rest] = [scored.values(), others.values()];
  return {
    parts: { ...parts, ...kept, adaptive: { ...adaptive, spread, shares } },
    skills: tracks.map((_, at) =>
      (sample.has(at) ? sampled : rest).next().value ?? trackSkill([], choice, names)
    ),
  };
}

/** The weights and the added candidates, without any of those that is not worth its fits. */
function withoutIdle(
  { weights, shares }: Weighting,
  added: AddedCandidate[],
  seed: number,
): Pick<SharedParts, "weights" | "added"> & Pick<Weighting, "shares"> {
  const isKept = (at: number): boolean =>
    at < MEMBERS.length || shares[at] >= MIN_ADDED_WEIGHT * Math.max(...shares);
  const ofKept = (all: Float64Array): Float64Array => {
    const kept = all.filter((_, at) => isKept(at)), total = kept.reduce((sum, each) => sum + each);
    return kept.map((weight) => weight / total);
  };
  const candidates = added.filter((_, at) => isKept(MEMBERS.length + at));
  return {
    weights: ofKept(weights),
    shares: ofKept(shares),
    ...candidates.length > 0 && { added: { candidates, seed } },
  };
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
    const { simple, truth, scale, isWhole } = backtest;
    const chosen = chosenForecasts(backtest, choice).map((each) =>
      isWhole ? each.map(Math.round) : each
    );
    // The series' own autoregression, like the readouts, has no line of its own.
    return [...chosen, ...simple.toSpliced(BASELINE_MEMBERS.length, 1)].map((forecast, at) => (
      {
        name: names[at],
        mase: absoluteError(forecast, truth) / scale,
        smape: smape(forecast.filter((_, step) => !Number.isNaN(truth[step])), knownValues(truth)),
      }
    ));
  });
  return meanSkill(tables, names);
}
