/** Trains the shared model: a backtest that chooses and calibrates, and then a fit to all rows. */
import { randomStream } from "../../support/mod.ts";
import { type Choice, choose, chosenForecasts, RIDGES } from "./choice.ts";
import { type Examples, LEAST_ROWS } from "./examples.ts";
import { type Track, undriven } from "./exogenous.ts";
import { type Design, drawDesign, featureCount, linearCount } from "./features.ts";
import { weightedSum } from "./members.ts";
import { memoryOf, Warp } from "./profile.ts";
import { improveReadout, type Readout, type ReadoutProblem } from "./readout.ts";
import { Scores } from "./skill.ts";
import { makeExamples, runJob, type Running, runTrials, type SharedParts } from "./tasks.ts";
import { cutsOf, planTrials, type Trial } from "./trials.ts";
import { calibrate, type WarpedErrors } from "./uncertainty.ts";

/** What a shared model is trained for. */
export interface SharedSettings extends Pick<SharedParts, "exogenous"> {
  steps: number;
  seasons: number[];
  nodes: number;
  seed: number;
  levels: number[];
}

/** The examples are kept in memory, and each of five passes over them costs their width squared. */
const MOST_EXAMPLES = 120_000;
const MOST_VALUES = 50e6;
const MOST_SERIES = 2_500;
/** Longer forecasts are made block by block. */
const MOST_STEPS = 360;
/** The λ of the passes before the one that tries them all. */
const FIRST_RIDGE = 1e3;
const FOLDS = 4;

/** Which tracks the model learns from, and the most origins that each gives. */
function sampleOf(
  tracks: Track[],
  width: number,
  horizon: number,
  seed: number,
): { sample: Set<number>; count: number } {
  const budget = Math.min(MOST_EXAMPLES, MOST_VALUES / width);
  const random = randomStream(seed, "sample");
  const draws = tracks.map(() => random.next());
  const order = [...tracks.keys()].sort((a, b) => draws[a] - draws[b]).slice(0, MOST_SERIES);
  const origins = order.map((at) => Math.max(0, tracks[at].values.length - LEAST_ROWS));
  // A series must reach well back behind the rows that its backtest withholds.
  let count = 3 * horizon + 24, taken = 0;
  for (let sum = 0; taken < order.length && sum < budget; taken++) {
    sum += Math.min(count, origins[taken]);
  }
  const fits = (each: number): boolean =>
    origins.slice(0, taken).reduce((sum, own) => sum + Math.min(each, own), 0) <= budget;
  while (count < budget && fits(1.1 * count)) count = Math.floor(1.1 * count);
  return { sample: new Set(order.slice(0, taken).sort((a, b) => a - b)), count };
}

/** The backtest's errors as `calibrate` takes them. */
function warpedErrors(
  track: Track,
  trial: Trial,
  forecast: Float64Array,
  seasons: number[],
): WarpedErrors {
  const { values, remove } = undriven(track, seasons, trial.rows);
  const warp = new Warp(values.subarray(-memoryOf(seasons)));
  const truth = remove(trial.truth);
  const errors = remove(forecast).map((value, step) =>
    Math.abs(warp.apply(value) - warp.apply(truth[step]))
  );
  return { errors, units: trial.units, rows: trial.rows };
}

/** Fits the readout with the reservoir and the linear one, counting the passes for the progress bar. */
class Fitter {
  readonly #problems: ReadoutProblem[];
  readonly #running: Running;

  constructor(examples: Examples[], design: Design, horizon: number, running: Running) {
    const width = featureCount(design);
    const common = { examples, width, horizon, threads: running.workers, pacer: running.pacer };
    this.#problems = [width, linearCount(design)].map((features) => ({ ...common, features }));
    this.#running = running;
  }

  /** For each of the two, a readout for each of `RIDGES`, without the rows that are `withheld`. */
  paths(withheld: number[]): Promise<Readout[][]> {
    return this.#passes(
      "learning",
      [null, null],
      () => [[FIRST_RIDGE], [FIRST_RIDGE], RIDGES],
      withheld,
    );
  }

  /** The two readouts for all rows, which go on from the likely ones of `paths`. */
  async final(paths: Readout[][], { odds }: Choice): Promise<Readout[]> {
    const starts = paths.map((path, at) => ({
      steps: path[0].steps,
      weights: weightedSum(path.map(({ weights }) => weights), odds[at]),
    }));
    const likely = (
      at: number,
    ): number[] => [RIDGES.reduce((mean, ridge, k) => mean * ridge ** odds[at][k], 1)];
    const passes = (at: number): number[][] => [likely(at), likely(at)];
    return (await this.#passes("learning from all rows", starts, passes)).flat();
  }

  async #passes(
    label: string,
    starts: (Readout | null)[],
    ridges: (at: number) => number[][],
    withheld?: number[],
  ): Promise<Readout[][]> {
    const results = starts.map((start) => [start]);
    const total = ridges(0).length;
    for (let done = 0; done < total; done++) {
      this.#running.onProgress({ label, done, total });
      for (const [at, problem] of this.#problems.entries()) {
        results[at] = await improveReadout(
          { ...problem, withheld },
          results[at][0],
          ridges(at)[done],
        );
      }
    }
    return results as Readout[][];
  }
}

export async function trainShared(
  tracks: Track[],
  { steps, seasons, nodes, seed, levels, exogenous }: SharedSettings,
  running: Running,
): Promise<{ parts: SharedParts; scores: Scores }> {
  const horizon = Math.min(steps, MOST_STEPS);
  const design = drawDesign(horizon, seasons, nodes, seed);
  const plan = planTrials(tracks.length, steps, seasons);
  const { sample, count } = sampleOf(tracks, featureCount(design) + horizon, horizon, seed);
  const places = [...sample], learnt = places.map((at) => tracks[at]);
  const examples: Examples[] = [];
  await runJob(
    "reading",
    makeExamples,
    { design, horizon, count, plan },
    learnt,
    running,
    (each, at) => examples[at] = each,
  );

  const fitter = new Fitter(examples, design, horizon, running);
  const paths = await fitter.paths(
    learnt.map(({ values: { length } }) => length - (cutsOf(length, plan).at(-1) ?? length)),
  );
  const backtest = { design, readouts: paths.flat(), plan };
  const trials: Trial[][] = [];
  await runJob(
    "backtesting",
    runTrials,
    backtest,
    learnt,
    running,
    (each, at) => trials[at] = each,
  );

  // Each series is scored by what the other folds chose, so no error that is reported chose anything.
  const choices: Choice[] = [];
  for (let fold = 0; fold <= FOLDS; fold++) {
    choices.push(choose(trials.filter((_, at) => at % FOLDS !== fold).flat(), nodes > 0));
    await running.pacer.breathe();
  }
  const choice = choices[FOLDS], scores = new Scores(tracks.length);
  const errors = trials.flatMap((own, at) => {
    const chosen = own.map((trial) => chosenForecasts(trial, choices[at % FOLDS]));
    scores.record(places[at], own, chosen);
    return own.flatMap((trial, k) =>
      trial.exact ? [] : [warpedErrors(learnt[at], trial, chosen[k][0], seasons)]
    );
  });
  const readouts = await fitter.final(paths, choice);
  examples.length = 0;

  const others = [...tracks.keys()].filter((at) => !sample.has(at));
  await runJob(
    "backtesting the other series",
    runTrials,
    backtest,
    others.map((at) => tracks[at]),
    running,
    (own, at) => scores.record(others[at], own, own.map((trial) => chosenForecasts(trial, choice))),
  );
  const calibration = calibrate(errors, levels);
  return { parts: { design, readouts, weights: choice.weights, calibration, exogenous }, scores };
}
