/** `ridge: "auto"`: chooses λ on held-out training rows, then fits all rows with it. */
import { Arena } from "../../linalg/wasm/heap.ts";
import { fitStages, type Fitted, type Job, type Stage } from "./fitting.ts";
import { FreeRunTrials } from "./free_run_trials.ts";
import { oneStepScores } from "./held_out.ts";
import type { Cursor } from "./lesson.ts";

/** The values tried, ascending. Steps are finer at the top, where noisy data has its optimum. */
export const RIDGE_LADDER: readonly number[] = [
  ...[1e-23, 1e-20, 1e-17, 1e-14],
  ...[1e-11, 1e-9, 1e-7, 1e-5, 1e-3, 1e-1, 1e1],
];
/** Scores within this of the best, 2% in error, are a tie, and the larger λ is the safer. */
const TIE = 0.01;
/** The climb up the ladder ends after this many values in a row that do clearly worse. */
const PATIENCE = 2;
const CLEARLY_WORSE = 0.05;

/** What the held-out rows say about each λ, by its position. */
interface Verdict {
  method: string;
  /** Undefined where a candidate was passed over, and Infinity where it failed. */
  scores: (number | undefined)[];
  /** Scores a candidate, unless that has been done. */
  examine(at: number): number;
  trials?: FreeRunTrials;
}

function judge(arena: Arena, job: Job, holdout: Cursor, stage: Stage, count: number): Verdict {
  const candidates = stage.solve(Array.from({ length: count }, (_, at) => at));
  const trials = job.lesson.explicitTargets
    ? null
    : new FreeRunTrials(arena, job, holdout, stage.memory);
  if (trials?.starts) return judgeByFreeRuns(trials, candidates);
  const solved = candidates.filter((readouts) => readouts !== null);
  const errors = solved.length ? oneStepScores(arena, job, holdout, stage.memory, solved) : [];
  const scores = candidates.map((readouts) => readouts ? errors.shift()! : Infinity);
  return { scores, examine: (at) => scores[at], method: "one-step outputs" };
}

/**
 * Short runs find the most accurate λ, which may still be unsteady over long ones. A smaller λ
 * would be no steadier, so full runs are spent only on it and on those above it.
 */
function judgeByFreeRuns(trials: FreeRunTrials, candidates: (Float64Array[] | null)[]): Verdict {
  const scoreOf = (at: number, quick: boolean): number =>
    candidates[at] ? trials.score(candidates[at], quick) : Infinity;
  const scores: Verdict["scores"] = candidates.map(() => undefined);
  const examine = (at: number): number => scores[at] ??= scoreOf(at, false);
  const quick = candidates.map((_, at) => scoreOf(at, true));
  let least = Infinity;
  for (
    let at = quick.indexOf(Math.min(...quick)), misses = 0;
    at < quick.length && misses < PATIENCE;
    at++
  ) {
    least = Math.min(least, examine(at));
    misses = examine(at) > least + CLEARLY_WORSE ? misses + 1 : 0;
  }
  const method = `${trials.starts} free runs of ${trials.horizon} steps`;
  return { scores, examine, method, trials };
}

/** Refits the winner on all rows, and moves up the ladder while that leaves it unsteady. */
function settle(verdict: Verdict, stage: Stage, ladder: readonly number[]): Fitted | null {
  const { scores, trials } = verdict;
  const least = Math.min(...scores.map((score) => score ?? Infinity));
  const best = scores.findLastIndex((score) => (score ?? Infinity) <= least + TIE);
  const where = `${verdict.method} on held-out training rows`;
  const why = Number.isFinite(least)
    ? `λ = ${ladder[best].toExponential()} had the least error in ${where}`
    : `every λ diverged in ${where}, so the largest was taken`;
  const fitted = (at: number, readouts: Float64Array[], remark: string): Fitted => {
    verdict.examine(at);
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
    if (!trials || trials.isSteady(readouts, stage.memory)) {
      const raised = `, but it took λ = ${
        ladder[at].toExponential()
      } to keep a long free run near the data`;
      return fitted(at, readouts, at === best ? "" : raised);
    }
    fallback ??= fitted(at, readouts, ", though no λ kept a long free run near the data");
  }
  return fallback;
}

/** Fits `job` with the λ of `ladder` that does best from `holdout` on, in one pass over the rows. */
export async function fitAutomatically(
  job: Job,
  holdout: Cursor,
  ladder: readonly number[],
): Promise<Fitted | null> {
  using arena = new Arena();
  await using stages = fitStages(job, ladder.map((value) => ({ value, solver: "qr" })), holdout);
  const next = async (): Promise<Stage> => (await stages.next()).value;
  const verdict = judge(arena, job, holdout, await next(), ladder.length);
  return settle(verdict, await next(), ladder);
}
