/** Runs trials for one call of a sweep, and records what comes of them. */
import { getBackend } from "../backends/mod.ts";
import { fitsFirstFormat } from "../snapshot/mod.ts";
import {
  type Batch,
  type BatchOutcome,
  cutRows,
  decodeDataset,
  failure,
  FORMAT_VERSION,
  type GitStamp,
  Leaderboard,
  type RecordWriter,
  ridgeOf,
  type Runs,
  Scorer,
  type SearchStep,
  seriesFromJson,
  settle,
  type SweptRun,
  type TrialOutcome,
} from "../tracking/mod.ts";
import { isMeasured } from "./metric.ts";
import type { SweepPlan } from "./plan.ts";
import type { Runner } from "./runner.ts";
import type { Trial } from "./trials.ts";

/** Whether a trial has a record that leaves nothing to do. */
export function isDone(
  { runId }: Trial,
  plan: SweepPlan,
  runs: Runs,
  retryFailed = false,
): boolean {
  const record = runs.get(runId) as SweptRun | undefined;
  if (!record || record.status === "pruned") return false;
  return record.status === "failed" ? !retryFailed : isMeasured(record, plan.ranking);
}

/** What a session works with. */
export interface SessionParts {
  plan: SweepPlan;
  /** What has been recorded. It grows. */
  runs: Runs;
  runner: Runner;
  writer: RecordWriter | null;
  stamp: Promise<GitStamp>;
}

export class Session {
  readonly leaders: Leaderboard;
  readonly backend: string = getBackend().name;
  readonly #parts: SessionParts;
  readonly #scorers = new Map<string, Scorer>();

  constructor(parts: SessionParts) {
    this.#parts = parts;
    this.leaders = new Leaderboard(parts.plan.ranking, parts.plan.seeds.length);
  }

  /** Runs each group in one pass, and hands its outcomes to `take`, which must make them durable. */
  async run(
    groups: Trial[][],
    take: (trials: Trial[], outcomes: TrialOutcome[]) => unknown,
  ): Promise<void> {
    const { runner, plan: { ranking } } = this.#parts;
    const pending = groups.values();
    const lane = async (): Promise<void> => {
      for (const trials of pending) {
        const batch: Batch = {
          config: trials[0].config,
          ridges: trials.map(({ config }) => ridgeOf(config)),
          backend: this.backend,
          ...Object.keys(ranking.library).length > 0 && { allMeasures: true },
          ...Object.keys(ranking.own).length > 0 && { withForecasts: true },
        };
        await runner.submit(batch, async (outcomes) => {
          await take(trials, outcomes.map((outcome) => this.#measured(outcome, batch)));
        });
      }
    };
    await Promise.all(Array.from({ length: Math.min(runner.lanes, groups.length) }, lane));
  }

  /** The outcome with the figures of the user's function in place of the forecasts. */
  #measured({ forecasts, ...outcome }: BatchOutcome, batch: Batch): TrialOutcome {
    const { ranking, data } = this.#parts.plan;
    if (outcome.status === "failed" || !ranking.fields.goals || outcome.metrics) return outcome;
    if (!forecasts) {
      return failure(
        `A worker with Cistern ${outcome.version} cannot measure ${ranking.metric}`,
        batch.backend,
      );
    }
    const { problem } = batch.config;
    const key = JSON.stringify([problem.split, forecasts.columns]);
    if (!this.#scorers.has(key)) {
      this.#scorers.set(
        key,
        new Scorer(cutRows(decodeDataset(data), problem), problem, forecasts.columns),
      );
    }
    const predictions = forecasts.values.map((values) => seriesFromJson(values, forecasts.columns));
    return { ...outcome, metrics: this.#scorers.get(key)!.measure(predictions, ranking.own) };
  }

  /** Resolves once the records are on disk. */
  async record(trials: Trial[], outcomes: TrialOutcome[], search?: SearchStep): Promise<void> {
    const { plan: { label, ranking, firstRow }, runs, writer, stamp } = this.#parts;
    const common = {
      ...label,
      ...ranking.fields,
      ...search && { search },
      ...await stamp,
      finishedAt: Date.now(),
    };
    const records = trials.map((trial, at): SweptRun => {
      const isPlain = fitsFirstFormat({
        ...trial.config,
        version: "",
        structure: null,
        state: null,
        training: null,
      });
      const formatVersion = isPlain && !search && !ranking.fields.goals ? 1 : FORMAT_VERSION;
      return {
        formatVersion,
        ...trial,
        ...outcomes[at],
        ...common,
        ...!isPlain && firstRow > 0 && { firstRow },
      };
    });
    await writer?.append(records);
    for (const record of records) {
      this.leaders.add(record);
      runs.set(record.runId, settle(runs.get(record.runId), record));
    }
  }
}
