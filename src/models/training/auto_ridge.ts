/** `ridge: "auto"`: chooses λ on held-out training rows, then fits all rows with it. */
import { Arena } from "../../backends/mod.ts";
import { mean } from "../../numerics/mod.ts";
import { rowFeatures } from "../options/row_options.ts";
import type { Settings } from "../options/settings.ts";
import { fitStages, type Fitted, type Stage, type TrainingJob } from "./fitting.ts";
import { FreeRunTrials } from "./free_run_trials.ts";
import { directScores, heldOutRows } from "./held_out.ts";
import { type Cursor, totalFittedRows } from "./training_set.ts";

/** The values tried, ascending. Steps are finer at the top, where noisy data has its optimum. */
const RIDGE_LADDER: readonly number[] = [
  ...[1e-26, 1e-23, 1e-20, 1e-17, 1e-14],
  ...[1e-11, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1, 1e1],
];
/** Rows of noisy measurements vary more than nodes do, and can want a far larger λ. */
const LADDER_FOR_ROWS = [...RIDGE_LADDER, 1e2, 1e3, 1e4];
/** With nothing fed back, the last digits of a fit do not matter. */
const DIRECT_LADDER = [1e-9, 1e-6, 1e-4, 1e-2, 1e-1, 1, 1e1, 1e2, 1e3, 1e4, 1e5];

/** The values of λ that suit a model. */
export function ladderFor(settings: Settings): readonly number[] {
  if (settings.horizon) return DIRECT_LADDER;
  return settings.transform || rowFeatures(settings).length ? LADDER_FOR_ROWS : RIDGE_LADDER;
}

/** The climb up the ladder ends after this many values in a row that do clearly worse. */
const PATIENCE = 2;
const CLEARLY_WORSE = 0.05;
/** About how much the scores of two good candidates differ, by chance, from start to start. */
const START_SPREAD = 0.25;

/** An NRMSE of 0.9, about that of always giving the mean. */
const USELESS_SCORE = Math.log10(0.9);
const UNSTEADY_FEEDBACK =
  "With its own output fed back, this model did no better than a constant on held-out rows. Try a " +
  "spectralRadius near 1, a lower leakRate or some noise, or use learn(), which is FORCE.";

/** Scores closer than chance allows, or than 2% in error, tie, and the larger λ is the safer. */
function tieMargin(heldOut: number): number {
  return Math.max(0.01, 0.4 / Math.sqrt(heldOut));
}

/** What the held-out rows say about each λ, by its position. */
interface RidgeScores {
  method: string;
  /** Undefined where a candidate was passed over, and Infinity where it failed. */
  scores: (number | undefined)[];
  trials?: FreeRunTrials;
}

function scoreRidges(
  arena: Arena,
  job: TrainingJob,
  holdout: Cursor,
  stage: Stage,
  count: number,
): RidgeScores {
  const { explicitTargets, teacherForced, horizon } = job.trainingSet;
  const trials = explicitTargets || horizon > 1
    ? null
    : new FreeRunTrials(arena, job, holdout, stage.state);
  if (trials?.starts) return scoreByFreeRuns(trials, stage, count);
  const candidates = stage.solve(Array.from({ length: count }, (_, at) => at));
  const solved = candidates.filter((readouts) => readouts !== null);
  const errors = solved.length ? directScores(arena, job, holdout, stage.state, solved) : [];
  const scores = candidates.map((readouts) => readouts ? errors.shift()! : Infinity);
  return {
    scores,
    method: teacherForced
      ? "runs on its own output"
      : horizon > 1
      ? `direct forecasts of ${horizon} steps`
      : "one-step outputs",
  };
}

/**
 * Short runs find the most accurate λ, which may still be unsteady over long ones. A smaller λ
 * would be no steadier, so full runs are spent only on it and on those above it.
 */
function scoreByFreeRuns(trials: FreeRunTrials, stage: Stage, count: number): RidgeScores {
  const solved: (Float64Array[] | null)[] = [];
  const readoutsAt = (at: number): Float64Array[] | null => {
    // Two at a time keep a second thread busy.
    if (at === solved.length) solved.push(...stage.solve([at, at + 1].filter((k) => k < count)));
    return solved[at];
  };
  const screened: number[] = [];
  // Once a forecast that still works has ten times the least error, no larger λ will win.
  const isPastTheBest = (): boolean => Math.min(0, screened.at(-1)!) > Math.min(...screened) + 1;
  const waiting: number[] = [];
  while (screened.length < count && !isPastTheBest()) {
    const readouts = readoutsAt(screened.length);
    // Those that were solved together share a batch.
    if (readouts && waiting.length === 0) {
      waiting.push(...trials.screen(solved.slice(screened.length).filter((each) => each !== null)));
    }
    screened.push(readouts ? waiting.shift()! : Infinity);
  }

  const scores: RidgeScores["scores"] = Array(count).fill(undefined);
  let leader: number[] = [];
  const first = screened.indexOf(Math.min(...screened));
  for (let at = first, misses = 0; at < count && misses < PATIENCE; at++) {
    const readouts = readoutsAt(at);
    const own = readouts ? scoresUntilLost(trials.scores(readouts), leader) : [Infinity];
    const least = leader.length ? mean(leader) : Infinity;
    const score = scores[at] = leader.length ? least + lag(own, leader) : mean(own);
    misses = score > least + CLEARLY_WORSE ? misses + 1 : 0;
    if (score < least) leader = own;
  }
  return { scores, method: `${trials.starts} free runs of ${trials.horizon} steps`, trials };
}

/** How much worse `own` is than `leader`, on the starts that it has been tried on. */
function lag(own: number[], leader: number[]): number {
  return mean(own.map((score, start) => score - leader[start]));
}

/** A candidate's scores, up to the start at which it diverges or has clearly lost to `leader`. */
function scoresUntilLost(scores: Iterable<number>, leader: number[]): number[] {
  const own: number[] = [];
  for (const score of scores) {
    own.push(score);
    const margin = START_SPREAD / Math.sqrt(own.length);
    const lost = leader.length > 0 && own.length > 1 && lag(own, leader) > margin;
    if (lost || score === Infinity) break;
  }
  return own;
}

/** Refits the winner on all rows, and moves up the ladder while that leaves it unsteady. */
function refitBest(
  { scores, trials, method }: RidgeScores,
  stage: Stage,
  ladder: readonly number[],
  tie: number,
): Fitted | null {
  const least = Math.min(...scores.map((score) => score ?? Infinity));
  const best = scores.findLastIndex((score) => (score ?? Infinity) <= least + tie);
  const where = `${method} on held-out training rows`;
  const why = Number.isFinite(least)
    ? `λ = ${ladder[best].toExponential()} did best in ${where}`
    : `every λ diverged in ${where}, so the largest was taken`;
  const fitted = (at: number, readouts: Float64Array[], remark: string): Fitted => {
    const candidates = ladder.map((ridge, k) => ({
      ridge,
      score: Number.isFinite(scores[k]) ? scores[k]! : null,
    }));
    return { stage, readouts, ridge: ladder[at], solver: "qr", reason: why + remark, candidates };
  };
  let fallback: Fitted | null = null;
  for (let at = best; at < ladder.length; at++) {
    const [readouts] = stage.solve([at]);
    if (!readouts) continue;
    if (!trials || trials.isSteady(readouts, stage.state)) {
      const taken = ladder[at].toExponential();
      const raised = `, but it took λ = ${taken} to keep a long free run near the data`;
      return fitted(at, readouts, at === best ? "" : raised);
    }
    scores[at] = Infinity;
    fallback ??= fitted(at, readouts, ", though no λ kept a long free run near the data");
  }
  return fallback;
}

/** Fits `job` with the λ of `ladder` that does best from `holdout` on, in one pass over the rows. */
export async function fitAutomatically(
  job: TrainingJob,
  holdout: Cursor,
  ladder: readonly number[],
): Promise<Fitted | null> {
  using arena = new Arena();
  await using stages = fitStages(job, ladder.map((value) => ({ value, solver: "qr" })), holdout);
  const next = async (): Promise<Stage> => (await stages.next()).value;
  const scores = scoreRidges(arena, job, holdout, await next(), ladder.length);
  const tie = tieMargin(heldOutRows(totalFittedRows(job.trainingSet)));
  const fitted = refitBest(scores, await next(), ladder, tie);
  const unsteady = job.trainingSet.teacherForced &&
    scores.scores.every((score) => score! > USELESS_SCORE);
  return fitted && { ...fitted, ...unsteady && { warning: UNSTEADY_FEEDBACK } };
}
