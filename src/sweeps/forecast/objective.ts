/** A sweep of the built-in trial, which trains a model and scores it on the rows that follow. */
import { getBackend } from "../../backends/mod.ts";
import { DEFAULT_THRESHOLD } from "../../measures/mod.ts";
import type { AnyOptions } from "../../models/mod.ts";
import { calendarSeasons, columnPositions, type Series } from "../../series/mod.ts";
import { fitsFirstFormat } from "../../snapshot/mod.ts";
import { counted, show, type Warn } from "../../support/mod.ts";
import {
  type BaselineScore,
  canonicalJson,
  encodeDataset,
  failure,
  findBaselines,
  FORMAT_VERSION,
  furtherMeasures,
  hashBytes,
  hashValue,
  keepBaselines,
  keepData,
  latestOf,
  type Problem,
  type RunConfig,
  type Runs,
  seriesFromJson,
  type SweptRun,
  type TrialOutcome,
} from "../../tracking/mod.ts";
import type { Objective, PlannedRun } from "../plan.ts";
import { type JobOutcome, openRunner } from "../runner.ts";
import type { CheckedSpec } from "../spec.ts";
import { scoreBaselines } from "./baselines.ts";
import { isMeasured, type Ranking, resolveRanking } from "./metric.ts";
import { groupRuns, OptionResolver } from "./runs.ts";
import { cutRows, modelInputs, resolveSplit, Scorer } from "./score.ts";
import { loadSource } from "./source.ts";
import { FORECAST_TRIAL, ridgeOf } from "./trial.ts";

/** With one seed, the first look fits this share of the training rows. */
const PROBE_SHARE = 0.25;

function checkTargetTask({ threshold, split }: CheckedSpec, warn: Warn): void {
  const reason = "applies to forecasts, but data.targets asks for outputs row by row";
  const idle = { threshold, "split.predSteps": split?.predSteps, "split.starts": split?.starts };
  for (const [name, given] of Object.entries(idle)) if (given) warn(`${name} ${reason}`);
}

/** The seasons that the models are told of, or else those of the calendar. */
function baselineSeasons({ seasons }: AnyOptions, { time }: Series): number[] {
  const given = seasons?.map((season) => typeof season === "number" ? season : season.period);
  return given?.sort((a, b) => a - b) ?? (time ? calendarSeasons(time) : []);
}

function differences({ config, source }: SweptRun, problem: Problem, label: string): string[] {
  if (config.problem.data !== problem.data) {
    const how = source === label ? "other values in" : `was ${source}; is now`;
    return [`the data has changed (${how} ${label})`];
  }
  const [before, now] = [config.problem, problem]
    .map(({ split, ...rest }): Record<string, unknown> => ({ ...rest, ...split }));
  return Object.keys({ ...before, ...now })
    .filter((name) => canonicalJson(before[name]) !== canonicalJson(now[name]))
    .map((name) => `${name} has changed from ${show(before[name])} to ${show(now[name])}`);
}

/** Says why, if the folder holds runs and all are on another problem. */
function warnOfNewProblem(
  runs: Runs,
  problem: Problem,
  label: Objective["label"],
  warn: Warn,
): void {
  const held = [...runs.values()].filter((record): record is SweptRun => !record.logged);
  if (held.length === 0 || held.some(({ problemId }) => problemId === label.problemId)) return;
  const reasons = differences(latestOf(held), problem, label.source).join(" and ");
  warn(
    `Every trial runs anew, because ${reasons} since the last sweep in this folder. ` +
      `It keeps its ${counted(held.length, "earlier run")}, ranked apart.`,
  );
}

/** The same run, fitted to the last of its training rows only. */
function shorten(run: PlannedRun): PlannedRun {
  const config = run.config as RunConfig;
  const { problem, problem: { split } } = config;
  const trainSteps = Math.max(2, Math.ceil(split.trainSteps * PROBE_SHARE));
  const discardSteps = split.discardSteps + split.trainSteps - trainSteps;
  const shorter = { ...problem, split: { ...split, discardSteps, trainSteps } };
  return { ...run, config: { ...config, problem: shorter } };
}

/** The outcome with the figures of a user's metric in place of the forecasts. */
function withOwnMetric(
  { forecasts, ...outcome }: JobOutcome,
  ranking: Ranking,
  series: Series,
  problem: Problem,
): TrialOutcome {
  const hasEnded = outcome.status === "ok" || outcome.status === "diverged";
  if (!hasEnded || !ranking.fields.goals || outcome.metrics) return outcome;
  if (!forecasts) {
    const reason = `A worker with Cistern ${outcome.version} cannot measure ${ranking.metric}`;
    return failure(reason, outcome.backend);
  }
  const { columns, values } = forecasts;
  const runs = values.map((each) => ({
    prediction: seriesFromJson(each, columns),
    divergedAt: null,
  }));
  return {
    ...outcome,
    metrics: new Scorer(series, problem, columns).score(runs, ranking.own).metrics,
  };
}

/** Loads the data. `held` is what the run folder has. */
export async function forecastObjective(
  spec: CheckedSpec,
  held: Runs,
  warn: Warn,
): Promise<Objective> {
  const hashes = new Set(held.values().map(({ config }) => config.problem.data));
  const { series, targets, dt, label: source } = await loadSource(spec.data, warn, hashes);
  const ranking = resolveRanking(spec.metric, targets);
  if (targets) checkTargetTask(spec, warn);
  const given = { ...spec.split, ...targets && { predSteps: 1, starts: 1 } };
  const [split, data] = [resolveSplit(given, series.steps, warn), encodeDataset(series)];
  const threshold = spec.threshold ?? DEFAULT_THRESHOLD;
  const problem = { data: hashBytes(data), targets, split, threshold };
  const label = { source, metric: ranking.metric, problemId: hashValue(problem) };
  const resolver = new OptionResolver(modelInputs(cutRows(series, problem).training, problem));
  const backend = getBackend().name;
  warnOfNewProblem(held, problem, label, warn);

  /** The options of the first run, which tell the baselines the seasons and the known columns. */
  let firstOptions: AnyOptions;
  let scores: BaselineScore[] | undefined;
  async function baselines(out?: string, signal?: AbortSignal): Promise<BaselineScore[]> {
    const known = columnPositions(series.columns, firstOptions.exogenous ?? []);
    const columns = targets ?? series.columns.filter((_, at) => !known.includes(at));
    const seasons = baselineSeasons(firstOptions, series);
    const basis = hashValue({ columns, seasons, scorers: ranking.fields.scorers });
    const stored = await findBaselines(out ? [out] : [], label.problemId);
    if (stored?.basis === basis) return stored.scores;
    const measures = { ...furtherMeasures(problem), ...ranking.own };
    const scores = await scoreBaselines({ series, problem, columns, seasons, measures }, signal);
    if (out) await keepBaselines(out, label.problemId, { basis, scores });
    return scores;
  }

  return {
    label,
    higherIsBetter: ranking.higherIsBetter,
    basis: ranking.fields,
    shorten,
    plan(points, warn) {
      const groups = groupRuns({ spec, problem, dt, resolver }, points, warn);
      firstOptions ??= groups[0][0].config.options;
      return groups;
    },
    job: (runs) => ({
      config: runs[0].config as RunConfig,
      ridges: runs.map(ridgeOf),
      backend,
      ...Object.keys(ranking.library).length > 0 && { allMeasures: true },
      ...Object.keys(ranking.own).length > 0 && { withForecasts: true },
    }),
    openRunner: (options) => openRunner(FORECAST_TRIAL, new Map([[problem.data, data]]), options),
    recordFields(run, outcome) {
      const config = run.config as RunConfig;
      const untrained = { ...config, version: "", structure: null, state: null, training: null };
      const isPlain = fitsFirstFormat(untrained);
      return {
        ...withOwnMetric(outcome, ranking, series, config.problem),
        ...ranking.fields,
        formatVersion: isPlain && !ranking.fields.goals ? 1 : FORMAT_VERSION,
        ...!isPlain && series.firstRow > 0 && { firstRow: series.firstRow },
      };
    },
    isMeasured: (record) => isMeasured(record as SweptRun, ranking),
    async prepareFolder(out, signal) {
      await keepData(out, problem.data, data);
      // The dashboard shows them from the first run on. Without a folder only a display needs them.
      scores = await baselines(out, signal);
    },
    baselines: async () => scores ??= await baselines(),
  };
}
