/** The backtest of one variant, a block at a time. */
import { forecastsAfter } from "../../evaluation/mod.ts";
import type { Model } from "../../models/mod.ts";
import { observed } from "../../series/mod.ts";
import { CisternError, pickColumns } from "../../support/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import type { Deadline } from "../deadline.ts";
import { gainsFromRefit } from "../methods/method.ts";
import { type Task, trainingRows, type Variant } from "./task.ts";
import { bestRidge, meanErrorsUpTo, overallError, type StepErrors, stepErrors } from "./weights.ts";

/** On fewer rows, one block says too little for anything to be dropped. */
export const MIN_ROWS_TO_DROP = 500;
/** Per row, a smaller λ hardly moves a fit to noisy rows. It is tried if the least of the others wins. */
const MIN_USUAL_RIDGE = 5e-4;

/** The rows that a task's forecasts are held against. Every table is start, step, column. */
export class HeldOut {
  /** For each block. NaN in a gap, and past the end of the data. */
  readonly truths: Float64Array[];
  /** The standard deviation of each output before the first block. */
  readonly scales: Float64Array;
  readonly #lost: ReturnType<HeldOut["lost"]>[] = [];

  constructor(readonly task: Task) {
    const { plan: { blocks, steps }, sequences, outputs } = task;
    const x = observed(sequences.at(-1)!.select(outputs));
    this.scales = fitScaling([x.slice(0, trainingRows(task))]).scale;
    this.truths = blocks.map(({ starts }) =>
      this.#table(starts.map((start) => x.data.subarray(start * x.dims, (start + steps) * x.dims)))
    );
  }

  #table(runs: Float64Array[]): Float64Array {
    const length = this.task.plan.steps * this.task.outputs.length;
    const table = new Float64Array(runs.length * length).fill(NaN);
    runs.forEach((data, at) => table.set(data, at * length));
    return table;
  }

  /** The forecasts in a block of models that differ only in λ, and stand at its first row. */
  forecasts(models: Model[], block: number): Float64Array[] {
    return this.forecastsIn([block], models, this.task.plan.blocks[block].from)[0];
  }

  /** The same for each of several blocks, in one pass from `row`, where the models stand. */
  forecastsIn(blocks: number[], models: Model[], row: number): Float64Array[][] {
    const { plan: { blocks: all, steps }, sequences } = this.task;
    const starts = blocks.flatMap((block) => all[block].starts.map((start) => start - row));
    const rows = sequences.at(-1)!.slice(row, row + starts.at(-1)! + steps);
    const made = forecastsAfter(models, rows, { starts, steps });
    return blocks.map((block) =>
      made.map((runs) =>
        this.#table(
          runs.splice(0, all[block].starts.length).map(({ prediction }) => prediction.data),
        )
      )
    );
  }

  /** The errors of forecasts in a block, over all outputs. */
  errors(forecasts: Float64Array, block: number): StepErrors {
    return stepErrors(forecasts, this.truths[block], this.task, this.scales);
  }

  /** What stands for the forecasts in a block that were never made, and their errors. */
  lost(block: number): { table: Float64Array; errors: StepErrors } {
    const table = this.#lost[block]?.table ?? this.truths[block].map(() => NaN);
    return this.#lost[block] ??= { table, errors: this.errors(table, block) };
  }

  /** The overall error in one output of forecasts in the first so many blocks. */
  outputError(forecasts: Float64Array[], output: number): number {
    const { length } = this.task.outputs;
    const own = (table: Float64Array): Float64Array => pickColumns(table, length, [output]);
    const errors = forecasts.map((table, block) =>
      stepErrors(own(table), own(this.truths[block]), this.task, [this.scales[output]])
    );
    return overallError(meanErrorsUpTo(errors));
  }
}

/** A trial at its best λ. */
export interface Score {
  trial: Trial;
  /** The position of that λ. */
  ridge: number;
  /** The mean error up to each step. */
  upTo: Float64Array;
  /** The one figure that trials are ranked by. */
  error: number;
}

/** A variant, and its forecasts in the blocks so far. */
export class Trial {
  /** For each λ and each block. NaN from where a forecast diverged, and for a λ that is out. */
  readonly forecasts: Float64Array[][];
  /** For each λ, the model that made the forecasts of the latest block. */
  latest: (Model | null)[];
  /** The rows that those were fitted to, which are all that they have read. */
  fittedRows = 0;
  /** Why it could not be fitted or run. It then takes no further part. */
  failure?: Error;
  /** Its score in the first block. */
  screening?: Score;
  /** The errors of `forecasts`. */
  readonly errors: StepErrors[][];
  /** The positions of the values of λ that are still in the race. */
  #open: number[];
  readonly #screeningErrors: number[] = [];

  constructor(readonly variant: Variant, readonly heldOut: HeldOut) {
    const [ridges, rows] = [variant.ridges ?? [0], trainingRows(heldOut.task)];
    const least = rows < MIN_ROWS_TO_DROP ? 0 : Math.min(ridges.at(-1)!, MIN_USUAL_RIDGE * rows);
    this.#open = [...ridges.keys()].filter((at) => ridges[at] >= least);
    this.latest = ridges.map(() => null);
    this.forecasts = ridges.map(() => []);
    this.errors = ridges.map(() => []);
  }

  /** What `work` gives, or null if it fails as a variant may: on too few rows, say. */
  async attempt<Result>(work: () => Promise<Result>): Promise<Result | null> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof CisternError || this.variant.isCustom)) throw error;
      this.failure = error instanceof Error ? error : new Error(String(error));
      return null;
    } finally {
      await this.heldOut.task.pacer.breathe();
    }
  }

  get isComplete(): boolean {
    return this.forecasts[0].length === this.heldOut.truths.length;
  }

  /** Its error in one output, in the first block. */
  screeningError(output: number): number {
    const forecasts = this.forecasts[this.screening!.ridge].slice(0, 1);
    return this.#screeningErrors[output] ??= this.heldOut.outputError(forecasts, output);
  }

  /** Backtests the first block, unless `signal` stops it. */
  async screen(signal?: AbortSignal): Promise<this> {
    const { task } = this.heldOut, from = trainingRows(task);
    task.onTrial?.(this.variant.name);
    await this.attempt(async () => {
      const tried: number[] = [];
      do {
        // Two smaller ones at a time, since the least takes QR.
        if (tried.length) this.#open = [tried[0] - 2, tried[0] - 1].filter((ridge) => ridge >= 0);
        await this.#fit(from, signal);
        this.#backtest([0]);
        tried.unshift(...this.#open);
        this.screening = this.score(() => true);
      } while (tried[0] > 0 && this.screening.ridge === tried[0]);
      this.#open = tried;
    });
    if (this.failure) signal?.throwIfAborted();
    return this;
  }

  /** Backtests the remaining blocks, each with models that were fitted before it. */
  async complete(deadline: Deadline): Promise<void> {
    const { task } = this.heldOut, { blocks } = task.plan;
    while (!this.isComplete && !this.failure) {
      const block = this.forecasts[0].length;
      task.onTrial?.(this.variant.name);
      if (this.#isTrusted(block)) this.#narrowRidges();
      await this.attempt(async () => {
        if (this.#needsFit(block) && !deadline.hasPassed) await this.#fit(blocks[block].from);
        let end = block + 1;
        while (end < blocks.length && this.#isTrusted(block) && !this.#needsFit(end)) end++;
        this.#backtest([...blocks.keys()].slice(block, end));
      });
    }
  }

  /** Whether the first `count` blocks suffice to choose λ by: one long one, or two short ones. */
  #isTrusted(count: number): boolean {
    return count >= 2 || this.#open.length === 1 ||
      trainingRows(this.heldOut.task) >= MIN_ROWS_TO_DROP;
  }

  /** Only the best λ and its neighbours go on. */
  #narrowRidges(): void {
    const best = this.score(() => true).ridge;
    if (!this.latest[best]) return;
    this.#open = this.#open.filter((ridge) => Math.abs(ridge - best) <= 1);
    this.latest = this.latest.map((model, ridge) => this.#open.includes(ridge) ? model : null);
  }

  #needsFit(block: number): boolean {
    const { forgets, isCustom, keepsScoredFit } = this.variant, { blocks } = this.heldOut.task.plan;
    // A free run gains more from new rows than the rule for readouts allows.
    if (forgets || isCustom || keepsScoredFit) return true;
    return gainsFromRefit(this.fittedRows, blocks[block].from);
  }

  async #fit(end: number, signal?: AbortSignal): Promise<void> {
    const { variant } = this;
    const fitting = variant.fit(
      end,
      variant.ridges && this.#open.map((at) => variant.ridges![at]),
      signal,
    );
    const models = await (variant.isCustom && signal ? untilAborted(fitting, signal) : fitting);
    this.#open.forEach((ridge, at) => this.latest[ridge] = models[at]);
    this.fittedRows = end;
  }

  #backtest(blocks: number[]): void {
    const { variant, heldOut } = this;
    const solved = this.#open.filter((ridge) => this.latest[ridge]);
    const made = heldOut.forecastsIn(
      blocks,
      solved.map((ridge) => this.latest[ridge]!),
      this.fittedRows,
    );
    blocks.forEach((block, at) => {
      if (variant.isCustom && made[at][0].every(Number.isNaN)) {
        throw new CisternError("Its forecasts hold no finite number");
      }
      const lost = heldOut.lost(block);
      this.forecasts.forEach((own, ridge) => {
        const [table, errors] = [made[at][solved.indexOf(ridge)], this.errors[ridge]];
        own[block] = table ?? own[block] ?? lost.table;
        errors[block] = table ? heldOut.errors(table, block) : errors[block] ?? lost.errors;
      });
    });
  }

  /** Its score in the blocks so far that pass `counts`. */
  score(counts: (block: number) => boolean): Score {
    const errors = this.errors.map((each) => meanErrorsUpTo(each.filter((_, at) => counts(at))));
    const ridge = bestRidge(errors);
    return { trial: this, ridge, upTo: errors[ridge], error: overallError(errors[ridge]) };
  }
}

/** A user's code cannot be stopped, but need not be waited for. */
function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
