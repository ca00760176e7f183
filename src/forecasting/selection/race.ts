/**
 * The one rule that spends the effort. Candidates are screened on the first block, in rounds from
 * cheap to costly, and the costlier a round, the better a family must have done to enter it. Those
 * that end near the leader are the finalists, and are backtested on every block.
 */
import type { Deadline } from "../deadline.ts";
import type { Candidate } from "./candidates.ts";
import { ROUNDING } from "./repeats.ts";
import { outputNames, type Task, trainingRows, type Variant } from "./task.ts";
import { HeldOut, MIN_ROWS_TO_DROP, type Score, Trial } from "./trial.ts";

/** A round is open to a family whose least error is below this many times that of its rivals. */
const ENTRY_RATIOS = { low: Infinity, medium: 4, high: 0.87 };
/** No luck in one block explains an error of this many times another's. */
const MAX_RATIO = 2;
/** The share of a race's time that the first block may take, and of the rest that the others may. */
const [SCREENING_SHARE, FINALS_SHARE] = [0.5, 0.5];

const screened = (trials: Trial[]): Score[] =>
  trials.filter(({ failure }) => !failure).map((trial) => trial.screening!)
    .sort((a, b) => a.error - b.error);

const leastError = (trials: Trial[]): number => screened(trials)[0]?.error ?? Infinity;

/** How a race stands to the other models of its outputs. */
export interface Rivalry {
  /** Their screening error. */
  rival?: number;
  /** Whether it is still worth going on. One more variant is always tried. */
  hasChance?(): boolean;
}

/** The race of the candidates on one task. */
export class Race {
  readonly heldOut: HeldOut;
  /** The trials that came through every block. */
  finalists: Trial[] = [];
  /** Every trial, with its row of the table. */
  readonly #entries = new Map<Trial, Candidate>();
  readonly #candidates: Candidate[];
  /** The rounds that are still to come. */
  #rounds = Object.keys(ENTRY_RATIOS) as Candidate["cost"][];

  /** A race that `isNeeded` goes past any deadline until it has something to deliver. */
  constructor(readonly task: Task, candidates: Candidate[], readonly isNeeded = true) {
    this.heldOut = new HeldOut(task);
    this.#candidates = withCalendarStep(task, candidates).filter((each) => applies(each, task));
  }

  /** Every trial, those that failed or were dropped too. */
  get trials(): Trial[] {
    return [...this.#entries.keys()];
  }

  /** The least error of any trial in one output, in the first block. */
  screeningError(output: number): number {
    const errors = this.trials.map((trial) =>
      trial.failure ? Infinity : trial.screeningError(output)
    );
    return Math.min(...errors);
  }

  /** The cheapest round, which shows other races what they have to beat. */
  async begin(deadline: Deadline): Promise<void> {
    await this.#screenRound(deadline, Infinity, () => true);
  }

  /** The remaining rounds and blocks. It leaves some of the time for the final fits. */
  async run(
    deadline: Deadline,
    { rival = Infinity, hasChance = () => true }: Rivalry = {},
  ): Promise<this> {
    const [screening, before] = [deadline.share(SCREENING_SHARE), this.#entries.size];
    const goesOn = (): boolean => this.#entries.size === before || hasChance();
    while (this.#rounds.length > 0) await this.#screenRound(screening, rival, goesOn);
    const field = this.trials;
    if (!hasChance() || leastError(field) > MAX_RATIO * rival + ROUNDING) return this;
    const finals = deadline.share(FINALS_SHARE);
    // One that fails in a later block gives its place back to those that it had put out.
    do {
      const promoted = await this.#promote(this.#nearLeader(field), finals);
      this.finalists = await this.#complete(promoted, finals);
    } while (this.finalists.some(({ failure }) => failure));
    return this;
  }

  async #screenRound(deadline: Deadline, rival: number, goesOn: () => boolean): Promise<void> {
    const cost = this.#rounds.shift()!, round: Candidate[] = [];
    for (const each of this.#candidates.filter((each) => each.cost === cost)) {
      if (await this.#qualifies(each, rival, deadline)) round.push(each);
    }
    for (const candidate of round) {
      if (this.#hasLost(candidate.refines)) continue;
      const trials: Trial[] = [];
      const variants = goesOn() && await this.#inTime(
        candidate,
        deadline,
        (signal) => variantsOrFailure(candidate, { ...this.task, signal }),
      );
      for (const variant of variants || []) {
        const trial = goesOn() && await this.#enter(variant, candidate, deadline);
        if (trial) trials.push(trial);
      }
      const [best] = screened(trials);
      // A reservoir or a filter only comes near a rule, so a polynomial may still outlast it.
      const mayBeExact = candidate.family && !candidate.hasReservoir &&
        !best?.trial.variant.keepsRows;
      if (mayBeExact && best && await this.#isExact(best, deadline)) {
        this.#rounds = [];
        return;
      }
    }
  }

  /** A family that has no result yet cannot be judged, and so qualifies. */
  async #qualifies(
    { family, follows = family, cost }: Candidate,
    rival: number,
    deadline: Deadline,
  ): Promise<boolean> {
    const ratio = ENTRY_RATIOS[cost];
    const { own = [], others = [] } = Object.groupBy(
      this.trials.filter((trial) => !trial.failure && this.#entries.get(trial)!.family),
      (trial) => this.#entries.get(trial)!.family === follows ? "own" : "others",
    );
    if (own.length === 0) return true;
    const [error, toBeat] = [leastError(own), leastError(others)];
    if (!(error < ratio * Math.min(rival, toBeat))) return false;
    if (cost !== "high" || others.length === 0) return true;
    // On noisy rows one block often gives such a lead by luck, so it must hold over all of them.
    const leastOverall = async (trials: Trial[]): Promise<number> => {
      const completed = await this.#complete(this.#nearLeader(trials), deadline);
      return Math.min(
        ...completed.map((each) => each.failure ? Infinity : each.score(() => true).error),
      );
    };
    return await leastOverall(own) < ratio * await leastOverall(others);
  }

  /**
   * Whether other reservoirs did far better than the one called `name`. Those of the grid do where
   * the rows follow no clean rule that a search could sharpen. A caller's `trials` overrules this.
   */
  #hasLost(name?: string): boolean {
    if (trainingRows(this.task) < MIN_ROWS_TO_DROP || this.task.trials) return false;
    const reservoirs = this.trials.filter(({ variant }) =>
      variant.hasReservoir && variant.runsFree
    );
    const own = reservoirs.filter((trial) => this.#entries.get(trial)!.name === name);
    return own.length > 0 && leastError(own) > MAX_RATIO * leastError(reservoirs);
  }

  /** What `work` for a candidate gives, or null if the deadline stops it. */
  #inTime<Result>(
    candidate: Candidate,
    deadline: Deadline,
    work: (signal?: AbortSignal) => Promise<Result>,
  ): Promise<Result | null> {
    const { signal } = this.task;
    // A user's candidate may take any time, so the cheap ones after it serve as the last resort.
    const isLastResort = this.isNeeded && this.trials.every(({ failure }) => failure) &&
      (candidate.family || candidate === this.#candidates.at(-1));
    return isLastResort ? work(signal) : deadline.attempt(candidate.name, work, signal);
  }

  /** The trial of a variant, which has been through the first block if there was time. */
  async #enter(variant: Variant, candidate: Candidate, deadline: Deadline): Promise<Trial | null> {
    const trial = this.trials.find((each) => each.variant === variant) ?? await this.#inTime(
      candidate,
      deadline,
      (signal) => new Trial(variant, this.heldOut).screen(signal),
    );
    if (trial) this.#entries.set(trial, candidate);
    return trial;
  }

  /** Takes trials through every block: the first, and as many more as there is time for. */
  async #complete(trials: Trial[], deadline: Deadline): Promise<Trial[]> {
    const completed: Trial[] = [];
    for (const trial of trials) {
      const isDue = completed.length === 0 || trial.isComplete;
      if (!isDue && deadline.skips(this.#entries.get(trial)!.name)) continue;
      await trial.complete(deadline);
      completed.push(trial);
    }
    return completed;
  }

  /** Whether a trial errs by no more than rounding in any block, so that nothing can beat it. */
  async #isExact({ trial, upTo }: Score, deadline: Deadline): Promise<boolean> {
    // A rule that is right for one step is right, however fast chaos magnifies the rounding.
    const step = trial.variant.runsFree ? 0 : upTo.length - 1;
    if (upTo[step] > ROUNDING) return false;
    await trial.complete(deadline);
    return !trial.failure && trial.score(() => true).upTo[step] <= ROUNDING;
  }

  /** The trials that trail the leader by no more than the chance of one block can explain. */
  #nearLeader(trials: Trial[]): Trial[] {
    const { blocks: [{ from }, next], steps } = this.task.plan;
    const ranked = screened(trials), [leader] = ranked;
    const margin = from < MIN_ROWS_TO_DROP ? Infinity : 1 + Math.sqrt(steps / (next.from - from));
    // The best two without a reservoir always go on, to show what the reservoirs add.
    const ablation = ranked.filter(({ trial }) => !trial.variant.hasReservoir).slice(0, 2);
    return ranked.filter((score) => {
      const lastsBetter = score.upTo.at(-1)! <= leader.upTo.at(-1)!;
      return score.error <= (lastsBetter ? MAX_RATIO : 1) * margin * leader.error + ROUNDING ||
        ablation.includes(score) || score.trial.variant.isSafe;
    }).map(({ trial }) => trial);
  }

  /** Of a candidate's variants that have an ensemble, only the best goes on, as that ensemble. */
  async #promote(ranked: Trial[], deadline: Deadline): Promise<Trial[]> {
    const [finalists, promoted] = [[] as Trial[], new Set<Candidate>()];
    for (const trial of ranked) {
      const [{ ensemble }, candidate] = [trial.variant, this.#entries.get(trial)!];
      if (ensemble && promoted.has(candidate)) continue;
      if (ensemble) promoted.add(candidate);
      const larger = ensemble && await this.#enter(ensemble, candidate, deadline);
      finalists.push(larger && !larger.failure ? larger : trial);
    }
    return finalists;
  }
}

/**
 * The candidates without the built-in ones that cannot take a calendar step. A backtest that holds none of
 * the dates would give them weight, and they would then forecast an open shop on a closed day.
 */
function withCalendarStep(task: Task, candidates: Candidate[]): Candidate[] {
  const matters = outputNames(task).some((column) => task.calendar?.columns.includes(column));
  const able = candidates.filter(({ family, follows }) => (follows ?? family) !== "nonlinear");
  return matters && able.some(({ family }) => family) ? able : candidates;
}

function applies({ minRows = 0, perColumn, hasReservoir }: Candidate, task: Task): boolean {
  return trainingRows(task) >= minRows && !(perColumn && task.outputs.length > 1) &&
    !(hasReservoir && task.nodes === 0);
}

/** A candidate whose own search fails gives one variant, which fails for that reason. */
async function variantsOrFailure(candidate: Candidate, task: Task): Promise<Variant[]> {
  try {
    return await candidate.variants(task);
  } catch (error) {
    task.signal?.throwIfAborted();
    const { name, hasReservoir } = candidate;
    return [{ name, hasReservoir, fit: () => Promise.reject(error) }];
  }
}
