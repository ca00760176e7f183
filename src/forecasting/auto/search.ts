import { fitScaling } from "../../transforms/mod.ts";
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

/** A one-step error below this, in standard deviations, means rows with no noise. */
export const CLEAN = 3e-3;
/** After the first block, a candidate is dropped if it trails by 1 + this/√n, for n forecasts. */
const DROPPING_MARGIN = 1;
/** On fewer rows, candidates cost too little to be worth dropping. */
const LEAST_ROWS_TO_DROP = 500;
/** To show what reservoirs add, so many without one always go on, and as many that run free. */
const WITNESSES = 2;

/** Picks out some candidates. */
export type Test = (candidate: Candidate) => unknown;

const bestOf = (entries: Entry[]): Entry | undefined =>
  entries.toSorted((a, b) => overallError(a.upTo) - overallError(b.upTo))[0];

/** The backtest of every candidate for some columns. The first block decides which go on. */
export class Search {
  readonly task: Task;
  /** What the forecasts should be: start, step, column. */
  readonly truth: Float64Array;
  /** The standard deviation of each output before the first block. */
  readonly scales: Float64Array;
  /** Every candidate that was tried, those that were dropped too. */
  readonly tried: Trial[] = [];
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
      this.tried.push(trial);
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
  leader(test: Test = () => true): Entry | undefined {
    return bestOf(this.entries().filter(({ trial }) => test(trial.candidate)));
  }

  /** The least overall error among the candidates that pass `test`. */
  leastError(test?: Test): number {
    const best = this.leader(test);
    return best ? overallError(best.upTo) : Infinity;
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
  weighted(test: Test = () => true, skipped?: number): Weighted[] {
    const { sequences, plan: { blocks } } = this.task;
    const passing = this.entries(skipped).filter(({ trial }) => test(trial.candidate));
    const best = bestOf(passing);
    if (!best) return [];
    // Where the rule itself is found, a direct readout's hedge would only pull the run off its course.
    const ruled = best.trial.candidate.runsFree && best.upTo[0] < CLEAN;
    const entries = passing.filter(({ trial }) => !ruled || trial.candidate.runsFree);
    return weigh(entries, sequences.at(-1)!.steps - blocks[0].from);
  }

  /** The combined forecasts of each block, with the λ and the weights that the others chose. */
  crossFitted(test?: Test): Float64Array {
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
