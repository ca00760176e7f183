/**
 * The one rule that spends the effort. Candidates are screened on the first block, in rounds from
 * cheap to costly, and the costlier a round, the better a family must have done to enter it. Those
 * that end near the leader are the finalists, and are backtested on every block.
 */
import type { Candidate } from "./candidates.ts";
import { ROUNDING } from "./repeats.ts";
import { type Task, trainingRows, type Variant } from "./task.ts";
import { HeldOut, type Score, Trial } from "./trial.ts";

/** A round is open to a family whose least error is below this many times that of its rivals. */
const ENTRY_RATIOS = { low: Infinity, medium: 4, high: 0.87 };
/** No luck in one block explains an error of this many times another's. */
const MAX_RATIO = 2;
/** On fewer rows, variants cost too little to be worth dropping. */
const MIN_ROWS_TO_DROP = 500;

const screened = (trials: Trial[]): Score[] =>
  trials.filter(({ failure }) => !failure).map((trial) => trial.score((block) => block === 0))
    .sort((a, b) => a.error - b.error);

const leastError = (trials: Trial[]): number => screened(trials)[0]?.error ?? Infinity;

/** The race of the candidates on one task. */
export class Race {
  readonly heldOut: HeldOut;
  /** The trials that came through every block. */
  finalists: Trial[] = [];
  /** Every trial, with its row of the table. */
  readonly #entries = new Map<Trial, Candidate>();

  constructor(readonly task: Task) {
    this.heldOut = new HeldOut(task);
  }

  /** Every trial, those that failed or were dropped too. */
  get trials(): Trial[] {
    return [...this.#entries.keys()];
  }

  /** The error in one output of the finalist that led in the first block. */
  screeningError(output: number): number {
    const [leader] = screened(this.finalists);
    if (!leader) return Infinity;
    return this.heldOut.overallError(leader.trial.forecasts[leader.ridge].slice(0, 1), output);
  }

  /** `rival` is the screening error of another model of the same outputs, if there is one. */
  async run(candidates: Candidate[], rival = Infinity): Promise<this> {
    await this.#screen(candidates.filter((each) => applies(each, this.task)), rival);
    const field = this.trials;
    if (leastError(field) > MAX_RATIO * rival + ROUNDING) return this;
    // One that fails in a later block gives its place back to those that it had put out.
    do {
      this.finalists = await this.#promote(this.#nearLeader(field));
      for (const trial of this.finalists) await trial.backtest(this.task.plan.blocks.length);
    } while (this.finalists.some(({ failure }) => failure));
    return this;
  }

  async #screen(candidates: Candidate[], rival: number): Promise<void> {
    for (const [cost, ratio] of Object.entries(ENTRY_RATIOS)) {
      const round = candidates.filter((each) =>
        each.cost === cost && this.#qualifies(each.follows ?? each.family, ratio, rival)
      );
      for (const candidate of round) {
        const trials: Trial[] = [];
        for (const variant of await variantsOrFailure(candidate, this.task)) {
          trials.push(await this.#enter(variant, candidate));
        }
        const [best] = screened(trials);
        // A reservoir only approximates a rule, so a polynomial may still outlast it.
        const mayBeExact = candidate.family && !candidate.hasReservoir;
        if (mayBeExact && best && await this.#isExact(best)) return;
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
        ablation.includes(score);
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
