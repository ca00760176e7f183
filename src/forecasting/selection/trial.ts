/** The backtest of one variant, a block at a time. */
import { forecastsAfter } from "../../evaluation/mod.ts";
import type { Model } from "../../models/mod.ts";
import { observed, type Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import { type Task, trainingRows, type Variant } from "./task.ts";
import { bestRidge, meanErrorsUpTo, overallError, type StepErrors, stepErrors } from "./weights.ts";

/**
 * The error that a fit to n rows owes to its estimates goes as 1/n. It is made again for a later
 * block only if that falls by this much, which from about 3,000 rows on it never does.
 */
const MIN_REFIT_GAIN = 1e-4;
/** On fewer rows, one block says too little for anything to be dropped. */
export const MIN_ROWS_TO_DROP = 500;
/** Per row, a smaller λ hardly moves a fit to noisy rows. It is tried if the least of the others wins. */
const MIN_USUAL_RIDGE = 1e-3;

/** The rows that a task's forecasts are held against. Every table is start, step, column. */
export class HeldOut {
  /** For each block. NaN in a gap, and past the end of the data. */
  readonly truths: Float64Array[];
  /** The standard deviation of each output before the first block. */
  readonly #scales: Float64Array;
  readonly #lost: ReturnType<HeldOut["lost"]>[] = [];

  constructor(readonly task: Task) {
    const { plan: { blocks, steps }, sequences, outputs } = task;
    const x = observed(sequences.at(-1)!.select(outputs));
    this.#scales = fitScaling([x.slice(0, trainingRows(task))]).scale;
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

  /** The errors of forecasts in a block, over all outputs or in one of them. */
  errors(forecasts: Float64Array, block: number, output?: number): StepErrors {
    return stepErrors(forecasts, this.truths[block], this.task.plan.steps, this.#scales, output);
  }

  /** What stands for the forecasts in a block that were never made, and their errors. */
  lost(block: number): { table: Float64Array; errors: StepErrors } {
    const table = this.#lost[block]?.table ?? this.truths[block].map(() => NaN);
    return this.#lost[block] ??= { table, errors: this.errors(table, block) };
  }

  /** The overall error of forecasts in the first so many blocks. */
  overallError(forecasts: Float64Array[], output?: number): number {
    const errors = forecasts.map((table, block) => this.errors(table, block, output));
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
  readonly #errors: StepErrors[][];
  /** The positions of the values of λ that are still in the race. */
  #open: number[];
  /** The rows that `latest` were fitted to. */
  #fitted = 0;

  constructor(readonly variant: Variant, readonly heldOut: HeldOut) {
    const [ridges, rows] = [variant.ridges ?? [0], trainingRows(heldOut.task)];
    const least = rows < MIN_ROWS_TO_DROP ? 0 : Math.min(ridges.at(-1)!, MIN_USUAL_RIDGE * rows);
    this.#open = [...ridges.keys()].filter((at) => ridges[at] >= least);
    this.latest = ridges.map(() => null);
    this.forecasts = ridges.map(() => []);
    this.#errors = ridges.map(() => []);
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

  /** Backtests the first `count` blocks, each with models that were fitted before it. */
  async backtest(count: number): Promise<void> {
    for (let block = this.forecasts[0].length; block < count && !this.failure; block++) {
      this.heldOut.task.onTrial?.(this.variant.name);
      await this.attempt(() => block === 0 ? this.#screen() : this.#backtestBlock(block));
    }
  }

  /** The first block, which also decides the values of λ that go on: the best and its neighbours. */
  async #screen(): Promise<void> {
    await this.#backtestBlock(0);
    const usual = this.#open, [least] = usual;
    this.screening = this.score(() => true);
    if (least > 0 && this.screening.ridge === least) {
      this.#open = Array.from({ length: least }, (_, ridge) => ridge);
      await this.#backtestBlock(0);
      this.#open.push(...usual);
      this.screening = this.score(() => true);
    }
    if (trainingRows(this.heldOut.task) < MIN_ROWS_TO_DROP) return;
    this.#open = this.#open.filter((ridge) => Math.abs(ridge - this.screening!.ridge) <= 1);
    this.latest = this.latest.map((model, ridge) => this.#open.includes(ridge) ? model : null);
  }

  async #backtestBlock(block: number): Promise<void> {
    const { variant, heldOut } = this;
    await this.#advanceTo(block);
    const solved = this.#open.filter((ridge) => this.latest[ridge]);
    const tables = heldOut.forecasts(solved.map((ridge) => this.latest[ridge]!), block);
    if (variant.isCustom && tables[0].every(Number.isNaN)) {
      throw new CisternError("Its forecasts hold no finite number");
    }
    const lost = heldOut.lost(block);
    this.forecasts.forEach((own, ridge) => {
      const table = tables[solved.indexOf(ridge)];
      own[block] = table ?? own[block] ?? lost.table;
      const errors = this.#errors[ridge];
      errors[block] = table ? heldOut.errors(table, block) : errors[block] ?? lost.errors;
    });
  }

  /** Brings the models to the first row of a block, by a new fit or by reading on. */
  async #advanceTo(block: number): Promise<void> {
    const { variant, heldOut: { task: { plan: { blocks }, sequences } } } = this;
    const { from } = blocks[block];
    const staysGood = !(variant.forgets || variant.runsFree || variant.keepsRows) &&
      1 / this.#fitted - 1 / from < MIN_REFIT_GAIN;
    if (block > 0 && staysGood) {
      const [first, ...others] = this.latest.filter((model) => model !== null);
      first.synchronize(sequences.at(-1)!.slice(blocks[block - 1].from, from));
      for (const model of others) model.restore(first.checkpoint());
      return;
    }
    const models = await variant.fit(
      from,
      variant.ridges?.filter((_, at) => this.#open.includes(at)),
    );
    this.#open.forEach((ridge, at) => this.latest[ridge] = models[at]);
    this.#fitted = from;
  }

  /** Its score in the blocks so far that pass `counts`. */
  score(counts: (block: number) => boolean): Score {
    const errors = this.#errors.map((each) => meanErrorsUpTo(each.filter((_, at) => counts(at))));
    const ridge = bestRidge(errors);
    return { trial: this, ridge, upTo: errors[ridge], error: overallError(errors[ridge]) };
  }
}
