import type { Skill } from "../../evaluation/mod.ts";
import type { Intervals, Model } from "../../models/mod.ts";
import type { Series } from "../../series/mod.ts";
import { counted, type DisplayBundle, JUPYTER_DISPLAY, tableBundle } from "../../support/mod.ts";
import type { CandidateFailure, ColumnGroup } from "./columns.ts";
import type { Outlier } from "./outliers.ts";

/** What `autoForecast` gives. `plotForecast` draws it. */
export interface AutoForecast {
  /** The rows after the last one of the data. */
  prediction: Series;
  /** The intervals around them, by level. */
  intervals: Intervals;
  /** The backtest, beside the same model without reservoirs and beside the baselines. */
  skill: Skill;
  /** The model, which has read every row. Its `forecast` and `intervals` give the two above. */
  model: Model;
  /** What was chosen and what it is worth, in plain sentences. */
  summary: string[];
  /** What the forecast of each column is made of. */
  groups: ColumnGroup[];
  /** The candidates that could not be fitted, each with the reason. */
  failures: CandidateFailure[];
  /** The seasons that were given or found. */
  seasons: number[];
  /** The values that were set aside. */
  outliers: Outlier[];
  /** The forecast columns of the data, or of its last sequence. */
  history: Series;
}

/** Lets a result end a notebook cell, or be printed, as its summary and its skill. */
export function displayed(result: AutoForecast): AutoForecast {
  const bundle = (): DisplayBundle => {
    const table = result.skill[JUPYTER_DISPLAY]();
    const title = `Forecast of ${counted(result.prediction.steps, "step")}`;
    const words = tableBundle({ title, rows: result.summary.map((sentence) => [sentence]) });
    return {
      "text/html": words["text/html"] + table["text/html"],
      "text/plain": `${words["text/plain"]}\n\n${table["text/plain"]}`,
    };
  };
  return Object.defineProperties(result, {
    [JUPYTER_DISPLAY]: { value: bundle },
    [Symbol.for("Deno.customInspect")]: { value: () => bundle()["text/plain"] },
  });
}
