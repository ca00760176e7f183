import { formatNumber } from "../support/mod.ts";
import { figuresOf } from "./columns.ts";
import { lossOf, medianLoss } from "./ranking.ts";
import type { RunRecord } from "./record.ts";

/** The best median so far among settings whose seeds have all run, for the progress bar. */
export class Leaderboard {
  readonly #unfinished = new Map<string, number[]>();
  #least = Infinity;

  constructor(
    readonly criterion: { metric: string; higherIsBetter: boolean },
    readonly seeds: number,
  ) {}

  add(record: RunRecord): void {
    const { metric, higherIsBetter } = this.criterion;
    const loss = lossOf(figuresOf(record)[metric], higherIsBetter);
    const losses = [...this.#unfinished.get(record.settingId) ?? [], loss];
    if (losses.length < this.seeds) return void this.#unfinished.set(record.settingId, losses);
    this.#unfinished.delete(record.settingId);
    this.#least = Math.min(this.#least, medianLoss(losses));
  }

  get note(): string | undefined {
    const { metric, higherIsBetter } = this.criterion;
    if (this.#least === Infinity) return undefined;
    return `best ${metric} ${formatNumber(higherIsBetter ? -this.#least : this.#least, 4)}`;
  }
}
