/** `ridge: "auto"`: chooses λ on held-out training rows, then fits all rows with it. */
import { Arena } from "../../linalg/wasm/heap.ts";
import { CisternError } from "../../support/errors.ts";
import type { RidgeCandidate } from "../parts.ts";
import { fitStages, type Job, type Stage } from "./fitting.ts";
import { FreeRunTrials, oneStepScores } from "./held_out.ts";
import type { Cursor } from "./lesson.ts";

/** Ascending. The steps are finer at the top, where noisy data has a sharp optimum. */
const LADDER = [1e-26, 1e-23, 1e-20, 1e-17, 1e-14, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1, 1e1];
const STARTS = 8;
/** Scores within this of the best, 2% in error, are a tie, and the larger λ is the safer. */
const TIE = 0.01;
/** The climb up the ladder ends after this many values that do clearly worse than the best. */
const PATIENCE = 2;
const CLEARLY_WORSE = 0.05;

/** A readout for each reservoir, with the account of how it was chosen. */
export interface Fitted {
  stage: Stage;
  readouts: Float64Array[];
  ridge: number | null;
  solver: string;
  reason: string;
  candidates: RidgeCandidate[];
}

/** What the held-out rows say about each λ. */
interface Verdict {
  /** Infinity where a candidate failed or was passed over. */
  scores: number[];
  method: string;
  trials?: FreeRunTrials;
}

/**
 * Short runs find the most accurate λ, which may still be unsteady over long ones. A smaller λ
 * would be no steadier, so full runs are spent only on it and those above it.
 */
function judgeByFreeRuns(trials: FreeRunTrials, candidates: (Float64Array[] | null)[]): number[] {
  const quick = candidates.map((readouts) => readouts ? trials.score(readouts, true) : Infinity);
  const scores = candidates.map(() => Infinity);
  for (
    let at = quick.indexOf(Math.min(...quick)), misses = 0;
    at < scores.length && misses < PATIENCE;
    at++
  ) {
    if (candidates[at]) scores[at] = trials.score(candidates[at]!);
    const worse = scores[at] > Math.min(...scores) + CLEARLY_WORSE;
    misses = worse ? misses + 1 : 0;
  }
  return scores;
}

function judge(arena: Arena, job: Job, holdout: Cursor, { memory, solve }: Stage): Verdict {
  const candidates = solve([...LADDER.keys()]);
  const trials = job.lesson.explicitTargets
    ? null
    : new FreeRunTrials(arena, job, holdout, memory, STARTS);
  if (trials?.starts) {
    const method =
      `${trials.starts} free runs of ${trials.horizon} steps on held-out training rows`;
    return { scores: judgeByFreeRuns(trials, candidates), method, trials };
  }
  const solved = candidates.filter((readouts) => readouts !== null);
  const errors = solved.length ? oneStepScores(arena, job, holdout, memory, solved) : [];
  const scores = candidates.map((readouts) => readouts ? errors.shift()! : Infinity);
  return { scores, method: "one-step outputs on held-out training rows" };
}

/** Fits `job` with the λ that does best from `holdout` on, all in one pass over the rows. */
export async function fitAutomatically(job: Job, holdout: Cursor): Promise<Fitted> {
  using arena = new Arena();
  let verdict: Verdict | undefined;
  for await (
    const stage of fitStages(job, LADDER.map((value) => ({ value, solver: "qr" })), holdout)
  ) {
    if (verdict) return settle(verdict, stage);
    verdict = judge(arena, job, holdout, stage);
  }
  throw new Error("Training ended before its last stage");
}

/** Refits the winner on all rows, and moves up the ladder if that made it unsteady. */
function settle({ scores, method, trials }: Verdict, stage: Stage): Fitted {
  const least = Math.min(...scores);
  const best = scores.findLastIndex((score) => score <= least + TIE);
  const candidates = LADDER.map((ridge, at) => ({
    ridge,
    score: Number.isFinite(scores[at]) ? scores[at] : null,
  }));
  const why = Number.isFinite(least)
    ? `λ = ${LADDER[best].toExponential()} had the least error in ${method}`
    : `every λ diverged in ${method}, so the largest was taken`;
  let first: Fitted | undefined;
  for (let at = best; at < LADDER.length; at++) {
    const [readouts] = stage.solve([at]);
    if (!readouts) continue;
    const fitted = { stage, readouts, ridge: LADDER[at], solver: "qr", reason: why, candidates };
    first ??= { ...fitted, reason: `${why}, though no λ kept a long free run near the data` };
    if (trials && !trials.isSteady(readouts, stage.memory)) continue;
    if (at === best) return fitted;
    const raised = `, but on all rows it took λ = ${
      LADDER[at].toExponential()
    } to keep a long free run near the data`;
    return { ...fitted, reason: why + raised };
  }
  if (first) return first;
  throw unsolvable();
}

/** The error for a fit whose features or weights are not finite. */
export function unsolvable(): CisternError {
  return new CisternError(
    "The readout cannot be fitted, because its features or weights are not finite. Standardise " +
      "the data, and check any function of your own.",
  );
}
