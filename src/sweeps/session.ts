/** One call of a sweep at work: it evaluates points for the search loop, and records their runs. */
import { getBackend } from "../backends/mod.ts";
import {
  BayesianSampler,
  type Evaluation,
  listSampler,
  runSearch,
  type SearchPoint,
  type SearchState,
} from "../search/mod.ts";
import { counted, formatNumber, type OnProgress } from "../support/mod.ts";
import {
  canonicalJson,
  failure,
  figuresOf,
  finiteOrNull,
  FORMAT_VERSION,
  lossOf,
  medianLoss,
  type NewRecord,
  type Recorder,
  type RunRecord,
  type Runs,
  type SearchStep,
  type TrialOutcome,
} from "../tracking/mod.ts";
import type { PlannedRun, SearchPlan, SweepPlan } from "./plan.ts";
import type { JobOutcome, Runner } from "./runner.ts";

/** The share of first looks that pass. A short training says less than a whole one. */
const KEPT = { afterSeed: 0.5, afterShortTraining: 0.75 };

/** The runs of a search that `runs` holds, by the number of their point. */
export function recordedSteps({ id, count }: SearchPlan, runs: Runs): Map<number, RunRecord[]> {
  const own = runs.values().filter(({ search }) => search?.id === id && search.trial <= count);
  return Map.groupBy(own, ({ search }) => search!.trial);
}

/** The point of a record. The sampler knows a choice by its identity, which a record has lost. */
function recordedPoint({ space }: SearchPlan, { setting }: RunRecord): SearchPoint {
  return Object.fromEntries(
    Object.entries(space).map(([name, distribution]) => {
      const isSame = (each: unknown): boolean =>
        canonicalJson(each) === canonicalJson(setting[name]);
      return [name, "choice" in distribution ? distribution.choice.find(isSame) : setting[name]];
    }),
  );
}

type Work = { runner: Runner; onProgress: OnProgress; signal?: AbortSignal };

export class Session {
  /** The runs of this call, which are not retried. */
  readonly #fresh = new Set<string>();
  /** For the progress bar: the losses of each setting so far, and the best median of a whole one. */
  readonly #losses = new Map<string, number[]>();
  #leastLoss = Infinity;
  #work!: Work;
  /** The plan's metric or, if it has none, that of the first run that names one. */
  #criterion?: { metric: string; higherIsBetter: boolean };

  constructor(readonly plan: SweepPlan, readonly recorder: Recorder, readonly retry?: boolean) {}

  /** `groups` without the runs that are done. */
  pending(groups: PlannedRun[][]): PlannedRun[][] {
    return groups.map((runs) => runs.filter((run) => !this.#isDone(run))).filter((runs) => runs[0]);
  }

  /** Runs the plan's search or, if it has none, what is left of `groups`. */
  async run(groups: PlannedRun[][], work: Work): Promise<void> {
    const { label: { metric }, higherIsBetter } = this.plan.objective;
    this.#work = work;
    if (metric) this.#criterion = { metric, higherIsBetter };
    if (this.plan.search) return await this.#search(this.plan.search);
    const total = this.pending(groups).flat().length;
    let done = 0;
    this.#countHeld(groups);
    await this.#finish(groups, undefined, (runs) => this.#report("sweep", done += runs, total));
  }

  /** Runs an adaptive search, and adds the runs of each point to the plan. */
  async #search(search: SearchPlan): Promise<void> {
    const recorded = recordedSteps(search, this.recorder.runs);
    const recall = (number: number): SearchPoint | undefined =>
      recorded.has(number) ? recordedPoint(search, recorded.get(number)![0]) : undefined;
    let done = 0;
    const sampler = new BayesianSampler({ ...search, recall });
    const count = await runSearch(sampler, async (point, state) => {
      const evaluation = await this.#evaluate(point, state, recorded.get(state.number)?.[0]);
      this.#report("search", ++done, search.count);
      return evaluation;
    }, { signal: this.#work.signal });
    const remark = `The search ends after ${counted(count, "point")}: its space has no others.`;
    if (count < search.count) this.recorder.warn(remark);
  }

  /** `recorded` is any run that an earlier call made of this point. */
  async #evaluate(
    point: SearchPoint,
    state: SearchState,
    recorded?: RunRecord,
  ): Promise<Evaluation> {
    const { id, scales, prune, groupsAt } = this.plan.search!;
    const groups = await groupsAt(point);
    this.plan.groups.push(...groups);
    const { out } = this.recorder;
    if (out) await this.plan.objective.prepareFolder?.(out, groups, this.#work.signal);
    this.#countHeld(groups);
    const step: SearchStep = { id, trial: state.number, scales };
    const probe = prune ? await this.#firstLook(groups, step, recorded) : undefined;
    const keptShare = this.plan.seeds.length > 1 ? KEPT.afterSeed : KEPT.afterShortTraining;
    if (probe === undefined || !state.shouldPrune(probe, keptShare)) {
      await this.#finish(groups, step);
      return { probe, loss: this.#bestLoss(groups) };
    }
    const left = groups.flat().filter(({ runId }) => !this.recorder.runs.has(runId));
    const reason = "Its first look did worse than most earlier ones";
    const outcome: JobOutcome = { ...failure(reason, getBackend().name), status: "pruned" };
    await this.#record(left, left.map(() => outcome), step);
    return { probe };
  }

  /** The loss of the first seed or, if that is all there is, of a short training. None if it fails. */
  async #firstLook(
    groups: PlannedRun[][],
    step: SearchStep,
    recorded?: RunRecord,
  ): Promise<number | undefined> {
    const { seeds, objective } = this.plan;
    if (seeds.length > 1) {
      const first = groups.filter(([{ config }]) => config.options.seed === seeds[0]);
      await this.#finish(first, step);
      return this.#bestLoss(first);
    }
    if (recorded) step.probe = recorded.search!.probe;
    else {
      const outcomes: TrialOutcome[] = [];
      await this.#submit(groups.map((runs) => runs.map(objective.shorten!)), (runs, given) => {
        outcomes.push(...runs.map((run, at) => objective.recordFields(run, given[at])));
      });
      const ended = outcomes.filter(({ status }) => status !== "failed");
      const losses = ended.map((outcome) => this.#loss(outcome));
      if (losses.length > 0) step.probe = finiteOrNull(Math.min(...losses));
    }
    return step.probe === null ? Infinity : step.probe;
  }

  /** Runs each group as one job, and hands its outcomes to `take`, which must make them durable. */
  async #submit(
    groups: PlannedRun[][],
    take: (runs: PlannedRun[], outcomes: JobOutcome[]) => unknown,
  ): Promise<void> {
    const { runner, signal } = this.#work;
    await runSearch(listSampler(groups), async (runs) => {
      const job = this.plan.objective.job(runs, this.recorder.out !== undefined);
      await runner.submit(job, async (outcomes) => void await take(runs, outcomes));
      return {};
    }, { lanes: runner.lanes, signal });
  }

  /** Runs and records what is left of `groups`. */
  #finish(
    groups: PlannedRun[][],
    step?: SearchStep,
    onRecorded?: (runs: number) => void,
  ): Promise<void> {
    return this.#submit(this.pending(groups), async (runs, outcomes) => {
      await this.#record(runs, outcomes, step);
      onRecorded?.(runs.length);
    });
  }

  async #record(runs: PlannedRun[], outcomes: JobOutcome[], search?: SearchStep): Promise<void> {
    const { objective, label } = this.plan;
    const entries = runs.map((run, at) => ({
      ...run,
      ...label,
      ...objective.recordFields(run, outcomes[at]),
      ...search && { search, formatVersion: FORMAT_VERSION },
    }));
    for (const record of await this.recorder.add(entries as NewRecord[])) {
      this.#fresh.add(record.runId);
      this.#count(record);
    }
  }

  #isDone({ runId }: PlannedRun): boolean {
    const record = this.recorder.runs.get(runId);
    if (!record || record.status === "pruned") return false;
    if (record.status === "failed") return !this.retry || this.#fresh.has(runId);
    return this.plan.objective.isMeasured?.(record) ?? true;
  }

  /** The metric of an outcome, turned so that less is better, by `turn` if that is given. */
  #loss(outcome: TrialOutcome, turn?: (figure: number) => number): number {
    const { metric = "", higherIsBetter = false } = this.#criterion ?? {};
    const figure = figuresOf(outcome)[metric];
    return turn && typeof figure === "number" ? turn(figure) : lossOf(figure, higherIsBetter);
  }

  /** The median loss over the seeds of the best setting among `groups`. */
  #bestLoss(groups: PlannedRun[][]): number {
    const settings = Map.groupBy(groups.flat(), ({ settingId }) => settingId).values();
    const loss = ({ runId }: PlannedRun): number =>
      this.#loss(this.recorder.runs.get(runId)!, this.plan.objective.loss);
    return Math.min(...settings.map((runs) => medianLoss(runs.map(loss))));
  }

  #countHeld(groups: PlannedRun[][]): void {
    for (const run of groups.flat()) {
      if (this.#isDone(run)) this.#count(this.recorder.runs.get(run.runId)!);
    }
  }

  #count(record: RunRecord): void {
    const { metric, goals } = record;
    if (metric) this.#criterion ??= { metric, higherIsBetter: goals?.[metric] === "max" };
    const loss = this.#loss(record);
    const losses = [...this.#losses.get(record.settingId) ?? [], loss];
    if (losses.length < this.plan.seeds.length) {
      return void this.#losses.set(record.settingId, losses);
    }
    this.#losses.delete(record.settingId);
    this.#leastLoss = Math.min(this.#leastLoss, medianLoss(losses));
  }

  #report(label: string, done: number, total: number): void {
    const best = this.#criterion?.higherIsBetter ? -this.#leastLoss : this.#leastLoss;
    const figure = `best ${this.#criterion?.metric} ${formatNumber(best, 4)}`;
    this.#work.onProgress({ label, done, total, note: Number.isFinite(best) ? figure : undefined });
  }
}
