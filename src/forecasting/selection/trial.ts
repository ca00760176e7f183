/** The backtest of one variant, a block at a time. */
import { forecastsAfter } from "../../evaluation/mod.ts";
import type { Model } from "../../models/mod.ts";
import type { Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import { type Task, trainingRows, type Variant } from "./task.ts";
import { bestRidge, meanErrorsUpTo, overallError, type StepErrors, stepErrors } from "./weights.ts";

/** The rows that a task's forecasts are held against. Every table is start, step, column. */
export class HeldOut {
  /** For each block. NaN past the end of the data. */
  readonly truths: Float64Array[];
  /** The standard deviation of each output before the first block. */
  readonly #scales: Float64Array;

  constructor(readonly task: Task) {
    const { plan: { blocks, steps }, sequences, outputs } = task;
    const x = sequences.at(-1)!.select(outputs);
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
  /** For each λ and each block. NaN from where a forecast diverged. */
  readonly forecasts: Float64Array[][];
  /** For each λ, the model that made the forecasts of the latest block. */
  latest: (Model | null)[] = [];
  /** Why it could not be fitted or run. It then takes no further part. */
  failure?: Error;
  readonly #errors: StepErrors[][];

  constructor(readonly variant: Variant, readonly heldOut: HeldOut) {
    this.forecasts = (variant.ridges ?? [0]).map(() => []);
    this.#errors = this.forecasts.map(() => []);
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
      await this.attempt(() => this.#backtestBlock(block));
    }
  }

  async #backtestBlock(block: number): Promise<void> {
    const { variant, heldOut } = this;
    this.latest = await variant.fit(heldOut.task.plan.blocks[block].from, variant.ridges);
    const tables = heldOut.forecasts(this.latest.filter((model) => model !== null), block);
    if (variant.isCustom && tables[0].every(Number.isNaN)) {
      throw new CisternError("Its forecasts hold no finite number");
    }
    this.latest.forEach((model, ridge) => {
      const table = model ? tables.shift()! : heldOut.truths[block].map(() => NaN);
      this.forecasts[ridge].push(table);
      this.#errors[ridge].push(heldOut.errors(table, block));
    });
  }

  /** Its score in the blocks so far that pass `counts`. */
  score(counts: (block: number) => boolean): Score {
    const errors = this.#errors.map((each) => meanErrorsUpTo(each.filter((_, at) => counts(at))));
    const ridge = bestRidge(errors);
    return { trial: this, ridge, upTo: errors[ridge], error: overallError(errors[ridge]) };
  }
}
