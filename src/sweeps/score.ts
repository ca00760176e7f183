/** How a trained model does on the rows after its training rows. */
import { Backtest } from "../forecasting/mod.ts";
import { nrmse } from "../measures/mod.ts";
import { forecastingModel, type Model, runsFromStarts } from "../models/mod.ts";
import { mean, quantile } from "../numerics/mod.ts";
import type { Series } from "../series/mod.ts";
import {
  forecastOrigins,
  heldOutRanges,
  type Problem,
  type TestOutput,
  type TrialOutcome,
} from "../tracking/mod.ts";
import { fitScaling } from "../transforms/mod.ts";

type Score =
  & Pick<TrialOutcome, "status" | "error" | "validSteps" | "nrmse" | "testValidSteps" | "testNrmse">
  & { example: TestOutput };

/** The data around the end of training. `inputs` is `heldOut` without any target columns. */
interface Rows {
  training: Series;
  heldOut: Series;
  inputs: Series;
}

/** The truth and scale of the output columns. */
interface Expected {
  truth: Series;
  scale: Float64Array;
}

const finiteOrNull = (value: number): number | null => Number.isFinite(value) ? value : null;

/** The median valid time, and the median NRMSE of a run. */
function medians({ validSteps, growth }: Backtest): (number | null)[] {
  const overall = growth.map((errors) => Math.sqrt(mean(errors.map((error) => error * error))));
  return [validSteps, overall].map((figures) => finiteOrNull(quantile(figures, 0.5)));
}

function scoreForecasts(
  models: Model[],
  inputs: Series,
  expected: Expected,
  { split, threshold }: Problem,
): Score[] {
  const [validation, test] = heldOutRanges(split).map((block) => forecastOrigins(block, split));
  const bound = models.map((model) => forecastingModel(model, "A sweep"));
  const origins = [...validation, ...test];
  const runs = [...runsFromStarts(bound, inputs, origins, split.predSteps)];
  const { truth, scale } = expected;
  return models.map(() => {
    const [chosen, tested] = [validation, test].map((starts) =>
      new Backtest(runs.splice(0, starts.length), truth, starts, { scale, threshold })
    );
    const [validSteps, nrmse] = medians(chosen);
    const [testValidSteps, testNrmse] = medians(tested);
    // The status helps to choose, so the test rows have no say in it.
    const blowUps = chosen.divergedAt.filter((step) => step !== null);
    const error = blowUps.length === 0 ? null : `${blowUps.length} of ${validation.length} ` +
      `validation forecasts diverged, the earliest at step ${Math.min(...blowUps)}`;
    const example = { prediction: tested.predictions[0], truth: tested.truths[0], scale };
    const figures = { validSteps, nrmse, testValidSteps, testNrmse };
    return { status: error ? "diverged" : "ok", error, ...figures, example };
  });
}

function scoreOutputs(
  model: Model,
  inputs: Series,
  { truth, scale }: Expected,
  { split }: Problem,
): Score {
  const outputs = model.clone().run(inputs);
  const [validation, test] = heldOutRanges(split).map((block) => {
    return { prediction: outputs.slice(...block), truth: truth.slice(...block), scale };
  });
  const [error, testError] = [validation, test]
    .map(({ prediction, truth }) => finiteOrNull(nrmse(prediction, truth, { scale })));
  return {
    status: error === null ? "diverged" : "ok",
    error: error === null ? "The outputs on the validation rows are not finite" : null,
    ...{ validSteps: null, nrmse: error, testValidSteps: null, testNrmse: testError },
    example: test,
  };
}

/** Scores models that differ only in their readouts, and leaves their states as they are. */
export function scoreModels(models: Model[], rows: Rows, problem: Problem): Score[] {
  if (models.length === 0) return [];
  const columns = problem.targets ?? models[0].outputColumns!;
  const { scale } = fitScaling([rows.training.select(columns)]);
  const expected = { truth: rows.heldOut.select(columns), scale };
  return problem.targets
    ? models.map((model) => scoreOutputs(model, rows.inputs, expected, problem))
    : scoreForecasts(models, rows.inputs, expected, problem);
}
