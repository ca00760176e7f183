import type { AnyOptions, Model } from "../models/mod.ts";
import { counted, type DisplayBundle, JUPYTER_DISPLAY, tableBundle } from "../support/mod.ts";

/** One setting that `tune` tried. */
export interface TuneTrial {
  /** The options that were searched. The first trial leaves them all at their defaults. */
  options: AnyOptions;
  /** The λ that it was fitted with. NaN for a combination, whose models each have their own. */
  ridge: number;
  /** Its error on held-out rows, as a mean log₁₀: lower is better. Null if it diverged. */
  score: number | null;
}

const SHOWN = 5;

export function byScore(a: Pick<TuneTrial, "score">, b: Pick<TuneTrial, "score">): number {
  return (a.score ?? Number.MAX_VALUE) - (b.score ?? Number.MAX_VALUE);
}

/** What `tune` gives. `plotProgress`, `plotSweep` and `experiment.log` take it as it is. */
export class TuneResult {
  /** A model with the best setting, trained on all the rows. */
  model: Model;
  /** Every trial, in the order in which it was proposed. */
  trials: TuneTrial[];

  /** `tune` is the way to get one. */
  constructor(model: Model, trials: TuneTrial[]) {
    [this.model, this.trials] = [model, trials];
  }

  /** The trials as flat rows: `trial`, counted from 1, the searched options, `ridge` and `score`. */
  get runs(): ({ trial: number; score: number | null } & Record<string, unknown>)[] {
    return this.trials.map(({ options, ridge, score }, at) => (
      { trial: at + 1, ...options, ridge: Number.isNaN(ridge) ? null : ridge, score }
    ));
  }

  /** The summary that ends a notebook cell. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    const { runs, model } = this;
    const [first] = runs;
    const shown = [...new Set([...runs.toSorted(byScore).slice(0, SHOWN), first])];
    const header = Object.keys(runs.at(-1)!);
    const gain = 10 ** ((first.score ?? NaN) - (shown[0].score ?? NaN));
    const diverged = runs.filter(({ score }) => score === null).length;
    const note = [
      "The score is the mean log₁₀ of the error on held-out rows: lower is better.",
      gain > 1 && `The best has ${Number((1 / gain).toPrecision(2))} times the error of trial 1.`,
      shown[0] === first && runs.length > 1 && "No setting did better than trial 1.",
      diverged > 0 && `${counted(diverged, "trial")} diverged.`,
    ];
    return tableBundle({
      title: `${model.kind} tuned in ${counted(runs.length, "trial")}`,
      header,
      rows: shown.map((run) => header.map((name) => name in run ? run[name] : "default")),
      note: note.filter(Boolean).join(" "),
    });
  }

  /** The summary that `console.log` prints. */
  [Symbol.for("Deno.customInspect")](): string {
    return this[JUPYTER_DISPLAY]()["text/plain"];
  }
}
