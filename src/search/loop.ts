/** The one search loop: ask a sampler for a point, evaluate it, and tell the sampler the result. */
import { quantile } from "../numerics/mod.ts";

/** What came of a point. Less loss is better, and a failure's is infinite. */
export interface Evaluation {
  /** Absent if the point was pruned, or if the sampler has no use for it. */
  loss?: number;
  /** The loss of its first look, if it had one. */
  probe?: number;
}

/** Chooses the points of a search. */
export interface Sampler<Point> {
  /** The next point. Undefined if it has no more, or must first be told of a point under way. */
  ask(): Point | undefined;
  /** Takes the result of the earliest point that it has not been told of. */
  tell(evaluation: Evaluation): void;
}

/** What an evaluation may know of the search. */
export interface SearchState {
  /** The number of its point, from 1. */
  number: number;
  /** Whether a first look is worse than the best `keptShare` of those that the sampler knew of. */
  shouldPrune(probe: number, keptShare: number): boolean;
}

/** Nothing is pruned before this many first looks can be compared. */
const MIN_PROBES = 5;

/**
 * Evaluates points, up to `lanes` at once, until the sampler has no more, and gives their number.
 * The sampler is told the results in the order of its points, and only when it has none to give. So
 * the course depends on neither the workers nor the timing, and a resumed search takes the same one.
 */
export async function runSearch<Point>(
  sampler: Sampler<Point>,
  evaluate: (point: Point, state: SearchState) => Promise<Evaluation>,
  { lanes = Infinity, signal }: { lanes?: number; signal?: AbortSignal } = {},
): Promise<number> {
  const results: Promise<Evaluation>[] = [];
  const probes: number[] = [];
  let [told, running] = [0, 0];
  let failed: Promise<Evaluation> | undefined;
  let onVacancy = (): void => {};
  while (true) {
    if (running >= lanes) await new Promise<void>((resume) => onVacancy = resume);
    if (failed) await failed;
    signal?.throwIfAborted();
    const point = sampler.ask();
    if (point === undefined) {
      if (told === results.length) return told;
      const evaluation = await results[told++];
      if (evaluation.probe !== undefined) probes.push(evaluation.probe);
      sampler.tell(evaluation);
      continue;
    }
    const known = probes.length;
    const result = evaluate(point, {
      number: results.length + 1,
      shouldPrune: (probe, keptShare) =>
        known >= MIN_PROBES && !(probe <= quantile(probes.slice(0, known), keptShare)),
    });
    results.push(result);
    running++;
    result.catch(() => void (failed ??= result)).then(() => {
      running--;
      onVacancy();
    });
  }
}
