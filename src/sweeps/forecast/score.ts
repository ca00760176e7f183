/** Which rows of a sweep train, validate and test, and how a model or a baseline does on them. */
import { Backtest, forecastsAfter, spreadStarts } from "../../evaluation/mod.ts";
import { nrmse } from "../../measures/mod.ts";
import type { FreeRun, Model } from "../../models/mod.ts";
import { mean, quantile } from "../../numerics/mod.ts";
import type { Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import {
  finiteOrNull,
  type Measures,
  type Problem,
  type Split,
  testName,
  type TestOutput,
  type TrialOutcome,
} from "../../tracking/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";

/** Fills in a split for `rows` rows. Forecasts that do not fit are shortened, with a warning. */
export function resolveSplit(
  given: Partial<Split>,
  rows: number,
  warn: (message: string) => void,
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

/** The first training row, and the row after the last. */
export function trainingRange(split: Split): [number, number] {
  return [split.discardSteps, split.discardSteps + split.trainSyncSteps + split.trainSteps];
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
export interface Rows {
  training: Series;
  heldOut: Series;
}

export function cutRows(series: Series, { split }: Problem): Rows {
  const [from, to] = trainingRange(split);
  return { training: series.slice(from, to), heldOut: series.slice(to) };
}

/** The columns that a model reads. */
export function modelInputs(series: Series, { targets }: Problem): Series {
  return targets ? series.select(series.columns.filter((name) => !targets.includes(name))) : series;
}

type Score =
  & Pick<TrialOutcome, "status" | "error" | "validSteps" | "nrmse" | "testValidSteps" | "testNrmse">
  & Pick<TrialOutcome, "metrics">
  & { example: TestOutput };

const finiteMedian = (figures: number[]): number | null => finiteOrNull(quantile(figures, 0.5));

/** Scores runs: the forecasts of the validation and then the test block, or the outputs in each. */
export class Scorer {
  /** The held-out row at which each run begins. */
  readonly starts: number[];
  readonly #validationRuns: number;
  readonly #problem: Problem;
  readonly #inputs: Series;
  readonly #history: Series;
  readonly #truth: Series;
  readonly #scale: Float64Array;

  /** `columns` are those that are forecast or computed. */
  constructor({ training, heldOut }: Rows, problem: Problem, columns: readonly string[]) {
    const blocks = heldOutRanges(problem.split)
      .map((block) => problem.targets ? [block[0]] : forecastOrigins(block, problem.split));
    [this.starts, this.#validationRuns, this.#problem] = [blocks.flat(), blocks[0].length, problem];
    this.#inputs = modelInputs(heldOut, problem);
    [this.#history, this.#truth] = [training.select(columns), heldOut.select(columns)];
    this.#scale = fitScaling([this.#history]).scale;
  }

  /** The runs of each of some models that differ only in their readouts. No state is changed. */
  forecast(models: Model[]): FreeRun[][] {
    const { targets, split } = this.#problem;
    if (targets) return models.map((model) => this.cutOutputs(model.clone().run(this.#inputs)));
    return forecastsAfter(models, this.#inputs, { starts: this.starts, steps: split.predSteps });
  }

  /** An output for each held-out row, as two runs. */
  cutOutputs(outputs: Series): FreeRun[] {
    return heldOutRanges(this.#problem.split)
      .map((block) => ({ prediction: outputs.slice(...block), divergedAt: null }));
  }

  #halves<Item>(items: Item[]): Item[][] {
    return [items.slice(0, this.#validationRuns), items.slice(this.#validationRuns)];
  }

  #truthFor({ steps }: Series, run: number): Series {
    return this.#truth.slice(this.starts[run], this.starts[run] + steps);
  }

  /** The median of each measure in each block. A value that is not a number counts as the worst. */
  measure(predictions: Series[], measures: Measures): Record<string, number | null> {
    const { threshold } = this.#problem;
    const context = { scale: this.#scale, threshold, history: this.#history };
    return Object.fromEntries(
      Object.entries(measures).flatMap(([name, { score, higherIsBetter }]) => {
        const values = predictions.map((each, run) =>
          score(each, this.#truthFor(each, run), context)
        )
          .map((value) => Number.isNaN(value) ? (higherIsBetter ? -Infinity : Infinity) : value);
        const [chosen, tested] = this.#halves(values).map(finiteMedian);
        return [[name, chosen], [testName(name), tested]];
      }),
    );
  }

  score(runs: FreeRun[], measures?: Measures): Score {
    const predictions = runs.map(({ prediction }) => prediction);
    const prediction = predictions[this.#validationRuns];
    const truth = this.#truthFor(prediction, this.#validationRuns);
    // The status helps to choose, so the test rows have no say in it.
    const { error, ...figures } = this.#problem.targets
      ? this.#scoreOutputs(predictions)
      : this.#scoreForecasts(runs);
    return {
      status: error ? "diverged" : "ok",
      error,
      ...figures,
      ...measures && { metrics: this.measure(predictions, measures) },
      example: { prediction, truth, scale: this.#scale },
    };
  }

  #scoreForecasts(runs: FreeRun[]): Omit<Score, "status" | "example"> {
    const settings = { scale: this.#scale, threshold: this.#problem.threshold };
    const starts = this.#halves(this.starts);
    const [chosen, tested] = this.#halves(runs)
      .map((half, block) => new Backtest(half, this.#truth, starts[block], settings));
    const [[validSteps, nrmse], [testValidSteps, testNrmse]] = [chosen, tested].map((block) => [
      finiteMedian(block.validSteps),
      finiteMedian(
        block.growth.map((errors) => Math.sqrt(mean(errors.map((error) => error * error)))),
      ),
    ]);
    const blowUps = chosen.divergedAt.filter((step) => step !== null);
    const error = blowUps.length === 0 ? null : `${blowUps.length} of ${chosen.starts.length} ` +
      `validation forecasts diverged, the earliest at step ${Math.min(...blowUps)}`;
    return { error, validSteps, nrmse, testValidSteps, testNrmse };
  }

  #scoreOutputs(outputs: Series[]): Omit<Score, "status" | "example"> {
    const [chosen, testNrmse] = outputs.map((each, run) =>
      finiteOrNull(nrmse(each, this.#truthFor(each, run), { scale: this.#scale }))
    );
    const error = chosen === null ? "The outputs on the validation rows are not finite" : null;
    return { error, validSteps: null, nrmse: chosen, testValidSteps: null, testNrmse };
  }
}
