import { fitScaling } from "../../transforms/mod.ts";
import { measuredCandidates } from "./candidates.ts";
import { polynomialCandidates, probingCandidates, tunedCandidates } from "./dynamic_candidates.ts";
import { hedgingCandidates, stiffCandidates } from "./steady_candidates.ts";
import type { Candidate, Task } from "./task.ts";
import { backtestBlock, blockOffsets, newTrial, type Trial, truthOf } from "./trials.ts";
import {
  type Entry,
  entryOf,
  meanErrorsUpTo,
  overallError,
  type StepErrors,
  stepErrors,
  weigh,
  type Weighted,
} from "./weights.ts";

/** Nonlinear candidates that gain this factor over the linear ones start a search for better. */
const WORTH_A_SEARCH = 1.15;
/** No linear candidate makes up this factor on the quick ones. */
export const OUT_OF_REACH = 8;
/** On noisy rows, reservoirs that gain this factor with no search are left as they are. */
const GAIN_WITHOUT_SEARCH = 2;
/** Free runs with a mean error below this, in standard deviations, need no steadier rivals. */
const LASTING = 0.05;
/** A one-step error below these, in standard deviations, means no noise, and nothing left to gain. */
const [CLEAN, EXACT] = [3e-3, 1e-11];
/** After the first block, a candidate is dropped if it trails by 1 + this/√n, for n forecasts. */
const DROPPING_MARGIN = 1;
/** On fewer rows, candidates cost too little to be worth dropping. */
const LEAST_ROWS_TO_DROP = 500;
/** So many without a reservoir always go on, direct ones and free runs each, to show what the reservoirs add. */
const WITNESSES = 2;

/** The backtest of every candidate for some columns. The first block decides which go on. */
export class Search {
  readonly task: Task;
  /** What the forecasts should be: start, step, column. */
  readonly truth: Float64Array;
  /** The standard deviation of each output before the first block. */
  readonly scales: Float64Array;
  /** Whether any candidate had a reservoir. */
  triedReservoirs = false;
  #trials: Trial[] = [];
  /** For each trial: for each λ, its errors in each block so far. */
  readonly #errors = new Map<Trial, StepErrors[][]>();

  constructor(task: Task) {
    this.task = task;
    this.truth = truthOf(task);
    const before = task.sequences.at(-1)!.slice(0, task.plan.blocks[0].from);
    this.scales = fitScaling([before.select(task.outputs)]).scale;
  }

  /** The errors of `forecasts` in one block. They hold that block alone if `alone`. */
  errorsIn(block: number, forecasts: Float64Array, alone = false): StepErrors {
    const [from, to] = blockOffsets(this.task).slice(block);
    const own = alone ? forecasts : forecasts.subarray(from, to);
    return stepErrors(own, this.truth.subarray(from, to), this.task.plan.steps, this.scales);
  }

  async #backtest(trial: Trial, block: number): Promise<void> {
    await backtestBlock(trial, this.task, block);
    this.#errors.get(trial)!.forEach((blocks, ridge) =>
      blocks.push(this.errorsIn(block, trial.forecasts[ridge]))
    );
  }

  /** Backtests candidates on the first block. */
  async add(candidates: Candidate[]): Promise<void> {
    for (const candidate of candidates) {
      if (this.#trials.some((trial) => trial.candidate.name === candidate.name)) continue;
      const trial = newTrial(candidate, this.task);
      this.#trials.push(trial);
      this.triedReservoirs ||= Boolean(candidate.hasReservoir);
      this.#errors.set(trial, trial.forecasts.map(() => []));
      await this.#backtest(trial, 0);
    }
  }

  /** Each candidate by the blocks so far, but for `skipped`. */
  entries(skipped?: number): Entry[] {
    return this.#trials.map((trial) =>
      entryOf(
        trial,
        this.#errors.get(trial)!.map((blocks) =>
          meanErrorsUpTo(blocks.filter((_, at) => at !== skipped))
        ),
      )
    );
  }

  /** The entry of least overall error among those that pass `test`. */
  leader(test: (candidate: Candidate) => unknown = () => true): Entry | undefined {
    return this.entries().filter(({ trial }) => test(trial.candidate))
      .sort((a, b) => overallError(a.upTo) - overallError(b.upTo))[0];
  }

  /** The overall error of the best nonlinear candidate, or of the best linear one. */
  #leastError(nonlinear: boolean): number {
    const best = this.leader((candidate) => Boolean(candidate.nonlinear) === nonlinear);
    return best ? overallError(best.upTo) : Infinity;
  }

  /** Tries a few candidates that cost next to nothing. */
  async glance(): Promise<void> {
    const quick = measuredCandidates(this.task).filter(({ quick }) => quick);
    await this.add([...quick, ...probingCandidates(this.task)]);
  }

  /** Tries those that suit measured series, unless a glance shows a rule that they cannot match. */
  async open(): Promise<void> {
    await this.glance();
    if (OUT_OF_REACH * this.#leastError(true) < this.#leastError(false)) return;
    await this.add(measuredCandidates(this.task));
  }

  /** The error at the first step of the best nonlinear candidate there, or of the best linear one. */
  #firstStep(nonlinear: boolean): number {
    const kind = this.entries().filter(({ trial }) =>
      Boolean(trial.candidate.nonlinear) === nonlinear
    );
    return Math.min(...kind.map(({ upTo }) => upTo[0]));
  }

  /** The factor that nonlinear candidates gain over linear ones. One step alone counts for less. */
  #nonlinearGain(): number {
    return Math.max(
      this.#leastError(false) / this.#leastError(true),
      this.#firstStep(false) / this.#firstStep(true) / WORTH_A_SEARCH,
    );
  }

  /** Tries the costly ones too, if the rows seem to follow a nonlinear rule. */
  async deepen(): Promise<void> {
    if (this.#leastError(false) < EXACT) return;
    // A polynomial is a weak probe of many columns, so a slight gain there gets a second look.
    const gain = this.#nonlinearGain();
    if (this.task.outputs.length > 1 && gain > 1 && gain <= WORTH_A_SEARCH) {
      await this.add(stiffCandidates(this.task));
    }
    if (!(this.#nonlinearGain() > WORTH_A_SEARCH)) return;
    await this.add(polynomialCandidates(this.task));
    if (this.leader()!.upTo[0] < EXACT) return;
    const clean = this.#firstStep(true) < CLEAN;
    if (!clean) {
      const before = overallError(this.leader()!.upTo);
      await this.add(hedgingCandidates(this.task));
      const settled = overallError(this.leader()!.upTo) < before / GAIN_WITHOUT_SEARCH;
      if (settled && this.task.trials === undefined) return;
    }
    await this.add(await tunedCandidates(this.task, clean));
    const lasts = this.leader(({ runsFree }) => runsFree)?.upTo.at(-1)! < LASTING;
    if (!lasts) await this.add(stiffCandidates(this.task));
  }

  #dropLaggards(): void {
    const { blocks: [{ from }, next], steps } = this.task.plan;
    const ranked = this.entries().map(({ trial, upTo }) => (
      { trial, overall: overallError(upTo), whole: upTo.at(-1)! }
    )).sort((a, b) => a.overall - b.overall);
    const [best] = ranked;
    const margin = 1 + DROPPING_MARGIN / Math.sqrt((next.from - from) / steps);
    const witnesses = [true, false].flatMap((free) =>
      ranked.filter(({ trial: { candidate: { hasReservoir, runsFree = false } } }) =>
        !hasReservoir && runsFree === free
      ).slice(0, WITNESSES)
    );
    // One block can flatter a free run, so the few that have reservoirs get a wider margin.
    const isCostly = ({ candidate }: Trial): unknown =>
      candidate.runsFree && candidate.hasReservoir;
    const kept = ranked.filter((each) =>
      each.overall <= margin * best.overall || witnesses.includes(each) ||
      (each.whole <= best.whole || isCostly(each.trial)) &&
        each.overall <= 2 * margin * best.overall
    );
    this.#trials = kept.map(({ trial }) => trial);
  }

  /** Backtests the other blocks. */
  async finish(): Promise<void> {
    const { blocks } = this.task.plan;
    if (blocks[0].from >= LEAST_ROWS_TO_DROP) this.#dropLaggards();
    for (const trial of this.#trials) {
      for (let block = 1; block < blocks.length; block++) await this.#backtest(trial, block);
    }
  }

  /** The candidates that pass `test`, weighted by every block but `skipped`. */
  weighted(test: (candidate: Candidate) => unknown = () => true, skipped?: number): Weighted[] {
    const { sequences, plan: { blocks } } = this.task;
    const passing = this.entries(skipped).filter(({ trial }) => test(trial.candidate));
    if (passing.length === 0) return [];
    const best = passing.reduce((a, b) => overallError(b.upTo) < overallError(a.upTo) ? b : a);
    // Where the rule itself is found, a direct readout's hedge would only pull the run off its course.
    const ruled = best.trial.candidate.runsFree && best.upTo[0] < CLEAN;
    const entries = passing.filter(({ trial }) => !ruled || trial.candidate.runsFree);
    return weigh(entries, sequences.at(-1)!.steps - blocks[0].from);
  }

  /** The combined forecasts of each block, with the λ and the weights that the others chose. */
  crossFitted(test?: (candidate: Candidate) => unknown): Float64Array {
    const { plan: { blocks, steps }, outputs: { length: width } } = this.task;
    const offsets = blockOffsets(this.task);
    const [sums, totals] = [0, 1].map(() => new Float64Array(this.truth.length));
    for (const block of blocks.keys()) {
      for (const { trial, ridge, weights } of this.weighted(test, block)) {
        for (let at = offsets[block]; at < offsets[block + 1]; at++) {
          const value = trial.forecasts[ridge][at];
          // A model that cannot be fitted, or runs away, is not delivered either.
          if (Number.isNaN(value)) continue;
          const weight = weights[Math.floor(at / width) % steps];
          sums[at] += weight * value;
          totals[at] += weight;
        }
      }
    }
    return sums.map((sum, at) => sum / totals[at]);
  }
}
