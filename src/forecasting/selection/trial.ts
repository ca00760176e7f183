/** The backtest of one variant, a block at a time. */
import { forecastsAfter } from "../../evaluation/mod.ts";
import type { Model } from "../../models/mod.ts";
import { observed, type Series } from "../../series/mod.ts";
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
      this.#table(starts.map((start) => x.slice(start, start + steps)))
    );
  }

  #table(runs: Series[]): Float64Array {
    const length = this.task.plan.steps * this.task.outputs.length;
    const table = new Float64Array(runs.length * length).fill(NaN);
    runs.forEach(({ data }, at) => table.set(data, at * length));
    return table;
  }

  /** The forecasts in a block of models that differ only in λ, and stand at its first row. */
  forecasts(models: Model[], block: number): Float64Array[] {
    const { plan: { blocks, steps }, sequences } = this.task;
    const { from, starts } = blocks[block];
    const origins = { starts: starts.map((start) => start - from), steps };
    return forecastsAfter(models, sequences.at(-1)!.slice(from), origins)
      .map((runs) => this.#table(runs.map(({ prediction }) => prediction)));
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
  /** Why it could not be fitted or run. It then takes no further part. */
  failure?: Error;
  /** Its score in the first block. */
  screening?: Score;
  /** The errors of `forecasts`. */
  readonly errors: StepErrors[][];
  /** The positions of the values of λ that are still in the race. */
  #open: number[];
  /** The rows that `latest` were fitted to. */
  #fitted = 0;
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
        this.#backtest(0);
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
      this.#narrowRidges(block);
      await this.attempt(async () => {
        if (this.#needsFit(block) && !deadline.hasPassed) await this.#fit(blocks[block].from);
        else this.#readOn(block);
        this.#backtest(block);
      });
    }
  }

  /** After one long block or two short ones, only the best λ and its neighbours go on. */
  #narrowRidges(block: number): void {
    if (trainingRows(this.heldOut.task) < MIN_ROWS_TO_DROP && block < 2) return;
    const best = this.score(() => true).ridge;
    if (!this.latest[best]) return;
    this.#open = this.#open.filter((ridge) => Math.abs(ridge - best) <= 1);
    this.latest = this.latest.map((model, ridge) => this.#open.includes(ridge) ? model : null);
  }

  #needsFit(block: number): boolean {
    const { forgets, isCustom, keepsScoredFit } = this.variant, { blocks } = this.heldOut.task.plan;
    if (forgets || isCustom || keepsScoredFit && block === blocks.length - 1) return true;
    return gainsFromRefit(this.#fitted, blocks[block].from);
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
    this.#fitted = end;
  }

  /** Brings the models to the first row of a block. They differ in their readouts alone. */
  #readOn(block: number): void {
    const { plan: { blocks }, sequences } = this.heldOut.task;
    const [first, ...others] = this.latest.filter((model) => model !== null);
    first.synchronize(sequences.at(-1)!.slice(blocks[block - 1].from, blocks[block].from));
    for (const model of others) model.restore(first.checkpoint());
  }

  #backtest(block: number): void {
    const { variant, heldOut } = this;
    const solved = this.#open.filter((ridge) => this.latest[ridge]);
    const tables = heldOut.forecasts(solved.map((ridge) => this.latest[ridge]!), block);
    if (variant.isCustom && tables[0].every(Number.isNaN)) {
      throw new CisternError("Its forecasts hold no finite number");
    }
    const lost = heldOut.lost(block);
    this.forecasts.forEach((own, ridge) => {
      const table = tables[solved.indexOf(ridge)];
      own[block] = table ?? own[block] ?? lost.table;
      const errors = this.errors[ridge];
      errors[block] = table ? heldOut.errors(table, block) : errors[block] ?? lost.errors;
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
