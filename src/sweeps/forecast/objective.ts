/** A sweep of the built-in trial, which trains a model and scores it on the rows that follow. */
import { getBackend } from "../../backends/mod.ts";
import type { SearchPoint } from "../../search/mod.ts";
import type { Series } from "../../series/mod.ts";
import { fitsFirstFormat } from "../../snapshot/mod.ts";
import { CisternError, counted, show, type Warn } from "../../support/mod.ts";
import {
  type BaselineScore,
  canonicalJson,
  failure,
  FORMAT_VERSION,
  hashValue,
  isProblemAxis,
  keepData,
  latestOf,
  type Problem,
  problemValues,
  type RunConfig,
  type Runs,
  seriesFromJson,
  type SweptRun,
  type TrialOutcome,
} from "../../tracking/mod.ts";
import { type Objective, type PlannedRun, sweptNames } from "../plan.ts";
import { type JobOutcome, openRunner } from "../runner.ts";
import type { CheckedSpec } from "../spec.ts";
import { baselinesFor } from "./baselines.ts";
import { isMeasured, type Ranking, resolveRanking } from "./metric.ts";
import { type LoadedProblem, Problems, variedLabel } from "./problems.ts";
import { groupRuns } from "./runs.ts";
import { Scorer } from "./score.ts";
import { FORECAST_TRIAL, ridgeOf } from "./trial.ts";

/** With one seed, the first look fits this share of the training rows. */
const PROBE_SHARE = 0.25;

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

/** Says why, if the folder holds runs and all are on another problem. `problem` is its only one. */
function warnOfNewProblem(
  runs: Runs,
  label: Objective["label"],
  warn: Warn,
  problem?: Problem,
): void {
  const held = [...runs.values()].filter((record): record is SweptRun => !record.logged);
  if (held.length === 0 || held.some(({ problemId }) => problemId === label.problemId)) return;
  const latest = latestOf(held);
  const reasons = problem && !latest.swept.some(isProblemAxis)
    ? differences(latest, problem, label.source).join(" and ")
    : "the data, the split or what varies in them has changed";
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
  const { metrics } = new Scorer(series, problem, columns).score(runs, ranking.own);
  return { ...outcome, metrics };
}

/** `held` is what the run folder has. */
export async function forecastObjective(
  spec: CheckedSpec,
  held: Runs,
  warn: Warn,
  specFolder?: string,
): Promise<Objective> {
  const hashes = new Set(held.values().map(({ config }) => config.problem.data));
  const problems = new Problems(spec, hashes, warn, specFolder);
  const axes = sweptNames(spec).filter(isProblemAxis);
  const only = axes.length === 0 ? await problems.at({}) : undefined;
  const hasTargets = spec.data.targets !== undefined || axes.includes("data.targets");
  const ranking = resolveRanking(spec.metric, hasTargets ? [] : null);
  const shared = only
    ? { source: only.label, problemId: hashValue(only.problem) }
    : await variedLabel(spec, axes);
  const [label, backend] = [{ ...shared, metric: ranking.metric }, getBackend().name];
  warnOfNewProblem(held, label, warn, only?.problem);

  // A plain sweep's record of the same run has no column for the axes, so it cannot stand in.
  const identify = (config: RunConfig, point: SearchPoint): string =>
    hashValue(only ? config : [config, label.problemId, problemValues(point)]);
  const rows = new Map<string, Series>();
  async function problemAt(point: SearchPoint): Promise<LoadedProblem> {
    const loaded = await problems.at(point);
    if (hasTargets && !loaded.targets) {
      throw new CisternError("data.targets must be given at every point, or at none");
    }
    rows.set(loaded.problem.data, loaded.series);
    return loaded;
  }

  let firstRun: PlannedRun;
  const baselines = new Map<LoadedProblem, Promise<BaselineScore[]>>();
  /** Scores the baselines of a run's problem, once. A folder gets them, and a copy of the data. */
  async function prepare(
    { setting, config }: PlannedRun,
    out?: string,
    signal?: AbortSignal,
  ): Promise<BaselineScore[]> {
    const loaded = await problems.at(setting);
    const hash = loaded.problem.data;
    return await baselines.getOrInsertComputed(loaded, async () => {
      if (out) await keepData(out, hash, problems.datasets.get(hash)!);
      return await baselinesFor(loaded, config.options, ranking, out, signal);
    });
  }

  return {
    label,
    higherIsBetter: ranking.higherIsBetter,
    basis: ranking.fields,
    shorten,
    async plan(points, warn) {
      const groups = await groupRuns(spec, points, problemAt, identify, warn);
      firstRun ??= groups[0][0];
      return groups;
    },
    job: (runs) => ({
      config: runs[0].config as RunConfig,
      ridges: runs.map(ridgeOf),
      backend,
      ...Object.keys(ranking.library).length > 0 && { allMeasures: true },
      ...Object.keys(ranking.own).length > 0 && { withForecasts: true },
    }),
    openRunner: (options) => openRunner(FORECAST_TRIAL, problems.datasets, options),
    recordFields(run, outcome) {
      const config = run.config as RunConfig;
      const series = rows.get(config.problem.data)!;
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
    // The dashboard shows the baselines from the first run on. Without a folder only a display does.
    async prepareFolder(out, groups, signal) {
      for (const run of only ? [firstRun] : groups.map(([run]) => run)) {
        await prepare(run, out, signal);
      }
    },
    baselines: only && (() => prepare(firstRun)),
  };
}
