/** Cuts one series into the parts that `trainAndPredict` and `predict` use. */
import type { Series } from "../../series/mod.ts";
import { checkCount, CisternError } from "../../support/mod.ts";
import type { PredictOptions, SplitOptions } from "../call_types.ts";
import { defaultSyncSteps } from "../options/automatic.ts";

/** The rows that are fed, the rows that follow them, and the length of the free run. */
export interface Cut {
  lead: Series | null;
  rest: Series | null;
  steps: number;
}

function stepsAfter(name: string, given: number | undefined, rest: Series | null): number {
  if (given !== undefined) return checkCount(name, given);
  if (rest?.steps) return rest.steps;
  throw new CisternError(`No rows are left to compare with, so give ${name}: how far to predict`);
}

/** The parts of `predict`'s data. */
export function cutForPrediction(x: Series | null, { syncSteps = 0, steps }: PredictOptions): Cut {
  const fed = checkCount("syncSteps", syncSteps) + 1;
  if (x ? x.steps < fed : syncSteps > 0) {
    throw new CisternError(
      `x has too few rows: syncSteps ${syncSteps} needs at least ${fed}, got ${x?.steps ?? 0}`,
    );
  }
  const rest = x && x.slice(fed);
  return { lead: x && x.slice(0, fed), rest, steps: stepsAfter("steps", steps, rest) };
}

/** The parts of `trainAndPredict`'s data. Training takes the rows from `from` up to `to`. */
export function cutForTraining(
  x: Series,
  options: SplitOptions,
): Cut & { from: number; to: number; syncSteps: number } {
  const from = checkCount("discardSteps", options.discardSteps ?? 0);
  const trainSteps = checkCount("trainSteps", options.trainSteps, 1);
  const syncSteps = checkCount(
    "trainSyncSteps",
    options.trainSyncSteps ?? defaultSyncSteps(trainSteps),
  );
  const to = from + syncSteps + trainSteps;
  const end = to + checkCount("predSyncSteps", options.predSyncSteps ?? 0);
  if (x.steps < end) {
    throw new CisternError(
      `x has too few rows: discardSteps + trainSyncSteps + trainSteps + predSyncSteps is ${end}, got ${x.steps}`,
    );
  }
  const rest = x.slice(end);
  return {
    from,
    to,
    syncSteps,
    lead: x.slice(to, end),
    rest,
    steps: stepsAfter("predSteps", options.predSteps, rest),
  };
}
