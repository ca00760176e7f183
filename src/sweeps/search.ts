/**
 * An adaptive search. Each point is chosen in the light of all but the `parallel − 1` before it, so
 * the course depends on neither the workers nor the timing, and a resumed search takes the same one.
 */
import { quantile } from "../numerics/mod.ts";
import { counted, type OnProgress, type Warn } from "../support/mod.ts";
import {
  canonicalJson,
  failure,
  figuresOf,
  finiteOrNull,
  lossOf,
  medianLoss,
  type Runs,
  type SearchStep,
  type SweptRun,
  type TrialOutcome,
} from "../tracking/mod.ts";
import { Sampler, type SearchPoint, type Tried } from "../search/mod.ts";
import type { SearchPlan, SweepPlan } from "./plan.ts";
import { isDone, type Session } from "./session.ts";
import type { Trial } from "./trials.ts";

/** Nothing is pruned before this many first looks can be compared. */
const LEAST_PROBES = 5;
/** The share of first looks that pass. A short training says less than a whole one. */
const KEPT = { afterSeed: 0.5, afterShortTraining: 0.75 };
/** With one seed, the first look fits this share of the training rows. */
const PROBE_SHARE = 0.25;

/** A point that has ended. `probe` is the loss of its first look, and `loss` is absent if pruned. */
interface Ended {
  point: SearchPoint;
  probe?: number;
  loss?: number;
}

/** A pruned point is taken to do as badly as the finished one whose first look ranked the same. */
function triedOf(ended: Ended[]): Tried[] {
  const finished = ended.filter(({ loss }) => loss !== undefined);
  const losses = Float64Array.from(finished, ({ loss }) => loss!).sort();
  return ended.map(({ point, probe, loss }) => {
    if (loss !== undefined) return { point, loss };
    const better = finished.filter((other) => (other.probe ?? other.loss!) < probe!).length;
    return { point, loss: losses[better] ?? Infinity };
  });
}

/** The same trial, fitted to the last of its training rows only. */
function shortened(trial: Trial): Trial {
  const { problem, problem: { split } } = trial.config;
  const trainSteps = Math.max(2, Math.ceil(split.trainSteps * PROBE_SHARE));
  const discardSteps = split.discardSteps + split.trainSteps - trainSteps;
  const config = {
    ...trial.config,
    problem: { ...problem, split: { ...split, discardSteps, trainSteps } },
  };
  return { ...trial, config };
}

/** The runs of a search that `runs` holds, by the number of their point. */
export function recordedSteps({ id, count }: SearchPlan, runs: Runs): Map<number, SweptRun[]> {
  const own = [...runs.values()].filter(({ search }) => search?.id === id && search.trial <= count);
  return Map.groupBy(own as SweptRun[], ({ search }) => search!.trial);
}

export class Search {
  readonly #plan: SweepPlan;
  readonly #search: SearchPlan;
  readonly #recorded: Map<number, SweptRun[]>;
  /** The runs of this call, which are not retried. */
  readonly #fresh = new Set<string>();

  constructor(
    plan: SweepPlan,
    readonly runs: Runs,
    readonly session: Session,
    readonly retryFailed?: boolean,
  ) {
    [this.#plan, this.#search] = [plan, plan.search!];
    this.#recorded = recordedSteps(this.#search, runs);
  }

  /** Tries every point, and adds its trials to the plan's groups. */
  async run(onProgress: OnProgress, warn: Warn, signal?: AbortSignal): Promise<void> {
    const { space, seed, count, parallel } = this.#search;
    const sampler = new Sampler(space, seed);
    const [points, running, ended] = [[] as SearchPoint[], [] as Promise<Ended>[], [] as Ended[]];
    const waitFor = async (number: number): Promise<void> => {
      while (ended.length < number) {
        ended.push(await running[ended.length]);
        onProgress({
          label: "search",
          done: ended.length,
          total: count,
          note: this.session.leaders.note,
        });
        signal?.throwIfAborted();
      }
    };
    for (let number = 1; number <= count; number++) {
      await waitFor(number - parallel);
      const point = this.#recordedPoint(number) ??
        sampler.propose(number, triedOf(ended), points.slice(ended.length));
      if (!point) {
        warn(`The search ends after ${counted(points.length, "point")}: its space has no others.`);
        break;
      }
      points.push(point);
      running.push(this.#attempt(point, number, ended.flatMap(({ probe }) => probe ?? [])));
      // A failure is met in its turn.
      running.at(-1)!.catch(() => {});
    }
    await waitFor(running.length);
  }

  /** The sampler knows a choice by its identity, which a record has lost. */
  #recordedPoint(number: number): SearchPoint | undefined {
    const [record] = this.#recorded.get(number) ?? [];
    return record && Object.fromEntries(
      Object.entries(this.#search.space).map(([name, distribution]) => {
        const value = record.setting[name];
        const isSame = (each: unknown): boolean => canonicalJson(each) === canonicalJson(value);
        return [name, "choice" in distribution ? distribution.choice.find(isSame) : value];
      }),
    );
  }

  async #attempt(point: SearchPoint, trial: number, probes: number[]): Promise<Ended> {
    const { id, scales, prune, trialsAt } = this.#search;
    const groups = trialsAt(point);
    this.#plan.groups.push(...groups);
    for (const each of groups.flat().filter((each) => this.#isDone(each))) {
      this.session.leaders.add(this.runs.get(each.runId)!);
    }
    const step: SearchStep = { id, trial, scales };
    const probe = prune ? await this.#firstLook(groups, step) : undefined;
    const bar = quantile(
      probes,
      this.#plan.seeds.length > 1 ? KEPT.afterSeed : KEPT.afterShortTraining,
    );
    if (probe === undefined || probes.length < LEAST_PROBES || probe <= bar) {
      return { point, probe, loss: await this.#finish(groups, step) };
    }
    const left = groups.flat().filter(({ runId }) => !this.runs.has(runId));
    const reason = "Its first look did worse than most earlier ones";
    const outcome: TrialOutcome = { ...failure(reason, this.session.backend), status: "pruned" };
    await this.session.record(left, left.map(() => outcome), step);
    return { point, probe };
  }

  /** The loss of the first seed or, if that is all there is, of a short training. None if it fails. */
  async #firstLook(groups: Trial[][], step: SearchStep): Promise<number | undefined> {
    const [seed, ...others] = this.#plan.seeds;
    if (others.length > 0) {
      return await this.#finish(
        groups.filter(([{ config }]) => config.options.seed === seed),
        step,
      );
    }
    const [record] = this.#recorded.get(step.trial) ?? [];
    if (record) step.probe = record.search!.probe;
    else {
      const losses: number[] = [];
      await this.session.run(groups.map((trials) => trials.map(shortened)), (_, outcomes) => {
        losses.push(
          ...outcomes.filter(({ status }) => status !== "failed").map((each) => this.#lossOf(each)),
        );
      });
      if (losses.length > 0) step.probe = finiteOrNull(Math.min(...losses));
    }
    return step.probe === null ? Infinity : step.probe;
  }

  /** Runs what is left of `groups`, and gives the median loss of their best setting. */
  async #finish(groups: Trial[][], step: SearchStep): Promise<number> {
    const pending = groups.map((trials) => trials.filter((each) => !this.#isDone(each)));
    await this.session.run(pending.filter(({ length }) => length > 0), (trials, outcomes) => {
      for (const { runId } of trials) this.#fresh.add(runId);
      return this.session.record(trials, outcomes, step);
    });
    const settings = Map.groupBy(groups.flat(), ({ settingId }) => settingId).values();
    return Math.min(
      ...settings.map((trials) =>
        medianLoss(trials.map(({ runId }) => this.#lossOf(this.runs.get(runId)!)))
      ),
    );
  }

  #isDone(trial: Trial): boolean {
    return isDone(trial, this.#plan, this.runs, this.retryFailed && !this.#fresh.has(trial.runId));
  }

  #lossOf(outcome: TrialOutcome): number {
    const { metric, higherIsBetter } = this.#plan.ranking;
    return lossOf(figuresOf(outcome)[metric], higherIsBetter);
  }
}
