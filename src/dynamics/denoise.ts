/** Cleans noisy rows and fills their gaps, by learning the rule that they follow. */
import { fitStateSpace, type StateSpaceFit } from "../forecasting/mod.ts";
import type { ForecasterModel } from "../models/mod.ts";
import { rms } from "../numerics/mod.ts";
import { Series, type SeriesLike } from "../series/mod.ts";
import {
  counted,
  drawSeed,
  formatNumber,
  interruptible,
  type OnProgress,
  Pacer,
  ProgressBar,
  show,
  type Table,
  warn,
  withDisplay,
} from "../support/mod.ts";
import { checkOptions, PROGRESS_RULES, type Rules, whole } from "../support/options.ts";

/** Options of {@link denoise}. */
export interface DenoiseOptions {
  /** Fixes the random features. Default: a fresh one. */
  seed?: number;
  /** Receives progress, in place of the bar. */
  onProgress?: OnProgress;
  /** Stops the call. */
  signal?: AbortSignal;
}

/** What {@link denoise} gives. */
export interface Denoised {
  /** The rows without their noise and without gaps, with the columns and times of the data. */
  rows: Series;
  /** The standard deviation of the error that is left in each cell of `rows`. */
  spread: Series;
  /** The standard deviation of each column's noise, in the column's own units. */
  noise: number[];
  /** The learned rule, which has read the rows. It filters rows before it forecasts from them. */
  model: ForecasterModel;
  /**
   * Whether the rows follow a rule that could be found. If not, every measured value is kept, with
   * a `spread` and a `noise` of 0, and a linear autoregression fills the gaps and is the `model`.
   */
  foundRule: boolean;
  /** What was found and done, in plain sentences. */
  summary: string[];
}

const RULES: Rules<DenoiseOptions> = { ...PROGRESS_RULES, seed: whole(0) };

const NO_RULE = "The rows follow no rule that denoise can find, so every measured value is kept " +
  "as it is. They may be random, driven from outside, or too few.";

function describeRule({ foundRule, design }: StateSpaceFit): string {
  if (!foundRule) return NO_RULE;
  if (!design) return "The rows follow a linear rule exactly, so they have no noise to remove.";
  const { delays, lag } = design.embedding;
  const state = delays === 1 ? "the one before" : `${delays} earlier rows, ${lag} apart`;
  return `Each row follows from ${state}, by a rule that was learned from the data.`;
}

function summarize(x: Series, fit: StateSpaceFit): string[] {
  const missing = x.data.filter(Number.isNaN).length;
  const by = fit.foundRule ? "that rule" : "a linear autoregression";
  const gaps = missing > 0 ? [`${counted(missing, "missing value")} filled in by ${by}.`] : [];
  const kept = x.columns.filter((_, column) => fit.design && fit.noise[column] === 0)
    .map((name) => `The rule does not explain ${show(name)}, so its measured values are kept.`);
  return [describeRule(fit), ...kept, ...gaps];
}

function table(x: Series, { spread, noise, summary }: Denoised): Table {
  return {
    title: `Denoising of ${counted(x.steps, "row")}`,
    header: ["column", "noise", "typical spread", "filled"],
    rows: x.columns.map((name, column) => {
      const typical = rms(spread.column(column));
      const sizes = [noise[column], typical].map((value) => Number(formatNumber(value, 3)));
      return [name, ...sizes, x.column(column).filter(Number.isNaN).length];
    }),
    note: summary.join(" "),
  };
}

/**
 * Removes measurement noise from the rows of a dynamical system, and fills their gaps: NaN in `x`
 * is a missing value. It learns the step s[t+1] = s[t] + W·φ(s[t]) by alternating an extended
 * Kalman smoother with ridge regression on the smoothed rows. Where the columns are not the whole
 * state, it adds delays. Where it finds no rule, it warns and keeps the measured values.
 *
 * Time and memory are linear in the rows. It takes at most 20 columns. docs/dynamics.md has the
 * method and its limits.
 *
 * ```ts
 * import { denoise, simulate } from "../../mod.ts";
 *
 * const x = simulate("lorenz", { steps: 1000, noise: 0.1, seed: 1 });
 * const { rows, spread, noise, model } = await denoise(x, { seed: 1 });
 * console.log(rows, spread, noise, model.forecast(100));
 * ```
 */
export async function denoise(x: SeriesLike, options: DenoiseOptions = {}): Promise<Denoised> {
  checkOptions("denoise", options, RULES);
  // A copy, as the caller may alter the rows while this waits.
  const data = Series.from(x, "x").slice();
  using stop = interruptible(options.signal);
  using bar = new ProgressBar();
  const { seed = drawSeed(), onProgress = bar.update } = options;
  const fit = await fitStateSpace(data, { seed, onProgress, pacer: new Pacer(stop.signal) });
  const { rows, spread, noise, model, foundRule } = fit;
  if (!foundRule) warn(NO_RULE);
  const result = { rows, spread, noise, model, foundRule, summary: summarize(data, fit) };
  return withDisplay(result, () => table(data, result));
}
