/** Scores the backtests, for the panel and for each series. */
import { smape } from "../../measures/mod.ts";
import { absoluteError } from "./choice.ts";
import { SIMPLE_MEMBERS } from "./members.ts";
import type { Trial } from "./trials.ts";

/** How well one method forecast the withheld rows, as a mean over the series. */
export interface PanelSkill {
  /** "forecast", "without the reservoir", or the name of a baseline. */
  name: string;
  /** The mean absolute scaled error, without the series that never moved before the backtest. */
  mase: number;
  /** The symmetric mean absolute percentage error, from 0 to 200. */
  smape: number;
}

const METHODS = ["forecast", "without the reservoir", ...SIMPLE_MEMBERS];

function finiteMean(count: number, valueAt: (at: number) => number): number {
  let [sum, finite] = [0, 0];
  for (let at = 0; at < count; at++) {
    const value = valueAt(at);
    if (Number.isFinite(value)) [sum, finite] = [sum + value, finite + 1];
  }
  return sum / finite;
}

/** Two numbers for each method and track. They are summed in order at the end, whoever came first. */
export class Scores {
  readonly #tracks: number;
  readonly #mase: Float64Array;
  readonly #smape: Float64Array;

  constructor(tracks: number) {
    this.#tracks = tracks;
    this.#mase = new Float64Array(tracks * METHODS.length).fill(NaN);
    this.#smape = this.#mase.slice();
  }

  /** Records a track's trials, each with its forecast with and without the reservoir. */
  record(track: number, trials: Trial[], chosen: Float64Array[][]): void {
    const forecasts = trials.map(({ simple }, at) => [...chosen[at], ...simple]);
    METHODS.forEach((_, method) => {
      const place = track * METHODS.length + method;
      this.#mase[place] = finiteMean(
        trials.length,
        (at) => absoluteError(forecasts[at][method], trials[at].truth) / trials[at].scale,
      );
      this.#smape[place] = finiteMean(
        trials.length,
        (at) => smape(forecasts[at][method], trials[at].truth),
      );
    });
  }

  /** The skill over `count` tracks from `first` on. */
  skill(first = 0, count: number = this.#tracks): PanelSkill[] {
    return METHODS.map((name, at) => {
      const over = (values: Float64Array): number =>
        finiteMean(count, (track) => values[(first + track) * METHODS.length + at]);
      return { name, mase: over(this.#mase), smape: over(this.#smape) };
    });
  }
}
