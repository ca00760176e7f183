/** How a trained model does on the rows after its training rows. */
import { nrmse, nrmseOverTime, rowsWithin } from "../measures/mod.ts";
import { forecastSiblings, type Model } from "../models/mod.ts";
import { quantile } from "../numerics/mod.ts";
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

interface Forecast {
  prediction: Series;
  divergedAt: number | null;
}

const finiteOrNull = (value: number): number | null => Number.isFinite(value) ? value : null;

function medians(
  forecasts: Forecast[],
  origins: number[],
  { truth, scale }: Expected,
  threshold: number,
): (number | null)[] {
  const each = forecasts.map(({ prediction, divergedAt }, at) => {
    const actual = truth.slice(origins[at], origins[at] + prediction.steps);
    const errors = nrmseOverTime(prediction, actual, { scale });
    let squares = 0;
    for (const error of errors) squares += error * error;
    const overall = divergedAt === null ? Math.sqrt(squares / errors.length) : Infinity;
    return [rowsWithin(errors, threshold), overall];
  });
  return [0, 1].map((figure) => finiteOrNull(quantile(each.map((pair) => pair[figure]), 0.5)));
}

function scoreForecasts(
  models: Model[],
  inputs: Series,
  expected: Expected,
  { split, threshold }: Problem,
): Score[] {
  const [validation, test] = heldOutRanges(split).map((block) => forecastOrigins(block, split));
  const origins = [...validation, ...test];
  return forecastSiblings(models, inputs, origins, split.predSteps).map((forecasts) => {
    const tests = forecasts.splice(validation.length);
    const [validSteps, nrmse] = medians(forecasts, validation, expected, threshold);
    const [testValidSteps, testNrmse] = medians(tests, test, expected, threshold);
    // The status helps to choose, so the test rows have no say in it.
    const blowUps = forecasts.flatMap(({ divergedAt }) => divergedAt ?? []);
    const error = blowUps.length === 0 ? null : `${blowUps.length} of ${forecasts.length} ` +
      `validation forecasts diverged, the earliest at step ${Math.min(...blowUps)}`;
    const truth = expected.truth.slice(test[0], test[0] + split.predSteps);
    const example = { prediction: tests[0].prediction, truth, scale: expected.scale };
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
