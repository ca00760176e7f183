/** The weights of a race's finalists, and the backtest of their weighted mean. */
import { LATEST_AGES } from "../../evaluation/mod.ts";
import { mean, median } from "../../numerics/mod.ts";
import { persistence } from "./direct_candidates.ts";
import { ROUNDING } from "./repeats.ts";
import { afterFailures, type LatestErrors, relativeMovement, startWeights } from "./shocks.ts";
import type { HeldOut, Score, Trial } from "./trial.ts";
import {
  chanceRatio,
  meanErrorsUpTo,
  revertingPrior,
  type StepErrors,
  stepErrors,
  stepWeights,
  worthwhile,
} from "./weights.ts";

/** The share of a baseline that beat the others is raised in so many steps. */
const BASELINE_SHARES = 10;
/** The latest rows are called a shock if they move this share of the weight. */
const MIN_SHOCK_SHARE = 0.5;

/** A trial at the λ that was chosen for it, and its share of each step's forecast. */
export interface Member {
  trial: Trial;
  ridge: number;
  weights: Float64Array;
}

const isCostly = ({ trial }: Member): unknown => trial.variant.keepsRows;
const allBlocks = (): boolean => true;
const byStart = (blocks: StepErrors[]): number[] => blocks.flatMap((errors) => errors.byStart);

function prior({ variant, heldOut: { task } }: Trial): number {
  return variant.followsLevel || variant.isCustom
    ? 1
    : revertingPrior(task.sequences.at(-1)!.steps);
}

/** The trials to weigh: one that cannot be mixed if it has the least error, or else the others. */
function contenders(trials: Trial[]): Trial[] {
  const mixable = trials.filter(({ variant }) => !variant.standsAlone);
  if (mixable.length === trials.length) return trials;
  const errors = trials.map((trial) => trial.score(allBlocks).upTo.at(-1)!);
  const best = trials[errors.indexOf(Math.min(...errors))];
  return best.variant.standsAlone ? [best] : mixable;
}

/** Weighs some trials, of which there is at least one, by their backtests. */
export class Weighting {
  /** The ensemble's forecasts in each block, with the λ and the weights that the others chose. */
  readonly forecasts: Float64Array[];
  readonly #trials: Trial[];
  readonly #heldOut: HeldOut;
  /** For each block and start, the rows from it to the end of the data. */
  readonly #ages: number[][];
  /** For each block and start, how much its errors count. */
  readonly #startWeights: number[][];
  /** For a trial's tables at one λ, their weighted errors. */
  readonly #errors = new Map<Float64Array[], StepErrors[]>();
  /** The baseline that clearly beat the ensemble, if one did, and the share that it is given. */
  #baseline?: { trial: Trial; share: number };

  constructor(finalists: Trial[], heldOut: HeldOut) {
    const trials = contenders(finalists);
    const { plan: { blocks }, sequences } = heldOut.task;
    [this.#trials, this.#heldOut] = [trials, heldOut];
    this.#ages = blocks.map(({ starts }) => starts.map((row) => sequences.at(-1)!.steps - row));
    const errors = trials.map((trial) => byStart(trial.errors[trial.score(allBlocks).ridge]));
    const best = errors[0].map((_, at) => Math.min(...errors.map((own) => own[at])));
    const weights = startWeights(this.#ages.flat(), best);
    this.#startWeights = blocks.map(({ starts }) => weights.splice(0, starts.length));
    this.forecasts = this.#withBaseline(blocks.map((_, block) => this.#crossFit(block)));
  }

  /** The members that the forecast is made of, and whether a shock in the latest rows chose them. */
  delivered(): { members: Member[]; followsShock: boolean } {
    const members = this.#members(allBlocks), { trial: baseline, share = 0 } = this.#baseline ?? {};
    const latest = this.#latestErrors(members), [{ name }] = persistence(this.#heldOut.task);
    const still = members.find(({ trial }) => trial.variant.name === name);
    // The series stands still for the first time. Others may match it only where a bound holds them.
    if (still && latest.at(-1)?.usual === 0) {
      return { members: [{ ...still, weights: still.weights.fill(1) }], followsShock: true };
    }
    const usual = members.map(({ trial, weights }) =>
      weights.map((weight) => (1 - share) * weight + (trial === baseline ? share : 0))
    );
    const { weights, lost } = afterFailures(usual, latest);
    return {
      members: worthwhile(
        members.map((each, at) => ({ ...each, weights: weights[at] })),
        (member) => member.trial !== baseline && isCostly(member),
      ),
      followsShock: lost >= MIN_SHOCK_SHARE,
    };
  }

  #weightedErrors({ trial, ridge }: Score): StepErrors[] {
    const { truths, scales, task } = this.#heldOut;
    return this.#errors.getOrInsertComputed(
      trial.forecasts[ridge],
      (tables) =>
        tables.map((table, at) =>
          stepErrors(table, truths[at], task, scales, this.#startWeights[at])
        ),
    );
  }

  /** Every trial, with the λ and the weights that the blocks which pass `counts` give it. */
  #members(counts: (block: number) => boolean): Member[] {
    const scores = this.#trials.map((trial) => trial.score(counts));
    const errors = scores.map((score) =>
      meanErrorsUpTo(this.#weightedErrors(score).filter((_, block) => counts(block)))
    );
    // Noise in a forecast barely shows in its RMS error, so a mean is weighed by the square.
    const power = this.#heldOut.task.point === "mean" ? 2 : 1;
    const losses = errors.map((upTo) => upTo.map((error) => error ** power));
    return stepWeights(losses, this.#trials.map(prior), this.#ages[0][0])
      .map((weights, at) => ({ trial: scores[at].trial, ridge: scores[at].ridge, weights }));
  }

  #crossFit(block: number): Float64Array {
    const { truths, task: { plan: { steps }, outputs: { length: width } } } = this.#heldOut;
    const [sums, totals] = [0, 1].map(() => new Float64Array(truths[block].length));
    const members = worthwhile(this.#members((other) => other !== block), isCostly);
    for (const { trial, ridge, weights } of members) {
      trial.forecasts[ridge][block].forEach((value, at) => {
        // A model that runs away is not delivered either.
        if (Number.isNaN(value)) return;
        const weight = weights[Math.floor(at / width) % steps];
        sums[at] += weight * value;
        totals[at] += weight;
      });
    }
    return sums.map((sum, at) => sum / totals[at]);
  }

  /**
   * The ensemble's forecasts, with as much of the best baseline as it takes to come within chance of
   * it. To deliver that baseline alone would do worse, as the best of several owes much to luck.
   */
  #withBaseline(ensemble: Float64Array[]): Float64Array[] {
    const chance = chanceRatio(this.#ages[0][0], this.#heldOut.task.plan.steps) - 1;
    // One that its prior distrusts must lead by more.
    const [best] = this.#trials.filter(({ variant }) => variant.isBaseline).map((trial) => (
      {
        trial,
        limit: (1 + chance / prior(trial)) * this.#tableError(trial.forecasts[0]) + ROUNDING,
      }
    )).filter(({ limit }) => limit < Infinity).sort((a, b) => a.limit - b.limit);
    if (!best) return ensemble;
    const { trial, limit } = best, [tables] = trial.forecasts;
    let mixed = ensemble;
    for (let part = 1; !(this.#tableError(mixed) <= limit); part++) {
      const share = part / BASELINE_SHARES;
      this.#baseline = { trial, share };
      mixed = share === 1
        ? tables
        : ensemble.map((own, block) =>
          own.map((value, at) => value + share * (tables[block][at] - value))
        );
    }
    return mixed;
  }

  /** The NRMSE of the forecasts that lie whole within the rows, as in the table of skill. */
  #tableError(tables: Float64Array[]): number {
    const { truths, scales, task: { plan: { steps } } } = this.#heldOut;
    let [squares, count] = [0, 0];
    for (const [block, truth] of truths.entries()) {
      const whole = this.#ages[block].filter((age) => age >= steps).length;
      for (let at = 0; at < whole * steps * scales.length; at++) {
        if (Number.isNaN(truth[at])) continue;
        squares += ((tables[block][at] - truth[at]) / scales[at % scales.length]) ** 2;
        count++;
      }
    }
    return Math.sqrt(squares / count);
  }

  #latestErrors(members: Member[]): LatestErrors[] {
    const ages = this.#ages.flat(), { sequences, outputs } = this.#heldOut.task;
    const columns = outputs.map((column) => sequences.at(-1)!.column(column));
    const errors = members.map(({ trial, ridge }) => byStart(trial.errors[ridge]));
    const shares = members.map(({ weights }) => mean(weights));
    const usual = median(errors[shares.indexOf(Math.max(...shares))]);
    const latest = new Set(LATEST_AGES.map((most) => ages.findIndex((age) => age <= most)));
    // Gaps may have left no start so late.
    return [...latest].filter((at) => at >= 0).map((at) => ({
      errors: errors.map((own) => own[at]),
      usual: usual * mean(columns.map((values) => relativeMovement(values, ages[at]))),
    }));
  }
}
