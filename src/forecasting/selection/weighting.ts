/** The weights of a race's finalists, and the backtest of their weighted mean. */
import { LATEST_AGES } from "../../evaluation/mod.ts";
import { mean, quantile } from "../../numerics/mod.ts";
import { ROUNDING } from "./repeats.ts";
import { afterFailures, type LatestErrors, relativeMovement, startWeights } from "./shocks.ts";
import type { HeldOut, Trial } from "./trial.ts";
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

/** A start of the backtest. */
interface Start {
  block: number;
  /** How many rows there are from it to the end of the data. */
  age: number;
  /** Where its forecast lies in its block's table. */
  cells: [from: number, to: number];
}

const isCostly = ({ trial }: Member): unknown => trial.variant.keepsRows;
const allBlocks = (): boolean => true;

/** Weighs some trials, of which there is at least one, by their backtests. */
export class Weighting {
  /** The ensemble's forecasts in each block, with the λ and the weights that the others chose. */
  readonly forecasts: Float64Array[];
  readonly #trials: Trial[];
  readonly #heldOut: HeldOut;
  readonly #starts: Start[];
  readonly #startWeights: number[];
  /** For a trial's tables at one λ, the errors from each start. */
  readonly #errors = new Map<Float64Array[], StepErrors[]>();
  /** The baseline that clearly beat the ensemble, if one did, and the share that it is given. */
  #baseline?: { trial: Trial; share: number };

  constructor(trials: Trial[], heldOut: HeldOut) {
    const { plan: { blocks, steps }, sequences, outputs } = heldOut.task;
    const [rows, size] = [sequences.at(-1)!.steps, steps * outputs.length];
    [this.#trials, this.#heldOut] = [trials, heldOut];
    this.#starts = blocks.flatMap(({ starts }, block) =>
      starts.map((row, at): Start => ({
        block,
        age: rows - row,
        cells: [at * size, (at + 1) * size],
      }))
    );
    const errors = trials.map((trial) => this.#startErrors(trial, trial.score(allBlocks).ridge));
    const best = this.#starts.map((_, at) => Math.min(...errors.map((own) => meanError(own[at]))));
    this.#startWeights = startWeights(this.#starts.map(({ age }) => age), best);
    this.forecasts = this.#withBaseline(blocks.map((_, block) => this.#crossFit(block)));
  }

  /** The members that the forecast is made of, and whether a shock in the latest rows chose them. */
  delivered(): { members: Member[]; followsShock: boolean } {
    const members = this.#members(allBlocks), { trial: baseline, share = 0 } = this.#baseline ?? {};
    const usual = members.map(({ trial, weights }) =>
      weights.map((weight) => (1 - share) * weight + (trial === baseline ? share : 0))
    );
    const { weights, lost } = afterFailures(usual, this.#latestErrors(members));
    return {
      members: worthwhile(
        members.map((each, at) => ({ ...each, weights: weights[at] })),
        (member) => member.trial !== baseline && isCostly(member),
      ),
      followsShock: lost >= MIN_SHOCK_SHARE,
    };
  }

  #startErrors(trial: Trial, ridge: number): StepErrors[] {
    const { truths, scales, task } = this.#heldOut;
    return this.#errors.getOrInsertComputed(
      trial.forecasts[ridge],
      (tables) =>
        this.#starts.map(({ block, cells }) =>
          stepErrors(
            tables[block].subarray(...cells),
            truths[block].subarray(...cells),
            task,
            scales,
          )
        ),
    );
  }

  /** Every trial, with the λ and the weights that the blocks which pass `counts` give it. */
  #members(counts: (block: number) => boolean): Member[] {
    const starts = this.#starts, rows = this.#heldOut.task.sequences.at(-1)!.steps;
    const counted = starts.map(({ block }, at) => counts(block) ? this.#startWeights[at] : 0);
    const scores = this.#trials.map((trial) => trial.score(counts));
    const errors = scores.map(({ trial, ridge }) =>
      meanErrorsUpTo(this.#startErrors(trial, ridge), counted)
    );
    const priors = this.#trials.map(({ variant }) =>
      variant.followsLevel || variant.isCustom ? 1 : revertingPrior(rows)
    );
    // Noise in a forecast barely shows in its RMS error, so a mean is weighed by the square.
    const power = this.#heldOut.task.point === "mean" ? 2 : 1;
    const losses = errors.map((upTo) => upTo.map((error) => error ** power));
    return stepWeights(losses, priors, starts[0].age)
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
    const [best] = this.#trials.filter(({ variant }) => variant.isBaseline)
      .map((trial) => ({ trial, error: this.#tableError(trial.forecasts[0]) }))
      .filter(({ error }) => error < Infinity).sort((a, b) => a.error - b.error);
    if (!best) return ensemble;
    const { trial, error } = best, [tables] = trial.forecasts;
    const limit = chanceRatio(this.#starts[0].age, this.#heldOut.task.plan.steps) * error +
      ROUNDING;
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
    for (const { block, age, cells: [from, to] } of this.#starts) {
      for (let at = from; age >= steps && at < to; at++) {
        if (Number.isNaN(truths[block][at])) continue;
        squares += ((tables[block][at] - truths[block][at]) / scales[at % scales.length]) ** 2;
        count++;
      }
    }
    return Math.sqrt(squares / count);
  }

  #latestErrors(members: Member[]): LatestErrors[] {
    const starts = this.#starts, { sequences, outputs } = this.#heldOut.task;
    const columns = outputs.map((column) => sequences.at(-1)!.column(column));
    const errors = members.map(({ trial, ridge }) => this.#startErrors(trial, ridge));
    const shares = members.map(({ weights }) => mean(weights));
    const usual = quantile(errors[shares.indexOf(Math.max(...shares))].map(meanError), 0.5);
    const latest = new Set(LATEST_AGES.map((most) => starts.findIndex(({ age }) => age <= most)));
    // Gaps may have left no start so late.
    return [...latest].filter((at) => at >= 0).map((at) => ({
      errors: errors.map((own) => meanError(own[at])),
      usual: usual * mean(columns.map((values) => relativeMovement(values, starts[at].age))),
    }));
  }
}

const meanError = (errors: StepErrors): number => meanErrorsUpTo([errors]).at(-1)!;
