/** Simple forecasters, fitted and scored on the same rows as a sweep's models. */
import { forecastsFrom } from "../../evaluation/mod.ts";
import { BASELINES } from "../../forecasting/mod.ts";
import { type FreeRun, NVAR } from "../../models/mod.ts";
import { Series } from "../../series/mod.ts";
import { CisternError, Pacer } from "../../support/mod.ts";
import type { BaselineScore, Measures, Problem } from "../../tracking/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import { cutRows, modelInputs, type Rows, Scorer } from "./score.ts";

/** Smoothing is fitted to each column by a search of its own. */
const MAX_SMOOTHED_COLUMNS = 10;
const MAX_FILTER_ROWS = 50;
const MAX_FILTER_WEIGHTS = 400;

/** What baselines need to know beside the problem. */
export interface BaselineTask {
  series: Series;
  problem: Problem;
  /** The columns that the models give. */
  columns: string[];
  /** Periods in rows, shortest first. */
  seasons: number[];
  measures: Measures;
}

type Contender = () => Promise<[name: string, runs: FreeRun[]]>;

function forecasters(task: BaselineTask, rows: Rows, scorer: Scorer, pacer: Pacer): Contender[] {
  const { series, columns, problem: { split } } = task;
  const training = rows.training.select(columns);
  const known = series.select(columns).slice(split.discardSteps);
  const seasons = task.seasons.filter((season) => 2 * season <= training.steps);
  const starts = scorer.starts.map((start) => training.steps + start);
  const contender = (method: typeof BASELINES[number], season = 1): Contender => async () => {
    const [baseline, runs] = [method.fit(training, { season }), [] as FreeRun[]];
    for (const run of forecastsFrom(baseline, known, { starts, steps: split.predSteps })) {
      runs.push(run);
      await pacer.breathe();
    }
    return [method.seasonal ? `${method.name} (${season})` : baseline.name, runs];
  };
  return BASELINES.filter(({ perColumn }) => !perColumn || columns.length <= MAX_SMOOTHED_COLUMNS)
    .flatMap((method) =>
      (method.seasonal ? seasons : [seasons[0]]).map((season) => contender(method, season))
    );
}

/** For outputs from inputs: their mean, and a linear filter of the latest inputs. */
function filters(
  task: BaselineTask,
  rows: Rows,
  scorer: Scorer,
  signal?: AbortSignal,
): Contender[] {
  const [inputs, targets] = [
    modelInputs(rows.training, task.problem),
    rows.training.select(task.columns),
  ];
  const room = Math.min(MAX_FILTER_WEIGHTS, inputs.steps / 5) / inputs.dims;
  const delays = Math.max(1, Math.min(MAX_FILTER_ROWS, Math.floor(room)));
  const { mean } = fitScaling([targets]);
  const level = new Float64Array(rows.heldOut.steps * targets.dims)
    .map((_, at) => mean[at % targets.dims]);
  return [
    () => Promise.resolve(["training mean", scorer.cutOutputs(new Series(level, task.columns))]),
    async () => {
      const filter = new NVAR({ delays, seed: 1 });
      await filter.train(inputs, { targets, signal, onProgress() {} });
      return ["linear filter", scorer.forecast([filter])[0]];
    },
  ];
}

/** The figures of each baseline that the data allows. */
export async function scoreBaselines(
  task: BaselineTask,
  signal?: AbortSignal,
): Promise<BaselineScore[]> {
  const { series, problem, columns, measures } = task;
  const rows = cutRows(series, problem);
  const scorer = new Scorer(rows, problem, columns);
  const contenders = problem.targets
    ? filters(task, rows, scorer, signal)
    : forecasters(task, rows, scorer, new Pacer(signal));
  const scores: BaselineScore[] = [];
  for (const contend of contenders) {
    const [name, runs] = await contend().catch((error) => {
      if (error instanceof CisternError) return [];
      throw error;
    });
    if (!name || !runs) continue;
    const { validSteps, nrmse, testValidSteps, testNrmse, metrics } = scorer.score(runs, measures);
    scores.push({ name, figures: { validSteps, nrmse, testValidSteps, testNrmse, ...metrics } });
  }
  return scores;
}
