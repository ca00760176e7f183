import type { Arena } from "../../backends/mod.ts";
import { mean } from "../../numerics/mod.ts";
import { boundsClamp, loadRunner, readoutWiring } from "../engine/load.ts";
import { Lockstep, type Start } from "../engine/lockstep.ts";
import type { Future, Runner, Visit } from "../engine/runner.ts";
import { driveToStarts, futureWithin, spreadStarts } from "../running/many_starts.ts";
import { timelineAfter } from "../running/timeline.ts";
import { exogenousColumns } from "../structure/create.ts";
import type { ModelState } from "../structure/state.ts";
import type { TrainingJob } from "./fitting.ts";
import {
  enterStretch,
  ERROR_FLOOR,
  heldOutStretches,
  outputDeviations,
  type Stretch,
} from "./held_out.ts";
import { type Cursor, stateAfter } from "./training_set.ts";

const STARTS = 8;
/** The share of the held-out rows that one free run covers; the starts spread over the rest. */
const HORIZON_SHARE = 0.5;
const MAX_HORIZON = 1_000;
/** A free run's error is read in this many windows, which widen as it goes. */
const WINDOWS = 16;
/** A run that is out of step with the truth but still looks like it errs by up to about this. */
const LOST_ERROR = 2.5;
const STEADY_STEPS = 2_000;
/** Of the divergence limit: three times as far out as any training row. */
const NEAR_SHARE = 0.03;

interface ScoredStart extends Start {
  truth: Float64Array;
}

/** Free runs from several starts among the held-out rows. */
export class FreeRunTrials {
  /** The length of each run. */
  readonly horizon: number;
  readonly #job: TrainingJob;
  readonly #lockstep: Lockstep<Runner>;
  readonly #runner: Runner;
  readonly #deviations: Float64Array;
  readonly #windowEnds: number[];
  readonly #starts: ScoredStart[] = [];

  constructor(arena: Arena, job: TrainingJob, holdout: Cursor, state: ModelState) {
    const { trainingSet, structure } = job;
    this.#job = job;
    this.#lockstep = new Lockstep(arena, job, (lanes) => {
      const runner = loadRunner(arena, job, lanes);
      runner.connect({ ...readoutWiring(structure), hold: boundsClamp(structure) });
      return runner;
    });
    this.#runner = this.#lockstep.alone();
    this.#deviations = outputDeviations(trainingSet);
    // Continuous time fits a state to its own row, so its last state has no row left to predict.
    const room = ({ from, to }: Stretch): number => to - from - 1 + trainingSet.shift;
    const stretches = heldOutStretches(trainingSet, holdout);
    const longest = stretches.reduce((most, stretch) => Math.max(most, room(stretch)), 0);
    const horizon = Math.max(1, Math.min(MAX_HORIZON, Math.floor(HORIZON_SHARE * longest)));
    const ends = Array.from(
      { length: WINDOWS },
      (_, at) => Math.ceil(horizon * ((at + 1) / WINDOWS) ** 2),
    );
    this.#windowEnds = [...new Set(ends)];
    this.horizon = horizon;

    const places = (stretch: Stretch): number => Math.max(0, room(stretch) - horizon + 1);
    const total = stretches.reduce((sum, stretch) => sum + places(stretch), 0);
    const chosen = spreadStarts(0, total - 1, STARTS);
    let passed = 0;
    for (const stretch of stretches) {
      const { rows, targets } = trainingSet.sequences[stretch.sequence];
      const starts = chosen.filter((place) => place >= passed && place < passed + places(stretch))
        .map((place) => stretch.from + place - passed + 1);
      passed += places(stretch);
      const fed = enterStretch(job, this.#runner, stretch, holdout, state);
      const found = driveToStarts(this.#runner, structure, rows, { starts, steps: horizon, fed });
      const truthAt = (row: number): Float64Array =>
        targets.subarray(row * structure.inputColumns.length);
      this.#starts.push(...found.map((start, at) => ({ ...start, truth: truthAt(starts[at]) })));
    }
  }

  /** The number of starts. */
  get starts(): number {
    return this.#starts.length;
  }

  /** A first look at each candidate, on the scale of `scores`: every third start, and the first few windows. */
  screen(candidates: Float64Array[][]): number[] {
    const ends = this.#windowEnds.slice(0, Math.ceil(WINDOWS / 4));
    const starts = this.#starts.filter((_, at) => at % 3 === 0);
    const scores = this.#score(candidates, starts, ends);
    return candidates.map(() => mean(scores.splice(0, starts.length)));
  }

  /**
   * A score for each start in turn: the mean over windows of log₁₀ of the largest error so far.
   * This is the valid time averaged over every threshold, so it ranks clean chaos and noisy
   * measurements alike. A forecast that has lost track counts as an error of 1 while it stays among
   * the data, as more if it runs away, and as Infinity if it diverges.
   */
  *scores(readouts: Float64Array[]): Generator<number> {
    for (let done = 0; done < this.starts;) {
      const starts = this.#starts.slice(done, done += this.#lockstep.atOnce(this.starts - done));
      yield* this.#score([readouts], starts, this.#windowEnds);
    }
  }

  /** Each candidate's score from each start in turn. */
  #score(candidates: Float64Array[][], starts: ScoredStart[], ends: number[]): number[] {
    const runs = candidates.flatMap((readouts) =>
      starts.map((start) => ({ ...start, readouts, ...this.#scorer(start.truth, ends) }))
    );
    this.#lockstep.run(runs);
    return runs.map(({ score }) => score());
  }

  #scorer(truth: Float64Array, ends: number[]): { visit: Visit; score(): number } {
    const {
      trainingSet: { outputColumns },
      structure: { limit, inputColumns: { length: width } },
    } = this.#job;
    const deviations = this.#deviations;
    let window = 0, squares = 0, count = 0, worst = ERROR_FLOOR, sum = 0;
    const visit: Visit = (step, output) => {
      for (let column = 0; column < output.length; column++) {
        if (!(Math.abs(output[column]) <= limit)) sum = Infinity;
        const error = output[column] - truth[step * width + outputColumns[column]];
        if (Number.isNaN(error)) continue;
        squares += (error / deviations[column]) ** 2;
        count++;
      }
      if (sum === Infinity) return false;
      if (step + 1 < ends[window]) return true;
      worst = Math.max(worst, Math.sqrt(squares / count) || 0);
      sum += Math.log10(Math.max(Math.min(worst, 1), worst / LOST_ERROR));
      squares = count = 0;
      return ++window < ends.length;
    };
    return { visit, score: () => sum / ends.length };
  }

  /** Whether a long free run from `state`, the end of the training set, stays near the data. */
  isSteady(readouts: Float64Array[], state: ModelState): boolean {
    const { structure } = this.#job;
    const driven = exogenousColumns(structure).length > 0;
    const future = driven ? this.#replay() : this.#carryOn(state);
    let steady = true;
    this.#lockstep.alone(readouts).runFree(future, (step, output) => {
      // A trend may carry a good forecast out of the data's range, but not soon.
      const bound = driven || step < this.horizon ? structure.limit * NEAR_SHARE : structure.limit;
      for (const value of output) steady &&= Math.abs(value) <= bound;
      return steady;
    });
    return steady;
  }

  #carryOn(state: ModelState): Future {
    this.#runner.load(state);
    const timeline = timelineAfter({ ...this.#job, state }, {}, { count: STEADY_STEPS });
    return { steps: STEADY_STEPS, known: null, timeline };
  }

  /** Nobody knows the exogenous rows to come, so a driven model runs through its training set again. */
  #replay(): Future {
    const { structure, trainingSet: { sequences: [first], syncSteps, initial } } = this.#job;
    const { rows } = first;
    this.#runner.load(stateAfter(this.#job.trainingSet, first, 0, initial));
    for (let row = 0; row <= syncSteps; row++) this.#runner.feed(rows, row);
    const steps = Math.min(STEADY_STEPS, rows.count - syncSteps - 1);
    return futureWithin(structure, rows, syncSteps + 1, steps);
  }
}
