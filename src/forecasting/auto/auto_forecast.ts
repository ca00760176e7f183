/** From a series to a forecast in one call. */
import { Backtest, calibrationOf, Skill } from "../../evaluation/mod.ts";
import {
  forecastingModel,
  intervalsAround,
  type Sequences,
  spreadStarts,
  withCalibration,
} from "../../models/mod.ts";
import { Series } from "../../series/mod.ts";
import { interruptible, Pacer, ProgressBar, warn } from "../../support/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import { backtestBaselines } from "../methods/baselines.ts";
import { accountOf, cautionsOf, describeOutlier } from "./account.ts";
import { planBlocks } from "./blocks.ts";
import { type Choice, chooseModel } from "./columns.ts";
import { type AutoForecastOptions, problemOf } from "./options.ts";
import type { Outlier } from "./outliers.ts";
import { type AutoForecast, displayed } from "./result.ts";
import type { Task } from "./task.ts";
import { truthOf } from "./trials.ts";

/** The baselines are slow beside the candidates, so the skill is scored from no more starts. */
const MOST_SCORED_STARTS = 50;

async function skillOf(task: Task, choice: Choice): Promise<Skill> {
  const { plan: { blocks, steps }, sequences, outputs, seasons, pacer } = task;
  const x = sequences.at(-1)!.select(outputs);
  const all = blocks.flatMap(({ starts }) => starts);
  const whole = all.filter((start) => start + steps <= x.steps);
  const starts = spreadStarts(0, whole.length - 1, MOST_SCORED_STARTS).map((at) => whole[at]);
  const { scale } = fitScaling([x.slice(0, blocks[0].from)]);
  const scored = (forecasts: Float64Array): Backtest => {
    const runs = starts.map((start) => {
      const from = all.indexOf(start) * steps * x.dims;
      const prediction = new Series(forecasts.slice(from, from + steps * x.dims), x.columns);
      const lost = prediction.data.findIndex(Number.isNaN);
      return { prediction, divergedAt: lost < 0 ? null : Math.floor(lost / x.dims) };
    });
    return new Backtest(runs, x, starts, { scale });
  };
  const models: [string, Backtest][] = [[
    task.single ? "echo state network" : "automatic forecast",
    scored(choice.forecasts),
  ]];
  if (choice.forecastsWithoutReservoirs) {
    models.push(["the same without reservoirs", scored(choice.forecastsWithoutReservoirs)]);
  }
  const used = blocks.map((block) => (
    { ...block, starts: block.starts.filter((start) => starts.includes(start)) }
  )).filter((block) => block.starts.length);
  const baselines = await backtestBaselines(x, used, { steps, seasons, scale }, pacer);
  return new Skill(models, baselines, x.steps - blocks[0].from);
}

/** `autoForecast`, for a caller that knows a better name for an outlier's place than its row. */
export async function forecastAutomatically(
  x: Sequences,
  options: AutoForecastOptions,
  describe: (outlier: Outlier) => string,
): Promise<AutoForecast> {
  const problem = problemOf(x, options);
  const { sequences, outputs, steps, seasons, outliers, future, history } = problem;
  const rows = sequences.at(-1)!.steps;
  const plan = planBlocks(rows, steps, seasons.findLast((season) => 2 * season <= rows) ?? 0);
  [...outliers.map(describe), ...cautionsOf(problem, plan.steps)].forEach((text) => warn(text));
  using stop = interruptible(options.signal);
  using bar = new ProgressBar();
  const { nodes, trials, workers, onProgress = bar.update } = options;
  const { signal } = stop;
  const task = {
    ...problem,
    plan,
    single: options.model === "esn",
    nodes,
    trials,
    workers,
    signal,
    pacer: new Pacer(signal),
  };
  const choice = await chooseModel(
    task,
    problem,
    (done, total) => onProgress({ label: "forecasting", done, total }),
  );
  const skill = await skillOf(task, choice);
  const calibration = calibrationOf({
    forecasts: choice.forecasts,
    truth: truthOf(task),
    steps: plan.steps,
    columns: outputs.length,
    rows: skill.heldOut,
  }, problem.levels);
  const model = withCalibration(choice.model, calibration);
  const prediction = model.forecast(steps, { exogenous: future });
  return displayed({
    prediction,
    intervals: intervalsAround(prediction, forecastingModel(model, "autoForecast").structure),
    skill,
    model,
    summary: accountOf(problem, choice, skill, task.single),
    groups: choice.groups,
    failures: choice.failures,
    seasons,
    outliers,
    history: history.select(outputs),
  });
}

/**
 * Forecasts a series, with intervals. It finds the seasons, backtests smoothers, readouts of the
 * past rows and reservoirs over several blocks of the latest rows, and combines those that do well.
 * The skill and the intervals of each block come from weights that the other blocks chose.
 * docs/forecasting.md has the method.
 *
 * ```ts
 * import { autoForecast, loadDataset } from "../mod.ts";
 *
 * const { prediction, intervals, summary } = await autoForecast(await loadDataset("sunspots"), {
 *   steps: 11,
 *   seed: 1,
 * });
 * console.log(summary.join("\n"), prediction, intervals[80].upper);
 * ```
 */
export function autoForecast(
  x: Sequences,
  options: AutoForecastOptions = {},
): Promise<AutoForecast> {
  const remedy = ' Set outliers: "keep" if it is real.';
  return forecastAutomatically(
    x,
    options,
    (outlier) => describeOutlier(outlier, `row ${outlier.row}`) + remedy,
  );
}
