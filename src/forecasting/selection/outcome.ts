/** What is kept of a race once it has ended, which is far less than all its trials hold. */
import { concatenate } from "../../support/mod.ts";
import { fitEnsemble } from "./ensemble.ts";
import type { Race } from "./race.ts";
import { outputNames } from "./task.ts";
import { Weighting } from "./weighting.ts";

/** A variant that was tried on some columns. */
export interface Attempt {
  name: string;
  columns: string[];
  hasReservoir?: boolean;
  failure?: Error;
}

/** The cross-fitted backtest of a race's ensemble. Every table is start, step, column. */
export interface EnsembleScores {
  forecasts: Float64Array;
  /** Null if every finalist has a reservoir. */
  forecastsWithoutReservoirs: Float64Array | null;
  /** The overall error in each output. */
  errors: number[];
}

export interface Outcome {
  attempts: Attempt[];
  /** The least error of any trial in the first output and the first block. */
  screeningError: number;
  /** Null if nothing came through, or nothing of it is wanted. */
  ensemble: (EnsembleScores & Awaited<ReturnType<typeof fitEnsemble>>) | null;
}

/** Those scores, and the weights behind them, which hold on to every finalist. */
type ScoredRace = EnsembleScores & { weighting: Weighting };

/** Null for a race without finalists. */
export function scoreRace({ finalists, heldOut, task }: Race): ScoredRace | null {
  if (finalists.length === 0) return null;
  const weighting = new Weighting(finalists, heldOut);
  const blocks = weighting.forecasts, forecasts = concatenate(blocks);
  const plain = finalists.filter(({ variant }) => !variant.hasReservoir);
  return {
    weighting,
    forecasts,
    forecastsWithoutReservoirs: plain.length === finalists.length
      ? forecasts
      : plain.length > 0
      ? concatenate(new Weighting(plain, heldOut).forecasts)
      : null,
    errors: task.outputs.map((_, output) => heldOut.outputError(blocks, output)),
  };
}

/** The outcome of a race. If it was `scored`, its ensemble is fitted to all the rows. */
export async function concludeRace(race: Race, scored: ScoredRace | null): Promise<Outcome> {
  const [screeningError, columns] = [race.screeningError(0), outputNames(race.task)];
  const fitted = async ({ weighting, ...scores }: ScoredRace): Promise<Outcome["ensemble"]> => (
    { ...scores, ...await fitEnsemble(weighting, race.task) }
  );
  const ensemble = scored && await fitted(scored);
  const attempts = race.trials.map(({ variant: { name, hasReservoir }, failure }) => (
    { name, columns, hasReservoir, failure }
  ));
  return { attempts, screeningError, ensemble };
}
