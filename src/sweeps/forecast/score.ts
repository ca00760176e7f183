/** How a trained model or a baseline does on the rows after the training rows. */
import { Backtest } from "../../evaluation/mod.ts";
import { nrmse } from "../../measures/mod.ts";
import { forecastingModel, type FreeRun, type Model, runsFromStarts } from "../../models/mod.ts";
import { mean, quantile } from "../../numerics/mod.ts";
import type { Series } from "../../series/mod.ts";
import {
  finiteOrNull,
  type Measures,
  type Problem,
  testName,
  type TestOutput,
  type TrialOutcome,
} from "../../tracking/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import { forecastOrigins, heldOutRanges, inputsOf, type Rows } from "./split.ts";

type Score =
  & Pick<TrialOutcome, "status" | "error" | "validSteps" | "nrmse" | "testValidSteps" | "testNrmse">
  & Pick<TrialOutcome, "metrics">
  & { example: TestOutput };

const medianOf = (figures: number[]): number | null => finiteOrNull(quantile(figures, 0.5));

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
    this.#inputs = inputsOf(heldOut, problem);
    [this.#history, this.#truth] = [training.select(columns), heldOut.select(columns)];
    this.#scale = fitScaling([this.#history]).scale;
  }

  /** The runs of each of some models that differ only in their readouts. No state is changed. */
  runsOf(models: Model[]): FreeRun[][] {
    const { targets, split } = this.#problem;
    if (targets) return models.map((model) => this.blocksOf(model.clone().run(this.#inputs)));
    if (models.length === 0) return [];
    const bound = models.map((model) => forecastingModel(model, "A sweep"));
    const runs = [...runsFromStarts(bound, this.#inputs, this.starts, split.predSteps)];
    return models.map(() => runs.splice(0, this.starts.length));
  }

  /** An output for each held-out row, as two runs. */
  blocksOf(outputs: Series): FreeRun[] {
    return heldOutRanges(this.#problem.split)
      .map((block) => ({ prediction: outputs.slice(...block), divergedAt: null }));
  }

  #halves<Item>(items: Item[]): Item[][] {
    return [items.slice(0, this.#validationRuns), items.slice(this.#validationRuns)];
  }

  #truthOf({ steps }: Series, run: number): Series {
    return this.#truth.slice(this.starts[run], this.starts[run] + steps);
  }

  /** The median of each measure in each block. A value that is not a number counts as the worst. */
  measure(predictions: Series[], measures: Measures): Record<string, number | null> {
    const { threshold } = this.#problem;
    const context = { scale: this.#scale, threshold, history: this.#history };
    return Object.fromEntries(
      Object.entries(measures).flatMap(([name, { score, higherIsBetter }]) => {
        const values = predictions.map((each, run) =>
          score(each, this.#truthOf(each, run), context)
        )
          .map((value) => Number.isNaN(value) ? (higherIsBetter ? -Infinity : Infinity) : value);
        const [chosen, tested] = this.#halves(values).map(medianOf);
        return [[name, chosen], [testName(name), tested]];
      }),
    );
  }

  score(runs: FreeRun[], measures?: Measures): Score {
    const predictions = runs.map(({ prediction }) => prediction);
    const prediction = predictions[this.#validationRuns];
    const truth = this.#truthOf(prediction, this.#validationRuns);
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
      medianOf(block.validSteps),
      medianOf(block.growth.map((errors) => Math.sqrt(mean(errors.map((error) => error * error))))),
    ]);
    const blowUps = chosen.divergedAt.filter((step) => step !== null);
    const error = blowUps.length === 0 ? null : `${blowUps.length} of ${chosen.starts.length} ` +
      `validation forecasts diverged, the earliest at step ${Math.min(...blowUps)}`;
    return { error, validSteps, nrmse, testValidSteps, testNrmse };
  }

  #scoreOutputs(outputs: Series[]): Omit<Score, "status" | "example"> {
    const [chosen, testNrmse] = outputs.map((each, run) =>
      finiteOrNull(nrmse(each, this.#truthOf(each, run), { scale: this.#scale }))
    );
    const error = chosen === null ? "The outputs on the validation rows are not finite" : null;
    return { error, validSteps: null, nrmse: chosen, testValidSteps: null, testNrmse };
  }
}
