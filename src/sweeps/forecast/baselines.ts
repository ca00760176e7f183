/** Simple forecasters, fitted and scored on the same rows as a sweep's models. */
import { forecastsFrom } from "../../evaluation/mod.ts";
import { BASELINES } from "../../forecasting/mod.ts";
import { type AnyOptions, type FreeRun, NVAR } from "../../models/mod.ts";
import { calendarSeasons, columnPositions, Series } from "../../series/mod.ts";
import { CisternError, Pacer } from "../../support/mod.ts";
import {
  type BaselineScore,
  findBaselines,
  furtherMeasures,
  hashValue,
  keepBaselines,
  type Measures,
  type Problem,
} from "../../tracking/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import type { Ranking } from "./metric.ts";
import type { LoadedProblem } from "./problems.ts";
import { cutRows, modelInputs, Scorer } from "./score.ts";

/** Smoothing is fitted to each column by a search of its own. */
const MAX_SMOOTHED_COLUMNS = 10;
const MAX_FILTER_ROWS = 50;
const MAX_FILTER_WEIGHTS = 400;

/** The seasons that the models are told of, or else those of the calendar, shortest first. */
function baselineSeasons({ seasons }: AnyOptions, { time }: Series): number[] {
  const given = seasons?.map((season) => typeof season === "number" ? season : season.period);
  return given?.sort((a, b) => a - b) ?? (time ? calendarSeasons(time) : []);
}

/** The baselines' scores, from the folder if it has them. `options` are those of any run. */
export async function baselinesFor(
  { series, problem }: LoadedProblem,
  options: AnyOptions,
  ranking: Ranking,
  out?: string,
  signal?: AbortSignal,
): Promise<BaselineScore[]> {
  const known = columnPositions(series.columns, options.exogenous ?? []);
  const columns = problem.targets ?? series.columns.filter((_, at) => !known.includes(at));
  const seasons = baselineSeasons(options, series);
  const id = hashValue(problem);
  const basis = hashValue({ columns, seasons, scorers: ranking.fields.scorers });
  const stored = await findBaselines(out ? [out] : [], id);
  if (stored?.basis === basis) return stored.scores;
  const measures = { ...furtherMeasures(problem), ...ranking.own };
  const scores = await scoreBaselines(series, problem, { columns, seasons, measures }, signal);
  if (out) await keepBaselines(out, id, { basis, scores });
  return scores;
}

/** The figures of each baseline that the data allows, for the `columns` that the models give. */
async function scoreBaselines(
  series: Series,
  problem: Problem,
  { columns, seasons, measures }: { columns: string[]; seasons: number[]; measures: Measures },
  signal?: AbortSignal,
): Promise<BaselineScore[]> {
  const { training, heldOut } = cutRows(series, problem);
  const [history, scorer] = [training.select(columns), new Scorer(series, problem, columns)];
  const scores: BaselineScore[] = [];
  async function add(name: string, forecast: () => FreeRun[] | Promise<FreeRun[]>): Promise<void> {
    try {
      const { figures, metrics } = scorer.score(await forecast(), measures);
      scores.push({ name, figures: { ...figures, ...metrics } });
    } catch (error) {
      if (!(error instanceof CisternError)) throw error;
    }
  }

  if (problem.targets) {
    const { mean } = fitScaling([history]);
    const level = new Float64Array(heldOut.steps * mean.length).map((_, at) =>
      mean[at % mean.length]
    );
    await add("training mean", () => scorer.cutOutputs(new Series(level, columns)));
    await add("linear filter", async () => {
      const inputs = modelInputs(training, problem);
      const room = Math.floor(Math.min(MAX_FILTER_WEIGHTS, inputs.steps / 5) / inputs.dims);
      const filter = new NVAR({ delays: Math.max(1, Math.min(MAX_FILTER_ROWS, room)), seed: 1 });
      await filter.train(inputs, { targets: history, signal, onProgress() {} });
      return scorer.forecast([filter])[0];
    });
    return scores;
  }

  const { discardSteps, predSteps: steps } = problem.split;
  const [known, pacer] = [series.select(columns).slice(discardSteps), new Pacer(signal)];
  const starts = scorer.starts.flat().map((start) => history.steps + start);
  const usable = seasons.filter((season) => 2 * season <= history.steps);
  for (const { name, fit, seasonal, perColumn } of BASELINES) {
    if (perColumn && columns.length > MAX_SMOOTHED_COLUMNS) continue;
    for (const season of seasonal ? usable : [usable[0] ?? 1]) {
      await add(seasonal ? `${name} (${season})` : name, async () => {
        const runs: FreeRun[] = [];
        for (const run of forecastsFrom(fit(history, { season }), known, { starts, steps })) {
          runs.push(run);
          await pacer.breathe();
        }
        return runs;
      });
    }
  }
  return scores;
}
