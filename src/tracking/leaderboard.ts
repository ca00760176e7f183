import { quantile } from "../numerics/mod.ts";
import { formatNumber } from "../support/mod.ts";
import type { Metric, RunRecord } from "./record.ts";

/** The best median so far among settings whose seeds have all run, for the progress bar. */
export class Leaderboard {
  readonly #metric: Metric;
  readonly #seeds: number;
  readonly #unfinished = new Map<string, number[]>();
  #best?: number;

  constructor(metric: Metric, seeds: number) {
    this.#metric = metric;
    this.#seeds = seeds;
  }

  add(record: RunRecord): void {
    const [worst, better] = this.#metric === "nrmse" ? [Infinity, Math.min] : [0, Math.max];
    const scores = [...this.#unfinished.get(record.settingId) ?? [], record[this.#metric] ?? worst];
    if (scores.length < this.#seeds) return void this.#unfinished.set(record.settingId, scores);
    this.#unfinished.delete(record.settingId);
    this.#best = better(this.#best ?? worst, quantile(scores, 0.5));
  }

  get note(): string | undefined {
    return this.#best === undefined
      ? undefined
      : `best ${this.#metric} ${formatNumber(this.#best, 4)}`;
  }
}
