/** `ridge: "auto"`: chooses λ on held-out training rows, then fits all rows with it. */
import { Arena } from "../../backends/mod.ts";
import { finiteRange, mean } from "../../numerics/mod.ts";
import { concatenate, show } from "../../support/mod.ts";
import { rowFeatures } from "../options/row_options.ts";
import type { Settings } from "../options/settings.ts";
import type { RidgeCandidate } from "../structure/parts.ts";
import { fitStages, type Fitted, type Stage, type TrainingJob } from "./fitting.ts";
import { FreeRunTrials } from "./free_run_trials.ts";
import { directScores, heldOutRows, logError } from "./held_out.ts";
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

/** An output that a shared λ costs less of its variance than this is not warned of. */
const MIN_LOST_VARIANCE = 0.02;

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
  /** Where there were no free runs: for each λ that could be solved, each output's 1 − r². */
  byOutput?: (Float64Array | undefined)[];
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
  const own = candidates.map((readouts) => readouts ? errors.shift() : undefined);
  return {
    scores: own.map((each) => each?.score ?? Infinity),
    byOutput: own.map((each) => each?.byOutput),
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

/** The position of the largest λ whose score ties with the best. */
function largestTied(scores: RidgeScores["scores"], tie: number): number {
  const least = Math.min(...scores.map((score) => score ?? Infinity));
  return scores.findLastIndex((score) => (score ?? Infinity) <= least + tie);
}

function listCandidates(
  ladder: readonly number[],
  scores: RidgeScores["scores"],
): RidgeCandidate[] {
  return ladder.map((ridge, at) => (
    { ridge, score: Number.isFinite(scores[at]) ? scores[at]! : null }
  ));
}

/** For each output, the position of the λ that it would take if it were the only one. */
function ownChoices({ structure }: TrainingJob, { byOutput }: RidgeScores, tie: number): number[] {
  return structure.outputColumns.map((_, output) =>
    largestTied(byOutput!.map((errors) => errors && logError(errors[output])), tie)
  );
}

/** Each output is a ridge problem of its own, so it takes its row from the readout of its own λ. */
function refitEachOutput(
  job: TrainingJob,
  scores: RidgeScores,
  stage: Stage,
  ladder: readonly number[],
  tie: number,
): Fitted | null {
  const choices = ownChoices(job, scores, tie), distinct = [...new Set(choices)];
  const solved = stage.solve(distinct);
  if (solved.includes(null)) return null;
  const readouts = job.structure.reservoirs.map(({ outputs }, index) =>
    concatenate(outputs.map((output, row) => {
      const readout = solved[distinct.indexOf(choices[output])]![index];
      const features = readout.length / outputs.length;
      return readout.subarray(row * features, (row + 1) * features);
    }))
  );
  const ridges = choices.map((at) => ladder[at]);
  const [least, greatest] = finiteRange(ridges).map((ridge) => ridge.toExponential());
  return {
    stage,
    readouts,
    ridge: null,
    ridges,
    solver: "qr",
    reason: `each output took the λ, from ${least} to ${greatest}, that did best for it in ` +
      `${scores.method} on held-out training rows`,
    candidates: listCandidates(ladder, scores.scores),
    score: logError(mean(choices.map((at, output) => scores.byOutput![at]?.[output] ?? NaN))),
  };
}

/** A warning if some outputs would do far better with a λ of their own than with the one at `used`. */
function sharedRidgeWarning(
  job: TrainingJob,
  scores: RidgeScores,
  ladder: readonly number[],
  used: number,
  tie: number,
): string | undefined {
  const { outputColumns } = job.structure, errors = scores.byOutput!;
  const losers = ownChoices(job, scores, tie).map((at, output) => (
    { output, at, shared: errors[used]?.[output] ?? NaN, own: errors[at]?.[output] ?? NaN }
  )).filter(({ shared, own }) =>
    Math.min(shared, 1) - own > MIN_LOST_VARIANCE &&
    logError(shared) - logError(own) > CLEARLY_WORSE + tie
  );
  if (losers.length === 0) return undefined;
  const worst = losers.reduce((a, b) => b.shared - b.own > a.shared - a.own ? b : a);
  const remedy = job.settings.sharedReadout
    ? "Train a model without sharedReadout, and set ridgePerOutput: true"
    : "Set ridgePerOutput: true";
  return `One λ for all ${outputColumns.length} outputs, ${ladder[used].toExponential()}, costs ` +
    `${losers.length} of them dearly: on held-out rows ${show(outputColumns[worst.output])} has ` +
    `r² ${(1 - worst.shared).toFixed(2)}, and would have ${(1 - worst.own).toFixed(2)} with ` +
    `λ = ${ladder[worst.at].toExponential()}. ${remedy} to choose a λ for each.`;
}

/** Refits the winner on all rows, and moves up the ladder while that leaves it unsteady. */
function refitBest(
  { scores, trials, method }: RidgeScores,
  stage: Stage,
  ladder: readonly number[],
  tie: number,
): Fitted | null {
  const best = largestTied(scores, tie);
  const where = `${method} on held-out training rows`;
  const why = Number.isFinite(scores[best])
    ? `λ = ${ladder[best].toExponential()} did best in ${where}`
    : `every λ diverged in ${where}, so the largest was taken`;
  const fitted = (at: number, readouts: Float64Array[], remark: string): Fitted => {
    const candidates = listCandidates(ladder, scores);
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
  const stage = await next();
  if (job.settings.ridgePerOutput && ladder.length > 1) {
    return refitEachOutput(job, scores, stage, ladder, tie);
  }
  const fitted = refitBest(scores, stage, ladder, tie);
  const { explicitTargets, teacherForced } = job.trainingSet;
  if (!fitted || !explicitTargets) return fitted;
  if (teacherForced) {
    const unsteady = scores.scores.every((score) => score! > USELESS_SCORE);
    return unsteady ? { ...fitted, warning: UNSTEADY_FEEDBACK } : fitted;
  }
  const used = ladder.indexOf(fitted.ridge!);
  return { ...fitted, warning: sharedRidgeWarning(job, scores, ladder, used, tie) };
}
