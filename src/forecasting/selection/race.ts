/**
 * The one rule that spends the effort. Candidates are screened on the first block, in rounds from
 * cheap to costly, and the costlier a round, the better a family must have done to enter it. Those
 * that end near the leader are the finalists, and are backtested on every block.
 */
import type { Candidate } from "./candidates.ts";
import { ROUNDING } from "./repeats.ts";
import { type Task, trainingRows, type Variant } from "./task.ts";
import { HeldOut, MIN_ROWS_TO_DROP, type Score, Trial } from "./trial.ts";

/** A round is open to a family whose least error is below this many times that of its rivals. */
const ENTRY_RATIOS = { low: Infinity, medium: 4, high: 0.87 };
/** No luck in one block explains an error of this many times another's. */
const MAX_RATIO = 2;

const screened = (trials: Trial[]): Score[] =>
  trials.filter(({ failure }) => !failure).map((trial) => trial.screening!)
    .sort((a, b) => a.error - b.error);

const leastError = (trials: Trial[]): number => screened(trials)[0]?.error ?? Infinity;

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

  constructor(readonly task: Task, candidates: Candidate[]) {
    this.heldOut = new HeldOut(task);
    this.#candidates = candidates.filter((each) => applies(each, task));
  }

  /** Every trial, those that failed or were dropped too. */
  get trials(): Trial[] {
    return [...this.#entries.keys()];
  }

  /** The least error of any trial in one output, in the first block. */
  screeningError(output: number): number {
    const errors = screened(this.trials).map(({ trial, ridge }) =>
      this.heldOut.overallError(trial.forecasts[ridge].slice(0, 1), output)
    );
    return Math.min(...errors);
  }

  /** The cheapest round, which shows other races what they have to beat. */
  async begin(): Promise<void> {
    await this.#screenRound(Infinity, () => true);
  }

  /**
   * The remaining rounds and blocks. `rival` is the screening error of another model of the same
   * outputs. One more variant is always tried, and the rest only while the race `hasChance`.
   */
  async run({ rival = Infinity, hasChance = (): boolean => true } = {}): Promise<this> {
    const before = this.#entries.size;
    const goesOn = (): boolean => this.#entries.size === before || hasChance();
    while (this.#rounds.length > 0) await this.#screenRound(rival, goesOn);
    const field = this.trials;
    if (!hasChance() || leastError(field) > MAX_RATIO * rival + ROUNDING) return this;
    // One that fails in a later block gives its place back to those that it had put out.
    do {
      this.finalists = await this.#promote(this.#nearLeader(field));
      for (const trial of this.finalists) await trial.backtest(this.task.plan.blocks.length);
    } while (this.finalists.some(({ failure }) => failure));
    return this;
  }

  async #screenRound(rival: number, goesOn: () => boolean): Promise<void> {
    const cost = this.#rounds.shift()!;
    const round = this.#candidates.filter((each) =>
      each.cost === cost && this.#qualifies(each.follows ?? each.family, ENTRY_RATIOS[cost], rival)
    );
    for (const candidate of round) {
      const trials: Trial[] = [];
      for (const variant of goesOn() ? await variantsOrFailure(candidate, this.task) : []) {
        if (goesOn()) trials.push(await this.#enter(variant, candidate));
      }
      const [best] = screened(trials);
      // A reservoir only approximates a rule, so a polynomial may still outlast it.
      const mayBeExact = candidate.family && !candidate.hasReservoir;
      if (mayBeExact && best && await this.#isExact(best)) {
        this.#rounds = [];
        return;
      }
    }
  }

  /** A family that has no result yet cannot be judged, and so qualifies. */
  #qualifies(family: Candidate["family"], ratio: number, rival: number): boolean {
    const { own = [], others = [] } = Object.groupBy(
      this.trials.filter((trial) => !trial.failure && this.#entries.get(trial)!.family),
      (trial) => this.#entries.get(trial)!.family === family ? "own" : "others",
    );
    return own.length === 0 || leastError(own) < ratio * Math.min(rival, leastError(others));
  }

  /** The trial of a variant, which has been through the first block. */
  async #enter(variant: Variant, candidate: Candidate): Promise<Trial> {
    const trial = this.trials.find((each) => each.variant === variant) ??
      new Trial(variant, this.heldOut);
    this.#entries.set(trial, candidate);
    await trial.backtest(1);
    return trial;
  }

  /** Whether a trial errs by no more than rounding in any block, so that nothing can beat it. */
  async #isExact({ trial, upTo }: Score): Promise<boolean> {
    // A rule that is right for one step is right, however fast chaos magnifies the rounding.
    const step = trial.variant.runsFree ? 0 : upTo.length - 1;
    if (upTo[step] > ROUNDING) return false;
    await trial.backtest(this.task.plan.blocks.length);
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
  async #promote(ranked: Trial[]): Promise<Trial[]> {
    const finalists = ranked.filter(({ variant }) => !variant.ensemble);
    const singles = ranked.filter(({ variant }) => variant.ensemble);
    for (const [candidate, [best]] of Map.groupBy(singles, (trial) => this.#entries.get(trial)!)) {
      const ensemble = await this.#enter(best.variant.ensemble!, candidate);
      finalists.push(ensemble.failure ? best : ensemble);
    }
    return finalists;
  }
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
    const { name, hasReservoir } = candidate;
    return [{ name, hasReservoir, fit: () => Promise.reject(error) }];
  }
}
