/** Which rows of a sweep train, validate and test, and how a model or a baseline does on them. */
import { Backtest, forecastsAfter, spreadStarts } from "../../evaluation/mod.ts";
import { nrmse } from "../../measures/mod.ts";
import type { FreeRun, Model } from "../../models/mod.ts";
import { quantile, rms } from "../../numerics/mod.ts";
import type { Series } from "../../series/mod.ts";
import { CisternError, type Warn } from "../../support/mod.ts";
import {
  finiteOrNull,
  type Measures,
  type Problem,
  type Split,
  testName,
  type TestOutput,
} from "../../tracking/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";

/** Fills in a split for `rows` rows. Forecasts that do not fit are shortened, with a warning. */
export function resolveSplit(
  given: Partial<Split>,
  rows: number,
  warn: Warn,
): Split {
  const { discardSteps = 0, predSyncSteps = 0, starts = 5 } = given;
  const training = Math.max(0, Math.floor(0.6 * (rows - discardSteps)));
  const trainSyncSteps = given.trainSyncSteps ??
    Math.min(200, Math.floor((given.trainSteps ?? training) / 10));
  const trainSteps = given.trainSteps ?? Math.max(2, training - trainSyncSteps);
  const used = discardSteps + trainSyncSteps + trainSteps + predSyncSteps;
  const needed = (given.validationSteps ?? 1) + (given.testSteps ?? 1);
  if (used + needed > rows) {
    throw new CisternError(
      `The data has ${rows} rows, but the split needs at least ${used + needed}: ${used} up to ` +
        `the end of training, and ${needed} to validate and test on. Give more rows, or lower ` +
        `split.trainSteps.`,
    );
  }
  const left = rows - used;
  const validationSteps = given.validationSteps ??
    (given.testSteps ? left - given.testSteps : Math.floor(left / 2));
  const testSteps = given.testSteps ?? left - validationSteps;
  const block = Math.min(validationSteps, testSteps);
  const wanted = given.predSteps ?? Math.min(500, Math.ceil(block / 2));
  if (wanted > block) {
    warn(
      `Forecasts are ${block} steps long, not ${wanted}: there are only ${validationSteps} ` +
        `validation rows and ${testSteps} test rows. Give more rows, or lower split.trainSteps.`,
    );
  }
  const predSteps = Math.min(wanted, block);
  const before = { discardSteps, trainSyncSteps, trainSteps, predSyncSteps };
  return { ...before, validationSteps, testSteps, predSteps, starts };
}

/** The validation and test blocks as [from, to), counted from the end of training. */
export function heldOutRanges(split: Split): [[number, number], [number, number]] {
  const middle = split.predSyncSteps + split.validationSteps;
  return [[split.predSyncSteps, middle], [middle, middle + split.testSteps]];
}

/** Where the forecasts of one block begin. None of them runs past its end. */
export function forecastOrigins([from, to]: [number, number], split: Split): number[] {
  return spreadStarts(from, to - split.predSteps, split.starts, Math.floor);
}

/** The data on either side of the end of training. */
export function cutRows(series: Series, { split }: Problem): { training: Series; heldOut: Series } {
  const end = split.discardSteps + split.trainSyncSteps + split.trainSteps;
  return { training: series.slice(split.discardSteps, end), heldOut: series.slice(end) };
}

/** The columns that a model reads. */
export function modelInputs(series: Series, { targets }: Problem): Series {
  return targets ? series.select(series.columns.filter((name) => !targets.includes(name))) : series;
}

type Figures = Record<string, number | null>;

const finiteMedian = (figures: number[]): number | null => finiteOrNull(quantile(figures, 0.5));

/** Scores runs: the forecasts of the validation and then the test block, or the outputs in each. */
export class Scorer {
  /** For each block, the held-out rows at which its runs begin. */
  readonly starts: number[][];
  readonly #inputs: Series;
  readonly #truth: Series;
  readonly #context: { history: Series; scale: Float64Array; threshold: number };

  /** `columns` are those that are forecast or computed. */
  constructor(series: Series, readonly problem: Problem, columns: readonly string[]) {
    const { split, targets, threshold } = problem;
    const { training, heldOut } = cutRows(series, problem);
    const history = training.select(columns);
    this.starts = heldOutRanges(split).map((block) =>
      targets ? [block[0]] : forecastOrigins(block, split)
    );
    [this.#inputs, this.#truth] = [modelInputs(heldOut, problem), heldOut.select(columns)];
    this.#context = { history, scale: fitScaling([history]).scale, threshold };
  }

  /** The runs of each of some models that differ only in their readouts. No state is changed. */
  forecast(models: Model[]): FreeRun[][] {
    const { targets, split: { predSteps: steps } } = this.problem;
    if (targets) return models.map((model) => this.cutOutputs(model.clone().run(this.#inputs)));
    return forecastsAfter(models, this.#inputs, { starts: this.starts.flat(), steps });
  }

  /** An output for each held-out row, as two runs. */
  cutOutputs(outputs: Series): FreeRun[] {
    return heldOutRanges(this.problem.split)
      .map((block) => ({ prediction: outputs.slice(...block), divergedAt: null }));
  }

  /** The median of each measure in each block. A value that is not a number counts as the worst. */
  #measure(blocks: Backtest[], measures: Measures): Figures {
    return Object.fromEntries(
      Object.entries(measures).flatMap(([name, { score, higherIsBetter }]) => {
        const worst = higherIsBetter ? -Infinity : Infinity;
        const [chosen, tested] = blocks.map(({ predictions, truths }) => {
          const values = predictions.map((each, at) => score(each, truths[at], this.#context));
          return finiteMedian(values.map((value) => Number.isNaN(value) ? worst : value));
        });
        return [[name, chosen], [testName(name), tested]];
      }),
    );
  }

  /** The basic figures, those of any further `measures`, why the runs diverged, and the first on the test rows. */
  score(
    runs: FreeRun[],
    measures?: Measures,
  ): { figures: Figures; metrics?: Figures; error: string | null; example: TestOutput } {
    const [{ scale }, { targets }, left] = [this.#context, this.problem, [...runs]];
    const blocks = this.starts.map((starts) =>
      new Backtest(left.splice(0, starts.length), this.#truth, starts, this.#context)
    );
    const [[validSteps, chosen], [testValidSteps, testNrmse]] = blocks.map((block) =>
      targets
        ? [null, finiteOrNull(nrmse(block.predictions[0], block.truths[0], { scale }))]
        : [finiteMedian(block.validSteps), finiteMedian(block.growth.map(rms))]
    );
    // The status helps to choose, so the test rows have no say in it.
    const blowUps = blocks[0].divergedAt.filter((step) => step !== null);
    const error = targets && chosen === null
      ? "The outputs on the validation rows are not finite"
      : blowUps.length > 0 && `${blowUps.length} of ${this.starts[0].length} validation ` +
          `forecasts diverged, the earliest at step ${Math.min(...blowUps)}`;
    return {
      figures: { validSteps, nrmse: chosen, testValidSteps, testNrmse },
      metrics: measures && this.#measure(blocks, measures),
      error: error || null,
      example: { prediction: blocks[1].predictions[0], truth: blocks[1].truths[0], scale },
    };
  }
}
