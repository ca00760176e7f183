/** From a series to a forecast in one call. */
import { Backtest, Skill, spreadStarts, withIntervals } from "../evaluation/mod.ts";
import {
  forecastingModel,
  type Intervals,
  intervalsAround,
  type Model,
  type Sequences,
} from "../models/mod.ts";
import { type RowsWithNulls, Series } from "../series/mod.ts";
import {
  counted,
  type DisplayBundle,
  interruptible,
  JUPYTER_DISPLAY,
  Pacer,
  ProgressBar,
  tableBundle,
  warn,
} from "../support/mod.ts";
import { fitScaling } from "../transforms/mod.ts";
import { Deadline, describeUntried } from "./deadline.ts";
import { backtestBaselines } from "./methods/baselines.ts";
import { forecastFrame, type PanelForecast } from "./panel_forecast.ts";
import { checkCandidates, SINGLE_NETWORK } from "./selection/candidates.ts";
import {
  type CandidateFailure,
  type ColumnGroup,
  type Selection,
  selectModel,
} from "./selection/columns.ts";
import type { Outlier } from "./selection/outliers.ts";
import { type AutoForecastOptions, checkProblem, type Problem } from "./selection/problem.ts";
import { cautions, describeOutlier, summarize } from "./selection/summary.ts";
import type { Task } from "./selection/task.ts";

/** What `autoForecast` gives. `plotForecast` draws it. */
export interface AutoForecast {
  /** The rows after the last one of the data. */
  prediction: Series;
  /** The intervals around `prediction`, by level. */
  intervals: Intervals;
  /** The backtest, beside the same model without reservoirs and beside the baselines. */
  skill: Skill;
  /**
   * The model, which has read every row. Its `forecast` and `intervals` give those of this result.
   */
  model: Model;
  /** What was chosen and what it is worth, in plain sentences. */
  summary: string[];
  /** What the forecast of each column is made of. */
  groups: ColumnGroup[];
  /** The candidates that could not be fitted or run, each with the reason. */
  failures: CandidateFailure[];
  /** What `timeLimit` left out, wholly or in part: the names of candidates, and other work. */
  untried: string[];
  /** The seasons that were given or found. */
  seasons: number[];
  /** The values that were set aside. */
  outliers: Outlier[];
  /** The forecast columns of the data, or of its last sequence, with any gaps as NaN. */
  history: Series;
  /** A Polars frame of the time or `step`, the forecast, and the ends of its intervals. */
  toFrame(): ReturnType<PanelForecast["toFrame"]>;
}

/** Lets a result end a notebook cell, or be printed, as its summary and its skill, or be a frame. */
function displayed(result: Omit<AutoForecast, "toFrame">): AutoForecast {
  const bundle = (): DisplayBundle => {
    const table = result.skill[JUPYTER_DISPLAY]();
    const title = `Forecast of ${counted(result.prediction.steps, "step")}`;
    const words = tableBundle({ title, rows: result.summary.map((sentence) => [sentence]) });
    return {
      "text/html": words["text/html"] + table["text/html"],
      "text/plain": `${words["text/plain"]}\n\n${table["text/plain"]}`,
    };
  };
  const toFrame = async (): ReturnType<typeof forecastFrame> => {
    const [predictions, intervals] = [{ only: result.prediction }, { only: result.intervals }];
    const frame = await forecastFrame({ predictions, intervals, failures: [] });
    return frame.drop(frame.columns[0]);
  };
  return Object.defineProperties(result as AutoForecast, {
    toFrame: { value: toFrame },
    [JUPYTER_DISPLAY]: { value: bundle },
    [Symbol.for("Deno.customInspect")]: { value: () => bundle()["text/plain"] },
  });
}

/** The baselines are slow beside the candidates, so the skill is scored from no more starts. */
const MAX_SCORED_STARTS = 50;
/** The share of a time limit that is spent before the baselines are scored. */
const SELECTION_SHARE = 0.9;
/** The intervals cannot be left out, and take about this many times as long as reading the series. */
const FINISH_OVER_READING = 1.5;

async function scoreSkill(task: Task, selection: Selection, name: string): Promise<Skill> {
  const { plan: { blocks, steps }, sequences, outputs, seasons } = task;
  const x = sequences.at(-1)!.select(outputs);
  const all = blocks.flatMap(({ starts }) => starts);
  const whole = all.filter((start) => start + steps <= x.steps);
  const starts = spreadStarts(0, whole.length - 1, MAX_SCORED_STARTS).map((at) => whole[at]);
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
  const models: [string, Backtest][] = [[name, scored(selection.forecasts)]];
  if (selection.forecastsWithoutReservoirs) {
    models.push(["the same without reservoirs", scored(selection.forecastsWithoutReservoirs)]);
  }
  const used = blocks.map((block) => (
    { ...block, starts: block.starts.filter((start) => starts.includes(start)) }
  )).filter((block) => block.starts.length);
  const baselines = await backtestBaselines(x, used, { steps, seasons, scale }, task);
  return new Skill(models, baselines, x.steps - blocks[0].from);
}

/** `autoForecast`, for a caller that knows a better name for an outlier's place than its row. */
export async function forecastAutomatically(
  x: Sequences,
  options: AutoForecastOptions,
  describe: (outlier: Outlier) => string,
): Promise<AutoForecast> {
  const deadline = new Deadline(options?.timeLimit);
  using bar = new ProgressBar();
  const read = (): Problem => checkProblem(x, options);
  const problem = options?.onProgress ? read() : bar.during("reading the series", read);
  const { outputs, steps, seasons, outliers, givenFuture, history, plan } = problem;
  const isSingle = options.model === "esn";
  const candidates = isSingle ? [SINGLE_NETWORK] : checkCandidates(options.candidates);
  [...outliers.map(describe), ...cautions(problem)].forEach((text) => warn(text));
  using stop = interruptible(options.signal);
  const onProgress = options.onProgress ?? bar.update;
  let stage = { label: "forecasting", done: 0, total: 1 };
  const onTrial = (note: string): void => onProgress({ ...stage, note });
  const task = {
    ...problem,
    signal: stop.signal,
    pacer: new Pacer(stop.signal),
    deadline,
    onTrial,
  };
  const selection = await selectModel(
    {
      ...task,
      deadline: deadline.share(SELECTION_SHARE, FINISH_OVER_READING * deadline.secondsSpent),
    },
    candidates,
    (done, total) => onProgress(stage = { ...stage, done, total }),
  );
  const skill = await scoreSkill(
    task,
    selection,
    isSingle ? "echo state network" : "automatic forecast",
  );
  const starts = plan.blocks.flatMap((block) => block.starts);
  const model = withIntervals(
    selection.model,
    problem.sequences.at(-1)!,
    { starts, steps: plan.steps, forecasts: selection.forecasts, seasons },
    { levels: problem.levels, steps, point: problem.point, readAll: true },
  );
  if (problem.tail.steps > 0) model.synchronize(problem.tail);
  const prediction = model.forecast(steps, { exogenous: givenFuture });
  return displayed({
    prediction,
    intervals: intervalsAround(prediction, forecastingModel(model, "autoForecast")),
    skill,
    model,
    summary: [
      ...summarize(problem, selection, skill, candidates),
      ...describeUntried(options.timeLimit, deadline.skipped),
    ],
    untried: deadline.skipped,
    groups: selection.groups,
    failures: selection.failures,
    seasons,
    outliers,
    history: history.select(outputs),
  });
}

/**
 * Forecasts a series, with intervals. It finds the seasons, backtests the methods of
 * `CANDIDATE_NAMES` or your own over several blocks of the latest rows, and combines the best.
 * The skill and the intervals of each block come from weights that the other blocks chose.
 * NaN or null is a missing value. docs/forecasting.md has the method.
 *
 * ```ts
 * import { autoForecast, loadDataset } from "../../mod.ts";
 *
 * const { prediction, intervals, summary } = await autoForecast(await loadDataset("sunspots"), {
 *   steps: 11,
 *   seed: 1,
 * });
 * console.log(summary.join("\n"), prediction, intervals[80].upper);
 * ```
 */
export function autoForecast(
  x: Sequences | RowsWithNulls,
  options: AutoForecastOptions = {},
): Promise<AutoForecast> {
  const remedy = ' Set outliers: "keep" if it is real.';
  return forecastAutomatically(
    x as Sequences,
    options,
    (outlier) => describeOutlier(outlier, `row ${outlier.row}`) + remedy,
  );
}
